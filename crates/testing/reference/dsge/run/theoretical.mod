@#include "economy.inc"
@#include "closed_form.inc"
stoch_simul(order=1, ar=3, irf=6, relative_irf, conditional_variance_decomposition=[1 8]) y c k;

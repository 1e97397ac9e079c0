@#include "economy.inc"
@#include "closed_form.inc"
stoch_simul(order=2, ar=1, irf=0) y c k;

@#include "economy.inc"
@#include "closed_form.inc"
stoch_simul(order=1, ar=2, irf=0, bandpass_filter=[4 20]) y c k;

@#include "economy.inc"
@#include "closed_form.inc"
stoch_simul(order=1, ar=3, irf=4, hp_filter=1600, loglinear) y c k;

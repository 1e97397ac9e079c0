@#include "economy.inc"
steady;
// The file beside this one has set the rate of depreciation.
phi = delta;
stoch_simul(order=1, ar=1, irf=3) y c k;

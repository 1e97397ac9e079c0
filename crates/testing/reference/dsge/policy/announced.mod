@#define announced = 1
@#include "growth.inc"
shocks; var a; stderr 0.01; var g; periods 3:4; values 0.25; end;
stoch_simul(order=1, irf=0);
forecast(periods=12);

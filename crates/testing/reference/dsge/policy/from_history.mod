@#include "growth.inc"
histval; k(0) = 1; k(-1) = 1.2; end;
shocks; var g; periods 5; values 0.4; end;
simul(periods=150, tolf=1e-11, tolx=1e-11);

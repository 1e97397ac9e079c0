@#include "growth.inc"
endval; a = 1.2; end;
steady;
ramp = [1 1.05 1.1 1.15]';
shocks; var a; periods 1:4; values (ramp); end;
mshocks; var g; periods 3 7:9; values 1.5 0.5; end;
perfect_foresight_setup(periods=150);
perfect_foresight_solver(tolf=1e-11, tolx=1e-11);

@#include "economy.inc"
@#include "closed_form.inc"
shocks(overwrite); var eg; stderr 0.02; var ec; stderr 0.005; end;
estimated_params; rho, 0.7, 0, 0.89; stderr ea, 0.01, 0, 1; stderr ec, 0.005, 0, 1; end;
varobs y c;
estimation(datafile=observed, mode_compute=5, optim=('TolFun', 1e-12));
stoch_simul(order=1, ar=1, irf=3) y c k;

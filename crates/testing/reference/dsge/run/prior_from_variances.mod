@#include "economy.inc"
@#include "closed_form.inc"
shocks(overwrite); var eg; stderr 0.02; var ec; stderr 0.005; var y; stderr 0.002; end;
estimated_params; rho, 0.75, beta_pdf, 0.7, 0.05; stderr ea, 0.012, inv_gamma_pdf, 0.01, 0.01; end;
varobs y c;
estimation(datafile=observed, mode_compute=5, optim=('TolFun', 1e-12), mh_replic=0, plot_priors=0, endogenous_prior);

@#include "economy.inc"
@#include "closed_form.inc"
shocks(overwrite); var ea; stderr 0.01; var eg; stderr 0.02; end;
estimated_params; rho, 0.7, beta_pdf, 0.6, 0.1; end;
varobs y c;
estimation(datafile=observed, mode_compute=0, mh_replic=0, plot_priors=0);
conditional_forecast_paths; var y; periods 1:2 3; values 2.2 2.1; var k; periods 1:3; values 10; end;
conditional_forecast(parameter_set=prior_mean, controlled_varexo=(ea, eg), replic=50, periods=6);

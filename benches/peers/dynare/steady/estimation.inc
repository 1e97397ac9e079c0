estimated_params;
  alpha, beta_pdf, 0.33, 0.02;
  bet, beta_pdf, 0.98, 0.005;
  rho, beta_pdf, 0.7, 0.05;
  stderr ea, inv_gamma_pdf, 0.01, 0.01;
end;
varobs y c;
estimation(datafile='../../../../crates/testing/reference/dsge/run/observed.m');

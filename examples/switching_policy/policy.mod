// A New Keynesian model in percent, with the means of the data removed. The slopes of the private sector are
// near the estimates of Lubik and Schorfheide (2004).
var output inflation rate g z;
varexo demand supply policy;
parameters beta kappa sigma psi_x psi_pie rho_r rho_g rho_z;
beta = 0.995;
kappa = 0.7;
sigma = 1.6;
psi_x = 0.2;
model(linear);
  output = output(+1) - (rate - inflation(+1)) / (4 * sigma) + g;
  inflation = beta * inflation(+1) + 4 * kappa * (output - z);
  rate = rho_r * rate(-1) + (1 - rho_r) * (psi_pie * inflation + 4 * psi_x * (output - z)) + policy;
  g = rho_g * g(-1) + demand;
  z = rho_z * z(-1) + supply;
end;
estimated_params;
  psi_pie, gamma_pdf, 1.8, 0.4;
  rho_r, beta_pdf, 0.5, 0.2;
  rho_g, beta_pdf, 0.7, 0.1;
  rho_z, beta_pdf, 0.7, 0.1;
  stderr demand, inv_gamma_pdf, 0.4, 0.2;
  stderr supply, inv_gamma_pdf, 1, 0.5;
  stderr policy, inv_gamma_pdf, 1.2, 0.6;
end;
varobs output inflation rate;

// A New Keynesian model with constants, as the prior of a VAR. `dsge_var_dynare.mod` runs it in Dynare.
var x pie r g u output inflation rate;
varexo eg eu er;
parameters kappa phi rho_r rho_g mean_inflation;

kappa = 0.1; phi = 1.5; rho_r = 0.7; rho_g = 0.8; mean_inflation = 3;

model(linear);
x = x(+1) - (r - pie(+1))/1.5 + g;
pie = 0.99*pie(+1) + kappa*x + u;
r = rho_r*r(-1) + (1 - rho_r)*(phi*pie + 0.25*x) + er;
g = rho_g*g(-1) + eg;
u = 0.5*u(-1) + eu;
output = 0.5 + x - 0.5*x(-1);
inflation = mean_inflation + 4*pie;
rate = mean_inflation + 2 + 4*r;
end;

shocks;
var eg; stderr 0.3;
var eu; stderr 0.15;
var er; stderr 0.2;
end;

estimated_params;
kappa, gamma_pdf, 0.1, 0.05;
phi, normal_pdf, 1.5, 0.25;
rho_r, beta_pdf, 0.7, 0.1;
rho_g, beta_pdf, 0.8, 0.1;
mean_inflation, normal_pdf, 3, 1;
stderr eg, inv_gamma_pdf, 0.3, 1;
end;

varobs output inflation rate;

// A test of the filter's start: a trend and a cycle, with a lagged shock and a measurement error.
var x pie trend cycle;
varexo e u;
parameters rho slope;
rho = 0.6; slope = 0.3;

model(linear);
  trend = 0.9*trend(-1) + e;
  cycle = rho*cycle(-1) - 0.2*cycle(-2) + u + 0.4*e(-1);
  x = 2*trend + cycle;
  pie = 0.5*pie(+1) + slope*cycle;
end;

shocks;
  var e; stderr 0.2;
  var u; stderr 0.7;
  corr e, u = 0.3;
  var pie; stderr 0.3;
end;

estimated_params;
  rho, beta_pdf, 0.5, 0.2;
  stderr u, 0.5, inv_gamma_pdf, 1, 2;
end;

varobs x pie;
observation_trends;
  x (slope/100);
end;
estimation(datafile = 'nk3_data.csv', first_obs = 5, nobs = 40, lik_init = 2, presample = 2, prefilter = 1, mode_compute = 0, mh_replic = 0);

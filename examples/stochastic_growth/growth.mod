// The stochastic growth model of Del Negro and Schorfheide (2010), sections 4.1 to 4.3.
// Quantities are divided by technology. With -Dstochastic_trend=1, technology is a random walk.

@#ifndef stochastic_trend
  @#define stochastic_trend = 0
@#endif

var y c i k h rental gain technology preference ln_gdp ln_hours;
varexo ea eb;
parameters alpha beta delta nu annual_growth rho_a rho_b mean_hours;

beta = 0.99;
delta = 0.025;
@#if stochastic_trend
rho_a = 1;
@#else
// The unknown height of the trend line.
var level;
@#endif

model;
  1/c = beta*(rental(+1) + 1 - delta)/(c(+1)*exp(gain(+1)));
  alpha*y/(h*c) = (h/exp(preference))^(1/nu)/exp(preference);
  rental = (1 - alpha)*y*exp(gain)/k(-1);
  y = h^alpha*(k(-1)/exp(gain))^(1 - alpha);
  y = c + i;
  k = (1 - delta)*k(-1)/exp(gain) + i;
  gain = annual_growth/4 + (rho_a - 1)*technology(-1) + ea;
  technology = rho_a*technology(-1) + ea;
  preference = rho_b*preference(-1) + eb;

  ln_hours = mean_hours + log(h/steady_state(h));
  @#if stochastic_trend
  ln_gdp = technology + log(y/steady_state(y));
  @#else
  ln_gdp = level + technology + log(y/steady_state(y));
  level = level(-1);
  @#endif
end;

steady_state_model;
  gain = annual_growth/4;
  rental = exp(gain)/beta - 1 + delta;
  capital_output = (1 - alpha)*exp(gain)/rental;
  saving = (1 - (1 - delta)/exp(gain))*capital_output;
  h = (alpha/(1 - saving))^(nu/(1 + nu));
  y = h*(capital_output/exp(gain))^((1 - alpha)/alpha);
  k = capital_output*y;
  i = saving*y;
  c = y - i;
  ln_hours = mean_hours;
end;

// Table 3. Its inverse gammas, with s = 0.01 and nu = 4, have this mean and standard deviation.
estimated_params;
  stderr ea, inv_gamma_pdf, 0.012533, 0.006551;
  stderr eb, inv_gamma_pdf, 0.012533, 0.006551;
  alpha, beta_pdf, 0.66, 0.02;
  nu, gamma_pdf, 2, 1;
  annual_growth, normal_pdf, 0, 0.1;
  @#if !stochastic_trend
  rho_a, beta_pdf, 0.95, 0.02;
  @#endif
  rho_b, beta_pdf, 0.8, 0.1;
  mean_hours, normal_pdf, 0, 10;
end;

varobs ln_gdp ln_hours;
observation_trends;
  ln_gdp (annual_growth/4);
end;

// In both versions the level of output has a flat prior, which the first quarter uses up. The
// likelihood of the other quarters is then proper, and the versions can be compared.
estimation(datafile = 'us.csv', diffuse_filter, presample = 1) ln_gdp ln_hours;

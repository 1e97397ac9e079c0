// A test of the language: trends, timing, long leads and lags, operators and functions.
@#define sectors = ["a", "b"]
var g;
trend_var(growth_factor = g) A;
var(deflator = A) c y k;
var(deflator = A(-1)) last_y;
predetermined_variables k;
var mix $\mu$ (long_name = 'a mix of functions') long_bond gap;
@#for s in sectors
var z_@{s};
varexo e_@{s};
@#endfor
varexo level;
parameters alpha beta delta rho scale;

alpha = 0.3; beta = 0.98; delta = 0.05;
half_life = 4;
rho = 0.5^(1/half_life);
set_param_value('delta', 2*delta)

model;
  # return_next = alpha*y(+1)/k(+1) + 1 - delta;
  [name = 'Euler'] 1/c = beta*return_next/c(+1);
  y = scale*exp(z_a)*k^alpha*A^(1 - alpha);
  k(+1) = (1 - delta)*k + y - c;
  log(g) = level + 0.1*z_b;
  z_a = rho*z_a(-1) - 0.1*z_a(-3) + e_a + 0.5*e_a(-2);
  z_b = 0.4*z_b(-1) + e_b + e_a(+1);
  last_y = y(-1);
  long_bond = beta^3*c/c(+3);
  gap = g/steady_state(g) + diff(z_a);
  mix = max(g, 0.5)*normcdf(z_a, 0.2, 2) + erf(z_b + 0.3) + abs(z_a - 1)^1.5 + (g > 1)*atan(z_b(-1))
    + log10(2 + z_a) + normpdf(z_b - 1) - min(sqrt(g), 3)^-2;
end;

initval;
  level = 0.01;
end;

steady_state_model;
  g = exp(level);
  y = 1;
  last_y = 1;
  k = alpha*g/(g/beta - 1 + delta);
  scale = (k/g)^(-alpha);
  c = y - k*(1 - (1 - delta)/g);
  long_bond = (beta/g)^3;
  gap = 1;
  mix = g*normcdf(0, 0.2, 2) + erf(0.3) + 1 + log10(2) + normpdf(-1) - 1/g;
end;

shocks;
  corr e_a, e_b = -0.4;
  var e_a; stderr 0.01;
  var e_b = 0.02^2;
end;

stoch_simul(order = 1, irf = 0);

// A growth model with risk aversion and large shocks to technology and to the value of investment.
// The observables are 100 times the logs of output and consumption.
var c k a b output consumption;
varexo technology investment;
parameters alpha beta delta gamma rho;

alpha = 0.33;
beta = 0.98;
delta = 0.05;
gamma = 4;
rho = 0.8;

model;
  exp(-gamma*c - b) = beta*exp(-gamma*c(+1))*(alpha*exp(a(+1) + (alpha - 1)*k) + (1 - delta)*exp(-b(+1)));
  exp(k) = (1 - delta)*exp(k(-1)) + exp(b)*(exp(a + alpha*k(-1)) - exp(c));
  a = rho*a(-1) + technology;
  b = 0.5*b(-1) + investment;
  output = 100*(a + alpha*k(-1));
  consumption = 100*c;
end;

steady_state_model;
  a = 0;
  b = 0;
  k = log(alpha/(1/beta - 1 + delta))/(1 - alpha);
  c = log(exp(alpha*k) - delta*exp(k));
  output = 100*alpha*k;
  consumption = 100*c;
end;

shocks;
  var technology; stderr 0.04;
  var investment; stderr 0.1;
  // Measurement errors.
  var output; stderr 1.5;
  var consumption; stderr 1;
end;

estimated_params;
  stderr technology, inv_gamma_pdf, 0.04, 0.02;
  gamma, gamma_pdf, 4, 1.5;
  rho, beta_pdf, 0.8, 0.1;
end;

varobs output consumption;

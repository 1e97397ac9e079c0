// Canova (2007), Examples 11.11 and 11.12: growth with log utility, full depreciation and
// independent technology shocks. The steady state is left to the numerical solver.

@#ifndef habit
  @#define habit = 0
@#endif

var k gdp c r marginal_utility;
varexo technology;
parameters share beta habit;

share = 0.36;
beta = 0.99;
habit = @{habit};

model;
  gdp = exp(technology)*k(-1)^share;
  k = gdp - c;
  r = share*gdp/k(-1);
  marginal_utility = 1/(c - habit*c(-1)) - beta*habit/(c(+1) - habit*c);
  marginal_utility = beta*r(+1)*marginal_utility(+1);
end;

initval;
  k = 0.2;
  gdp = 0.5;
  c = 0.3;
  r = 1;
  marginal_utility = 3;
end;

shocks;
  var technology = 0.1;
  // Measurement errors. The book's error in r is uniform on a range of 0.1.
  var c = 0.08;
  var r = 0.1^2/12;
end;

// Beta(4, 9) and Beta(99, 2).
estimated_params;
  share, beta_pdf, 4/13, sqrt(4*9/14)/13;
  beta, beta_pdf, 99/101, sqrt(99*2/102)/101;
end;

varobs c r;

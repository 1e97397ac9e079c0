// Growth with a second lag, steady states that are not zero, and correlated shocks.
var y (long_name='Output') c k a g;
varexo ea (long_name='Technology') eg ec;
parameters alpha bet delta rho phi;
alpha = 0.33; bet = 0.98; delta = 0.05; rho = 0.8; phi = 0.1;
model;
  y = a*k(-1)^alpha;
  k = y - c - g + (1 - delta)*k(-1);
  exp(ec)/c = bet*(alpha*y(+1)/k + 1 - delta)/c(+1);
  log(a) = rho*log(a(-1)) + phi*log(a(-2)) + ea;
  g = 0.1 + 0.6*g(-1) + eg;
end;
shocks; var ea; stderr 0.01; var eg; stderr 0.02; var ec; stderr 0.005; corr ea, eg = 0.3; end;

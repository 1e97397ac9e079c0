@#include "economy.inc"
var z;
external_function(name=bent, nargs=2);
model; z = bent(y, 2); end;
steady_state_model;
  a = 1; g = 0.25;
  [k, y] = capital(alpha, 1/bet - 1 + delta);
  c = y - g - delta*k;
  z = y^2;
end;
stoch_simul(order=1, ar=1, irf=3) y c z;

@#include "economy.inc"
load_params_and_steady_state('values.txt');
steady(tolf=1e-12);
output = oo_.steady_state(1);
phi = output/100;
for bet_now = [0.97 0.99]
  set_param_value('bet', bet_now);
  steady(tolf=1e-12);
  stoch_simul(order=1, ar=1, irf=3) y c k;
  M_.Sigma_e(3, 3) = oo_.var(1, 1)/100 + oo_.irfs.c_ea(2)^2;
end
stoch_simul(order=1, ar=1, irf=3) y c k;

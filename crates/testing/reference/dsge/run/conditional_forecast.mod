@#include "economy.inc"
@#include "closed_form.inc"
// Only the controlled shocks have a variance to speak of, so that Dynare's simulated mean is exact.
shocks; var ec = 1e-30; end;
stoch_simul(order=1, irf=0);
histval; k(0) = 9.9; a(0) = 1.02; a(-1) = 0.97; g(0) = 0.3; end;
conditional_forecast_paths; var y; periods 1:2 3; values 2.2 2.1; var k; periods 1:3; values 10; end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(ea, eg), replic=50, periods=6);

@#include "economy.inc"
@#include "closed_form.inc"
stoch_simul(order=1, irf=0);
histval; k(0) = 9; a(0) = 1.02; a(-1) = 0.97; g(0) = 0.3; end;
forecast(periods=6, conf_sig=0.8);

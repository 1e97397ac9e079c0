@#include "economy.inc"
@#include "closed_form.inc"
varobs y c;
shock_groups(name=sides); supply = ea; 'all demand' = eg, ec; end;
shock_decomposition(parameter_set=calibration, datafile=observed, nobs=12, use_shock_groups=sides, nograph) y k;

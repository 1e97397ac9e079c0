@#include "economy.inc"
@#include "closed_form.inc"
shocks; var y; stderr 0.002; end;
varobs y c;
calib_smoother(datafile=gaps, filtered_vars, first_obs=3);

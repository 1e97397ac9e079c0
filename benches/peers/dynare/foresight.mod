// Three of the countries, which have 40 variables, foresee a boom in the first and tighter policy in the second.
@#define countries = 3
@#include "countries.mod"

steady;

shocks;
  var technology1; periods 3:6; values 0.02;
  var policy2; periods 1:4; values 0.005;
end;

perfect_foresight_setup(periods = 200);

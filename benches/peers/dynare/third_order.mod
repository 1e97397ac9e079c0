// Three of the countries: 40 variables, 16 of which are states, and 6 shocks.
@#define countries = 3
@#include "countries.mod"

stoch_simul(order = 3, irf = 0, nomoments, nofunctions);

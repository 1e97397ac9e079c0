// The filter's start in the authors' own estimation.
@#define lik_init = 2
@#include "smets_wouters.mod"

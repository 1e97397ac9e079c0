@#include "bounded.inc"
// With the shadow rate in the data, no value is missing.
varobs x infl wish;
occbin_setup(likelihood_inversion_filter, smoother_inversion_filter);
estimation(datafile='bounded.csv', mode_compute=0, mh_replic=0, cova_compute=0);

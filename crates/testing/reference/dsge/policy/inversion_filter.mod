@#include "bounded.inc"
occbin_setup(likelihood_inversion_filter, smoother_inversion_filter);
estimation(datafile='bounded.csv', mode_compute=0, mh_replic=0, cova_compute=0);

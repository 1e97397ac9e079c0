@#include "bounded.inc"
varobs x infl rate;
occbin_setup;
estimation(datafile='bounded.csv', mode_compute=0, mh_replic=0, cova_compute=0);

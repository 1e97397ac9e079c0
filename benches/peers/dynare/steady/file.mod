@#includepath "../../../../crates/testing/reference/dsge/run"
@#include "economy.inc"
@#include "estimation.inc"

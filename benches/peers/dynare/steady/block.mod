@#includepath "../../../../crates/testing/reference/dsge/run"
@#include "economy.inc"
@#include "closed_form.inc"
@#include "estimation.inc"

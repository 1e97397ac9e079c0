//! The tests of every family, in one binary so that generic code compiles once.

mod dsge;
mod evaluation;
mod evaluation_in_real_time;
mod evaluation_tests;
mod factors;
mod pooled_forecasts;
mod scenarios;
mod structural;
mod switching;
mod timeseries;
mod volatility;

//! The tests of every family, in one binary so that generic code compiles once.

mod dsge;
mod evaluation;
mod factors;
mod pooled_forecasts;
mod switching;
mod timeseries;
mod volatility;

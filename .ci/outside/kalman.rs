//! A user's program that needs only the Kalman filter.

use macrobayes_statespace::{Start, StateSpace};
use ndarray::array;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = StateSpace::builder()
        .loadings(&array![[1.0]])
        .measurement_covariance(&array![[1.0]])
        .transition(&array![[0.5]])
        .shock_covariance(&array![[0.75]])
        .start(Start::stationary())
        .build()?;
    // The one observation is N(0, 2).
    let exact = -0.5 * (4.0 * std::f64::consts::PI).ln() - 0.25;
    assert!((model.log_likelihood(&array![[1.0]])? - exact).abs() < 1e-12);
    Ok(())
}

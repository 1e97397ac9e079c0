//! DSGE models beyond Gaussian, linear and determinate.

mod errors;
mod factors;
mod indeterminacy;
mod joint;
mod limits;
mod mixture;
mod nonlinear;
mod reference;
mod runs;
mod slopes;
mod switching;
mod var;
mod weighted;

use std::f64::consts::TAU;

use macrobayes::mcmc::MarginalLikelihood;
use macrobayes::ndarray::Array2;
use macrobayes::prelude::*;

fn persistence() -> Prior {
    Prior::beta(0.5, 0.2).unwrap()
}

/// A forward-looking price and a persistent dividend, with a constant, correlated shocks and
/// measurement errors of this size.
fn asset_price(persistence: Prior, error_sd: f64) -> DsgeModel {
    let m = Equations::new();
    let [price, dividend] = m.variables(["price", "dividend"]);
    let rho = m.parameter("rho", persistence);
    let news = m.shock("news", m.parameter("sd", Prior::inverse_gamma_sd(1.0, 0.4).unwrap()));
    let fad = m.shock("fad", 0.5);
    m.correlation(news, fad, 0.3);
    m.equation(price, 0.5 * price.lead(1) + dividend + fad);
    m.equation(dividend - 1.0, rho * (dividend.lag(1) - 1.0) + news);
    m.observe("price", price).error_sd(error_sd);
    m.observe("payout", dividend).error_sd(error_sd);
    m.build().unwrap()
}

/// That model with data from it.
fn simulated(error_sd: f64, periods: usize) -> Dsge {
    let model = asset_price(persistence(), error_sd);
    let data = model.solve(&[0.6, 1.0]).unwrap().simulate(periods, &mut Stream::new(1, 0)).unwrap();
    Dsge::builder(data, &model).build().unwrap()
}

/// The same with a missing value, and a period without any.
fn with_gaps(dsge: &Dsge) -> Dsge {
    let mut values = dsge.data().values().to_owned();
    (values[[1, 0]], values[[3, 0]], values[[3, 1]]) = (f64::NAN, f64::NAN, f64::NAN);
    Dsge::builder(values, dsge.model()).build().unwrap()
}

fn column(values: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn((values.len(), 1), |(t, _)| values[t])
}

fn normal_density(x: f64, variance: f64) -> f64 {
    (-0.5 * x * x / variance).exp() / (TAU * variance).sqrt()
}

/// Asserts a small standard error, and agreement within five of them and some `slack`.
#[track_caller]
fn assert_evidence(found: &MarginalLikelihood, expected: f64, slack: f64) {
    let error = found.standard_error().unwrap();
    println!("{found} against {expected:.3}");
    assert!(
        error < 0.1 && (found.log_value() - expected).abs() < 5.0 * error + slack,
        "{found} against {expected}"
    );
}

//! Markov-switching, change-point and threshold models.

mod analyses;
mod errors;
mod evidence;
mod joint;
mod options;
mod reference;
mod runs;

use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_mcmc::{Draws, Kernel, Sampler};
use macrobayes_models::blocks::ConjugateRegression;
use macrobayes_models::switching::{SwitchingRegression, SwitchingRegressionBuilder};
use macrobayes_models::var::Minnesota;
use ndarray::{Array2, Array3};

/// Series named `a`, `b` and `c`, quarterly from 2000.
fn dated(values: Array2<f64>) -> Dataset {
    Dataset::new(
        ["a", "b", "c"].into_iter().take(values.ncols()),
        "2000Q1".parse::<Period>().unwrap(),
        values,
    )
    .unwrap()
}

fn noise(periods: usize, series: usize, seed: u64) -> Dataset {
    let rng = &mut Stream::new(seed, 0);
    dated(Array2::from_shape_simple_fn((periods, series), || standard_normal(rng)))
}

fn sampler(draws: usize) -> Sampler {
    Sampler::new().chains(2).warm_up(200).draws(draws)
}

/// A prior that owes nothing to the data.
fn minnesota(variables: usize, stretch: f64) -> Minnesota {
    let scales = [stretch, 2.0, 0.5];
    let prior =
        Minnesota::default().own_lag(0.3).tightness(0.3).deterministic_sd(1.0).degrees_of_freedom(7.0);
    prior.scales(&scales[..variables]).levels(&vec![0.0; variables])
}

/// For one lag and a constant: zero means, `V` = diag(0.3, ..., 4), `S` = 3 I, and 6 degrees of freedom.
fn conjugate(n: usize) -> ConjugateRegression {
    let spread =
        Array2::from_shape_fn((n + 1, n + 1), |(i, j)| f64::from(i == j) * if i < n { 0.3 } else { 4.0 });
    ConjugateRegression::new(&Array2::zeros((n + 1, n)), &spread, &Array2::from_diag_elem(n, 3.0), 6.0)
        .unwrap()
}

/// `a` on a constant that is `N(0.5, 2²)`, with a variance that is inverse gamma (3, 2 `stretch`).
fn level(data: &Dataset, stretch: f64) -> SwitchingRegressionBuilder {
    let variance = InverseGammaVariance::from_shape_scale(3.0, 2.0 * stretch).unwrap();
    SwitchingRegression::builder(data, "a").coefficient_prior("constant", 0.5, 2.0).variance_prior(variance)
}

/// Draws that all have the same values.
fn fixed(model: &impl Kernel, values: &[f64], count: usize) -> Draws {
    Draws::new(model.quantities(), Array3::from_shape_fn((1, count, values.len()), |(_, _, i)| values[i]))
        .unwrap()
}

/// Every sequence of `length` regimes.
fn paths(regimes: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..regimes.pow(length as u32))
        .map(move |code| (0..length).map(|t| code / regimes.pow(t as u32) % regimes).collect())
}

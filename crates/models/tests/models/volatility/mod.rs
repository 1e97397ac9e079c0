//! Stochastic volatility, GARCH, unobserved components and VARs that change over time.

mod analyses;
mod errors;
mod exact;
mod joint;
mod laws;
mod runs;
mod units;

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::{Draws, Sampler};
use ndarray::{Array1, Array2, ArrayRef1, Axis};

/// Quarterly series from 2000, named by the letters of the alphabet.
fn lettered(values: Array2<f64>) -> Dataset {
    let names = ('a'..='z').take(values.ncols()).map(String::from);
    Dataset::new(names, "2000Q1".parse().unwrap(), values).unwrap()
}

fn series(values: impl IntoIterator<Item = f64>) -> Dataset {
    lettered(Array1::from_iter(values).insert_axis(Axis(1)))
}

fn normals(periods: usize, count: usize) -> Array2<f64> {
    let rng = &mut Stream::new(0, 0);
    Array2::zeros((periods, count)).mapv_into(|_| standard_normal(rng))
}

fn white_noise(periods: usize, count: usize) -> Dataset {
    lettered(normals(periods, count))
}

/// A copy with other values.
fn edited(data: &Dataset, edit: impl FnOnce(&mut Array2<f64>)) -> Dataset {
    let mut values = data.values().to_owned();
    edit(&mut values);
    Dataset::new(data.names(), data.periods()[0], values).unwrap()
}

/// A copy without the values at these rows and columns.
fn with_gaps(data: &Dataset, cells: &[(usize, usize)]) -> Dataset {
    edited(data, |values| cells.iter().for_each(|&cell| values[cell] = f64::NAN))
}

/// Returns whose log variance is a sine wave.
fn returns(periods: usize) -> Dataset {
    series(
        normals(periods, 1).into_iter().enumerate().map(|(t, e)| e * (0.6 * (t as f64 / 15.0).sin()).exp()),
    )
}

fn us() -> Dataset {
    let all = samples::us_quarterly().between("1960Q1", "1994Q4").unwrap();
    all.select(["infl", "unemp", "tbilrate"]).unwrap()
}

fn one_chain(draws: usize) -> Sampler {
    Sampler::new().chains(1).warm_up(300).draws(draws)
}

/// Asserts that a posterior mean is within five simulation errors of the exact one, and that those are small.
fn assert_mean(draws: &Draws, name: &str, exact: f64) {
    let row = draws.summary().row(name).unwrap().clone();
    assert!((row.mean - exact).abs() < 5.0 * row.mcse && row.mcse < 0.06 * row.sd, "{row:?}, not {exact}");
}

/// Asserts that nearly independent draws have a normal's mean and variance.
fn assert_moments(draws: &ArrayRef1<f64>, mean: f64, variance: f64, what: &str) {
    let (found, count) = ((draws.mean().unwrap(), draws.var(1.0)), draws.len() as f64);
    let gaps = [(found.0 - mean) / variance.sqrt(), (found.1 / variance).ln() / 2f64.sqrt()];
    assert!(
        gaps.iter().all(|gap| gap.abs() * count.sqrt() < 5.5),
        "{what}: {found:?}, not {mean}, {variance}"
    );
}

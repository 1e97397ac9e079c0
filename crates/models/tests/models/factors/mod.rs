//! Factor models, the conditional CAPM, mixed frequencies and restricted VARs.

mod coverage;
mod dynamic;
mod errors;
mod joint;
mod number;
mod runs;
mod vars;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::Sampler;
use ndarray::{Array2, s};

/// Monthly series from February 2000, named `s0`, `s1` and so on.
fn monthly(values: Array2<f64>) -> Dataset {
    Dataset::new((0..values.ncols()).map(|i| format!("s{i}")), "2000M02".parse().unwrap(), values).unwrap()
}

fn noise(shape: (usize, usize), seed: u64) -> Array2<f64> {
    let rng = &mut Stream::new(seed, 7);
    Array2::from_shape_simple_fn(shape, || standard_normal(rng))
}

/// `x[t] = transition x[t-1] + shocks[t]`, without its first 50 periods.
fn autoregression(transition: &Array2<f64>, mut shocks: Array2<f64>) -> Array2<f64> {
    for t in 1..shocks.nrows() {
        let carried = transition.dot(&shocks.row(t - 1));
        shocks.row_mut(t).scaled_add(1.0, &carried);
    }
    shocks.slice_move(s![50.., ..])
}

/// The values without those at which `missing(row, column)` holds.
fn without(mut values: Array2<f64>, missing: impl Fn(usize, usize) -> bool) -> Dataset {
    values.indexed_iter_mut().filter(|((t, i), _)| missing(*t, *i)).for_each(|(_, x)| *x = f64::NAN);
    monthly(values)
}

/// Two factors with unit shocks, their loadings, and series whose errors are AR(1) with coefficient 0.4.
fn panel(periods: usize, series: usize, seed: u64) -> [Array2<f64>; 3] {
    let factors =
        autoregression(&ndarray::array![[0.7, 0.1], [-0.2, 0.4]], noise((periods + 50, 2), 3 * seed));
    let mut loadings = noise((series, 2), 3 * seed + 1) * 0.7;
    loadings.slice_mut(s![..2, ..]).assign(&Array2::eye(2));
    let errors =
        autoregression(&(Array2::eye(series) * 0.4), noise((periods + 50, series), 3 * seed + 2) * 0.8);
    let values = factors.dot(&loadings.t()) + errors;
    [factors, loadings, values]
}

fn short(draws: usize) -> Sampler {
    Sampler::new().chains(1).warm_up(100).draws(draws)
}

//! Regressions, VARs and VECMs: their samplers, identification schemes and analyses.

mod comparison;
mod errors;
mod evidence;
mod forecasts;
mod gaps;
mod hidden_evidence;
mod identification;
mod joint;
mod priors;
mod reference;
mod selection;
mod stationary;
mod structural;
mod weights;

use macrobayes_data::{Dataset, Period, samples};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::Sampler;
use macrobayes_models::var::{Bvar, BvarPosterior, Minnesota, ReducedForm, VarPosterior};
use macrobayes_models::{Generative, Model};
use ndarray::{Array2, ArrayRef2, array, s};

/// Standard normal series named `a`, `b`, ..., quarterly from 2000.
fn noise(periods: usize, series: usize, seed: u64) -> Dataset {
    let rng = &mut Stream::new(seed, 0);
    dated(Array2::from_shape_simple_fn((periods, series), || standard_normal(rng)))
}

fn dated(values: Array2<f64>) -> Dataset {
    let names =
        (0..values.ncols() as u8).map(|i| if i < 26 { char::from(b'a' + i).into() } else { format!("v{i}") });
    Dataset::new(names, "2000Q1".parse::<Period>().unwrap(), values).unwrap()
}

fn us() -> Dataset {
    samples::us_quarterly()
        .select(["infl", "unemp", "tbilrate"])
        .unwrap()
        .between("1960Q1", "2007Q4")
        .unwrap()
}

fn us_posterior() -> BvarPosterior {
    Bvar::builder(us()).lags(2).build().unwrap().sample(&Sampler::new().draws(250)).unwrap()
}

/// A prior that owes nothing to the data.
fn fixed_minnesota(variables: usize) -> Minnesota {
    let (scales, levels) = ([1.0, 2.0, 0.5].repeat(variables), [1.0, -0.5, 2.0].repeat(variables));
    Minnesota::default()
        .own_lag(0.3)
        .deterministic_sd(1.0)
        .scales(&scales[..variables])
        .levels(&levels[..variables])
}

/// A stable VAR(3) of three variables.
fn known_form() -> ReducedForm {
    let coefficients = array![
        [0.5, 0.2, -0.1],
        [0.3, 0.4, 0.2],
        [-0.2, 0.1, 0.6],
        [0.1, 0.0, 0.2],
        [-0.3, 0.2, 0.0],
        [0.0, -0.1, 0.1],
        [0.05, 0.1, 0.0],
        [0.0, -0.1, 0.1],
        [0.1, 0.0, -0.2],
        [1.0, -0.5, 0.3]
    ];
    ReducedForm::new(3, coefficients, array![[1.0, 0.5, -0.2], [0.5, 2.0, 0.3], [-0.2, 0.3, 0.5]]).unwrap()
}

fn known(draws: usize) -> VarPosterior {
    VarPosterior::known(noise(12, 3, 1), known_form()).unwrap().with_analysis_draws(draws)
}

/// The responses to unit errors, by powers of the companion matrix.
fn moving_average(coefficients: &ArrayRef2<f64>, lags: usize, horizons: usize) -> Vec<Array2<f64>> {
    let n = coefficients.ncols();
    let companion = macrobayes_linalg::companion_matrix(&coefficients.slice(s![..n * lags, ..]).t()).unwrap();
    let powers = std::iter::successors(Some(Array2::eye(n * lags)), |power| Some(companion.dot(power)));
    powers.take(horizons).map(|power| power.slice(s![..n, ..n]).to_owned()).collect()
}

/// Data from one draw of a model's prior.
fn simulated<M: Generative>(model: &M, seed: u64) -> Dataset {
    let rng = &mut Stream::new(seed, 0);
    model.simulate(&model.draw_prior(rng).unwrap(), rng).unwrap()
}

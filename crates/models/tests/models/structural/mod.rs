//! Identification by bounds, shares, instruments, variances and priors on parameters; and the analyses beside responses.

mod analyses;
mod coverage;
mod errors;
mod evidence;
mod joint;
mod restrictions;
mod variances;

use macrobayes_data::{Dataset, Series, samples};
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_models::switching::{SwitchingSvar, SwitchingSvarBuilder};
use macrobayes_models::var::{
    Bvar, BvarPosterior, Minnesota, ParametricSvar, ParametricSvarBuilder, Svar, SvarBuilder, VarPrior,
};
use ndarray::{Array2, Array3, ArrayRef2, Axis, array, s};

const NAMES: [&str; 3] = ["a", "b", "c"];

fn normals(shape: (usize, usize), rng: &mut Stream) -> Array2<f64> {
    Array2::from_shape_simple_fn(shape, || standard_normal(rng))
}

/// Quarterly series named `a`, `b` and so on.
fn lettered(values: Array2<f64>) -> Dataset {
    Dataset::new(('a'..='z').take(values.ncols()).map(String::from), "2000Q1".parse().unwrap(), values)
        .unwrap()
}

fn series(values: ndarray::Array1<f64>) -> Series {
    lettered(values.insert_axis(Axis(1))).series("a").unwrap()
}

fn with_gaps(data: &Dataset, cells: &[[usize; 2]]) -> Dataset {
    let mut values = data.values().to_owned();
    cells.iter().for_each(|&cell| values[cell] = f64::NAN);
    lettered(values)
}

/// Of a stable VAR(1), by equation.
fn slopes() -> Array2<f64> {
    array![[0.6, 0.2, -0.1], [0.1, 0.5, 0.2], [-0.2, 0.1, 0.4]]
}

/// The first two structural equations of this impact are recursive in `a` and `b`; nothing else is.
fn impact() -> Array2<f64> {
    let equations = array![[1.0, 0.0, 0.4], [-0.5, 0.8, -0.3], [0.4, 0.6, 1.5]];
    macrobayes_linalg::solve(&equations, &Array2::eye(3)).unwrap()
}

/// The VAR(1) with these shocks, by period.
fn run(slopes: &ArrayRef2<f64>, impact: &ArrayRef2<f64>, shocks: &ArrayRef2<f64>) -> Dataset {
    let mut values = shocks.dot(&impact.t());
    for t in 1..values.nrows() {
        let carried = slopes.dot(&values.row(t - 1));
        values.row_mut(t).scaled_add(1.0, &carried);
    }
    lettered(values)
}

/// Its responses, by horizon, variable and shock.
fn responses(slopes: &ArrayRef2<f64>, impact: &ArrayRef2<f64>, horizons: usize) -> Array3<f64> {
    let mut all = Array3::zeros((horizons, impact.nrows(), impact.ncols()));
    let each = std::iter::successors(Some(impact.to_owned()), |now| Some(slopes.dot(now)));
    each.take(horizons).enumerate().for_each(|(h, now)| all.slice_mut(s![h, .., ..]).assign(&now));
    all
}

fn one_chain(warm_up: usize, draws: usize) -> Sampler {
    Sampler::new().chains(1).warm_up(warm_up).draws(draws)
}

fn flat(data: &Dataset, draws: usize) -> BvarPosterior {
    Bvar::builder(data).lags(1).prior(VarPrior::flat()).build().unwrap().sample(&one_chain(0, draws)).unwrap()
}

fn us() -> Dataset {
    samples::us_quarterly()
        .select(["infl", "unemp", "tbilrate"])
        .unwrap()
        .between("1960Q1", "2007Q4")
        .unwrap()
}

fn us_posterior(draws: usize) -> BvarPosterior {
    Bvar::builder(us()).lags(2).build().unwrap().sample(&one_chain(0, draws)).unwrap()
}

/// A prior that owes nothing to the data.
fn fixed_prior(variables: usize, tightness: f64) -> Minnesota {
    let prior = Minnesota::default().own_lag(0.3).tightness(tightness).deterministic_sd(tightness);
    prior.scales(&[1.0, 2.0, 0.5][..variables]).levels(&[0.0; 3][..variables])
}

/// One that says little of the simulated VAR.
fn loose_prior() -> Minnesota {
    Minnesota::sims_zha(3.0, 0.5, 1.0, 1.0, 0.0, 0.0).own_lag(0.0)
}

/// Every equation has every variable.
fn full_svar(data: &Dataset) -> SvarBuilder {
    data.names().iter().fold(Svar::builder(data), |model, name| model.equation(name, data.names()))
}

fn full_switching(data: &Dataset) -> SwitchingSvarBuilder {
    data.names().iter().fold(SwitchingSvar::builder(data), |model, name| model.equation(name, data.names()))
}

/// A quantity `a` and its price `b`. The prior of the supply elasticity has this scale.
fn market(data: &Dataset, scale: f64) -> ParametricSvarBuilder {
    let cut =
        |mode, scale, lower, upper| Prior::student(mode, scale, 3.0).unwrap().bounded(lower, upper).unwrap();
    ParametricSvar::builder(data)
        .prior(fixed_prior(2, 0.2))
        .parameter("supply", cut(0.6, scale, 0.0, f64::INFINITY))
        .parameter("demand", cut(-0.6, 0.6, f64::NEG_INFINITY, 0.0))
        .equation("supply", |p| vec![1.0, -p[0]])
        .equation("demand", |p| vec![1.0, -p[1]])
}

//! Every estimator of the marginal likelihood against an exact value, over many seeds.

use macrobayes_distributions::functions::{LN_TWO_PI, ln_gamma};
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::*;
use macrobayes_testing::assert_error;
use ndarray::{Array1, Array2, array, aview1, s};
use rand::distr::Distribution;
use rayon::prelude::*;

const DATA: [f64; 8] = [1.9, 0.4, 2.6, 1.1, -0.3, 1.5, 3.2, 0.9];
const N: f64 = DATA.len() as f64;
const SEEDS: u64 = 200;

fn normal(x: f64, mean: f64, variance: f64) -> f64 {
    -0.5 * (LN_TWO_PI + variance.ln() + (x - mean).powi(2) / variance)
}

fn variance_law(shape: f64, scale: f64) -> InverseGammaVariance {
    InverseGammaVariance::from_shape_scale(shape, scale).unwrap()
}

/// A normal sample whose variance is IG(3, 2), and whose mean is N(0, variance).
fn log_joint(x: &[f64]) -> f64 {
    let likelihood: f64 = DATA.iter().map(|&y| normal(y, x[0], x[1])).sum();
    likelihood + normal(x[0], 0.0, x[1]) + variance_law(3.0, 2.0).log_density(x[1])
}

fn target() -> impl Target {
    Density::new(["mean", "variance"], &[0.0, 1.0], log_joint)
        .with_bounds(&[(f64::NEG_INFINITY, f64::INFINITY), (0.0, f64::INFINITY)])
}

fn posterior_mean() -> f64 {
    aview1(&DATA).sum() / (N + 1.0)
}

fn exact() -> f64 {
    let scale = 2.0 + 0.5 * (aview1(&DATA).pow2().sum() - (N + 1.0) * posterior_mean().powi(2));
    ln_gamma(3.0 + 0.5 * N) - ln_gamma(3.0) + 3.0 * 2f64.ln()
        - (3.0 + 0.5 * N) * scale.ln()
        - 0.5 * (N * LN_TWO_PI + (N + 1.0).ln())
}

/// The bounds are four standard errors from what honest estimates give.
#[track_caller]
fn assert_nominal(estimate: impl Fn(u64) -> Result<MarginalLikelihood, McmcError> + Sync) {
    let score = |seed| {
        let estimate = estimate(seed).unwrap();
        (estimate.log_value() - exact()) / estimate.standard_error().unwrap()
    };
    let scores = Array1::from_vec((0..SEEDS).into_par_iter().map(score).collect());
    let (mean, sd) = (scores.mean().unwrap(), scores.std(1.0));
    let covered = scores.iter().filter(|z| z.abs() < 1.96).count() as f64 / SEEDS as f64;
    println!("{}: scores {mean:+.2} with sd {sd:.2}; {covered:.3} covered", estimate(0).unwrap().method());
    assert!(mean.abs() < 0.3 && (0.8..1.25).contains(&sd) && covered > 0.885, "{mean} {sd} {covered}");
}

fn sampler(seed: u64) -> Sampler {
    Sampler::new().seed(seed).chains(2).warm_up(200).draws(2000)
}

#[test]
fn estimates_from_a_random_walk_are_within_their_errors() {
    let target = target();
    let kernel = Metropolis::random_walk(&target, &ModeSearch::new().run(&target).unwrap()).unwrap();
    let draws = |seed| sampler(seed).run(&kernel).unwrap().into_draws();
    let in_box = |x: &[f64]| (0.7..1.7).contains(&x[0]) && (0.8..1.8).contains(&x[1]);
    assert_nominal(|seed| gelfand_dey(&target, &draws(seed), |x| f64::from(in_box(x)).ln()));
    assert_nominal(|seed| modified_harmonic_mean(&target, &draws(seed)));
    assert_nominal(|seed| bridge_sampling(&target, &draws(seed), seed));
}

#[test]
fn chibs_estimate_is_within_its_error() {
    let given_mean = |mean: f64| {
        variance_law(3.5 + 0.5 * N, 2.0 + 0.5 * (mean * mean + (&aview1(&DATA) - mean).pow2().sum()))
    };
    let point = [1.2, 1.1];
    assert_nominal(|seed| {
        let (rng, mut variance) = (&mut Stream::new(seed, 0), 1.0);
        let first = Array2::from_shape_simple_fn((1, 2000), || {
            let mean = Prior::normal(posterior_mean(), (variance / (N + 1.0)).sqrt()).unwrap().sample(rng);
            variance = given_mean(mean).sample(rng);
            given_mean(mean).log_density(point[1])
        });
        let last = array![[normal(point[0], posterior_mean(), point[1] / (N + 1.0))]];
        chib(log_joint(&point), &[first.view(), last.view()])
    });
}

#[test]
fn chib_and_jeliazkovs_estimate_is_within_its_error() {
    let target = target();
    let mode = ModeSearch::new().run(&target).unwrap();
    let walk = || Blocked::random_walk(&target, &mode).unwrap();
    for blocks in [&[][..], &[&["variance"][..]]] {
        let kernel = walk().blocks(blocks).unwrap();
        assert_nominal(|seed| kernel.chib_jeliazkov(&sampler(seed).draws(1000)));
    }
    let tailored = Blocked::tailored(&target, &mode, Optimiser::QuasiNewton).unwrap();
    let tailored = tailored.new_block_probability(0.6).unwrap();
    assert_nominal(|seed| tailored.chib_jeliazkov(&sampler(seed).warm_up(10).draws(200)));
}

#[test]
fn importance_sampling_is_within_its_error() {
    let target = target();
    let mode = ModeSearch::new().run(&target).unwrap();
    assert_nominal(|seed| importance_sampling(&target, &mode, 4.0, 2000, seed)?.integral());
    let (mean, error) = importance_sampling(&target, &mode, 4.0, 20_000, 0).unwrap().mean("mean").unwrap();
    assert!((mean - posterior_mean()).abs() < 4.0 * error && error < 0.004, "{mean} {error}");
}

#[test]
fn sequential_monte_carlo_is_within_its_error() {
    let target = target();
    let wide = [Prior::normal(0.0, 10.0).unwrap(), Prior::gamma(5.0, 5.0).unwrap()];
    let smc = Smc::new(&target, &wide).unwrap();
    assert_nominal(|seed| smc.marginal_likelihood(&smc.run(&Sampler::new().seed(seed).draws(200))?));
}

#[test]
fn a_bayes_factor_needs_the_same_observations_and_proper_priors() {
    let levels = array![[1.0, 4.0], [2.5, 3.0], [2.0, 7.0], [6.0, 5.0], [3.0, 9.0]];
    let of = |value, rows: &Array2<f64>| MarginalLikelihood::new("exact", value, None).fitted_to(rows.view());
    let later = levels.slice(s![1.., ..]).to_owned();
    let model = of(-3.0, &later);
    let swapped_changes = (&later - &levels.slice(s![..-1, ..])).slice_move(s![.., ..;-1]);
    assert_eq!(model.log_bayes_factor(&of(-5.0, &swapped_changes)).unwrap(), 2.0);
    assert_error(model.log_bayes_factor(&of(-5.0, &levels)), &["different observations"]);
    assert_error(model.log_bayes_factor(&of(-5.0, &(&later * 100.0))), &["different observations"]);

    let improper = |value, rows| of(value, rows).with_improper_prior("the mean");
    let (whole, first) = (improper(-9.0, &levels), levels.slice(s![..1, ..]).to_owned());
    assert_error(whole.log_bayes_factor(&of(-5.0, &levels)), &["the mean", "improper", "training"]);
    assert_eq!(whole.after(&improper(-2.0, &first)).unwrap().log_bayes_factor(&model).unwrap(), -4.0);
    assert_error(whole.after(&model), &["not a first part"]);
}

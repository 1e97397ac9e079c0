//! The likelihood and the predictive density against the law of simulated data, and the marginal likelihood
//! against that likelihood averaged over the prior.

use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, MultivariateNormal, Prior, Stream};
use macrobayes_testing::assert_close;
use ndarray::{Array1, Array2, Axis, concatenate, s};

use super::{FactorBuilder, FactorModel, FactorPrior, Normalisation};
use crate::blocks::VolatilityPrior;
use crate::dense::{gram, normals, solve_upper, triangle};
use crate::evidence_tests::{assert_prior_average, noise, sampler};
use crate::{Generative, Model};

/// More standard normals than any simulation here takes.
const SHOCKS: usize = 90;

/// The mean and the covariance of values that are affine in the normals of their stream, by an exact regression.
fn exact_law(simulate: impl Fn(&mut Stream) -> Array2<f64>) -> (Array1<f64>, Array2<f64>) {
    let row = |seed: u64| {
        let values = simulate(&mut Stream::new(seed, 0)).flatten().insert_axis(Axis(0)).to_owned();
        concatenate![Axis(1), normals((1, SHOCKS), &mut Stream::new(seed, 0)), Array2::ones((1, 1)), values]
    };
    let rows = Vec::from_iter((0..2 * SHOCKS as u64).map(row));
    let root = triangle(&concatenate(Axis(0), &Vec::from_iter(rows.iter().map(|row| row.view()))).unwrap());
    assert!(root.slice(s![SHOCKS + 1.., ..]).iter().all(|x| x.abs() < 1e-9), "the values are not affine");
    let slopes = solve_upper(&root.slice(s![..=SHOCKS, ..=SHOCKS]), &root.slice(s![..=SHOCKS, SHOCKS + 1..]));
    (slopes.row(SHOCKS).to_owned(), gram(&slopes.slice(s![..SHOCKS, ..])))
}

/// Five periods, with a late start, an early end and a gap.
fn ragged(series: usize) -> Dataset {
    noise((5, series), &[(0, 1), (4, 2), (2, 0), (2, series - 1)])
}

fn prior() -> FactorPrior {
    let variance = InverseGammaVariance::from_shape_scale(8.0, 6.0).unwrap();
    FactorPrior::default().variance(variance).intercept_sd(0.3).persistence_sd(0.6).loading_drift(0.2)
}

fn constant_models() -> Vec<FactorBuilder> {
    let plain = |data: Dataset| FactorModel::builder(data).prior(prior());
    vec![
        plain(ragged(3)).lags(2).idiosyncratic_lags(2),
        plain(ragged(5))
            .factors(2)
            .normalisation(Normalisation::UnitLoadings)
            .loading_prior("c", "factor 2", 0.3, 0.2),
        plain(ragged(4))
            .factors(0)
            .group("x", ["a", "b"])
            .group("y", ["c", "d"])
            .group("all", ["x", "y", "d"]),
        FactorModel::favar(ragged(4), ["d"]).prior(prior().own_lag(0.5).fixed_loadings(0.2, 0.4)),
        FactorModel::apt(ragged(3)).prior(prior()),
        plain(ragged(3)).stochastic_trends().unscaled(),
        plain(noise((5, 3), &[])).idiosyncratic_var(),
    ]
}

fn changing_models() -> Vec<FactorBuilder> {
    let plain = || FactorModel::builder(ragged(3)).prior(prior().coefficient_drift(0.1));
    let volatility =
        VolatilityPrior::random_walk().level(-0.3, 0.4).shock_variance(Prior::gamma(0.1, 0.05).unwrap());
    vec![plain().drifting_dynamics(), plain().drifting_anchors().stochastic_volatility(volatility)]
}

/// In the data's own units.
fn log_likelihood(model: &FactorModel, state: &[f64]) -> f64 {
    let cells = model.plan.data.values().into_iter().zip(model.plan.units.iter().cycle());
    let log_scales: f64 = cells.filter(|(y, _)| !y.is_nan()).map(|(_, unit)| unit.1.ln()).sum();
    model.latent_law(state).unwrap().log_likelihood().unwrap() - log_scales
}

#[test]
fn the_likelihood_is_the_density_of_simulated_data() {
    for (case, builder) in constant_models().into_iter().chain(changing_models()).enumerate() {
        let model = builder.build().unwrap();
        let (state, data) =
            (model.draw_prior(&mut Stream::new(1, 0)).unwrap().values, model.plan.data.values());
        let (mean, covariance) = exact_law(|rng| {
            let mut regressors = vec![Vec::new(); model.plan.factors.len() + 1];
            model.extend_factors(&state, &mut regressors, 0, rng).unwrap();
            model.draw_series(&Vec::from_iter(0..data.ncols()), false, (&state, &regressors), rng).unwrap()
        });
        let (values, seen) =
            (data.flatten(), Vec::from_iter((0..data.len()).filter(|&i| !data.flatten()[i].is_nan())));
        let covariance = covariance.select(Axis(0), &seen).select(Axis(1), &seen);
        let law = MultivariateNormal::from_covariance(&mean.select(Axis(0), &seen), &covariance).unwrap();
        let (found, exact) =
            (log_likelihood(&model, &state), law.log_density(&values.select(Axis(0), &seen)).unwrap());
        assert!((found - exact).abs() < 1e-7, "case {case}: {found}, not {exact}");
    }
}

#[test]
fn the_predictive_moments_are_those_of_simulated_forecasts() {
    for builder in constant_models() {
        let model = builder.build().unwrap();
        let (state, columns) = (
            model.draw_prior(&mut Stream::new(1, 0)).unwrap().values,
            Vec::from_iter(0..model.plan.units.len()),
        );
        let (mean, covariance) = exact_law(|rng| {
            let mut regressors = model.plan.stored(&state);
            model.extend_factors(&state, &mut regressors, 3, rng).unwrap();
            model.draw_series(&columns, true, (&state, &regressors), rng).unwrap().slice_move(s![5.., ..])
        });
        // The means still depend on the errors that are drawn in gaps.
        let moments = |rng: &mut Stream| model.predictive_moments(&columns, &state, 3, rng).unwrap();
        let (centre, spread) = exact_law(|rng| moments(rng)[0].clone());
        assert_close(&centre, &mean, 1e-8, "means");
        let variances = &moments(&mut Stream::new(0, 0))[1].flatten() + &spread.diag();
        assert_close(&variances, &covariance.diag(), 1e-8, "variances");
    }
}

#[test]
fn the_marginal_likelihood_under_each_option() {
    for builder in constant_models().into_iter().chain(changing_models()) {
        let model = builder.build().unwrap();
        let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
        assert_prior_average(&found, (&model, 8000), |state, _| log_likelihood(&model, state));
    }
}

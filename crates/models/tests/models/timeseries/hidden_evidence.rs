//! Marginal likelihoods with hidden values and restricted coefficients, each against a density of the observed
//! values that is written out by hand and averaged over draws from the prior.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_distributions::{MultivariateNormal, Prior, Stream, standard_normal};
use macrobayes_mcmc::Sampler;
use macrobayes_models::blocks::Shrinkage;
use macrobayes_models::capability::Evidence;
use macrobayes_models::mixed::{Aggregation, MixedFrequencyVar};
use macrobayes_models::panel::{LinearRestrictions, PanelVar, RestrictedVar};
use macrobayes_models::var::{
    Bvar, Hyperparameter, Minnesota, ReducedForm, SteadyStateVar, Svar, VarPosterior, VarPrior,
};
use macrobayes_models::vecm::Vecm;
use macrobayes_models::{Comparison, Generative, Model, ModelError, Posterior};
use ndarray::{Array1, Array2, s};

use super::evidence::{as_draws, assert_agrees, sampler};
use super::{fixed_minnesota, noise};

const PRIOR_DRAWS: usize = 8000;

/// The mean and sd of the hidden values of `b` among the first lags.
const FIRST: (f64, f64) = (0.3, 1.5);

fn tight_prior() -> Minnesota {
    fixed_minnesota(2).scales(&[1.0, 1.2]).tightness(0.15).deterministic_sd(0.3).degrees_of_freedom(25.0)
}

/// Monthly noise, with the values of `b` that are not `kept` missing.
fn with_gaps(periods: usize, kept: impl Fn(usize) -> bool) -> Dataset {
    let mut values = noise(periods, 2, 4).values().to_owned();
    (0..periods).filter(|&t| !kept(t)).for_each(|t| values[[t, 1]] = f64::NAN);
    Dataset::new(["a", "b"], "2000M01".parse().unwrap(), values).unwrap()
}

/// The density of the values after the first lags, given those among them. A value of `b` is a sum of its last
/// few periods with these `weights`.
fn likelihood(form: &ReducedForm, data: &Dataset, weights: &[f64]) -> f64 {
    scaled_likelihood(form, data, weights, &|_| 1.0)
}

/// The same with a `scale` on the errors of each period.
fn scaled_likelihood(
    form: &ReducedForm,
    data: &Dataset,
    weights: &[f64],
    scale: &dyn Fn(usize) -> f64,
) -> f64 {
    let (y, coefficients, covariance) = (data.values(), form.coefficients(), form.covariance());
    let (lags, size) = (coefficients.nrows() / 2, y.len());
    let slope = covariance[[1, 0]] / covariance[[0, 0]].sqrt();
    let root = [[covariance[[0, 0]].sqrt(), 0.0], [slope, (covariance[[1, 1]] - slope * slope).sqrt()]];
    // Each value's loadings on standard normals, and last its mean.
    let mut values = Array2::<f64>::zeros((size, size + 1));
    for (t, i) in (0..size).map(|place| (place / 2, place % 2)) {
        let mut row = Array1::zeros(size + 1);
        if t >= lags {
            (row[2 * t], row[2 * t + 1], row[size]) =
                (scale(t) * root[i][0], scale(t) * root[i][1], coefficients[[2 * lags, i]]);
            (0..2 * lags)
                .for_each(|r| row.scaled_add(coefficients[[r, i]], &values.row(2 * (t - 1 - r / 2) + r % 2)));
        } else if i == 1 && (weights.len() > 1 || y[[t, i]].is_nan()) {
            (row[size], row[2 * t + 1]) = FIRST;
        } else {
            row[size] = y[[t, i]];
        }
        values.row_mut(2 * t + i).assign(&row);
    }
    let log_density = |end: usize| {
        let is_random = |(t, i): (usize, usize)| t >= lags || (i == 1 && weights.len() > 1);
        let seen =
            y.indexed_iter().filter(|&(cell, value)| cell.0 < end && !value.is_nan() && is_random(cell));
        let (seen, observed): (Vec<_>, Vec<f64>) = seen.map(|(cell, &value)| (cell, value)).unzip();
        if seen.is_empty() {
            return 0.0;
        }
        let mut rows = Array2::zeros((seen.len(), size + 1));
        for (&(t, i), mut row) in seen.iter().zip(rows.rows_mut()) {
            let own = if i == 1 { weights } else { &[1.0] };
            own.iter()
                .enumerate()
                .for_each(|(back, &weight)| row.scaled_add(weight, &values.row(2 * (t - back) + i)));
        }
        let loadings = rows.slice(s![.., ..size]);
        let law = MultivariateNormal::from_covariance(&rows.column(size), &loadings.dot(&loadings.t()));
        law.map_or(f64::NEG_INFINITY, |law| law.log_density(&Array1::from(observed)).unwrap())
    };
    (log_density(size) - log_density(lags)).exp()
}

fn likelihoods(prior: &VarPosterior, data: &Dataset, weights: &[f64]) -> impl Iterator<Item = f64> {
    (0..prior.count()).map(move |draw| likelihood(&prior.reduced_form(draw).unwrap(), data, weights))
}

#[track_caller]
fn check(model: Result<MixedFrequencyVar, ModelError>, weights: &[f64]) {
    let model = model.unwrap();
    let prior = model.posterior(as_draws(&model, PRIOR_DRAWS)).unwrap();
    let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
    assert_agrees(&found, likelihoods(&prior, model.data(), weights));
}

/// With one lag the hidden values outnumber the parameters, and are integrated out. With three it is the other
/// way round, and the first quarter lies among the lags.
#[test]
fn aggregates() {
    let data = with_gaps(16, |t| t % 3 == 2);
    let model = |aggregation, lags, prior: VarPrior| {
        let model = MixedFrequencyVar::builder(&data).aggregate("b", Frequency::Quarterly, aggregation);
        model.lags(lags).prior(prior).first_values("b", FIRST.0, FIRST.1)
    };
    let persistent = || tight_prior().own_lags(&[0.3, 0.95]);
    check(model(Aggregation::Average, 1, tight_prior().into()).build(), &[1.0 / 3.0; 3]);
    check(model(Aggregation::Average, 3, tight_prior().into()).build(), &[1.0 / 3.0; 3]);
    check(model(Aggregation::Sum, 1, persistent().independent(0.5)).stable().build(), &[1.0; 3]);
    check(model(Aggregation::Sum, 3, persistent().independent(0.5)).stable().build(), &[1.0; 3]);
    check(model(Aggregation::EndOfPeriod, 1, tight_prior().fixed_covariance(0.5)).build(), &[1.0]);
}

/// With one lag the hidden values are integrated out, and with three the coefficients.
#[test]
fn hyperparameters_stability_and_scaled_errors() {
    let (data, law) = (with_gaps(22, |t| t % 3 == 2), Prior::gamma(0.15, 0.05).unwrap());
    for lags in [1, 3] {
        let model = MixedFrequencyVar::builder(&data).aggregate("b", Frequency::Quarterly, Aggregation::Sum);
        let prior = tight_prior().own_lags(&[0.3, 0.8]).hyperprior(Hyperparameter::Tightness, law);
        let model = model.lags(lags).prior(prior).first_values("b", FIRST.0, FIRST.1).stable();
        let model = model.volatility_from("2001M07").build().unwrap();
        let prior = model.posterior(as_draws(&model, 3 * PRIOR_DRAWS)).unwrap();
        let likelihoods = (0..prior.count()).map(|draw| {
            let own = prior.draws().values().slice(s![0, draw, -4..]).to_vec();
            let scale = |t: usize| match t {
                ..18 => 1.0,
                18..21 => own[t - 18],
                _ => 1.0 + (own[2] - 1.0) * own[3],
            };
            scaled_likelihood(&prior.reduced_form(draw).unwrap(), &data, &[1.0; 3], &scale)
        });
        assert_agrees(&model.sample(&sampler()).unwrap().marginal_likelihood().unwrap(), likelihoods);
    }
}

#[test]
fn gaps_in_other_vars() {
    let data = with_gaps(8, |t| ![3, 4, 7].contains(&t));
    let steady = SteadyStateVar::builder(&data).prior(tight_prior().independent(0.5)).mean("a", 0.0, 0.5);
    let steady = steady.mean("b", 0.5, 0.5).build_with_gaps().unwrap();
    let prior = steady.posterior(as_draws(&steady, PRIOR_DRAWS)).unwrap();
    assert_agrees(
        &steady.sample(&sampler()).unwrap().evidence().unwrap(),
        likelihoods(&prior, &data, &[1.0]),
    );

    let svar = Svar::builder(&data)
        .prior(fixed_minnesota(2).scales(&[1.0, 1.0]).tightness(0.15).deterministic_sd(0.3));
    let svar = svar.equation("first", ["a"]).equation("second", ["a", "b"]).build_with_gaps().unwrap();
    let prior = svar.posterior(as_draws(&svar, 3 * PRIOR_DRAWS)).unwrap();
    assert_agrees(&svar.sample(&sampler()).unwrap().evidence().unwrap(), likelihoods(&prior, &data, &[1.0]));

    let vecm = Vecm::builder(&data).lags(1).short_run_prior(tight_prior()).build_with_gaps().unwrap();
    let prior = vecm.posterior(as_draws(&vecm, 3 * PRIOR_DRAWS)).unwrap();
    assert_agrees(&vecm.sample(&sampler()).unwrap().evidence().unwrap(), likelihoods(&prior, &data, &[1.0]));
}

#[test]
fn gaps() {
    let data = with_gaps(8, |t| ![3, 4, 7].contains(&t));
    let model = || Bvar::builder(&data);
    check(model().prior(tight_prior().own_lag(0.9).tightness(0.3)).stable().build_with_gaps(), &[1.0]);
    check(model().prior(tight_prior().independent(0.5)).exclude("a", "b").build_with_gaps(), &[1.0]);
    let search = Shrinkage::stochastic_search(0.4, 0.01);
    check(
        model().prior(tight_prior().tightness(0.5).independent(1.0)).shrinkage(search).build_with_gaps(),
        &[1.0],
    );

    let evidence =
        |model: MixedFrequencyVar| model.sample(&Sampler::new().draws(50)).unwrap().marginal_likelihood();
    let long = with_gaps(30, |t| t != 3);
    let flat = evidence(Bvar::builder(&long).prior(VarPrior::flat()).build_with_gaps().unwrap());
    assert!(matches!(flat, Err(ModelError::ImproperPrior)));
    let [one, other, whole] = [long, with_gaps(30, |t| t != 4), with_gaps(30, |_| true)]
        .map(|data| evidence(Bvar::builder(data).build_with_gaps().unwrap()).unwrap());
    assert_eq!(whole, Bvar::builder(with_gaps(30, |_| true)).build().unwrap().marginal_likelihood().unwrap());
    assert!(Comparison::new([("one", one.clone()), ("same", one.clone())]).is_ok());
    assert!(Comparison::new([("one", one), ("other", other)]).is_err());
}

/// The last two have more gaps than parameters.
#[test]
fn restricted_vars() {
    let looseness = Prior::gamma(0.3, 0.15).unwrap();
    let sparse = |periods| with_gaps(periods, |t| [0, 5, 9].contains(&t));
    for (data, soft) in [
        (with_gaps(6, |_| true), false),
        (with_gaps(6, |_| true), true),
        (with_gaps(7, |t| t != 3 && t != 6), true),
        (sparse(11), false),
        (sparse(17), true),
    ] {
        let model = RestrictedVar::builder(&data, LinearRestrictions::new().common());
        let model = model.parameter_sd(0.3).constant_sd(0.3).scales(&[1.3, 1.6]);
        let model = if soft { model.looseness_prior(looseness) } else { model }.build().unwrap();
        let prior = model.posterior(as_draws(&model, 2 * PRIOR_DRAWS)).unwrap();
        let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
        assert_agrees(&found, likelihoods(&prior, &data, &[1.0]));
    }
}

/// A missing value of `b` is drawn given `a`, and adds nothing to the density.
#[test]
fn panel_vars() {
    let scales = [1.3, 1.6];
    let (complete, gaps) = (with_gaps(6, |_| true), with_gaps(6, |t| t != 0 && t != 3));
    for (data, drifts, reverts) in
        [(&complete, false, false), (&gaps, false, false), (&gaps, true, false), (&complete, true, true)]
    {
        let model = PanelVar::builder(data, LinearRestrictions::new().own_lags()).scales(&scales);
        let model = model.parameter_sd(0.3).constant_sd(0.3).looseness_prior(Prior::gamma(0.6, 0.3).unwrap());
        let model = if drifts { model.drifting(0.15) } else { model };
        let model = if reverts { model.mean_reverting(0.7) } else { model }.build().unwrap();
        let likelihood = |index: u64| {
            let rng = &mut Stream::new(9, index);
            let (state, mut y) = (model.draw_prior(rng).unwrap(), data.values().to_owned());
            // A state has any drift and mean, the parameters, the covariance, the looseness and the gaps.
            let path = &state.values()[16 * usize::from(drifts) + 4 * usize::from(reverts)..];
            let rest = &path[if drifts { 20 } else { 4 }..];
            if y[[0, 1]].is_nan() {
                y[[0, 1]] = rest[4];
            }
            let normal = |error: f64, variance: f64| {
                (-0.5 * error * error / variance).exp() / (std::f64::consts::TAU * variance).sqrt()
            };
            let mut product = 1.0;
            for t in 1..6 {
                let (own, before) =
                    (&path[if drifts { 4 * (t - 1) } else { 0 }..], [y[[t - 1, 0]], y[[t - 1, 1]]]);
                let inflation =
                    1.0 + rest[3].powi(2) * (0..2).map(|i| (before[i] / scales[i]).powi(2)).sum::<f64>();
                let (error, slope) = (y[[t, 0]] - own[0] * before[0] - own[2], rest[1] / rest[0]);
                let (mean, variance) =
                    (own[1] * before[1] + own[3] + slope * error, inflation * (rest[2] - slope * rest[1]));
                product *= normal(error, inflation * rest[0]);
                match y[[t, 1]].is_nan() {
                    true => y[[t, 1]] = mean + variance.sqrt() * standard_normal(rng),
                    false => product *= normal(y[[t, 1]] - mean, variance),
                }
            }
            product
        };
        assert_agrees(
            &model.sample(&sampler()).unwrap().marginal_likelihood().unwrap(),
            (0..20_000).map(likelihood),
        );
    }
}

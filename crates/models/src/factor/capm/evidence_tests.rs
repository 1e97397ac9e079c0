//! The marginal likelihood, against the normal density of the returns averaged over the prior.

use macrobayes_distributions::MultivariateNormal;
use ndarray::{Array1, Array2};

use super::{Asset, ConditionalCapm, Deviation, Form};
use crate::Model;
use crate::evidence::log_normal_density;
use crate::evidence_tests::{assert_prior_average, noise, sampler};

/// Given the market and the laws of the shocks, with the coefficients and the deviations integrated out.
fn log_density(form: &Form, asset: &Asset, state: &[f64], market: &[f64]) -> f64 {
    let seen = Vec::from_iter((0..market.len()).filter(|&t| !asset.returns[t].is_nan()));
    let regressors = |t: usize| {
        [1.0, market[t]].into_iter().flat_map(move |m| form.instruments[t].iter().map(move |x| m * x))
    };
    let (priors, lagged) = (&form.asset_prior.0, |own: &Deviation, lag: usize| {
        state[own.sd].powi(2) * state[own.persistence].powi(lag as i32)
    });
    let means = Array1::from_iter(
        seen.iter().map(|&t| regressors(t).zip(priors).map(|(x, prior)| x * prior.0).sum::<f64>()),
    );
    let covariance = Array2::from_shape_fn((seen.len(), seen.len()), |(a, b)| {
        let (s, t) = (seen[a.min(b)], seen[a.max(b)]);
        regressors(s)
            .zip(regressors(t))
            .zip(priors)
            .map(|((x, y), prior)| x * y * prior.1.powi(2))
            .sum::<f64>()
            + market[s] * market[t] * lagged(&asset.beta, t - s)
            + asset.alpha.as_ref().map_or(0.0, |alpha| lagged(alpha, t - s))
            + f64::from(s == t) * state[asset.error_sd].powi(2)
    });
    let returns = Array1::from_iter(seen.iter().map(|&t| asset.returns[t]));
    MultivariateNormal::from_covariance(&means, &covariance).unwrap().log_density(&returns).unwrap()
}

#[test]
fn a_latent_market_and_an_observed_one_with_a_gap_and_shocks_to_the_alphas() {
    let data = noise((5, 4), &[(2, 1), (1, 3)]);
    let latent = ConditionalCapm::builder(&data, ["a", "b", "c"]).beta_sd(1.0);
    let observed =
        ConditionalCapm::builder(&data, ["a", "b"]).market("d").instruments(["c"]).alpha_shocks(0.6);
    for model in [latent, observed].map(|builder| builder.build().unwrap()) {
        let (found, form) =
            (model.sample(&sampler().draws(8000)).unwrap().marginal_likelihood().unwrap(), &model.form);
        assert_prior_average(&found, (&model, 100_000), |state, _| {
            let (mut market, mut total) = (state[form.market.clone()].to_vec(), 0.0);
            for (t, &value) in form.observed.iter().flatten().enumerate().filter(|(_, value)| !value.is_nan())
            {
                market[t] = value;
                total += log_normal_density(value, (form.expected_market(state, t), state[form.market_sd]));
            }
            total + form.assets.iter().map(|asset| log_density(form, asset, state, &market)).sum::<f64>()
        });
    }
}

//! The marginal likelihood, against the likelihood given all paths averaged over the prior.

use super::ConditionalCapm;
use crate::Model;
use crate::evidence::log_normal_density;
use crate::evidence_tests::{assert_prior_average, noise, sampler};

#[test]
fn a_latent_market_and_an_observed_one_with_a_gap_and_shocks_to_the_alphas() {
    let data = noise((5, 4), &[(2, 1), (1, 3)]);
    let latent = ConditionalCapm::builder(&data, ["a", "b", "c"]);
    let observed =
        ConditionalCapm::builder(&data, ["a", "b"]).market("d").instruments(["c"]).alpha_shocks(0.6);
    for model in [latent, observed].map(|builder| builder.build().unwrap()) {
        let (found, form) =
            (model.sample(&sampler().draws(8000)).unwrap().marginal_likelihood().unwrap(), &model.form);
        assert_prior_average(&found, (&model, 400_000), |state, _| {
            let (mut state, mut total) = (state.to_vec(), 0.0);
            for (t, &value) in form.observed.iter().flatten().enumerate().filter(|(_, value)| !value.is_nan())
            {
                state[form.market.start + t] = value;
                total += log_normal_density(value, (form.expected_market(&state, t), state[form.market_sd]));
            }
            for asset in &form.assets {
                let known = asset.returns.iter().enumerate().filter(|(_, value)| !value.is_nan());
                total += known
                    .map(|(t, &value)| {
                        log_normal_density(value, (form.fitted(asset, &state, t), state[asset.error_sd]))
                    })
                    .sum::<f64>();
            }
            total
        });
    }
}

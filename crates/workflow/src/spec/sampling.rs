//! The `[sampler]` of a spec.

use macrobayes_mcmc::Sampler;

use super::keys::Node;
use crate::error::Result;

pub(super) const KEYS: &str = "[sampler]
chains = 4
seed = 0
# draws = 2500  # kept in each chain; the default suits the model
# warm_up = 1000  # iterations before those
# thinning = 1  # iterations for each kept draw
# until_ess = 1000  # go on until every effective sample size is this large
# until_rhat = 1.01  # and every R-hat this small
# most_draws = 1000000  # but give that up here
";

pub(crate) fn read(keys: &Node) -> Result<Sampler> {
    let sampler = (keys.on(Sampler::new()))
        .value("sampler.chains", Sampler::chains)?
        .value("sampler.seed", Sampler::seed)?
        .value("sampler.draws", Sampler::draws)?
        .value("sampler.warm_up", Sampler::warm_up)?
        .value("sampler.thinning", Sampler::thinning)?
        .done();
    for key in ["sampler.chains", "sampler.draws", "sampler.thinning"] {
        if keys.get(key)? == Some(0usize) {
            return Err(keys.required(key)?.error("must be at least 1"));
        }
    }
    Ok(match (keys.get("sampler.until_ess")?, keys.get("sampler.until_rhat")?) {
        (None, None) => sampler,
        (ess, rhat) => sampler.until(
            ess.unwrap_or(1.0),
            rhat.unwrap_or(1.01),
            keys.get("sampler.most_draws")?.unwrap_or(1_000_000),
        ),
    })
}

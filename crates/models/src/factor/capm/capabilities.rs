//! What the posterior of a conditional CAPM can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;

use super::CapmPosterior;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, LatentPaths, NamedResult, Replicable,
};
use crate::error::Result;

impl Analysable for CapmPosterior {
    fn observed(&self) -> &Dataset {
        &self.form.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new().with_evidence(self).with_latent_paths(self).with_checks(self)
    }
}

impl LatentPaths for CapmPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let analysed = move || self.with_analysis_draws(settings.draws.unwrap_or(self.kept.wanted));
        vec![
            NamedResult::new("betas", "Betas", move || analysed().betas()),
            NamedResult::new("alphas", "Alphas", move || analysed().alphas()),
            NamedResult::new("market", "The market's return", move || analysed().market()),
            NamedResult::new("premium", "The market's expected return", move || analysed().premium()),
        ]
    }
}

impl Replicable for CapmPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        Ok(self.form.simulate(self.kept.checked(draw)?, rng)?.select(self.form.returns.names())?)
    }
}

impl Evidence for CapmPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

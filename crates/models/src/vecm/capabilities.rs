//! What the posterior of an error-correction model can do.

use macrobayes_data::Dataset;
use macrobayes_mcmc::MarginalLikelihood;

use super::VecmPosterior;
use crate::Posterior;
use crate::capability::{Analysable, AnalysisSettings, Capabilities, Evidence, LatentPaths, NamedResult};
use crate::error::Result;

impl Analysable for VecmPosterior {
    fn observed(&self) -> &Dataset {
        (**self).observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        (**self).capabilities().with_evidence(self).with_latent_paths(self)
    }
}

impl Evidence for VecmPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.model.evidence_from(self.draws(), 0)
    }
}

impl LatentPaths for VecmPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let analysed = move || self.clone().with_analysis_draws(settings.draws.unwrap_or(self.wanted));
        let vectors = (self.model.shape.rank > 0)
            .then(|| NamedResult::new("cointegration", "Cointegration vectors", || self.cointegration()));
        let relations = (self.model.shape.rank > 0).then(|| {
            NamedResult::new("relations", "Cointegrating relations", move || analysed().relations())
        });
        let trends = NamedResult::new("common_trends", "Common trends", move || analysed().common_trends());
        let completed = self.hidden.iter().flat_map(|_| (**self).latent_paths(settings));
        vectors.into_iter().chain(relations).chain([trends]).chain(completed).collect()
    }
}

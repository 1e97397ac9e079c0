//! The capabilities of the VARs with constant parameters whose model identifies their shocks.

use macrobayes_data::Dataset;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Projects, ShockAnalysis, ShockCase, Structural,
    simulated_prior,
};
use crate::Generative;
use crate::error::Result;
use crate::forecasting::Continues;
use crate::var::{ParametricSvarPosterior, ProxyVarPosterior, SvarPosterior};

/// For a posterior that dereferences to its VAR and has `identified` shocks, with the words for how.
macro_rules! with_own_shocks {
    ($posterior:ty, $how:literal) => {
        impl Analysable for $posterior {
            fn observed(&self) -> &Dataset {
                (**self).observed()
            }

            fn capabilities(&self) -> Capabilities<'_> {
                (**self).capabilities().with_projections(self).with_evidence(self).with_structural(self)
            }

            fn prior_draws(&self) -> Option<Draws> {
                simulated_prior(&self.model, |rng| self.model.draw_prior(rng))
            }
        }

        impl Evidence for $posterior {
            fn evidence(&self) -> Result<MarginalLikelihood> {
                self.marginal_likelihood()
            }

            fn is_costly(&self) -> bool {
                true
            }
        }

        impl Projects for $posterior {
            fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
                Ok(self.projected_with(settings, |var| {
                    self.clone().with_analysis_draws(var.wanted).identified()
                }))
            }
        }

        impl Structural for $posterior {
            fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
                let identify =
                    || self.clone().with_analysis_draws(settings.draws_for(self.observed())).identified();
                vec![ShockCase::new(&ShockAnalysis::ALL, identify).identified_by($how)]
            }
        }
    };
}

with_own_shocks!(SvarPosterior, "the model's equations");
with_own_shocks!(ParametricSvarPosterior, "priors on the equations' parameters");
with_own_shocks!(ProxyVarPosterior, "an instrument inside the likelihood");

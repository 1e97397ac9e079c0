//! What the posterior of a model with constraints can do.

use std::cell::RefCell;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::ordered_root;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Array2;

use super::ConstrainedDsgePosterior;
use crate::analysis::{Forecast, ImpulseResponses, Paths, stream_of_draw};
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, IdentifiedShocks, LatentPaths,
    NamedResult, Projects, Replicable, ShockAnalysis, ShockCase, Structural, draw_at, draw_count,
};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::{Generative, Posterior};

const MOST_DRAWS: usize = 1000;

/// The draws at which the filter and the forecast are checked.
const CHECKED_DRAWS: usize = 100;

impl ConstrainedDsgePosterior {
    fn thinned(&self, settings: &AnalysisSettings) -> Self {
        self.clone().with_analysis_draws(settings.draws_up_to(MOST_DRAWS, self.observed()))
    }

    fn for_forecasts(&self, settings: &AnalysisSettings) -> Self {
        settings.forecast_draws.into_iter().fold(self.clone(), Self::with_analysis_draws)
    }

    /// The smoothed variables on which it depends whether a constraint lets go.
    fn shadow_variables(&self) -> Result<Paths> {
        let (_, filter, _) = self.trace(0, self.observed(), &mut stream_of_draw(0))?;
        let counts = |i: usize| (0..filter.rules.names().len()).any(|k| filter.rules.pressure(k).1[i] != 0.0);
        let names = self.inner.dsge.model.variables().iter().enumerate().filter(|&(i, _)| counts(i));
        self.smoothed_variables()?.select(names.map(|(_, name)| name))
    }
}

impl Analysable for ConstrainedDsgePosterior {
    fn observed(&self) -> &Dataset {
        self.inner.observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new().with_forecasts(self).with_projections(self).with_evidence(self);
        able.with_structural(self).with_latent_paths(self).with_checks(self)
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        self.inner.usual_series()
    }

    fn cautions(&self, settings: &AnalysisSettings) -> Vec<String> {
        let few = self.clone().with_analysis_draws(CHECKED_DRAWS);
        let traces = (0..few.inner.analysed.len())
            .flat_map(|draw| few.trace(draw, self.observed(), &mut stream_of_draw(draw)));
        let unsettled = Vec::from_iter(traces.flat_map(|(.., history)| history.unsettled));
        let each = unsettled.len() as f64 / few.inner.analysed.len() as f64;
        let caution = unsettled.first().filter(|_| each > 0.02 * self.observed().periods().len() as f64).map(|first| {
            format!("in {each:.1} periods of an average draw, such as {first}, no regimes agree with the filter's estimate, so the likelihood is rough there")
        });
        // Scenarios cut such shocks too, and cannot count them.
        let of_forecast =
            few.forecast(settings.forecast_horizon.max(1)).map_or(Vec::new(), |own| own.warnings);
        caution.into_iter().chain(of_forecast).collect()
    }
}

impl Forecasts for ConstrainedDsgePosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.for_forecasts(settings).forecast(settings.forecast_horizon)
    }
}

impl Evidence for ConstrainedDsgePosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }
}

struct Shocks(ConstrainedDsgePosterior);

impl IdentifiedShocks for Shocks {
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.0.impulse_responses(horizons)
    }

    fn shock_paths(&self) -> Result<Paths> {
        self.0.smoothed_shocks()
    }

    fn smoothed_variables(&self) -> Result<Paths> {
        self.0.smoothed_variables()
    }
}

impl Structural for ConstrainedDsgePosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let analyses = [ShockAnalysis::Responses, ShockAnalysis::Shocks, ShockAnalysis::SmoothedVariables];
        let case = ShockCase::new(&analyses, move || Ok(Shocks(self.thinned(settings))));
        let case = case.renamed(
            ShockAnalysis::Responses,
            "responses",
            "Impulse responses while no constraint binds",
        );
        vec![case.renamed(ShockAnalysis::Shocks, "shocks", "Smoothed shocks")]
    }
}

impl LatentPaths for ConstrainedDsgePosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        vec![
            NamedResult::new("spells", "Periods for which each constraint is expected to bind", || {
                self.thinned(settings).spells()
            }),
            NamedResult::new(
                "shadow_variables",
                "The variables that decide when a constraint lets go",
                || self.thinned(settings).shadow_variables(),
            ),
        ]
    }
}

impl Replicable for ConstrainedDsgePosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(self.draws())
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&draw_at(self.draws(), draw)?, rng)
    }
}

impl Projects for ConstrainedDsgePosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.for_forecasts(settings)))
    }
}

/// The filter runs through all the data.
impl Continues for ConstrainedDsgePosterior {
    fn sample(&self) -> &Dataset {
        self.observed()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (model, known) = (&self.inner.dsge.model, window.rows());
        let law = move |draw: usize, rng: &mut Stream| {
            let (solution, filter, history) = self.trace(draw, &window.data, rng)?;
            let (filter, root, own) =
                (RefCell::new(filter), ordered_root(&solution.matrices.shock_covariance), solution.clone());
            solution.curved(window, solution.reported(&history.deviations, 1), move |shocks| {
                match filter.borrow_mut().onward(history.end.clone(), &shocks.dot(&root.t())) {
                    Ok((deviations, _)) => own.reported(&deviations, known + 1),
                    Err(_) => Array2::from_elem((shocks.nrows(), model.shared.reported.len()), f64::NAN),
                }
            })
        };
        Ok(Continuation::new(&model.shared.reported, self.inner.analysed.len(), known, law).weighted(true))
    }
}

use std::sync::atomic::{AtomicUsize, Ordering};

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::ordered_root;
use macrobayes_mcmc::Mode;
use ndarray::Array2;

use super::ConstrainedDsge;
use super::filter::Filter;
use super::smoother::History;
use crate::analysis::{Forecast, ImpulseResponses, Paths, collect, stream_of_draw};
use crate::dense::normals;
use crate::dsge::extension::wraps_posterior;
use crate::dsge::{DsgePosterior, DsgeSolution, ExperimentOutcome, ShockExperiment};
use crate::error::Result;

/// The posterior of a [`ConstrainedDsge`].
///
/// Analyses use 1,000 evenly spaced draws. Those of the sample draw the states and shocks too, given the regimes that
/// the filter finds.
#[derive(Clone, Debug)]
pub struct ConstrainedDsgePosterior {
    pub(super) model: ConstrainedDsge,
    pub(super) inner: DsgePosterior,
}

wraps_posterior!(ConstrainedDsgePosterior, inner);

impl ConstrainedDsgePosterior {
    pub(super) fn new(model: ConstrainedDsge, inner: DsgePosterior) -> Self {
        Self { model, inner }.with_analysis_draws(1000)
    }

    /// Sets how many draws the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { inner: self.inner.with_analysis_draws(count), ..self }
    }

    /// The mode of the model without constraints, around which the chains started.
    #[doc(hidden)]
    pub fn linear_mode(&self) -> &Mode {
        self.inner.mode()
    }

    /// A draw's solution and filter, and a draw of the history behind some data.
    pub(super) fn trace(
        &self,
        draw: usize,
        data: &Dataset,
        rng: &mut Stream,
    ) -> Result<(DsgeSolution, Filter<'_>, History)> {
        let (dsge, values) = (&self.inner.dsge, &self.inner.analysed[draw]);
        let solution = dsge.solve(values)?;
        let mut filter = Filter::new(dsge, values, solution.first_order(), self.model.filter)?;
        let history = filter.smooth(data, Some(rng))?;
        Ok((solution, filter, history))
    }

    fn over_sample(
        &self,
        names: &[String],
        analyse: fn(DsgeSolution, History) -> Array2<f64>,
    ) -> Result<Paths> {
        let path = |draw| {
            self.trace(draw, &self.inner.dsge.data, &mut stream_of_draw(draw))
                .map(|(solution, _, own)| analyse(solution, own))
        };
        Ok(Paths::new(
            names.into(),
            self.inner.dsge.timeline(),
            collect("smoothed path", self.inner.analysed.len(), path)?,
        ))
    }

    /// The variables over the sample, without measurement errors. A shadow rate is one of them.
    pub fn smoothed_variables(&self) -> Result<Paths> {
        self.over_sample(&self.inner.dsge.model.shared.reported, |solution, own| {
            solution.reported(&own.deviations, 1)
        })
    }

    /// The shocks over the sample, in their own units.
    pub fn smoothed_shocks(&self) -> Result<Paths> {
        self.over_sample(self.inner.dsge.model.shocks(), |_, own| own.shocks)
    }

    /// For each constraint and period of the sample, how many periods on end it was expected to bind, that one
    /// included. It is zero where the constraint was slack.
    pub fn spells(&self) -> Result<Paths> {
        self.over_sample(self.inner.dsge.model.constraints(), |_, own| own.spells)
    }

    /// The responses to shocks that are too small to make a constraint bind. For others, run an [`experiment`](Self::experiment).
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.inner.impulse_responses(horizons)
    }

    /// Runs an experiment, as [`DsgePosterior::experiment`] does.
    pub fn experiment(&self, experiment: &ShockExperiment) -> Result<ExperimentOutcome> {
        self.inner.experiment(experiment)
    }

    /// The predictive distribution for `horizon` periods after the sample, within the constraints.
    ///
    /// Where a period's shocks leave no solution they are halved until they do, and a warning counts those draws.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let (dsge, count, cut) = (&self.inner.dsge, self.inner.analysed.len(), AtomicUsize::new(0));
        let mut forecast = dsge.forecast(horizon, count, &|draw, rng| {
            let (solution, mut filter, history) = self.trace(draw, &dsge.data, rng)?;
            let root = ordered_root(&solution.matrices.shock_covariance);
            let (deviations, is_cut) =
                filter.onward(history.end, &normals((horizon, root.nrows()), rng).dot(&root.t()))?;
            cut.fetch_add(is_cut.into(), Ordering::Relaxed);
            Ok(solution.reported(&deviations, dsge.data.periods().len() + 1) + solution.errors(horizon, rng))
        })?;
        forecast.warnings.extend(Some(cut.into_inner()).filter(|&cut| cut > 0).map(|cut| {
            format!("in {cut} of {count} forecasts, shocks were made smaller since the model has no solution for them")
        }));
        Ok(forecast)
    }
}

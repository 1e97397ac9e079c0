//! What a model is given.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use macrobayes_data::{Dataset, Period};
use macrobayes_mcmc::Sampler;

use crate::analysis::Forecast;
use crate::capability::{Analysable, AnalysisSettings};
use crate::error::Result;
use crate::{Model, ModelError, Posterior};

/// The data up to one origin of an [`Evaluation`](super::Evaluation).
#[derive(Debug)]
pub struct Window {
    data: Dataset,
    is_rolling: bool,
    is_real_time: bool,
    horizon: usize,
    /// Whether the origin itself is scored.
    pub(super) has_nowcast: bool,
    /// Whether the model was given all periods, so that only gaps at their end can make its forecast start early.
    pub(super) is_all_given: AtomicBool,
    sampler: Sampler,
    warnings: Mutex<Vec<String>>,
}

/// A window's seed follows from its date, so that it does not depend on which others there are.
fn seeded(sampler: &Sampler, data: &Dataset) -> Sampler {
    sampler.for_task((1024.0 * data.periods()[data.periods().len() - 1].position()) as i64 as u32)
}

impl Window {
    pub(super) fn new(
        data: Dataset,
        (is_rolling, is_real_time): (bool, bool),
        horizons: &[usize],
        sampler: &Sampler,
    ) -> Self {
        Self {
            sampler: seeded(sampler, &data),
            data,
            is_rolling,
            is_real_time,
            horizon: horizons[horizons.len() - 1],
            has_nowcast: horizons[0] == 0,
            is_all_given: AtomicBool::new(false),
            warnings: Mutex::default(),
        }
    }

    /// The data, which end at the origin. Values that were not yet published are missing.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The data up to the last period in which every series has a value, for a model that takes no ragged end.
    ///
    /// # Errors
    /// If there is no such period.
    pub fn balanced_data(&self) -> Result<Dataset> {
        let (periods, values) = (self.data.periods(), self.data.values());
        let last = (0..periods.len()).rfind(|&t| !values.row(t).sum().is_nan());
        let last =
            last.ok_or_else(|| ModelError::setting("window", "one with a period that has all series"))?;
        Ok(self.data.between(periods[0], periods[last])?)
    }

    /// Whether values may come out late.
    #[doc(hidden)]
    pub fn is_real_time(&self) -> bool {
        self.is_real_time
    }

    /// The last period of the data.
    pub fn origin(&self) -> Period {
        self.data.periods()[self.data.periods().len() - 1]
    }

    /// Whether its start moves with its origin.
    pub fn is_rolling(&self) -> bool {
        self.is_rolling
    }

    /// The periods after the origin that the forecast must cover; 0 if only a nowcast is scored.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The evaluation's sampler, with this window's seed.
    pub fn sampler(&self) -> &Sampler {
        &self.sampler
    }

    /// Samples a model, and passes any warnings of its summary on to the evaluation.
    pub fn sample<M: Model>(&self, model: &M) -> Result<M::Posterior> {
        self.checked(model.sample(&self.sampler)?)
    }

    /// The same for a model that needs settings of its own.
    pub fn sample_with<M: Model>(&self, model: &M, sampler: &Sampler) -> Result<M::Posterior> {
        self.checked(model.sample(&seeded(&sampler.clone().controlled_by(&self.sampler), &self.data))?)
    }

    /// Samples a model of this window's data, and forecasts over the horizon. In real time the forecast begins
    /// with any values that the window lacks.
    ///
    /// # Errors
    /// [`NotOffered`](crate::ModelError::NotOffered) if its posterior has no forecasts.
    pub fn forecast<M: Model<Posterior: Analysable>>(&self, model: &M) -> Result<Forecast> {
        let posterior = self.sample(model)?;
        self.predict(&posterior.capabilities(), posterior.observed(), &AnalysisSettings::default())
    }

    fn checked<P: Posterior>(&self, posterior: P) -> Result<P> {
        self.warn(posterior.summary().warnings().into());
        Ok(posterior)
    }

    pub(super) fn warn(&self, warnings: Vec<String>) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).extend(warnings);
    }

    pub(super) fn into_warnings(self) -> Vec<String> {
        self.warnings.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

mod builder;
mod continuation;
mod evidence;

pub use builder::VolatilityBuilder;
use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, Run, Step};
use ndarray::{Array1, Array2};

use crate::analysis::{Forecast, Path, Simulated};
use crate::blocks::{ExtendedLaw, VolatilityPath, mixing_variance, standard_error};
use crate::design::Design;
use crate::error::Result;
use crate::paths::{Kept, Layout, PathSweep, column, like, observed, path_model, sd_of_log_variance};
use crate::{ChainState, Generative, Posterior};

/// A mean this many standard errors from zero, and this share of a standard deviation, gets a warning.
const OFF_CENTRE: (f64, f64) = (4.0, 0.3);

/// `y[t] = exp(h[t] / 2) e[t]`, where `h` follows a [`VolatilityPrior`](crate::blocks::VolatilityPrior) and `e` is standard normal or
/// Student t. The series has no mean: subtract it first.
#[derive(Clone, Debug)]
pub struct StochasticVolatility {
    pub(super) data: Dataset,
    values: Vec<f64>,
    block: VolatilityPath,
    extension: Option<Extension>,
    layout: Layout,
}

/// Further lags of `h`, or regressors in the size of its shocks.
#[derive(Clone, Debug)]
struct Extension {
    law: ExtendedLaw,
    /// It holds the regressors.
    design: Design,
    /// Their means and standard deviations in the sample.
    units: [Array1<f64>; 2],
}

path_model!(StochasticVolatility, VolatilityPosterior);

impl PathSweep for StochasticVolatility {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        match &self.extension {
            Some(extension) => extension.law.update(&mut self.block, &self.values, state, step.rng()),
            None => self.block.update(&self.values, state, step),
        }
    }
}

impl StochasticVolatility {
    fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let mut state = self.block.start(&self.values, rng)?;
        state.resize(self.layout.width, 0.0);
        Ok(state)
    }

    fn log_variances<'a>(&self, state: &'a [f64]) -> &'a [f64] {
        &self.block.log_variances(state)[..self.values.len()]
    }

    fn log_variances_ahead(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<f64>> {
        Ok(match &self.extension {
            Some(own) => own.law.forecast(&self.block, state, &own.regressors_ahead(horizon)?, rng),
            None => self.block.forecast(state, horizon, rng),
        })
    }

    fn draw_values(&self, state: &[f64], log_variances: &[f64], rng: &mut Stream) -> Result<Array2<f64>> {
        let degrees = self.block.degrees_of_freedom(state);
        let values = log_variances.iter().map(|&h| Ok(sd_of_log_variance(h) * standard_error(degrees, rng)?));
        values.collect::<Result<Vec<_>>>().map(column)
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<VolatilityPosterior> {
        let ((mut draws, kept), known) =
            (self.layout.finish(self, run)?, ndarray::Array1::from(observed(&self.data, 0)?));
        let ratio = known.sum().abs() / (known.len() as f64 * known.std(0.0));
        if ratio > OFF_CENTRE.1.max(OFF_CENTRE.0 / (known.len() as f64).sqrt()) {
            draws.warn(format!("the mean of the series is {ratio:.1} standard deviations from zero, and counts as volatility; subtract it"));
        }
        Ok(VolatilityPosterior { model: self.clone(), draws, kept })
    }
}

impl Generative for StochasticVolatility {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        Ok(ChainState::new(match &self.extension {
            Some(extension) => extension.law.draw_prior(&self.block, rng),
            None => self.block.draw_prior(self.values.len(), rng),
        }))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let state = parameters.checked(self.layout.width)?;
        let series = like(&self.data, self.draw_values(state, self.log_variances(state), rng)?)?;
        self.extension.iter().try_fold(series, |series, extension| extension.design.with_exogenous(&series))
    }
}

/// The posterior of a [`StochasticVolatility`] model.
#[derive(Clone, Debug)]
pub struct VolatilityPosterior {
    pub(super) model: StochasticVolatility,
    draws: Draws,
    pub(super) kept: Kept,
}

impl Posterior for VolatilityPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.model.block.prior(name)
    }
}

impl VolatilityPosterior {
    /// A copy whose analyses use this many draws: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    /// `exp(h / 2)` over the sample: the standard deviation, or the scale of Student-t errors.
    pub fn volatility(&self) -> Result<Path> {
        let data = &self.model.data;
        self.kept.path("volatility", data, |state, _| {
            Ok(column(self.model.log_variances(state).iter().map(|&h| sd_of_log_variance(h))))
        })
    }

    /// The series, with draws in its gaps.
    pub fn completed_data(&self) -> Result<Path> {
        let data = &self.model.data;
        self.kept
            .completed(data, |state, rng| self.model.draw_values(state, self.model.log_variances(state), rng))
    }

    /// The predictive distribution for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let StochasticVolatility { data, block, .. } = &self.model;
        let joined = self.kept.forecast(data, horizon, |state, rng| {
            let (logs, degrees) =
                (self.model.log_variances_ahead(state, horizon, rng)?, block.degrees_of_freedom(state));
            let path = self.model.draw_values(state, &logs, rng)?;
            let variances =
                logs.iter().map(|&h| Ok(sd_of_log_variance(h).powi(2) * mixing_variance(degrees, rng)?));
            let variances = column(variances.collect::<Result<Vec<_>>>()?);
            Ok(Simulated { means: Array2::zeros(path.dim()), path, variances }.joined())
        });
        joined.map(Forecast::unjoined)
    }

    /// `exp(h / 2)` in those periods, draw by draw as in the forecast.
    pub fn volatility_forecast(&self, horizon: usize) -> Result<Path> {
        let data = &self.model.data;
        self.kept.path_ahead("volatility", data, horizon, |state, rng| {
            Ok(column(
                self.model.log_variances_ahead(state, horizon, rng)?.into_iter().map(sd_of_log_variance),
            ))
        })
    }
}

//! The two public models, and their settings.

use std::ops::RangeInclusive;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::MarginalLikelihood;
use macrobayes_mcmc::diagnostics::quantiles;

use super::ThresholdPosterior;
use super::abrupt::{Abrupt, Threshold};
use super::model::{Observed, Signal, Split, Transition};
use super::smooth::Smooth;
use crate::ModelError;
use crate::blocks::ConjugateRegression;
use crate::design::check_complete;
use crate::error::{Result, position, require};
use crate::switching::family::wrapper;
use crate::switching::var::{Conjugate, proper_prior, structure, usual_prior, var_design};
use crate::var::{Gaps, Hidden, Minnesota, VarPrior};

/// Two VARs, each with its own covariance: regime 1 holds while a variable `delay` periods ago was
/// at most the threshold, and regime 2 while it was above.
///
/// Under the conjugate prior the posterior of the threshold and the delay is known exactly, so
/// draws are independent. They are `coefficient[regime, regressor, equation]`,
/// `covariance[regime, row, column]`, and unless they are fixed the `threshold` and the `delay`.
#[derive(Clone, Debug)]
pub struct ThresholdVar {
    pub(super) inner: Observed,
}

/// A mix of two VARs with one covariance. The weight of regime 2 is
/// `1 / (1 + exp(-speed (z - threshold)))`, where `z` is a variable `delay` periods ago.
///
/// The draws are `coefficient[regime, regressor, equation]`, `covariance[row, column]`,
/// `threshold`, `speed`, and unless it is fixed the `delay`.
#[derive(Clone, Debug)]
pub struct SmoothTransitionVar {
    pub(super) inner: Observed,
}

wrapper!(ThresholdVar, ThresholdPosterior);
wrapper!(SmoothTransitionVar, ThresholdPosterior);

#[derive(Debug)]
struct Settings {
    data: std::result::Result<Dataset, DataError>,
    variable: String,
    outside: Option<std::result::Result<Dataset, DataError>>,
    stationary: bool,
    lags: usize,
    delays: RangeInclusive<usize>,
    prior: VarPrior,
    threshold: Option<Threshold>,
}

/// Checks a [`ThresholdVar`].
#[derive(Debug)]
#[must_use]
pub struct ThresholdBuilder {
    settings: Settings,
    least_rows: Option<usize>,
}

/// Checks a [`SmoothTransitionVar`].
#[derive(Debug)]
#[must_use]
pub struct SmoothTransitionBuilder {
    settings: Settings,
    speed: Option<Prior>,
}

macro_rules! shared_settings {
    ($model:ty, $builder:ident, $own:ident) => {
        impl $model {
            /// A model of all the series whose regime `variable` sets, with a constant, one lag, a
            /// delay of one period, and the prior `Minnesota::default().deterministic_sd(10.0)`.
            pub fn builder(data: impl IntoDataset, variable: &str) -> $builder {
                let (data, variable) = (data.into_dataset(), variable.into());
                let settings = Settings {
                    data,
                    variable,
                    outside: None,
                    stationary: false,
                    lags: 1,
                    delays: 1..=1,
                    prior: usual_prior(),
                    threshold: None,
                };
                $builder { settings, $own: None }
            }

            /// The Minnesota prior, if there is one, with its scales and levels filled in.
            pub fn minnesota(&self) -> Option<Minnesota> {
                self.inner.split.minnesota.clone()
            }
        }

        impl $builder {
            /// Takes the variable from these series, which the VAR does not explain. They are lined up by
            /// date, and a forecast needs the variable after the sample. The likelihood is conditional on it.
            pub fn variable_from(mut self, series: impl IntoDataset) -> Self {
                self.settings.outside = Some(series.into_dataset());
                self
            }

            /// Sets the number of lags.
            pub fn lags(mut self, lags: usize) -> Self {
                self.settings.lags = lags;
                self
            }

            /// Sets the possible delays, which are equally likely beforehand. The periods that
            /// the longest delay or lag reaches back over are conditioned on.
            pub fn delays(mut self, delays: RangeInclusive<usize>) -> Self {
                self.settings.delays = delays;
                self
            }

            /// Sets the prior of each regime. It must be conjugate and proper.
            pub fn prior(mut self, prior: impl Into<VarPrior>) -> Self {
                self.settings.prior = prior.into();
                self
            }

            /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
            ///
            /// # Errors
            /// Those of `build`. The variable that sets the regimes still needs all its values, since the prior of
            /// the threshold rests on them.
            pub fn build_with_gaps(self) -> Result<$model> {
                let (settings, gaps) = self.settings.guessed()?;
                let mut model = Self { settings, ..self }.build()?;
                model.inner = model.inner.hiding(gaps)?;
                Ok(model)
            }

            /// Sets the prior of the threshold.
            pub fn threshold_prior(mut self, prior: Prior) -> Self {
                self.settings.threshold = Some(Threshold::Estimated(prior));
                self
            }
        }
    };
}

shared_settings!(ThresholdVar, ThresholdBuilder, least_rows);
shared_settings!(SmoothTransitionVar, SmoothTransitionBuilder, speed);

impl Settings {
    fn guessed(self) -> Result<(Self, Gaps)> {
        let data = self.data?;
        if let (Ok(variable), None) = (data.select([&self.variable]), &self.outside) {
            check_complete(&variable, 0).map_err(|gap| {
                ModelError::setting("variable that sets the regimes", &format!("free of gaps, but {gap}"))
            })?;
        }
        let (guesses, gaps) = Hidden::guessed(data)?;
        Ok((Self { data: Ok(guesses), prior: self.prior.for_gaps(&gaps, self.lags)?, ..self }, gaps))
    }

    fn split(self, is_smooth: bool) -> Result<(Split, ConjugateRegression)> {
        let (data, delays) = (self.data?, self.delays);
        let variable = match self.outside.transpose()? {
            Some(series) => outside(&data, &series, self.variable)?,
            None => Signal::Own(position("variable", data.names(), &self.variable)?),
        };
        require(*delays.start() > 0 && !delays.is_empty(), "delays", "one or more, and each at least 1")?;
        let (presample, periods) = (self.lags.max(*delays.end()), data.periods());
        if periods.len() < presample.saturating_add(2) {
            return Err(ModelError::TooFewRows { found: periods.len(), needed: presample.saturating_add(2) });
        }
        check_complete(&data, 0)?;
        let design =
            var_design(data.between(periods[presample - self.lags], periods[periods.len() - 1])?, self.lags)?;
        let (prior, minnesota) = proper_prior(self.prior, &design)?;
        let frame = structure(Conjugate(prior.clone()), design, 2, !is_smooth).into();
        let series = data.values().iter().copied().collect();
        let split = Split { frame, data, series, presample, variable, delays: delays.collect(), minnesota };
        split.check_known(0, split.frame.design.periods()).map(|()| (split, prior))
    }
}

/// One of some `series`, from the first period of the `data` until its first gap.
fn outside(data: &Dataset, series: &Dataset, name: String) -> Result<Signal> {
    require(
        !data.names().contains(&name),
        "variable from outside the VAR",
        "named like none of the VAR's series",
    )?;
    let column = series.values().slice_move(ndarray::s![.., position("variable", series.names(), &name)?]);
    let first = usize::try_from(data.periods()[0].since(series.periods()[0])?).unwrap_or(usize::MAX);
    Ok(Signal::Outside {
        name,
        values: column.iter().skip(first).copied().take_while(|x| !x.is_nan()).collect(),
    })
}

/// Uniform between two quantiles of the variable.
fn uniform_between(split: &Split, probabilities: [f64; 2]) -> Result<Prior> {
    let ends = quantiles(&split.variable_values(), &probabilities)?;
    require(ends[0] < ends[1], "prior of the threshold", "given, since the variable hardly varies")?;
    Ok(Prior::uniform(ends[0], ends[1])?)
}

impl ThresholdBuilder {
    /// Fixes the threshold. By default it is uniform over the values that leave each regime enough rows.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.settings.threshold = Some(Threshold::Fixed(threshold));
        self
    }

    /// Cuts the prior of the threshold to the values that leave each regime this many rows, and
    /// rescales it. The default is 15% of the periods, or the number of regressors if that is more.
    pub fn least_rows(self, rows: usize) -> Self {
        Self { least_rows: Some(rows), ..self }
    }

    /// Cuts the prior to the values at which each regime would be stationary if it lasted for ever. The marginal
    /// likelihood rescales it, and is then simulated.
    pub fn stationary(mut self) -> Self {
        self.settings.stationary = true;
        self
    }

    /// Checks the data and the prior, and finds the posterior of the threshold and the delay.
    pub fn build(self) -> Result<ThresholdVar> {
        let Settings { threshold, stationary, .. } = self.settings;
        let (split, prior) = self.settings.split(false)?;
        let threshold =
            threshold.map_or_else(|| uniform_between(&split, [0.0, 1.0]).map(Threshold::Estimated), Ok)?;
        let design = &split.frame.design;
        let least =
            self.least_rows.unwrap_or((15 * design.periods()).div_ceil(100).max(design.regressors.len()));
        let transition = Transition::Abrupt(Abrupt::new(&split, &prior, threshold, least)?);
        Ok(ThresholdVar {
            inner: Observed {
                split: split.into(),
                transition: transition.into(),
                stationary,
                gaps: None,
                is_refilled: false,
            },
        })
    }
}

impl ThresholdVar {
    /// The marginal likelihood, which is exact unless the regimes must be stationary. With gaps, ask the posterior.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        self.inner.marginal_likelihood(None)
    }
}

impl SmoothTransitionBuilder {
    /// Sets the prior of the speed. By default it is a gamma with mean 4 and sd 3, over the
    /// standard deviation of the variable.
    pub fn speed_prior(self, prior: Prior) -> Self {
        Self { speed: Some(prior), ..self }
    }

    /// Checks the data and the prior. By default the threshold is uniform between the variable's
    /// 15% and 85% quantiles.
    pub fn build(self) -> Result<SmoothTransitionVar> {
        let (threshold, (split, prior)) = (self.settings.threshold, self.settings.split(true)?);
        let threshold = match threshold {
            Some(Threshold::Estimated(prior)) => prior,
            _ => uniform_between(&split, [0.15, 0.85])?,
        };
        let sd = split.variable_values().std(0.0);
        let speed = self.speed.map_or_else(|| Prior::gamma(4.0 / sd, 3.0 / sd), Ok)?;
        require(speed.support().0 >= 0.0, "prior of the speed", "on positive values")?;
        let transition = Transition::Smooth(Smooth::new(&prior, threshold, speed));
        Ok(SmoothTransitionVar {
            inner: Observed {
                split: split.into(),
                transition: transition.into(),
                stationary: false,
                gaps: None,
                is_refilled: false,
            },
        })
    }
}

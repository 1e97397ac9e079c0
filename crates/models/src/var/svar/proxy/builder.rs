use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{InverseGammaVariance, Prior};
use ndarray::{Array2, Axis, concatenate};

use super::{InstrumentLaw, ProxyVar};
use crate::dense::triangle;
use crate::design::{Design, Terms};
use crate::error::{Result, check_names, require};
use crate::paths::complete_rows;
use crate::var::{Frame, Hidden, Instrument, Minnesota, VarPrior};

/// Checks a [`ProxyVar`].
#[derive(Debug)]
#[must_use]
pub struct ProxyVarBuilder {
    data: std::result::Result<Dataset, DataError>,
    instrument: Instrument,
    lags: usize,
    prior: VarPrior,
    signal_to_noise: Option<Prior>,
    noise: Option<InverseGammaVariance>,
}

impl ProxyVar {
    /// A VAR of all the series with a constant, one lag and the default [`Minnesota`] prior. The `instrument` must be one
    /// series for one shock.
    pub fn builder(data: impl IntoDataset, instrument: Instrument) -> ProxyVarBuilder {
        let (data, prior) = (data.into_dataset(), Minnesota::default().into());
        ProxyVarBuilder { data, instrument, lags: 1, prior, signal_to_noise: None, noise: None }
    }
}

impl ProxyVarBuilder {
    /// Sets the number of lags.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets the VAR's prior, which must be flat or conjugate.
    pub fn prior(self, prior: impl Into<VarPrior>) -> Self {
        Self { prior: prior.into(), ..self }
    }

    /// Sets the prior of `s`, the typical size of `beta / sigma`. By default it is half-normal with scale 1, which allows
    /// for an instrument that says nothing. One that keeps away from zero takes its relevance on trust.
    pub fn signal_to_noise(self, prior: Prior) -> Self {
        Self { signal_to_noise: Some(prior), ..self }
    }

    /// Sets the prior of `sigma²`. By default it has the shape 2, and half the instrument's variance as its mean.
    pub fn noise_variance(self, prior: InverseGammaVariance) -> Self {
        Self { noise: Some(prior), ..self }
    }

    /// Checks the data and the prior. The data may have gaps; the instrument then counts only in the periods that have all
    /// their values and lags.
    ///
    /// # Errors
    /// - [`NotIdentified`](crate::ModelError::NotIdentified) if the instrument has under 10 such values, or is constant.
    /// - [`Setting`](crate::ModelError::Setting) if there are several instruments, or the prior is not conjugate or has
    ///   hyperpriors.
    pub fn build(self) -> Result<ProxyVar> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        require(
            self.instrument.series.len() == 1,
            "number of instruments inside the likelihood",
            "at most 1",
        )?;
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let design = Design::checked(guesses, self.lags, Terms::constant())?;
        check_names("variable", &[design.names(), &[ProxyVar::INSTRUMENT.into()]].concat())?;
        let complete = complete_rows(gaps.as_ref().map_or(&design.data, |hidden| &hidden.data), self.lags);
        let sample = self.instrument.sample(&design, |t| complete[t])?;
        let resolved = self.prior.for_gaps(&gaps, self.lags)?.resolved(&design, design.periods())?;
        let prior = resolved.conjugate_law(&Frame::of(&design))?;
        gaps.iter().try_for_each(|hidden| hidden.check_proper(&design, &prior))?;
        let posterior = prior.update(&design.observations()?)?;
        design.check_posterior(&posterior)?;
        let signal_to_noise =
            self.signal_to_noise.map_or_else(|| Prior::normal(0.0, 1.0)?.bounded(0.0, f64::INFINITY), Ok)?;
        require(
            signal_to_noise.support().0 >= 0.0,
            "prior of the signal-to-noise ratio",
            "on positive values",
        )?;
        let noise = self
            .noise
            .map_or_else(|| InverseGammaVariance::from_shape_scale(2.0, 0.5 * sample.values.var(1.0)), Ok)?;
        let ones = Array2::ones((sample.rows.len(), 1));
        let root =
            triangle(&concatenate![Axis(1), design.rows.select(Axis(0), &sample.rows), ones, sample.values]);
        let instrument =
            InstrumentLaw { shock: self.instrument.shocks[0].clone(), sample, root, signal_to_noise, noise };
        Ok(ProxyVar { design: design.into(), instrument: instrument.into(), prior, posterior, gaps })
    }
}

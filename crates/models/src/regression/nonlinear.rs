//! A regression on a function that the user writes.

use std::fmt;
use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{
    Draws, MarginalLikelihood, Metropolis, Mode, Rejection, Sampler, Target, modified_harmonic_mean,
};
use ndarray::{Axis, s};
use rand::distr::Distribution;

use crate::design::check_complete;
use crate::error::{Result, check_names, check_shape, require};
use crate::{Generative, Model, ModelError, Posterior};

type Mean = dyn Fn(&[f64], &[f64]) -> f64 + Send + Sync;

/// `y[t] = f(parameters, x[t]) + N(0, variance)`, sampled by random-walk Metropolis.
///
/// As a [`Target`] it is the log posterior density of the parameters, with `variance` last.
#[derive(Clone)]
pub struct NonlinearRegression {
    /// The response, then the regressors.
    pub(super) data: Dataset,
    names: Vec<String>,
    priors: Vec<Prior>,
    mean: Arc<Mean>,
}

impl fmt::Debug for NonlinearRegression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NonlinearRegression").field("parameters", &self.names).finish_non_exhaustive()
    }
}

/// Checks a [`NonlinearRegression`].
#[derive(Debug)]
#[must_use]
pub struct NonlinearBuilder {
    data: std::result::Result<Dataset, DataError>,
    series: Vec<String>,
    parameters: Vec<(String, Prior)>,
    variance: Option<Prior>,
}

impl NonlinearBuilder {
    /// Sets the series whose values the function gets, in this order.
    pub fn regressors(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.series.splice(1.., names.into_iter().map(Into::into));
        self
    }

    /// Adds the next parameter of the function.
    pub fn parameter(mut self, name: &str, prior: Prior) -> Self {
        self.parameters.push((name.into(), prior));
        self
    }

    /// Sets the prior of the error variance, which has no default.
    pub fn variance(self, prior: Prior) -> Self {
        Self { variance: Some(prior), ..self }
    }

    /// Checks the data, and takes the mean of the response as `mean(parameters, regressors)`.
    /// Parameters at which that is not finite have no density.
    pub fn build(
        self,
        mean: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Result<NonlinearRegression> {
        let data = self.data?.select(&self.series)?;
        check_complete(&data, 0)?;
        Self { data: Ok(data), ..self }.build_with_gaps(mean)
    }

    /// As [`build`](Self::build), but a period that lacks the response or a regressor is left out.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps, and if no period has all its values.
    pub fn build_with_gaps(
        self,
        mean: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Result<NonlinearRegression> {
        let data = self.data?.select(&self.series)?;
        let mut values = data.values().to_owned();
        values.rows_mut().into_iter().filter(|row| row.sum().is_nan()).for_each(|mut row| row[0] = f64::NAN);
        require(
            values.column(0).iter().any(|x| !x.is_nan()),
            "number of periods with all their values",
            "at least 1",
        )?;
        let data = Dataset::new(data.names(), data.periods()[0], values)?;
        let variance = self.variance.filter(|prior| prior.support().0 >= 0.0);
        let variance = variance
            .ok_or_else(|| ModelError::setting("prior of the variance", "set, on positive values"))?;
        let (names, priors): (Vec<_>, _) =
            self.parameters.into_iter().chain([("variance".into(), variance)]).unzip();
        check_names("parameter", &names)?;
        Ok(NonlinearRegression { data, names, priors, mean: Arc::new(mean) })
    }
}

impl NonlinearRegression {
    /// A regression of the series `response`.
    pub fn builder(data: impl IntoDataset, response: &str) -> NonlinearBuilder {
        NonlinearBuilder {
            data: data.into_dataset(),
            series: vec![response.into()],
            parameters: Vec::new(),
            variance: None,
        }
    }

    /// Of the periods that have a response.
    fn residuals(&self, point: &[f64]) -> Vec<f64> {
        let residual = |row: &[f64]| row[0] - (self.mean)(&point[..point.len() - 1], &row[1..]);
        let values = self.data.values();
        values
            .as_standard_layout()
            .rows()
            .into_iter()
            .filter_map(|row| row.to_slice().filter(|row| !row[0].is_nan()).map(residual))
            .collect()
    }
}

impl Target for NonlinearRegression {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn start(&self) -> Vec<f64> {
        self.priors.iter().map(|prior| prior.quantile(0.5)).collect()
    }

    fn workspace(&self) {}

    fn log_density(&self, point: &[f64], (): &mut ()) -> std::result::Result<f64, Rejection> {
        let log_prior: f64 = self.priors.iter().zip(point).map(|(prior, &x)| prior.log_density(x)).sum();
        if point.len() != self.priors.len() || !log_prior.is_finite() {
            return Err(Rejection::OUTSIDE_SUPPORT);
        }
        let (variance, residuals) = (point[point.len() - 1], self.residuals(point));
        let squares: f64 = residuals.iter().map(|error| error * error).sum();
        let log_likelihood =
            -0.5 * (residuals.len() as f64 * (LN_TWO_PI + variance.ln()) + squares / variance);
        Some(log_prior + log_likelihood)
            .filter(|x| x.is_finite())
            .ok_or(Rejection::new("a mean that is not finite"))
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.priors.iter().map(Prior::support).collect()
    }

    fn draw_start(&self, rng: &mut Stream) -> Option<Vec<f64>> {
        self.draw_prior(rng).ok()
    }

    fn annotate(&self, estimate: MarginalLikelihood) -> MarginalLikelihood {
        estimate.fitted_to(self.data.values().slice(s![.., ..1]))
    }
}

impl Generative for NonlinearRegression {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        Ok(self.priors.iter().map(|prior| prior.sample(rng)).collect())
    }

    fn simulate(&self, parameters: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        check_shape("list of parameters", &[parameters.len()], &[self.priors.len()])?;
        let (mut values, sd) = (self.data.values().to_owned(), parameters[parameters.len() - 1].sqrt());
        let (known, mut finite) = (values.axis_iter_mut(Axis(0)).filter(|row| !row[0].is_nan()), true);
        for (mut row, residual) in known.zip(self.residuals(parameters)) {
            row[0] += sd * standard_normal(rng) - residual;
            finite &= row[0].is_finite();
        }
        require(finite, "parameters of a simulation", "such that the mean and variance exist")?;
        Ok(Dataset::new(self.data.names(), self.data.periods()[0], values)?)
    }
}

impl Model for NonlinearRegression {
    type Posterior = NonlinearPosterior;

    fn sample(&self, sampler: &Sampler) -> Result<NonlinearPosterior> {
        let mode = sampler.find_mode(self)?;
        let mut draws = sampler.run_stored(&Metropolis::random_walk(self, &mode)?)?.into_draws();
        mode.warnings_for(&draws).into_iter().for_each(|warning| draws.warn(warning));
        Ok(NonlinearPosterior { model: self.clone(), mode, draws })
    }
}

/// The posterior of a [`NonlinearRegression`].
#[derive(Clone, Debug)]
pub struct NonlinearPosterior {
    pub(super) model: NonlinearRegression,
    mode: Mode,
    pub(super) draws: Draws,
}

impl Posterior for NonlinearPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.model.names.iter().position(|known| known == name).map(|i| self.model.priors[i])
    }
}

impl NonlinearPosterior {
    /// The posterior mode.
    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// The marginal likelihood, by the [modified harmonic mean](modified_harmonic_mean).
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        Ok(modified_harmonic_mean(&self.model, &self.draws)?)
    }
}

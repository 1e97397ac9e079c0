use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, ArrayView1, ArrayView2, s};

use super::no_estimate;
use crate::McmcError;
use crate::error::Result;

/// An estimate of the log of the integral of a target: for a posterior, of the data's density.
///
/// One that comes from a model knows which observations it explains. Equality ignores them.
#[derive(Clone)]
pub struct MarginalLikelihood {
    method: &'static str,
    log_value: f64,
    standard_error: Option<f64>,
    observed: Option<Arc<Array2<f64>>>,
    /// The part of the prior that does not integrate to one.
    improper: Option<&'static str>,
    warning: Option<String>,
}

impl MarginalLikelihood {
    /// An estimate by the named method, with a standard error if it was simulated.
    pub fn new(method: &'static str, log_value: f64, standard_error: Option<f64>) -> Self {
        Self { method, log_value, standard_error, observed: None, improper: None, warning: None }
    }

    /// Records the observations that it explains: a row for each period after any presample.
    #[must_use]
    pub fn fitted_to(self, observed: ArrayView2<'_, f64>) -> Self {
        Self { observed: Some(Arc::new(observed.to_owned())), ..self }
    }

    /// Records that the prior of `what` is improper, which makes the level arbitrary.
    #[must_use]
    pub fn with_improper_prior(self, what: &'static str) -> Self {
        Self { improper: Some(what), ..self }
    }

    /// Adds a reason to distrust it and its standard error.
    #[must_use]
    pub fn with_warning(self, warning: impl Into<String>) -> Self {
        let all = Vec::from_iter(self.warning.into_iter().chain([warning.into()]));
        Self { warning: Some(all.join("; ")), ..self }
    }

    /// Divides by another estimate, such as that of the mass of a truncated prior. Their
    /// simulation errors must be independent.
    #[must_use]
    pub fn divided_by(self, divisor: &Self) -> Self {
        let errors = self.standard_error.into_iter().chain(divisor.standard_error);
        Self {
            log_value: self.log_value - divisor.log_value,
            standard_error: errors.reduce(f64::hypot),
            warning: self.warning.or_else(|| divisor.warning.clone()),
            ..self
        }
    }

    /// The predictive likelihood of the later observations, from the marginal likelihood of the
    /// same model and prior on the first ones. An improper prior's constant cancels.
    pub fn after(&self, training: &Self) -> Result<Self> {
        let mut later = Self { improper: None, ..self.clone().divided_by(training) };
        if let (Some(whole), Some(first)) = (&self.observed, &training.observed) {
            let rows = first.nrows();
            if rows >= whole.nrows() || !is_same_sample(whole.slice(s![..rows, ..]), first.view()) {
                return Err(no_estimate(
                    "predictive",
                    "the training sample is not a first part of the whole",
                ));
            }
            later = later.fitted_to(whole.slice(s![rows.., ..]));
        }
        Ok(later)
    }

    /// The log of the Bayes factor in favour of this model.
    ///
    /// It is an error if either prior is improper, or if the models explain different
    /// observations. The order of the series does not matter, and a series may stand for its
    /// first difference.
    pub fn log_bayes_factor(&self, other: &Self) -> Result<f64> {
        if let Some(what) = self.improper.or(other.improper) {
            return Err(McmcError::ImproperPrior { what });
        }
        match (&self.observed, &other.observed) {
            (Some(a), Some(b)) if !is_same_sample(a.view(), b.view()) => {
                Err(McmcError::DifferentObservations { first: a.dim(), second: b.dim() })
            }
            _ => Ok(self.log_value - other.log_value),
        }
    }

    /// The same observations and prior, with another estimate.
    pub(crate) fn revalued(&self, log_value: f64) -> Self {
        Self { log_value, ..self.clone() }
    }

    /// The name of the method.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// The log marginal likelihood.
    pub fn log_value(&self) -> f64 {
        self.log_value
    }

    /// The simulation error of the log value. An approximation like Laplace's has none, though
    /// it is not exact.
    pub fn standard_error(&self) -> Option<f64> {
        self.standard_error
    }

    /// The number of periods that it explains, if it [knows](Self::fitted_to) them.
    pub fn periods(&self) -> Option<usize> {
        self.observed.as_ref().map(|observed| observed.nrows())
    }

    /// A reason to distrust it, such as weights that have collapsed. It prints with the estimate.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}

fn is_same_sample(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> bool {
    let mut unmatched: Vec<_> = b.columns().into_iter().collect();
    a.dim() == b.dim()
        && a.columns().into_iter().all(|x| {
            let is_match = |y: &ArrayView1<'_, f64>| {
                is_same_series(x, *y) || is_difference(x, *y) || is_difference(*y, x)
            };
            unmatched.iter().position(is_match).map(|i| unmatched.swap_remove(i)).is_some()
        })
}

/// Differencing has a unit Jacobian, so it leaves the density as it is.
fn is_difference(change: ArrayView1<'_, f64>, level: ArrayView1<'_, f64>) -> bool {
    level.len() > 2
        && is_same_series(change.slice(s![1..]), (&level.slice(s![1..]) - &level.slice(s![..-1])).view())
}

/// To within the rounding of a data file.
fn is_same_series(x: ArrayView1<'_, f64>, y: ArrayView1<'_, f64>) -> bool {
    let tolerance = 1e-6 * x.fold(0.0, |top: f64, x| top.max(x.abs()));
    x.iter().zip(y).all(|(x, y)| (x - y).abs() <= tolerance || (x.is_nan() && y.is_nan()))
}

impl PartialEq for MarginalLikelihood {
    fn eq(&self, other: &Self) -> bool {
        (self.method, self.log_value, self.standard_error)
            == (other.method, other.log_value, other.standard_error)
    }
}

impl fmt::Debug for MarginalLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("MarginalLikelihood");
        fields.field("method", &self.method).field("log_value", &self.log_value);
        fields.field("standard_error", &self.standard_error).finish_non_exhaustive()
    }
}

impl fmt::Display for MarginalLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3} ({}", self.log_value, self.method)?;
        self.standard_error.map_or(Ok(()), |error| write!(f, ", standard error {error:.3}"))?;
        self.improper.map_or(Ok(()), |what| write!(f, ", with an improper prior on {what}"))?;
        self.warning.iter().try_for_each(|warning| write!(f, "; {warning}"))?;
        write!(f, ")")
    }
}

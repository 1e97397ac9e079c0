//! A regression whose response has gaps.

use macrobayes_distributions::Stream;
use ndarray::{Array1, Array2, Axis};

use super::Regression;
use super::linear::{ResolvedPrior, filter};
use crate::blocks::{NormalRegression, draw_student_weights};
use crate::error::Result;
use crate::var::{Completable, Gaps, LinearShocks};

impl Completable for Regression {
    const RECORDS_GAPS: bool = true;

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn presample(&self) -> usize {
        self.design.lags + self.order
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        let design = self.design.with_values(values)?;
        let (observations, mut law) = (design.observations()?, self.law.clone());
        match &mut law {
            ResolvedPrior::Conjugate { prior, posterior } => *posterior = prior.update(&observations)?,
            ResolvedPrior::Independent { mean, covariance, conditional, .. } => {
                *conditional = NormalRegression::new(mean, covariance, &observations)?;
            }
        }
        let averaging = self.averaging.as_ref().map(|averaging| averaging.with_data(&observations));
        Ok(Self { design, observations, law, averaging, gaps, ..*self })
    }

    fn shocks(&self, parameters: &[f64], rng: &mut Stream) -> Result<LinearShocks> {
        let (lags, error_lags) = (self.presample(), self.error_lags(parameters));
        let errors = filter(&self.design.residuals(&self.coefficients(parameters)), error_lags);
        let sd = parameters[self.regressors().len()].sqrt();
        // The product of the two lag polynomials.
        let polynomial =
            |lags: &[f64]| Vec::from_iter([1.0].into_iter().chain(lags.iter().map(|weight| -weight)));
        let mut whitening = Array2::zeros((1, lags + 1));
        for (i, own) in polynomial(&parameters[..self.design.lags]).into_iter().enumerate() {
            for (j, of_errors) in polynomial(error_lags).into_iter().enumerate() {
                whitening[[0, lags - i - j]] += own * of_errors / sd;
            }
        }
        let weights = match self.degrees_of_freedom(parameters) {
            Some(nu) => draw_student_weights(&(&errors.index_axis(Axis(1), 0) / sd), nu, rng)?,
            None => Array1::ones(errors.nrows()),
        };
        let of_period = weights.iter().map(|weight| (0, weight.sqrt())).collect();
        Ok(LinearShocks { lags, errors, whitenings: vec![whitening], of_period })
    }
}

use std::ops::Deref;

use ndarray::{Array2, ArrayView2, Axis};

use super::{ReducedForm, VarPosterior};
use crate::blocks::ConjugateRegression;
use crate::design::Design;
use crate::error::Result;

/// The least-squares estimate of a VAR. It dereferences to a [`VarPosterior`] with that one point.
#[derive(Clone, Debug)]
pub struct LeastSquares {
    form: ReducedForm,
    standard_errors: Array2<f64>,
    log_likelihood: f64,
    var: VarPosterior,
}

impl LeastSquares {
    pub(super) fn new(design: Design) -> Result<Self> {
        let ((k, n), data) = (design.shape(), design.observations()?);
        let fit = ConjugateRegression::flat(k, n).update(&data)?;
        design.check_posterior(&fit)?;
        let form = ReducedForm::of(design.lags, (fit.mean()?, fit.scale() / fit.degrees_of_freedom()));
        Ok(Self {
            standard_errors: (&fit.row_covariance()?.diag().insert_axis(Axis(1)) * &form.covariance.diag())
                .sqrt(),
            log_likelihood: data.log_likelihood(&form.coefficients, &(fit.scale() / data.count))?,
            var: VarPosterior::at(design.into(), form.clone()),
            form,
        })
    }

    /// The estimate. Its covariance divides by the periods less the regressors of one equation.
    pub fn estimate(&self) -> &ReducedForm {
        &self.form
    }

    /// The standard errors of the coefficients.
    pub fn standard_errors(&self) -> ArrayView2<'_, f64> {
        self.standard_errors.view()
    }

    /// The maximum of the log-likelihood.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }
}

impl Deref for LeastSquares {
    type Target = VarPosterior;

    fn deref(&self) -> &VarPosterior {
        &self.var
    }
}

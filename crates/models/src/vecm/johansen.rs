use std::ops::Deref;

use macrobayes_linalg::Svd;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};

use super::form::{Parameters, Shape};
use crate::blocks::{ConjugateRegression, Observations};
use crate::dense::{gram, solve_lower, solve_upper, triangle};
use crate::error::Result;
use crate::var::{ReducedForm, VarPosterior};

/// Johansen's (1991) maximum-likelihood estimate. It dereferences to a [`VarPosterior`] with that
/// one point.
#[derive(Clone, Debug)]
pub struct Johansen {
    eigenvalues: Array1<f64>,
    parameters: Parameters,
    levels: ReducedForm,
    log_likelihood: f64,
    var: VarPosterior,
}

impl Johansen {
    pub(super) fn new(shape: &Shape, data: &Observations) -> Result<Self> {
        let ((k, m, n), design, root) = (shape.sizes(), &shape.design, &data.root);
        design.check_posterior(&ConjugateRegression::flat(k + m, n).update(&design.observations()?)?)?;
        // The canonical correlations of the levels and the differences, given the short-run regressors.
        let differences = triangle(&root.slice(s![k.., k + m..]));
        let svd = Svd::new(&solve_lower(&differences.t(), &root.slice(s![k..k + m, k + m..]).t()).t())?;
        let directions = svd.u().slice_move(s![.., ..shape.rank]);
        let beta = solve_upper(&root.slice(s![k..k + m, k..k + m]), &directions);
        let adjustment = directions.t().dot(&root.slice(s![k..k + m, k + m..]));
        let rest = &root.slice(s![.., k + m..]) - root.slice(s![.., k..k + m]).dot(&beta).dot(&adjustment);
        let short_run = solve_upper(&root.slice(s![..k, ..k]), &rest.slice(s![..k, ..]));
        let covariance = gram(&rest.slice(s![k.., ..])) / data.count;
        let all: Array2<f64> = concatenate![Axis(0), short_run, beta.dot(&adjustment)];
        let log_likelihood = data.log_likelihood(&all, &covariance)?;
        let parameters = Parameters { beta, adjustment, short_run, covariance }.normalised()?;
        let levels = shape.levels(&parameters);
        let mut var = VarPosterior::at(design.clone(), levels.clone());
        var.integrated = shape.rank < n;
        Ok(Self { eigenvalues: svd.values().pow2(), parameters, levels, log_likelihood, var })
    }

    /// The squared canonical correlations, largest first.
    pub fn eigenvalues(&self) -> ArrayView1<'_, f64> {
        self.eigenvalues.view()
    }

    /// The trace statistics for a rank of at most 0, 1, and so on.
    pub fn trace_statistics(&self) -> Array1<f64> {
        let terms = self.eigenvalues.mapv(|value| -(self.design.periods() as f64) * (-value).ln_1p());
        (0..terms.len()).map(|rank| terms.slice(s![rank..]).sum()).collect()
    }

    /// `beta`, with the identity on top and any restricted constant as its last row.
    pub fn cointegration(&self) -> ArrayView2<'_, f64> {
        self.parameters.beta.view()
    }

    /// `alpha`, by variable and relation.
    pub fn adjustment(&self) -> ArrayView2<'_, f64> {
        self.parameters.adjustment.t()
    }

    /// The VAR in levels. Its covariance divides by the number of periods.
    pub fn estimate(&self) -> &ReducedForm {
        &self.levels
    }

    /// The maximum of the log-likelihood.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }
}

impl Deref for Johansen {
    type Target = VarPosterior;

    fn deref(&self) -> &VarPosterior {
        &self.var
    }
}

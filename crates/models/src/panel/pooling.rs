//! The prior and the conditional draws that both restricted models share.
//!
//! With the deviations from the restrictions integrated out, either model is a set of rows whose
//! errors have covariance `(1 + looseness² size) Sigma`.

use std::sync::Arc;

use macrobayes_distributions::{Prior, Stream};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Quantity, slice_step};
use ndarray::{Array1, Array2, Array3, ArrayRef1, ArrayRef2, Axis, s};
use rand::distr::Distribution;

use super::restrictions::Terms;
use crate::blocks::{Normals, draw_covariance};
use crate::chain::covariance_quantity;
use crate::dense::{gram, lower_root, normal_from_precision, pack_symmetric, solve_lower, unpack_symmetric};
use crate::design::Design;
use crate::error::Result;
use crate::var::Hidden;

#[derive(Clone, Copy, Debug)]
pub(super) enum Looseness {
    Fixed(f64),
    Estimated(Prior),
}

#[derive(Debug)]
pub(super) struct Pooling {
    pub(super) hidden: Arc<Hidden>,
    /// Of the guesses.
    pub(super) design: Arc<Design>,
    pub(super) terms: Terms,
    pub(super) prior: Normals,
    pub(super) scales: Array1<f64>,
    pub(super) looseness: Looseness,
}

/// What sets the size of the errors.
#[derive(Debug)]
pub(super) struct Spread {
    pub(super) covariance: Array2<f64>,
    pub(super) looseness: f64,
}

impl Spread {
    /// Each row's factor on the covariance.
    pub(super) fn inflation(&self, sizes: &ArrayRef1<f64>) -> Array1<f64> {
        sizes.mapv(|size| 1.0 + self.looseness * self.looseness * size)
    }
}

fn deflated(rows: &ArrayRef2<f64>, inflation: Array1<f64>) -> Array2<f64> {
    &rows.view() * &inflation.mapv(|x| x.sqrt().recip()).insert_axis(Axis(1))
}

impl Pooling {
    /// The scale of each lagged regressor.
    pub(super) fn lag_scales(&self) -> Array1<f64> {
        self.scales.iter().copied().cycle().take(self.design.lagged()).collect()
    }

    pub(super) fn spread_quantities(&self) -> Vec<Quantity> {
        let looseness =
            matches!(self.looseness, Looseness::Estimated(_)).then(|| Quantity::scalar("looseness"));
        [covariance_quantity(self.design.names())].into_iter().chain(looseness).collect()
    }

    pub(super) fn pack(&self, spread: &Spread) -> Vec<f64> {
        let looseness = matches!(self.looseness, Looseness::Estimated(_)).then_some(spread.looseness);
        pack_symmetric(&spread.covariance).chain(looseness).collect()
    }

    pub(super) fn unpack(&self, values: &[f64]) -> Spread {
        let n = self.scales.len();
        let looseness =
            if let Looseness::Fixed(value) = self.looseness { value } else { values[n * (n + 1) / 2] };
        Spread { covariance: unpack_symmetric(n, values), looseness }
    }

    /// The inverse Wishart prior, whose mean is the squared scales.
    pub(super) fn covariance_prior(&self) -> (Array2<f64>, f64) {
        (Array2::from_diag(&self.scales.pow2()), self.scales.len() as f64 + 2.0)
    }

    pub(super) fn draw_prior_spread(&self, rng: &mut Stream) -> Result<Spread> {
        let (scale, degrees) = self.covariance_prior();
        let looseness = match self.looseness {
            Looseness::Fixed(value) => value,
            Looseness::Estimated(prior) => prior.sample(rng),
        };
        Ok(Spread { covariance: draw_covariance(&scale, degrees, rng)?, looseness })
    }

    /// The same, with the covariance at its prior mean.
    pub(super) fn first_spread(&self, rng: &mut Stream) -> Result<Spread> {
        Ok(Spread { covariance: self.covariance_prior().0, ..self.draw_prior_spread(rng)? })
    }

    /// Draws the looseness with the covariance integrated out, since the two trade off closely, and
    /// then the covariance.
    pub(super) fn draw_spread(
        &self,
        residuals: &ArrayRef2<f64>,
        sizes: &ArrayRef1<f64>,
        spread: &mut Spread,
        rng: &mut Stream,
    ) -> Result<()> {
        let (scale, degrees) = self.covariance_prior();
        let (degrees, n) = (degrees + self.design.periods() as f64, self.scales.len() as f64);
        if let Looseness::Estimated(prior) = self.looseness {
            let start = spread.looseness.ln();
            let log_density = |log: f64| {
                spread.looseness = log.exp();
                let inflation = spread.inflation(sizes);
                let known = prior.log_density(log.exp()) + log - 0.5 * n * inflation.ln().sum();
                let root = lower_root(&(gram(&deflated(residuals, inflation)) + &scale));
                root.map_or(f64::NEG_INFINITY, |root| known - degrees * root.diag().ln().sum())
            };
            spread.looseness = slice_step(start, 1.0, log_density, rng).exp();
        }
        spread.covariance =
            draw_covariance(&(gram(&deflated(residuals, spread.inflation(sizes))) + scale), degrees, rng)?;
        Ok(())
    }

    /// Draws constant parameters, given rows of `[X Y]`.
    pub(super) fn draw_parameters(
        &self,
        rows: &ArrayRef2<f64>,
        sizes: &ArrayRef1<f64>,
        spread: &Spread,
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        let (precision, shift) = self.parameters_given(rows, sizes, spread)?;
        Ok(normal_from_precision(&precision, shift, Some(rng)))
    }

    /// Their precision, and that times their mean.
    pub(super) fn parameters_given(
        &self,
        rows: &ArrayRef2<f64>,
        sizes: &ArrayRef1<f64>,
        spread: &Spread,
    ) -> Result<(Cholesky, Vec<f64>)> {
        let (rows, root) = (deflated(rows, spread.inflation(sizes)), lower_root(&spread.covariance)?);
        let (indices, equations) = (self.terms.indices(&rows), solve_lower(&root, &self.terms.equations));
        let responses = solve_lower(&root, &rows.slice(s![.., self.design.regressors.len()..]).t());
        let (squares, scores) =
            (gram(&indices) * gram(&equations), (responses.dot(&indices) * equations).sum_axis(Axis(0)));
        let mut precision =
            Array2::from_diag(&Array1::from_iter(self.prior.0.iter().map(|(_, sd)| sd.powi(-2))));
        let (mut shift, owners) = (vec![0.0; self.prior.0.len()], &self.terms.owners);
        squares.indexed_iter().for_each(|((a, b), x)| precision[[owners[a], owners[b]]] += x);
        owners.iter().zip(scores).for_each(|(&owner, score)| shift[owner] += score);
        Ok((Cholesky::new(&(0.5 * (&precision + &precision.t())))?, shift))
    }

    /// For drifting parameters: their loadings, the errors' variances and the responses, in equations that are
    /// turned so that their errors are uncorrelated.
    pub(super) fn whitened(
        &self,
        rows: &ArrayRef2<f64>,
        sizes: &ArrayRef1<f64>,
        spread: &Spread,
    ) -> Result<(Array3<f64>, Array2<f64>, Array2<f64>)> {
        let (terms, (k, n), root) = (&self.terms, self.design.shape(), lower_root(&spread.covariance)?);
        let (indices, equations) = (terms.indices(rows), solve_lower(&root, &terms.equations));
        let mut loadings = Array3::zeros((rows.nrows(), n, terms.names.len()));
        for ((t, m), index) in indices.indexed_iter() {
            (0..n).for_each(|i| loadings[[t, i, terms.owners[m]]] += index * equations[[i, m]]);
        }
        let responses =
            solve_lower(&root, &rows.slice(s![.., k..]).t()).t().as_standard_layout().into_owned();
        let inflation = spread.inflation(sizes);
        Ok((loadings, Array2::from_shape_fn(responses.dim(), |(t, _)| inflation[t]), responses))
    }
}

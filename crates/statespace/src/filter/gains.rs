//! What a period's covariance update hands to the mean update.

use std::f64::consts::TAU;

use macrobayes_linalg::kernels::{Line, Matrix, Rows, Sweep};

use super::LogProduct;

/// Observation `i`, with forecast error `v`, moves the mean by `weights[i] * v * directions[i]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gains {
    /// `P z`, or `P_inf z / F_inf` for a diffuse observation.
    pub(crate) directions: Matrix,
    /// `1 / F`, or 1 for a diffuse observation.
    pub(crate) weights: Vec<f64>,
    /// The observations that met a diffuse direction, with their `F_inf`.
    pub(crate) diffuse: Vec<(usize, f64)>,
    /// For each of those, the gain's next term `K1` (Durbin and Koopman 2012, section 5.2).
    pub(crate) corrections: Matrix,
    /// Of `2 pi` times the covariance of the forecast errors.
    pub(crate) determinant: LogProduct,
}

impl Gains {
    #[inline]
    pub(super) fn clear(&mut self, states: usize) {
        self.directions.reset(0, states);
        self.corrections.reset(0, states);
        self.weights.clear();
        self.diffuse.clear();
        self.determinant = LogProduct::default();
    }

    #[inline]
    pub(super) fn extend(&mut self, directions: Rows<'_>, variances: impl Iterator<Item = f64>) {
        self.directions.extend(directions);
        for variance in variances {
            self.weights.push(variance.recip());
            self.determinant.multiply(TAU * variance);
        }
    }

    pub(super) fn push_diffuse(&mut self, gain: &[Line], correction: &[Line], variance: f64) {
        self.diffuse.push((self.weights.len(), variance));
        self.directions.push(gain);
        self.corrections.push(correction);
        self.weights.push(1.0);
        self.determinant.multiply(TAU * variance);
    }

    /// The update of the mean by observations with these loadings.
    #[inline]
    pub(super) fn sweep<'a>(&'a self, loadings: &'a Matrix) -> Sweep<'a> {
        Sweep::new(loadings.rows(), self.directions.rows(), &self.weights)
    }

    /// The log density of several periods' forecast errors, outside the diffuse phase.
    pub(super) fn log_density_of_run<'a>(&self, errors: impl ExactSizeIterator<Item = &'a [f64]>) -> f64 {
        let constant = -0.5 * errors.len() as f64 * self.determinant.value();
        constant
            - 0.5
                * errors
                    .map(|row| row.iter().zip(&self.weights).map(|(v, weight)| v * v * weight).sum::<f64>())
                    .sum::<f64>()
    }

    /// The log density of the period's forecast errors.
    pub(super) fn log_density(&self, errors: &[f64]) -> f64 {
        -0.5 * (self.determinant.value() + self.squares(errors))
    }

    /// The sum of their standardised squares.
    #[inline]
    pub(super) fn squares(&self, errors: &[f64]) -> f64 {
        let terms = errors.iter().zip(&self.weights).map(|(v, weight)| v * v * weight);
        if self.diffuse.is_empty() {
            return terms.sum();
        }
        terms
            .enumerate()
            .filter(|(i, _)| self.diffuse.iter().all(|(row, _)| row != i))
            .map(|(_, term)| term)
            .sum()
    }
}

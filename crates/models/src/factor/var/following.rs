//! A VAR whose parameters follow when a factor is rescaled, is rotated, or gains a multiple of another.
//!
//! The shocks then stay as they are, and only the prior resists.

use macrobayes_linalg::Cholesky;

use super::FactorVar;
use crate::dense::{inner, unpack_symmetric};
use crate::error::Result;
use crate::factor::Normalisation;
use crate::factor::equation::Regressors;

/// The addition of a multiple of the factor `along` to a `factor`, which may be the same one.
#[derive(Clone, Copy)]
pub(in crate::factor) struct Addition {
    pub(in crate::factor) factor: usize,
    pub(in crate::factor) along: usize,
}

impl Addition {
    /// The multiple whose subtraction undoes it.
    fn undoing(self, multiple: f64) -> f64 {
        if self.factor == self.along { multiple / (1.0 + multiple) } else { multiple }
    }

    /// Turns each lag's `A` into `M A M⁻¹`, where `M` makes the addition.
    fn turn_lags(self, multiple: f64, size: usize, coefficients: &mut [f64]) {
        let (Self { factor, along }, undoing) = (self, self.undoing(multiple));
        for lag in coefficients.chunks_exact_mut(size * size) {
            lag.chunks_exact_mut(size).for_each(|row| row[factor] += multiple * row[along]);
            (0..size).for_each(|i| lag[along * size + i] -= undoing * lag[factor * size + i]);
        }
    }
}

impl FactorVar {
    /// Turns each lag's `A` into `M A M'`, where `M` rotates a pair of factors by the angle with this sine and cosine.
    fn rotate_lags(&self, (first, second): (usize, usize), (sin, cos): (f64, f64), coefficients: &mut [f64]) {
        let size = self.size;
        for lag in coefficients.chunks_exact_mut(size * size) {
            let columns = (0..size).map(|i| (i * size + first, i * size + second));
            for (a, b) in columns.chain((0..size).map(|i| (first * size + i, second * size + i))) {
                (lag[a], lag[b]) = (cos * lag[a] + sin * lag[b], cos * lag[b] - sin * lag[a]);
            }
        }
    }

    /// Changes the parameters as a pair of factors with unit shocks is rotated.
    pub(in crate::factor) fn follow_rotation(
        &self,
        pair: (usize, usize),
        angle: (f64, f64),
        state: &mut [f64],
    ) {
        self.rotate_lags(pair, angle, &mut state[self.coefficients.clone()]);
    }

    /// The log prior density after that, up to a constant.
    pub(in crate::factor) fn log_prior_rotated(
        &self,
        pair: (usize, usize),
        angle: (f64, f64),
        state: &[f64],
    ) -> f64 {
        let mut coefficients = state[self.coefficients.clone()].to_vec();
        self.rotate_lags(pair, angle, &mut coefficients);
        self.log_prior_of(&coefficients)
    }

    fn log_prior_of(&self, coefficients: &[f64]) -> f64 {
        -0.5 * coefficients
            .iter()
            .zip(&self.prior.0)
            .map(|(x, (mean, sd))| ((x - mean) / sd).powi(2))
            .sum::<f64>()
    }

    /// Whether the normalisation lets the covariance follow.
    pub(in crate::factor) fn can_follow(&self, Addition { factor, along }: Addition) -> bool {
        match self.normalisation {
            Normalisation::UnitShocks => false,
            Normalisation::UnitLoadings => along == factor,
            Normalisation::NamedFactors => along < self.size,
        }
    }

    /// As a function of the multiple, the log density of the factors and of the parameters that follow, with the
    /// Jacobian of those parameters.
    pub(in crate::factor) fn log_density_following(
        &self,
        addition: Addition,
        factors: &Regressors,
        state: &[f64],
    ) -> Result<impl FnMut(f64) -> f64 + use<'_>> {
        let Addition { factor, along } = addition;
        let precision =
            Cholesky::new(&unpack_symmetric(self.size, &state[self.covariance.clone()]))?.inverse();
        // First values that are standard normal do not follow.
        let fixed = if self.exact { 0 } else { self.lags };
        let (own, added) = (&factors[factor][..fixed], &factors[along][..fixed]);
        let (slope, curvature) = (-inner(added, own), inner(added, added));
        let degrees = match self.normalisation {
            Normalisation::NamedFactors => self.wishart_degrees(),
            _ => 2.0 * self.variance.shape(),
        };
        let power = if factor == along { degrees + (factors[factor].len() - fixed) as f64 } else { 0.0 };
        let (coefficients, mut turned) = (state[self.coefficients.clone()].to_vec(), Vec::new());
        Ok(move |multiple: f64| {
            turned.clone_from(&coefficients);
            addition.turn_lags(multiple, self.size, &mut turned);
            let undoing = addition.undoing(multiple);
            let trace = undoing * (undoing * precision[[factor, factor]] - 2.0 * precision[[factor, along]]);
            let of_scale = if factor == along { power * multiple.ln_1p() } else { 0.0 };
            multiple * (slope - 0.5 * curvature * multiple) + self.log_prior_of(&turned)
                - self.variance.scale() * trace
                - of_scale
        })
    }

    /// Changes the parameters as the factors change.
    pub(in crate::factor) fn follow(&self, addition: Addition, multiple: f64, state: &mut [f64]) {
        addition.turn_lags(multiple, self.size, &mut state[self.coefficients.clone()]);
        let (Addition { factor, along }, covariance) = (addition, &mut state[self.covariance.clone()]);
        let place = |i: usize, j: usize| i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
        covariance[place(factor, factor)] +=
            multiple * (2.0 * covariance[place(factor, along)] + multiple * covariance[place(along, along)]);
        for i in (0..self.size).filter(|&i| i != factor) {
            covariance[place(factor, i)] += multiple * covariance[place(along, i)];
        }
    }
}

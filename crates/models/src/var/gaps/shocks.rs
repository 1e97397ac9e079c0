//! The law of hidden values under equations that differ from period to period.

use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::{BandedCholesky, BandedMatrix};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, s};

use crate::dense::{inner, normal_from_banded};
use crate::design::Design;
use crate::error::Result;
use crate::var::{Hidden, ReducedForm};

/// A model's standard normal shocks as a linear function of its data, given any regimes or scales.
pub(crate) struct LinearShocks {
    /// The periods that an equation reaches back over. As many first ones have no equation.
    pub(crate) lags: usize,
    /// Of each later period, in the units of the data.
    pub(crate) errors: Array2<f64>,
    /// Each maps the lags, oldest first, and the current values to the shocks.
    pub(crate) whitenings: Vec<Array2<f64>>,
    /// The whitening of each period, and a factor on its shocks.
    pub(crate) of_period: Vec<(usize, f64)>,
}

impl LinearShocks {
    pub(crate) fn of_form(design: &Design, form: &ReducedForm) -> Result<Self> {
        let scales = form.scales(design.lags, design.periods());
        Ok(Self {
            lags: design.lags,
            errors: design.residuals(&form.coefficients),
            whitenings: vec![form.whitening()?],
            of_period: scales.iter().map(|scale| (0, scale.recip())).collect(),
        })
    }

    /// For VARs that each have coefficients and the inverse of their shocks' impact, and hold in the periods of a
    /// `path`. The data begin `presample` periods before the first of those.
    pub(crate) fn of_regimes(
        design: &Design,
        presample: usize,
        vars: &[(Array2<f64>, &Array2<f64>)],
        path: &[usize],
    ) -> Self {
        let (n, mut errors) = (design.variables(), design.y().to_owned());
        for ((mut error, x), &regime) in errors.rows_mut().into_iter().zip(design.x().rows()).zip(path) {
            error -= &x.dot(&vars[regime].0);
        }
        let whitening = |(coefficients, inverse): &(Array2<f64>, &Array2<f64>)| {
            let weight = |(i, c): (usize, usize)| match presample - c / n {
                0 => f64::from(i == c % n),
                lag if lag <= design.lags => -coefficients[[(lag - 1) * n + c % n, i]],
                _ => 0.0,
            };
            inverse.dot(&Array2::from_shape_fn((n, (presample + 1) * n), weight))
        };
        let of_period = path.iter().map(|&regime| (regime, 1.0)).collect();
        Self { lags: presample, errors, whitenings: vars.iter().map(whitening).collect(), of_period }
    }
}

/// The normal law of the steps from some values along the directions of a [`Hidden`].
pub(crate) struct StepLaw {
    pub(in crate::var) precision: BandedMatrix,
    /// Of the log density where the steps are zero.
    pub(in crate::var) slopes: Vec<f64>,
}

impl StepLaw {
    /// Adds the shocks whose `weights` are on these `rows` of the data, and which are `now` where the steps are zero.
    fn add(&mut self, hidden: &Hidden, rows: Range<usize>, weights: &ArrayRef2<f64>, now: &ArrayRef1<f64>) {
        let (n, first) = (weights.nrows(), hidden.directions.partition_point(|one| one.row + 1 < rows.start));
        let effects = Vec::from_iter(
            hidden.directions[first..].iter().take_while(|one| one.row < rows.end).map(|one| {
                let mut effect = Array1::zeros(n);
                for (t, sign) in one.cells().filter(|(t, _)| rows.contains(t)) {
                    effect.scaled_add(sign, &weights.column((t - rows.start) * n + one.series));
                }
                effect
            }),
        );
        for (a, effect) in effects.iter().enumerate() {
            self.slopes[first + a] -= now.dot(effect);
            let entries = self.precision.column_mut(first + a).iter_mut().zip(&effects[a..]);
            entries.for_each(|(entry, other)| *entry += effect.dot(other));
        }
    }

    pub(crate) fn draw(mut self, rng: &mut Stream) -> Result<Vec<f64>> {
        normal_from_banded(&self.precision, &mut BandedCholesky::default(), &mut self.slopes, rng)?;
        Ok(self.slopes)
    }

    pub(super) fn mean(mut self) -> Result<Vec<f64>> {
        let cholesky = BandedCholesky::new(&self.precision)?;
        cholesky.solve_lower(&mut self.slopes);
        cholesky.solve_upper(&mut self.slopes);
        Ok(self.slopes)
    }

    pub(super) fn log_density(mut self, steps: &[f64]) -> Result<f64> {
        let (cholesky, mut total) = (BandedCholesky::new(&self.precision)?, inner(&self.slopes, steps));
        for (a, step) in steps.iter().enumerate() {
            let column = self.precision.column_mut(a);
            let row: f64 = column.iter().zip(&steps[a..]).map(|(entry, other)| entry * other).sum();
            total -= step * (row - 0.5 * column[0] * step);
        }
        cholesky.solve_lower(&mut self.slopes);
        let squares: f64 = self.slopes.iter().map(|z| z * z + LN_TWO_PI).sum();
        Ok(total + 0.5 * (cholesky.log_determinant() - squares))
    }
}

impl Hidden {
    /// The law of the steps from the `values` that have these `shocks`.
    pub(crate) fn law_of_steps(&self, values: &ArrayRef2<f64>, shocks: &LinearShocks) -> StepLaw {
        let (lags, n) = (shocks.lags, values.ncols());
        let mut law = StepLaw { precision: self.empty_precision(lags), slopes: vec![0.0; self.count()] };
        let (means, sds): (Vec<f64>, Vec<f64>) = self.first_values.iter().copied().unzip();
        let (means, weights) = (Array1::from(means), Array1::from(sds).recip());
        for t in 0..lags {
            law.add(self, t..t + 1, &Array2::from_diag(&weights), &((&values.row(t) - &means) * &weights));
        }
        for (t, &(which, factor)) in shocks.of_period.iter().enumerate() {
            let next = self.directions.partition_point(|one| one.row + 1 < t);
            if self.directions.get(next).is_some_and(|one| one.row <= t + lags) {
                let weights = &shocks.whitenings[which] * factor;
                let now = weights.slice(s![.., lags * n..]).dot(&shocks.errors.row(t));
                law.add(self, t..t + lags + 1, &weights, &now);
            }
        }
        law
    }
}

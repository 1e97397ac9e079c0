//! Factors, or idiosyncratic terms, that follow a VAR together.

mod evidence;
mod following;

use std::ops::Range;

pub(super) use following::Addition;
use macrobayes_distributions::{InverseGammaVariance, Stream};
use macrobayes_linalg::{Cholesky, Lyapunov, companion_matrix};
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, Axis, s};

use super::equation::Regressors;
use super::precision::PathPrecision;
use super::prior::VarShape;
use super::{FactorPrior, Normalisation};
use crate::blocks::{Normals, accepts, draw_covariance, draw_variance};
use crate::chain::{covariance_quantity, first_stationary, redraw};
use crate::dense::{
    add_multiple, gram, lower_root, normal_from_precision, normals, pack_symmetric, solve_lower, unpack,
    unpack_symmetric,
};
use crate::error::Result;
use crate::paths::Layout;
use crate::var::{ReducedForm, Stability, lag_products};

#[derive(Clone, Debug)]
pub(super) struct FactorVar {
    size: usize,
    pub(super) lags: usize,
    normalisation: Normalisation,
    /// Whether the first `lags` periods have the stationary law. If not, they are standard normal.
    exact: bool,
    coefficients: Range<usize>,
    /// Its lower triangle.
    covariance: Range<usize>,
    prior: Normals,
    /// The name under which its proposals are counted.
    label: &'static str,
    variance: InverseGammaVariance,
}

/// The map from the factors to independent standard normal shocks. Its columns are cells, as in a
/// [`PathPrecision`].
#[derive(Debug)]
pub(super) struct Whitening {
    /// For the first periods.
    first: Array2<f64>,
    /// For each later period, with its lags.
    later: Array2<f64>,
}

/// What follows a [`FactorVar`].
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Members {
    Factors,
    IdiosyncraticTerms,
}

impl FactorVar {
    pub(super) fn new(
        (members, names, lags): (Members, &[String], usize),
        (normalisation, exact): (Normalisation, bool),
        prior: &FactorPrior,
        layout: &mut Layout,
    ) -> Result<Self> {
        let size = names.len();
        let (shape, [coefficient, sd, label]) = match members {
            Members::Factors => (prior.var, ["coefficient", "factor_shock_sd", "factors' VAR"]),
            Members::IdiosyncraticTerms => {
                (VarShape::default(), ["idiosyncratic_coefficient", "shock_sd", "idiosyncratic VAR"])
            }
        };
        let (coefficients, covariance) =
            (layout.reserve(lags * size * size), layout.reserve(size * (size + 1) / 2));
        let lagged = (1..=lags).flat_map(|lag| names.iter().map(move |name| format!("{name}(-{lag})")));
        layout.show(Quantity::scalar(coefficient).axis(lagged).axis(names), coefficients.clone(), |x| x);
        let diagonal = (0..size).map(|j| covariance.start + j * (j + 3) / 2);
        match normalisation {
            Normalisation::UnitShocks => (),
            Normalisation::UnitLoadings => layout.show(Quantity::scalar(sd).axis(names), diagonal, f64::sqrt),
            Normalisation::NamedFactors => layout.show(covariance_quantity(names), covariance.clone(), |x| x),
        }
        let moments = (0..coefficients.len()).map(|c| {
            let (r, i) = (c / size, c % size);
            let sd = prior.lag_sd(1) / ((r / size + 1) as f64).powf(shape.decay);
            (if r == i { shape.own_lag } else { 0.0 }, sd * if r % size == i { 1.0 } else { shape.cross })
        });
        let (prior, variance) =
            (Normals::new("prior of the factors' VAR", moments.collect())?, prior.of_variance());
        Ok(Self { size, lags, normalisation, exact, coefficients, covariance, prior, label, variance })
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The places of the shocks' variances.
    fn variances(&self) -> impl Iterator<Item = usize> {
        (0..self.size).map(|j| self.covariance.start + j * (j + 3) / 2)
    }

    fn wishart_degrees(&self) -> f64 {
        2.0 * self.variance.shape() + self.size as f64 - 1.0
    }

    fn draw_uncut_coefficients(&self, rng: &mut Stream) -> Vec<f64> {
        let mut values = vec![0.0; self.coefficients.len()];
        self.prior.draw(&mut values, rng);
        values
    }

    pub(super) fn form(&self, state: &[f64]) -> ReducedForm {
        let coefficients = unpack((self.lags * self.size, self.size), &state[self.coefficients.clone()]);
        ReducedForm::of(
            self.lags,
            (coefficients, unpack_symmetric(self.size, &state[self.covariance.clone()])),
        )
    }

    pub(super) fn store(&self, form: &ReducedForm, state: &mut [f64]) {
        let values = form.coefficients.iter().copied().chain(pack_symmetric(&form.covariance));
        state[self.coefficients.start..self.covariance.end]
            .iter_mut()
            .zip(values)
            .for_each(|(to, from)| *to = from);
    }

    /// The Cholesky factor of the covariance of the first periods.
    fn first_root(&self, form: &ReducedForm) -> Result<Array2<f64>> {
        let (size, order) = (self.size, self.size * self.lags);
        if !self.exact {
            return Ok(Array2::eye(order));
        }
        let (mut shocks, mut lyapunov) = (Array2::zeros((order, order)), Lyapunov::new());
        shocks.slice_mut(s![..size, ..size]).assign(&form.covariance);
        let settled = lyapunov.solve(&companion_matrix(&form.coefficients.t())?, &shocks)?;
        let place = |cell: usize| (self.lags - 1 - cell / size) * size + cell % size;
        lower_root(&Array2::from_shape_fn((order, order), |(a, b)| settled[[place(a), place(b)]]))
    }

    /// Up to a constant. A root within rounding of the unit circle has none.
    fn log_density_of_first(&self, form: &ReducedForm, factors: &Regressors) -> f64 {
        let Ok(root) = self.first_root(form) else { return f64::NEG_INFINITY };
        let first =
            Array2::from_shape_fn((root.nrows(), 1), |(cell, _)| factors[cell % self.size][cell / self.size]);
        -root.diag().ln().sum() - 0.5 * solve_lower(&root, &first).pow2().sum()
    }

    /// By period and factor.
    pub(super) fn residuals(&self, form: &ReducedForm, factors: &Regressors) -> Array2<f64> {
        let (count, factors) = (factors[0].len() - self.lags, &factors[..self.size]);
        let mut values = Vec::from_iter(factors.iter().flat_map(|path| &path[self.lags..]).copied());
        for ((r, i), coefficient) in form.coefficients.indexed_iter() {
            let lagged = &factors[r % self.size][self.lags - 1 - r / self.size..];
            add_multiple(&mut values[i * count..][..count], -coefficient, lagged);
        }
        Array2::from_shape_vec((self.size, count), values).expect("the rows are whole").reversed_axes()
    }

    fn draw_covariance(&self, residuals: &ArrayRef2<f64>, rng: &mut Stream) -> Result<Array2<f64>> {
        let (squares, count, identity) = (gram(residuals), residuals.nrows() as f64, Array2::eye(self.size));
        match self.normalisation {
            Normalisation::UnitShocks => Ok(identity),
            Normalisation::UnitLoadings => {
                let each =
                    squares.diag().into_iter().map(|&sum| draw_variance(&self.variance, sum, count, rng));
                Ok(Array2::from_diag(&each.collect::<Result<Array1<f64>>>()?))
            }
            Normalisation::NamedFactors => {
                let degrees = self.wishart_degrees();
                draw_covariance(&(identity * 2.0 * self.variance.scale() + squares), degrees + count, rng)
            }
        }
    }

    /// Starts at white noise.
    pub(super) fn start(&self, state: &mut [f64]) {
        self.variances().for_each(|place| state[place] = 1.0);
    }

    pub(super) fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let holds = |values: &Vec<f64>| Stability::of(self.size, self.lags).holds(values);
        let coefficients = first_stationary(Some(holds), || Ok(self.draw_uncut_coefficients(rng)))?;
        let covariance = self.draw_covariance(&Array2::zeros((0, self.size)), rng)?;
        self.store(
            &ReducedForm::of(
                self.lags,
                (unpack((self.lags * self.size, self.size), &coefficients), covariance),
            ),
            state,
        );
        Ok(())
    }

    /// Proposes the coefficients, and then the covariance, from the regression on the later periods.
    /// The law of the first ones decides.
    pub(super) fn update(
        &self,
        factors: &Regressors,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<Whitening> {
        let (products, mut form) = (lag_products(&factors[..self.size], self.lags, &[]), self.form(state));
        let mut log_first = if self.exact { self.log_density_of_first(&form, factors) } else { 0.0 };
        let mut offer = |form: &mut ReducedForm, candidate: ReducedForm, step: &mut Step<'_>| {
            if self.exact {
                let proposed = self.log_density_of_first(&candidate, factors);
                let accepted = proposed > f64::NEG_INFINITY && accepts(proposed - log_first, step.rng());
                step.count_proposal(self.label, accepted);
                if !accepted {
                    return;
                }
                log_first = proposed;
            }
            *form = candidate;
        };
        let (mut equations, k) = (self.prior.equations(), self.lags * self.size);
        equations.add_products(
            &products.slice(s![..k, ..k]),
            &products.slice(s![..k, k..]),
            &Cholesky::new(&form.covariance)?.inverse(),
        );
        let (mean, precision) = equations.solve()?;
        let holds = |values: &Vec<f64>| Stability::of(self.size, self.lags).holds(values);
        let drawn = redraw(Some(holds), step, |rng| {
            let mut values = normal_from_precision(&precision, vec![0.0; mean.len()], Some(rng));
            add_multiple(&mut values, 1.0, &mean);
            Ok(values)
        })?;
        if let Some(values) = drawn {
            let candidate =
                ReducedForm { coefficients: unpack(form.coefficients.dim(), &values), ..form.clone() };
            offer(&mut form, candidate, step);
        }
        if self.normalisation != Normalisation::UnitShocks {
            let covariance = self.draw_covariance(&self.residuals(&form, factors), step.rng())?;
            let candidate = ReducedForm { covariance, ..form.clone() };
            offer(&mut form, candidate, step);
        }
        self.store(&form, state);
        self.whitening(&form)
    }

    pub(super) fn whitening(&self, form: &ReducedForm) -> Result<Whitening> {
        let first = self.first_root(form)?;
        Ok(Whitening { first: solve_lower(&first, &Array2::eye(first.nrows())), later: form.whitening()? })
    }

    /// Changes the sign of a factor whose shocks are uncorrelated with the others'.
    pub(super) fn flip(&self, factor: usize, state: &mut [f64]) {
        for (c, x) in state[self.coefficients.clone()].iter_mut().enumerate() {
            if (c / self.size % self.size == factor) != (c % self.size == factor) {
                *x = -*x;
            }
        }
    }

    /// Draws further periods of the `factors`, which have none or at least the lags, until there are `length`.
    pub(super) fn extend(
        &self,
        state: &[f64],
        factors: &mut Regressors,
        length: usize,
        rng: &mut Stream,
    ) -> Result<()> {
        let (form, size) = (self.form(state), self.size);
        if factors[0].is_empty() {
            let first = self.first_root(&form)?.dot(&normals((size * self.lags, 1), rng));
            first.iter().enumerate().for_each(|(cell, &value)| factors[cell % size].push(value));
        }
        let known = factors[0].len();
        let before = Array2::from_shape_fn((size * self.lags, 1), |(c, _)| {
            factors[c % size][known - self.lags + c / size]
        });
        let errors = normals((length - known, size), rng).dot(&form.root()?.t());
        let path = form.propagate(&before, length - known, |t, j, mut value| value += errors[[t, j]]);
        factors.iter_mut().zip(path.axis_iter(Axis(1))).for_each(|(factor, path)| factor.extend(path));
        Ok(())
    }
}

impl Whitening {
    /// Each shock's first cell, and its weights from there up to the cell that it explains.
    pub(super) fn rows(&self, periods: usize) -> impl Iterator<Item = (usize, ArrayView1<'_, f64>)> {
        let (size, order) = (self.later.nrows(), self.first.nrows());
        (0..periods * size).map(move |cell| match cell.checked_sub(order) {
            None => (0, self.first.slice(s![cell, ..=cell])),
            Some(later) => {
                (later - later % size, self.later.slice(s![later % size, ..=order + later % size]))
            }
        })
    }

    pub(super) fn inform(&self, periods: usize, precision: &mut PathPrecision) {
        let later = periods - self.first.nrows() / self.later.nrows();
        for (rows, count) in [(&self.first, 1), (&self.later, later)] {
            for row in rows.rows() {
                precision.window.extend(row.iter().copied().enumerate().filter(|(_, weight)| *weight != 0.0));
                precision.add_window(count);
            }
        }
    }

    /// The precision that a later period's shocks give a factor's value in that period.
    pub(super) fn precision(&self, factor: usize) -> f64 {
        self.later.column(self.first.nrows() + factor).iter().map(|weight| weight * weight).sum()
    }

    /// Adds what the shocks say of an addition to one of the `factors`, which is the only path of the `precision`.
    pub(super) fn inform_addition(&self, factor: usize, factors: &Regressors, precision: &mut PathPrecision) {
        let (size, periods, mut shocks) = (self.later.nrows(), factors[0].len(), Vec::new());
        self.shocks(factors, &mut shocks);
        let (later, mut rest) = (periods - self.first.nrows() / size, &shocks[..]);
        for (rows, count) in [(&self.first, 1), (&self.later, later)] {
            for row in rows.rows() {
                for (t, &weight) in row.iter().skip(factor).step_by(size).enumerate() {
                    add_multiple(&mut precision.shift(0)[t..], -weight, &rest[..count]);
                    precision.window.push((t, weight));
                }
                precision.add_window(count);
                rest = &rest[count..];
            }
        }
    }

    /// Sets `shocks` to those of the first periods, and then each equation's later ones.
    pub(super) fn shocks(&self, factors: &Regressors, shocks: &mut Vec<f64>) {
        shocks.clear();
        shocks.resize(self.later.nrows() * factors[0].len(), 0.0);
        (0..self.later.nrows()).for_each(|j| self.add_shocks(j, &factors[j], shocks));
    }

    /// Adds the shocks that one factor's `path` accounts for.
    pub(super) fn add_shocks(&self, factor: usize, path: &[f64], shocks: &mut [f64]) {
        let (size, order) = (self.later.nrows(), self.first.nrows());
        let (first, later) = shocks.split_at_mut(order);
        for (shock, row) in first.iter_mut().zip(self.first.rows()) {
            *shock += (0..order / size).map(|t| row[t * size + factor] * path[t]).sum::<f64>();
        }
        for (shocks, row) in later.chunks_exact_mut(path.len() - order / size).zip(self.later.rows()) {
            (0..=order / size).for_each(|t| add_multiple(shocks, row[t * size + factor], &path[t..]));
        }
    }
}

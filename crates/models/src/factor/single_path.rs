//! The normal law of one path given all others, which is cheap enough to integrate out many times in a sweep.

use macrobayes_distributions::Stream;
use macrobayes_linalg::{BandedCholesky, BandedMatrix};

use super::equation::{Equation, Weight};
use super::filter::Filter;
use super::precision::PathPrecision;
use crate::dense::{add_multiple, draw_from_banded, inner};
use crate::error::Result;

/// Some squared shocks as a function of a path `x`: `x' precision x - 2 shift' x + constant`.
#[derive(Clone, Debug, Default)]
pub(super) struct Squares {
    /// For each period, its entries on and below the diagonal.
    precision: Vec<f64>,
    pub(super) shift: Vec<f64>,
    pub(super) constant: f64,
}

impl Squares {
    fn height(&self) -> usize {
        self.precision.len() / self.shift.len()
    }

    /// Adds a multiple of the precision of some `other` shocks, which have no more lags.
    pub(super) fn add_precision(&mut self, multiple: f64, other: &Self) {
        let (height, lower) = (self.height(), other.height());
        if height == lower {
            return add_multiple(&mut self.precision, multiple, &other.precision);
        }
        let columns = self.precision.chunks_exact_mut(height).zip(other.precision.chunks_exact(lower));
        columns.for_each(|(to, from)| add_multiple(to, multiple, from));
    }

    /// Becomes the same as `other`, in its own storage.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.precision.clone_from(&other.precision);
        self.shift.clone_from(&other.shift);
        self.constant = other.constant;
    }
}

/// Adds equations up to [`Squares`].
#[derive(Clone, Debug, Default)]
pub(super) struct SquaresBuilder {
    pub(super) precision: PathPrecision,
    constant: f64,
    shocks: Vec<f64>,
}

impl SquaresBuilder {
    /// Starts afresh, for equations with at most `reach` lags.
    pub(super) fn reset(&mut self, periods: usize, reach: usize) {
        self.precision.reset(1, periods, reach);
        self.constant = 0.0;
    }

    /// Adds an equation whose errors are `response - weight * x`, but for its gaps. It overwrites `response`.
    pub(super) fn add(&mut self, equation: &Equation, filter: &Filter, weight: f64, response: &mut Vec<f64>) {
        equation.inform(
            &[(0, Weight::Constant(weight))],
            filter,
            response,
            &mut self.shocks,
            &mut self.precision,
        );
        self.constant += inner(&self.shocks, &self.shocks);
    }

    pub(super) fn finish(&mut self) -> Squares {
        let precision = self.precision.gather().to_vec();
        Squares { precision, shift: self.precision.shift(0).to_vec(), constant: self.constant }
    }
}

/// Integrates the path out of [`Squares`], or draws it.
#[derive(Clone, Debug, Default)]
pub(super) struct PathSolver {
    matrix: BandedMatrix,
    pub(super) cholesky: BandedCholesky,
    values: Vec<f64>,
}

impl PathSolver {
    fn factor(&mut self, squares: &Squares) -> Result<()> {
        let height = squares.height();
        self.matrix.reset(squares.shift.len(), height - 1);
        for (t, column) in squares.precision.chunks_exact(height).enumerate() {
            self.matrix.column_mut(t).iter_mut().zip(column).for_each(|(to, from)| *to = *from);
        }
        self.values.clone_from(&squares.shift);
        Ok(self.cholesky.factor_repeating(&self.matrix, 1)?)
    }

    /// The log of the integral of `exp(-squares / 2)`, up to a constant. It leaves the `cholesky` factor of their
    /// precision.
    pub(super) fn log_integral(&mut self, squares: &Squares) -> f64 {
        if self.factor(squares).is_err() {
            return f64::NEG_INFINITY;
        }
        self.cholesky.solve_lower(&mut self.values);
        0.5 * (inner(&self.values, &self.values) - squares.constant - self.cholesky.log_determinant())
    }

    pub(super) fn draw(&mut self, squares: &Squares, rng: &mut Stream) -> Result<&[f64]> {
        self.factor(squares)?;
        draw_from_banded(&self.cholesky, &mut self.values, rng);
        Ok(&self.values)
    }
}

//! Storage for a system matrix that may vary in time.

use macrobayes_linalg::LinalgError;
use macrobayes_linalg::kernels::{Line, Matrix, Rows};
use ndarray::{ArrayRef, ArrayRef2, ArrayView2, ArrayView3, Axis, Dimension};

use crate::StateSpaceError;
use crate::error::Result;

/// A user's array with the right shape and finite values, seen as (period, row, column).
pub(super) struct Given<'a> {
    part: &'static str,
    values: ArrayView3<'a, f64>,
    varies: bool,
}

impl<'a> Given<'a> {
    /// `shape` is that of one period; a vector becomes one row.
    pub(super) fn new<D: Dimension>(
        part: &'static str,
        values: &'a ArrayRef<f64, D>,
        shape: &[usize],
    ) -> Result<Self> {
        let varies = values.ndim() == shape.len() + 1;
        if values.shape()[usize::from(varies)..] != *shape {
            return Err(StateSpaceError::Shape {
                part,
                expected: shape.to_vec(),
                found: values.shape().to_vec(),
            });
        }
        let mut view = values.view().into_dyn();
        if !varies {
            view.insert_axis_inplace(Axis(0));
        }
        if shape.len() == 1 {
            view.insert_axis_inplace(Axis(1));
        }
        let given = Self { part, values: view.into_dimensionality().expect("three axes by now"), varies };
        if !values.fold(true, |finite, x| finite & x.is_finite()) {
            given.check_elements(|x| x.is_finite(), |row, column| LinalgError::NotFinite { row, column })?;
        }
        Ok(given)
    }

    pub(super) fn check_elements(
        &self,
        valid: impl Fn(f64) -> bool,
        cause: impl Fn(usize, usize) -> LinalgError,
    ) -> Result<()> {
        match self.values.indexed_iter().find(|(_, x)| !valid(**x)) {
            Some(((t, row, column), _)) => Err(self.invalid(t, cause(row, column))),
            None => Ok(()),
        }
    }

    pub(super) fn invalid(&self, t: usize, cause: LinalgError) -> StateSpaceError {
        StateSpaceError::Invalid { part: self.part, period: self.varies.then_some(t), cause }
    }

    pub(super) fn periods(&self) -> impl Iterator<Item = ArrayView2<'_, f64>> {
        self.values.outer_iter()
    }

    pub(super) fn is_diagonal(&self) -> bool {
        self.values.indexed_iter().all(|((_, i, j), &x)| i == j || x == 0.0)
    }
}

/// The matrices of all periods, one below another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    values: Matrix,
    height: usize,
    /// `None` for a constant.
    periods: Option<usize>,
}

impl Schedule {
    pub(super) fn zeros(height: usize, width: usize) -> Self {
        Self { values: Matrix::zeros(height, width), height, periods: None }
    }

    pub(super) fn identity(height: usize, width: usize) -> Self {
        let mut schedule = Self::zeros(height, width);
        (0..height.min(width)).for_each(|i| schedule.values[[i, i]] = 1.0);
        schedule
    }

    pub(super) fn assign(&mut self, given: &Given<'_>) {
        let (_, height, width) = given.values.dim();
        self.clear_like(given, height, width);
        given.periods().for_each(|values| self.values.append(&values));
    }

    pub(super) fn assign_diagonals(&mut self, given: &Given<'_>) {
        self.clear_like(given, 1, given.values.dim().2);
        given.periods().for_each(|values| self.values.append(&values.diag().insert_axis(Axis(0))));
    }

    /// Row `j` of each period becomes column `j` of `root` times that period's scale `j`.
    pub(super) fn assign_scaled_columns(&mut self, root: &ArrayRef2<f64>, scales: &Given<'_>) {
        let (periods, _, size) = scales.values.dim();
        self.clear_like(scales, size, size);
        self.values.resize_rows(periods * size);
        for ((i, j), &x) in root.indexed_iter().filter(|(_, x)| **x != 0.0) {
            (0..periods).for_each(|t| self.values[[t * size + j, i]] = x * scales.values[[t, 0, j]]);
        }
    }

    /// Empties the schedule, to be refilled for the periods of `given`.
    pub(super) fn clear_like(&mut self, given: &Given<'_>, height: usize, width: usize) {
        self.values.reset(0, width);
        (self.height, self.periods) = (height, given.varies.then_some(given.values.dim().0));
    }

    /// Adds a period, filled up with rows of zeros.
    pub(super) fn push(&mut self, rows: Rows<'_>) {
        let end = self.values.nrows() + self.height;
        self.values.extend(rows);
        self.values.resize_rows(end);
    }

    pub(crate) fn periods(&self) -> Option<usize> {
        self.periods
    }

    #[inline]
    pub(crate) fn varies(&self) -> bool {
        self.periods.is_some()
    }

    /// Which stored matrix holds in period `t`.
    #[inline]
    pub(crate) fn slot(&self, t: usize) -> usize {
        if self.varies() { t } else { 0 }
    }

    #[inline]
    pub(crate) fn at(&self, t: usize) -> Rows<'_> {
        let first = self.slot(t) * self.height;
        self.values.rows().range(first..first + self.height)
    }

    /// All periods' elements, for a loop that reads a few in each.
    #[inline]
    pub(crate) fn elements(&self) -> Elements<'_> {
        let row = Line::count(self.values.ncols()) * Line::LEN;
        Elements { numbers: self.values.padded(), row, period: self.slot(1) * self.height * row }
    }

    /// One element in each period in turn; a constant repeats for ever.
    #[inline]
    pub(crate) fn over_time(&self, row: usize, column: usize) -> impl Iterator<Item = f64> {
        let (step, mut next, constant) = (self.height, row, self.element(0, row, column));
        std::iter::from_fn(move || {
            if !self.varies() {
                return Some(constant);
            }
            next += step;
            (next - step < self.values.nrows()).then(|| self.values[[next - step, column]])
        })
    }

    #[inline]
    pub(crate) fn element(&self, t: usize, row: usize, column: usize) -> f64 {
        self.values[[self.slot(t) * self.height + row, column]]
    }
}

/// The numbers of a [`Schedule`], with the steps between its rows and periods.
#[derive(Clone, Copy)]
pub(crate) struct Elements<'a> {
    numbers: &'a [f64],
    row: usize,
    period: usize,
}

impl Elements<'_> {
    #[inline(always)]
    pub(crate) fn get(self, t: usize, row: usize, column: usize) -> f64 {
        self.numbers[t * self.period + row * self.row + column]
    }
}

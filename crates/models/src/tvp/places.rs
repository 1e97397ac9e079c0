//! Where a state holds each period's coefficients and covariance, and the VAR that they make.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::exponentiate;
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use super::factors::{self, flat, flat_mut, orthogonalise, residuals};
use super::gaps::Gaps;
use crate::analysis::Simulated;
use crate::dense::{gram, normals, unpack};
use crate::design::Design;
use crate::error::Result;
use crate::paths::like;
use crate::var::ReducedForm;

/// `width` values for each period. With a `stride` of zero they are constant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Track {
    pub(super) start: usize,
    pub(super) width: usize,
    pub(super) stride: usize,
}

impl Track {
    pub(super) fn constant(start: usize, width: usize) -> Self {
        Self { start, width, stride: 0 }
    }

    pub(super) fn varying(start: usize, width: usize) -> Self {
        Self { start, width, stride: width }
    }

    pub(super) fn range(&self, t: usize) -> std::ops::Range<usize> {
        self.start + t * self.stride..self.start + t * self.stride + self.width
    }

    #[inline]
    pub(super) fn at<'a>(&self, state: &'a [f64], t: usize) -> &'a [f64] {
        &state[self.range(t)]
    }
}

/// The log variance of series `i` in period `t` stands at `start + t * in_time + i * across`.
#[derive(Clone, Copy, Debug)]
pub(super) struct LogVariances {
    pub(super) start: usize,
    pub(super) in_time: usize,
    pub(super) across: usize,
}

impl LogVariances {
    #[inline]
    pub(super) fn place(&self, t: usize, i: usize) -> usize {
        self.start + t * self.in_time + i * self.across
    }
}

/// The log variances that the shocks had: the usual ones, plus the logs of any factors that make the tails fat.
#[derive(Clone, Copy, Debug)]
pub(super) struct Realised {
    pub(super) usual: LogVariances,
    pub(super) tails: Option<LogVariances>,
}

impl Realised {
    #[inline]
    pub(super) fn at(&self, state: &[f64], t: usize, i: usize) -> f64 {
        state[self.usual.place(t, i)] + self.tails.map_or(0.0, |tails| state[tails.place(t, i)])
    }
}

/// The coefficients, and the Cholesky factor of the covariance, in each of some periods. A list
/// with one entry stands for all periods.
pub(super) struct Schedule {
    pub(super) coefficients: Vec<Array2<f64>>,
    pub(super) roots: Vec<Array2<f64>>,
}

#[derive(Clone, Debug)]
pub(super) struct Places {
    /// All the data, with their gaps and any training sample.
    pub(super) data: Dataset,
    /// The sample that is explained, with its gaps filled by guesses.
    pub(super) design: Arc<Design>,
    pub(super) gaps: Gaps,
    pub(super) coefficients: Track,
    pub(super) relations: Track,
    /// Those of a usual shock, which structural analyses take as its size.
    pub(super) log_variances: LogVariances,
    /// The logs of any factors on those that make the tails fat.
    pub(super) tails: Option<LogVariances>,
    /// Whether it is one equation, which has no structural shocks.
    pub(super) is_regression: bool,
}

impl Places {
    pub(super) fn coefficients_at(&self, state: &[f64], t: usize) -> Array2<f64> {
        unpack(self.design.shape(), self.coefficients.at(state, t))
    }

    pub(super) fn root_at(&self, state: &[f64], t: usize) -> Array2<f64> {
        let log_variances = (0..self.design.variables()).map(|i| state[self.log_variances.place(t, i)]);
        factors::root(self.relations.at(state, t), log_variances)
    }

    pub(super) fn realised(&self) -> Realised {
        Realised { usual: self.log_variances, tails: self.tails }
    }

    /// The Cholesky factor with any large shocks of that period.
    pub(super) fn realised_root_at(&self, state: &[f64], t: usize) -> Array2<f64> {
        let log_variances = (0..self.design.variables()).map(|i| self.realised().at(state, t, i));
        factors::root(self.relations.at(state, t), log_variances)
    }

    pub(super) fn form_at(&self, state: &[f64], t: usize) -> ReducedForm {
        ReducedForm::of(self.design.lags, (self.coefficients_at(state, t), gram(&self.root_at(state, t).t())))
    }

    /// Sets the realised variances of the orthogonal errors in each period.
    pub(super) fn variances(&self, state: &[f64], variances: &mut Array2<f64>) {
        for (t, row) in flat_mut(variances).chunks_exact_mut(self.design.variables()).enumerate() {
            row.iter_mut().enumerate().for_each(|(i, x)| *x = self.realised().at(state, t, i));
        }
        exponentiate(flat_mut(variances));
    }

    /// Sets the errors of each row of `[X Y]`.
    pub(super) fn errors(&self, state: &[f64], rows: &Array2<f64>, errors: &mut Array2<f64>) {
        let each = flat(rows)
            .chunks_exact(rows.ncols())
            .zip(flat_mut(errors).chunks_exact_mut(self.design.variables()));
        each.enumerate()
            .for_each(|(t, (row, errors))| residuals(self.coefficients.at(state, t), row, errors));
    }

    /// The recursive shocks over the sample, in usual standard deviations.
    pub(super) fn shocks(&self, state: &[f64]) -> Array2<f64> {
        let (mut rows, mut shocks) = (self.design.rows.clone(), Array2::zeros(self.design.y().dim()));
        self.gaps.fill(state, &self.design, &mut rows);
        self.errors(state, &rows, &mut shocks);
        for (t, row) in flat_mut(&mut shocks).chunks_exact_mut(self.design.variables()).enumerate() {
            orthogonalise(self.relations.at(state, t), row);
            row.iter_mut()
                .enumerate()
                .for_each(|(i, x)| *x *= (-0.5 * state[self.log_variances.place(t, i)]).exp());
        }
        shocks
    }

    /// The rows of the design's data, with the gaps as `state` has them.
    pub(super) fn completed(&self, state: &[f64]) -> Array2<f64> {
        let mut values = self.design.data.values().to_owned();
        self.gaps
            .cells
            .iter()
            .zip(&state[self.gaps.at.clone()])
            .for_each(|(&cell, &value)| values[cell] = value);
        values
    }

    /// Runs the VAR for `count` periods after the rows of `before`, which begin with the design's.
    pub(super) fn run(
        &self,
        schedule: &Schedule,
        before: &ArrayRef2<f64>,
        count: usize,
        rng: &mut Stream,
    ) -> Result<Simulated> {
        let (design, first, n) = (&self.design, before.nrows(), self.design.variables());
        let (terms, mut path) = (design.terms_from(first, count)?, normals((count, n), rng));
        let (mut means, mut variances) = (Array2::zeros((count, n)), Array2::zeros((count, n)));
        for t in 0..count {
            let [coefficients, root] =
                [&schedule.coefficients, &schedule.roots].map(|list| &list[t.min(list.len() - 1)]);
            let lagged = (1..=design.lags)
                .flat_map(|lag| if lag <= t { path.row(t - lag) } else { before.row(first + t - lag) });
            let mean = lagged.chain(terms.row(t)).copied().collect::<Array1<f64>>().dot(coefficients);
            let value = root.dot(&path.row(t)) + &mean;
            path.row_mut(t).assign(&value);
            means.row_mut(t).assign(&mean);
            variances.row_mut(t).assign(&root.pow2().sum_axis(Axis(1)));
        }
        Ok(Simulated { path, means, variances })
    }

    /// Data with the same gaps, and the same periods before the explained ones.
    pub(super) fn simulate(&self, state: &[f64], rng: &mut Stream) -> Result<Dataset> {
        let (periods, lags) = (self.design.periods(), self.design.lags);
        let schedule = Schedule {
            coefficients: (0..periods).map(|t| self.coefficients_at(state, t)).collect(),
            roots: (0..periods).map(|t| self.realised_root_at(state, t)).collect(),
        };
        let path = self.run(&schedule, &self.completed(state).slice(s![..lags, ..]), periods, rng)?.path;
        let earlier = self
            .data
            .values()
            .slice(s![..self.data.periods().len() - periods, ..])
            .mapv(|x| if x.is_nan() { 0.0 } else { x });
        self.design.with_exogenous(&like(&self.data, concatenate![Axis(0), earlier, path])?)
    }
}

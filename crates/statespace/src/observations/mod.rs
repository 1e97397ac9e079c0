//! One period's data as scalar observations with independent errors.
//!
//! Every filter here takes observations one at a time (Koopman and Durbin 2000). Missing values
//! are dropped, correlated errors are made independent, and a wide panel is collapsed.

mod collapse;
mod peaks;

use std::ops::Range;

use collapse::Collapse;
use macrobayes_linalg::SemidefiniteCholesky;
use macrobayes_linalg::kernels::{Matrix, dot, product};
pub(crate) use peaks::{DiffuseReach, Peaks};

use crate::error::Result;
use crate::initial::select;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// A forecast variance below this share of the variances that it came from is rounding error.
const SINGULAR: f64 = 1e-13;

/// `values[i] = loadings[i]' x + N(0, variances[i])`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observations {
    pub(crate) loadings: Matrix,
    pub(crate) variances: Vec<f64>,
    pub(crate) values: Vec<f64>,
    /// The log density of what collapsing left out, which does not depend on the state.
    pub(crate) log_remainder: f64,
    pub(crate) collapsed: bool,
    may_collapse: bool,
    ready: bool,
    present: Vec<usize>,
    /// The series behind each observation, before collapsing.
    order: Vec<usize>,
    /// Row `i` makes observation `i` from its series and those before it in `order`.
    transform: Matrix,
    cholesky: SemidefiniteCholesky,
    collapse: Collapse,
}

impl Observations {
    /// Forgets the last model.
    pub(crate) fn begin(&mut self, may_collapse: bool) {
        (self.ready, self.may_collapse) = (false, may_collapse);
    }

    /// Reads period `t`. Returns whether loadings or variances may differ from the last call's.
    #[inline(always)]
    pub(crate) fn read(&mut self, model: &StateSpace, sample: &Sample<'_>, t: usize) -> Result<bool> {
        let new_pattern = !(self.ready && self.has_pattern_of(sample, t));
        if new_pattern {
            self.present.clear();
            self.present.extend(sample.present(t));
        }
        let changed = new_pattern || model.measurement_varies();
        if changed {
            self.restructure(model, t, new_pattern)?;
        }
        self.read_values(model, sample, t);
        Ok(changed)
    }

    /// Whether period `t` has the same series missing as the one last read.
    #[inline]
    pub(crate) fn has_pattern_of(&self, sample: &Sample<'_>, t: usize) -> bool {
        sample.is_complete() || sample.present(t).eq(self.present.iter().copied())
    }

    /// The first of these periods, as far as they have the same series missing as the one last read.
    pub(crate) fn alike(&self, sample: &Sample<'_>, periods: Range<usize>) -> Range<usize> {
        let other = periods.clone().find(|&t| !self.has_pattern_of(sample, t));
        periods.start..other.unwrap_or(periods.end)
    }

    /// Writes the values of such periods to the rows from `first` on, and returns the sum of their
    /// `log_remainder`.
    pub(crate) fn copy_values(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        periods: Range<usize>,
        rows: &mut Matrix,
        first: usize,
    ) -> f64 {
        let (mut remainder, intercepts) = (0.0, model.measurement_intercept.elements());
        if self.collapsed && !model.correlated {
            let read =
                |k: usize, values: &mut [f64]| centre(model, sample, periods.start + k, &self.order, values);
            remainder = self.collapse.project_all(periods.len(), read, rows, first);
        } else if model.correlated {
            for (k, t) in periods.enumerate() {
                self.read_values(model, sample, t);
                rows.row_mut(first + k)[..self.values.len()].copy_from_slice(&self.values);
                remainder += self.log_remainder;
            }
        } else {
            for (place, &i) in self.order.iter().enumerate() {
                for (k, t) in periods.clone().enumerate() {
                    rows[[first + k, place]] = sample.value(t, i) - intercepts.get(t, 0, i);
                }
            }
        }
        remainder
    }

    fn restructure(&mut self, model: &StateSpace, t: usize, new_pattern: bool) -> Result<()> {
        if new_pattern || model.measurement_noise.varies() || self.collapsed {
            self.order.clone_from(&self.present);
            self.variances.clear();
            if model.correlated {
                self.decorrelate(model, t)?;
            } else {
                let variances = model.measurement_noise.at(t).row(0);
                self.variances.extend(self.order.iter().map(|&i| variances[i]));
            }
        }
        let loadings = model.loadings.at(t);
        if model.correlated {
            product(&mut self.loadings, self.transform.rows(), loadings);
        } else if self.order.len() == model.series() {
            self.loadings.copy_from(loadings);
        } else {
            self.loadings.reset(0, model.states());
            self.order.iter().for_each(|&i| self.loadings.push(loadings.lines(i)));
        }
        self.collapsed = self.may_collapse && self.collapse.reduce(&mut self.loadings, &mut self.variances);
        self.log_remainder = 0.0;
        self.ready = true;
        Ok(())
    }

    fn decorrelate(&mut self, model: &StateSpace, t: usize) -> Result<()> {
        select(&mut self.transform, model.measurement_noise.at(t), &self.present);
        let invalid =
            |cause| StateSpaceError::Invalid { part: "measurement covariance", period: Some(t), cause };
        self.cholesky.factor(&self.transform.view()).map_err(invalid)?;
        let (pivots, root) = (self.cholesky.pivots(), self.cholesky.root_rows());
        // Errors that the others determine come last, with no variance left.
        let determined = (0..self.present.len()).filter(|i| !pivots.contains(i));
        self.transform.reset(self.present.len(), model.series());
        for (i, place) in pivots.iter().copied().chain(determined).enumerate() {
            self.order[i] = self.present[place];
            self.variances.push(if i < pivots.len() { root.row(i)[place].powi(2) } else { 0.0 });
            self.transform[[i, self.order[i]]] = 1.0;
            for (k, &pivot) in pivots.iter().enumerate().take(i) {
                self.transform.add_row(i, -root.row(k)[place] / root.row(k)[pivot], k);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn read_values(&mut self, model: &StateSpace, sample: &Sample<'_>, t: usize) {
        self.values.resize(self.order.len(), 0.0);
        centre(model, sample, t, &self.order, &mut self.values);
        if model.correlated {
            for i in (1..self.values.len()).rev() {
                let weights = self.transform.row(i);
                self.values[i] =
                    (0..i).fold(self.values[i], |sum, k| sum + weights[self.order[k]] * self.values[k]);
            }
        }
        if self.collapsed {
            self.log_remainder = self.collapse.project(&mut self.values);
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.variances.len()
    }

    /// Checks that the forecast variance of observation `i` is more than rounding error.
    #[inline]
    pub(crate) fn check_variance(
        &self,
        model: &StateSpace,
        t: usize,
        i: usize,
        variance: f64,
        peaks: &Peaks,
    ) -> Result<()> {
        let loadings = self.loadings.lines(i);
        if self.variances[i] > 0.0
            && variance > SINGULAR * peaks.sum * dot(loadings, loadings)
            && variance.is_finite()
        {
            return Ok(());
        }
        let mut scale = peaks.weigh(self.loadings.row(i));
        if model.correlated && !self.collapsed {
            // What decorrelation leaves of a series can itself be rounding error.
            scale += model.measurement_covariance(t, self.order[i], self.order[i]);
        }
        if !(variance + scale).is_finite() {
            Err(StateSpaceError::Overflow { period: t })
        } else if variance > SINGULAR * scale {
            Ok(())
        } else {
            Err(StateSpaceError::StochasticSingularity { period: t, series: self.order[i] })
        }
    }
}

/// Sets `values` to these `series` in period `t`, less their intercepts.
#[inline(always)]
fn centre(model: &StateSpace, sample: &Sample<'_>, t: usize, series: &[usize], values: &mut [f64]) {
    let intercept = model.measurement_intercept.at(t).row(0);
    // Only correlated errors change the order.
    match sample.row(t).filter(|row| !model.correlated && series.len() == row.len()) {
        Some(row) => values.iter_mut().zip(row).zip(intercept).for_each(|((value, y), d)| *value = y - d),
        None => {
            values.iter_mut().zip(series).for_each(|(value, &i)| *value = sample.value(t, i) - intercept[i])
        }
    }
}

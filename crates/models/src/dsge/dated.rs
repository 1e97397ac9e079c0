//! Shocks whose sizes are set by date, as for 2020.

use std::ops::Range;
use std::sync::Arc;

use macrobayes_data::Period;
use macrobayes_equilibrium::{Matrices, ordered_root};
use ndarray::{Array2, Array3, Axis, s};

use super::evaluation::Reduced;
use super::{DsgeModel, DsgeStart};
use crate::analysis::LinearSystem;
use crate::error::{Result, position, require};

/// What becomes of a shock's standard deviation.
#[derive(Clone, Copy, Debug)]
pub(super) enum ShockSize {
    Times(f64),
    Fixed(f64),
}

/// A shock's name, its first and last dates, and its size then.
pub(super) type DatedSetting = (String, [String; 2], ShockSize);

/// The shock, the rows from the first of the data, and the size. Rows may lie after the data.
#[derive(Clone, Debug, Default)]
pub(super) struct DatedShocks(Arc<[(usize, Range<i64>, ShockSize)]>);

impl DatedShocks {
    pub(super) fn new(settings: &[DatedSetting], model: &DsgeModel, first: Period) -> Result<Self> {
        let mut all: Vec<(usize, Range<i64>, ShockSize)> = Vec::new();
        for (name, [from, to], size) in settings {
            let (shock, ShockSize::Times(value) | ShockSize::Fixed(value)) =
                (position("shock", model.shocks(), name)?, size);
            require((0.0..1e100).contains(value), "size of a shock by date", "finite and not negative")?;
            let row = |date: &String| first.parse_like(date)?.since(first);
            let rows = row(from)?..row(to)?.saturating_add(1);
            require(
                !rows.is_empty(),
                "dates of a shock's size",
                &format!("in order, not from {from} to {to}"),
            )?;
            let overlaps = all
                .iter()
                .any(|(other, known, _)| *other == shock && known.start < rows.end && rows.start < known.end);
            require(
                !overlaps,
                "size of a shock by date",
                &format!("given once, but {name:?} has two between {from} and {to}"),
            )?;
            all.push((shock, rows, *size));
        }
        Ok(Self(all.into()))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether any size is set in some of these rows.
    pub(super) fn touch(&self, rows: Range<usize>) -> bool {
        self.0.iter().any(|(_, own, _)| own.start < rows.end as i64 && (rows.start as i64) < own.end)
    }

    /// The covariance of the shocks in a row. Their correlations stay as they are.
    pub(super) fn covariance(&self, usual: &Array2<f64>, row: usize) -> Array2<f64> {
        let mut covariance = usual.clone();
        for &(j, _, size) in self.0.iter().filter(|(_, rows, _)| rows.contains(&(row as i64))) {
            let usual_sd = usual[[j, j]].sqrt();
            let (factor, sd) = match size {
                ShockSize::Times(factor) => (factor, factor * usual_sd),
                ShockSize::Fixed(sd) => (if usual_sd > 0.0 { sd / usual_sd } else { 0.0 }, sd),
            };
            [0, 1]
                .into_iter()
                .for_each(|axis| covariance.index_axis_mut(Axis(axis), j).mapv_inplace(|x| factor * x));
            covariance[[j, j]] = sd * sd;
        }
        covariance
    }

    /// Puts so many rows in a reduced model, and returns how many unobserved periods it needs before the data.
    pub(super) fn impose(&self, reduced: &mut Reduced, matrices: &Matrices, rows: usize) -> Result<usize> {
        let (usual, extra) = (&matrices.shock_covariance, reduced.periods_before());
        let mut covariances = Array3::zeros((rows + 1, usual.nrows(), usual.ncols()));
        for (transition, mut own) in covariances.outer_iter_mut().enumerate() {
            match (transition + 1).checked_sub(extra).filter(|&row| self.touch(row..row + 1)) {
                Some(row) => own.assign(&self.covariance(usual, row)),
                None => own.assign(usual),
            }
        }
        reduced.model.set_shock_covariance(&covariances)?;
        Ok(extra)
    }

    /// What the standard normal `shocks` of the rows from `first` on add to a path, given a system's `dynamics`, and the
    /// variances of that.
    pub(super) fn effects(
        &self,
        dynamics: &LinearSystem,
        usual: &Array2<f64>,
        first: usize,
        shocks: &Array2<f64>,
    ) -> [Array2<f64>; 2] {
        let (horizon, responses) = (shocks.nrows(), dynamics.responses(shocks.nrows()));
        let mut path = Array2::zeros((horizon, dynamics.loadings.nrows()));
        let mut variances = path.clone();
        for (t, shocks) in shocks.rows().into_iter().enumerate() {
            let root = ordered_root(&self.covariance(usual, first + t));
            for later in t..horizon {
                let effects = responses.slice(s![later - t, .., ..]).dot(&root);
                path.row_mut(later).scaled_add(1.0, &effects.dot(&shocks));
                variances.row_mut(later).scaled_add(1.0, &effects.pow2().sum_axis(Axis(1)));
            }
        }
        [path, variances]
    }
}

impl Reduced {
    /// The unobserved periods before the data of a model that changes. A stationary start takes the first transition,
    /// so that one is spent before period 0.
    pub(super) fn periods_before(&self) -> usize {
        if matches!(self.start, DsgeStart::Wide(_)) { 0 } else { 2 }
    }
}

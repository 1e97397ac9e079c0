//! Bounds on a response, on the ratio of two, and on a share of a variance.

use ndarray::{Array2, Array3, Axis, s};

use crate::dense::{inner, norm};

/// What is bounded. Variables are given by their places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bounded {
    Response(usize),
    /// The numerator and the denominator.
    Ratio(usize, usize),
    VarianceShare(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub(super) shock: usize,
    pub(super) of: Bounded,
    /// For a share, the last response that counts.
    pub(super) horizon: usize,
    pub(super) limits: [f64; 2],
    pub(super) label: String,
}

/// A bound at one reduced form, as a function of its shock's column of the rotation.
pub(super) struct BoundAt {
    of: Bounded,
    /// The weights that give the responses from that column.
    rows: Array2<f64>,
    limits: [f64; 2],
    /// For each limit, the size of a miss that counts as one.
    units: [f64; 2],
}

impl Bound {
    /// From the `responses` to the recursive shocks.
    pub(super) fn at(&self, responses: &Array3<f64>) -> BoundAt {
        let now = responses.index_axis(Axis(0), self.horizon);
        let (rows, units) = match self.of {
            Bounded::Response(i) => (now.select(Axis(0), &[i]), [norm(&now.row(i)); 2]),
            Bounded::Ratio(above, below) => (
                now.select(Axis(0), &[above, below]),
                self.limits.map(|limit| norm(&(&now.row(above) - &now.row(below) * limit))),
            ),
            Bounded::VarianceShare(i) => {
                let rows = responses.slice(s![..=self.horizon, i, ..]);
                (&rows / rows.pow2().sum().sqrt(), [1.0; 2])
            }
        };
        BoundAt { of: self.of, rows: rows.as_standard_layout().into_owned(), limits: self.limits, units }
    }
}

impl BoundAt {
    /// How far the `column` times `side` is from meeting it, whatever the units of the data. It is zero if it does.
    pub(super) fn shortfall(&self, column: &[f64], side: f64) -> f64 {
        let rows = self.rows.as_slice().unwrap_or_default().chunks_exact(column.len());
        let mut values = rows.map(|row| side * inner(row, column));
        let (above, below) = match self.of {
            Bounded::Response(_) => (values.sum(), 1.0),
            Bounded::Ratio(..) => (values.next().unwrap_or(0.0), values.sum::<f64>()),
            Bounded::VarianceShare(_) => (values.map(|value| value * value).sum(), 1.0),
        };
        let miss = |end: usize, direction: f64| {
            let excess = direction * (above * below.signum() - self.limits[end] * below.abs());
            if self.limits[end].is_finite() && excess > 0.0 { excess / self.units[end] } else { 0.0 }
        };
        miss(0, -1.0) + miss(1, 1.0)
    }
}

//! The data of one run, checked against the model.

use ndarray::{ArrayRef2, ArrayView2, Axis};

use crate::error::Result;
use crate::{StateSpace, StateSpaceError};

pub(crate) struct Sample<'a> {
    values: ArrayView2<'a, f64>,
    /// The same values, if they lie row after row.
    flat: Option<&'a [f64]>,
    complete: bool,
}

impl<'a> Sample<'a> {
    pub(crate) fn new(model: &StateSpace, data: &'a ArrayRef2<f64>) -> Result<Self> {
        if data.ncols() != model.series() {
            return Err(StateSpaceError::DataColumns { expected: model.series(), found: data.ncols() });
        }
        model.check_periods(data.nrows())?;
        // Zero times a finite value is zero, and this test of it vectorises.
        let complete = match data.as_slice_memory_order() {
            Some(flat) => flat.iter().fold(0, |bits, x| bits | (x * 0.0).abs().to_bits()) == 0,
            None => data.iter().all(|x| x.is_finite()),
        };
        if !complete && let Some(((period, series), _)) = data.indexed_iter().find(|(_, x)| x.is_infinite()) {
            return Err(StateSpaceError::InfiniteData { period, series });
        }
        Ok(Self { values: data.view(), flat: data.as_slice(), complete })
    }

    /// The first `periods` rows.
    pub(crate) fn first(&self, periods: usize) -> Self {
        Self { values: self.values.split_at(Axis(0), periods).0, ..*self }
    }

    #[inline]
    pub(crate) fn periods(&self) -> usize {
        self.values.nrows()
    }

    /// Whether no value is missing.
    #[inline]
    pub(crate) fn is_complete(&self) -> bool {
        self.complete
    }

    #[inline]
    pub(crate) fn value(&self, t: usize, series: usize) -> f64 {
        self.values[[t, series]]
    }

    /// The series that have a value in period `t`.
    #[inline]
    pub(crate) fn present(&self, t: usize) -> impl Iterator<Item = usize> {
        (0..self.values.ncols()).filter(move |&i| !self.value(t, i).is_nan())
    }

    /// Row `t`, if it can be had without a copy.
    #[inline]
    pub(crate) fn row(&self, t: usize) -> Option<&[f64]> {
        let width = self.values.ncols();
        self.flat.map(|flat| &flat[t * width..][..width])
    }
}

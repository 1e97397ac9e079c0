//! A normal density that imitates draws, even if they have more dimensions than they can measure.

use std::ops::Range;

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::{Cholesky, symmetric_eigen};
use ndarray::{Array1, Array2, ArrayRef2, Axis, s};

use crate::dense::{gram, product};
use crate::error::Result;
use crate::parallel;

const FOLDS: usize = 5;

/// Beyond this many dimensions, the groups are taken as independent.
const MOST_JOINT: usize = 1500;

/// Each group is whitened on its own, and then all together. So the few draws that there are go first
/// to the correlations that are known to be strong.
#[derive(Debug)]
pub(super) struct FittedNormal {
    mean: Vec<f64>,
    /// The coordinates that each step whitens, with their covariance before it.
    steps: Vec<(Range<usize>, Cholesky)>,
}

/// The covariance of centred rows, with its eigenvectors from some folds and the variances along them from
/// another (Abadir, Distaso and Žikeš 2014). Chance correlations then leave no trace.
fn validated_covariance(rows: &ArrayRef2<f64>) -> Result<Array2<f64>> {
    let (count, sds) = (rows.nrows(), rows.pow2().mean_axis(Axis(0)).unwrap_or_default().sqrt());
    let standardised = &rows.view() / &sds;
    let whole = gram(&standardised);
    let of_fold = |fold: usize| {
        let held = standardised.slice(s![fold * count / FOLDS..(fold + 1) * count / FOLDS, ..]);
        let directions = symmetric_eigen(&(&whole - gram(&held)))?.1;
        let lengths = product(&held, &directions).pow2().sum_axis(Axis(0)).sqrt();
        Ok(gram(&(directions * lengths * sds.view().insert_axis(Axis(1))).t()))
    };
    let parts = parallel::try_map(FOLDS, of_fold)?;
    Ok(parts.into_iter().fold(Array2::zeros(whole.dim()), |sum, part| sum + part) / count as f64)
}

impl FittedNormal {
    /// From a row for each draw, whose columns come in groups of these `sizes`.
    pub(super) fn new(mut rows: Array2<f64>, sizes: &[usize]) -> Result<Self> {
        let mean: Array1<f64> = rows.sum_axis(Axis(0)) / rows.nrows() as f64;
        rows -= &mean;
        let ends = sizes.iter().scan(0, |end, size| Some(std::mem::replace(end, *end + size)..*end));
        let together = (sizes.len() > 1 && mean.len() <= MOST_JOINT).then_some(0..mean.len());
        let mut steps = Vec::new();
        for range in ends.chain(together) {
            let cholesky = Cholesky::new(&validated_covariance(&rows.slice(s![.., range.clone()]))?)?;
            for mut row in rows.rows_mut() {
                cholesky.solve_lower(&mut row.as_slice_mut().expect("rows are contiguous")[range.clone()]);
            }
            steps.push((range, cholesky));
        }
        Ok(Self { mean: mean.to_vec(), steps })
    }

    fn log_density_of_whitened(&self, whitened: &[f64]) -> f64 {
        let squares: f64 = whitened.iter().map(|z| z * z + LN_TWO_PI).sum();
        -0.5 * (squares + self.steps.iter().map(|(_, cholesky)| cholesky.log_determinant()).sum::<f64>())
    }

    pub(super) fn log_density(&self, point: &[f64]) -> f64 {
        let mut gaps = Vec::from_iter(point.iter().zip(&self.mean).map(|(x, mean)| x - mean));
        self.steps.iter().for_each(|(range, cholesky)| cholesky.solve_lower(&mut gaps[range.clone()]));
        self.log_density_of_whitened(&gaps)
    }

    /// A draw, and its log density.
    pub(super) fn draw(&self, rng: &mut Stream) -> (Vec<f64>, f64) {
        let mut point = Vec::from_iter(self.mean.iter().map(|_| standard_normal(rng)));
        let log_density = self.log_density_of_whitened(&point);
        for (range, cholesky) in self.steps.iter().rev() {
            cholesky.multiply_lower(&mut point[range.clone()]);
        }
        point.iter_mut().zip(&self.mean).for_each(|(x, mean)| *x += mean);
        (point, log_density)
    }
}

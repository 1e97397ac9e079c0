//! What a particle filter needs of the series that one period has.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{Matrix, product};
use macrobayes_linalg::{Cholesky, symmetric_eigen};
use ndarray::{Array2, Axis, s};

use super::{Guide, Pruned};
use crate::StateSpaceError;
use crate::error::Result;

/// A normal law of the errors in the present series.
#[derive(Default)]
pub(super) struct Whitener {
    /// The inverse Cholesky factor, with a zero column for each absent series.
    matrix: Matrix,
    pub(super) log_constant: f64,
}

impl Whitener {
    /// Fails with the first series that has no variance of its own.
    fn new(covariance: &Array2<f64>, present: &[usize]) -> std::result::Result<Self, usize> {
        let part = covariance.select(Axis(0), present).select(Axis(1), present);
        let factor = |size: usize| {
            let is_sound =
                |root: &Cholesky| (0..size).all(|i| root.lower()[[i, i]] > 1e-6 * part[[i, i]].sqrt());
            Cholesky::new(&part.slice(s![..size, ..size])).ok().filter(is_sound)
        };
        let fault = || present[(1..present.len()).take_while(|&size| factor(size).is_some()).count()];
        let root = factor(present.len()).ok_or_else(fault)?;
        let mut matrix = Matrix::zeros(present.len(), covariance.nrows());
        for (k, &series) in present.iter().enumerate() {
            let mut column = Vec::from_iter((0..present.len()).map(|i| f64::from(i == k)));
            root.solve_lower(&mut column);
            column.iter().enumerate().for_each(|(i, &x)| matrix[[i, series]] = x);
        }
        Ok(Self { matrix, log_constant: -0.5 * (present.len() as f64 * LN_TWO_PI + root.log_determinant()) })
    }

    /// Adds `weight` times the squared length of each column of `errors` to `sums`.
    pub(super) fn add_squares(&self, weight: f64, errors: &Matrix, room: &mut Matrix, sums: &mut [f64]) {
        product(room, self.matrix.rows(), errors.rows());
        for i in 0..room.nrows() {
            sums.iter_mut().zip(room.row(i)).for_each(|(sum, x)| *sum += weight * x * x);
        }
    }
}

#[derive(Default)]
pub(super) struct Measurement {
    pub(super) present: Vec<usize>,
    /// Of the measurement errors, and of the forecast errors given last period's state.
    pub(super) error: Whitener,
    pub(super) forecast: Whitener,
    /// The first-order effect of the shocks on the series.
    pub(super) impact: Matrix,
    /// Given that effect, the shocks' regression on the forecast errors and the root of the rest.
    pub(super) gain: Matrix,
    pub(super) root: Matrix,
}

impl Measurement {
    pub(super) fn new(model: &Pruned, guide: Guide, present: Vec<usize>, period: usize) -> Result<Self> {
        let impact = model.linear.slice(s![model.states().., model.states()..]);
        let mut found = Self { impact: Matrix::from(&*impact), ..Self::default() };
        if guide != Guide::Optimal || model.quadratic.is_some() {
            found.error = Whitener::new(&model.error_covariance, &present)
                .map_err(|series| StateSpaceError::NoMeasurementError { series })?;
        }
        if guide != Guide::Blind {
            let singular = |series| StateSpaceError::StochasticSingularity { period, series };
            found.forecast = Whitener::new(&(impact.dot(&impact.t()) + &model.error_covariance), &present)
                .map_err(singular)?;
            let seen = found.forecast.matrix.view().dot(&impact);
            let rest = Array2::<f64>::eye(impact.ncols()) - seen.t().dot(&seen);
            let (variances, directions) = symmetric_eigen(&((&rest + &rest.t()) / 2.0))
                .map_err(|_| StateSpaceError::Overflow { period })?;
            found.gain = Matrix::from(&*seen.t().dot(&found.forecast.matrix.view()));
            found.root = Matrix::from(&*(directions * variances.mapv(|x| x.max(0.0).sqrt())));
        }
        Ok(Self { present, ..found })
    }
}

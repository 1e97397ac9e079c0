//! The state and disturbance smoother: the Carter-Kohn backward step, applied to a mean and a
//! covariance factor instead of a draw.

use macrobayes_linalg::SemidefiniteCholesky;
use macrobayes_linalg::kernels::{Matrix, triangularize};
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView2, ArrayView3, Axis, aview1, s};

use super::square_root::{Sources, SquareRootFilter};
use crate::error::Result;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// Moments given all the data. Periods are the first axis.
#[derive(Clone, Debug)]
pub struct Smoothed {
    state_means: Array2<f64>,
    state_covariances: Array3<f64>,
    lag_covariances: Array3<f64>,
    shock_means: Array2<f64>,
    shock_covariances: Array3<f64>,
    error_means: Array2<f64>,
    error_variances: Array2<f64>,
}

impl StateSpace {
    /// Smooths states, shocks and measurement errors.
    pub fn smooth(&self, data: &ArrayRef2<f64>) -> Result<Smoothed> {
        let sample = Sample::new(self, data)?;
        let (n, m, r) = (sample.periods(), self.states(), self.shocks());
        let mut smoothed = Smoothed {
            state_means: Array2::zeros((n, m)),
            state_covariances: Array3::zeros((n, m, m)),
            lag_covariances: Array3::zeros((n - 1, m, m)),
            shock_means: Array2::zeros((n - 1, r)),
            shock_covariances: Array3::zeros((n - 1, r, r)),
            error_means: Array2::zeros(data.dim()),
            error_variances: Array2::zeros(data.dim()),
        };
        let mut filter = SquareRootFilter::default();
        let trail = filter.run(self, &sample)?;
        let mut sources = Sources::default();
        // The next period's coordinates: row 0 is their mean, the others factor their covariance.
        let mut next = Matrix::zeros(1, 0);
        for t in (0..n).rev() {
            let (carried, rows) = (next.nrows(), next.nrows() + trail.rest(t));
            let (mut states, mut next_states) = (Matrix::zeros(rows, m), Matrix::zeros(rows, m));
            let (mut shocks, mut coordinates) = (Vec::new(), Vec::new());
            states.lines_mut(0).copy_from_slice(trail.means().lines(t));
            for k in 0..rows {
                sources.coordinates =
                    if k < carried { next.row(k).to_vec() } else { vec![0.0; next.ncols()] };
                if t + 1 < n {
                    trail.add_deviation(t + 1, &sources.coordinates, next_states.lines_mut(k));
                }
                trail.step_back(t, &mut sources, (k == 0).then(|| trail.revealed(t)), |free| {
                    f64::from(k == carried + free)
                });
                trail.add_deviation(t, &sources.coordinates, states.lines_mut(k));
                shocks.extend_from_slice(trail.shocks(t, &sources));
                coordinates.extend_from_slice(&sources.coordinates);
            }
            let table = |values: Vec<f64>| {
                Array2::from_shape_vec((rows, values.len() / rows), values).expect("equal rows")
            };
            let covariance = |a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>| {
                a.slice(s![1.., ..]).t().dot(&b.slice(s![1.., ..]))
            };
            if !states.view().pow2().sum().is_finite() {
                return Err(StateSpaceError::Overflow { period: t });
            }
            smoothed.state_means.row_mut(t).assign(&aview1(states.row(0)));
            smoothed
                .state_covariances
                .index_axis_mut(Axis(0), t)
                .assign(&covariance(states.view(), states.view()));
            if t + 1 < n {
                let shocks = table(shocks).dot(&self.shock_roots.at(t).view());
                smoothed
                    .lag_covariances
                    .index_axis_mut(Axis(0), t)
                    .assign(&covariance(next_states.view(), states.view()));
                smoothed.shock_means.row_mut(t).assign(&shocks.row(0));
                smoothed
                    .shock_covariances
                    .index_axis_mut(Axis(0), t)
                    .assign(&covariance(shocks.view(), shocks.view()));
            }
            smoothed.store_errors(self, &sample, t, &states.view());
            next = compress(&table(coordinates));
        }
        Ok(smoothed)
    }
}

/// Keeps row 0, and replaces the others by no more rows than columns with the same `F' F`.
fn compress(table: &Array2<f64>) -> Matrix {
    let mut factor = Matrix::from(&*table.slice(s![1.., ..]));
    let columns: Vec<usize> = (0..factor.nrows().min(factor.ncols())).collect();
    triangularize(&mut factor, &columns, &mut Matrix::default(), &mut Vec::new());
    let mut compressed = Matrix::from(&*table.slice(s![..1, ..]));
    for k in columns {
        factor.row_mut(k)[..k].fill(0.0);
        compressed.push(factor.lines(k));
    }
    compressed
}

impl Smoothed {
    /// Row 0 of `states` is their mean; the others factor their covariance.
    fn store_errors(&mut self, model: &StateSpace, sample: &Sample<'_>, t: usize, states: &ArrayRef2<f64>) {
        let (present, missing): (Vec<usize>, Vec<usize>) =
            (0..model.series()).partition(|&i| !sample.value(t, i).is_nan());
        let mut errors = -states.dot(&model.loadings.at(t).view().t());
        for &i in &present {
            errors[[0, i]] += sample.value(t, i) - model.measurement_intercept.element(t, 0, i);
        }
        // A missing series' error is known only through its regression on the observed errors.
        let mut regressors = SemidefiniteCholesky::default();
        if model.correlated && !missing.is_empty() {
            let covariance = Array2::from_shape_fn([present.len(); 2], |(i, j)| {
                model.measurement_covariance(t, present[i], present[j])
            });
            regressors.factor(&covariance).expect("the filter factored it");
        }
        let (pivots, root) = (regressors.pivots(), regressors.root());
        let whiten = |value: &dyn Fn(usize) -> f64| {
            let mut z = Array1::zeros(pivots.len());
            for (k, &pivot) in pivots.iter().enumerate() {
                z[k] = (value(present[pivot]) - root.row(pivot).dot(&z)) / root[[pivot, k]];
            }
            z
        };
        for &i in &missing {
            let slopes = whiten(&|j| model.measurement_covariance(t, i, j));
            self.error_variances[[t, i]] =
                (model.measurement_covariance(t, i, i) - slopes.dot(&slopes)).max(0.0);
            for mut row in errors.rows_mut() {
                row[i] = slopes.dot(&whiten(&|j| row[j]));
            }
        }
        self.error_means.row_mut(t).assign(&errors.row(0));
        self.error_variances.row_mut(t).scaled_add(1.0, &errors.slice(s![1.., ..]).pow2().sum_axis(Axis(0)));
    }

    /// The means of the states.
    pub fn state_means(&self) -> ArrayView2<'_, f64> {
        self.state_means.view()
    }

    /// The covariances of the states.
    pub fn state_covariances(&self) -> ArrayView3<'_, f64> {
        self.state_covariances.view()
    }

    /// `Cov(x[t+1], x[t])`, for all periods but the last.
    pub fn lag_covariances(&self) -> ArrayView3<'_, f64> {
        self.lag_covariances.view()
    }

    /// The means of the shocks `u[t]`, which lead to `x[t+1]`, for all periods but the last.
    pub fn shock_means(&self) -> ArrayView2<'_, f64> {
        self.shock_means.view()
    }

    /// The covariances of the shocks, for all periods but the last.
    pub fn shock_covariances(&self) -> ArrayView3<'_, f64> {
        self.shock_covariances.view()
    }

    /// The means of the measurement errors `e[t]`, of missing values too.
    pub fn error_means(&self) -> ArrayView2<'_, f64> {
        self.error_means.view()
    }

    /// The variances of the measurement errors.
    pub fn error_variances(&self) -> ArrayView2<'_, f64> {
        self.error_variances.view()
    }
}

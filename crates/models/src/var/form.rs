use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::{Matrix, add_transposed_product};
use macrobayes_linalg::{companion_roots, solve};
use ndarray::{Array2, Array3, ArrayRef2, ArrayView2, ArrayViewMut1, Axis, aview_mut1, s};

use crate::dense::{lower_root, normals, solve_lower};
use crate::design::Design;
use crate::error::{Result, check_shape, require};

/// The parameters of a VAR, `y[t]' = x[t]' B + u[t]'` with `u[t] ~ N(0, Sigma)`.
///
/// `B` has a column for each equation. Its rows are the variables at lag 1, then at lag 2 and so
/// on, and then any constant, trend, seasonal dummies and exogenous series.
#[derive(Clone, Debug, PartialEq)]
pub struct ReducedForm {
    pub(crate) lags: usize,
    pub(crate) coefficients: Array2<f64>,
    pub(crate) covariance: Array2<f64>,
    pub(crate) volatility: Option<Volatility>,
}

/// Lenza and Primiceri's (2022) common scale of the errors: free for three periods from row
/// `first`, and then decaying to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Volatility {
    pub(crate) first: usize,
    pub(crate) peaks: [f64; 3],
    pub(crate) decay: f64,
}

impl Volatility {
    pub(crate) fn at(&self, row: usize) -> f64 {
        match row.checked_sub(self.first) {
            None => 1.0,
            Some(age @ 0..3) => self.peaks[age],
            Some(age) => 1.0 + (self.peaks[2] - 1.0) * self.decay.powf((age - 2) as f64),
        }
    }
}

impl ReducedForm {
    /// From the number of lags, `B` and `Sigma`.
    pub fn new(lags: usize, coefficients: Array2<f64>, covariance: Array2<f64>) -> Result<Self> {
        let (k, n) = coefficients.dim();
        check_shape("covariance", covariance.shape(), &[n, n])?;
        require(
            n > 0 && (1..=k / n).contains(&lags),
            "number of lags",
            "at least 1, with coefficients for each",
        )?;
        require(coefficients.iter().all(|x| x.is_finite()), "coefficients", "finite")?;
        lower_root(&covariance)?;
        Ok(Self::of(lags, (coefficients, covariance)))
    }

    pub(crate) fn of(lags: usize, (coefficients, covariance): (Array2<f64>, Array2<f64>)) -> Self {
        Self { lags, coefficients, covariance, volatility: None }
    }

    /// `B`.
    pub fn coefficients(&self) -> ArrayView2<'_, f64> {
        self.coefficients.view()
    }

    /// `Sigma`.
    pub fn covariance(&self) -> ArrayView2<'_, f64> {
        self.covariance.view()
    }

    /// The largest modulus of the companion roots. Below 1, the VAR is stationary.
    pub fn largest_root(&self) -> Result<f64> {
        let lagged = self.coefficients.slice(s![..self.lags * self.coefficients.ncols(), ..]);
        Ok(companion_roots(&lagged.t())?[0].norm())
    }

    pub(crate) fn variables(&self) -> usize {
        self.covariance.nrows()
    }

    pub(crate) fn root(&self) -> Result<Array2<f64>> {
        lower_root(&self.covariance)
    }

    /// The map from the lags, oldest first, and the current values to the recursive shocks.
    pub(crate) fn whitening(&self) -> Result<Array2<f64>> {
        let (n, lags) = (self.variables(), self.lags);
        let weights = Array2::from_shape_fn((n, (lags + 1) * n), |(i, c)| match lags - c / n {
            0 => f64::from(i == c % n),
            lag => -self.coefficients[[(lag - 1) * n + c % n, i]],
        });
        Ok(solve_lower(&self.root()?, &weights))
    }

    /// The factor on the errors in `count` rows of the data from `first`, as a column.
    pub(crate) fn scales(&self, first: usize, count: usize) -> Array2<f64> {
        Array2::from_shape_fn((count, 1), |(t, _)| {
            self.volatility.map_or(1.0, |volatility| volatility.at(first + t))
        })
    }

    /// Data like those of `design`, from these parameters.
    pub(crate) fn simulate(&self, design: &Design, rng: &mut Stream) -> Result<Dataset> {
        let errors = normals(design.y().dim(), rng).dot(&self.root()?.t())
            * self.scales(design.lags, design.periods());
        design.simulate(&self.coefficients, &errors)
    }

    /// `A[lag]` of `y[t] = A[1] y[t-1] + ...`.
    pub(crate) fn lag(&self, lag: usize) -> ArrayView2<'_, f64> {
        let n = self.variables();
        self.coefficients.slice(s![(lag - 1) * n..lag * n, ..]).reversed_axes()
    }

    /// `I - A[1] - ... - A[p]`.
    pub(crate) fn mean_reversion(&self) -> Array2<f64> {
        (1..=self.lags).fold(Array2::eye(self.variables()), |sum, lag| sum - self.lag(lag))
    }

    /// The sum of the responses to `impact` over all horizons.
    pub(crate) fn long_run(&self, impact: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        Ok(solve(&self.mean_reversion(), impact)?)
    }

    /// Runs several paths of the lag recursion side by side, by period, variable and path.
    ///
    /// `before` stacks the `lags` periods before the first, the oldest on top, with a column for
    /// each path. `force(t, i, paths)` adds the input to variable `i` in period `t`.
    pub(crate) fn propagate(
        &self,
        before: &ArrayRef2<f64>,
        periods: usize,
        force: impl Fn(usize, usize, ArrayViewMut1<'_, f64>),
    ) -> Array3<f64> {
        let (n, lags) = (self.variables(), self.lags);
        let (mut weights, mut now, mut stack) =
            (Matrix::zeros(0, n), Matrix::default(), Matrix::from(before));
        weights.reserve_rows(lags * n);
        (1..=lags).rev().for_each(|lag| weights.append(&self.lag(lag).t()));
        stack.reserve_rows(periods * n);
        // Responses begin with a history of zeros.
        let (paths, zeros) =
            (before.ncols(), (0..lags * n).take_while(|&r| stack.row(r).iter().all(|&x| x == 0.0)).count());
        for t in 0..periods {
            let skipped = zeros.saturating_sub(t * n);
            let history = stack.rows().range(t * n + skipped..(t + lags) * n);
            now.reset(n, paths);
            add_transposed_product(&mut now, 1.0, weights.rows().range(skipped..lags * n), history);
            (0..n).for_each(|i| force(t, i, aview_mut1(now.row_mut(i))));
            stack.extend(now.rows());
        }
        let later = stack.rows().range(lags * n..stack.nrows()).to_array();
        later.into_shape_with_order((periods, n, paths)).expect("a row a variable")
    }

    /// The responses to each column of `impact`, by horizon, variable and shock.
    pub(crate) fn responses(&self, impact: &ArrayRef2<f64>, horizons: usize) -> Array3<f64> {
        let before = Array2::zeros((self.lags * self.variables(), impact.ncols()));
        self.propagate(&before, horizons, |t, i, mut paths| {
            if t == 0 {
                paths += &impact.index_axis(Axis(0), i);
            }
        })
    }
}

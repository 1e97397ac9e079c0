//! What makes a conjugate prior asymmetric (Chan 2022).
//!
//! A normal-inverse-Wishart VAR is a chain of independent regressions: each series on the regressors and on the
//! series before it. All share one triangular factor. Giving a series' own lags another prior precision in its own
//! regression changes a few dummy observations there, so it is a correction of low rank, and a draw costs little
//! more than a symmetric one.

use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_linalg::kernels::{self, Matrix, Vector};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis, s};
use rand::distr::Distribution;

use crate::dense::{
    add_multiple, gram, inner, lower_root, product, solve_lower, solve_upper, triangle, with_scratch,
};
use crate::error::Result;

/// The rows or columns of a triangular matrix that are multiplied together, without the zeros that they share.
const STRIP: usize = 24;

/// By lag and series: the prior mean of each own lag, and the precision that it lacks in its own equation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OwnLags {
    pub(crate) means: Array2<f64>,
    pub(crate) lost_precisions: Array2<f64>,
}

/// The law of one regression, in coordinates that are standard normal times the error's sd without the correction.
#[derive(Clone, Debug, PartialEq)]
struct Equation {
    /// Orthonormal rows, along which alone the law differs.
    basis: Matrix,
    /// The mean along those.
    mean: Array1<f64>,
    /// The root of the covariance along them, less the identity.
    stretch: Array2<f64>,
    /// The sum of squared residuals at the mean.
    squares: f64,
    degrees_of_freedom: f64,
}

/// The corrections of a proper law.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Asymmetry {
    equations: Vec<Equation>,
    /// The mean coefficients of the symmetric law.
    centre: Array2<f64>,
    /// Strips of the inverse of its regressors' factor. In a large VAR, a product is twice as fast as a solve.
    inverse: Vec<Matrix>,
    /// What they add to the log of its normalising constant.
    pub(super) log_factor: f64,
}

impl OwnLags {
    /// What they add to the log density's kernel. `root` is the upper triangular factor of the covariance.
    pub(super) fn log_kernel(&self, coefficients: &ArrayRef2<f64>, root: &ArrayRef2<f64>) -> f64 {
        let (n, structural) = (root.nrows(), solve_lower(&root.t(), &coefficients.t()));
        let each = self.lost_precisions.indexed_iter().map(|((lag, i), lost)| {
            lost * (structural[[i, lag * n + i]] - self.means[[lag, i]] / root[[i, i]]).powi(2)
        });
        0.5 * each.sum::<f64>()
    }
}

impl Asymmetry {
    /// For the symmetric law with this triangular `root` and `nu` degrees of freedom.
    pub(super) fn new(own: &OwnLags, root: &ArrayRef2<f64>, nu: f64) -> Result<Self> {
        let ((lags, n), size) = (own.means.dim(), root.nrows());
        let k = size - n;
        // Column `r` gives the coefficient of regressor `r` from the coordinates.
        let loadings = solve_lower(&root.t(), &Array2::eye(size).slice(s![.., ..k]));
        let (mut equations, mut log_factor) = (Vec::with_capacity(n), 0.0);
        for i in 0..n {
            let (length, lost) = (k + i, own.lost_precisions.column(i));
            let loadings = loadings.slice(s![..length, i..lags * n;n]);
            let gaps = loadings.t().dot(&root.slice(s![..length, length])) - own.means.column(i);
            let upper = triangle(&loadings);
            let weighted = &upper * &lost;
            let precision = Array2::eye(lags) - product(&weighted, &upper.t());
            let lower = lower_root(&((&precision + &precision.t()) * 0.5))?;
            let pull = solve_lower(&lower, &weighted.dot(&gaps).insert_axis(Axis(1)));
            let (before, degrees_of_freedom) = (root[[length, length]].powi(2), nu - (n - 1 - i) as f64);
            let squares = before - (&lost * &gaps).dot(&gaps) - pull.pow2().sum();
            log_factor -= lower.diag().ln().sum() + 0.5 * degrees_of_freedom * (squares / before).ln();
            equations.push(Equation {
                basis: Matrix::from(&*solve_lower(&upper.t(), &loadings.t())),
                mean: solve_upper(&lower.t(), &pull).remove_axis(Axis(1)),
                stretch: solve_upper(&lower.t(), &Array2::eye(lags)) - Array2::<f64>::eye(lags),
                squares,
                degrees_of_freedom,
            });
        }
        let strip =
            |first: usize| Matrix::from(&*loadings.slice(s![first..k, first..k.min(first + STRIP)]).t());
        let centre = solve_upper(&root.slice(s![..k, ..k]), &root.slice(s![..k, k..]));
        Ok(Self { equations, centre, inverse: (0..k).step_by(STRIP).map(strip).collect(), log_factor })
    }

    /// Draws the coefficients and the covariance. `scale_root` is the triangular factor of the symmetric law's scale.
    pub(super) fn draw(
        &self,
        scale_root: &ArrayRef2<f64>,
        rng: &mut Stream,
    ) -> Result<(Array2<f64>, Array2<f64>)> {
        let (k, n) = self.centre.dim();
        let (mut coordinates, mut scratch, mut normals) =
            (Vector::default(), Default::default(), Matrix::zeros(0, k));
        normals.reserve_rows(n);
        // The counterpart of Bartlett's factor.
        let mut factor = vec![0.0; n * n];
        for (i, equation) in self.equations.iter().enumerate() {
            let weight = equation.draw(&mut coordinates, &mut scratch, rng)?;
            (0..i).for_each(|j| factor[j * n + i] = -std::mem::take(&mut coordinates[k + j]));
            factor[i * n + i] = weight * scale_root[[i, i]];
            normals.push(coordinates.lines());
        }
        let root = solve_upper(&ArrayView2::from_shape((n, n), &factor).expect("it is square"), scale_root);
        let mut coefficients = self.centre.clone();
        with_scratch(|[panel, noise, part]| {
            for (first, end) in (0..n).step_by(STRIP).map(|first| (first, n.min(first + STRIP))) {
                panel.assign(&root.slice(s![..end, first..end]));
                noise.reset(k, end - first);
                kernels::add_transposed_product(noise, 1.0, normals.rows().range(0..end), panel.rows());
                let mut rows = coefficients.as_slice_mut().unwrap_or_default().chunks_exact_mut(n);
                for strip in &self.inverse {
                    kernels::product(part, strip.rows(), noise.rows().range(k - strip.ncols()..k));
                    (0..strip.nrows())
                        .zip(&mut rows)
                        .for_each(|(r, row)| add_multiple(&mut row[first..], 1.0, part.row(r)));
                }
            }
        });
        Ok((coefficients, gram(&root)))
    }
}

impl Equation {
    /// Draws its `coordinates` over the error's sd, and returns the inverse of that sd.
    fn draw(
        &self,
        coordinates: &mut Vector,
        [along, shift]: &mut [Vec<f64>; 2],
        rng: &mut Stream,
    ) -> Result<f64> {
        let variance =
            InverseGammaVariance::from_shape_scale(0.5 * self.degrees_of_freedom, 0.5 * self.squares)?;
        let weight = variance.sample(rng).sqrt().recip();
        coordinates.reset(self.basis.ncols());
        for coordinate in coordinates.iter_mut() {
            *coordinate = standard_normal(rng);
        }
        along.clear();
        along.extend(
            (0..self.basis.nrows()).map(|row| kernels::dot(self.basis.lines(row), coordinates.lines())),
        );
        let stretches = self.stretch.as_slice().unwrap_or_default().chunks_exact(along.len());
        shift.clear();
        shift.extend(stretches.zip(&self.mean).map(|(stretch, mean)| weight * mean + inner(stretch, along)));
        kernels::add_combination(coordinates.lines_mut(), 1.0, shift, self.basis.rows());
        Ok(weight)
    }
}

//! The marginal posterior of a structural VAR's contemporaneous matrix.

use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_linalg::{Cholesky, Svd, solve};
use ndarray::{Array1, Array2, ArrayRef2, Axis};
use rand::RngExt;
use rand::distr::Distribution;

use crate::ModelError;
use crate::dense::{first_dependent, gram, norm, normals, solve_upper, triangle};
use crate::error::Result;

/// Starts of the search for the mode, and the most sweeps from each.
const STARTS: u64 = 4;
const CLIMBS: usize = 500;

/// The density `|det A|^periods exp(-tr(A' S A) / 2)` of a matrix whose column `i` is free only in
/// the rows `free[i]`. A column is an equation.
#[derive(Clone, Debug)]
pub(crate) struct Contemporaneous {
    pub(super) free: Vec<Vec<usize>>,
    /// `U`, with `S = U' U`.
    root: Array2<f64>,
    /// For each column, a basis of its free space in which its exponent is a sum of squares.
    bases: Vec<Array2<f64>>,
    periods: f64,
}

impl Contemporaneous {
    pub(crate) fn new(free: &[Vec<usize>], root: &ArrayRef2<f64>, periods: f64) -> Result<Self> {
        let basis = |rows: &Vec<usize>| {
            let own = triangle(&root.select(Axis(1), rows));
            let inverse = solve_upper(&own, &Array2::eye(rows.len()));
            first_dependent(&own).map_or_else(
                || Ok(Array2::eye(free.len()).select(Axis(1), rows).dot(&inverse)),
                |_| Err(ModelError::ImproperPrior),
            )
        };
        Ok(Self {
            free: free.into(),
            root: root.to_owned(),
            bases: free.iter().map(basis).collect::<Result<_>>()?,
            periods,
        })
    }

    /// The row and column of each free element.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.free.iter().enumerate().flat_map(|(column, rows)| rows.iter().map(move |&row| (row, column)))
    }

    pub(super) fn matrix(&self, values: &[f64]) -> Array2<f64> {
        let mut matrix = Array2::zeros(self.root.dim());
        self.places().zip(values).for_each(|(at, &value)| matrix[at] = value);
        matrix
    }

    pub(super) fn log_density(&self, matrix: &Array2<f64>) -> f64 {
        self.periods * triangle(matrix).diag().ln().sum() - 0.5 * self.root.dot(matrix).pow2().sum()
    }

    /// A draw as if there were no determinant in the density.
    pub(super) fn draw_normal(&self, rng: &mut Stream) -> Array2<f64> {
        let mut matrix = Array2::zeros(self.root.dim());
        for (basis, mut column) in self.bases.iter().zip(matrix.columns_mut()) {
            column.assign(&basis.dot(&normals((basis.ncols(), 1), rng).column(0)));
        }
        matrix
    }

    /// Draws each column given the others (Waggoner and Zha 2003), or without `rng` takes its mode.
    pub(super) fn sweep(&self, matrix: &mut Array2<f64>, mut rng: Option<&mut Stream>) -> Result<()> {
        for (i, basis) in self.bases.iter().enumerate() {
            // Only the part of a column at right angles to all the others moves the determinant.
            let mut along = invert(matrix)?.row(i).dot(basis);
            along /= norm(&along);
            let coordinates = match &mut rng {
                Some(rng) => draw_along(&along, self.periods, rng)?,
                None => along * self.periods.sqrt(),
            };
            matrix.column_mut(i).assign(&basis.dot(&coordinates));
        }
        Ok(())
    }

    /// The highest of several summits, with the first free element of each column positive.
    pub(super) fn mode(&self) -> Result<Array2<f64>> {
        let climb = |start: u64| {
            let (mut matrix, mut height) = (self.draw_normal(&mut Stream::new(0, start)), f64::NEG_INFINITY);
            for _ in 0..CLIMBS {
                self.sweep(&mut matrix, None)?;
                if self.log_density(&matrix) - std::mem::replace(&mut height, self.log_density(&matrix))
                    < 1e-7
                {
                    break;
                }
            }
            Ok((height, matrix))
        };
        let summits = (0..STARTS).map(climb).collect::<Result<Vec<_>>>()?;
        let (_, mut mode) = summits.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        for (mut column, rows) in mode.columns_mut().into_iter().zip(&self.free) {
            column *= column[rows[0]].signum();
        }
        Ok(mode)
    }

    /// The inverse of minus the Hessian in the free elements, or where that is not positive
    /// definite, of the exponent's part of it.
    pub(super) fn spread(&self, mode: &Array2<f64>) -> Result<Array2<f64>> {
        let (places, squares, inverse) = (self.places().collect::<Vec<_>>(), gram(&self.root), invert(mode)?);
        let hessian = |periods: f64| {
            Cholesky::new(&Array2::from_shape_fn((places.len(), places.len()), |(p, q)| {
                let ((a, i), (b, j)) = (places[p], places[q]);
                f64::from(i == j) * squares[[a, b]] + periods * (inverse[[j, a]] * inverse[[i, b]])
            }))
        };
        Ok(hessian(self.periods).or_else(|_| hessian(0.0))?.inverse())
    }

    /// Fails unless the free elements can be told apart by the covariance near almost any point.
    pub(crate) fn check_identified(&self) -> Result<()> {
        let (n, places) = (self.free.len(), self.places().collect::<Vec<_>>());
        let point = self.matrix(&normals((1, places.len()), &mut Stream::new(0, 0)).row(0).to_vec());
        let jacobian = Array2::from_shape_fn((n * n, places.len()), |(cell, p)| {
            let ((a, b), (row, column)) = ((cell / n, cell % n), places[p]);
            f64::from(a == row) * point[[b, column]] + f64::from(b == row) * point[[a, column]]
        });
        let rank = Svd::new(&triangle(&jacobian))?.rank(1e-9);
        let reason = match () {
            () if invert(&point).is_err() => "the equations cannot be solved for all the variables".into(),
            () if rank < places.len() => format!(
                "the covariance tells only {rank} of the {} free coefficients apart; exclude more",
                places.len()
            ),
            () => return Ok(()),
        };
        Err(ModelError::NotIdentified { reason })
    }
}

/// A draw from the density `|along' b|^periods exp(-b' b / 2)`, for a unit vector `along`.
pub(crate) fn draw_along(along: &Array1<f64>, periods: f64, rng: &mut Stream) -> Result<Array1<f64>> {
    let inverse_square = InverseGammaVariance::from_shape_scale(0.5 * (periods + 1.0), 0.5)?;
    let length = inverse_square.sample(rng).sqrt().recip() * if rng.random() { 1.0 } else { -1.0 };
    let noise = Array1::from_shape_simple_fn(along.len(), || standard_normal(rng));
    Ok(&noise + along * (length - along.dot(&noise)))
}

pub(crate) fn invert(matrix: &ArrayRef2<f64>) -> Result<Array2<f64>> {
    Ok(solve(matrix, &Array2::eye(matrix.nrows()))?)
}

/// For each column, the sign that puts it on the side of the `mode`: the normalisation of Waggoner
/// and Zha (2003), which keeps the shape of the likelihood.
pub(super) fn sides(matrix: &ArrayRef2<f64>, mode: &ArrayRef2<f64>) -> Result<Array1<f64>> {
    Ok(solve(matrix, mode)?.diag().mapv(f64::signum))
}

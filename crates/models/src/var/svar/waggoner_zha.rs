//! The prior and the marginal posterior of a structural VAR's contemporaneous matrix.

use std::f64::consts::LN_2;

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_linalg::{Cholesky, solve};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView2, Axis, concatenate};
use rand::RngExt;
use rand::distr::Distribution;

use super::equation::{Equation, check_locally_identified, check_solvable, directions};
use crate::ModelError;
use crate::dense::{first_dependent, gram, lower_root, norm, normals, solve_upper, triangle};
use crate::error::Result;

/// Starts of the search for the mode, and the most sweeps from each.
const STARTS: u64 = 4;
const CLIMBS: usize = 500;

/// The density `|det A|^periods` times, for each column `a`, `exp(-a' S a / 2) cosh(pull' a)`. A column is
/// an equation.
///
/// An equation means the same as its negative, so a normal prior with a mean counts on both sides alike.
/// That gives the `cosh`.
#[derive(Clone, Debug)]
pub(crate) struct Contemporaneous {
    pub(super) equations: Vec<Equation>,
    columns: Vec<Column>,
    periods: f64,
}

#[derive(Clone, Debug)]
struct Column {
    /// `U`, with `S = U' U`.
    root: Array2<f64>,
    /// The prior's precision times its mean.
    pull: Array1<f64>,
    /// A basis of the free space in which the exponent is a sum of squares.
    basis: Array2<f64>,
    /// The log of the constant that makes it a density of the free elements, without the determinant.
    log_constant: f64,
}

impl Column {
    fn new(equation: &Equation, root: Array2<f64>) -> Result<Self> {
        let own = triangle(&root.dot(&equation.span));
        if first_dependent(&own).is_some() {
            return Err(ModelError::ImproperPrior);
        }
        let basis = equation.span.dot(&solve_upper(&own, &Array2::eye(own.nrows())));
        let mut pull = Array1::zeros(root.ncols());
        equation.priors.iter().for_each(|&(row, mean, sd)| pull[row] = mean / (sd * sd));
        let squares = pull.dot(&basis).pow2().sum();
        let log_constant = own.diag().ln().sum() - 0.5 * (own.nrows() as f64 * LN_TWO_PI + squares);
        Ok(Self { root, pull, basis, log_constant })
    }
}

/// The root of an equation's prior precision: the `common` one, but for coefficients with their own prior.
fn prior_root(equation: &Equation, common: &ArrayRef2<f64>) -> Array2<f64> {
    let (mut common, mut own) = (common.to_owned(), Array2::zeros((equation.priors.len(), common.ncols())));
    for (i, &(row, _, sd)) in equation.priors.iter().enumerate() {
        common.column_mut(row).fill(0.0);
        own[[i, row]] = sd.recip();
    }
    concatenate![Axis(0), common, own]
}

impl Contemporaneous {
    /// Column `i` is free in the rows `free[i]`, and all have the same `root`.
    pub(crate) fn new(free: &[Vec<usize>], root: &ArrayRef2<f64>, periods: f64) -> Result<Self> {
        let equations = Vec::from_iter(free.iter().map(|rows| Equation::new(rows, free.len())));
        Self::given(equations, [root, root], periods)
    }

    /// From the roots of the scale of a conjugate prior and of its posterior after so many `periods`.
    pub(super) fn given(
        equations: Vec<Equation>,
        [prior, posterior]: [&ArrayRef2<f64>; 2],
        periods: f64,
    ) -> Result<Self> {
        Self::given_each(equations, prior, |_| posterior.view(), periods)
    }

    /// The same where the `posterior` root is each equation's own.
    pub(super) fn given_each<'a>(
        equations: Vec<Equation>,
        prior: &ArrayRef2<f64>,
        posterior: impl Fn(usize) -> ArrayView2<'a, f64>,
        periods: f64,
    ) -> Result<Self> {
        let column = |(j, equation): (usize, &Equation)| {
            let posterior = &posterior(j);
            let root = match equation.priors.is_empty() {
                true => posterior.to_owned(),
                false if periods == 0.0 => prior_root(equation, prior),
                false => lower_root(&(gram(posterior) - gram(prior) + gram(&prior_root(equation, prior))))?
                    .reversed_axes(),
            };
            Column::new(equation, root)
        };
        Ok(Self {
            columns: equations.iter().enumerate().map(column).collect::<Result<_>>()?,
            equations,
            periods,
        })
    }

    /// Fails unless the equations can be solved for all the variables.
    pub(crate) fn check_solvable(&self) -> Result<()> {
        check_solvable(&self.equations)
    }

    /// The row and column of each element that is not zero.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let each = self.equations.iter().enumerate();
        each.flat_map(|(column, equation)| equation.members.iter().map(move |&row| (row, column)))
    }

    /// Those of the free elements.
    pub(super) fn free_places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.places().filter(|&(row, column)| self.equations[column].free.contains(&row))
    }

    /// Where those stand among all.
    pub(super) fn places_of_free(&self) -> Vec<usize> {
        let is_free =
            |(_, (row, column)): &(usize, (usize, usize))| self.equations[*column].free.contains(row);
        self.places().enumerate().filter(is_free).map(|(i, _)| i).collect()
    }

    /// From the values at its [`places`](Self::places).
    pub(super) fn matrix(&self, values: &[f64]) -> Array2<f64> {
        let mut matrix = Array2::zeros((self.columns.len(), self.columns.len()));
        self.places().zip(values).for_each(|(at, &value)| matrix[at] = value);
        matrix
    }

    /// Up to a constant.
    pub(super) fn log_density(&self, matrix: &Array2<f64>) -> f64 {
        let exponents = (0..self.columns.len()).map(|j| self.log_density_along(j, &matrix.column(j))(1.0));
        self.periods * triangle(matrix).diag().ln().sum() + exponents.sum::<f64>()
    }

    /// What column `j` adds to that but for the determinant, as a function of a factor on its `values`.
    pub(super) fn log_density_along(&self, j: usize, values: &ArrayRef1<f64>) -> impl Fn(f64) -> f64 + use<> {
        let (size, squares) =
            (self.columns[j].pull.dot(values).abs(), self.columns[j].root.dot(values).pow2().sum());
        move |factor| {
            let log_cosh = factor * size + ((-2.0 * factor * size).exp().ln_1p() - LN_2);
            log_cosh - 0.5 * factor * factor * squares
        }
    }

    /// The log of that constant, for a prior.
    pub(super) fn log_constant(&self) -> f64 {
        self.columns.iter().map(|column| column.log_constant).sum()
    }

    /// A draw as if there were no determinant in the density, on the side of any prior means.
    pub(super) fn draw_normal(&self, rng: &mut Stream) -> Array2<f64> {
        let mut matrix = Array2::zeros((self.columns.len(), self.columns.len()));
        for (Column { basis, pull, .. }, mut column) in self.columns.iter().zip(matrix.columns_mut()) {
            column.assign(&basis.dot(&(pull.dot(basis) + normals((basis.ncols(), 1), rng).column(0))));
        }
        matrix
    }

    /// Draws each column given the others (Waggoner and Zha 2003), or without `rng` takes its mode. The
    /// signs of the columns are left to a normalisation.
    pub(super) fn sweep(&self, matrix: &mut Array2<f64>, mut rng: Option<&mut Stream>) -> Result<()> {
        for (i, Column { basis, pull, .. }) in self.columns.iter().enumerate() {
            // Only the part of a column at right angles to all the others moves the determinant.
            let mut along = invert(matrix)?.row(i).dot(basis);
            along /= norm(&along);
            let mean = pull.dot(basis);
            let centre = mean.dot(&along);
            let across = &mean - &along * centre;
            let coordinates = match &mut rng {
                Some(rng) if mean.iter().all(|&x| x == 0.0) => draw_along(&along, self.periods, rng)?,
                Some(rng) => {
                    let noise = normals((1, along.len()), rng).remove_axis(Axis(0));
                    let length = draw_absolute_normal(centre, self.periods, rng);
                    across + &noise + &along * (length - along.dot(&noise))
                }
                None => {
                    across
                        + along * summit(centre.abs(), self.periods) * if centre < 0.0 { -1.0 } else { 1.0 }
                }
            };
            matrix.column_mut(i).assign(&basis.dot(&coordinates));
        }
        Ok(())
    }

    /// The highest of several summits. Each column lies on the side of its prior means, or else has its
    /// first element positive.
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
        for (i, mut column) in mode.columns_mut().into_iter().enumerate() {
            let side = Some(self.columns[i].pull.dot(&column)).filter(|&side| side != 0.0);
            column *= side.unwrap_or(column[self.equations[i].members[0]]).signum();
        }
        Ok(mode)
    }

    /// The inverse of minus the Hessian in the free elements, or where that is not positive
    /// definite, of the exponent's part of it.
    pub(super) fn spread(&self, mode: &Array2<f64>) -> Result<Array2<f64>> {
        let (directions, inverse) = (directions(&self.equations), invert(mode)?);
        let squares = Vec::from_iter(self.columns.iter().map(|column| gram(&column.root)));
        let hessian = |periods: f64| {
            Cholesky::new(&Array2::from_shape_fn((directions.len(), directions.len()), |(p, q)| {
                let ((i, a), (j, b)) = (&directions[p.max(q)], &directions[p.min(q)]);
                let exponent = if i == j { a.dot(&squares[*i].dot(b)) } else { 0.0 };
                exponent + periods * (inverse.row(*j).dot(a) * inverse.row(*i).dot(b))
            }))
        };
        Ok(hessian(self.periods).or_else(|_| hessian(0.0))?.inverse())
    }

    /// Fails unless the free elements can be told apart by the covariance near almost any point.
    pub(crate) fn check_identified(&self) -> Result<()> {
        check_locally_identified(&self.equations)
    }
}

/// A draw from the density `|along' b|^periods exp(-b' b / 2)`, for a unit vector `along`.
pub(crate) fn draw_along(along: &Array1<f64>, periods: f64, rng: &mut Stream) -> Result<Array1<f64>> {
    let inverse_square = InverseGammaVariance::from_shape_scale(0.5 * (periods + 1.0), 0.5)?;
    let length = inverse_square.sample(rng).sqrt().recip() * if rng.random() { 1.0 } else { -1.0 };
    let noise = Array1::from_shape_simple_fn(along.len(), || standard_normal(rng));
    Ok(&noise + along * (length - along.dot(&noise)))
}

/// The positive `x` at which `x^periods exp(-(x - centre)² / 2)` is highest.
fn summit(centre: f64, periods: f64) -> f64 {
    let larger = 0.5 * centre.abs() + (0.25 * centre * centre + periods).sqrt();
    if centre < 0.0 { periods / larger } else { larger }
}

/// An exact draw from the density `|x|^periods exp(-(x - centre)² / 2)`. The tangent to `ln |x|` at each
/// summit gives a standard normal around it that covers that side.
fn draw_absolute_normal(centre: f64, periods: f64, rng: &mut Stream) -> f64 {
    let [right, left] = [centre, -centre].map(|centre| {
        let top = summit(centre, periods);
        (top, periods * top.ln() - 0.5 * (top - centre).powi(2))
    });
    loop {
        let is_right = rng.random::<f64>() * (1.0 + (left.1 - right.1).exp()) < 1.0;
        let top = if is_right { right.0 } else { left.0 };
        let excess = standard_normal(rng) / top;
        // A value that is not a number ends the loop, and is reported by the run.
        if !(excess <= -1.0 || rng.random::<f64>().ln() > periods * (excess.ln_1p() - excess)) {
            return (1.0 + excess) * if is_right { top } else { -top };
        }
    }
}

pub(crate) fn invert(matrix: &ArrayRef2<f64>) -> Result<Array2<f64>> {
    Ok(solve(matrix, &Array2::eye(matrix.nrows()))?)
}

/// For each column, the sign that puts it on the side of the `mode`: the normalisation of Waggoner
/// and Zha (2003), which keeps the shape of the likelihood.
pub(super) fn sides(matrix: &ArrayRef2<f64>, mode: &ArrayRef2<f64>) -> Result<Array1<f64>> {
    Ok(solve(matrix, mode)?.diag().mapv(f64::signum))
}

#[test]
fn absolute_normal_draws_have_the_moments_of_their_density() {
    for (centre, periods) in [(0.4, 1.0), (-1.0, 3.0), (6.0, 2.0), (0.02, 200.0)] {
        let (rng, count) = (&mut Stream::new(0, 0), 40_000);
        let draws = Array1::from_shape_simple_fn(count, || draw_absolute_normal(centre, periods, rng));
        let grid = Array1::linspace(-25.0, 25.0, 20_001);
        let weights =
            grid.mapv(|x: f64| (periods * (x.abs() / 10.0).ln() - 0.5 * (x - centre).powi(2)).exp());
        for power in [1, 2] {
            let (values, exact) = (draws.powi(power), grid.powi(power).dot(&weights) / weights.sum());
            let error = values.std(1.0) / (count as f64).sqrt();
            assert!(
                (values.sum() / count as f64 - exact).abs() < 4.5 * error,
                "{centre}, {periods}, {power}"
            );
        }
    }
}

//! The restrictions on a structural equation, and whether those of all equations identify the model.

use macrobayes_distributions::Stream;
use macrobayes_linalg::{Svd, solve};
use ndarray::{Array1, Array2, Axis};

use crate::ModelError;
use crate::dense::{first_dependent, norm, normals, triangle};
use crate::error::{Result, require};

/// A singular value below this is rounding, in matrices whose elements are about 1.
const NEGLIGIBLE: f64 = 1e-9;

/// A column of the contemporaneous matrix, which is `span` times its free elements.
#[derive(Clone, Debug)]
pub(super) struct Equation {
    /// The variables that enter it.
    pub(super) members: Vec<usize>,
    /// The members whose coefficients give those of the others.
    pub(super) free: Vec<usize>,
    pub(super) span: Array2<f64>,
    /// The members whose coefficients have a normal prior of their own, with its mean and sd.
    pub(super) priors: Vec<(usize, f64, f64)>,
}

impl Equation {
    pub(super) fn new(members: &[usize], variables: usize) -> Self {
        let span = Array2::eye(variables).select(Axis(1), members);
        Self { members: members.into(), free: members.into(), span, priors: Vec::new() }
    }

    /// Makes a weighted sum of the coefficients zero, by solving it for one of the free ones.
    pub(super) fn restrict(&mut self, weights: &Array1<f64>) -> Result<()> {
        let on_free = weights.dot(&self.span);
        let pivot = (0..on_free.len()).max_by(|&a, &b| on_free[a].abs().total_cmp(&on_free[b].abs()));
        let Some(pivot) = pivot.filter(|&pivot| on_free[pivot].abs() > NEGLIGIBLE * norm(weights)) else {
            return Err(ModelError::setting(
                "restrictions on an equation",
                "finite, and such that none follows from the others",
            ));
        };
        let kept = Vec::from_iter((0..on_free.len()).filter(|&j| j != pivot));
        let solved = |(row, j): (usize, usize)| {
            self.span[[row, kept[j]]] - self.span[[row, pivot]] * on_free[kept[j]] / on_free[pivot]
        };
        self.span = Array2::from_shape_fn((self.span.nrows(), kept.len()), solved);
        self.free.remove(pivot);
        require(
            self.members.iter().all(|&row| self.span.row(row).iter().any(|x| x.abs() > 1e-14)),
            "restrictions on an equation",
            "such that no coefficient is zero; leave that variable out of the equation instead",
        )
    }
}

/// The matrix with these free elements, equation after equation.
pub(super) fn matrix_of_free(equations: &[Equation], mut values: &[f64]) -> Array2<f64> {
    let mut matrix = Array2::zeros((equations.len(), equations.len()));
    for (equation, mut column) in equations.iter().zip(matrix.columns_mut()) {
        let own;
        (own, values) = values.split_at(equation.free.len());
        column.assign(&equation.span.dot(&ndarray::aview1(own)));
    }
    matrix
}

/// Each free element's equation, and what a unit of it adds to that column.
pub(super) fn directions(equations: &[Equation]) -> Vec<(usize, ndarray::ArrayView1<'_, f64>)> {
    let each = equations.iter().enumerate();
    each.flat_map(|(i, one)| one.span.columns().into_iter().map(move |column| (i, column))).collect()
}

/// What holds at a random point holds at almost every one.
fn random_point(equations: &[Equation]) -> Array2<f64> {
    let values = normals((1, directions(equations).len()), &mut Stream::new(0, 0));
    matrix_of_free(equations, &values.row(0).to_vec())
}

pub(super) fn check_solvable(equations: &[Equation]) -> Result<()> {
    match first_dependent(&triangle(&random_point(equations))) {
        Some(_) => Err(ModelError::NotIdentified {
            reason: "the equations cannot be solved for all the variables".into(),
        }),
        None => Ok(()),
    }
}

/// Fails unless the free elements can be told apart by the covariance near almost any point.
pub(super) fn check_locally_identified(equations: &[Equation]) -> Result<()> {
    check_solvable(equations)?;
    let (n, directions, point) = (equations.len(), directions(equations), random_point(equations));
    let jacobian = Array2::from_shape_fn((n * n, directions.len()), |(cell, p)| {
        let ((a, b), (column, direction)) = ((cell / n, cell % n), &directions[p]);
        direction[a] * point[[b, *column]] + direction[b] * point[[a, *column]]
    });
    let rank = Svd::new(&triangle(&jacobian))?.rank(NEGLIGIBLE);
    let count = directions.len();
    let reason = || {
        format!(
            "the covariance tells only {rank} of the {count} free coefficients apart; exclude more, or let the variances change"
        )
    };
    if rank < count { Err(ModelError::NotIdentified { reason: reason() }) } else { Ok(()) }
}

/// The equations that the rank condition of Rubio-Ramírez, Waggoner and Zha (2010, theorem 1) does not
/// show to be globally identified, in whatever order they are taken.
///
/// An equation is identified if no combination with the equations that are still in doubt meets its
/// restrictions. Each one found can only help the others, so the order of the search does not matter.
pub(super) fn globally_doubtful(equations: &[Equation]) -> Result<Vec<usize>> {
    let point = random_point(equations);
    let combinations = equations.iter().map(|equation| Ok(solve(&point, &equation.span)?));
    let combinations = combinations.collect::<Result<Vec<_>>>()?;
    let (mut known, mut doubtful) = (Vec::new(), Vec::from_iter(0..equations.len()));
    loop {
        let before = known.len();
        for i in std::mem::take(&mut doubtful) {
            let rank = match known.is_empty() {
                true => 0,
                false => Svd::new(&triangle(&combinations[i].select(Axis(0), &known)))?.rank(NEGLIGIBLE),
            };
            if rank + 1 == equations[i].free.len() { known.push(i) } else { doubtful.push(i) }
        }
        if known.len() == before {
            return Ok(doubtful);
        }
    }
}

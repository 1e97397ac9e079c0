//! Linear systems, for the small matrices of a calibration.

use super::{Entry, one};
use crate::error::{Result, unsupported};
use crate::machine::Machine;
use crate::{Fault, Grid, Value, complex};

pub(super) const FUNCTIONS: &[Entry] = &[
    ("det", 1, 1, |machine, call| {
        let mut matrix = square(machine, &call.arguments[0])?;
        let mut nothing = Grid::build(matrix.rows, 0, |_, _| 0.0)?;
        one(eliminate(&mut matrix, &mut nothing))
    }),
    ("__roots", 1, 1, |machine, call| {
        let coefficients = &call.arguments[0].numbers()?.into_owned().items;
        machine.step(coefficients.len().saturating_pow(2).saturating_mul(50))?;
        machine.note("`roots` gives the largest first; MATLAB may have another order");
        let roots = Some(coefficients).filter(|all| !all.is_empty()).and_then(|all| complex::roots(all));
        let failure = Fault::Numerical { name: "roots", problem: "cannot tell the roots apart" };
        one(complex::value(Grid::column(roots.ok_or(failure)?)))
    }),
    ("eig", 1, 1, |machine, call| {
        one(Grid::column(symmetric_eigenvalues(square(machine, &call.arguments[0])?, machine)?))
    }),
];

fn square(machine: &mut Machine<'_>, value: &Value) -> Result<Grid<f64>> {
    let matrix = value.numbers()?;
    machine.step(matrix.rows.saturating_mul(matrix.items.len()) / 100)?;
    if matrix.rows == matrix.columns { Ok(matrix.into_owned()) } else { Err(value.is_not("a square matrix")) }
}

/// Makes `a` upper triangular by Gaussian elimination, which `b` undergoes too. It gives the determinant.
fn eliminate(a: &mut Grid<f64>, b: &mut Grid<f64>) -> f64 {
    let (n, mut determinant) = (a.rows, 1.0);
    for k in 0..n {
        let pivot = (k..n).max_by(|&i, &j| a.at(i, k).abs().total_cmp(&a.at(j, k).abs())).unwrap_or(k);
        a.items.chunks_mut(n).chain(b.items.chunks_mut(n)).for_each(|column| column.swap(k, pivot));
        determinant *= if pivot == k { *a.at(k, k) } else { -a.at(k, k) };
        if *a.at(k, k) != 0.0 {
            let factors = Vec::from_iter((k + 1..n).map(|i| a.at(i, k) / a.at(k, k)));
            for column in a.items.chunks_mut(n).skip(k + 1).chain(b.items.chunks_mut(n)) {
                let top = column[k];
                column[k + 1..].iter_mut().zip(&factors).for_each(|(x, factor)| *x -= factor * top);
            }
        }
    }
    determinant
}

/// The same for a tall matrix, by Householder's reflections.
fn reflect(a: &mut Grid<f64>, b: &mut Grid<f64>) {
    for k in 0..a.columns {
        let mut normal = a.items[k * a.rows..][k..a.rows].to_vec();
        normal[0] += dot(&normal, &normal).sqrt().copysign(normal[0]);
        let length = dot(&normal, &normal);
        for column in
            a.items.chunks_mut(a.rows).skip(k).chain(b.items.chunks_mut(a.rows)).filter(|_| length > 0.0)
        {
            let weight = 2.0 * dot(&normal, &column[k..]) / length;
            column[k..].iter_mut().zip(&normal).for_each(|(x, normal)| *x -= weight * normal);
        }
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `a \ b`, by least squares if `a` is tall. Nothing if a column depends on the others.
pub(super) fn least_squares(mut a: Grid<f64>, mut b: Grid<f64>) -> Option<Grid<f64>> {
    let n = a.columns;
    let lengths = Vec::from_iter(a.items.chunks(a.rows.max(1)).map(|column| dot(column, column).sqrt()));
    // A square matrix may be badly scaled and still be solved well.
    let tolerance = if a.rows == n { 0.0 } else { 1e-14 };
    match a.rows.cmp(&n) {
        std::cmp::Ordering::Less => return None,
        std::cmp::Ordering::Equal => _ = eliminate(&mut a, &mut b),
        std::cmp::Ordering::Greater => reflect(&mut a, &mut b),
    }
    if (0..n).any(|k| a.at(k, k).abs() <= tolerance * lengths[k]) {
        return None;
    }
    for column in b.items.chunks_mut(a.rows.max(1)) {
        for k in (0..n).rev() {
            column[k] /= a.at(k, k);
            (0..k).for_each(|i| column[i] -= a.at(i, k) * column[k]);
        }
    }
    Grid::build(n, b.columns, |i, j| *b.at(i, j)).ok()
}

impl Machine<'_> {
    /// `left \ right`.
    pub(crate) fn solve(&mut self, left: &Value, right: &Value) -> Result<Grid<f64>> {
        let (a, b) = (left.numbers()?, right.numbers()?);
        if a.rows != b.rows {
            return Err(Fault::Shapes { operation: "a division", left: a.shape(), right: b.shape() }.into());
        }
        let both = vec![left.clone(), right.clone()];
        if let Err(traced) = self.check_untraced("\\", &both) {
            let solved =
                if a.rows == a.columns { self.call(&"__eliminate".into(), both, 1)?.pop() } else { None };
            return Ok(solved.ok_or(traced)?.numbers()?.into_owned());
        }
        self.step(a.items.len().saturating_mul(a.columns + b.columns) / 64)?;
        let singular = Fault::Numerical { name: "\\", problem: "is given a singular matrix" };
        Ok(least_squares(a.into_owned(), b.into_owned()).ok_or(singular)?)
    }
}

/// In rising order, by Jacobi's rotations.
fn symmetric_eigenvalues(mut a: Grid<f64>, machine: &mut Machine<'_>) -> Result<Vec<f64>> {
    let n = a.rows;
    if a != a.transposed() {
        return unsupported("`eig` of a matrix that is not symmetric");
    }
    for _ in 0..30 {
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if a.at(p, q).abs() > 1e-18 * (a.at(p, p).abs() + a.at(q, q).abs()) {
                machine.step(1 + n / 4)?;
                let (sine, cosine) = (0.5 * (2.0 * a.at(p, q) / (a.at(q, q) - a.at(p, p))).atan()).sin_cos();
                for (along, across) in [(1, n), (n, 1)] {
                    for [i, j] in (0..n).map(|k| [p, q].map(|side| k * along + side * across)) {
                        let (x, y) = (a.items[i], a.items[j]);
                        (a.items[i], a.items[j]) = (cosine * x - sine * y, sine * x + cosine * y);
                    }
                }
            }
        }
    }
    let mut values = Vec::from_iter((0..n).map(|k| *a.at(k, k)));
    values.sort_by(f64::total_cmp);
    Ok(values)
}

//! Eigenvalues and eigenvectors of a symmetric matrix, by the implicit QR algorithm.

use ndarray::{Array1, Array2, ArrayRef2};

use super::columns::{Columns, by_columns, normalize};
use super::householder::{accumulate, reflection};
use super::most_sweeps;
use crate::kernels::orthogonal::{Reflection, Rotation};

/// Beside the diagonal, smaller elements would make a sweep's products underflow.
const NEGLIGIBLE: f64 = 1e-150;

/// The eigenvalues in ascending order, and their vectors. Only the lower triangle counts.
pub(crate) fn symmetric_eigen(a: &ArrayRef2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let (n, mut copy) = (a.nrows(), by_columns(a));
    let mut a = Columns::of(&mut copy);
    let unit = normalize(a.values);
    let (mut weights, mut beside, mut work) = (vec![0.0; n - 1], vec![0.0; n - 1], vec![0.0; n]);
    for j in 0..n - 1 {
        let (column, right) = a.values[j * n..].split_at_mut(n);
        (weights[j], beside[j]) = {
            let (reflection, r) = reflection(&mut column[j + 1..]);
            (reflection.weight, r)
        };
        // Zeros at the end of the vector still leave their rows to be updated.
        let whole = Reflection { v: &column[j + 1..], weight: weights[j] };
        whole.apply_symmetric(&mut right[j + 1..], n, &mut work[j + 1..]);
    }
    let mut diagonal: Vec<_> = (0..n).map(|j| a[[j, j]]).collect();
    let mut vectors = accumulate(&mut a, &weights, 1);
    diagonalize(&mut diagonal, &mut beside, &mut Columns::of(&mut vectors))?;
    let mut order: Vec<_> = (0..n).collect();
    order.sort_by(|&i, &j| diagonal[i].total_cmp(&diagonal[j]));
    let values = order.iter().map(|&j| unit * diagonal[j]).collect();
    Some((values, Array2::from_shape_fn((n, n), |(i, j)| vectors[[i, order[j]]])))
}

/// Clears the elements `e` beside the diagonal `d` of a tridiagonal matrix.
fn diagonalize(d: &mut [f64], e: &mut [f64], vectors: &mut Columns<'_>) -> Option<()> {
    let (mut last, mut sweeps, mut seen) = (d.len() - 1, most_sweeps(d.len()), d.len());
    while last > 0 {
        let is_split = |&k: &usize| {
            let rounding = 0.25 * f64::EPSILON.powi(2) * (d[k - 1] * d[k]).abs();
            e[k - 1].powi(2) <= rounding + NEGLIGIBLE * NEGLIGIBLE
        };
        let first = (1..=last).rfind(is_split).unwrap_or(0);
        if first > 0 {
            e[first - 1] = 0.0;
        }
        if first == last {
            last -= 1;
            continue;
        }
        // Small eigenvalues keep their digits if sweeps run from the large end of a block.
        if last < seen && d[first].abs() < d[last].abs() {
            d[first..=last].reverse();
            e[first..last].reverse();
            (0..(last - first).div_ceil(2)).for_each(|k| vectors.swap_columns(first + k, last - k));
        }
        seen = seen.min(first);
        sweeps = sweeps.checked_sub(1)?;

        // Wilkinson's shift: the nearer eigenvalue of the last two rows.
        let (half, corner) = (0.5 * (d[last - 1] - d[last]), e[last - 1]);
        let shift =
            d[last] - corner * (corner / (half + (half * half + corner * corner).sqrt().copysign(half)));
        let (mut x, mut bulge) = (d[first] - shift, e[first]);
        for k in first..last {
            let (rotation @ Rotation { cos, sin }, r) = Rotation::clearing(x, bulge);
            if k > first {
                e[k - 1] = r;
            }
            let mixed = sin * (d[k + 1] - d[k]) + 2.0 * cos * e[k];
            (d[k], d[k + 1], e[k]) = (d[k] + sin * mixed, d[k + 1] - sin * mixed, cos * mixed - e[k]);
            if k + 1 < last {
                (x, bulge, e[k + 1]) = (e[k], sin * e[k + 1], cos * e[k + 1]);
            }
            vectors.rotate(k, k + 1, 0..vectors.nrows, rotation);
        }
    }
    Some(())
}

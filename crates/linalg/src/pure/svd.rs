//! The singular value decomposition, by Golub and Kahan's method with Demmel and Kahan's sweep for small values.

use ndarray::{Array1, Array2, ArrayRef2, ShapeBuilder};

use super::columns::{Columns, by_columns, normalize, scale};
use super::householder::{accumulate, reflect_column, reflection};
use super::{TINY, most_sweeps};
use crate::kernels::orthogonal::Rotation;

/// The share of a singular value by which dropping an element may move it.
const TOLERANCE: f64 = 8.0 * f64::EPSILON;

/// `U`, the singular values with the largest first, and `V`.
pub(crate) fn svd(a: &ArrayRef2<f64>) -> Option<(Array2<f64>, Array1<f64>, Array2<f64>)> {
    let (m, n) = a.dim();
    if m < n {
        return svd(&a.t()).map(|(v, values, u)| (u, values, v));
    }
    let (mut copy, mut row_vectors) = (by_columns(a), Array2::zeros((n, n).f()));
    let (mut a, mut row_vectors) = (Columns::of(&mut copy), Columns::of(&mut row_vectors));
    let unit = normalize(a.values);
    let (mut d, mut e, mut work) = (vec![0.0; n], vec![0.0; n - 1], vec![0.0; m]);
    let (mut column_weights, mut row_weights) = (d.clone(), e.clone());
    for j in 0..n {
        (column_weights[j], d[j]) = reflect_column(&mut a, j, j);
        if j + 1 < n {
            (j + 1..n).for_each(|k| row_vectors[[k, j]] = a[[j, k]]);
            let (reflection, r) = reflection(&mut row_vectors.column(j)[j + 1..]);
            reflection.apply_right(a.corner(j + 1, j + 1), m, &mut work[j + 1..]);
            (row_weights[j], e[j]) = (reflection.weight, r);
        }
    }
    let (mut u, mut v) =
        (accumulate(&mut a, &column_weights, 0), accumulate(&mut row_vectors, &row_weights, 1));
    let (mut left, mut right) = (Columns::of(&mut u), Columns::of(&mut v));
    diagonalize(&mut d, &mut e, &mut left, &mut right)?;
    for j in 0..n {
        let largest = (j..n).fold(j, |best, k| if d[k].abs() > d[best].abs() { k } else { best });
        d.swap(j, largest);
        left.swap_columns(j, largest);
        right.swap_columns(j, largest);
        scale(right.column(j), d[j].signum());
    }
    Some((u, d.iter().map(|d| unit * d.abs()).collect(), v))
}

/// Clears the elements `e` above the diagonal `d` of a bidiagonal matrix.
fn diagonalize<'a>(d: &mut [f64], e: &mut [f64], u: &mut Columns<'a>, v: &mut Columns<'a>) -> Option<()> {
    let (mut last, mut sweeps, mut seen, mut upwards) = (d.len() - 1, most_sweeps(d.len()), d.len(), false);
    while last > 0 {
        let first = (1..=last).rfind(|&k| e[k - 1].abs() <= TINY).unwrap_or(0);
        if first == last {
            last -= 1;
            continue;
        }
        let (d, e) = (&mut d[first..=last], &mut e[first..last]);
        // Sweeps run from the large end of a block. Upwards is downwards in its mirrored transpose.
        if last < seen {
            (seen, upwards) = (first, d[0].abs() < d[e.len()].abs());
        }
        let mirror = |d: &mut [f64], e: &mut [f64]| {
            if upwards {
                d.reverse();
                e.reverse();
            }
        };
        mirror(d, e);
        if let Some(smallest) = smallest_unless_split(d, e) {
            sweeps = sweeps.checked_sub(1)?;
            sweep(d, e, smallest, |k, left, right| {
                let (j, next, left, right) = if upwards {
                    (last - k, last - k - 1, right, left)
                } else {
                    (first + k, first + k + 1, left, right)
                };
                u.rotate(j, next, 0..u.nrows, left);
                v.rotate(j, next, 0..v.nrows, right);
            });
        }
        mirror(d, e);
    }
    Some(())
}

/// Drops a negligible element of `e` if there is one, and else estimates the smallest singular value.
fn smallest_unless_split(d: &[f64], e: &mut [f64]) -> Option<f64> {
    let last = e.len();
    if e[last - 1].abs() <= TOLERANCE * d[last].abs() {
        e[last - 1] = 0.0;
        return None;
    }
    let (mut bound, mut smallest) = (d[0].abs(), d[0].abs());
    for k in 0..last {
        if e[k].abs() <= TOLERANCE * bound {
            e[k] = 0.0;
            return None;
        }
        bound = d[k + 1].abs() * (bound / (bound + e[k].abs()));
        smallest = smallest.min(bound);
    }
    Some(smallest)
}

/// One QR step. `record` is told the left and the right rotation of each row and the next.
fn sweep(d: &mut [f64], e: &mut [f64], smallest: f64, mut record: impl FnMut(usize, Rotation, Rotation)) {
    let (last, largest) = (e.len(), d.iter().chain(&*e).fold(0.0, |top, x| x.abs().max(top)));
    // A shift would drown a value that is far below the largest.
    if 100.0 * d.len() as f64 * smallest <= largest {
        let (mut left, mut right) = (Rotation::IDENTITY, Rotation::IDENTITY);
        for k in 0..last {
            let r;
            (right, r) = Rotation::clearing(d[k] * right.cos, e[k]);
            if k > 0 {
                e[k - 1] = left.sin * r;
            }
            (left, d[k]) = Rotation::clearing(left.cos * r, d[k + 1] * right.sin);
            record(k, left, right);
        }
        let corner = d[last] * right.cos;
        (d[last], e[last - 1]) = (corner * left.cos, corner * left.sin);
        return;
    }
    // The smaller singular value of the last two rows.
    let [f, g, h] = [d[last - 1], e[last - 1], d[last]].map(|x| x.abs() / largest);
    let shift = largest * 2.0 * f * h / (((f + h).powi(2) + g * g).sqrt() + ((f - h).powi(2) + g * g).sqrt());
    let (mut x, mut bulge) = ((d[0].abs() - shift) * (d[0].signum() + shift / d[0]), e[0]);
    for k in 0..last {
        let (right, r) = Rotation::clearing(x, bulge);
        if k > 0 {
            e[k - 1] = r;
        }
        (x, e[k]) = right.apply(d[k], e[k]);
        let (left, r) = Rotation::clearing(x, right.sin * d[k + 1]);
        d[k] = r;
        (e[k], d[k + 1]) = left.apply(e[k], right.cos * d[k + 1]);
        if k + 1 < last {
            (x, bulge, e[k + 1]) = (e[k], left.sin * e[k + 1], left.cos * e[k + 1]);
        }
        record(k, left, right);
    }
}

//! Eigenvalues of a general matrix, by balancing and Francis's QR algorithm.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, ShapeBuilder};

use super::columns::{Columns, by_columns, clear_tail, normalize, scale};
use super::householder::reflection;
use super::{STRETCH, TINY, is_stuck, most_sweeps};
use crate::Complex;
use crate::kernels::orthogonal::Rotation;

/// Balancing only helps, so it may stop early.
const MOST_BALANCING_PASSES: usize = 100;

/// The eigenvalues in no order, but for the upper one of a complex pair coming just before the lower.
pub(crate) fn eigenvalues(a: &ArrayRef2<f64>) -> Option<Vec<Complex>> {
    let (mut roots, coupled) = isolate(a);
    let n = coupled.len();
    if n == 0 {
        return Some(roots);
    }
    let mut copy = if n == a.nrows() {
        by_columns(a)
    } else {
        Array2::from_shape_fn((n, n).f(), |(i, j)| a[[coupled[i], coupled[j]]])
    };
    let mut h = Columns::of(&mut copy);
    balance(&mut h);
    let unit = normalize(h.values);
    reduce_to_hessenberg(&mut h);
    iterate(&mut h, |root| roots.push(root * unit))?;
    Some(roots)
}

/// The eigenvalues that the pattern of zeros gives exactly, and the rows that hold the others.
fn isolate(a: &ArrayRef2<f64>) -> (Vec<Complex>, Vec<usize>) {
    let (mut roots, mut coupled) = (Vec::with_capacity(a.nrows()), (0..a.nrows()).collect::<Vec<_>>());
    loop {
        let found = roots.len();
        for place in (0..coupled.len()).rev() {
            let (i, mut others) = (coupled[place], coupled[..place].iter().chain(&coupled[place + 1..]));
            if others.clone().all(|&j| a[[i, j]] == 0.0) || others.all(|&j| a[[j, i]] == 0.0) {
                roots.push(a[[i, i]].into());
                coupled.remove(place);
            }
        }
        if roots.len() == found {
            return (roots, coupled);
        }
    }
}

/// Changes the variables' units by powers of two, until each row is about as large as its column.
fn balance(a: &mut Columns<'_>) {
    let n = a.nrows;
    for _ in 0..MOST_BALANCING_PASSES {
        let mut is_balanced = true;
        for i in 0..n {
            let add = |(column, row), j| (column + a[[j, i]].abs(), row + a[[i, j]].abs());
            let (column, row): (f64, f64) = (0..n).filter(|&j| j != i).fold((0.0, 0.0), add);
            if !column.is_normal() || !row.is_normal() || (0.5..2.0).contains(&(row / column)) {
                continue;
            }
            let factor = 2f64.powi((0.5 * (row.log2() - column.log2())).round() as i32);
            if column * factor + row / factor < 0.95 * (column + row) {
                let diagonal = std::mem::take(&mut a[[i, i]]);
                scale(a.column(i), factor);
                (0..n).for_each(|j| a[[i, j]] /= factor);
                (a[[i, i]], is_balanced) = (diagonal, false);
            }
        }
        if is_balanced {
            return;
        }
    }
}

fn reduce_to_hessenberg(a: &mut Columns<'_>) {
    let (n, mut work) = (a.nrows, vec![0.0; a.nrows]);
    for j in 0..n.saturating_sub(2) {
        let (column, right) = a.values[j * n..].split_at_mut(n);
        let (reflection, r) = reflection(&mut column[j + 1..]);
        reflection.apply_right(right, n, &mut work);
        reflection.apply_left(&mut right[j + 1..], n);
        column[j + 1] = r;
        column[j + 2..].fill(0.0);
    }
}

/// Hands each eigenvalue of a Hessenberg matrix to `found`.
fn iterate(h: &mut Columns<'_>, mut found: impl FnMut(Complex)) -> Option<()> {
    let (mut end, mut sweeps, mut stalled) = (h.nrows, most_sweeps(h.nrows), 0usize);
    while end > 0 {
        let last = end - 1;
        let first = (1..end).rfind(|&k| is_negligible(h, k, stalled)).unwrap_or(0);
        if first > 0 {
            h[[first, first - 1]] = 0.0;
        }
        if end - first <= 2 {
            match end - first {
                1 => found(h[[last, last]].into()),
                _ => pair(h, first).into_iter().for_each(&mut found),
            }
            (end, stalled) = (first, 0);
            continue;
        }
        (sweeps, stalled) = (sweeps.checked_sub(1)?, stalled + 1);
        let shift = if is_stuck(stalled) {
            let k = if stalled.ilog2().is_multiple_of(2) { first + 2 } else { last };
            let size = h[[k, k - 1]].abs() + h[[k - 1, k - 2]].abs();
            Complex::new(h[[k, k]] + 0.75 * size, 0.66 * size)
        } else {
            let [one, other] = pair(h, last - 1);
            if (one.re - h[[last, last]]).abs() <= (other.re - h[[last, last]]).abs() { one } else { other }
        };
        sweep(h, first..end, shift);
    }
    Some(())
}

/// Whether `h[[k, k - 1]]` may be dropped. The longer the iteration has stalled, the less it asks.
fn is_negligible(h: &Columns<'_>, k: usize, stalled: usize) -> bool {
    let (below, above) = (h[[k, k - 1]].abs(), h[[k - 1, k]].abs());
    let (upper, lower) = (h[[k - 1, k - 1]], h[[k, k]]);
    if below > 2.0 * f64::EPSILON * h.nrows as f64 {
        return false;
    }
    // Ahues and Tisseur's second test keeps the digits of small eigenvalues.
    below <= TINY
        || (stalled >= 30 && below <= f64::EPSILON)
        || (below <= f64::EPSILON * (upper.abs() + lower.abs())
            && (stalled >= 10 || below * above <= f64::EPSILON * (lower * (upper - lower)).abs()))
}

/// The eigenvalues of the block of order 2 at row `k`.
fn pair(h: &Columns<'_>, k: usize) -> [Complex; 2] {
    let mut block = [h[[k, k]], h[[k, k + 1]], h[[k + 1, k]], h[[k + 1, k + 1]]];
    let unit = normalize(&mut block);
    let [a, b, c, d] = block;
    let half = 0.5 * (a - d);
    let discriminant = half * half + b * c;
    if discriminant < 0.0 {
        let root = unit * Complex::new(d + half, (-discriminant).sqrt());
        return [root, root.conj()];
    }
    let far = half + discriminant.sqrt().copysign(half);
    let correction = if far == 0.0 { 0.0 } else { b * c / far };
    [a + correction, d - correction].map(|root| (unit * root).into())
}

/// The first column of `(H - shift) (H - conj shift)`, up to scale, from the leading elements
/// `[h00, h10, h01, h11, h21]` of a Hessenberg matrix.
pub(super) fn shifted_column([h00, h10, h01, h11, h21]: [f64; 5], shift: Complex) -> [f64; 3] {
    let gap = h00 - shift.re;
    let size = gap.abs() + shift.im.abs() + h10.abs();
    let below = h10 / size;
    [
        gap * (gap / size) + shift.im * (shift.im / size) + h01 * below,
        below * (gap + (h11 - shift.re)),
        below * h21,
    ]
}

/// One step with a shift and its conjugate, on a block of at least three rows.
fn sweep(h: &mut Columns<'_>, Range { start: first, end }: Range<usize>, shift: Complex) {
    let leading = [[0, 0], [1, 0], [0, 1], [1, 1], [2, 1]].map(|[i, j]| h[[first + i, first + j]]);
    let mut steps = [[Rotation::IDENTITY; 2]; STRETCH];
    for start in (first..end - 2).step_by(STRETCH) {
        let stop = (start + STRETCH).min(end - 2);
        for k in start..stop {
            let rotations = if k == first {
                clear_tail(&mut shifted_column(leading, shift))
            } else {
                h.clear_below(k, k - 1)
            };
            h.rotate_rows(k, k..stop + 2, rotations);
            h.rotate_columns(k, first..end.min(k + 4), rotations);
            steps[k - start] = rotations;
        }
        h.chase_down(start, stop + 2..end, &steps[..stop - start]);
    }
    let rotation = h.clear_below::<1>(end - 2, end - 3);
    h.rotate_rows(end - 2, end - 2..end, rotation);
    h.rotate_columns(end - 2, first..end, rotation);
}

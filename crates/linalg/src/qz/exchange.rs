//! Exchanges of neighbouring blocks on the diagonal of a QZ decomposition.
//!
//! LAPACK makes them with many tiny products. With AVX2, OpenBLAS 0.3.21 takes one lock of the whole
//! process for each, so parallel chains would wait on each other. Doubtful cases are left to the back end.

use std::array::from_fn;

use super::Qz;
use crate::kernels::{Matrix, solve_in_place};

/// Two neighbouring blocks together, by rows.
type Window<const M: usize> = [[f64; M]; M];

/// The most that an exchange may leave below the blocks, in a window of norm 1. It is LAPACK's limit.
const RESIDUAL: f64 = 20.0 * f64::EPSILON;

/// A complex pair must be this far from a double real root, relative to the terms of its discriminant.
const CLEARLY_COMPLEX: f64 = 1e-10;

/// The linear system of one exchange.
#[derive(Clone, Debug, Default)]
pub(super) struct Coupling {
    system: Matrix,
    solution: Matrix,
}

impl Qz {
    /// Moves the selected roots to the top. `None` if it stopped short, at a valid decomposition.
    pub(crate) fn exchange_blocks(&mut self) -> Option<()> {
        let (n, mut top, mut next) = (self.n, 0, 0);
        while next < n {
            let (mut at, size) = (next, 1 + usize::from(next + 1 < n && self.is_pair(next)));
            next += size;
            if self.selected[at..next].iter().all(|&selected| selected == 0) {
                continue;
            }
            while at > top {
                let above = 1 + usize::from(at > 1 && self.is_pair(at - 2));
                at -= above;
                match above + size {
                    2 => self.exchange::<2>(at, above),
                    3 => self.exchange::<3>(at, above),
                    _ => self.exchange::<4>(at, above),
                }?;
            }
            top += size;
        }
        Some(())
    }

    fn is_pair(&self, at: usize) -> bool {
        self.s[at * self.n + at + 1] != 0.0
    }

    /// Exchanges the block of order `above` that begins `at` a row with the rest of its window.
    fn exchange<const M: usize>(&mut self, at: usize, above: usize) -> Option<()> {
        let (n, below) = (self.n, M - above);
        let old: [Window<M>; 2] =
            [&self.s, &self.t].map(|a| from_fn(|i| from_fn(|j| a[(at + j) * n + at + i])));
        let norms = old.map(|a| a.as_flattened().iter().map(|x| x * x).sum::<f64>().sqrt());
        norms.iter().all(|norm| (1e-100..1e100).contains(norm)).then_some(())?;
        let old = [0, 1].map(|k| old[k].map(|row| row.map(|x| x / norms[k])));
        let [mut left, right] = self.coupling.bases(&old, above)?;
        let [mut s, mut t] =
            old.map(|a| left.map(|row| times(&right, from_fn(|j| dot(row, a.map(|row| row[j]))))));
        for a in [&mut s, &mut t] {
            let residual = a[below..].iter_mut().flat_map(|row| &mut row[..below]).map(std::mem::take);
            (residual.map(|x| x * x).sum::<f64>() <= RESIDUAL * RESIDUAL).then_some(())?;
        }
        for (i, _) in [(0, below), (below, above)].into_iter().filter(|&(_, size)| size == 2) {
            eliminate(&mut t, i, i, [&mut s, &mut left]);
            is_clearly_complex(&s, &t, i).then_some(())?;
        }

        for (whole, window, norm) in [(&mut self.s, s, norms[0]), (&mut self.t, t, norms[1])] {
            mix_columns(&mut whole[at * n..], n, at, &right);
            for (j, column) in whole.chunks_exact_mut(n).skip(at).enumerate() {
                let part = &mut column[at..at + M];
                let new =
                    if j < M { window.map(|row| norm * row[j]) } else { times(&left, from_fn(|i| part[i])) };
                part.copy_from_slice(&new);
            }
        }
        mix_columns(&mut self.q[at * n..], n, n, &left);
        mix_columns(&mut self.z[at * n..], n, n, &right);
        self.selected[at..at + M].rotate_left(above);
        Some(())
    }
}

impl Coupling {
    /// Orthogonal matrices whose first rows span the left and the right space of the lower block.
    ///
    /// Those are `[L; I]` and `[R; I]`, where `A11 R - L A22 = -A12` for both matrices `A` of the pencil.
    fn bases<const M: usize>(&mut self, pencil: &[Window<M>; 2], above: usize) -> Option<[Window<M>; 2]> {
        let (below, Self { system, solution }) = (M - above, self);
        let place = |side: usize, i: usize, j: usize| (side * above + i) * below + j;
        system.reset(2 * above * below, 2 * above * below);
        solution.reset(2 * above * below, 1);
        for (k, a) in pencil.iter().enumerate() {
            for (i, j) in (0..above).flat_map(|i| (0..below).map(move |j| (i, j))) {
                let row = system.row_mut(place(k, i, j));
                (0..below).for_each(|l| row[place(0, i, l)] = -a[above + l][above + j]);
                (0..above).for_each(|l| row[place(1, l, j)] = a[i][l]);
                solution[[place(k, i, j), 0]] = -a[i][above + j];
            }
        }
        solve_in_place(system, solution, f64::EPSILON).ok()?;
        Some([0, 1].map(|side| {
            let entry = |i, j| match (i < above, j < below) {
                (true, true) => solution[[place(side, i, j), 0]],
                _ => f64::from(i == above + j),
            };
            let mut space: Window<M> = from_fn(|i| from_fn(|j| entry(i, j)));
            let mut basis: Window<M> = from_fn(|i| from_fn(|j| f64::from(i == j)));
            for j in 0..below {
                (j..j + above).rev().for_each(|i| eliminate(&mut space, i, j, [&mut basis]));
            }
            basis
        }))
    }
}

/// Rotates rows `i` and `i + 1` of all the windows, so that `a[i + 1][j]` is zero.
fn eliminate<const M: usize, const N: usize>(
    a: &mut Window<M>,
    i: usize,
    j: usize,
    others: [&mut Window<M>; N],
) {
    let (x, y) = (a[i][j], a[i + 1][j]);
    let length = (x * x + y * y).sqrt();
    // Shorter than this, squares lose digits, and the entry is far below the rounding of its window.
    if length > 1e-150 {
        let (cos, sin) = (x / length, y / length);
        for window in others.into_iter().chain([&mut *a]) {
            let (upper, lower) = (window[i], window[i + 1]);
            window[i] = from_fn(|k| cos * upper[k] + sin * lower[k]);
            window[i + 1] = from_fn(|k| cos * lower[k] - sin * upper[k]);
        }
    }
    a[i + 1][j] = 0.0;
}

/// Whether the block of order 2 at row `i`, which is triangular in `t`, holds a complex pair.
fn is_clearly_complex<const M: usize>(s: &Window<M>, t: &Window<M>, i: usize) -> bool {
    let ([a, b], [c, d]) = ([s[i][i], s[i][i + 1]], [s[i + 1][i], s[i + 1][i + 1]]);
    let (e, f, g) = (t[i][i], t[i][i + 1], t[i + 1][i + 1]);
    let discriminant = (a * g + d * e - c * f).powi(2) - 4.0 * e * g * (a * d - b * c);
    let size = ((a * g).abs() + (d * e).abs() + (c * f).abs()).powi(2) + 4.0 * (e * g * b * c).abs();
    discriminant < -CLEARLY_COMPLEX * size
}

/// Replaces the first `rows` rows of `M` columns of length `n` by their products with `basis`.
fn mix_columns<const M: usize>(columns: &mut [f64], n: usize, rows: usize, basis: &Window<M>) {
    let mut columns = columns.chunks_exact_mut(n);
    let mut columns: [&mut [f64]; M] = from_fn(|_| &mut columns.next().expect("the window fits")[..rows]);
    for i in 0..rows {
        let new = times(basis, from_fn(|j| columns[j][i]));
        columns.iter_mut().zip(new).for_each(|(column, x)| column[i] = x);
    }
}

fn times<const M: usize>(a: &Window<M>, x: [f64; M]) -> [f64; M] {
    from_fn(|i| dot(a[i], x))
}

fn dot<const M: usize>(x: [f64; M], y: [f64; M]) -> f64 {
    (0..M).map(|i| x[i] * y[i]).sum()
}

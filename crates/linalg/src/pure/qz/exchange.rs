//! The exchanges of neighbouring blocks that the quick way of `qz::exchange` declines: those of
//! extreme scale, of close roots, and of pairs that may turn real. The method is Kågström's.

use std::array::from_fn;
use std::ffi::c_int;

use super::pencil::Pencil;
use crate::kernels::orthogonal::Rotation;
use crate::pure::columns::{Columns, normalize};

/// Two neighbouring blocks together, by rows, filled up with zeros.
type Window = [[f64; 4]; 4];

/// The most that an exchange may leave below the blocks, as a share of its window's norm. It is LAPACK's limit.
const RESIDUAL: f64 = 20.0 * f64::EPSILON;

impl Pencil<'_> {
    /// Moves the selected roots to the top.
    pub(super) fn order(&mut self, selected: &mut [c_int]) -> Option<()> {
        // Each exchange leaves fewer pairs of rows in the wrong order, even if it splits a block.
        let mut from = 1;
        while let Some(k) = (from..self.n()).find(|&k| selected[k] != 0 && selected[k - 1] == 0) {
            let above = 1 + usize::from(k > 1 && self.s[[k - 1, k - 2]] != 0.0);
            let below = 1 + usize::from(k + 1 < self.n() && self.s[[k + 1, k]] != 0.0);
            self.exchange(k - above, above, below)?;
            selected[k - above..k + below].rotate_left(above);
            from = (k - above).max(1);
        }
        Some(())
    }

    /// Exchanges the block of order `above` that begins `at` a row with the next.
    fn exchange(&mut self, at: usize, above: usize, below: usize) -> Option<()> {
        let (n, m) = (self.n(), above + below);
        let windows = [&self.s, &self.t].map(|a| {
            let mut window: Window =
                from_fn(|i| from_fn(|j| if i < m && j < m { a[[at + i, at + j]] } else { 0.0 }));
            normalize(window.as_flattened_mut());
            window
        });
        let [left, right] = best_bases(&windows, above, below)?;
        for a in [&mut self.s, &mut self.t] {
            mix_columns(a, at, m, at + m, &right);
            for j in at..n {
                mix(&mut a.column(j)[at..at + m], &left);
            }
            (at..at + below).for_each(|j| a.column(j)[at + below..at + m].fill(0.0));
        }
        mix_columns(&mut self.q, at, m, n, &left);
        mix_columns(&mut self.z, at, m, n, &right);
        for (k, size) in [(at, below), (at + below, above)] {
            if size == 2 {
                let rotation = self.t.clear_below::<1>(k, k);
                self.rotate_rows(k, [k, k + 1], n, rotation);
                self.iterate(k..k + 2)?;
            }
        }
        Some(())
    }
}

/// Orthogonal matrices whose first rows span the left and the right space of the lower block, if any
/// are found that do so up to rounding.
fn best_bases(windows: &[Window; 2], above: usize, below: usize) -> Option<[Window; 2]> {
    let m = above + below;
    let [left, right] = spaces(windows, above, below).map(|space| basis(space, m, below));
    // Either space also follows from the other, through either matrix, and at times more exactly.
    let lefts = windows.map(|a| [basis(product(&a, &transpose(&right)), m, below), right]);
    let rights = windows.map(|a| {
        let rows = product(&left, &a);
        let mut right =
            basis(from_fn(|i| from_fn(|j| if j < above { rows[below + j][i] } else { 0.0 })), m, above);
        right[..m].rotate_left(above);
        [left, right]
    });
    let residual = |[left, right]: &[Window; 2]| {
        let shares = windows.map(|a| {
            let new = product(&product(left, &a), &transpose(right));
            let squares = new[below..].iter().flat_map(|row| &row[..below]).map(|x| x * x).sum::<f64>();
            squares / a.as_flattened().iter().map(|x| x * x).sum::<f64>().max(f64::MIN_POSITIVE)
        });
        shares[0].max(shares[1]).sqrt()
    };
    let candidates =
        [[left, right]].into_iter().chain(lefts).chain(rights).map(|bases| (residual(&bases), bases));
    candidates
        .filter(|&(residual, _)| residual <= RESIDUAL)
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1)
}

/// `[L; I]` and `[R; I]`, where `A11 R - L A22 = -A12` for both matrices `A` of the pencil.
fn spaces(windows: &[Window; 2], above: usize, below: usize) -> [Window; 2] {
    let place = |side: usize, i: usize, j: usize| (side * above + i) * below + j;
    let mut system = [[0.0; 9]; 8];
    for (k, a) in windows.iter().enumerate() {
        for (i, j) in (0..above).flat_map(|i| (0..below).map(move |j| (i, j))) {
            let row = &mut system[place(k, i, j)];
            (0..below).for_each(|l| row[place(0, i, l)] = -a[above + l][above + j]);
            (0..above).for_each(|l| row[place(1, l, j)] = a[i][l]);
            row[8] = -a[i][above + j];
        }
    }
    let solution = solve(&mut system[..2 * above * below]);
    [0, 1].map(|side| {
        let entry = |i, j| if i < above { solution[place(side, i, j)] } else { f64::from(i == above + j) };
        let mut space: Window = from_fn(|i| from_fn(|j| if j < below { entry(i, j) } else { 0.0 }));
        normalize(space.as_flattened_mut());
        space
    })
}

/// Solves a system whose right side is its last column, with complete pivoting. A pivot that is lost
/// in rounding is raised: the bases are judged by their residual anyway.
fn solve(system: &mut [[f64; 9]]) -> [f64; 8] {
    let (n, mut unknowns, mut floor) = (system.len(), from_fn::<_, 8, _>(|j| j), 1e-30);
    for k in 0..n {
        let size = |&(i, j): &(usize, usize)| system[i][j].abs();
        let rest = (k..n).flat_map(|i| (k..n).map(move |j| (i, j)));
        let (i, j) = rest.fold((k, k), |best, next| if size(&next) > size(&best) { next } else { best });
        system.swap(k, i);
        system.iter_mut().for_each(|row| row.swap(k, j));
        unknowns.swap(k, j);
        if system[k][k].abs() < floor {
            system[k][k] = floor;
        }
        floor = floor.max(f64::EPSILON.powi(2) * system[k][k].abs());
        let pivot = system[k];
        for row in &mut system[k + 1..] {
            let multiplier = row[k] / pivot[k];
            (k..9).for_each(|j| row[j] -= multiplier * pivot[j]);
        }
    }
    let mut solution = [0.0; 8];
    for (k, row) in system.iter().enumerate().rev() {
        solution[unknowns[k]] =
            (k + 1..n).fold(row[8], |left, j| left - row[j] * solution[unknowns[j]]) / row[k];
    }
    solution
}

/// An orthogonal matrix of order `m`, whose first `count` rows span as many columns of `space`.
fn basis(mut space: Window, m: usize, count: usize) -> Window {
    let mut basis: Window = from_fn(|i| from_fn(|j| f64::from(i == j)));
    for (i, j) in (0..count).flat_map(|j| (j..m - 1).rev().map(move |i| (i, j))) {
        let (rotation, _) = Rotation::clearing(space[i][j], space[i + 1][j]);
        for a in [&mut space, &mut basis] {
            (0..4).for_each(|k| (a[i][k], a[i + 1][k]) = rotation.apply(a[i][k], a[i + 1][k]));
        }
    }
    basis
}

fn product(a: &Window, b: &Window) -> Window {
    from_fn(|i| from_fn(|j| (0..4).map(|k| a[i][k] * b[k][j]).sum()))
}

fn transpose(a: &Window) -> Window {
    from_fn(|i| from_fn(|j| a[j][i]))
}

/// `x = basis x`.
fn mix(x: &mut [f64], basis: &Window) {
    let new = basis.map(|row| row.iter().zip(&*x).map(|(a, x)| a * x).sum());
    x.copy_from_slice(&new[..x.len()]);
}

/// Does the same to each of so many `rows` of the `m` columns from `at` on.
fn mix_columns(a: &mut Columns<'_>, at: usize, m: usize, rows: usize, basis: &Window) {
    for i in 0..rows {
        let mut row = [0.0; 4];
        (0..m).for_each(|j| row[j] = a[[i, at + j]]);
        mix(&mut row, basis);
        (0..m).for_each(|j| a[[i, at + j]] = row[j]);
    }
}

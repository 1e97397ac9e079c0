//! Pencils of the kinds that trouble eigenvalue algorithms.

use ndarray::{Array2, s};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(super) const KINDS: usize = 13;

/// Whether the pencil is regular, with no root that rounding could take across the unit circle.
pub(super) fn has_clear_roots(case: usize) -> bool {
    case % KINDS < 6
}

pub(super) struct Generator(Xoshiro256PlusPlus);

impl Generator {
    pub(super) fn new(seed: usize) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed as u64))
    }

    pub(super) fn dense(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_fn((rows, columns), |_| self.0.random_range(-1.0..1.0))
    }

    pub(super) fn choices(&mut self, n: usize, values: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn((n, n), |_| values[self.0.random_range(0..values.len())])
    }

    fn sparse(&mut self, n: usize) -> Array2<f64> {
        self.dense(n, n).mapv(|x| if self.0.random_range(0..n) < 2 { x } else { 0.0 })
    }

    fn of_rank(&mut self, n: usize, rank: usize) -> Array2<f64> {
        self.dense(n, rank).dot(&self.dense(rank, n))
    }

    /// The same roots, in other bases.
    pub(super) fn disguise(&mut self, a: &Array2<f64>, b: &Array2<f64>) -> (Array2<f64>, Array2<f64>) {
        let [q, z] =
            [0, 1].map(|_| crate::pure::orthogonal_factor(&self.dense(a.nrows(), a.nrows())).unwrap());
        (q.dot(a).dot(&z), q.dot(b).dot(&z))
    }

    pub(super) fn pencil(&mut self, case: usize, n: usize) -> (Array2<f64>, Array2<f64>) {
        let (mut a, mut b) = (self.dense(n, n), self.dense(n, n));
        match case % KINDS {
            0 => (a, b),
            1 => {
                let unit = [1e-280, 1e-120, 1e150, 1e300][self.0.random_range(0..4)];
                (unit * a, unit * b)
            }
            // Many zero and infinite roots.
            2 => (self.of_rank(n, n - n / 3), self.of_rank(n, n - n / 2)),
            // A sparse model with leads and lags, as the solver stacks it.
            3 => {
                let k = n / 2;
                (a, b) = (self.sparse(n), self.sparse(n));
                a.slice_mut(s![..k, ..]).fill(0.0);
                b.slice_mut(s![..k, ..]).fill(0.0);
                (k..n).for_each(|i| a[[i, i]] += 1.5);
                (0..k).for_each(|i| (a[[i, k + i]], b[[i, i]]) = (1.0, 1.0));
                (a, b)
            }
            // Short chains of defective roots.
            4 => {
                (a, b) = (Array2::zeros((n, n)), Array2::zeros((n, n)));
                for i in 0..n {
                    (a[[i, i]], b[[i, i]]) = [(1.0, 0.0), (0.0, 1.0), (2.0, 1.0), (0.5, 1.0)][i / 3 % 4];
                    if i % 3 > 0 {
                        (a[[i - 1, i]], b[[i - 1, i]]) = (b[[i, i]], 1.0 - b[[i, i]]);
                    }
                }
                self.disguise(&a, &b)
            }
            // A companion matrix.
            5 => {
                a.slice_mut(s![n.div_ceil(4).., ..]).fill(0.0);
                a.slice_mut(s![n.div_ceil(4).., ..]).diag_mut().fill(1.0);
                (a, Array2::eye(n))
            }
            6 => (self.sparse(n), self.sparse(n)),
            7 => (self.choices(n, &[0.0, 0.0, 0.0, 1.0, -1.0]), self.choices(n, &[0.0, 0.0, 0.0, 1.0])),
            // Singular.
            8 => (self.of_rank(n, n / 3), self.of_rank(n, n / 2)),
            // Rows and columns in unlike units.
            9 => {
                let spread = [3.0, 8.0, 60.0][self.0.random_range(0..3)];
                let units = (self.dense(n, 1) + self.dense(1, n)).mapv(|x| 10f64.powf(spread * x));
                (a * &units, b * &units)
            }
            // Permutations, on which plain shifts stall.
            10 => {
                let (step, noise) =
                    (self.0.random_range(0..n), [0.0, 1e-15, 1e-9][self.0.random_range(0..3)]);
                (
                    Array2::from_shape_fn((n, n), |(i, j)| f64::from(i == (j + step) % n)) + noise * a,
                    Array2::eye(n),
                )
            }
            // Equal pairs, real or complex, that are barely coupled: the shifts cannot tell them apart.
            11 => {
                let power = |x: f64| 10f64.powf(8.0 * (x - 1.0));
                let (sign, coupling, skew) =
                    (a[[0, 0]].signum(), power(b[[0, 0]]), power(self.dense(1, 1)[[0, 0]]).sqrt());
                a.fill(0.0);
                for i in 1..n {
                    (a[[i - 1, i]], a[[i, i - 1]]) =
                        if i % 2 == 1 { (1.0, sign * skew) } else { (coupling, -coupling) };
                    if i % 2 == 1 && i > 2 && case.is_multiple_of(2) {
                        a[[i - 3, i]] = 1.0;
                    }
                }
                (a, Array2::eye(n))
            }
            // One defective root on the unit circle.
            _ => {
                a = a.triu(1) + Array2::<f64>::eye(n);
                self.disguise(&a, &Array2::eye(n))
            }
        }
    }
}

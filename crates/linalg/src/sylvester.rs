use crate::LinalgError;
use crate::kernels::{Matrix, Rows, add_product, dot, product};

/// Sums 2^40 terms, as [`Lyapunov`](crate::Lyapunov) does.
const MOST_DOUBLINGS: usize = 40;

/// A solver of the discrete Sylvester equation `X = A X B + C`, by doubling.
#[derive(Clone, Debug, Default)]
pub struct Sylvester {
    left: Matrix,
    right: Matrix,
    scratch: Matrix,
}

impl Sylvester {
    /// A solver with no storage yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces `c` by `X`. It fails with [`LinalgError::NotStable`] unless the largest roots of
    /// `A` and `B` have a product below one.
    ///
    /// # Panics
    ///
    /// If the sizes disagree.
    pub fn solve_in_place(&mut self, a: Rows<'_>, b: Rows<'_>, c: &mut Matrix) -> Result<(), LinalgError> {
        let Self { left, right, scratch } = self;
        let squares = |a: &Matrix| (0..a.nrows()).map(|i| dot(a.lines(i), a.lines(i))).sum::<f64>();
        left.copy_from(a);
        right.copy_from(b);
        for _ in 0..MOST_DOUBLINGS {
            product(scratch, left.rows(), c.rows());
            add_product(c, 1.0, scratch.rows(), right.rows());
            // The terms that are left are at most this share of the sum.
            match squares(left) * squares(right) {
                share if share < 1e-14 => return Ok(()),
                share if !share.is_finite() => break,
                _ => {}
            }
            for power in [&mut *left, &mut *right] {
                product(scratch, power.rows(), power.rows());
                std::mem::swap(power, scratch);
            }
        }
        Err(LinalgError::NotStable)
    }
}

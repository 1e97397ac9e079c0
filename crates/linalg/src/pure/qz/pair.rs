//! The roots of a block of order 2.

use crate::Complex;
use crate::pure::columns::{Columns, normalize};

/// A block of order 2, whose `T` is triangular and not singular.
pub(super) struct Pair {
    /// The upper root of a complex pair, or the real root that is nearer to the last row's.
    /// It is that of the block with `S` and `T` divided by their `units`.
    root: Complex,
    units: [f64; 2],
    /// The geometric mean of the diagonal of `T`, in its unit.
    mean: f64,
}

impl Pair {
    pub(super) fn at(s: &Columns<'_>, t: &Columns<'_>, k: usize) -> Self {
        let mut a = [s[[k, k]], s[[k, k + 1]], s[[k + 1, k]], s[[k + 1, k + 1]]];
        let mut b = [t[[k, k]], t[[k, k + 1]], t[[k + 1, k + 1]]];
        let units = [normalize(&mut a), normalize(&mut b)];
        let ([a00, a01, a10, a11], [b00, b01, b11]) = (a, b);
        // Van Loan's way: shifting by the smaller ratio on the diagonal avoids cancellation.
        let (upper, lower, coupling) = (a00 / b00, a11 / b11, a10 / (b00 * b11));
        let (shift, first, second) = if upper.abs() <= lower.abs() {
            (upper, 0.0, (a11 - upper * b11) / b11 - coupling * b01)
        } else {
            (lower, (a00 - lower * b00) / b00, -coupling * b01)
        };
        let half = 0.5 * (first + second);
        let discriminant = half * half + coupling * (a01 - shift * b01);
        let root = if discriminant < 0.0 {
            Complex::new(shift + half, (-discriminant).sqrt())
        } else {
            let radius = discriminant.sqrt().copysign(half);
            let (large, mut small) = (shift + (half + radius), shift + (half - radius));
            if 0.5 * large.abs() > small.abs() {
                small = (a00 * a11 - a01 * a10) / (b00 * b11) / large;
            }
            Complex::from(if half > second { large.min(small) } else { large.max(small) })
        };
        Self { root, units, mean: (b00 * b11).abs().sqrt() }
    }

    /// The root, if `S` and `T` were divided by these units.
    pub(super) fn root_in(&self, units: [f64; 2]) -> Complex {
        self.root * (self.units[0] / units[0] * (units[1] / self.units[1]))
    }

    pub(super) fn is_complex(&self) -> bool {
        self.root.im != 0.0
    }

    /// The root as a numerator of the size of `S`, and a denominator of the size of `T`.
    pub(super) fn fraction(&self) -> (Complex, f64) {
        (self.root * self.mean * self.units[0], self.mean * self.units[1])
    }
}

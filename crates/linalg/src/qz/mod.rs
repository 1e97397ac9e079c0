mod exchange;
#[cfg(test)]
mod tests;

use std::ffi::c_int;

use exchange::Coupling;
use ndarray::{ArrayRef2, ArrayView2, ShapeBuilder};

use crate::error::{check_finite, check_shape, check_square};
use crate::{Complex, LinalgError, backend};

/// A root `alpha / beta` of `det(A - x B)`. It is infinite when `beta` is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GeneralizedRoot {
    alpha: Complex,
    beta: f64,
}

impl GeneralizedRoot {
    /// The numerator.
    pub fn alpha(self) -> Complex {
        self.alpha
    }

    /// The denominator, which is not negative.
    pub fn beta(self) -> f64 {
        self.beta
    }

    /// The root; real and infinite when `beta` is zero.
    pub fn value(self) -> Complex {
        if self.beta == 0.0 { Complex::new(f64::INFINITY, 0.0) } else { self.alpha / self.beta }
    }

    /// The root's distance from zero.
    pub fn modulus(self) -> f64 {
        self.value().norm()
    }
}

/// The ordered real QZ (generalised Schur) decomposition `A = Q S Z'`, `B = Q T Z'`.
///
/// `Q` and `Z` are orthogonal, `T` is upper triangular, and so is `S` but for a 2 x 2 block at
/// each complex pair. The roots of `det(A - x B)` inside a given radius come first.
#[derive(Clone, Debug, Default)]
pub struct Qz {
    pub(crate) n: usize,
    pub(crate) inside: usize,
    // Column-major, for LAPACK.
    pub(crate) s: Vec<f64>,
    pub(crate) t: Vec<f64>,
    pub(crate) q: Vec<f64>,
    pub(crate) z: Vec<f64>,
    pub(crate) real: Vec<f64>,
    pub(crate) imaginary: Vec<f64>,
    pub(crate) beta: Vec<f64>,
    pub(crate) selected: Vec<c_int>,
    pub(crate) work: Vec<f64>,
    coupling: Coupling,
}

impl Qz {
    /// Decomposes `(a, b)`, with the roots of modulus below `radius` first.
    pub fn new(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>, radius: f64) -> Result<Self, LinalgError> {
        let mut qz = Self::default();
        qz.factor(a, b, radius)?;
        Ok(qz)
    }

    /// Decomposes another pair in the same storage. After an error the factors mean nothing.
    pub fn factor(&mut self, a: &ArrayRef2<f64>, b: &ArrayRef2<f64>, radius: f64) -> Result<(), LinalgError> {
        self.factor_unordered(a, b, radius)?;
        if self.n == 0 {
            return Ok(());
        }
        // The back end makes any exchanges that are left, and finds the roots in their new places.
        self.exchange_blocks();
        self.reorder()
    }

    /// Decomposes the pair, and selects the roots that must come first.
    fn factor_unordered(
        &mut self,
        a: &ArrayRef2<f64>,
        b: &ArrayRef2<f64>,
        radius: f64,
    ) -> Result<(), LinalgError> {
        self.load(a, b)?;
        if self.n > 0 {
            backend::qz::decompose(self).ok_or(LinalgError::NoConvergence { algorithm: "QZ" })?;
            self.select(radius);
        }
        Ok(())
    }

    /// Checks and copies the pair, and sizes the other arrays.
    pub(crate) fn load(&mut self, a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Result<(), LinalgError> {
        check_square(a)?;
        check_shape(b, a.dim())?;
        check_finite(b)?;
        let n = a.nrows();
        (self.n, self.inside) = (n, 0);
        for (to, from) in [(&mut self.s, a), (&mut self.t, b)] {
            to.clear();
            (0..n).for_each(|j| to.extend((0..n).map(|i| from[[i, j]])));
        }
        self.q.resize(n * n, 0.0);
        self.z.resize(n * n, 0.0);
        for roots in [&mut self.real, &mut self.imaginary, &mut self.beta] {
            roots.resize(n, 0.0);
        }
        self.selected.resize(n, 0);
        // LAPACK's minimum, and room for its blocked QR.
        self.work.resize(40 * n + 16, 0.0);
        Ok(())
    }

    pub(crate) fn select(&mut self, radius: f64) {
        for i in 0..self.n {
            self.selected[i] = (self.real[i].hypot(self.imaginary[i]) < radius * self.beta[i].abs()).into();
        }
    }

    fn reorder(&mut self) -> Result<(), LinalgError> {
        backend::qz::reorder(self).ok_or(LinalgError::NoConvergence { algorithm: "QZ reordering" })
    }

    /// The number of roots inside the radius.
    pub fn inside(&self) -> usize {
        self.inside
    }

    /// The roots, in their order along the diagonal.
    pub fn roots(&self) -> impl ExactSizeIterator<Item = GeneralizedRoot> + '_ {
        (0..self.n).map(|i| GeneralizedRoot {
            alpha: Complex::new(self.real[i], self.imaginary[i]) * self.beta[i].signum(),
            beta: self.beta[i].abs(),
        })
    }

    /// `S = Q' A Z`.
    pub fn s(&self) -> ArrayView2<'_, f64> {
        self.view(&self.s)
    }

    /// `T = Q' B Z`.
    pub fn t(&self) -> ArrayView2<'_, f64> {
        self.view(&self.t)
    }

    /// The left Schur vectors `Q`.
    pub fn q(&self) -> ArrayView2<'_, f64> {
        self.view(&self.q)
    }

    /// The right Schur vectors `Z`.
    pub fn z(&self) -> ArrayView2<'_, f64> {
        self.view(&self.z)
    }

    fn view<'a>(&self, values: &'a [f64]) -> ArrayView2<'a, f64> {
        ArrayView2::from_shape((self.n, self.n).f(), values).expect("`load` sized the array")
    }
}

#![allow(unsafe_code)]

mod exchange;
#[cfg(test)]
mod tests;

use std::ffi::{c_char, c_int};

use exchange::Coupling;
use ndarray::{ArrayRef2, ArrayView2, ShapeBuilder};

use crate::blas::{int, use_one_thread};
use crate::error::{check_finite, check_shape, check_square};
use crate::{Complex, LinalgError};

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
    n: usize,
    inside: usize,
    // Column-major, for LAPACK.
    s: Vec<f64>,
    t: Vec<f64>,
    q: Vec<f64>,
    z: Vec<f64>,
    real: Vec<f64>,
    imaginary: Vec<f64>,
    beta: Vec<f64>,
    selected: Vec<c_int>,
    work: Vec<f64>,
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
        // LAPACK makes any exchanges that are left, and finds the roots in their new places.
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
        if n == 0 {
            return Ok(());
        }
        use_one_thread();
        self.decompose()?;
        for i in 0..n {
            self.selected[i] = (self.real[i].hypot(self.imaginary[i]) < radius * self.beta[i].abs()).into();
        }
        Ok(())
    }

    fn decompose(&mut self) -> Result<(), LinalgError> {
        let (n, vectors, unsorted) = (int(self.n), b'V' as c_char, b'N' as c_char);
        let (mut sorted, mut info) = (0, 0);
        // SAFETY: `factor` sized every array as dgges requires for order `n`.
        unsafe {
            lapack_sys::dgges_(
                &vectors,
                &vectors,
                &unsorted,
                None,
                &n,
                self.s.as_mut_ptr(),
                &n,
                self.t.as_mut_ptr(),
                &n,
                &mut sorted,
                self.real.as_mut_ptr(),
                self.imaginary.as_mut_ptr(),
                self.beta.as_mut_ptr(),
                self.q.as_mut_ptr(),
                &n,
                self.z.as_mut_ptr(),
                &n,
                self.work.as_mut_ptr(),
                &int(self.work.len()),
                self.selected.as_mut_ptr(),
                &mut info,
            );
        }
        if info == 0 { Ok(()) } else { Err(LinalgError::NoConvergence { algorithm: "QZ" }) }
    }

    fn reorder(&mut self) -> Result<(), LinalgError> {
        let n = int(self.n);
        let (mut inside, mut integer_work, mut info) = (0, 0, 0);
        let (mut left, mut right, mut separations) = (0.0, 0.0, [0.0; 2]);
        // SAFETY: `factor` sized every array as dtgsen requires for order `n` and job 0.
        unsafe {
            lapack_sys::dtgsen_(
                &0,
                &1,
                &1,
                self.selected.as_ptr(),
                &n,
                self.s.as_mut_ptr(),
                &n,
                self.t.as_mut_ptr(),
                &n,
                self.real.as_mut_ptr(),
                self.imaginary.as_mut_ptr(),
                self.beta.as_mut_ptr(),
                self.q.as_mut_ptr(),
                &n,
                self.z.as_mut_ptr(),
                &n,
                &mut inside,
                &mut left,
                &mut right,
                separations.as_mut_ptr(),
                self.work.as_mut_ptr(),
                &int(self.work.len()),
                &mut integer_work,
                &1,
                &mut info,
            );
        }
        self.inside = inside as usize;
        if info == 0 { Ok(()) } else { Err(LinalgError::NoConvergence { algorithm: "QZ reordering" }) }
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
        ArrayView2::from_shape((self.n, self.n).f(), values).expect("`factor` sized the array")
    }
}

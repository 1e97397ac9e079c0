//! The two halves of a Kalman covariance update.

use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::storage::numbers;
use super::{Line, Matrix, Rows};

/// Makes up to four observations `z_i' x + noise` independent of each other.
///
/// On entry row `i` of `images` is `P z_i` and `variances[i]` that of the noise. On return both
/// are conditional on the observations before `i`, `variances[i]` is that of the whole
/// observation, and `roots' roots` is what all of them take off `P`. The results mean nothing
/// after the first variance that is not positive.
#[inline]
pub fn conjugate(loadings: Rows<'_>, images: &mut Matrix, variances: &mut [f64], roots: &mut Matrix) {
    assert!(loadings.nrows() == variances.len() && images.nrows() == variances.len());
    assert!(loadings.ncols() == images.ncols() && variances.len() <= 4);
    roots.reshape(images.nrows(), images.ncols());
    conjugate_rows(&loadings, images.storage_mut(), variances, roots.storage_mut());
}

vectorized! {
    fn conjugate_rows<S>(simd, loadings: &Rows<'_>, images: &mut [Line], variances: &mut [f64], roots: &mut [Line]) {
        let (images, roots) = (registers_mut::<S>(images), registers_mut::<S>(roots));
        match variances.len() {
            0 => {}
            1 => conjugate_few::<S, 1>(simd, loadings, images, variances, roots),
            2 => conjugate_few::<S, 2>(simd, loadings, images, variances, roots),
            3 => conjugate_few::<S, 3>(simd, loadings, images, variances, roots),
            _ => conjugate_few::<S, 4>(simd, loadings, images, variances, roots),
        }
    }
}

/// Factors the observations' covariance in scalars, so that no sum across a register waits for
/// another.
#[inline(always)]
fn conjugate_few<S: Simd, const COUNT: usize>(
    simd: S,
    loadings: &Rows<'_>,
    images: &mut [S::f64s],
    variances: &mut [f64],
    roots: &mut [S::f64s],
) {
    let width = images.len() / COUNT;
    let mut sums = [[simd.splat_f64s(0.0); COUNT]; COUNT];
    for i in 0..COUNT {
        for (v, &z) in registers::<S>(loadings.lines(i)).iter().enumerate() {
            for j in 0..=i {
                sums[i][j] = simd.mul_add_e_f64s(z, images[j * width + v], sums[i][j]);
            }
        }
    }
    let (mut covariances, mut slopes, mut inverses) =
        ([[0.0; COUNT]; COUNT], [[0.0; COUNT]; COUNT], [0.0; COUNT]);
    for i in 0..COUNT {
        for j in 0..=i {
            covariances[i][j] = simd.reduce_sum_f64s(sums[i][j]);
            for k in 0..j {
                covariances[i][j] -= covariances[i][k] * slopes[j][k];
            }
            slopes[i][j] = covariances[i][j] * inverses[j];
        }
        variances[i] += covariances[i][i];
        inverses[i] = variances[i].recip();
    }
    for v in 0..width {
        let mut done = [simd.splat_f64s(0.0); COUNT];
        for i in 0..COUNT {
            done[i] = images[i * width + v];
            for j in 0..i {
                done[i] = simd.negate_mul_add_e_f64s(simd.splat_f64s(slopes[i][j]), done[j], done[i]);
            }
            images[i * width + v] = done[i];
            roots[i * width + v] = simd.mul_f64s(simd.splat_f64s(inverses[i].sqrt()), done[i]);
        }
    }
}

/// `p += added - roots' roots`, in one pass over `p` for each four rows of `roots`. A symmetric
/// `p` stays exactly symmetric.
#[inline]
pub fn subtract_gram(p: &mut Matrix, roots: &Matrix, added: Option<&Matrix>) {
    let order = roots.ncols();
    assert!([Some(&*p), added].into_iter().flatten().all(|a| a.nrows() == order && a.ncols() == order));
    subtract_rows(p.storage_mut(), order, roots.rows().lines, added.map(|added| added.rows().lines));
}

vectorized! {
    fn subtract_rows<S>(simd, p: &mut [Line], order: usize, roots: &[Line], added: Option<&[Line]>) {
        let stride = Line::count(order);
        let width = stride * Line::LEN / S::F64_LANES;
        let (mut roots, mut added) = (roots, added);
        while !p.is_empty() && (!roots.is_empty() || added.is_some()) {
            let count = (1..=4).rfind(|count| count * stride <= roots.len()).unwrap_or(0);
            let mut start = 0;
            while start < width {
                let mut strip = GramStrip::<S> { p: registers_mut::<S>(p), added: added.map(registers::<S>), order, width, start };
                macro_rules! by_size {
                    ($($count:literal)*) => {
                        match (count, width - start) {
                            $(($count, 1) => strip.subtract::<$count, 1>(simd, roots),
                              ($count, 2 | 4) => strip.subtract::<$count, 2>(simd, roots),
                              ($count, _) => strip.subtract::<$count, 3>(simd, roots),)*
                            _ => unreachable!(),
                        }
                    };
                }
                start += by_size!(0 1 2 3 4);
            }
            (roots, added) = (&roots[count * stride..], None);
        }
    }
}

/// The registers from `start` on in each of the `order` rows of `p` and `added`.
struct GramStrip<'a, S: Simd> {
    p: &'a mut [S::f64s],
    added: Option<&'a [S::f64s]>,
    order: usize,
    width: usize,
    start: usize,
}

impl<S: Simd> GramStrip<'_, S> {
    /// Subtracts `COUNT` rows' outer products, held in registers, from a strip. Returns `WIDE`.
    #[inline(always)]
    fn subtract<const COUNT: usize, const WIDE: usize>(&mut self, simd: S, roots: &[Line]) -> usize {
        let (order, width, start) = (self.order, self.width, self.start);
        let (mut held, mut weights) = ([[simd.splat_f64s(0.0); WIDE]; COUNT], [&[][..]; COUNT]);
        for k in 0..COUNT {
            held[k].copy_from_slice(&registers::<S>(roots)[k * width + start..][..WIDE]);
            weights[k] = &numbers(roots)[k * width * S::F64_LANES..][..order];
        }
        assert!(
            start + WIDE <= width
                && self.p.len() == order * width
                && self.added.is_none_or(|added| added.len() == self.p.len())
        );
        let (p, added) = (self.p.as_mut_ptr(), self.added.map(<[_]>::as_ptr));
        for i in 0..order {
            for v in 0..WIDE {
                let at = i * width + start + v;
                // SAFETY: the assertion above keeps `at` inside both matrices.
                unsafe {
                    let mut value = *p.add(at);
                    for k in 0..COUNT {
                        value = simd.negate_mul_add_e_f64s(simd.splat_f64s(weights[k][i]), held[k][v], value);
                    }
                    *p.add(at) = match added {
                        Some(added) => simd.add_f64s(value, *added.add(at)),
                        None => value,
                    };
                }
            }
        }
        WIDE
    }
}

//! The two halves of a Kalman covariance update.

use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::{Line, Matrix, Rows};

/// Makes up to four observations `z_i' x + noise` independent of each other.
///
/// On entry row `i` of `images` is `P z_i` and `variances[i]` that of the noise. On return both
/// are conditional on the observations before `i`, `variances[i]` is that of the whole
/// observation, and `roots' roots` is what all of them take off `P`. The results mean nothing
/// after the first variance that is not positive.
#[inline]
pub fn conjugate(loadings: Rows<'_>, images: &mut Matrix, variances: &mut [f64], roots: &mut Matrix) {
    observe(loadings, images, variances, roots, &mut [], &mut []);
}

/// [`conjugate`], which also updates the `mean` of `x`, and replaces the observed `values` by their
/// forecast errors.
#[doc(hidden)]
#[inline]
pub fn observe(
    loadings: Rows<'_>,
    images: &mut Matrix,
    variances: &mut [f64],
    roots: &mut Matrix,
    mean: &mut [Line],
    values: &mut [f64],
) {
    assert!(loadings.nrows() == variances.len() && images.nrows() == variances.len());
    assert!(loadings.ncols() == images.ncols() && variances.len() <= 4);
    roots.reshape(images.nrows(), images.ncols());
    let (images, roots) = (images.storage_mut(), roots.storage_mut());
    match variances.len() {
        0 => {}
        1 => conjugate_few::<1>(&loadings, images, variances, roots, mean, values),
        2 => conjugate_few::<2>(&loadings, images, variances, roots, mean, values),
        3 => conjugate_few::<3>(&loadings, images, variances, roots, mean, values),
        _ => conjugate_few::<4>(&loadings, images, variances, roots, mean, values),
    }
}

// Factors the observations' covariance in scalars, so that no sum across a register waits for another.
vectorized! {
    fn conjugate_few<S, const COUNT>(simd, loadings: &Rows<'_>, images: &mut [Line], variances: &mut [f64], roots: &mut [Line], mean: &mut [Line], values: &mut [f64]) {
        let (images, roots, mean) = (registers_mut::<S>(images), registers_mut::<S>(roots), registers_mut::<S>(mean));
        let (width, has_mean) = (images.len() / COUNT, !values.is_empty());
        assert!(roots.len() == images.len() && variances.len() == COUNT);
        assert!(!has_mean || (mean.len() == width && values.len() == COUNT));
        let zero = simd.splat_f64s(0.0);
        let (mut sums, mut forecasts) = ([[zero; COUNT]; COUNT], [zero; COUNT]);
        let (z, z_stride) = (registers::<S>(loadings.lines).as_ptr(), loadings.stride * Line::LEN / S::F64_LANES);
        for v in 0..width {
            let x = if has_mean { mean[v] } else { zero };
            for i in 0..COUNT {
                // SAFETY: `observe` checked that the loadings have the shape of the images.
                let (z, image) = unsafe { (*z.add(i * z_stride + v), |j: usize| *images.get_unchecked(j * width + v)) };
                forecasts[i] = simd.mul_add_e_f64s(z, x, forecasts[i]);
                for j in 0..i + 1 {
                    sums[i][j] = simd.mul_add_e_f64s(z, image(j), sums[i][j]);
                }
            }
        }
        let (mut covariances, mut slopes) = ([[0.0; COUNT]; COUNT], [[0.0; COUNT]; COUNT]);
        let (mut inverses, mut scales, mut errors) = ([0.0; COUNT], [0.0; COUNT], [0.0; COUNT]);
        for i in 0..COUNT {
            errors[i] = values.get(i).map_or(0.0, |value| value - simd.reduce_sum_f64s(forecasts[i]));
            for j in 0..i + 1 {
                covariances[i][j] = simd.reduce_sum_f64s(sums[i][j]);
                for k in 0..j {
                    covariances[i][j] -= covariances[i][k] * slopes[j][k];
                }
                if j < i {
                    slopes[i][j] = covariances[i][j] * inverses[j];
                    errors[i] -= slopes[i][j] * errors[j];
                }
            }
            variances[i] += covariances[i][i];
            inverses[i] = variances[i].recip();
            scales[i] = variances[i].sqrt() * inverses[i];
        }
        for v in 0..width {
            let (mut done, mut shift) = ([zero; COUNT], zero);
            for i in 0..COUNT {
                // SAFETY: both have `COUNT` rows of this width.
                let (image, root) = unsafe { (images.get_unchecked_mut(i * width + v), roots.get_unchecked_mut(i * width + v)) };
                done[i] = *image;
                for j in 0..i {
                    done[i] = simd.negate_mul_add_e_f64s(simd.splat_f64s(slopes[i][j]), done[j], done[i]);
                }
                (*image, *root) = (done[i], simd.mul_f64s(simd.splat_f64s(scales[i]), done[i]));
                shift = simd.mul_add_e_f64s(simd.splat_f64s(errors[i] * inverses[i]), done[i], shift);
            }
            if has_mean {
                mean[v] = simd.add_f64s(mean[v], shift);
            }
        }
        if has_mean {
            values.copy_from_slice(&errors);
        }
    }
}

/// `p += added - roots' roots`, in one pass over `p` for each four rows of `roots`. A symmetric
/// `p` stays exactly symmetric.
#[inline]
pub fn subtract_gram(p: &mut Matrix, roots: &Matrix, added: Option<&Matrix>) {
    let order = roots.ncols();
    assert!([Some(&*p), added].into_iter().flatten().all(|a| a.nrows() == order && a.ncols() == order));
    let (stride, mut added) = (Line::count(order), added.map_or(&[][..], |added| added.rows().lines));
    let (p, mut roots) = (p.storage_mut(), roots.rows().lines);
    while !(roots.is_empty() && added.is_empty()) {
        let count = (1..=4).rfind(|count| count * stride <= roots.len()).unwrap_or(0);
        match count {
            0 => subtract_rows::<0>(p, order, roots, added),
            1 => subtract_rows::<1>(p, order, roots, added),
            2 => subtract_rows::<2>(p, order, roots, added),
            3 => subtract_rows::<3>(p, order, roots, added),
            _ => subtract_rows::<4>(p, order, roots, added),
        }
        (roots, added) = (&roots[count * stride..], &[]);
    }
}

vectorized! {
    fn subtract_rows<S, const COUNT>(simd, p: &mut [Line], order: usize, roots: &[Line], added: &[Line]) {
        let stride = Line::count(order);
        assert!(p.len() == order * stride && roots.len() >= COUNT * stride && [0, p.len()].contains(&added.len()));
        let (used, mut start) = (order.div_ceil(S::F64_LANES), 0);
        while start < used {
            let strip = GramStrip::<S> {
                p: registers_mut::<S>(p).as_mut_ptr(),
                added: (!added.is_empty()).then_some(registers::<S>(added).as_ptr()),
                roots: registers::<S>(roots).as_ptr(),
                order,
                width: stride * Line::LEN / S::F64_LANES,
                start,
            };
            // The roots, a sum for each register of the strip and a weight must fit in the registers.
            let has_room = 3 * COUNT + 5 <= S::REGISTER_COUNT;
            // SAFETY: the assertion above gives the shapes, and the strip ends within `used`.
            start += unsafe {
                match used - start {
                    1 => strip.subtract::<COUNT, 1>(simd),
                    3 | 5.. if has_room => strip.subtract::<COUNT, 3>(simd),
                    _ => strip.subtract::<COUNT, 2>(simd),
                }
            };
        }
    }
}

/// The registers from `start` on in each of the `order` rows of `p` and `added`.
struct GramStrip<S: Simd> {
    p: *mut S::f64s,
    added: Option<*const S::f64s>,
    roots: *const S::f64s,
    order: usize,
    width: usize,
    start: usize,
}

impl<S: Simd> GramStrip<S> {
    /// Subtracts `COUNT` rows' outer products, held in registers, from a strip. Returns `WIDE`.
    ///
    /// # Safety
    ///
    /// Each matrix must have its rows, and the strip must end within their `width`.
    #[inline(always)]
    unsafe fn subtract<const COUNT: usize, const WIDE: usize>(&self, simd: S) -> usize {
        let Self { p, added, roots, order, width, start } = *self;
        let mut held = [[simd.splat_f64s(0.0); WIDE]; COUNT];
        // SAFETY: the caller's promise.
        unsafe {
            for k in 0..COUNT {
                held[k] = *roots.add(k * width + start).cast();
            }
            for i in 0..order {
                let mut values = *p.add(i * width + start).cast::<[S::f64s; WIDE]>();
                for k in 0..COUNT {
                    let weight = simd.splat_f64s(*roots.add(k * width).cast::<f64>().add(i));
                    for v in 0..WIDE {
                        values[v] = simd.negate_mul_add_e_f64s(weight, held[k][v], values[v]);
                    }
                }
                if let Some(added) = added {
                    for v in 0..WIDE {
                        values[v] = simd.add_f64s(values[v], *added.add(i * width + start + v));
                    }
                }
                *p.add(i * width + start).cast() = values;
            }
        }
        WIDE
    }
}

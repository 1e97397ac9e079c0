//! Matrix products.

use super::dispatch::{registers, registers_mut};
use super::tiles::Tiles;
use super::vector::add_scaled_registers;
use super::{Line, Matrix, Rows};
use crate::backend;

/// Elements of the right factor above which the back end takes over, because it packs them for the cache.
/// `cargo bench --bench core crossover` measures both sides.
const BLAS_CROSSOVER: usize = 512 * 512;

/// `c = a b`; `c` takes the right shape.
#[inline]
pub fn product(c: &mut Matrix, a: Rows<'_>, b: Rows<'_>) {
    multiply::<false, false>(c, 1.0, &a, &b);
}

/// `c += scale * a b`.
#[inline]
pub fn add_product(c: &mut Matrix, scale: f64, a: Rows<'_>, b: Rows<'_>) {
    multiply::<false, true>(c, scale, &a, &b);
}

/// `c += scale * a' b`.
#[inline]
pub fn add_transposed_product(c: &mut Matrix, scale: f64, a: Rows<'_>, b: Rows<'_>) {
    multiply::<true, true>(c, scale, &a, &b);
}

/// `c = a b`, skipping the zeros of `a`: faster than [`product`] for companion and selection
/// matrices.
pub fn sparse_product(c: &mut Matrix, a: Rows<'_>, b: Rows<'_>) {
    vectorized! {
        fn kernel<S>(simd, c: &mut Matrix, a: Rows<'_>, b: Rows<'_>) {
            for i in 0..a.nrows() {
                let row = registers_mut::<S>(c.lines_mut(i));
                for (k, &weight) in a.row(i).iter().enumerate() {
                    if weight != 0.0 {
                        add_scaled_registers(simd, row, weight, registers::<S>(b.lines(k)));
                    }
                }
            }
        }
    }
    assert_eq!(a.ncols(), b.nrows());
    c.reset(a.nrows(), b.ncols());
    kernel(c, a, b)
}

/// `c = scale * op(a) b`, plus the old `c` if `keep`.
pub(crate) struct Product<'a> {
    pub(crate) a: Rows<'a>,
    pub(crate) transposed: bool,
    pub(crate) b: Rows<'a>,
    pub(crate) scale: f64,
    pub(crate) keep: bool,
}

#[inline(always)]
pub(super) fn tiles(
    c: &mut Matrix,
    scale: f64,
    a: &Rows<'_>,
    b: &Rows<'_>,
    transposed: bool,
    keep: bool,
) -> Tiles {
    let a_stride = a.stride * Line::LEN;
    let (a_row, a_depth) = if transposed { (1, a_stride) } else { (a_stride, 1) };
    Tiles {
        a: a.lines.as_ptr().cast(),
        a_row,
        a_depth,
        depth: b.nrows(),
        b: b.lines.as_ptr().cast(),
        b_stride: b.stride * Line::LEN,
        c_stride: Line::count(c.ncols()) * Line::LEN,
        c_columns: c.ncols(),
        c: c.storage_mut().as_mut_ptr().cast(),
        scale,
        keep,
    }
}

/// The operands come by reference: copying one that was just written stalls the processor.
#[inline(never)]
fn multiply<const TRANSPOSED: bool, const KEEP: bool>(
    c: &mut Matrix,
    scale: f64,
    a: &Rows<'_>,
    b: &Rows<'_>,
) {
    let (rows, depth) = if TRANSPOSED { (a.ncols(), a.nrows()) } else { (a.nrows(), a.ncols()) };
    if !KEEP {
        c.reshape(rows, b.ncols());
    }
    assert!(depth == b.nrows() && rows == c.nrows() && b.ncols() == c.ncols());
    if depth * b.ncols() > BLAS_CROSSOVER && rows > 16 {
        return backend::multiply(&Product { a: *a, transposed: TRANSPOSED, b: *b, scale, keep: KEEP }, c);
    }
    let tiles = tiles(c, scale, a, b, TRANSPOSED, KEEP);
    // SAFETY: the shapes were checked above, and rows are padded to whole lines.
    unsafe { tiles.multiply(rows) }
}

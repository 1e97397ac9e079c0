//! Large products and Cholesky factors without OpenBLAS, in blocks that stay in the caches.

use super::cholesky::factor_panel;
use super::product::{Product, tiles};
use super::tiles::{PACKED_DEPTH, Tiles};
use super::{Line, Matrix};

/// The rows of a block of the left factor, which has to stay in the second cache.
const BLOCK_ROWS: usize = 192;

/// The rows of `U` that are found together.
const PANEL_ROWS: usize = 48;

/// [`Tiles::multiply`] in blocks.
///
/// # Safety
///
/// As for that function.
unsafe fn multiply_blocks(whole: &Tiles, rows: usize) {
    let even = |length: usize, most: usize| length.div_ceil(length.div_ceil(most).max(1)).max(1);
    let (tall, deep) = (even(rows, BLOCK_ROWS).next_multiple_of(Line::LEN), even(whole.depth, PACKED_DEPTH));
    for top in (0..rows).step_by(tall) {
        for start in (0..whole.depth).step_by(deep) {
            let block = Tiles {
                a: whole.a.wrapping_add(top * whole.a_row + start * whole.a_depth),
                b: whole.b.wrapping_add(start * whole.b_stride),
                c: whole.c.wrapping_add(top * whole.c_stride),
                depth: deep.min(whole.depth - start),
                keep: whole.keep || start > 0,
                ..*whole
            };
            // SAFETY: the block is a part of the whole, and begins at whole rows of `b` and `c`.
            unsafe { block.multiply(tall.min(rows - top)) }
        }
    }
}

/// The caller has checked that the shapes agree and that none is empty.
pub(crate) fn multiply(product: &Product<'_>, c: &mut Matrix) {
    let (Product { a, transposed, b, scale, keep }, rows) = (product, c.nrows());
    // SAFETY: the shapes agree, and rows are padded to whole lines.
    unsafe { multiply_blocks(&tiles(c, *scale, a, b, *transposed, *keep), rows) }
}

/// Overwrites the upper triangle of a square `a` with `U`, where `a = U' U`.
/// Returns the pivot that was not positive, if any, and leaves its value on the diagonal.
pub(crate) fn cholesky(a: &mut Matrix) -> Option<usize> {
    assert_eq!(a.nrows(), a.ncols());
    let (n, stride) = (a.nrows(), Line::count(a.ncols()) * Line::LEN);
    for top in (0..n).step_by(PANEL_ROWS) {
        let (rows, above) =
            (PANEL_ROWS.min(n - top), a.storage_mut().as_mut_ptr().cast::<f64>().wrapping_add(top));
        let update = Tiles {
            a: above,
            a_row: 1,
            a_depth: stride,
            depth: top,
            b: above,
            b_stride: stride,
            c: above.wrapping_add(top * stride),
            c_stride: stride,
            c_columns: n - top,
            scale: -1.0,
            keep: true,
        };
        // SAFETY: it reads the rows above the panel and writes the panel, both from a whole line on.
        unsafe { multiply_blocks(&update, rows) };
        if let Err((pivot, value)) = factor_panel::<1>(a, top, rows) {
            a[[top + pivot, top + pivot]] = value;
            return Some(top + pivot);
        }
    }
    None
}

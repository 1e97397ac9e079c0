//! Matrix products.

use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::vector::add_scaled_registers;
use super::{Line, Matrix, Rows};
use crate::blas;

/// Elements of the right factor above which OpenBLAS takes over, because it packs them for the cache.
/// `cargo bench --bench core crossover` measures both sides.
const BLAS_CROSSOVER: usize = 512 * 512;

/// `c = a b`; `c` takes the right shape.
#[inline]
pub fn product(c: &mut Matrix, a: Rows<'_>, b: Rows<'_>) {
    c.reshape(a.nrows(), b.ncols());
    Product { a, transposed: false, b, scale: 1.0, keep: false }.run(c);
}

/// `c += scale * a b`.
#[inline]
pub fn add_product(c: &mut Matrix, scale: f64, a: Rows<'_>, b: Rows<'_>) {
    Product { a, transposed: false, b, scale, keep: true }.run(c);
}

/// `c += scale * a' b`.
#[inline]
pub fn add_transposed_product(c: &mut Matrix, scale: f64, a: Rows<'_>, b: Rows<'_>) {
    Product { a, transposed: true, b, scale, keep: true }.run(c);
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

impl Product<'_> {
    fn run(&self, c: &mut Matrix) {
        let (a, b) = (self.a, self.b);
        let (rows, depth) = if self.transposed { (a.ncols(), a.nrows()) } else { (a.nrows(), a.ncols()) };
        assert!(depth == b.nrows() && rows == c.nrows() && b.ncols() == c.ncols());
        if depth * b.ncols() > BLAS_CROSSOVER && rows > 16 {
            blas::multiply(self, c);
        } else {
            tiled(self, c);
        }
    }
}

vectorized! {
    fn tiled<S>(simd, product: &Product<'_>, c: &mut Matrix) {
        let per_line = Line::LEN / S::F64_LANES;
        let (rows, width) = (c.nrows(), Line::count(c.ncols()) * per_line);
        let a_stride = product.a.stride * Line::LEN;
        let (a_row, a_depth) = if product.transposed { (1, a_stride) } else { (a_stride, 1) };
        let a = product.a.lines.as_ptr().cast::<f64>();
        let b = registers::<S>(product.b.lines).as_ptr();
        let c = registers_mut::<S>(c.storage_mut()).as_mut_ptr();
        // A tile's sums, one row of `b` and one weight must fit in the registers.
        let tallest = if S::REGISTER_COUNT >= 32 { 8 } else { 4 };

        let mut column = 0;
        while column < width {
            let wide = if width - column == 4 { 2 } else { (width - column).min(3) };
            let mut row = 0;
            while row < rows {
                let left = rows - row;
                // Two even tiles beat a full one and a sliver.
                let tall = if left <= tallest { left } else { left.div_ceil(2).min(tallest) };
                let tile = Tile::<S> {
                    a: a.wrapping_add(row * a_row),
                    a_row,
                    a_depth,
                    b: b.wrapping_add(column),
                    b_stride: product.b.stride * per_line,
                    c: c.wrapping_add(row * width + column),
                    c_stride: width,
                };
                macro_rules! by_size {
                    ($($tall:literal)*) => {
                        match (tall, wide) {
                            $(($tall, 1) => tile.multiply::<$tall, 1>(simd, product),
                              ($tall, 2) => tile.multiply::<$tall, 2>(simd, product),
                              ($tall, _) => tile.multiply::<$tall, 3>(simd, product),)*
                            _ => unreachable!(),
                        }
                    };
                }
                // SAFETY: `Product::run` checked the shapes, and the tile lies inside `c`.
                unsafe { by_size!(1 2 3 4 5 6 7 8) };
                row += tall;
            }
            column += wide;
        }
    }
}

struct Tile<S: Simd> {
    a: *const f64,
    a_row: usize,
    a_depth: usize,
    b: *const S::f64s,
    b_stride: usize,
    c: *mut S::f64s,
    c_stride: usize,
}

impl<S: Simd> Tile<S> {
    /// # Safety
    ///
    /// The pointers must cover `TALL` rows of `a` and `c`, and `WIDE` registers of `b` and `c`.
    #[inline(always)]
    unsafe fn multiply<const TALL: usize, const WIDE: usize>(&self, simd: S, product: &Product<'_>) {
        let mut sums = [[simd.splat_f64s(0.0); WIDE]; TALL];
        let (mut a, mut b) = (self.a, self.b);
        // SAFETY: the caller's promise.
        unsafe {
            for _ in 0..product.b.nrows() {
                let row = *b.cast::<[S::f64s; WIDE]>();
                for i in 0..TALL {
                    let weight = simd.splat_f64s(*a.add(i * self.a_row));
                    for v in 0..WIDE {
                        sums[i][v] = simd.mul_add_e_f64s(weight, row[v], sums[i][v]);
                    }
                }
                (a, b) = (a.wrapping_add(self.a_depth), b.wrapping_add(self.b_stride));
            }
            let scale = simd.splat_f64s(product.scale);
            let keep = product.keep;
            for i in 0..TALL {
                for v in 0..WIDE {
                    let c = self.c.add(i * self.c_stride + v);
                    *c = if keep { simd.mul_add_e_f64s(scale, sums[i][v], *c) } else { sums[i][v] };
                }
            }
        }
    }
}

//! A matrix product in tiles whose sums stay in registers.

use std::mem::MaybeUninit;

use pulp::Simd;

use super::Line;
use super::dispatch::register_file;

/// The longest strip of the right factor that is copied together, in rows.
pub(super) const PACKED_DEPTH: usize = 256;

/// A right factor with more numbers than this does not stay in the first cache.
const CACHED_NUMBERS: usize = 3072;

/// `c = scale * a b`, plus the old `c` if `keep`. Steps are counted in numbers.
#[derive(Clone, Copy)]
pub(super) struct Tiles {
    pub(super) a: *const f64,
    pub(super) a_row: usize,
    pub(super) a_depth: usize,
    pub(super) depth: usize,
    pub(super) b: *const f64,
    pub(super) b_stride: usize,
    pub(super) c: *mut f64,
    pub(super) c_stride: usize,
    pub(super) c_columns: usize,
    pub(super) scale: f64,
    pub(super) keep: bool,
}

/// So many tiles of one size, from a first row or register on.
#[derive(Clone, Copy)]
struct Run {
    first: usize,
    size: usize,
    count: usize,
}

/// Cuts `length` into the fewest tiles of at most `LARGEST`, as even as can be: a sliver would
/// have too few sums to keep the multipliers busy.
#[inline(always)]
fn cut<const LARGEST: usize>(length: usize) -> [Run; 2] {
    let count = length.div_ceil(LARGEST);
    let mut size = LARGEST;
    while size > 1 && (size - 1) * count >= length {
        size -= 1;
    }
    let large = length - (size - 1) * count;
    [Run { first: 0, size, count: large }, Run { first: large * size, size: size - 1, count: count - large }]
}

/// The rows of a tile whose sums fit in the registers, beside a row of `b` and two weights.
#[inline(always)]
const fn tallest(wide: usize, registers: usize) -> usize {
    match wide {
        2 if registers < 32 => 6,
        3 if registers < 32 => 3,
        _ => 8,
    }
}

impl Tiles {
    /// Fills `rows` rows of `c`, with their padding.
    ///
    /// # Safety
    ///
    /// The pointers must cover those, with `b` and `c` aligned for registers. No other may lead to
    /// that part of `c`.
    #[inline(always)]
    pub(super) unsafe fn multiply(&self, rows: usize) {
        let (lanes, registers) = register_file();
        let width = (self.c_columns + lanes - 1) >> lanes.trailing_zeros();
        // Few rows go straight to tiles of one size.
        let (wide, count) = match rows {
            _ if rows == 0 || width == 0 => return,
            _ if rows <= tallest(3, registers) && width.is_multiple_of(3) => (3, width / 3),
            _ if rows <= tallest(2, registers) && width.is_multiple_of(2) => (2, width / 2),
            ..=8 if width == 1 || (rows >= 5 && registers < 32) => (1, width),
            _ => return self.cut_up(rows, width, lanes, registers),
        };
        self.grid(Run { first: 0, size: rows, count: 1 }, Run { first: 0, size: wide, count });
    }

    #[inline(never)]
    fn cut_up(&self, rows: usize, width: usize, lanes: usize, registers: usize) {
        let strips = if registers >= 32 || rows <= 3 || width == 1 {
            cut::<3>(width)
        } else {
            let odd = width % 2;
            [Run { first: 0, size: 3, count: odd }, Run { first: 3 * odd, size: 2, count: width / 2 - odd }]
        };
        let packs = rows >= 24 && self.depth <= PACKED_DEPTH && self.depth * self.b_stride > CACHED_NUMBERS;
        for across in strips {
            if across.count > 0 {
                let down = match tallest(across.size, registers) {
                    3 => cut::<3>(rows),
                    6 => cut::<6>(rows),
                    _ => cut::<8>(rows),
                };
                if packs {
                    self.packed_grids(down, across, lanes);
                } else {
                    self.grids(down, across);
                }
            }
        }
    }

    /// Copies each strip of `b` together first, since its rows would evict each other.
    #[inline(never)]
    fn packed_grids(&self, down: [Run; 2], Run { first, size, count }: Run, lanes: usize) {
        assert!(self.depth <= PACKED_DEPTH && size <= 3);
        let mut packed = MaybeUninit::<[Line; 3 * PACKED_DEPTH]>::uninit();
        let packed = packed.as_mut_ptr().cast::<f64>();
        for column in (0..count).map(|strip| (first + strip * size) * lanes) {
            pack(self.b.wrapping_add(column), self.b_stride, self.depth, packed, size);
            let strip = Self {
                b: packed,
                b_stride: size * lanes,
                c: self.c.wrapping_add(column),
                c_columns: self.c_columns - column,
                ..*self
            };
            strip.grids(down, Run { first: 0, size, count: 1 });
        }
    }

    /// The tile of `a b` from this row and column on.
    ///
    /// # Safety
    ///
    /// The pointers must cover `TALL` rows of `a` and `WIDE` registers of `b` from there.
    #[inline(always)]
    unsafe fn sums<S: Simd, const TALL: usize, const WIDE: usize>(
        &self,
        simd: S,
        row: usize,
        column: usize,
    ) -> [[S::f64s; WIDE]; TALL] {
        let Self { a_row, a_depth, depth, b_stride, .. } = *self;
        let mut sums = [[simd.splat_f64s(0.0); WIDE]; TALL];
        let (mut a, mut b) = (self.a.wrapping_add(row * a_row), self.b.wrapping_add(column));
        for _ in 0..depth {
            // SAFETY: the caller's promise.
            unsafe {
                let row = *b.cast::<[S::f64s; WIDE]>();
                for i in 0..TALL {
                    let weight = simd.splat_f64s(*a.add(i * a_row));
                    for v in 0..WIDE {
                        sums[i][v] = simd.mul_add_e_f64s(weight, row[v], sums[i][v]);
                    }
                }
            }
            (a, b) = (a.wrapping_add(a_depth), b.wrapping_add(b_stride));
        }
        sums
    }

    #[inline(always)]
    fn grids(&self, down: [Run; 2], across: Run) {
        self.grid(down[0], across);
        if down[1].count > 0 {
            self.grid(down[1], across);
        }
    }

    #[inline(always)]
    fn grid(&self, down: Run, across: Run) {
        macro_rules! by_size {
            ($($tall:literal)*) => {
                match (down.size, across.size) {
                    $(($tall, 1) => multiply_grid::<$tall, 1>(self, down.first, down.count, across.first, across.count),
                      ($tall, 2) => multiply_grid::<$tall, 2>(self, down.first, down.count, across.first, across.count),
                      ($tall, _) => multiply_grid::<$tall, 3>(self, down.first, down.count, across.first, across.count),)*
                    _ => unreachable!(),
                }
            };
        }
        by_size!(1 2 3 4 5 6 7 8)
    }
}

vectorized! {
    fn pack<S>(_simd, from: *const f64, stride: usize, rows: usize, to: *mut f64, wide: usize) {
        for k in 0..rows {
            for v in (0..3).filter(|&v| v < wide) {
                // SAFETY: `packed_grids` passes a strip of `b`, and room for it.
                unsafe { *to.cast::<S::f64s>().add(k * wide + v) = *from.add(k * stride).cast::<S::f64s>().add(v) };
            }
        }
    }
}

vectorized! {
    fn multiply_grid<S, const TALL, const WIDE>(simd, tiles: &Tiles, top: usize, down: usize, left: usize, across: usize) {
        assert!(TALL <= tallest(WIDE, S::REGISTER_COUNT));
        let Tiles { c_stride, c_columns, scale, keep, .. } = *tiles;
        for column in (0..across).map(|tile| (left + tile * WIDE) * S::F64_LANES) {
            // The registers of padding after the last strip, which no tile covers.
            let end = column + WIDE * S::F64_LANES;
            let past = tiles.c.wrapping_add(end).addr() / size_of::<f64>();
            let blank = if end < c_columns { 0 } else { (past.next_multiple_of(Line::LEN) - past) / S::F64_LANES };
            for row in (0..down).map(|tile| top + tile * TALL) {
                let c = |i: usize| tiles.c.wrapping_add((row + i) * c_stride + column).cast::<[S::f64s; WIDE]>();
                // SAFETY: the tiles lie inside what the caller of `Tiles::multiply` vouched for.
                unsafe {
                    let mut sums = tiles.sums::<S, TALL, WIDE>(simd, row, column);
                    for i in 0..TALL {
                        if keep {
                            for v in 0..WIDE {
                                sums[i][v] = simd.mul_add_e_f64s(simd.splat_f64s(scale), sums[i][v], (*c(i))[v]);
                            }
                        }
                        *c(i) = sums[i];
                    }
                    for v in 0..Line::LEN / S::F64_LANES - 1 {
                        if !keep && v < blank {
                            (0..TALL).for_each(|i| *c(i).add(1).cast::<S::f64s>().add(v) = simd.splat_f64s(0.0));
                        }
                    }
                }
            }
        }
    }
}

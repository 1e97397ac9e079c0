//! Padded, aligned vectors and matrices.

use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

use ndarray::{Array2, ArrayRef1, ArrayRef2, ArrayView2, ShapeBuilder};

/// Eight numbers in one cache line: the unit that kernels work on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Line([f64; Line::LEN]);

impl Line {
    /// The numbers in a line.
    pub const LEN: usize = 8;

    /// The lines that hold `len` numbers.
    #[inline]
    pub const fn count(len: usize) -> usize {
        len.div_ceil(Self::LEN)
    }
}

#[inline(always)]
pub(super) fn numbers(lines: &[Line]) -> &[f64] {
    // SAFETY: a line is exactly `LEN` numbers.
    unsafe { std::slice::from_raw_parts(lines.as_ptr().cast(), lines.len() * Line::LEN) }
}

#[inline(always)]
pub(super) fn numbers_mut(lines: &mut [Line]) -> &mut [f64] {
    // SAFETY: as in `numbers`, and the borrow is exclusive.
    unsafe { std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), lines.len() * Line::LEN) }
}

/// Adds lines of zeros up to `len`, by the system's routine, which has the widest stores.
#[inline]
fn grow(lines: &mut Vec<Line>, len: usize) {
    let added = len - lines.len();
    lines.reserve(added);
    // SAFETY: there is room for the new lines, and zero bytes are a line of zeros.
    unsafe {
        lines.as_mut_ptr().add(lines.len()).write_bytes(0, added);
        lines.set_len(len);
    }
}

/// A padded vector. It dereferences to its numbers, without the padding.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vector {
    lines: Vec<Line>,
    len: usize,
}

impl Vector {
    /// A vector of zeros.
    pub fn zeros(len: usize) -> Self {
        Self { lines: vec![Line::default(); Line::count(len)], len }
    }

    /// Becomes `len` zeros, keeping the allocation.
    #[inline]
    pub fn reset(&mut self, len: usize) {
        self.lines.clear();
        grow(&mut self.lines, Line::count(len));
        self.len = len;
    }

    /// Becomes a copy of `values`, keeping the allocation.
    pub fn assign(&mut self, values: &ArrayRef1<f64>) {
        self.reset(values.len());
        self.iter_mut().zip(values).for_each(|(to, from)| *to = *from);
    }

    /// The padded contents.
    #[inline]
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// The padded contents, for a kernel to write.
    #[inline]
    pub fn lines_mut(&mut self) -> &mut [Line] {
        &mut self.lines
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &numbers(&self.lines)[..self.len]
    }
}

impl DerefMut for Vector {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut numbers_mut(&mut self.lines)[..self.len]
    }
}

/// A row-major matrix with padded rows, indexed as `matrix[[row, column]]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    // Always `nrows * Line::count(ncols)` lines: the kernels' pointer arithmetic rests on it.
    lines: Vec<Line>,
    nrows: usize,
    ncols: usize,
}

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(nrows: usize, ncols: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reset(nrows, ncols);
        matrix
    }

    /// Becomes a matrix of zeros, keeping the allocation.
    #[inline]
    pub fn reset(&mut self, nrows: usize, ncols: usize) {
        (self.nrows, self.ncols) = (0, 0);
        self.lines.clear();
        self.reshape(nrows, ncols);
    }

    /// Takes a shape and leaves stale contents, for a caller that overwrites every line.
    #[inline]
    pub(crate) fn reshape(&mut self, nrows: usize, ncols: usize) {
        let len = nrows.saturating_mul(Line::count(ncols));
        if len > self.lines.len() {
            grow(&mut self.lines, len);
        } else {
            self.lines.truncate(len);
        }
        (self.nrows, self.ncols) = (nrows, ncols);
    }

    /// Drops rows from the end, or adds rows of zeros.
    #[inline]
    pub fn resize_rows(&mut self, nrows: usize) {
        self.reshape(nrows, self.ncols);
    }

    /// Makes room for so many more rows.
    #[doc(hidden)]
    pub fn reserve_rows(&mut self, more: usize) {
        self.lines.reserve(more * Line::count(self.ncols));
    }

    /// Becomes a copy of `values`, keeping the allocation.
    pub fn assign(&mut self, values: &ArrayRef2<f64>) {
        self.reset(0, values.ncols());
        self.append(values);
    }

    /// Adds `values` below the last row.
    pub fn append(&mut self, values: &ArrayRef2<f64>) {
        assert_eq!(values.ncols(), self.ncols);
        let first = self.nrows;
        self.resize_rows(first + values.nrows());
        let (ncols, stride) = (self.ncols, Line::count(self.ncols) * Line::LEN);
        let has_whole_rows = ncols >= 2 * Line::LEN && values.strides()[1] == 1;
        for (i, row) in numbers_mut(&mut self.lines).chunks_exact_mut(stride.max(1)).skip(first).enumerate() {
            match has_whole_rows.then(|| values.row(i).to_slice()).flatten() {
                Some(whole) => row[..ncols].copy_from_slice(whole),
                // SAFETY: the new rows have the shape of `values`.
                None => (0..ncols).for_each(|j| row[j] = unsafe { *values.uget([i, j]) }),
            }
        }
    }

    /// Adds a row: the leading part of `lines`.
    #[inline]
    pub fn push(&mut self, lines: &[Line]) {
        self.lines.extend_from_slice(&lines[..Line::count(self.ncols)]);
        self.nrows += 1;
    }

    /// Becomes a copy of `rows`, keeping the allocation.
    #[inline]
    pub fn copy_from(&mut self, rows: Rows<'_>) {
        self.reset(0, rows.ncols);
        self.extend(rows);
    }

    /// Adds `rows` below the last row.
    #[inline]
    pub fn extend(&mut self, rows: Rows<'_>) {
        assert_eq!(rows.ncols, self.ncols);
        if rows.stride == Line::count(rows.ncols) {
            self.lines.extend_from_slice(rows.lines);
            self.nrows += rows.nrows;
        } else {
            (0..rows.nrows).for_each(|i| self.push(rows.lines(i)));
        }
    }

    /// Becomes the transpose of `rows`, keeping the allocation.
    pub fn transpose_from(&mut self, rows: Rows<'_>) {
        self.reshape(rows.ncols, rows.nrows);
        let stride = Line::count(rows.nrows);
        for (j, to) in self.lines.chunks_exact_mut(stride.max(1)).enumerate() {
            to[stride - 1] = Line::default();
            for (i, to) in numbers_mut(to)[..rows.nrows].iter_mut().enumerate() {
                // SAFETY: `rows` has this row and column.
                *to = unsafe { *numbers(rows.lines).get_unchecked(i * rows.stride * Line::LEN + j) };
            }
        }
    }

    /// Replaces a square matrix by the mean of itself and its transpose.
    pub fn symmetrize(&mut self) {
        assert_eq!(self.nrows, self.ncols);
        let stride = Line::count(self.ncols) * Line::LEN;
        let a = numbers_mut(&mut self.lines);
        for i in 0..self.nrows {
            for j in 0..i {
                // SAFETY: two different elements of the matrix.
                let [below, above] =
                    unsafe { a.get_disjoint_unchecked_mut([i * stride + j, j * stride + i]) };
                *below = 0.5 * (*below + *above);
                *above = *below;
            }
        }
    }

    /// Adds a matrix of the same shape.
    #[inline]
    pub fn add(&mut self, other: &Matrix) {
        self.add_scaled(1.0, other);
    }

    /// Adds `scale` times a matrix of the same shape.
    #[doc(hidden)]
    #[inline]
    pub fn add_scaled(&mut self, scale: f64, other: &Matrix) {
        assert_eq!((self.nrows, self.ncols), (other.nrows, other.ncols));
        super::add_scaled(&mut self.lines, scale, &other.lines);
    }

    /// The number of rows.
    #[inline]
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of columns.
    #[inline]
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// The numbers in row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        self.rows().row(i)
    }

    /// The elements `[i, i]`.
    #[inline]
    pub fn diagonal(&self) -> impl Iterator<Item = f64> + '_ {
        let (all, step) = (numbers(&self.lines), Line::count(self.ncols) * Line::LEN + 1);
        (0..self.nrows.min(self.ncols)).map(move |i| all[i * step])
    }

    /// The numbers in row `i`, to write.
    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        let ncols = self.ncols;
        &mut numbers_mut(self.lines_mut(i))[..ncols]
    }

    /// Row `i` with its padding.
    #[inline]
    pub fn lines(&self, i: usize) -> &[Line] {
        self.rows().lines(i)
    }

    /// Row `i` with its padding, for a kernel to write.
    #[inline]
    pub fn lines_mut(&mut self, i: usize) -> &mut [Line] {
        let stride = Line::count(self.ncols);
        &mut self.lines[i * stride..(i + 1) * stride]
    }

    /// The rows above `i`, and row `i` to write.
    #[inline]
    pub fn split_at_row(&mut self, i: usize) -> (Rows<'_>, &mut [Line]) {
        let stride = Line::count(self.ncols);
        let (above, rest) = self.lines.split_at_mut(i * stride);
        (Rows { lines: above, nrows: i, ncols: self.ncols, stride }, &mut rest[..stride])
    }

    /// Adds `scale` times row `from` to another row, `to`.
    #[inline]
    pub fn add_row(&mut self, to: usize, scale: f64, from: usize) {
        let (to, from) = self.two_rows(to, from);
        super::add_scaled(to, scale, from);
    }

    /// Exchanges two rows.
    #[inline]
    pub fn swap_rows(&mut self, i: usize, j: usize) {
        if i != j {
            let (i, j) = self.two_rows(i, j);
            i.swap_with_slice(j);
        }
    }

    #[inline]
    fn two_rows(&mut self, i: usize, j: usize) -> (&mut [Line], &mut [Line]) {
        let stride = Line::count(self.ncols);
        let (above, below) = self.lines.split_at_mut(i.max(j) * stride);
        let (first, second) = (&mut above[i.min(j) * stride..][..stride], &mut below[..stride]);
        if i < j { (first, second) } else { (second, first) }
    }

    /// All rows, as a kernel reads them.
    #[inline]
    pub fn rows(&self) -> Rows<'_> {
        Rows { lines: &self.lines, nrows: self.nrows, ncols: self.ncols, stride: Line::count(self.ncols) }
    }

    /// All numbers, row after row, with the padding.
    #[doc(hidden)]
    #[inline]
    pub fn padded(&self) -> &[f64] {
        numbers(&self.lines)
    }

    /// An `ndarray` view, without a copy.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.rows().view()
    }

    /// A copy without the padding.
    pub fn to_array(&self) -> Array2<f64> {
        self.rows().to_array()
    }

    pub(super) fn clear_padding(&mut self) {
        let ncols = self.ncols;
        (0..self.nrows).for_each(|i| numbers_mut(self.lines_mut(i))[ncols..].fill(0.0));
    }

    #[inline]
    pub(crate) fn storage_mut(&mut self) -> &mut [Line] {
        &mut self.lines
    }
}

impl From<&ArrayRef2<f64>> for Matrix {
    fn from(values: &ArrayRef2<f64>) -> Self {
        let mut matrix = Self::default();
        matrix.assign(values);
        matrix
    }
}

impl Index<[usize; 2]> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, [i, j]: [usize; 2]) -> &f64 {
        assert!(j < self.ncols);
        &numbers(&self.lines)[i * Line::count(self.ncols) * Line::LEN + j]
    }
}

impl IndexMut<[usize; 2]> for Matrix {
    #[inline]
    fn index_mut(&mut self, [i, j]: [usize; 2]) -> &mut f64 {
        assert!(j < self.ncols);
        &mut numbers_mut(&mut self.lines)[i * Line::count(self.ncols) * Line::LEN + j]
    }
}

/// Consecutive rows of a [`Matrix`], borrowed.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    // Always `nrows * stride` lines, with `stride >= Line::count(ncols)`.
    pub(crate) lines: &'a [Line],
    nrows: usize,
    ncols: usize,
    pub(crate) stride: usize,
}

impl<'a> Rows<'a> {
    /// The number of rows.
    #[inline]
    pub fn nrows(self) -> usize {
        self.nrows
    }

    /// The number of columns.
    #[inline]
    pub fn ncols(self) -> usize {
        self.ncols
    }

    /// The numbers in row `i`.
    #[inline]
    pub fn row(self, i: usize) -> &'a [f64] {
        &numbers(self.lines(i))[..self.ncols]
    }

    /// Row `i` with its padding.
    #[inline]
    pub fn lines(self, i: usize) -> &'a [Line] {
        &self.lines[i * self.stride..][..Line::count(self.ncols)]
    }

    /// Some of the rows.
    #[inline]
    pub fn range(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.nrows);
        Self {
            lines: &self.lines[range.start * self.stride..range.end * self.stride],
            nrows: range.len(),
            ..self
        }
    }

    /// The first `ncols` columns. The rest of their last line is taken as padding, so it
    /// should hold zeros.
    #[inline]
    pub fn leading(self, ncols: usize) -> Self {
        assert!(ncols <= self.ncols);
        Self { ncols, ..self }
    }

    /// An `ndarray` view, without a copy.
    pub fn view(self) -> ArrayView2<'a, f64> {
        let shape = (self.nrows, self.ncols);
        let strides = if self.lines.is_empty() { (0, 0) } else { (self.stride * Line::LEN, 1) };
        ArrayView2::from_shape(shape.strides(strides), numbers(self.lines))
            .expect("the lines cover the shape")
    }

    /// A copy without the padding.
    #[doc(hidden)]
    pub fn to_array(self) -> Array2<f64> {
        let mut flat = Vec::with_capacity(self.nrows * self.ncols + Line::LEN);
        for i in 0..self.nrows {
            // Whole lines are copied without a call, and the next row then replaces the padding.
            self.lines(i).iter().for_each(|line| flat.extend_from_slice(&line.0));
            flat.truncate((i + 1) * self.ncols);
        }
        Array2::from_shape_vec((self.nrows, self.ncols), flat).expect("the rows have one length")
    }
}

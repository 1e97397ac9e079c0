//! Triangular factors and solves on plain arrays.

use std::cell::Cell;

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::kernels::{self, Matrix, substitute_backward, substitute_forward, triangularize};
use macrobayes_linalg::{BandedCholesky, BandedMatrix, Cholesky};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};

use crate::error::Result;

/// A thread does not hold on to scratch matrices with more elements than this.
const LARGEST_KEPT: usize = 1 << 18;

/// Lends this thread's scratch matrices. Their aligned storage is slow to allocate: for small ones
/// that takes longer than the arithmetic.
pub(crate) fn with_scratch<T>(work: impl FnOnce(&mut [Matrix; 3]) -> T) -> T {
    thread_local!(static SCRATCH: Cell<[Matrix; 3]> = Cell::default());
    let mut scratch = SCRATCH.take();
    let result = work(&mut scratch);
    if scratch.iter().all(|matrix| matrix.nrows() * matrix.ncols() <= LARGEST_KEPT) {
        SCRATCH.set(scratch);
    }
    result
}

/// The square upper triangular `R`, with no negative pivot, for which `R' R = rows' rows`.
/// Unlike a factor of the cross-products, it keeps its digits for trending series.
pub(crate) fn triangle(rows: &ArrayRef2<f64>) -> Array2<f64> {
    stacked_triangle(rows, &[])
}

/// The [`triangle`] of some `rows` with more `below` them.
pub(crate) fn stacked_triangle(rows: &ArrayRef2<f64>, below: &[&ArrayRef2<f64>]) -> Array2<f64> {
    let size = rows.ncols();
    with_scratch(|[padded, reflectors, _]| {
        padded.assign(rows);
        below.iter().for_each(|more| padded.append(more));
        padded.resize_rows(padded.nrows().max(size));
        triangularize(padded, &Vec::from_iter(0..size), reflectors, &mut Vec::new());
        let mut flat = vec![0.0; size * size];
        for i in 0..size {
            let (row, sign) = (&padded.row(i)[i..], padded[[i, i]].signum());
            flat[i * size + i..].iter_mut().zip(row).for_each(|(to, x)| *to = x * sign);
        }
        Array2::from_shape_vec((size, size), flat).expect("the lengths agree")
    })
}

/// The first column of a [`triangle`] that those before it explain, up to rounding.
pub(crate) fn first_dependent(triangle: &ArrayRef2<f64>) -> Option<usize> {
    let (mut squares, rows) = (vec![0.0; triangle.ncols()], triangle.as_standard_layout());
    for row in rows.as_slice().unwrap_or_default().chunks_exact(squares.len().max(1)) {
        squares.iter_mut().zip(row).for_each(|(sum, x)| *sum += x * x);
    }
    (0..squares.len()).find(|&j| !(triangle[[j, j]] > 1e-11 * squares[j].sqrt()))
}

/// `lower⁻¹ right`.
pub(crate) fn solve_lower(lower: &ArrayRef2<f64>, right: &ArrayRef2<f64>) -> Array2<f64> {
    with_scratch(|[solution, ..]| {
        solution.assign(right);
        substitute_forward(solution, lower);
        solution.to_array()
    })
}

/// `upper⁻¹ right`.
pub(crate) fn solve_upper(upper: &ArrayRef2<f64>, right: &ArrayRef2<f64>) -> Array2<f64> {
    with_scratch(|[solution, ..]| {
        solution.assign(right);
        substitute_backward(solution, upper);
        solution.to_array()
    })
}

/// `upper⁻¹ (centre + Z root)`, where `Z` is standard normal.
pub(crate) fn solve_with_noise(
    upper: &ArrayRef2<f64>,
    centre: &ArrayRef2<f64>,
    root: &ArrayRef2<f64>,
    rng: &mut Stream,
) -> Array2<f64> {
    with_scratch(|[solution, normals, padded_root]| {
        solution.assign(centre);
        padded_root.assign(root);
        normals.reset(centre.nrows(), root.nrows());
        (0..centre.nrows()).for_each(|row| normals.row_mut(row).fill_with(|| standard_normal(rng)));
        kernels::add_product(solution, 1.0, normals.rows(), padded_root.rows());
        substitute_backward(solution, upper);
        solution.to_array()
    })
}

/// `a b`. Unlike ndarray's `dot`, it does not repack its factors, which for small ones is most of the work.
pub(crate) fn product(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Array2<f64> {
    with_scratch(|[left, right, product]| {
        left.assign(a);
        right.assign(b);
        kernels::product(product, left.rows(), right.rows());
        product.to_array()
    })
}

/// `a' a`, exactly symmetric.
pub(crate) fn gram(a: &ArrayRef2<f64>) -> Array2<f64> {
    with_scratch(|[padded, product, _]| {
        padded.assign(a);
        product.reset(a.ncols(), a.ncols());
        kernels::add_transposed_product(product, 1.0, padded.rows(), padded.rows());
        (0..a.ncols()).for_each(|i| (0..i).for_each(|j| product[[j, i]] = product[[i, j]]));
        product.to_array()
    })
}

/// `a' b`, in partial sums that the compiler can keep in vector registers.
#[inline]
pub(crate) fn inner(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|i| sums[i] += a[i] * b[i]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[inline]
pub(crate) fn add_multiple(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

pub(crate) fn norm(v: &ArrayRef1<f64>) -> f64 {
    v.dot(v).sqrt()
}

pub(crate) fn lower_root(covariance: &ArrayRef2<f64>) -> Result<Array2<f64>> {
    let cholesky = Cholesky::new(covariance)?;
    Ok(with_scratch(|[lower, ..]| {
        lower.transpose_from(cholesky.root_rows());
        lower.to_array()
    }))
}

pub(crate) fn normals(shape: (usize, usize), rng: &mut Stream) -> Array2<f64> {
    Array2::from_shape_simple_fn(shape, || standard_normal(rng))
}

/// A draw from `N(P⁻¹ shift, P⁻¹)` for the factored precision `P`, or without `rng` its mean.
pub(crate) fn normal_from_precision(
    precision: &Cholesky,
    mut shift: Vec<f64>,
    rng: Option<&mut Stream>,
) -> Vec<f64> {
    draw_from_precision(precision, &mut shift, rng);
    shift
}

/// The same in the place of `shift`.
pub(crate) fn draw_from_precision(precision: &Cholesky, shift: &mut [f64], rng: Option<&mut Stream>) {
    precision.solve_lower(shift);
    if let Some(rng) = rng {
        shift.iter_mut().for_each(|x| *x += standard_normal(rng));
    }
    precision.solve_upper(shift);
}

/// Replaces `shift` by a draw from `N(P⁻¹ shift, P⁻¹)` for a banded precision `P`.
pub(crate) fn normal_from_banded(
    precision: &BandedMatrix,
    cholesky: &mut BandedCholesky,
    shift: &mut [f64],
    rng: &mut Stream,
) -> Result<()> {
    cholesky.factor(precision)?;
    draw_from_banded(cholesky, shift, rng);
    Ok(())
}

/// The same for a precision that is factored.
pub(crate) fn draw_from_banded(precision: &BandedCholesky, shift: &mut [f64], rng: &mut Stream) {
    precision.solve_lower(shift);
    shift.iter_mut().for_each(|x| *x += standard_normal(rng));
    precision.solve_upper(shift);
}

/// Makes `v` a unit vector at right angles to the orthonormal `basis`, and returns the length of
/// the part that was left. `None` if that is only rounding.
pub(crate) fn orthonormalise(v: &mut Array1<f64>, basis: &[Array1<f64>]) -> Option<f64> {
    let before = norm(v);
    // The second pass removes the rounding errors of the first.
    for unit in basis.iter().chain(basis) {
        let along = unit.dot(v);
        v.scaled_add(-along, unit);
    }
    let left = norm(v);
    *v /= left;
    (left > 1e-9 * before).then_some(left)
}

/// A lower triangle, row by row.
pub(crate) fn pack_symmetric(matrix: &ArrayRef2<f64>) -> impl Iterator<Item = f64> {
    (0..matrix.nrows()).flat_map(move |i| (0..=i).map(move |j| matrix[[i, j]]))
}

pub(crate) fn unpack_symmetric(order: usize, values: &[f64]) -> Array2<f64> {
    let mut flat = vec![0.0; order * order];
    for i in 0..order {
        for (j, &value) in values[i * (i + 1) / 2..][..=i].iter().enumerate() {
            (flat[i * order + j], flat[j * order + i]) = (value, value);
        }
    }
    Array2::from_shape_vec((order, order), flat).expect("the lengths agree")
}

/// The first values, row by row.
pub(crate) fn unpack(shape: (usize, usize), values: &[f64]) -> Array2<f64> {
    Array2::from_shape_vec(shape, values[..shape.0 * shape.1].to_vec()).expect("the lengths agree")
}

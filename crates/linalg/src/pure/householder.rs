//! Householder reflections and their products.

use ndarray::{Array2, ArrayRef2, ShapeBuilder};

use super::columns::{Columns, by_columns, normalize};
use crate::kernels::orthogonal::Reflection;

/// The reflection that takes `x` to `(r, 0, ..., 0)`, and `r`. Its vector replaces `x`, and leaves
/// out any zeros at the end.
pub(super) fn reflection(x: &mut [f64]) -> (Reflection<'_>, f64) {
    let Some(last) = x.iter().rposition(|&x| x != 0.0).filter(|&last| last > 0) else {
        return (Reflection { v: &[], weight: 0.0 }, x[0]);
    };
    let (x, mut unit) = (&mut x[..=last], 1.0);
    let squares = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>();
    let mut sum = squares(x);
    if !(1e-280..1e280).contains(&sum) {
        unit = normalize(x);
        sum = squares(x);
    }
    let r = -sum.sqrt().copysign(x[0]);
    let pivot = x[0] - r;
    x.iter_mut().for_each(|x| *x /= pivot);
    x[0] = 1.0;
    (Reflection { v: x, weight: -pivot / r }, r * unit)
}

/// Clears column `j` below row `i` by a reflection of the columns to its right, whose vector then
/// takes that place. Returns its weight, and what belongs at `[i, j]`.
pub(super) fn reflect_column(a: &mut Columns<'_>, i: usize, j: usize) -> (f64, f64) {
    let (column, right) = a.values[j * a.nrows..].split_at_mut(a.nrows);
    let (reflection, r) = reflection(&mut column[i..]);
    reflection.apply_left(right.get_mut(i..).unwrap_or_default(), a.nrows);
    (reflection.weight, r)
}

/// The product of the reflections whose vectors lie in the columns `j`, from row `j + offset` on.
pub(super) fn accumulate(vectors: &mut Columns<'_>, weights: &[f64], offset: usize) -> Array2<f64> {
    let n = vectors.nrows;
    let mut product = Array2::zeros((n, n).f());
    let mut columns = Columns::of(&mut product);
    columns.set_identity();
    for (j, &weight) in weights.iter().enumerate().rev() {
        let first = j + offset;
        Reflection { v: &vectors.column(j)[first..], weight }.apply_left(columns.corner(first, first), n);
    }
    product
}

/// `Q` of `A = Q R`, where the diagonal of `R` is not negative.
pub(crate) fn orthogonal_factor(a: &ArrayRef2<f64>) -> Option<Array2<f64>> {
    let mut copy = by_columns(a);
    let mut a = Columns::of(&mut copy);
    // The columns' units do not affect `Q`.
    (0..a.nrows).for_each(|j| _ = normalize(a.column(j)));
    let (weights, diagonal): (Vec<_>, Vec<_>) = (0..a.nrows).map(|j| reflect_column(&mut a, j, j)).unzip();
    let q = accumulate(&mut a, &weights, 0);
    Some(Array2::from_shape_fn(q.dim(), |(i, j)| q[[i, j]] * diagonal[j].signum()))
}

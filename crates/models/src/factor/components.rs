//! Principal components.

use macrobayes_linalg::symmetric_eigen;
use ndarray::{Array1, Array2, ArrayRef2, s};

use crate::dense::gram;
use crate::error::Result;

/// The eigenvalues of `x' x`, largest first, and the first `count` components as orthonormal
/// columns with a row for each period. A component that explains nothing may be zero.
pub(super) fn principal_components(x: &ArrayRef2<f64>, count: usize) -> Result<(Array1<f64>, Array2<f64>)> {
    let wide = x.ncols() >= x.nrows();
    let (values, vectors) = symmetric_eigen(&if wide { gram(&x.t()) } else { gram(x) })?;
    let (values, vectors) =
        (values.slice_move(s![..;-1]).mapv(|x| x.max(0.0)), vectors.slice_move(s![.., ..;-1]));
    let vectors = vectors.slice_move(s![.., ..count]);
    let lengths =
        values.slice(s![..count]).mapv(|x| if x > 1e-12 * values[0] { x.sqrt().recip() } else { 0.0 });
    let components = if wide { vectors } else { x.dot(&vectors) * lengths };
    Ok((values, components))
}

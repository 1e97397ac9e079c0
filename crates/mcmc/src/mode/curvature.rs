//! The inverse of minus the Hessian at a summit.

use macrobayes_linalg::symmetric_eigen;
use ndarray::{Array1, Array2, Axis};

use super::ascent::{Summit, scales, shifted};

/// In coordinates with unit conditional variances, a smaller eigenvalue is differencing error.
const LEAST_EIGENVALUE: f64 = 1e-5;

pub(super) struct Curvature {
    /// Always positive definite: directions without a downward bend get a moderate variance.
    pub(super) covariance: Array2<f64>,
    /// The coordinates that take part in such directions, or that touch a wall.
    pub(super) faults: Vec<usize>,
}

pub(super) fn measure(f: &mut impl FnMut(&[f64]) -> f64, at: &Summit) -> Curvature {
    const STEP: f64 = 0.01;
    let (mut scales, d) = (scales(f, at), at.point.len());
    let mut bend = |scales: &Array1<f64>, axes: &[usize]| {
        let mut side =
            |step: f64| shifted(f, at, &axes.iter().map(|&i| (i, step * scales[i])).collect::<Vec<_>>());
        (2.0 * at.value - side(STEP) - side(-STEP)) / (STEP * STEP)
    };
    // A function that levels off bends more sharply up close than over a whole scale.
    for i in 0..d {
        scales[i] /= Some(bend(&scales, &[i]))
            .filter(|bend| bend.is_finite())
            .map_or(1.0, |bend| bend.max(1.0).sqrt());
    }
    let diagonal = Array1::from_shape_fn(d, |i| bend(&scales, &[i]));
    let mut at_fault = diagonal.mapv(|x| !x.is_finite());
    let mut hessian = Array2::from_diag(&diagonal.mapv(|x| if x.is_finite() { x } else { 1.0 }));
    for (i, j) in (0..d)
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .filter(|&(i, j)| (diagonal[i] + diagonal[j]).is_finite())
    {
        let cross = 0.5 * (bend(&scales, &[i, j]) - diagonal[i] - diagonal[j]);
        if cross.is_finite() {
            (hessian[[i, j]], hessian[[j, i]]) = (cross, cross);
        } else {
            (at_fault[i], at_fault[j]) = (true, true);
        }
    }
    let (mut values, vectors) =
        symmetric_eigen(&hessian).unwrap_or_else(|_| (Array1::zeros(d), Array2::eye(d)));
    for (value, vector) in
        values.iter_mut().zip(vectors.columns()).filter(|(value, _)| **value < LEAST_EIGENVALUE)
    {
        *value = value.abs().max(0.1);
        at_fault.iter_mut().zip(vector).for_each(|(fault, x)| *fault |= x * x > 0.2 / d as f64);
    }
    let root = &vectors / &values.sqrt() * scales.view().insert_axis(Axis(1));
    Curvature { covariance: root.dot(&root.t()), faults: (0..d).filter(|&i| at_fault[i]).collect() }
}

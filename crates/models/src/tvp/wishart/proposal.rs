//! A Student-t density that is fitted at the mode of the coefficients' posterior.

use std::f64::consts::PI;

use macrobayes_distributions::functions::ln_gamma;
use macrobayes_distributions::{InverseGammaVariance, Stream};
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2, Axis, linalg::kron, s};
use rand::distr::Distribution;

use super::law::{PrecisionProcess, errors_of};
use crate::blocks::Observations;
use crate::dense::{gram, lower_root, normals, solve_lower, solve_upper, triangle, unpack};
use crate::design::Design;
use crate::error::Result;

const MOST_ITERATIONS: usize = 200;

/// The step of a numerical derivative, in standard deviations.
const STEP: f64 = 1e-2;

#[derive(Clone, Debug)]
pub(super) struct Proposal {
    mode: Array1<f64>,
    /// A root of the inverse of the curvature.
    spread: Array2<f64>,
    degrees: f64,
}

/// The rows without gaps.
struct Fit<'a> {
    law: &'a PrecisionProcess,
    rows: Array2<f64>,
    shape: (usize, usize),
}

impl Fit<'_> {
    /// The gradient of the log posterior. With `information`, it adds the precision of the
    /// coefficients if each `H[t]` were known to be at its mean given all the data.
    fn gradient(
        &self,
        point: &Array1<f64>,
        mut information: Option<&mut Array2<f64>>,
    ) -> Result<Array1<f64>> {
        let (law, (k, n), coefficients) = (self.law, self.shape, unpack(self.shape, &point.to_vec()));
        let scales = law.updated_scales(&coefficients, &errors_of(&self.rows, &coefficients));
        let last = scales.last().map_or_else(|| law.first_scale(&coefficients), Clone::clone);
        let (mut precision, mut gradient) =
            (Cholesky::new(&last)?.inverse() * law.degrees, Array2::zeros((k, n)));
        let mut add = |rows: ndarray::ArrayView2<'_, f64>, precision: &Array2<f64>| {
            let x = rows.slice(s![.., ..k]);
            gradient += &x.t().dot(&errors_of(&rows, &coefficients).dot(precision));
            information.iter_mut().for_each(|sum| **sum += &kron(&gram(&x), precision));
        };
        for (t, scale) in scales.iter().enumerate().rev() {
            let carried = if t + 1 == scales.len() { 1.0 } else { law.discount };
            precision = precision * carried + Cholesky::new(scale)?.inverse();
            add(self.rows.slice(s![t..=t, ..]), &precision);
        }
        add(law.prior.root.view(), &precision);
        Ok(gradient.into_iter().collect())
    }
}

impl Proposal {
    pub(super) fn new(law: &PrecisionProcess, design: &Design, complete: &[bool]) -> Result<Self> {
        let ((k, n), kept) = (design.shape(), Vec::from_iter((0..complete.len()).filter(|&t| complete[t])));
        let (fit, identity) =
            (Fit { law, rows: design.rows.select(Axis(0), &kept), shape: (k, n) }, Array2::eye(k * n));
        let mut mode: Array1<f64> =
            law.prior.update(&Observations::of_rows(&fit.rows, k)?)?.mean()?.into_iter().collect();
        let mut spread = identity.clone();
        // Expectation and maximisation: each step is generalised least squares.
        for _ in 0..MOST_ITERATIONS {
            let mut information = Array2::zeros((k * n, k * n));
            let gradient = fit.gradient(&mode, Some(&mut information))?;
            spread = solve_upper(&lower_root(&information)?.t(), &identity);
            let step = gradient.dot(&spread);
            mode += &spread.dot(&step);
            if step.dot(&step) < 1e-4 {
                break;
            }
        }
        let (mut curvature, at_mode) = (Array2::zeros((k * n, k * n)), fit.gradient(&mode, None)?);
        for (mut row, direction) in curvature.rows_mut().into_iter().zip(spread.columns()) {
            row.assign(&((&at_mode - fit.gradient(&(&mode + STEP * &direction), None)?).dot(&spread) / STEP));
        }
        if let Ok(root) = lower_root(&(0.5 * (&curvature + &curvature.t()))) {
            spread = solve_lower(&root, &spread.t()).reversed_axes();
        }
        // With more degrees of freedom, its tails would be thinner than the posterior's.
        let degrees = (kept.len() as f64 + law.degrees - (k * n) as f64).clamp(3.0, 20.0);
        Ok(Self { mode, spread, degrees })
    }

    /// The constant that [`draw`](Self::draw) leaves out.
    pub(super) fn log_constant(&self) -> f64 {
        let (degrees, size) = (self.degrees, self.mode.len() as f64);
        ln_gamma(0.5 * (degrees + size))
            - ln_gamma(0.5 * degrees)
            - 0.5 * size * (degrees * PI).ln()
            - triangle(&self.spread.t()).diag().ln().sum()
    }

    /// A draw, and its log density up to a constant.
    pub(super) fn draw(&self, rng: &mut Stream) -> Result<(Vec<f64>, f64)> {
        let mixing =
            InverseGammaVariance::from_shape_scale(0.5 * self.degrees, 0.5 * self.degrees)?.sample(rng);
        let z = normals((1, self.mode.len()), rng).remove_axis(Axis(0)) * mixing.sqrt();
        let log_density = -0.5 * (self.degrees + z.len() as f64) * (z.dot(&z) / self.degrees).ln_1p();
        Ok(((self.spread.dot(&z) + &self.mode).to_vec(), log_density))
    }
}

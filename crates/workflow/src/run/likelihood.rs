//! Maximum likelihood, and standard errors at a mode that may lie on a bound.

use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Rejection, Target};
use macrobayes_models::dsge::{Dsge, DsgeWorkspace};
use ndarray::{Array2, Axis};

/// The likelihood within bounds. The model's own priors are stand-ins, and are taken out.
pub(super) struct Likelihood<'a> {
    pub(super) dsge: &'a Dsge,
    pub(super) bounds: Vec<(f64, f64)>,
}

impl Likelihood<'_> {
    fn log_stand_ins(&self, point: &[f64]) -> Result<f64, Rejection> {
        let is_inside = point.iter().zip(&self.bounds).all(|(x, (lower, upper))| lower <= x && x <= upper);
        self.dsge.model().log_prior(point).ok().filter(|_| is_inside).ok_or(Rejection::OUTSIDE_SUPPORT)
    }
}

impl Target for Likelihood<'_> {
    type Workspace = DsgeWorkspace;

    fn names(&self) -> Vec<String> {
        self.dsge.names()
    }

    fn start(&self) -> Vec<f64> {
        self.dsge.start()
    }

    fn workspace(&self) -> DsgeWorkspace {
        self.dsge.workspace()
    }

    fn log_density(&self, point: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64, Rejection> {
        let stand_ins = self.log_stand_ins(point)?;
        Ok(self.dsge.log_density(point, workspace)? - stand_ins)
    }

    fn gradient(
        &self,
        point: &[f64],
        gradient: &mut [f64],
        workspace: &mut DsgeWorkspace,
    ) -> Option<Result<f64, Rejection>> {
        let value = self.dsge.gradient(point, gradient, workspace)?;
        for ((slope, prior), &x) in gradient.iter_mut().zip(self.dsge.model().priors()).zip(point) {
            *slope -= prior.log_density_slope(x);
        }
        Some(value.and_then(|value| Ok(value - self.log_stand_ins(point)?)))
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.bounds.clone()
    }
}

/// The inverse of minus the Hessian among the parameters that are not on a bound, by differences. The others
/// have NaN, and so have all if the density does not bend down.
pub(super) fn covariance_off_the_bounds(target: &impl Target, point: &[f64]) -> Array2<f64> {
    let (mut workspace, size) = (target.workspace(), point.len());
    let mut at = |moves: &[(usize, f64)]| {
        let mut moved = point.to_vec();
        moves.iter().for_each(|&(i, step)| moved[i] += step);
        target.log_density(&moved, &mut workspace).unwrap_or(f64::NAN)
    };
    let top = at(&[]);
    // A step of about a hundredth of a standard error, if there is room for it on both sides.
    let mut step_of = |i: usize| {
        let mut step = 1e-5 * point[i].abs().max(1e-4);
        for _ in 0..20 {
            match 2.0 * top - at(&[(i, step)]) - at(&[(i, -step)]) {
                drop if drop.is_nan() => return None,
                drop if drop > 3e-5 => return Some((i, step)),
                _ => step *= 2.0,
            }
        }
        None
    };
    let steps = Vec::from_iter((0..size).filter_map(&mut step_of));
    let mut curvature = Array2::zeros((steps.len(), steps.len()));
    for (a, &(i, h)) in steps.iter().enumerate() {
        for (b, &(j, k)) in steps.iter().enumerate().take(a + 1) {
            let (h, k) = if a == b { (0.5 * h, 0.5 * k) } else { (h, k) };
            let bend = at(&[(i, h), (j, -k)]) + at(&[(i, -h), (j, k)])
                - at(&[(i, h), (j, k)])
                - at(&[(i, -h), (j, -k)]);
            (curvature[[a, b]], curvature[[b, a]]) = (bend / (4.0 * h * k), bend / (4.0 * h * k));
        }
    }
    let mut covariance = Array2::from_elem((size, size), f64::NAN);
    if let Ok(factor) = Cholesky::new(&curvature) {
        for (row, &(i, _)) in factor.inverse().axis_iter(Axis(0)).zip(&steps) {
            steps.iter().zip(row).for_each(|(&(j, _), &value)| covariance[[i, j]] = value);
        }
    }
    covariance
}

//! Random walks under loadings or variances that change, as in a regression with drifting coefficients.
//!
//! The step back is a filtered draw `x` and a shock `u`, both corrected so that they lead to the
//! next state: `u += Q P[t+1|t]⁻¹ (next - x - u)`. It takes one Cholesky factor a period, because
//! updating a predicted draw on perturbed data gives the filtered one.

use macrobayes_linalg::Cholesky;
use macrobayes_linalg::kernels::{Matrix, Vector, add_combination, add_scaled, combination, dot};

use crate::StateSpace;
use crate::filter::{Pass, Step, Visitor};
use crate::sample::Sample;
use crate::smoothing::Path;
use crate::smoothing::record::Record;

/// A pivot or a forecast variance below this share of the largest variances behind it has lost too
/// many digits.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(super) struct RandomWalk {
    pass: Pass,
    history: History,
    /// Of this period's predicted covariance, and of the next one's.
    factors: [Cholesky; 2],
    normals: Vec<f64>,
    deviation: Vector,
    miss: Vector,
}

#[derive(Clone, Debug, Default)]
struct History {
    record: Record,
    /// The predicted covariances, one below another.
    covariances: Matrix,
    peaks: Vec<f64>,
    means: Matrix,
    error_variances: Vec<f64>,
    has_lost_digits: bool,
}

impl Visitor for History {
    #[inline]
    fn predicted(&mut self, _t: usize, pass: &Pass) {
        let covariance = &pass.riccati.covariance;
        self.covariances.extend(covariance.rows());
        for (peak, variance) in self.peaks.iter_mut().zip(covariance.diagonal()) {
            *peak = if variance > *peak { variance } else { *peak };
        }
    }

    #[inline]
    fn updated(&mut self, _t: usize, pass: &Pass, step: Step) {
        self.record.push(pass, step);
        for (i, weight) in pass.gains.weights.iter().enumerate() {
            let loadings = pass.observations.loadings.row(i);
            let most = LEAST_SHARE * weight;
            self.has_lost_digits |= loadings
                .iter()
                .zip(&self.peaks)
                .fold(false, |any, (z, peak)| any | (z * z * peak * most > 1.0));
        }
        self.means.push(pass.mean.lines());
        self.error_variances.extend_from_slice(&pass.observations.variances);
    }
}

impl RandomWalk {
    /// `None` leaves the model to the general method.
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut normal: impl FnMut() -> f64,
        path: &mut Path,
    ) -> Option<()> {
        self.filter(model, sample)?;
        let Self { pass, history, factors, normals, deviation, miss } = self;
        let (m, last) = (model.states(), sample.periods() - 1);
        let mut draw = |normals: &mut Vec<f64>, count: usize| {
            normals.resize(count, 0.0);
            normals.fill_with(&mut normal);
        };
        path.states.copy_from(history.means.rows());
        deviation.reset(m);
        miss.reset(m);
        for t in (0..=last).rev() {
            factors.swap(0, 1);
            let [factor, next_factor] = factors;
            let root = if t == 0 {
                pass.initial.root().ok()?
            } else {
                factor.factor(&history.covariances.rows().range(t * m..(t + 1) * m).view()).ok()?;
                let (root, peaks) = (factor.root_rows(), &history.peaks);
                (0..m).all(|j| root.row(j)[j].powi(2) >= LEAST_SHARE * peaks[j]).then_some(root)?
            };
            draw(normals, root.nrows());
            combination(deviation.lines_mut(), normals, root);
            let place = history.record.periods[t];
            draw(normals, place.count);
            normals
                .iter_mut()
                .zip(&history.error_variances[place.errors..])
                .for_each(|(error, h)| *error *= h.sqrt());
            history.record.update(place).forward(deviation.lines_mut(), normals);
            add_scaled(deviation.lines_mut(), 1.0, path.states.lines(t));
            if t == last {
                path.states.lines_mut(t).copy_from_slice(deviation.lines());
                continue;
            }

            // The state from which the drawn shock leads to the next one, and how far that is from the draw.
            let impact = pass.dynamics.impact(model, t);
            draw(normals, impact.nrows());
            miss.lines_mut().copy_from_slice(path.states.lines(t + 1));
            add_combination(miss.lines_mut(), -1.0, normals, impact);
            if let Some(intercept) = model.intercept(t) {
                add_scaled(miss.lines_mut(), -1.0, intercept);
            }
            path.states.lines_mut(t).copy_from_slice(miss.lines());
            add_scaled(miss.lines_mut(), -1.0, deviation.lines());
            next_factor.solve_lower(miss);
            next_factor.solve_upper(miss);
            for (k, shock) in
                path.standardised_shocks.row_mut(t + 1).iter_mut().take(impact.nrows()).enumerate()
            {
                *shock = normals[k] + dot(impact.lines(k), miss.lines());
            }
            add_combination(path.states.lines_mut(t), -1.0, miss, pass.dynamics.noise(model, t).rows());
        }
        Some(())
    }

    fn filter(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Option<()> {
        let (m, history) = (model.states(), &mut self.history);
        self.pass.dynamics.begin(model);
        // Constant models gain more from the general method's steady state.
        let applies =
            !model.is_time_invariant() && !model.transition.varies() && model.start.diffuse_states() == 0;
        (applies && self.pass.dynamics.is_random_walk(model, 0)).then_some(())?;
        history.record.clear(m);
        history.covariances.reset(0, m);
        history.means.reset(0, m);
        history.error_variances.clear();
        history.peaks.clear();
        history.peaks.resize(m, 0.0);
        history.has_lost_digits = false;
        self.pass.run(model, sample, history).ok().filter(|_| !history.has_lost_digits).map(drop)
    }
}

//! The filter of a model with one state, in scalars: the case of every trend or volatility path.

use std::f64::consts::TAU;

use super::LogProduct;
use crate::StateSpace;
use crate::initial::Initial;
use crate::sample::Sample;

/// A forecast variance below this share of what the state's largest would give is left to the
/// general filter, which judges whether it is zero.
const LEAST_SHARE: f64 = 1e-12;

/// The state given the data up to a period, and the way on from it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScalarMoments {
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    /// That of the noise in the next state.
    pub(crate) noise: f64,
}

/// The variance of `R u` in period `t`.
fn noise(model: &StateSpace, t: usize) -> f64 {
    let (root, loadings) = (model.shock_roots.at(t), model.shock_loadings.at(t).row(0));
    let impact = |k: usize| root.row(k).iter().zip(loadings).map(|(u, r)| u * r).sum::<f64>();
    (0..root.nrows()).map(|k| impact(k).powi(2)).sum()
}

/// Whether [`filter_single_state`] may be tried.
pub(crate) fn has_single_state(model: &StateSpace) -> bool {
    model.states() == 1 && !model.correlated
}

/// Passes each period's moments to `filtered`, and returns the log-likelihood after the presample.
/// `None` leaves the model to the general filter, which names any fault.
#[inline]
pub(crate) fn filter_single_state(
    model: &StateSpace,
    sample: &Sample<'_>,
    initial: &Initial,
    presample: usize,
    mut filtered: impl FnMut(ScalarMoments),
) -> Option<f64> {
    let (mut mean, mut variance) = (initial.mean[0], initial.covariance[[0, 0]]);
    let (mut is_diffuse, mut peak, mut state_noise) = (initial.diffuse.nrows() > 0, 0.0, noise(model, 0));
    let (mut determinant, mut squares, noise_varies) = (LogProduct::default(), 0.0, model.noise_varies());
    let (mut inverted, mut weight) = (0.0, 0.0);
    let [loadings, errors, intercepts, slopes, drifts] = [
        &model.loadings,
        &model.measurement_noise,
        &model.measurement_intercept,
        &model.transition,
        &model.state_intercept,
    ]
    .map(|schedule| schedule.elements());
    for t in 0..sample.periods() {
        peak = if variance > peak { variance } else { peak };
        for i in 0..model.series() {
            let value = sample.value(t, i) - intercepts.get(t, 0, i);
            if value.is_nan() {
                continue;
            }
            let (loading, error_variance) = (loadings.get(t, i, 0), errors.get(t, 0, i));
            let square = loading * loading;
            if is_diffuse && loading != 0.0 {
                (mean, variance, is_diffuse) = (value / loading, error_variance / square, false);
                peak = variance;
                determinant.multiply(TAU * square);
                continue;
            }
            let forecast_variance = square * variance + error_variance;
            if !(forecast_variance > LEAST_SHARE * square * peak) {
                return None;
            }
            // In a steady state no period then waits for a division.
            if forecast_variance != inverted {
                std::hint::cold_path();
                (inverted, weight) = (forecast_variance, forecast_variance.recip());
            }
            let (error, kept) = (value - loading * mean, error_variance * weight);
            mean = kept * mean + variance * loading * weight * value;
            variance *= kept;
            squares += error * error * weight;
            determinant.multiply(TAU * forecast_variance);
        }
        if is_diffuse || !(mean + variance + squares).is_finite() {
            return None;
        }
        if t < presample {
            (determinant, squares) = (LogProduct::default(), 0.0);
        }
        let is_last = t + 1 == sample.periods();
        if noise_varies && !is_last {
            state_noise = noise(model, t);
        }
        filtered(ScalarMoments { mean, variance, noise: state_noise });
        if !is_last {
            let slope = slopes.get(t, 0, 0);
            (mean, variance) = (drifts.get(t, 0, 0) + slope * mean, slope * slope * variance + state_noise);
        }
    }
    Some(-0.5 * (determinant.value() + squares)).filter(|total| total.is_finite())
}

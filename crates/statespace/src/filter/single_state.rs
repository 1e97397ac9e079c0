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
    pub(crate) slope: f64,
    /// The variance of the noise in the next state.
    pub(crate) noise: f64,
    /// The predicted mean and variance of that state.
    pub(crate) next: [f64; 2],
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
    filtered: impl FnMut(ScalarMoments),
) -> Option<f64> {
    let schedules = [
        &model.measurement_intercept,
        &model.loadings,
        &model.measurement_noise,
        &model.state_intercept,
        &model.transition,
    ];
    let [intercepts, loadings, errors, drifts, slopes] = schedules.map(|schedule| schedule.elements());
    let measurement =
        |t: usize, i: usize| [intercepts.get(t, 0, i), loadings.get(t, i, 0), errors.get(t, 0, i)];
    let (first_noise, noise_varies) = (model.scalar_noise(0), model.noise_varies());
    let transition = |t: usize| {
        [
            drifts.get(t, 0, 0),
            slopes.get(t, 0, 0),
            if noise_varies { model.scalar_noise(t) } else { first_noise },
        ]
    };
    if model.series() == 1 && !noise_varies && !schedules.iter().any(|schedule| schedule.varies()) {
        // A copy of the loop that looks nothing up is twice as fast.
        let (measurement, transition) = (measurement(0, 0), transition(0));
        run(sample, 1, initial, presample, |_, _| measurement, |_| transition, filtered)
    } else {
        run(sample, model.series(), initial, presample, measurement, transition, filtered)
    }
}

/// `measurement` gives `d`, `Z` and `H` by period and series, and `transition` gives `c`, `T` and
/// the variance of the noise.
#[inline(always)]
fn run(
    sample: &Sample<'_>,
    series: usize,
    initial: &Initial,
    presample: usize,
    measurement: impl Fn(usize, usize) -> [f64; 3],
    transition: impl Fn(usize) -> [f64; 3],
    mut filtered: impl FnMut(ScalarMoments),
) -> Option<f64> {
    let (mut mean, mut variance) = (initial.mean[0], initial.covariance[[0, 0]]);
    let (mut is_diffuse, mut peak) = (initial.diffuse.nrows() > 0, 0.0);
    let (mut determinant, mut squares, mut inverted, mut weight) = (LogProduct::default(), 0.0, 0.0, 0.0);
    for t in 0..sample.periods() {
        peak = if variance > peak { variance } else { peak };
        for i in 0..series {
            let [intercept, loading, error_variance] = measurement(t, i);
            let value = sample.value(t, i) - intercept;
            if value.is_nan() {
                continue;
            }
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
        if is_diffuse {
            return None;
        }
        if t < presample {
            std::hint::cold_path();
            (determinant, squares) = (LogProduct::default(), 0.0 * squares);
        }
        let [drift, slope, noise] = if t + 1 < sample.periods() { transition(t) } else { [0.0, 1.0, 0.0] };
        let next = [drift + slope * mean, slope * slope * variance + noise];
        filtered(ScalarMoments { mean, variance, slope, noise, next });
        [mean, variance] = next;
    }
    // What is not finite stays so to the end.
    Some(-0.5 * (determinant.value() + squares)).filter(|total| (total + mean + variance).is_finite())
}

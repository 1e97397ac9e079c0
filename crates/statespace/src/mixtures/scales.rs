//! Shocks whose scales are random, and the mixture Kalman filter of Chen and Liu (2000).

use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use ndarray::ArrayRef2;
use rand::distr::Distribution;

use super::step::{Gain, Stepper};
use crate::StateSpace;
use crate::error::Result;
use crate::particles::{Swarm, Weights};
use crate::sample::Sample;

/// What multiplies a standard normal shock: `exp(h / 2)` and the root of a mixing variance.
#[derive(Clone, Debug, Default)]
pub struct ScaleLaw {
    /// The law of the mixing variance.
    pub mixing: Option<InverseGammaVariance>,
    /// The persistence of `h`, the standard deviation of its shocks, and that of its first value.
    pub volatility: Option<[f64; 3]>,
    /// The first period that has a scale other than one.
    pub first: usize,
}

impl ScaleLaw {
    /// Moves `log_variance` on to period `t`, and draws the scale.
    pub fn draw(&self, t: usize, log_variance: &mut f64, rng: &mut Stream) -> f64 {
        if t < self.first {
            return 1.0;
        }
        let mixing = self.mixing.as_ref().map_or(1.0, |law| law.sample(rng).sqrt());
        let Some([persistence, sd, first_sd]) = self.volatility else { return mixing };
        let (mean, sd) = if t == self.first { (0.0, first_sd) } else { (persistence * *log_variance, sd) };
        *log_variance = mean + sd * standard_normal(rng);
        mixing * (0.5 * *log_variance).exp()
    }
}

/// An unbiased likelihood of a model whose standardised shocks are scaled by `laws`. Particles
/// carry the scales and integrate the state out, so no measurement error is needed.
///
/// If `starts_before`, the model's start is the law of the state a period before the data.
pub fn mixture_kalman(
    (model, starts_before): (&StateSpace, bool),
    laws: &[ScaleLaw],
    (data, presample): (&ArrayRef2<f64>, usize),
    particles: usize,
    rng: &mut Stream,
) -> Result<Swarm> {
    let (sample, mut stepper) = (Sample::new(model, data)?, Stepper::new(model)?);
    let mut old = vec![(stepper.start.clone(), vec![0.0; laws.len()]); particles];
    let (mut new, mut weights) = (old.clone(), Weights::new(particles, presample));
    let (mut logs, mut scales) = (vec![0.0; particles], vec![0.0; laws.len()]);
    let mut gain = Gain::default();
    for t in 0..sample.periods() {
        weights.resample(false, rng);
        for (((law, log_variances), log), &parent) in new.iter_mut().zip(&mut logs).zip(&weights.parents) {
            log_variances.copy_from_slice(&old[parent].1);
            (0..laws.len()).for_each(|j| scales[j] = laws[j].draw(t, &mut log_variances[j], rng));
            if t > 0 || starts_before {
                let from = &old[parent].0;
                stepper.predict_mean(&from.mean, &mut law.mean);
                stepper.predict_covariance(&from.covariance, scales.iter().copied(), &mut law.covariance);
            }
            stepper.update_covariance(&sample, t, &mut law.covariance, &mut gain)?;
            *log = stepper.update_mean(&sample, t, &mut law.mean, &gain)?;
        }
        weights.multiply(t, &mut logs)?;
        std::mem::swap(&mut old, &mut new);
    }
    Ok(weights.outcome)
}

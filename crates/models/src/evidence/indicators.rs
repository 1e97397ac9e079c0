//! Indicators that are on or off, as coordinates that an [`Integral`] can take.

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::normal_quantile;
use ndarray::Array1;
use rand::RngExt;
use rand::distr::Open01;

use super::{Integral, States, UNBOUNDED, log_normal_density};

/// Each side of a cut keeps this probability at least, so that the proposal tries it.
const LEAST_SHARE: f64 = 0.002;

/// An indicator is on if its coordinate is below a cut, and given the indicator the coordinate is a
/// standard normal on that side. The cuts are set so that each coordinate is standard normal in the
/// posterior. That leaves a proposal only their correlations to learn.
#[derive(Debug)]
pub(crate) struct Indicators {
    start: usize,
    /// The probability below each cut, and the cut.
    cuts: Vec<(f64, f64)>,
}

impl Indicators {
    /// For coordinates that will follow the `states`, from `start` on. `chances` gives each indicator's probability
    /// given a state. Like the proposal, the cuts are fitted to the states that do not enter the estimate.
    pub(crate) fn fit(start: usize, states: &States<'_>, chances: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let fitted = states.half(false);
        let each = fitted.iter().map(|state| Array1::from(chances(state)));
        let means = each.reduce(|sum, own| sum + own).unwrap_or_default() / fitted.len() as f64;
        let shares = means.iter().map(|share| share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE));
        Self { start, cuts: shares.map(|share| (share, normal_quantile(share))).collect() }
    }

    /// The probability below the cut of one.
    pub(crate) fn share(&self, index: usize) -> f64 {
        self.cuts[index].0
    }

    pub(crate) fn declare(&self, integral: &mut Integral<'_>) {
        integral.scalars((self.start..self.start + self.cuts.len()).map(|place| (place, UNBOUNDED)));
    }

    /// Draws coordinates for indicators that are `on`, or not.
    pub(crate) fn coordinates(&self, on: &[bool], rng: &mut Stream) -> Vec<f64> {
        let draw = |(&is_on, &(share, _)): (&bool, &(f64, f64))| match (is_on, rng.sample::<f64, _>(Open01)) {
            (true, uniform) => normal_quantile(uniform * share),
            (false, uniform) => -normal_quantile(uniform * (1.0 - share)),
        };
        on.iter().zip(&self.cuts).map(draw).collect()
    }

    /// The indicators of a state, and the log density of its coordinates given them.
    pub(crate) fn read(&self, state: &[f64]) -> (Vec<bool>, f64) {
        let (mut on, mut total) = (Vec::with_capacity(self.cuts.len()), 0.0);
        for (&coordinate, &(share, cut)) in state[self.start..].iter().zip(&self.cuts) {
            on.push(coordinate < cut);
            let side = if coordinate < cut { share } else { 1.0 - share };
            total += log_normal_density(coordinate, (0.0, 1.0)) - side.ln();
        }
        (on, total)
    }
}

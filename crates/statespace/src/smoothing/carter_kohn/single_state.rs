//! The textbook step in scalars, where it needs no subtraction.

use crate::StateSpace;
use crate::dynamics::Dynamics;
use crate::filter::{ScalarMoments, filter_single_state};
use crate::initial::Initial;
use crate::sample::Sample;

#[derive(Clone, Debug, Default)]
pub(crate) struct SingleState {
    initial: Initial,
    dynamics: Dynamics,
    moments: Vec<ScalarMoments>,
    pub(crate) path: Vec<f64>,
}

impl SingleState {
    /// `None` leaves the model to the general method.
    pub(crate) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut normal: impl FnMut() -> f64,
    ) -> Option<()> {
        self.initial.begin(model, &mut self.dynamics).ok()?;
        self.moments.clear();
        filter_single_state(model, sample, &self.initial, 0, |moments| self.moments.push(moments))?;
        self.path.resize(sample.periods(), 0.0);
        let mut steps = self.path.iter_mut().zip(&self.moments).rev();
        let (state, last) = steps.next()?;
        *state = last.mean + last.variance.sqrt() * normal();
        let mut later = *state;
        for (state, &ScalarMoments { mean, variance, slope, noise, next: [forecast, spread] }) in steps {
            let (gain, left) = match variance / spread {
                share if spread > 0.0 => (slope * share, noise * share),
                _ => (0.0, variance),
            };
            later = (mean + left.sqrt() * normal()) + gain * (later - forecast);
            *state = later;
        }
        // What is not finite stays so down to the first period.
        later.is_finite().then_some(())
    }
}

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
        // The draws come first, so that the loop below keeps its numbers in registers.
        self.path.resize(sample.periods(), 0.0);
        self.path.fill_with(&mut normal);
        let (last, earlier) = (self.moments.last()?, &self.moments[..sample.periods() - 1]);
        let mut next = last.mean + last.variance.sqrt() * self.path[earlier.len()];
        self.path[earlier.len()] = next;
        let (slopes, drifts) = (model.transition.elements(), model.state_intercept.elements());
        for (t, (state, &ScalarMoments { mean, variance, noise })) in
            self.path.iter_mut().zip(earlier).enumerate().rev()
        {
            let slope = slopes.get(t, 0, 0);
            let predicted = slope * slope * variance + noise;
            let (gain, left) = match predicted > 0.0 {
                true => (slope * (variance / predicted), noise * (variance / predicted)),
                false => (0.0, variance),
            };
            next = (mean + left.sqrt() * *state) + gain * (next - (drifts.get(t, 0, 0) + slope * mean));
            *state = next;
        }
        // What is not finite stays so down to the first period.
        next.is_finite().then_some(())
    }
}

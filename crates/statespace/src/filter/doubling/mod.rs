//! The likelihood of a constant model on complete data, by joining [spans](crate::spans) of periods in pairs.

mod period;

use period::OnePeriod;

use super::Pass;
use crate::StateSpace;
use crate::sample::Sample;
use crate::spans::{PERIODS, Spans};

#[derive(Clone, Debug, Default)]
pub(super) struct Doubling {
    period: OnePeriod,
    spans: Spans,
}

impl Doubling {
    /// `None` if this method does not apply, does not pay or would be imprecise.
    pub(super) fn log_likelihood(
        &mut self,
        pass: &mut Pass,
        model: &StateSpace,
        sample: &Sample<'_>,
    ) -> Option<f64> {
        let lead = pass.presample.max(1 + model.start.diffuse_states());
        let periods = sample.periods().saturating_sub(lead);
        let applies = model.is_time_invariant() && !model.state_intercept.varies() && sample.is_complete();
        if !applies || !PERIODS.contains(&periods) || prefers_chandrasekhar(pass, model, sample, periods) {
            return None;
        }
        let head = pass.run_to_filtered(model, &sample.first(lead))?;
        let apart = self.period.describe(pass, model, sample, lead, &mut self.spans)?;
        self.spans.join_all(head + apart)
    }
}

/// Whether those recursions apply, and take fewer multiplications: with many states for each series.
fn prefers_chandrasekhar(pass: &mut Pass, model: &StateSpace, sample: &Sample<'_>, periods: usize) -> bool {
    pass.dynamics.begin(model);
    let (m, p, carried) = (model.states(), model.series(), pass.dynamics.carrying(model, 0).nrows());
    let is_exact = |i: &usize| carried == m && model.measurement_covariance(0, *i, *i) == 0.0;
    let free = carried.saturating_sub((0..p).filter(is_exact).count());
    let p = p.min(m);
    // The constant stands for a period's calls and divisions.
    let is_cheaper =
        periods * (carried * m * (p + 1) + 2 * p * p * m + 6000) < free * free * (140 * free + 8 * periods);
    is_cheaper
        && (model.start.blocks.iter().all(|(states, _)| states.is_empty())
            || (pass.run(model, &sample.first(2), &mut ()).is_ok() && pass.shortcuts.chandrasekhar))
}

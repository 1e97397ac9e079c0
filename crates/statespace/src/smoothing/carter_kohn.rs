//! Forward filtering and backward sampling (Carter and Kohn 1994).
//!
//! Each state is drawn given the one after it. The textbook step has covariance
//! `P[t|t] - J P[t+1|t] J'`, where `J` inverts `P[t+1|t]`; both matrices are singular in DSGE
//! models. The [square-root filter](super::square_root) gives the same law without either.

use super::Path;
use super::square_root::{Sources, SquareRootFilter};
use crate::error::Result;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(super) struct CarterKohn {
    filter: SquareRootFilter,
    sources: Sources,
}

impl CarterKohn {
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut normal: impl FnMut() -> f64,
        path: &mut Path,
    ) -> Result<()> {
        let trail = self.filter.run(model, sample)?;
        self.sources.coordinates.clear();
        path.states.reset(sample.periods(), model.states());
        path.standardised_shocks.reset(sample.periods(), model.shocks());
        for t in (0..sample.periods()).rev() {
            trail.step_back(t, &mut self.sources, true, |_| normal());
            trail.write_state(t, &self.sources.coordinates, true, path.states.lines_mut(t));
            if t + 1 < sample.periods() {
                let shocks = trail.shocks(t, &self.sources);
                path.standardised_shocks.row_mut(t + 1)[..shocks.len()].copy_from_slice(shocks);
            }
            if !path.states.row(t).iter().all(|x| x.is_finite()) {
                return Err(StateSpaceError::Overflow { period: t });
            }
        }
        Ok(())
    }
}

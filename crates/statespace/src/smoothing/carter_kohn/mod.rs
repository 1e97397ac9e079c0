//! Forward filtering and backward sampling (Carter and Kohn 1994).
//!
//! Each state is drawn given the one after it. The textbook step has covariance
//! `P[t|t] - J P[t+1|t] J'`, where `J` inverts `P[t+1|t]`; both matrices are singular in DSGE
//! models. The [square-root filter](super::square_root) gives the same law without either. A single
//! state and drifting coefficients have faster forms, and fall back to that one.

mod general;
mod random_walk;
mod single_state;

use general::General;
use random_walk::RandomWalk;
pub(super) use single_state::SingleState;

use super::Path;
use crate::error::Result;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(super) struct CarterKohn {
    general: General,
    random_walk: RandomWalk,
}

impl CarterKohn {
    /// Leaves the shocks of `path` unspecified unless `with_shocks`.
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        with_shocks: bool,
        mut normal: impl FnMut() -> f64,
        path: &mut Path,
    ) -> Result<()> {
        path.standardised_shocks.reset(sample.periods(), if with_shocks { model.shocks() } else { 0 });
        if self.random_walk.draw(model, sample, &mut normal, path).is_none() {
            self.general.draw(model, sample, normal, path)?;
        }
        let is_finite = |t: &usize| path.states.row(*t).iter().fold(true, |finite, x| finite & x.is_finite());
        (0..sample.periods())
            .rfind(|t| !is_finite(t))
            .map_or(Ok(()), |period| Err(StateSpaceError::Overflow { period }))
    }
}

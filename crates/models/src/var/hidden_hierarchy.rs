//! A VAR with hidden values, whose prior may have hyperparameters and whose errors may be scaled.

use std::borrow::Cow;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Step, Target};

use super::bvar::Method;
use super::hierarchy::{FittedHierarchy, Hierarchy};
use super::law::Law;
use super::{Bvar, Hidden};
use crate::ChainState;
use crate::blocks::Observations;
use crate::error::Result;
use crate::evidence::Integral;

/// The sweeps at fixed hyperparameters after which the hidden values are far more like draws than like guesses.
const SETTLING: usize = 40;

impl Bvar {
    fn hierarchy_at(&self, hierarchy: &Hierarchy, hidden: &Hidden, steps: &[f64]) -> Result<Hierarchy> {
        hierarchy.with_design(&self.design.with_values(hidden.values_at(steps))?)
    }

    /// Any hierarchy, with its sampler fitted to a draw of the `hidden` values. Their guesses are too smooth for that.
    pub(super) fn fitted_to_a_draw(&self, hidden: &Hidden) -> Result<Option<FittedHierarchy>> {
        let (Method::Hierarchical(fitted), false) = (&self.method, hidden.is_empty()) else {
            return Ok(None);
        };
        let (point, mut hierarchy, rng) =
            (fitted.mode.point(), fitted.hierarchy.clone(), &mut Stream::new(0, 0));
        for _ in 0..SETTLING {
            let form = self.form(&self.state(&hierarchy.draw_given(point, rng)?, point).values);
            hierarchy =
                self.hierarchy_at(&hierarchy, hidden, &hidden.draw_steps(&self.design, &form, rng)?)?;
        }
        FittedHierarchy::new(hierarchy).map(Some)
    }

    /// One sweep given the data after these `steps` from the guesses.
    pub(crate) fn sweep_completed(
        &self,
        hidden: &Hidden,
        steps: &[f64],
        state: &mut ChainState,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let Method::Hierarchical(fitted) = &self.method else {
            return self.sweep_given(&hidden.observations_at(&self.design, steps)?, state, step);
        };
        self.sweep_hierarchy((fitted, &self.hierarchy_at(&fitted.hierarchy, hidden, steps)?), state, step)
    }

    pub(super) fn declare_hyperparameters(&self, integral: &mut Integral<'_>) {
        integral.scalars((self.width..).zip(self.hierarchy().map_or(Vec::new(), Target::bounds)));
    }

    /// The prior at any hyperparameters of a `state`, and their own log prior density.
    pub(super) fn law_at(&self, state: &[f64]) -> (Cow<'_, Law>, f64) {
        let Some(hierarchy) = self.hierarchy() else { return (Cow::Borrowed(&self.law), 0.0) };
        let point = &state[self.width..][..hierarchy.size()];
        (Cow::Owned(Law::Conjugate(hierarchy.prior(point))), hierarchy.log_prior(point))
    }

    /// The regression after some `steps`, with the errors of a `state` made equally large, and the log Jacobian of that.
    pub(super) fn scaled_observations(
        &self,
        hidden: &Hidden,
        steps: &[f64],
        state: &[f64],
    ) -> Result<(Observations, f64)> {
        let design = &*self.design;
        let Some(volatility) = self.volatility(state) else {
            return Ok((hidden.observations_at(design, steps)?, 0.0));
        };
        let scales = crate::paths::column((design.lags..design.end()).map(|row| volatility.at(row)));
        let rows = design.with_values(hidden.values_at(steps))?.rows / &scales;
        Ok((
            Observations::of_rows(&rows, design.regressors.len())?,
            -(design.variables() as f64) * scales.ln().sum(),
        ))
    }
}

//! The likelihood of a model whose shocks have sizes by date.

use macrobayes_statespace::StateSpaceError;

use super::{Dsge, DsgeWorkspace};
use crate::ModelError;
use crate::error::{Result, require};

impl Dsge {
    /// The log-likelihood of the model last solved.
    pub(super) fn dated_log_likelihood(&self, workspace: &mut DsgeWorkspace) -> Result<f64> {
        let DsgeWorkspace { reduced, matrices, deviations, kalman, .. } = workspace;
        let extra = self.dated.impose(reduced, matrices, self.data.periods().len())?;
        matrices.padded_deviations(&self.data.values(), extra, deviations);
        kalman.log_likelihood_after(&reduced.model, deviations, self.presample + extra).map_err(|error| {
            match error {
                StateSpaceError::StochasticSingularity { period, series } => {
                    StateSpaceError::StochasticSingularity { period: period.saturating_sub(extra), series }
                        .into()
                }
                other => ModelError::from(other),
            }
        })
    }

    /// Fails if an extension would overlook constraints.
    pub(super) fn check_unconstrained(&self) -> Result<()> {
        require(
            self.model.constraints().is_empty(),
            "model that this extension builds on",
            "free of constraints that bind now and then",
        )
    }

    /// Fails if one with a likelihood of its own would overlook those, or shock sizes by date.
    pub(super) fn check_extensible(&self) -> Result<()> {
        self.check_unconstrained()?;
        require(self.dated.is_empty(), "model that this extension builds on", "free of shock sizes by date")
    }
}

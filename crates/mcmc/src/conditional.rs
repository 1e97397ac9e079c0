//! What lets the kernels on a [`Target`] serve as one step of a Gibbs sweep.

use crate::error::Result;
use crate::unconstrained::Unconstrained;
use crate::{McmcError, MetropolisState, MetropolisWorkspace, Target};

/// For a target whose workspace holds what it is conditional on.
#[derive(Debug)]
pub struct Conditioning<'a, T>(Unconstrained<'a, T>);

impl<'a, T: Target> Conditioning<'a, T> {
    /// For the kernels on this target.
    pub fn new(target: &'a T) -> Result<Self> {
        Unconstrained::new(target).map(Self)
    }

    /// The target's own workspace.
    pub fn workspace<'b>(
        &self,
        workspace: &'b mut MetropolisWorkspace<T::Workspace>,
    ) -> &'b mut T::Workspace {
        &mut workspace.target.1
    }

    /// Brings the state's density up to date, after a change in the conditions.
    pub fn refresh<U>(
        &self,
        state: &mut MetropolisState<U>,
        workspace: &mut MetropolisWorkspace<T::Workspace>,
    ) -> Result<()> {
        crate::error::check_length("saved point", state.coordinates.len(), self.0.dimension())?;
        let value = self.0.log_density(&state.coordinates, &mut workspace.target);
        state.log_density = value.map_err(|rejection| McmcError::Stranded { reason: rejection.reason() })?;
        Ok(())
    }
}

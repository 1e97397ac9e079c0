//! What the kernels on a [`Target`] share: where chains start, and how their state is kept.

use macrobayes_distributions::{MultivariateNormal, Stream};
use rand::distr::Distribution;
use serde::{Deserialize, Serialize};

use crate::error::{Result, check_length};
use crate::unconstrained::Unconstrained;
use crate::{McmcError, Mode, Tally, Target};

/// The state of one chain on a [`Target`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MetropolisState<Tuning> {
    pub(crate) coordinates: Vec<f64>,
    pub(crate) log_density: f64,
    pub(crate) tuning: Tuning,
}

/// The scratch space of one chain on a [`Target`].
#[derive(Debug)]
pub struct MetropolisWorkspace<W> {
    pub(crate) target: (Vec<f64>, W),
    pub(crate) candidate: Vec<f64>,
}

type Workspace<T> = MetropolisWorkspace<<T as Target>::Workspace>;

#[derive(Debug)]
pub(crate) struct Frame<'a, T> {
    pub(crate) free: Unconstrained<'a, T>,
    /// Where chains start; without it, at the target's own start.
    scatter: Option<MultivariateNormal>,
}

impl<'a, T: Target> Frame<'a, T> {
    pub(crate) fn new(target: &'a T) -> Result<Self> {
        Ok(Self { free: Unconstrained::new(target)?, scatter: None })
    }

    /// With many parameters, wide starts lie so far below the mode that chains climb into minor ones.
    pub(crate) fn around(target: &'a T, mode: &Mode) -> Result<Self> {
        Self::scattered(target, mode, (48.0 / mode.centre.len() as f64).sqrt().clamp(1.0, 2.0))
    }

    /// With starts at `width` times the spread of the normal approximation.
    pub(crate) fn scattered(target: &'a T, mode: &Mode, width: f64) -> Result<Self> {
        check_length("mode", mode.centre.len(), target.names().len())?;
        let scatter = MultivariateNormal::from_covariance(&mode.centre, &(width * width * &mode.spread))?;
        Ok(Self { scatter: Some(scatter), ..Self::new(target)? })
    }

    pub(crate) fn workspace(&self) -> Workspace<T> {
        MetropolisWorkspace { target: self.free.workspace(), candidate: vec![0.0; self.free.dimension()] }
    }

    pub(crate) fn state_at<U>(&self, point: &[f64], tuning: U) -> Result<MetropolisState<U>> {
        check_length("point", point.len(), self.free.dimension())?;
        let coordinates = self.free.free(point);
        match self.free.log_density(&coordinates, &mut self.free.workspace()) {
            Ok(log_density) => Ok(MetropolisState { coordinates, log_density, tuning }),
            Err(rejection) => Err(McmcError::Stranded { reason: rejection.reason() }),
        }
    }

    pub(crate) fn start<U>(
        &self,
        tuning: U,
        workspace: &mut Workspace<T>,
        rng: &mut Stream,
    ) -> Result<MetropolisState<U>> {
        let (tries, mut tally) = (if self.scatter.is_some() { 200 } else { 1 }, Tally::default());
        for attempt in 1..=tries {
            // Each try keeps closer to the mode, and the last is the mode itself.
            let coordinates = match &self.scatter {
                Some(law) => (&law.mean()
                    + (law.sample(rng) - law.mean()) * (1.0 - attempt as f64 / tries as f64))
                    .to_vec(),
                None => self.free.free(&self.free.target.start()),
            };
            match self.free.log_density(&coordinates, &mut workspace.target) {
                Ok(log_density) => return Ok(MetropolisState { coordinates, log_density, tuning }),
                Err(rejection) => tally.count_rejection(rejection),
            }
        }
        Err(McmcError::NoStart { tries, reasons: tally.reasons() })
    }
}

/// The methods of [`Kernel`](crate::Kernel) for a type with a `frame` and a `tuning()`.
macro_rules! on_frame {
    ($tuning:ty) => {
        type State = $crate::MetropolisState<$tuning>;
        type Workspace = $crate::MetropolisWorkspace<T::Workspace>;

        fn quantities(&self) -> Vec<$crate::Quantity> {
            self.frame.free.quantities()
        }

        fn workspace(&self) -> Self::Workspace {
            self.frame.workspace()
        }

        fn start(
            &self,
            workspace: &mut Self::Workspace,
            rng: &mut macrobayes_distributions::Stream,
        ) -> Result<Self::State> {
            self.frame.start(self.tuning(), workspace, rng)
        }

        fn record(&self, state: &Self::State, values: &mut [f64]) {
            values
                .iter_mut()
                .zip(self.frame.free.constrain(&state.coordinates))
                .for_each(|(to, (x, _))| *to = x);
        }

        /// A point that the new data rule out leaves the chain at its own start.
        fn move_to(&self, position: &[Vec<f64>], state: &mut Self::State) {
            if let Some(Ok(there)) = position.first().map(|point| self.frame.state_at(point, ())) {
                (state.coordinates, state.log_density) = (there.coordinates, there.log_density);
            }
        }

        fn log_density(&self, state: &Self::State) -> Option<f64> {
            Some(state.log_density - self.frame.free.log_jacobian(&state.coordinates))
        }

        fn check(&self, state: &Self::State, workspace: &mut Self::Workspace) -> Result<()> {
            self.frame.free.check(&state.coordinates, state.log_density, &mut workspace.target)
        }
    };
}
pub(crate) use on_frame;

//! A random walk of relations or log variances, with its place in a state.

use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::Quantity;
use ndarray::Array2;

use crate::blocks::CoefficientPath;
use crate::error::Result;
use crate::evidence::Integral;
use crate::paths::Layout;
use crate::tvp::places::Track;

#[derive(Clone, Debug)]
pub(super) struct Walk {
    pub(super) block: CoefficientPath,
    pub(super) at: Range<usize>,
    periods: usize,
}

impl Walk {
    /// The draws show the standard deviations of its shocks as `drift`.
    pub(super) fn new(block: CoefficientPath, drift: Quantity, periods: usize, layout: &mut Layout) -> Self {
        let at = layout.reserve(block.offset() + periods * block.size());
        layout.show(drift, (0..block.size()).map(|j| at.start + j * (block.size() + 1)), f64::sqrt);
        Self { block, at, periods }
    }

    pub(super) fn track(&self) -> Track {
        Track::varying(self.at.start + self.block.offset(), self.block.size())
    }

    pub(super) fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let own = self.block.start(&self.block.normal_prior().0.to_vec(), self.periods, rng)?;
        state[self.at.clone()].copy_from_slice(&own);
        Ok(())
    }

    pub(super) fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.block.draw_prior(self.periods, rng).map(|own| state[self.at.clone()].copy_from_slice(&own))
    }

    pub(super) fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Array2<f64>> {
        self.block.forecast(&state[self.at.clone()], horizon, rng)
    }

    pub(super) fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        self.block.declare_walk(self.at.clone(), integral)
    }

    pub(super) fn log_prior(&self, state: &[f64]) -> Result<f64> {
        self.block.log_prior_of_drift(&state[self.at.clone()])
    }
}

//! Chib and Jeliazkov's (2001) marginal likelihood.
//!
//! By detailed balance, a block's density at the point, given the earlier blocks there, is the
//! rate at which the chain would jump to the point over the rate at which it would leave it. The
//! first is a mean over a run in which the block moves, and the second over one in which it stays.

use macrobayes_distributions::Stream;
use ndarray::Array2;

use super::Blocked;
use crate::diagnostics::{log_mean_exp, mcse_mean};
use crate::error::Result;
use crate::evidence::no_estimate;
use crate::{
    Kernel, MarginalLikelihood, MetropolisState, MetropolisWorkspace, Quantity, Sampler, Step, Target,
};

const METHOD: &str = "Chib-Jeliazkov";

/// Stands for the log of zero, which a run cannot record.
const NEVER: f64 = -1e300;

/// The run in which the first `held` blocks stay at the point.
struct Reduced<'a, T> {
    kernel: &'a Blocked<'a, T>,
    blocks: &'a [Vec<usize>],
    point: &'a MetropolisState<f64>,
    held: usize,
}

impl<T: Target> Kernel for Reduced<'_, T> {
    /// With the logs of the two rates.
    type State = (MetropolisState<f64>, [f64; 2]);
    type Workspace = MetropolisWorkspace<T::Workspace>;

    fn quantities(&self) -> Vec<Quantity> {
        ["arrival", "departure"].map(Quantity::scalar).into()
    }

    fn workspace(&self) -> Self::Workspace {
        self.kernel.workspace()
    }

    fn start(&self, _: &mut Self::Workspace, _: &mut Stream) -> Result<Self::State> {
        Ok((self.point.clone(), [0.0; 2]))
    }

    fn step(
        &self,
        (state, rates): &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (kernel, scratch) = (self.kernel, &mut workspace.target);
        // Both rates must be of one proposal, so nothing is tuned.
        let warm_up = step.warm_up.take();
        self.blocks[self.held..].iter().try_for_each(|block| kernel.update(block, state, scratch, step))?;
        if warm_up.is_some() {
            return Ok(());
        }
        let here = (&*state.coordinates, state.log_density);
        if let Some(block) = self.blocks.get(self.held) {
            let (law, mut there) = (kernel.law(block, state, scratch, step.rng)?, here.0.to_vec());
            block.iter().for_each(|&i| there[i] = self.point.coordinates[i]);
            let value = kernel.frame.free.log_density(&there, scratch);
            rates[0] = value.map_or(NEVER, |value| {
                law.log_chance(here, (&there, value)) + law.log_density(here.0, &there)
            });
        }
        if let Some(block) = self.blocks[..self.held].last() {
            let law = kernel.law(block, state, scratch, step.rng)?;
            let there = law.draw(here.0, step.rng);
            let value = kernel.frame.free.log_density(&there, scratch);
            rates[1] = value.map_or(NEVER, |value| law.log_chance(here, (&there, value)));
        }
        Ok(())
    }

    fn record(&self, (_, rates): &Self::State, values: &mut [f64]) {
        values.copy_from_slice(&rates.map(|rate| rate.max(NEVER)));
    }

    fn default_warm_up(&self) -> usize {
        self.kernel.default_warm_up()
    }

    fn default_draws(&self) -> usize {
        self.kernel.default_draws()
    }
}

impl<T: Target> Blocked<'_, T> {
    /// Chib and Jeliazkov's (2001) estimate at the mode, from one run more than there are blocks.
    ///
    /// If the blocks are random, one draw of them is kept throughout, as in Chib and Ramamurthy (2010).
    pub fn chib_jeliazkov(&self, sampler: &Sampler) -> Result<MarginalLikelihood> {
        let free = &self.frame.free;
        let point = &self.state_at(&Vec::from_iter(free.constrain(&self.centre.to_vec()).map(|(x, _)| x)))?;
        let blocks = &self.draw_blocks(&mut Stream::new(sampler.seed_of_part(0), u64::MAX));
        let (mut log_value, mut variance) = (point.log_density, 0.0);
        for held in 0..=blocks.len() {
            let run = sampler.part(held as u64).run(&Reduced { kernel: self, blocks, point, held })?;
            if !run.is_complete() {
                return Err(no_estimate(METHOD, "the runs were stopped"));
            }
            let draws = run.into_draws();
            draws.require(METHOD, 50)?;
            let mut relative = Array2::zeros((draws.chains(), draws.per_chain()));
            for (name, sign) in [("arrival", -1.0), ("departure", 1.0)] {
                let logs = draws.scalar(name)?;
                let (log_mean, error) = log_mean_exp(&logs);
                if !(log_mean > 0.5 * NEVER && error < 0.7) {
                    return Err(no_estimate(METHOD, "the chain hardly ever moves to or from the mode"));
                }
                log_value += sign * log_mean;
                relative.scaled_add(sign, &(&logs - log_mean).exp());
            }
            variance += Some(mcse_mean(&relative).powi(2)).filter(|x| x.is_finite()).unwrap_or(0.0);
        }
        Ok(free.target.annotate(MarginalLikelihood::new(METHOD, log_value, Some(variance.sqrt()))))
    }
}

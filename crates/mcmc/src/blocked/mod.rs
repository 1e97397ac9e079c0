//! Metropolis-Hastings on one block of a target's parameters at a time.

mod annealing;
mod evidence;
mod law;

use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2};
use rand::RngExt;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::frame::{Frame, on_frame};
use crate::unconstrained::Scratch;
use crate::{Kernel, McmcError, MetropolisState, Mode, Step, Target};

/// How a tailored proposal finds the top of a block's conditional density.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Optimiser {
    /// BFGS, with the target's gradient if it has one.
    #[default]
    QuasiNewton,
    /// Simulated annealing, as in Chib and Ramamurthy (2010). It is slower, and can leave a local mode.
    Annealing,
}

/// A kernel that updates a target block by block, in unconstrained coordinates.
///
/// Unless [`blocks`](Self::blocks) fixes them, the blocks are drawn afresh in each step: the
/// parameters are shuffled, and each starts a new block with probability 0.15.
#[derive(Debug)]
pub struct Blocked<'a, T> {
    frame: Frame<'a, T>,
    /// The normal approximation at the mode.
    centre: Array1<f64>,
    precision: Array2<f64>,
    fixed: Option<Vec<Vec<usize>>>,
    new_block: f64,
    /// `None` for a random walk.
    optimiser: Option<Optimiser>,
    degrees_of_freedom: f64,
}

impl<'a, T: Target> Blocked<'a, T> {
    /// A random walk on each block, shaped by its conditional covariance at the mode. The warm-up
    /// tunes one common scale.
    pub fn random_walk(target: &'a T, mode: &Mode) -> Result<Self> {
        Ok(Self {
            frame: Frame::around(target, mode)?,
            centre: mode.centre.clone(),
            precision: Cholesky::new(&mode.spread).map_err(McmcError::model)?.inverse(),
            fixed: None,
            new_block: 0.15,
            optimiser: None,
            degrees_of_freedom: 15.0,
        })
    }

    /// Chib and Ramamurthy's (2010) tailored proposals: a Student t with 15 degrees of freedom at
    /// the top of the block's conditional density, with the curvature there.
    ///
    /// The optimiser starts where the other parameters predict the block to be. A start at the
    /// block's current value would make the acceptance ratio wrong.
    pub fn tailored(target: &'a T, mode: &Mode, optimiser: Optimiser) -> Result<Self> {
        Ok(Self { optimiser: Some(optimiser), ..Self::random_walk(target, mode)? })
    }

    /// Fixes the blocks and their order. Parameters that are not named form a last block.
    pub fn blocks(self, blocks: &[&[&str]]) -> Result<Self> {
        let names = self.frame.free.target.names();
        let mut unused = vec![true; names.len()];
        let mut place = |name: &&str| match names.iter().position(|known| known == name) {
            None => Err(McmcError::UnknownName { name: (*name).into(), available: names.join(", ") }),
            Some(i) if std::mem::take(&mut unused[i]) => Ok(i),
            Some(_) => Err(McmcError::DuplicateName { name: (*name).into() }),
        };
        let mut fixed: Vec<Vec<usize>> =
            blocks.iter().map(|block| block.iter().map(&mut place).collect()).collect::<Result<_>>()?;
        fixed.push((0..names.len()).filter(|&i| unused[i]).collect());
        fixed.retain(|block| !block.is_empty());
        Ok(Self { fixed: Some(fixed), ..self })
    }

    /// Sets the probability that a parameter starts a new random block.
    pub fn new_block_probability(self, probability: f64) -> Result<Self> {
        require((0.0..=1.0).contains(&probability), "probability of a new block", "from 0 to 1")?;
        Ok(Self { new_block: probability, ..self })
    }

    /// Sets the degrees of freedom of tailored proposals.
    pub fn degrees_of_freedom(self, degrees_of_freedom: f64) -> Result<Self> {
        require(
            degrees_of_freedom > 0.0 && degrees_of_freedom.is_finite(),
            "degrees of freedom",
            "positive",
        )?;
        Ok(Self { degrees_of_freedom, ..self })
    }

    /// A state at a chosen point.
    pub fn state_at(&self, point: &[f64]) -> Result<MetropolisState<f64>> {
        self.frame.state_at(point, self.tuning())
    }

    /// The log of the random walk's scale.
    fn tuning(&self) -> f64 {
        0.0
    }

    fn draw_blocks(&self, rng: &mut Stream) -> Vec<Vec<usize>> {
        self.fixed.clone().unwrap_or_else(|| {
            let mut order: Vec<usize> = (0..self.centre.len()).collect();
            order.shuffle(rng);
            order.chunk_by(|_, _| !rng.random_bool(self.new_block)).map(Vec::from).collect()
        })
    }

    fn update(
        &self,
        block: &[usize],
        state: &mut MetropolisState<f64>,
        scratch: &mut Scratch<T>,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let law = self.law(block, state, scratch, step.rng)?;
        let candidate = law.draw(&state.coordinates, step.rng);
        let (mut chance, mut accepted) = (0.0, false);
        match self.frame.free.log_density(&candidate, scratch) {
            Err(rejection) => step.count_rejection(rejection),
            Ok(value) => {
                chance = law.log_chance((&state.coordinates, state.log_density), (&candidate, value)).exp();
                accepted = step.rng.random::<f64>() < chance;
                if accepted {
                    (state.coordinates, state.log_density) = (candidate, value);
                }
            }
        }
        step.count_proposal("blocks", accepted);
        if let (Some(warm_up), None) = (step.warm_up, self.optimiser) {
            state.tuning +=
                (chance - 0.234 - 0.206 / block.len() as f64) * (warm_up.done as f64 + 10.0).powf(-0.6);
        }
        Ok(())
    }
}

impl<T: Target> Kernel for Blocked<'_, T> {
    on_frame!(f64);

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        self.draw_blocks(step.rng)
            .iter()
            .try_for_each(|block| self.update(block, state, &mut workspace.target, step))
    }

    fn default_warm_up(&self) -> usize {
        if self.optimiser.is_some() { 100 } else { 2000 }
    }

    fn default_draws(&self) -> usize {
        if self.optimiser.is_some() { 1000 } else { 20_000 }
    }
}

//! Steps the chains, and keeps their draws.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::erased::{ActiveState, LentChain};
use super::run::Schedule;
use super::{Cancellation, Progress, Sampler};
use crate::draws::element_names;
use crate::error::Result;
use crate::parallel::in_parallel;
use crate::{McmcError, Quantity, Step, Tally, WarmUp};

/// Each turn needs a new workspace, so turns are this long at first and grow with the run.
const FIRST_TURN: Duration = Duration::from_millis(40);

/// Pauses that are further apart do not keep the chains of one thread level.
const RARE_PAUSES: Duration = Duration::from_secs(600);

/// What the threads of one run share.
pub(super) struct Driver<'a> {
    pub(super) sampler: &'a Sampler,
    pub(super) quantities: &'a [Quantity],
    pub(super) schedule: Schedule,
    pub(super) progress: Mutex<Progress>,
    pub(super) failed: Cancellation,
}

impl Driver<'_> {
    /// Runs the chains, numbered from `first`, to their end or for an `interval`.
    ///
    /// Chains that outnumber the threads take turns, the least advanced first. So the threads end
    /// together though chains differ in speed, and a checkpoint has draws of each.
    pub(super) fn drive_all(
        &self,
        first: usize,
        chains: &mut [LentChain<'_>],
        interval: Option<Duration>,
    ) -> Result<()> {
        let (began, threads) = (Instant::now(), rayon::current_num_threads());
        let rounds = chains.len().div_ceil(threads).max(1) as u32;
        // The checkpoint of a run that is stopped has only the draws that every chain has.
        let takes_turns = rounds > 1 && (threads > 1 || interval.is_some_and(|time| time > RARE_PAUSES));
        let turn = || {
            let elapsed = began.elapsed();
            let shared = takes_turns.then(|| FIRST_TURN.max(elapsed / 64));
            let until_pause = interval.map(|time| (time / rounds).min(time.saturating_sub(elapsed)));
            shared.into_iter().chain(until_pause).min()
        };
        let workers = threads.min(chains.len());
        let waiting =
            chains.iter_mut().zip(first..).map(|(chain, index)| ((*chain.iterations, index), chain));
        let waiting = Mutex::new(BTreeMap::from_iter(waiting));
        let queue = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || queue().pop_first();
        let work = |_| {
            while let Some(((_, index), chain)) = next() {
                if let Err(error) = self.drive(index, chain, turn()) {
                    self.failed.cancel();
                    return Some((index, error));
                } else if self.goes_on(*chain.iterations)
                    && interval.is_none_or(|time| began.elapsed() < time)
                {
                    queue().insert((*chain.iterations, index), chain);
                }
            }
            None
        };
        let failures = in_parallel(workers, &work).into_iter().flatten();
        failures.min_by_key(|(index, _)| *index).map_or(Ok(()), |(_, error)| Err(error))
    }

    fn goes_on(&self, iterations: usize) -> bool {
        iterations < self.schedule.iterations()
            && !self.sampler.cancellation.is_cancelled()
            && !self.failed.is_cancelled()
    }

    /// Runs to the end of the schedule, or makes at least one step in a `turn` of that length.
    fn drive(&self, index: usize, chain: &mut LentChain<'_>, turn: Option<Duration>) -> Result<()> {
        let began = Instant::now();
        let (schedule, mut state) = (self.schedule, chain.state.activate());
        let width = self.quantities.iter().map(Quantity::size).sum();
        // Chains lie side by side in memory; a local stream keeps threads off each other's cache lines.
        let (mut rng, mut unreported, mut warm_up_tally) = (chain.rng.clone(), 0, Tally::default());
        let mut outcome = Ok(());
        while self.goes_on(*chain.iterations) {
            let done = *chain.iterations;
            let warm_up = (done < schedule.warm_up).then_some(WarmUp { done, total: schedule.warm_up });
            let tally = if warm_up.is_some() { &mut warm_up_tally } else { &mut *chain.tally };
            outcome = state.step(&mut Step { rng: &mut rng, tally, warm_up });
            if outcome.is_ok() && schedule.kept(done + 1) > schedule.kept(done) {
                let kept = self.keep(&*state, width, chain.values, (index, done));
                outcome = kept.map(|log_density| chain.log_densities.extend(log_density));
            }
            if outcome.is_err() {
                break;
            }
            *chain.iterations += 1;
            unreported += 1;
            if unreported > schedule.iterations() / 256 {
                self.report(std::mem::take(&mut unreported));
            }
            if turn.is_some_and(|turn| began.elapsed() >= turn) {
                break;
            }
        }
        *chain.rng = rng;
        self.report(unreported);
        outcome
    }

    /// Adds the `width` values of a state to those that are `kept`, and returns any log density.
    fn keep(
        &self,
        state: &dyn ActiveState,
        width: usize,
        kept: &mut Vec<f64>,
        (chain, iteration): (usize, usize),
    ) -> Result<Option<f64>> {
        let start = kept.len();
        // An element that the kernel forgets then shows as an error.
        kept.resize(start + width, f64::NAN);
        let log_density = state.record(&mut kept[start..]);
        // Unlike a search, a fold vectorises.
        if kept[start..].iter().fold(true, |all, x| all & x.is_finite()) {
            return Ok(log_density);
        }
        let (i, value) = kept.drain(start..).enumerate().find(|(_, x)| !x.is_finite()).unwrap_or_default();
        Err(McmcError::NotFinite {
            chain,
            iteration,
            name: element_names(self.quantities)?.swap_remove(i),
            value,
        })
    }

    fn report(&self, iterations: usize) {
        if let Some(report) = &self.sampler.progress {
            let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
            progress.done += iterations as u64;
            report(*progress);
        }
    }
}

//! What other drivers than the chain runner need of a sampler's settings.

use macrobayes_distributions::Stream;
use rand::Rng;

use super::{Progress, Sampler};

impl Sampler {
    /// The seed of one of several runs that must be independent of each other and of this one.
    pub(crate) fn seed_of_part(&self, part: u64) -> u64 {
        Stream::new(self.seed, (1 << 61) + part).next_u64()
    }

    pub(crate) fn part(&self, part: u64) -> Self {
        Self { seed: self.seed_of_part(part), goal: None, checkpoints: None, cluster: None, ..self.clone() }
    }

    /// The chains, and the draws of each if they are set.
    pub(crate) fn size(&self) -> (usize, Option<usize>) {
        (self.chains, self.draws)
    }

    /// All that the draws depend on, in words.
    pub(crate) fn settings(&self) -> String {
        let Self { chains, draws, warm_up, thinning, seed, goal, .. } = self;
        format!(
            "{chains} chains, draws {draws:?}, warm-up {warm_up:?}, thinning {thinning}, seed {seed}, goal {goal:?}"
        )
    }

    pub(crate) fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancellation.is_cancelled()
    }

    pub(crate) fn report_share(&self, share: f64) {
        if let Some(report) = &self.progress {
            report(Progress { done: (1000.0 * share) as u64, total: 1000 });
        }
    }
}

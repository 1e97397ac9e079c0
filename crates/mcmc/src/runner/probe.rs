//! Tells the checkpoints of one model from those of another that records the same quantities.

use macrobayes_distributions::Stream;
use serde::{Deserialize, Serialize};

use super::Sampler;
use super::erased::KernelOn;
use crate::error::Result;
use crate::{McmcError, Step, Tally};

/// Raise it whenever a sampler comes to give other draws for a seed. Older probes then prove nothing.
const EDITION: u32 = 4;

const STEPS: usize = 3;

/// Processors round differently, which a few steps magnify, but not to this share of a value.
const TOLERANCE: f64 = 1e-3;

/// What a kernel records after a few steps from a fixed seed. Its data and its prior show in that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Probe {
    edition: u32,
    values: Vec<f64>,
}

impl Probe {
    fn of<S>(kernel: &dyn KernelOn<S>) -> Result<Self> {
        let (rng, tally) = (&mut Stream::new(0, 1 << 61), &mut Tally::default());
        let mut state = kernel.first_state(rng)?;
        let mut state = kernel.activate(&mut state);
        (0..STEPS).try_for_each(|_| state.step(&mut Step { rng, tally, warm_up: None }))?;
        let mut values = vec![0.0; kernel.recorded().iter().map(|quantity| quantity.size()).sum()];
        state.record(&mut values);
        Ok(Self { edition: EDITION, values })
    }

    fn contradicts(&self, other: &Self) -> bool {
        let floor = 1e-9 * self.values.iter().fold(0.0, |top: f64, x| top.max(x.abs()));
        let differs = |(a, b): (&f64, &f64)| (a - b).abs() > TOLERANCE * (a.abs() + b.abs()) + floor;
        self.edition == other.edition && self.values.iter().zip(&other.values).any(differs)
    }
}

impl Sampler {
    /// The probe for the checkpoints of `kernel`. It fails if the `stored` one is of another model.
    pub(super) fn probe<S>(&self, kernel: &dyn KernelOn<S>, stored: Option<&Probe>) -> Result<Option<Probe>> {
        let is_needed =
            self.checkpoints.as_ref().is_some_and(|checkpoints| !checkpoints.store.knows_its_model());
        // A kernel that fails says so in its run.
        let own = is_needed.then(|| Probe::of(kernel).ok()).flatten();
        match stored.zip(own.as_ref()) {
            Some((stored, own)) if stored.contradicts(own) => Err(McmcError::Incompatible {
                reason:
                    "the model or the data are not the same as in its checkpoint, or the prior is not; give \
                         each estimation a store of its own"
                        .into(),
            }),
            _ => Ok(own),
        }
    }
}

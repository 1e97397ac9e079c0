//! Checkpoints: a run is written to a store as it goes, and taken up from there.

use std::error::Error;
use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::erased::{KernelJob, KernelOn};
use super::{Run, Sampler};
use crate::encoding;
use crate::error::Result;
use crate::{Kernel, McmcError, Mode, Target};

/// Writing a large run takes at most about one part in this many of the time.
const WORK_PER_SAVE: u32 = 20;

/// How often ranks meet if they write no checkpoints, so that they soon learn of a failure.
const MEETINGS: Duration = Duration::from_secs(10);

/// Where a [`Sampler`] keeps the checkpoints of one estimation.
pub trait Store: Send + Sync {
    /// What was last saved under `key`, if anything.
    fn load(&self, key: &str) -> std::result::Result<Option<Vec<u8>>, Box<dyn Error + Send + Sync>>;

    /// Replaces what is under `key`, wholly or not at all.
    fn save(&self, key: &str, bytes: &[u8]) -> std::result::Result<(), Box<dyn Error + Send + Sync>>;

    /// [`load`](Self::load), for a store that need not hold a whole checkpoint in memory.
    #[doc(hidden)]
    fn load_stream(
        &self,
        key: &str,
    ) -> std::result::Result<Option<Box<dyn Read>>, Box<dyn Error + Send + Sync>> {
        Ok(self.load(key)?.map(|bytes| Box::new(Cursor::new(bytes)) as Box<dyn Read>))
    }

    /// [`save`](Self::save) of what `write` writes, likewise.
    #[doc(hidden)]
    fn save_stream(
        &self,
        key: &str,
        write: &dyn Fn(&mut dyn Write) -> io::Result<()>,
    ) -> std::result::Result<(), Box<dyn Error + Send + Sync>> {
        let mut bytes = Vec::new();
        write(&mut bytes)?;
        self.save(key, &bytes)
    }

    /// Whether the store itself refuses the checkpoints of another model.
    #[doc(hidden)]
    fn knows_its_model(&self) -> bool {
        false
    }

    /// Whether a run is to save where its chains stand, under a key that ends in `start`.
    #[doc(hidden)]
    fn takes_positions(&self) -> bool {
        false
    }

    /// Whether it may hold those of an earlier run, for new chains to start from.
    #[doc(hidden)]
    fn has_positions(&self) -> bool {
        false
    }
}

const POSITIONS: &str = "start";

#[derive(Clone)]
pub(super) struct Checkpoints {
    pub(super) store: Arc<dyn Store>,
    interval: Duration,
}

impl Checkpoints {
    fn load<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let decode = |mut source: Box<dyn Read>| {
            encoding::Reader::new(&mut source).read().map_err(|cause| McmcError::Incompatible {
                reason: format!("its checkpoint {key:?} cannot be read ({cause})"),
            })
        };
        self.store.load_stream(key).map_err(McmcError::Model)?.map(decode).transpose()
    }

    /// Returns the time until the next one is due.
    fn save<T: Serialize>(&self, key: &str, value: &T) -> Result<Duration> {
        let began = Instant::now();
        self.store.save_stream(key, &|sink| encoding::write(sink, value)).map_err(McmcError::Model)?;
        Ok(self.interval.max(WORK_PER_SAVE * began.elapsed()))
    }
}

impl Sampler {
    /// Writes a checkpoint to `store` every `interval`, on cancellation and at the end, and starts
    /// from the one that is there. The draws are those of an unbroken run.
    ///
    /// Every model's `sample` honours it, as does [`run_stored`](Self::run_stored) for a kernel of
    /// your own. A store serves one model with one set of data: chains that another prior or other
    /// data began are refused.
    pub fn checkpoints(self, store: Arc<dyn Store>, interval: Duration) -> Self {
        Self { checkpoints: Some(Checkpoints { store, interval }), ..self }
    }

    /// Like [`run`](Self::run), with any [`checkpoints`](Self::checkpoints) and [`cluster`](Self::cluster).
    pub fn run_stored<K: Kernel>(&self, kernel: &K) -> Result<Run<K::State>>
    where
        K::State: Serialize + DeserializeOwned,
    {
        self.run_erased(kernel)
    }

    fn run_erased<S: Serialize + DeserializeOwned + Send>(&self, kernel: &dyn KernelOn<S>) -> Result<Run<S>> {
        let mut run = self.stored("chains")?.map_or_else(|| self.start_from_positions(kernel), Ok)?;
        self.advance_erased(kernel, &mut run)?;
        if self.checkpoints.as_ref().is_some_and(|own| own.store.takes_positions()) {
            self.save(POSITIONS, &Vec::from_iter(run.states().map(|state| kernel.position_of(state))))?;
        }
        Ok(run)
    }

    /// Starts the chains where those of an earlier run stood, if the store has that.
    fn start_from_positions<S: Send>(&self, kernel: &dyn KernelOn<S>) -> Result<Run<S>> {
        let mut run = self.start_erased(kernel)?;
        if self.checkpoints.as_ref().is_some_and(|own| own.store.has_positions()) {
            let positions: Vec<Vec<Vec<f64>>> = self.stored(POSITIONS)?.unwrap_or_default();
            let each = run.chains.iter_mut().zip(positions.iter().cycle());
            each.for_each(|(chain, position)| kernel.move_state(position, &mut chain.state));
        }
        Ok(run)
    }

    /// Like [`advance`](Self::advance), with the same.
    pub fn advance_stored<K: Kernel>(&self, kernel: &K, run: &mut Run<K::State>) -> Result<()>
    where
        K::State: Serialize + DeserializeOwned,
    {
        self.advance_erased(kernel, run)
    }

    fn advance_erased<S>(&self, kernel: &dyn KernelOn<S>, run: &mut Run<S>) -> Result<()>
    where
        S: Serialize + DeserializeOwned + Send,
    {
        let pause = |run: &mut Run<S>, before: &[usize], outcome| {
            self.pool_chains(kernel, run, before, outcome)?;
            self.save("chains", run)
        };
        run.probe = self.probe(kernel, run.probe.as_ref())?;
        let outcome = self.reach_goal(&mut KernelJob { kernel, run, pause: Some(&pause) });
        run.probe = None;
        outcome
    }

    /// The result of this sampler's [`mode_search`](Self::mode_search) on its threads, or the mode
    /// in its [`checkpoints`](Self::checkpoints).
    pub fn find_mode<T: Target>(&self, target: &T) -> Result<Mode> {
        if let Some(found) = self.stored("mode")? {
            return Mode::restored(found, target);
        }
        let search = || self.install(|| self.mode_search().run(target))?;
        let mode = match self.cluster {
            // Other processors round differently, and might end at another point.
            Some(_) => {
                Mode::restored(self.at_root("searching for the mode", || Ok(search()?.stored()))?, target)?
            }
            None => search()?,
        };
        self.save("mode", &mode.stored()).map(|_| mode)
    }

    pub(crate) fn stored<T: Serialize + DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        self.checkpoints
            .as_ref()
            .map_or(Ok(None), |store| self.at_root("reading a checkpoint", || store.load(key)))
    }

    /// Writes any checkpoint, and returns the time until the next pause.
    pub(crate) fn save<T: Serialize>(&self, key: &str, value: &T) -> Result<Option<Duration>> {
        let Some(store) = &self.checkpoints else { return Ok(self.interval()) };
        self.at_root("writing a checkpoint", || store.save(key, value)).map(Some)
    }

    /// The time until the first pause, if there is any reason for one.
    pub(crate) fn interval(&self) -> Option<Duration> {
        self.checkpoints.as_ref().map(|store| store.interval).or(self.cluster.as_ref().map(|_| MEETINGS))
    }
}

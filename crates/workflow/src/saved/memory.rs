//! A run that has no folder yet, but can be given one.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use macrobayes_mcmc::{Cancellation, McmcError, Sampler, Store};
use macrobayes_models::{Model, ModelError};

use super::{STATE, SavedRun, checkpoints_in};
use crate::error::Result;
use crate::{Estimate, SpecModel, WorkflowError};

type Outcome<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// A checkpoint may take one part in this many of the time that went before it, or else `LEAST_ALLOWED`.
const WORK_PER_CHECKPOINT: u32 = 100;
const LEAST_ALLOWED: Duration = Duration::from_millis(2);

/// So long that the only checkpoints are those at the end.
const NEVER: Duration = Duration::from_secs(1 << 30);

/// The last checkpoints of a model's sampler.
///
/// Where writing one would slow the run, it is left out. The seed gives the same draws again when it is needed.
#[derive(Clone, Default)]
pub struct CheckpointsInMemory {
    by_key: BTreeMap<String, Arc<Vec<u8>>>,
    lacks_some: bool,
}

struct Recorder {
    checkpoints: Mutex<CheckpointsInMemory>,
    /// When the run began, and what stops it. `None` keeps every checkpoint.
    hurry: Option<(Instant, Cancellation)>,
}

/// Takes bytes until any deadline.
struct Timed(Vec<u8>, Option<Instant>);

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(io::ErrorKind::TimedOut.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Recorder {
    fn checkpoints(&self) -> MutexGuard<'_, CheckpointsInMemory> {
        self.checkpoints.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store for Recorder {
    fn load(&self, key: &str) -> Outcome<Option<Vec<u8>>> {
        Ok(self.checkpoints().by_key.get(key).map(|bytes| bytes.to_vec()))
    }

    fn save(&self, key: &str, bytes: &[u8]) -> Outcome<()> {
        self.save_stream(key, &|sink| sink.write_all(bytes))
    }

    fn save_stream(&self, key: &str, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
        // Where a run was stopped cannot be found again.
        let began = self.hurry.as_ref().filter(|(_, stop)| !stop.is_cancelled()).map(|(began, _)| began);
        let allowed = began.map(|began| LEAST_ALLOWED.max(began.elapsed() / WORK_PER_CHECKPOINT));
        let mut sink = Timed(Vec::new(), allowed.map(|time| Instant::now() + time));
        match write(&mut sink) {
            Ok(()) => _ = self.checkpoints().by_key.insert(key.into(), Arc::new(sink.0)),
            Err(cause) if cause.kind() == io::ErrorKind::TimedOut => self.checkpoints().lacks_some = true,
            Err(cause) => return Err(cause.into()),
        }
        Ok(())
    }

    fn knows_its_model(&self) -> bool {
        true
    }

    fn has_positions(&self) -> bool {
        true
    }
}

/// A store's own error, as a sampler would pass it on.
fn of_store(cause: Box<dyn Error + Send + Sync>) -> WorkflowError {
    cause.downcast().map_or_else(|other| ModelError::from(McmcError::Model(other)).into(), |own| *own)
}

impl CheckpointsInMemory {
    /// Samples the `model` on from these, like [`SavedRun::sample`], and returns the later ones too.
    pub fn sample(
        &self,
        model: &SpecModel,
        control: &Sampler,
        stop: &Cancellation,
    ) -> Result<(Estimate, Self)> {
        self.record(model, &control.clone().cancellation(stop), Some((Instant::now(), stop.clone())))
    }

    fn record(
        &self,
        model: &SpecModel,
        control: &Sampler,
        hurry: Option<(Instant, Cancellation)>,
    ) -> Result<(Estimate, Self)> {
        let checkpoints = Mutex::new(Self { lacks_some: false, ..self.clone() });
        let recorder = Arc::new(Recorder { checkpoints, hurry });
        let estimate =
            model.sample(&model.sampler().controlled_by(control).checkpoints(recorder.clone(), NEVER))?;
        Ok((estimate, recorder.checkpoints().clone()))
    }

    /// Gives them and their `model` a folder, as [`SavedRun::create`] or [`SavedRun::overwrite`] would.
    pub fn save(&self, model: &SpecModel, folder: &Path, overwrites: bool) -> Result<SavedRun> {
        super::check_free(folder, overwrites)?;
        let whole = if self.lacks_some { self.record(model, &Sampler::new(), None)?.1 } else { self.clone() };
        let (spec, sources) = &*model.origin;
        let run = SavedRun::begin(folder, spec, &|| Ok(sources.clone()), overwrites)?;
        let (_lock, store) = (run.lock()?, run.store()?);
        whole.by_key.iter().try_for_each(|(key, bytes)| store.save(key, bytes)).map_err(of_store)?;
        Ok(run.with_stored_inputs())
    }

    /// Those of a folder.
    pub fn of_run(run: &SavedRun) -> Result<Self> {
        let (store, mut all) = (run.store()?, Self::default());
        for path in checkpoints_in(&run.folder.join(STATE))? {
            let key = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            all.by_key.extend(store.load(&key).map_err(of_store)?.map(|bytes| (key, Arc::new(bytes))));
        }
        Ok(all)
    }
}

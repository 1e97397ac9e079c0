//! A new run on newer data, which starts where an old one stood.

use std::error::Error;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use macrobayes_mcmc::{Cancellation, Store};
use macrobayes_models::Model;

use super::{CheckpointFolder, SavedRun};
use crate::error::Result;
use crate::spec::Sources;
use crate::{NewerData, Spec, WorkflowError};

type Outcome<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Reads the checkpoints of one run, and writes only where its chains stand, to another.
struct Handover {
    from: CheckpointFolder,
    to: CheckpointFolder,
}

impl Store for Handover {
    fn load(&self, key: &str) -> Outcome<Option<Vec<u8>>> {
        self.from.load(key)
    }

    fn save(&self, key: &str, bytes: &[u8]) -> Outcome<()> {
        self.save_stream(key, &|sink| sink.write_all(bytes))
    }

    fn load_stream(&self, key: &str) -> Outcome<Option<Box<dyn Read>>> {
        self.from.load_stream(key)
    }

    fn save_stream(&self, key: &str, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
        if key.ends_with("start") { self.to.save_stream(key, write) } else { Ok(()) }
    }

    fn knows_its_model(&self) -> bool {
        true
    }

    fn takes_positions(&self) -> bool {
        true
    }
}

impl SavedRun {
    /// Fails if the sample of newer data would lose over a year at its start, unless their spec says where it begins.
    fn check_start(&self, spec: &Spec, sources: &Sources) -> Result<()> {
        let (old, new) = (self.model.data().periods()[0], spec.model_of(sources)?.data().periods()[0]);
        if new.position() < old.position() + 1.0 + 1e-9 || spec.names_its_start()? {
            return Ok(());
        }
        let message = format!(
            "the new data begin in {new}, but the sample in {old}; a new estimation needs all rows, not only the new ones"
        );
        Err(WorkflowError::Spec { line: None, message })
    }

    /// Begins a run of the same spec on newer data, in a folder that is new or empty. Nothing is sampled yet.
    ///
    /// Each chain will start where one of this run's stood, and then warm up. Whatever the spec fits to its sample,
    /// such as means and a prior's scales, is fitted anew. `settings` are lines of TOML, as for [`Spec::set`].
    ///
    /// # Errors
    /// If this run has no draws, the data are [not fit to follow its own](crate::Estimate::with_new_data), or the
    /// folder is taken.
    pub fn update(&self, folder: impl AsRef<Path>, newer: &NewerData, settings: &[&str]) -> Result<Self> {
        let end = self.estimate()?.check_new_data(newer)?;
        let (spec, sources) = newer.following(&self.manifest.spec, &self.sources, end)?;
        let spec = settings.iter().copied().try_fold(spec, Spec::set)?;
        self.check_start(&spec, &sources)?;
        let run = Self::begin(folder.as_ref(), &spec, &|| Ok(sources.clone()), false)?;
        let (mut from, stop) = (self.store()?, Cancellation::new());
        from.is_closed = true;
        stop.cancel();
        let store = Arc::new(Handover { from, to: run.store()? });
        self.model.sample(&self.model.sampler().cancellation(&stop).checkpoints(store, self.interval))?;
        Ok(run.with_stored_inputs())
    }
}

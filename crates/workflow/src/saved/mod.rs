//! Runs in folders.

mod arrays;
mod checkpoints;
pub(crate) mod files;
mod inputs;
mod manifest;
mod memory;
mod update;

use std::fmt;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use checkpoints::CheckpointFolder;
use checkpoints::Owner;
use files::failure;
pub(crate) use inputs::{data_hash, model_hash};
use macrobayes_mcmc::{Cancellation, Cluster, Sampler};
use macrobayes_models::{Model, Posterior};
use macrobayes_report::Report;
use manifest::Manifest;
pub use memory::CheckpointsInMemory;

use crate::error::Result;
use crate::spec::Sources;
use crate::{Estimate, Spec, SpecModel, WorkflowError};

/// The folder of all that sampling reads and writes, and some files in it.
const STATE: &str = "state";
const INPUTS: &str = "inputs.json";
const LOCK: &str = "lock";

/// Lists the results that were written last, so that none outlives its report.
const MODE: &str = "mode.mat";
const RESULTS: &str = "results.txt";

/// The estimation of a [`Spec`] in a folder, which holds all that is needed to go on with it.
///
/// ```no_run
/// use macrobayes_mcmc::Sampler;
/// use macrobayes_workflow::{SavedRun, Spec};
///
/// let mut run = SavedRun::create("my_run", &Spec::read("my_spec.toml")?)?;
/// run.write_results(&run.sample(&Sampler::new())?)?;
/// // Later, after a crash or to take more draws:
/// run = SavedRun::open("my_run")?;
/// let estimate = run.extend(10_000, &Sampler::new())?;
/// # Ok::<(), macrobayes_workflow::WorkflowError>(())
/// ```
#[derive(Clone)]
pub struct SavedRun {
    folder: PathBuf,
    manifest: Manifest,
    sources: Arc<Sources>,
    model: SpecModel,
    interval: Duration,
    ignores_changes: bool,
}

impl fmt::Debug for SavedRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SavedRun").field("folder", &self.folder).finish_non_exhaustive()
    }
}

/// The names in a folder, which need not exist.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotADirectory => Err(WorkflowError::NotAFolder {
            path: folder.ancestors().find(|path| path.is_file()).unwrap_or(folder).into(),
        }),
        found => found
            .and_then(|all| all.map(|entry| Ok(entry?.path())).collect())
            .map_err(failure("read", folder)),
    }
}

/// Whether this process looks after the folder, as only one rank of a cluster does.
fn writes(control: &Sampler) -> bool {
    control.current_cluster().is_none_or(Cluster::is_root)
}

fn checkpoints_in(state: &Path) -> Result<Vec<PathBuf>> {
    Ok(entries(state)?
        .into_iter()
        .filter(|path| path.extension().is_some_and(|end| end == checkpoints::EXTENSION))
        .collect())
}

/// Fails unless a run can begin in `folder` and destroy nothing but a run that it `overwrites`.
fn check_free(folder: &Path, overwrites: bool) -> Result<()> {
    let (state, found) = (folder.join(STATE), entries(folder)?);
    let has_inputs = inputs::is_stored_at(&state.join(INPUTS));
    // Other programs write a manifest.json too, so its name proves nothing.
    let holds_run = folder.join(manifest::NAME).exists()
        && state.is_dir()
        && (has_inputs || Manifest::read(folder).is_ok());
    // A run that was killed before its manifest was whole has left only these.
    let is_remnant = |path: &PathBuf| {
        let names = [LOCK, RESULTS, "inputs.json.part"].into_iter().chain(has_inputs.then_some(INPUTS));
        names
            .map(|name| state.join(name))
            .chain([state.clone(), folder.join("manifest.json.part")])
            .any(|own| own == *path)
    };
    match holds_run {
        true if overwrites => Ok(()),
        false if found.iter().all(is_remnant) && entries(&state)?.iter().all(is_remnant) => Ok(()),
        _ => Err(WorkflowError::Taken { folder: folder.into(), holds_run }),
    }
}

impl SavedRun {
    /// Checks the spec, and begins a run in a folder that is new or empty. Nothing is sampled yet.
    pub fn create(folder: impl AsRef<Path>, spec: &Spec) -> Result<Self> {
        Self::begin(folder.as_ref(), spec, &|| spec.sources(), false)
    }

    /// The same, but a run that is already there is deleted once the spec has passed its checks.
    pub fn overwrite(folder: impl AsRef<Path>, spec: &Spec) -> Result<Self> {
        Self::begin(folder.as_ref(), spec, &|| spec.sources(), true)
    }

    fn begin(
        folder: &Path,
        spec: &Spec,
        sources: &dyn Fn() -> Result<Sources>,
        overwrites: bool,
    ) -> Result<Self> {
        let (state, has_manifest) = (folder.join(STATE), || folder.join(manifest::NAME).exists());
        check_free(folder, overwrites)?;
        let sources = sources()?;
        let model = spec.model_of(&sources)?;
        fs::create_dir_all(&state).map_err(failure("write", &state))?;
        let _lock = files::lock(&state.join(LOCK), folder)?;
        check_free(folder, overwrites)?;
        let manifest = Manifest {
            format: manifest::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            family: model.family().into(),
            seed: model.sampler().current_seed(),
            data_sha256: inputs::data_hash(&sources),
            model_sha256: inputs::model_hash(&sources),
            spec: spec.anchored(),
            names_checkpoints: true,
        };
        let run = Self::of(folder, manifest, sources, model);
        if has_manifest() {
            // The manifest goes last, so that old draws never stand under a new one.
            run.remove_results(&[])?;
            let old = checkpoints_in(&state)?.into_iter().chain([folder.join(manifest::NAME)]);
            old.into_iter().try_for_each(|path| fs::remove_file(&path).map_err(failure("remove", &path)))?;
        }
        files::write(&state.join(INPUTS), inputs::to_json(&run.sources))?;
        run.manifest.write(folder).map(|()| run)
    }

    fn of(folder: &Path, manifest: Manifest, sources: Sources, model: SpecModel) -> Self {
        let (folder, sources) = (folder.into(), Arc::new(sources));
        Self { folder, manifest, sources, model, interval: Duration::from_secs(10), ignores_changes: false }
    }

    /// Opens a run, and builds its model from the copy of the data that it keeps.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let (manifest, path) = (Manifest::read(folder)?, folder.join(STATE).join(INPUTS));
        let sources = inputs::from_json(
            &path,
            &files::read(&path)?.ok_or_else(|| files::damaged(&path, "it is missing"))?,
        )?;
        if inputs::data_hash(&sources) != manifest.data_sha256
            || inputs::model_hash(&sources) != manifest.model_sha256
        {
            return Err(files::damaged(&path, "its data or model are not those of the manifest"));
        }
        let model = manifest.spec.model_of(&sources)?;
        Ok(Self::of(folder, manifest, sources, model))
    }

    /// The spec that it was begun with.
    pub fn spec(&self) -> &Spec {
        &self.manifest.spec
    }

    /// The model.
    pub fn model(&self) -> &SpecModel {
        &self.model
    }

    /// Sets the time between checkpoints; 10 seconds by default, and longer if writing one is slow.
    #[must_use]
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { interval, ..self }
    }

    /// Lets sampling go on with the run's own copy of its data and model, though the originals have changed.
    #[must_use]
    pub fn with_stored_inputs(self) -> Self {
        Self { ignores_changes: true, ..self }
    }

    /// Takes the `[identification]`, `[forecast]` and `[report]` that `other` has, for this value
    /// only. The draws do not depend on them. The model [warns](SpecModel::warnings) of any other
    /// setting that differs from the run's.
    pub fn analysed_as(self, other: &Spec) -> Result<Self> {
        let mut model = self.manifest.spec.analysed_as(other).model_of(&self.sources)?;
        model.warnings.extend(self.manifest.spec.overlooked_in(other)?);
        Ok(Self { model, ..self })
    }

    /// Fails if the files that the spec names now hold other data or another model. Files that are
    /// gone, as on another machine, count as unchanged.
    pub fn check_inputs(&self) -> Result<()> {
        let changed = |what| Err(WorkflowError::Changed { what });
        match self.manifest.spec.sources() {
            Ok(now) if inputs::data_hash(&now) != self.manifest.data_sha256 => changed("data"),
            Ok(now) if inputs::model_hash(&now) != self.manifest.model_sha256 => changed("model"),
            Err(WorkflowError::Data(macrobayes_data::DataError::File { .. })) => changed("data"),
            _ => Ok(()),
        }
    }

    fn store(&self) -> Result<CheckpointFolder> {
        let (mut store, fingerprint) =
            (CheckpointFolder::new(self.folder.join(STATE)), inputs::fingerprint(&self.manifest)?);
        store.owner = Some(Owner { fingerprint, has_unnamed: !self.manifest.names_checkpoints });
        Ok(store)
    }

    fn lock(&self) -> Result<File> {
        files::lock(&self.folder.join(STATE).join(LOCK), &self.folder)
    }

    /// Samples, from the last checkpoint if there is one. Only the threads, cluster, progress report
    /// and cancellation of `control` count. A cancelled run has written a checkpoint.
    pub fn sample(&self, control: &Sampler) -> Result<Estimate> {
        let _lock = writes(control).then(|| self.lock()).transpose()?;
        self.advance(self.model.sampler(), control)
    }

    /// The same, up to this many draws a chain. They are those of a run that had asked for them.
    pub fn extend(&mut self, draws: usize, control: &Sampler) -> Result<Estimate> {
        let _lock = writes(control).then(|| self.lock()).transpose()?;
        let estimate = self.advance(self.model.sampler().draws(draws), control)?;
        if estimate.draws().per_chain() == draws {
            self.manifest.spec = self.manifest.spec.clone().set(&format!("sampler.draws = {draws}"))?;
            writes(control).then(|| self.manifest.write(&self.folder)).transpose()?;
        }
        Ok(estimate)
    }

    fn advance(&self, sampler: Sampler, control: &Sampler) -> Result<Estimate> {
        self.check_current()?;
        if !self.ignores_changes && writes(control) {
            self.check_inputs()?;
        }
        Ok(self
            .model
            .sample(&sampler.controlled_by(control).checkpoints(Arc::new(self.store()?), self.interval))?)
    }

    /// Fails if another run has taken the folder since this one was opened.
    fn check_current(&self) -> Result<()> {
        let (now, own) = (Manifest::read(&self.folder)?, &self.manifest);
        match now.data_sha256 == own.data_sha256
            && now.model_sha256 == own.model_sha256
            && now.spec == own.spec
        {
            true => Ok(()),
            false => Err(WorkflowError::Busy { folder: self.folder.clone() }),
        }
    }

    /// The posterior from the last checkpoint, without sampling. Its summary says if the run is unfinished.
    pub fn estimate(&self) -> Result<Estimate> {
        let (mut store, stop) = (self.store()?, Cancellation::new());
        store.is_closed = true;
        stop.cancel();
        let estimate = self
            .model
            .sample(&self.model.sampler().cancellation(&stop).checkpoints(Arc::new(store), self.interval))?;
        if estimate.draws().per_chain() == 0 { Err(WorkflowError::NoDraws) } else { Ok(estimate) }
    }

    /// Writes `draws.npz`, `draws.json`, `report.html` and its figures and tables, and returns the report.
    pub fn write_results(&self, estimate: &Estimate) -> Result<Report> {
        let _lock = self.lock()?;
        self.check_current()?;
        arrays::write(&self.folder, estimate.draws())?;
        let mode = macrobayes_models::capability::Analysable::found_mode(estimate);
        mode.map_or(Ok(()), |mode| {
            files::write(&self.folder.join(MODE), crate::export::ModeFile::of(mode).to_bytes())
        })?;
        let report = estimate.report();
        let results = report.files()?;
        // The page comes last, as the sign that all is there.
        results
            .iter()
            .rev()
            .try_for_each(|(name, contents)| files::write(&self.folder.join(name), contents))?;
        let names: Vec<&str> = results
            .iter()
            .map(|(name, _)| &**name)
            .chain(["draws.npz", "draws.json"])
            .chain(mode.map(|_| MODE))
            .collect();
        self.remove_results(&names)?;
        files::write(&self.folder.join(STATE).join(RESULTS), names.join("\n")).map(|()| report)
    }

    fn remove_results(&self, kept: &[&str]) -> Result<()> {
        let listed = files::read(&self.folder.join(STATE).join(RESULTS))?.unwrap_or_default();
        let listed = String::from_utf8_lossy(&listed);
        let folders = [Path::new(""), Path::new("figures"), Path::new("tables")];
        // Only what is found in the run's own folders is removed, whatever the list says.
        let found = folders
            .iter()
            .map(|inner| entries(&self.folder.join(inner)))
            .collect::<Result<Vec<_>>>()?
            .concat();
        let stale = listed.lines().filter(|name| !kept.contains(name)).map(|name| self.folder.join(name));
        stale
            .filter(|path| found.contains(path))
            .try_for_each(|path| fs::remove_file(&path).map_err(failure("remove", &path)))
    }
}

//! Carries out every command of a model file.

mod constraints;
mod estimation;
mod extensions;
mod forecasts;
mod foresight;
mod likelihood;
mod moments;
mod output;
mod paths;
mod policy;
mod requests;
mod results;
mod session;
mod simulation;
mod smoothing;

use std::path::Path;

use macrobayes_mcmc::Sampler;
use macrobayes_modfile::{Context, Modfile};
pub use results::CommandResults;
use session::Session;

use crate::error::Result;
use crate::{ModelFileReader, WorkflowError};

/// Settings for running all commands of a model file.
///
/// ```
/// use macrobayes_workflow::ModelFile;
///
/// let runner = ModelFile::reader().runner().skip_estimation();
/// let run = runner.run("../../examples/smets_wouters/smets_wouters.mod")?;
/// for command in run.commands() {
///     println!("{} gives {:?}", command.command(), command.names());
/// }
/// # Ok::<(), macrobayes_workflow::WorkflowError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelFileRunner {
    reader: ModelFileReader,
    pinned: Vec<(String, f64)>,
    skips_estimation: bool,
    sampler: Sampler,
}

impl ModelFileReader {
    /// Goes on to run whole files with these settings.
    pub fn runner(self) -> ModelFileRunner {
        ModelFileRunner { reader: self, pinned: Vec::new(), skips_estimation: false, sampler: Sampler::new() }
    }
}

impl ModelFileRunner {
    /// Gives a parameter this value in place of any that the file assigns. Those computed from it follow.
    pub fn set(mut self, parameter: &str, value: f64) -> Self {
        self.pinned.push((parameter.into(), value));
        self
    }

    /// Leaves out `estimation`. Later commands see its `mode_file`, or else its initial values.
    pub fn skip_estimation(self) -> Self {
        Self { skips_estimation: true, ..self }
    }

    /// Sets the sampler of every `estimation`. Its seed is also that of simulations.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    /// Runs a file.
    ///
    /// # Errors
    /// If the file has a mistake or needs what is not supported, or if a command fails. The error has its line.
    pub fn run(&self, path: impl AsRef<Path>) -> Result<FileRun> {
        let (run, failure) = self.run_as_far_as_possible(path.as_ref());
        failure.map_or(Ok(run), Err)
    }

    /// The results up to any failure.
    #[doc(hidden)]
    pub fn run_as_far_as_possible(&self, path: &Path) -> (FileRun, Option<WorkflowError>) {
        let mut session = Session::new(self, path);
        let outcome = self.reader.context(path).and_then(|context| {
            let context = Context { pinned: self.pinned.clone(), ..context };
            let (outcome, notes) = Modfile::run(path, &self.reader.defines, &context, &mut session);
            session.run.notes.splice(..0, notes);
            Ok(outcome?)
        });
        (session.run, outcome.err())
    }
}

/// The results of a model file's commands. It prints as their tables.
#[derive(Clone, Debug, Default)]
pub struct FileRun {
    /// The file's name without its ending.
    name: String,
    commands: Vec<CommandResults>,
    notes: Vec<String>,
    warnings: Vec<String>,
    /// The long names of variables and shocks.
    labels: Vec<(String, String)>,
}

impl FileRun {
    /// In the order in which they ran. A command in a loop has an entry for each turn.
    pub fn commands(&self) -> &[CommandResults] {
        &self.commands
    }

    /// What was skipped or is treated otherwise than in Dynare, each with its line.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Reasons to distrust a result, or that it is not what the file asks for.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

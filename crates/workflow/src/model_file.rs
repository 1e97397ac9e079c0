use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use macrobayes_matlab::Files;
use macrobayes_models::ModelError;
use macrobayes_models::dsge::{DsgeModel, DsgeSolution};
use macrobayes_modfile::{Command, Context, Measurement, Modfile, ModfileError, Stage, System};
use macrobayes_solver::SolutionMethod;

use crate::WorkflowError;
use crate::error::Result;

/// Settings for reading a [`ModelFile`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelFileReader {
    pub(crate) defines: Vec<(String, String)>,
    allowed: Vec<PathBuf>,
}

impl ModelFileReader {
    /// Sets a macro variable, like Dynare's `-Dname=value`. The value is a macro expression, so a
    /// string needs its double quotes.
    pub fn define(mut self, name: &str, value: impl ToString) -> Self {
        self.defines.push((name.into(), value.to_string()));
        self
    }

    /// Lets the file's MATLAB code read below this folder too, and not only below its own.
    pub fn allow(mut self, folder: impl AsRef<Path>) -> Self {
        self.allowed.push(folder.as_ref().into());
        self
    }

    /// Reads a file. The files that it names are sought in its folder.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<ModelFile> {
        let (path, folder) = (path.as_ref(), path.as_ref().parent().unwrap_or(Path::new("")));
        Ok(ModelFile::of(Modfile::read_with(path, &self.defines, self.context(path)?)?, folder))
    }

    fn check_allowed(&self) -> Result<()> {
        let unusable = |folder: &PathBuf| {
            folder.read_dir().err().map(|cause| WorkflowError::Io {
                action: "read the folder",
                path: folder.clone(),
                cause,
            })
        };
        self.allowed.iter().find_map(unusable).map_or(Ok(()), Err)
    }

    pub(crate) fn context(&self, path: &Path) -> Result<Context> {
        self.check_allowed()?;
        for hook in ["priorprocessing.m", "postprocessing.m"]
            .map(|name| path.with_extension("").join("hooks").join(name))
        {
            if hook.is_file() {
                let problem = "may rewrite the model, and Dynare's hooks are not supported";
                return Err(ModfileError::new(format!("{} {problem}", hook.display())).into());
            }
        }
        Ok(Context::of_file(path, &self.allowed))
    }

    /// Reads text. The files that it names are sought in the current folder.
    pub fn parse(&self, text: &str) -> Result<ModelFile> {
        self.parse_in(text, Path::new(""))
    }

    pub(crate) fn parse_in(&self, text: &str, folder: &Path) -> Result<ModelFile> {
        self.check_allowed()?;
        let context = Context { files: Files::below(folder, &self.allowed), ..Context::default() };
        Ok(ModelFile::of(Modfile::parse_with(text, folder, &self.defines, context)?, folder))
    }
}

/// A Dynare model file.
///
/// Solving uses what is in force at the file's first `stoch_simul` or `estimation`, and
/// estimating what is in force at its first `estimation`. Without such a command, the end of the
/// file takes its place.
#[derive(Clone, Debug)]
pub struct ModelFile {
    pub(crate) file: Modfile,
    /// Where the files that it names are sought.
    pub(crate) folder: PathBuf,
    notes: OnceLock<Vec<String>>,
}

/// A model solved at the values of its file.
pub(crate) struct Solved {
    pub(crate) solution: DsgeSolution,
    pub(crate) model: DsgeModel,
    pub(crate) parameters: Vec<(String, f64)>,
    /// `calibration`, `initial` or `mode_file`.
    pub(crate) at: &'static str,
}

impl ModelFile {
    pub(crate) fn of(file: Modfile, folder: &Path) -> Self {
        Self { file, folder: folder.into(), notes: OnceLock::new() }
    }

    /// Reads a file with no macro variables set.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::reader().read(path)
    }

    /// Reads text with no macro variables set.
    pub fn parse(text: &str) -> Result<Self> {
        Self::reader().parse(text)
    }

    /// Reads with macro variables.
    pub fn reader() -> ModelFileReader {
        ModelFileReader::default()
    }

    /// What was skipped or is treated otherwise than in Dynare, each with its line, and what the reader
    /// of any `datafile` skipped or assumed.
    pub fn notes(&self) -> &[String] {
        self.notes.get_or_init(|| {
            let of_data = self.file.estimation().and_then(|stage| self.read_data_with_notes(stage).ok());
            [self.file.notes(), &of_data.map(|(_, notes)| notes).unwrap_or_default()].concat()
        })
    }

    /// The first-order solution, with its roots: at the calibration, or if the first command is
    /// `estimation`, at the initial values. With `loglinear` it is in logarithms.
    pub fn solve(&self) -> Result<DsgeSolution> {
        Ok(self.solved()?.solution)
    }

    pub(crate) fn solved(&self) -> Result<Solved> {
        let stage = self.file.first();
        if stage.command() != Command::Estimation {
            return solve(stage.calibrated()?, Vec::new(), "calibration");
        }
        let initial = crate::priors::initial_values(stage)?;
        solve(stage.parametrised()?, initial, "initial").or_else(|failure| match self.mode(stage) {
            Ok(Some(mode)) => solve(stage.parametrised()?, mode.values, "mode_file"),
            _ => Err(failure),
        })
    }
}

/// An error that points at a stage's command.
pub(crate) fn at_command(stage: &Stage, message: String) -> ModfileError {
    stage.location().map_or_else(|| ModfileError::new(&message), |at| at.error(&message))
}

pub(crate) fn solve(mut system: System, values: Vec<f64>, at: &'static str) -> Result<Solved> {
    let (names, slots): (Vec<String>, Vec<usize>) = system.parameters.iter().cloned().unzip();
    let all = macrobayes_equilibrium::extended(&system.routines, &values).map_err(ModelError::from)?;
    let parameters = system.graph.compile(&slots).evaluate(&all, &[], &mut Vec::new()).to_vec();
    let priors = crate::priors::stand_ins(&values)?;
    let model = DsgeModel::from_system(system, priors, &values, Measurement::Levels(0))?
        .solved_by(SolutionMethod::DoublingAndRoots);
    Ok(Solved {
        solution: model.solve(&values)?,
        model,
        parameters: names.into_iter().zip(parameters).collect(),
        at,
    })
}

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use macrobayes_models::dsge::{DsgeModel, DsgeSolution};
use macrobayes_modfile::{Command, Measurement, Modfile, ModfileError, Stage, System};
use macrobayes_solver::SolutionMethod;

use crate::error::Result;

/// Settings for reading a [`ModelFile`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelFileReader {
    defines: Vec<(String, String)>,
}

impl ModelFileReader {
    /// Sets a macro variable, like Dynare's `-Dname=value`. The value is a macro expression, so a
    /// string needs its double quotes.
    pub fn define(mut self, name: &str, value: impl ToString) -> Self {
        self.defines.push((name.into(), value.to_string()));
        self
    }

    /// Reads a file. The files that it names are sought in its folder.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<ModelFile> {
        let (path, folder) = (path.as_ref(), path.as_ref().parent().unwrap_or(Path::new("")));
        let file =
            ModelFile { path: path.into(), ..ModelFile::of(Modfile::read(path, &self.defines)?, folder) };
        for hook in ["priorprocessing.m", "postprocessing.m"]
            .map(|name| path.with_extension("").join("hooks").join(name))
        {
            if hook.is_file() {
                let problem = "may rewrite the model, and Dynare's hooks are not supported";
                return Err(ModfileError::new(format!("{} {problem}", hook.display())).into());
            }
        }
        file.refuse_companion(file.file.first(), "steadystate", "a steady state in MATLAB code")?;
        Ok(file)
    }

    /// Reads text. The files that it names are sought in the current folder.
    pub fn parse(&self, text: &str) -> Result<ModelFile> {
        self.parse_in(text, Path::new(""))
    }

    pub(crate) fn parse_in(&self, text: &str, folder: &Path) -> Result<ModelFile> {
        Ok(ModelFile::of(Modfile::parse(text, folder, &self.defines)?, folder))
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
    /// Empty for text.
    path: PathBuf,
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
        Self { file, folder: folder.into(), path: PathBuf::new(), notes: OnceLock::new() }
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

    /// Fails if Dynare would run the MATLAB file beside this one that ends in `suffix`.
    pub(crate) fn refuse_companion(&self, stage: &Stage, suffix: &str, feature: &str) -> Result<()> {
        let name = format!("{}_{suffix}.m", self.path.file_stem().unwrap_or_default().to_string_lossy());
        if self.path.as_os_str().is_empty() || !self.folder.join(&name).exists() {
            return Ok(());
        }
        Err(at_command(stage, format!("the result depends on {name}, and {feature} is not supported")).into())
    }
}

/// An error that points at a stage's command.
pub(crate) fn at_command(stage: &Stage, message: String) -> ModfileError {
    stage.location().map_or_else(|| ModfileError::new(&message), |at| at.error(&message))
}

fn solve(mut system: System, values: Vec<f64>, at: &'static str) -> Result<Solved> {
    let (names, slots): (Vec<String>, Vec<usize>) = system.parameters.iter().cloned().unzip();
    let parameters = system.graph.compile(&slots).evaluate(&values, &[], &mut Vec::new()).to_vec();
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

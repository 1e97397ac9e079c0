//! A file as far as `solve` and `estimate` need it.

use std::path::Path;

use super::Reader;
use super::catalogue::GLOBAL;
use crate::error::Result;
use crate::scanner::Token;
use crate::source::{Source, lines, read_text};
use crate::{Command, Context, Executor, ModfileError, Stage, macros};

/// A model file, read as far as its first `estimation`.
#[derive(Clone, Debug)]
pub struct Modfile {
    first: Stage,
    estimation: Option<Stage>,
    obstacle: Option<ModfileError>,
    notes: Vec<String>,
    outdated: Vec<String>,
    expanded: String,
    context: Context,
}

impl Modfile {
    /// Reads a file. `defines` are macro variables with the text of their values.
    pub fn read(path: &Path, defines: &[(String, String)]) -> Result<Self> {
        Self::read_with(path, defines, Context::of_file(path, &[]))
    }

    #[doc(hidden)]
    pub fn read_with(path: &Path, defines: &[(String, String)], context: Context) -> Result<Self> {
        Self::from_source(&expand_file(path, defines)?, context, false)
    }

    /// Reads text that includes files from `folder`.
    pub fn parse(text: &str, folder: &Path, defines: &[(String, String)]) -> Result<Self> {
        let context = Context { files: macrobayes_matlab::Files::below(folder, &[]), ..Context::default() };
        Self::parse_with(text, folder, defines, context)
    }

    #[doc(hidden)]
    pub fn parse_with(
        text: &str,
        folder: &Path,
        defines: &[(String, String)],
        context: Context,
    ) -> Result<Self> {
        Self::from_source(&macros::expand(text, Path::new(""), folder, defines)?, context, false)
    }

    /// Has all commands of a file computed in their order, and gives the notes even after a fault.
    #[doc(hidden)]
    pub fn run(
        path: &Path,
        defines: &[(String, String)],
        context: &Context,
        executor: &mut dyn Executor,
    ) -> (Result<()>, Vec<String>) {
        let source = match expand_file(path, defines) {
            Ok(source) => source,
            Err(fault) => return (Err(fault), Vec::new()),
        };
        let mut reader = Reader { executor: Some(executor), ..Reader::new(&source, context) };
        if source.text.contains("diff") {
            let mut scout = Reader::new(&source, context);
            // The run itself reports any fault.
            let _ = scout.file();
            let is_stationary = scout.stage.options.start() == 1;
            reader.auxiliaries.foreseen = Some(scout.auxiliaries.differences).filter(|_| !is_stationary);
        }
        (reader.find_companions().and_then(|()| reader.run()), reader.notes)
    }

    /// Has the context record the files of all MATLAB functions that an estimation may call.
    #[doc(hidden)]
    pub fn read_functions(&self) {
        let stage = self.estimation.as_ref().unwrap_or(&self.first);
        let names = stage.calls.iter().map(|call| &call.name).chain(&stage.prior_file);
        names.for_each(|name| stage.matlab.fresh().read_ahead(name));
    }

    /// Whether its steady state or its prior comes from MATLAB functions.
    #[doc(hidden)]
    pub fn calls_functions(&self) -> bool {
        let stage = self.estimation.as_ref().unwrap_or(&self.first);
        !stage.calls.is_empty() || stage.prior_file.is_some()
    }

    /// What it was read with, which has recorded the files that its code has read.
    #[doc(hidden)]
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// Reads expanded text by the rules under which the first saved runs were sampled, so that
    /// their draws still belong to their models. Where those rules err, it is [outdated](Self::outdated).
    #[doc(hidden)]
    pub fn parse_by_first_reading(text: &str) -> Result<Self> {
        let mut source = Source::default();
        lines(text, Path::new("")).iter().for_each(|line| source.push(line.text(), line));
        Self::from_source(&source, Context { predates_matlab: true, ..Context::default() }, true)
    }

    #[doc(hidden)]
    pub fn outdated(&self) -> &[String] {
        &self.outdated
    }

    fn from_source(source: &Source, context: Context, is_first_reading: bool) -> Result<Self> {
        let mut reader = Reader { is_first_reading, ..Reader::new(source, &context) };
        let file = reader.file()?;
        let differences = std::mem::take(&mut reader.auxiliaries.differences);
        let needs_variables = !differences.is_empty()
            && reader.stage.options.start() != 1
            && reader.follows(&reader.here(), "the variables that Dynare adds for `diff`");
        if !needs_variables {
            return Ok(Self { outdated: reader.outdated, ..file });
        }
        let mut reader = Reader::new(source, &context);
        reader.auxiliaries.foreseen = Some(differences);
        reader.file()
    }

    /// The text with its macros expanded and its files included.
    pub fn expanded(&self) -> &str {
        &self.expanded
    }

    /// What is in force at the first `stoch_simul` or `estimation`, or else at the end.
    pub fn first(&self) -> &Stage {
        &self.first
    }

    /// What is in force at the first `estimation`. Do not use it if there is an
    /// [`obstacle`](Self::obstacle).
    pub fn estimation(&self) -> Option<&Stage> {
        self.estimation.as_ref()
    }

    /// A fault between the first computation and a later `estimation`.
    pub fn obstacle(&self) -> Option<&ModfileError> {
        self.obstacle.as_ref()
    }

    /// What was skipped.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

fn expand_file(path: &Path, defines: &[(String, String)]) -> Result<Source> {
    let text = read_text(path).map_err(ModfileError::new)?;
    macros::expand(&text, path, path.parent().unwrap_or(path), defines)
}

impl Reader<'_> {
    fn find_companions(&mut self) -> Result<()> {
        self.steady_state_file = self.companion("steadystate")?;
        self.stage.prior_file = self.companion("prior_restrictions")?.map(|(name, _)| name);
        Ok(())
    }

    fn file(&mut self) -> Result<Modfile> {
        self.find_companions()?;
        // A fault after the first computation stops only the estimation.
        let mut faults = Vec::new();
        while self.scanner.peek() != Token::End && !self.has_read_enough() && faults.len() < 200 {
            let start = self.scanner;
            match self.advance() {
                Ok(()) => {}
                Err(fault) if self.first.is_none() => return Err(fault),
                Err(fault) => {
                    faults.push(fault);
                    (self.scanner, self.depth) = (start, 0);
                    self.scanner.skip(start.rest().find('\n').unwrap_or(start.rest().len()));
                    self.take_stock()?;
                }
            }
        }
        if let Some(at) = self.verbatim.take().filter(|_| self.first.is_none()) {
            return Err(at.error("this block has no `end;`"));
        }
        let first = self.first.take().unwrap_or_else(|| self.snapshot());
        let obstacle = faults.into_iter().next().filter(|_| self.has_estimation);
        if let Some(at) = self.homotopy.unused.take() {
            self.note(
                &at,
                "as in Dynare, `homotopy_setup` does nothing without a later `steady(homotopy_mode=1)`",
            );
        }
        if self.scanner.peek() != Token::End {
            self.note(&self.here(), "the file is not read from here on, after its computation");
        }
        let (notes, expanded) = (std::mem::take(&mut self.notes), self.source.text.clone());
        let (estimation, context) = (self.estimation.take(), self.context.clone());
        Ok(Modfile { first, estimation, obstacle, notes, outdated: Vec::new(), expanded, context })
    }

    pub(super) fn advance(&mut self) -> Result<()> {
        self.statement()?;
        self.take_stock()
    }

    /// Keeps what is in force, if the first computation or the first `estimation` has just been read.
    pub(super) fn take_stock(&mut self) -> Result<()> {
        if self.is_running() || self.stage.command == Command::None {
            return Ok(());
        } else if self.first.is_none() {
            self.check_nothing_global_follows()?;
            self.first = Some(self.snapshot());
            self.has_estimation = self.find_ahead("estimation").is_some();
            if self.stage.command == Command::Estimation {
                self.estimation = self.first.clone();
            } else if self.has_estimation {
                self.after_solving();
            }
        } else if self.stage.command == Command::Estimation && self.estimation.is_none() {
            self.estimation = Some(self.snapshot());
        }
        Ok(())
    }

    pub(super) fn has_read_enough(&self) -> bool {
        self.estimation.is_some() || (self.first.is_some() && !self.has_estimation)
    }

    pub(super) fn check_nothing_global_follows(&mut self) -> Result<()> {
        let Some((word, at)) = self.find_ahead(GLOBAL) else { return Ok(()) };
        let place = "applies to the whole file in Dynare; move it before the first computation";
        self.refuse(at.error(format!("`{word}` {place}")))
    }
}

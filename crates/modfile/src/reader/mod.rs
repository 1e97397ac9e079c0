//! Reads statements in order, as Dynare would run them.

mod commands;
mod declarations;
mod estimated;
mod expression;
mod matlab;
mod model;
mod options;
mod shocks;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::error::Result;
use crate::scanner::{Scanner, Token};
use crate::source::{Source, read_text};
use crate::stage::Known;
use crate::{Command, Location, ModfileError, Slot, Stage, limits, macros};

/// A model file, read as far as its first `estimation`.
#[derive(Clone, Debug)]
pub struct Modfile {
    first: Stage,
    estimation: Option<Stage>,
    obstacle: Option<ModfileError>,
    notes: Vec<String>,
    expanded: String,
}

impl Modfile {
    /// Reads a file. `defines` are macro variables with the text of their values.
    pub fn read(path: &Path, defines: &[(String, String)]) -> Result<Self> {
        let text = read_text(path).map_err(ModfileError::new)?;
        Self::from_source(&macros::expand(&text, path, path.parent().unwrap_or(path), defines)?)
    }

    /// Reads text that includes files from `folder`.
    pub fn parse(text: &str, folder: &Path, defines: &[(String, String)]) -> Result<Self> {
        Self::from_source(&macros::expand(text, Path::new(""), folder, defines)?)
    }

    fn from_source(source: &Source) -> Result<Self> {
        let mut reader = Reader::new(source, &source.text);
        while reader.scanner.peek() != Token::End && reader.stage.command == Command::None {
            reader.statement()?;
        }
        let first = reader.snapshot()?;
        let (mut estimation, mut obstacle) = (None, None);
        if first.command == Command::Estimation {
            estimation = Some(first.clone());
        } else if reader.estimation_follows() {
            (estimation, obstacle) = reader.read_to_estimation();
        }
        if reader.scanner.peek() != Token::End {
            reader.note(&reader.here(), "the file is not read from here on, after its computation");
        }
        Ok(Self { first, estimation, obstacle, notes: reader.notes, expanded: source.text.clone() })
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Symbol {
    Variable(usize),
    Shock(usize),
    Parameter(usize),
    Trend(usize),
}

struct Reader<'a> {
    source: &'a Source,
    scanner: Scanner<'a>,
    stage: Stage,
    symbols: HashMap<&'a str, Symbol>,
    /// The `#` names of the model.
    locals: HashMap<&'a str, Slot>,
    /// MATLAB's variables. A parameter has a copy here that can come to differ from it.
    workspace: HashMap<String, Known>,
    /// Variables whose value is now a steady state that only a solver can find.
    solved: HashSet<usize>,
    use_calibration: bool,
    /// The MATLAB conditions and loops that are open.
    conditional: Vec<Location>,
    depth: usize,
    notes: Vec<String>,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, text: &'a str) -> Self {
        Self {
            source,
            scanner: Scanner::new(text),
            stage: Stage::default(),
            symbols: HashMap::new(),
            locals: HashMap::new(),
            workspace: HashMap::new(),
            solved: HashSet::new(),
            use_calibration: false,
            conditional: Vec::new(),
            depth: 0,
            notes: Vec::new(),
        }
    }

    fn snapshot(&self) -> Result<Stage> {
        let mut stage = self.stage.clone();
        stage.estimated.sort_by_key(|item| item.target.rank());
        for item in stage.estimated.iter_mut().filter(|item| self.use_calibration && item.initial.is_none()) {
            let missing = || item.at.error(format!("`use_calibration` finds no value for `{}`", item.name));
            item.initial = Some(self.stage.calibrated_value(item.target).ok_or_else(missing)?);
        }
        Ok(stage)
    }

    fn estimation_follows(&self) -> bool {
        let mut ahead = self.scanner;
        while ahead.peek() != Token::End && !ahead.sees("/*") {
            if ahead.sees("estimation") && matches!(ahead.second(), Token::Symbol("(" | ";")) {
                return true;
            }
            let rest = ahead.rest();
            ahead.skip(
                rest.find([';', '\n', '%'])
                    .map_or(rest.len(), |end| end + usize::from(&rest[end..=end] == ";")),
            );
        }
        false
    }

    /// Goes on after a fault, because the first computation does not depend on what follows it.
    fn read_to_estimation(&mut self) -> (Option<Stage>, Option<ModfileError>) {
        let mut faults = Vec::new();
        while self.scanner.peek() != Token::End
            && self.stage.command != Command::Estimation
            && faults.len() < 200
        {
            let start = self.scanner;
            if let Err(fault) = self.statement() {
                faults.push(fault);
                (self.scanner, self.depth) = (start, 0);
                self.conditional.clear();
                self.scanner.skip(start.rest().find('\n').unwrap_or(start.rest().len()));
            }
        }
        let reached = self.stage.command == Command::Estimation;
        let stage = reached.then(|| self.snapshot().map_err(|fault| faults.push(fault)).ok()).flatten();
        (stage, faults.into_iter().next())
    }

    fn here(&self) -> Location {
        self.source.locate(self.scanner.position)
    }

    /// An error about the token last taken.
    fn error(&self, message: impl Into<String>) -> ModfileError {
        self.source.locate(self.scanner.previous).error(message)
    }

    fn unexpected(&self, expected: &str) -> ModfileError {
        match self.scanner.peek() {
            Token::Symbol("/*") => self.here().error("this comment is never closed"),
            found if expected == "`;`" => self.error(format!("expected `;`, but found {found}")),
            found => self.here().error(format!("expected {expected}, but found {found}")),
        }
    }

    fn note(&mut self, at: &Location, message: &str) {
        if self.notes.len() < limits::NOTES && !self.notes.iter().any(|note| note.ends_with(message)) {
            self.notes.push(format!("{at}: {message}"));
        }
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.scanner.accept(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn name(&mut self) -> Result<&'a str> {
        let Token::Name(name) = self.scanner.peek() else { return Err(self.unexpected("a name")) };
        self.scanner.take();
        Ok(name)
    }

    fn symbol(&mut self) -> Result<(&'a str, Symbol)> {
        let name = self.name()?;
        Ok((name, *self.symbols.get(name).ok_or_else(|| self.error(format!("`{name}` is not declared")))?))
    }

    fn variable(&mut self) -> Result<usize> {
        match self.symbol()? {
            (_, Symbol::Variable(index)) => Ok(index),
            (name, _) => Err(self.error(format!("`{name}` is not an endogenous variable"))),
        }
    }

    /// Calls `item` until `;`. Commas between items are optional.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        while !self.scanner.accept(";") {
            item(self)?;
            self.scanner.accept(",");
        }
        Ok(())
    }

    /// Reads `;`, then calls `line` until `end;`.
    fn block(&mut self, mut line: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let start = self.source.locate(self.scanner.previous);
        self.expect(";")?;
        while !self.scanner.accept("end") {
            if self.scanner.peek() == Token::End {
                return Err(start.error("this block has no `end;`"));
            } else if !self.scanner.accept(";") {
                line(self)?;
                self.expect(";")?;
            }
        }
        self.expect(";")
    }
}

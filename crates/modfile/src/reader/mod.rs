//! Reads statements in order, as Dynare would run them.

mod analyses;
mod auxiliary;
pub(crate) mod catalogue;
mod commands;
mod constraints;
mod declarations;
mod editing;
mod estimated;
mod expression;
mod file;
mod foresight;
mod globals;
mod host;
mod matlab;
mod methods;
mod model;
mod options;
mod policy;
mod restrictions;
mod running;
mod scenario;
mod shocks;
mod snapshot;
mod steady;
mod stored_values;

use std::collections::{BTreeMap, HashMap};

use analyses::FixedLength;
use auxiliary::Auxiliaries;
use catalogue::is_among;
pub use file::Modfile;
use macrobayes_matlab::{Value, Workspace};
use steady::Homotopy;

use crate::error::Result;
use crate::estimated::Noise;
use crate::scanner::{Scanner, Token};
use crate::source::Source;
use crate::{Context, Executor, Location, ModfileError, Slot, Stage, limits};

/// A scanner at the next statement that is one of `words`.
fn find_statement<'a>(mut ahead: Scanner<'a>, words: &str) -> Option<Scanner<'a>> {
    while ahead.peek() != Token::End && !ahead.sees("/*") {
        if let Token::Name(name) = ahead.peek()
            && is_among(&name.to_ascii_lowercase(), words)
            && matches!(ahead.second(), Token::Symbol("(" | ";") | Token::Name(_))
        {
            return Some(ahead);
        }
        let rest = ahead.rest();
        let line = rest.split('\n').next().unwrap_or(rest);
        let comment = line
            .find("/*")
            .or(line.find("//"))
            .filter(|&start| !line[..start].contains([';', '%', '\'', '"']));
        ahead.skip(comment.unwrap_or_else(|| {
            line.find([';', '%']).map_or(line.len(), |end| end + usize::from(&line[end..=end] == ";"))
        }));
    }
    None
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
    context: &'a Context,
    /// What computes the commands, if the whole file is run, and how many it has.
    executor: Option<&'a mut dyn Executor>,
    commands: usize,
    /// What was in force at the first computation, and at the first `estimation`.
    first: Option<Stage>,
    estimation: Option<Stage>,
    /// Whether an `estimation` follows the first computation.
    has_estimation: bool,
    scanner: Scanner<'a>,
    stage: Stage,
    symbols: HashMap<&'a str, Symbol>,
    /// The `#` names of the model.
    locals: HashMap<&'a str, Slot>,
    /// MATLAB's variables. A parameter has a copy here that can come to differ from it.
    matlab: Workspace,
    /// `M_`, `options_` and `oo_` as MATLAB was last shown them, and how many names and equations there were.
    published: Option<(usize, [Value; 3])>,
    /// The fault of a statement inside MATLAB code.
    halted_by: Option<ModfileError>,
    /// Whether Dynare has left `oo_.steady_state` in logarithms.
    has_logged_steady_state: bool,
    /// What `save_params_and_steady_state` would have written, by the file's name.
    kept_values: HashMap<String, Result<Vec<(Symbol, f64)>>>,
    /// The open `verbatim` block.
    verbatim: Option<Location>,
    /// The name of any `_steadystate.m`, and the number of its results.
    steady_state_file: Option<(String, usize)>,
    /// The names that `external_function` declares.
    externals: Vec<String>,
    /// The kinds of the names that the model's equations declare, as in `rho|p`.
    announced: HashMap<&'a str, &'a str>,
    auxiliaries: Auxiliaries,
    /// The parameters that values have used since this was last emptied.
    used_parameters: Vec<usize>,
    /// Those behind each element of a covariance matrix, with its line.
    shock_sources: BTreeMap<(Noise, Noise), (Vec<usize>, Location)>,
    homotopy: Homotopy,
    fixed_length: Option<FixedLength>,
    /// Whether some command has set up the priors.
    has_priors_ready: bool,
    use_calibration: bool,
    has_relative_responses: bool,
    /// Whether Dynare filters its moments in a way that is not followed.
    has_other_filter: bool,
    /// The options in force that are right in Dynare only under a stationary start.
    stationary_only: Vec<&'static str>,
    /// Whether the text has the words of a planner, which are sought ahead.
    may_have_planner: bool,
    /// The variables that formulas have used without a value, since this was last emptied.
    given_variables: Vec<(usize, Location)>,
    depth: usize,
    notes: Vec<String>,
    /// See [`Modfile::parse_by_first_reading`].
    is_first_reading: bool,
    outdated: Vec<String>,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, context: &'a Context) -> Self {
        Self {
            source,
            context,
            executor: None,
            commands: 0,
            first: None,
            estimation: None,
            has_estimation: false,
            scanner: Scanner::new(&source.text),
            stage: Stage::default(),
            symbols: HashMap::new(),
            locals: HashMap::new(),
            matlab: Workspace::new(context.files.clone()),
            published: None,
            halted_by: None,
            has_logged_steady_state: false,
            kept_values: HashMap::new(),
            verbatim: None,
            steady_state_file: None,
            externals: Vec::new(),
            announced: HashMap::new(),
            auxiliaries: Auxiliaries::default(),
            used_parameters: Vec::new(),
            shock_sources: BTreeMap::new(),
            homotopy: Homotopy::default(),
            fixed_length: None,
            has_priors_ready: false,
            use_calibration: false,
            has_relative_responses: false,
            has_other_filter: false,
            stationary_only: Vec::from_iter(
                source.first_line.transforms_unary_operations.then_some("transform_unary_ops"),
            ),
            may_have_planner: source.text.contains("planner_objective"),
            given_variables: Vec::new(),
            depth: 0,
            notes: Vec::new(),
            is_first_reading: false,
            outdated: Vec::new(),
        }
    }

    /// The next statement that is one of `words`.
    fn find_ahead(&self, words: &str) -> Option<(&'a str, Location)> {
        let mut found = find_statement(self.scanner, words)?;
        let at = self.source.locate(found.position);
        Some((found.take_text().0, at))
    }

    /// Whether to follow a `feature` of Dynare's that the first reading missed.
    fn follows(&mut self, at: &Location, feature: &str) -> bool {
        if self.is_first_reading {
            self.outdated.push(format!("{at}: it misses {feature}"));
        }
        !self.is_first_reading
    }

    /// Fails with a `fault` that the first reading let pass.
    fn refuse(&mut self, fault: ModfileError) -> Result<()> {
        if !self.is_first_reading {
            return Err(fault);
        }
        self.outdated.push(fault.to_string());
        Ok(())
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

    fn skip_block(&mut self) -> Result<()> {
        self.settings()?;
        self.block(|reader| {
            while !reader.scanner.sees(";") && reader.scanner.take() != Token::End {}
            Ok(())
        })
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

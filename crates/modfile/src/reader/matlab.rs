//! Inline MATLAB, which may hold Dynare's statements in its conditions and loops.

use macrobayes_matlab::{Fault, MatlabError, Place, Script, Value, logical_line};

use super::Reader;
use super::catalogue::{BLOCKS, DECLARATIONS, is_among, is_statement};
use crate::error::Result;
use crate::scanner::Token;
use crate::{Location, ModfileError};

/// The function that stands for one of Dynare's statements, by its position.
pub(super) const STATEMENT: &str = "__statement";

/// Whole MATLAB statements, and for each of their lines its start in them and in the file.
#[derive(Default)]
struct Passage {
    code: String,
    starts: Vec<(usize, usize)>,
}

pub(super) fn location(Place { file, line, text }: Place) -> Location {
    Location { file, line, text }
}

/// An error of MATLAB code, which is at `at` unless it knows better.
pub(super) fn fault_of(error: &MatlabError, at: &Location) -> ModfileError {
    error.place().cloned().map_or(at.clone(), location).error(error.fault().to_string())
}

impl<'a> Reader<'a> {
    /// Takes the `end;` of a `verbatim` block, if that is next.
    pub(super) fn leaves_verbatim(&mut self) -> bool {
        let is_end = self.scanner.sees("end") && self.scanner.second() == Token::Symbol(";");
        self.verbatim.take_if(|_| is_end).is_some() && self.scanner.accept("end") && self.scanner.accept(";")
    }

    fn sees_declaration(&self) -> bool {
        let is_one = matches!(self.scanner.peek(), Token::Name(name) if is_among(&name.to_ascii_lowercase(), DECLARATIONS));
        is_one && self.verbatim.is_none() && self.scanner.second() != Token::Symbol("=")
    }

    /// Passes over the next statement if it is Dynare's, which is run only when the code gets to it.
    pub(super) fn skips_statement(&mut self) -> Result<bool> {
        let Token::Name(name) = self.scanner.peek() else { return Ok(false) };
        let word = name.to_ascii_lowercase();
        match self.scanner.second() == Token::Symbol("=") {
            _ if self.verbatim.is_some() => return Ok(false),
            true if self.symbols.contains_key(name) => {
                while !matches!(self.scanner.take(), Token::Symbol(";") | Token::End) {}
            }
            false if is_statement(&word) && !self.calls_function(&word) => {
                self.scanner.take();
                if is_among(&word, BLOCKS) { self.skip_block()? } else { self.skip_statement()? }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Whether the next word is used as the MATLAB function, as in `stoch_simul(M_, options_, oo_, [])`.
    pub(super) fn calls_function(&self, word: &str) -> bool {
        let mut ahead = self.scanner;
        let is_call = matches!(ahead.take(), Token::Name(_)) && ahead.accept("(");
        is_call && word == "stoch_simul" && (ahead.sees("M_") || ahead.sees("var_list_"))
    }

    /// As in Dynare, a line is MATLAB to its end once it begins so.
    fn passage(&mut self) -> Result<Passage> {
        let (mut passage, mut open, first) = (Passage::default(), 0, self.here());
        loop {
            let (start, rest) = (self.scanner.position, self.scanner.rest());
            passage.starts.push((passage.code.len(), start));
            if open > 0 && self.scanner.peek() == Token::End {
                return Err(first.error("this MATLAB block has no `end`"));
            } else if open > 0 && self.verbatim.is_none() && self.scanner.accept("verbatim") {
                self.verbatim = Some(self.here());
                self.expect(";")?;
            } else if open > 0 && self.leaves_verbatim() {
            } else if open > 0 && self.sees_declaration() {
                self.note(
                    &self.here(),
                    "as in Dynare, a declaration counts once, whatever a MATLAB condition or loop says",
                );
                self.statement()?;
            } else if open > 0 && self.skips_statement()? {
                passage.code += &format!("{STATEMENT}({start});\n");
            } else {
                let (length, blocks) = logical_line(rest);
                passage.code.extend([&rest[..length], "\n"]);
                self.scanner.skip(length);
                open += blocks;
            }
            if open <= 0 {
                return Ok(passage);
            }
        }
    }

    pub(super) fn matlab(&mut self) -> Result<()> {
        let (at, Passage { code, starts }) = (self.here(), self.passage()?);
        let script = Script::parse(&code, &|position| {
            let (offset, start) = starts[starts.partition_point(|(offset, _)| *offset <= position) - 1];
            let Location { file, line, text } = self.source.locate(start + position - offset);
            Some(Place { file, line, text })
        });
        self.publish();
        let mut workspace = std::mem::take(&mut self.matlab);
        let outcome = script.and_then(|script| workspace.run(&script, self));
        self.matlab = workspace;
        for (place, note) in self.matlab.take_notes() {
            self.note(&place.map_or(at.clone(), location), &note);
        }
        self.halted_by.take().map_or(Ok(()), Err)?;
        match (self.matlab.doubt().or(outcome.as_ref().err()), &outcome) {
            (Some(error), _) if *error.fault() != Fault::Halted && !self.context.predates_matlab => {
                return Err(fault_of(error, &at));
            }
            (_, Ok(true)) => self.scanner.skip(self.scanner.rest().len()),
            _ => {}
        }
        self.read_back(&at)
    }

    /// The value of a name that is not Dynare's, with its fields and arguments. It has been taken.
    pub(super) fn matlab_operand(&mut self) -> Result<f64> {
        self.matlab_value(false, |value| value.number())
    }

    /// The numbers of the expression in the next parentheses.
    pub(super) fn matlab_vector(&mut self) -> Result<Vec<f64>> {
        self.expect("(")?;
        self.matlab_value(true, |value| Ok(value.numbers()?.items().into()))
    }

    /// The value of what begins with the token last taken, which may open parentheses.
    fn matlab_value<T>(
        &mut self,
        is_open: bool,
        convert: fn(Value) -> std::result::Result<T, MatlabError>,
    ) -> Result<T> {
        let (start, at) = (self.scanner.previous, self.source.locate(self.scanner.previous));
        let (mut depth, mut names) = (usize::from(is_open), Vec::new());
        while depth > 0 || (!is_open && (self.scanner.sees("(") || self.scanner.sees("."))) {
            match self.scanner.take() {
                Token::Symbol("(") => depth += 1,
                Token::Symbol(")") => depth -= 1,
                Token::Symbol(".") if depth == 0 && !self.scanner.sees("(") => _ = self.name()?,
                Token::Name(name) => names.push(name),
                Token::End | Token::Symbol(";") => return Err(self.error("expected `)`")),
                _ => {}
            }
        }
        let (text, mut bindings) = (&self.scanner.text[start..self.scanner.position], Vec::new());
        for name in names {
            if let Some(&symbol) = self.symbols.get(name) {
                bindings.push((name, self.value_now(name, symbol)?.into()));
            }
        }
        self.publish();
        let value = self.matlab.evaluate(text, bindings).and_then(convert).map_err(|error| {
            let name = text.split(['(', '\n', '%', '/']).next().unwrap_or_default().trim();
            match (error.place(), error.fault()) {
                (None, Fault::Undefined { name: missing }) if missing == name && !text.contains('(') => {
                    at.error(format!("`{name}` is not declared, and has no value here"))
                }
                (None, fault) => at.error(fault.to_string()),
                _ => at.error(format!("`{name}` cannot be computed: {error}")),
            }
        })?;
        self.read_back(&at).map(|()| value)
    }
}

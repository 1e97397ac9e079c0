//! Statements, blocks and functions.

use std::path::Path;
use std::sync::Arc;

use super::scanner::{Parser, comment_length, is_name_part};
use super::{Action, Expression, Flow, Function, Name, Operator, Script, Statement, Suffix, Target};
use crate::error::Result;
use crate::{Fault, Place, limits};

pub(super) const OPENERS: [&str; 6] = ["if", "for", "parfor", "while", "switch", "try"];
pub(super) const CLOSERS: [&str; 7] =
    ["end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"];
const DIVIDERS: [&str; 6] = ["else", "elseif", "case", "otherwise", "catch", "function"];

/// After these, even `-v7` or `../data` is a word, and no subtraction or division.
const COMMANDS: [&str; 10] =
    ["load", "save", "cd", "addpath", "rmpath", "clear", "clearvars", "print", "delete", "run"];

pub(super) fn is_keyword(word: &str) -> bool {
    OPENERS.contains(&word) || CLOSERS.contains(&word) || DIVIDERS.contains(&word)
}

impl Script {
    /// Parses code. `locate` gives the place of a position in the text.
    pub fn parse(text: &str, locate: &dyn Fn(usize) -> Option<Place>) -> Result<Self> {
        if text.len() > limits::CODE {
            return Err(Fault::Limit { exceeds: "is longer than 64 MiB" }.into());
        }
        let (mut parser, mut script) = (Parser::new(text, locate), Self::default());
        loop {
            script.body.extend(parser.block()?);
            if parser.peek_word() == "function" {
                script.functions.push(parser.function()?);
            } else if parser.rest.is_empty() {
                return Ok(script);
            } else {
                return Err(parser.unexpected("a statement, as no block is open"));
            }
        }
    }

    /// Parses the text of a file, in which `%{` and `%}` enclose comments.
    pub(crate) fn of_file(text: &str, file: &Path) -> Result<Self> {
        let (file, text): (Arc<Path>, _) = (file.into(), text.replace("\r\n", "\n"));
        let (mut code, mut lines, mut depth) = (String::new(), Vec::new(), 0usize);
        for line in text.split(['\n', '\r']) {
            depth += usize::from(line.trim() == "%{");
            lines.push((code.len(), line));
            code.extend([if depth == 0 { line } else { "" }, "\n"]);
            depth = depth.saturating_sub(usize::from(line.trim() == "%}"));
        }
        Self::parse(&code, &|position| {
            let line = lines.partition_point(|(start, _)| *start <= position);
            let text: String = lines[line - 1].1.chars().take(200).collect();
            Some(Place { file: file.clone(), line, text: text.into() })
        })
    }
}

impl Expression {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut parser = Parser::new(text, &|_| None);
        let expression = parser.expression()?;
        while parser.accept(";") || parser.accept("\n") {}
        parser.skip();
        if parser.rest.is_empty() {
            Ok(expression)
        } else {
            Err(parser.unexpected("the end of the expression"))
        }
    }
}

impl Parser<'_> {
    /// Up to the end of the text, or a word that ends or divides a block.
    fn block(&mut self) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        loop {
            while self.accept(";") || self.accept(",") || self.accept("\n") {}
            let word = self.peek_word();
            if self.rest.is_empty() || CLOSERS.contains(&word) || DIVIDERS.contains(&word) {
                return Ok(statements);
            }
            statements.push(Statement { place: self.place(), action: self.nested(Self::action)? });
        }
    }

    fn takes(&mut self, word: &str) -> bool {
        self.peek_word() == word && !self.word().is_empty()
    }

    fn closes(&mut self) -> bool {
        CLOSERS.iter().any(|word| self.takes(word))
    }

    fn action(&mut self) -> Result<Action> {
        let start = self.rest.len();
        let action = match self.word() {
            "if" => {
                let mut branches = vec![(self.expression()?, self.block()?)];
                branches.extend(self.branches("elseif")?);
                Action::If(branches, self.last_branch("else")?)
            }
            "switch" => {
                let subject = self.expression()?;
                while self.accept(";") || self.accept(",") || self.accept("\n") {}
                Action::Switch(subject, self.branches("case")?, self.last_branch("otherwise")?)
            }
            "for" | "parfor" => {
                let (is_enclosed, name) = (self.accept("("), self.name()?);
                self.expect("=", "`=`")?;
                let values = self.expression()?;
                if is_enclosed {
                    self.expect(")", "`)`")?;
                }
                Action::For(name.into(), values, self.block()?)
            }
            "while" => Action::While(self.expression()?, self.block()?),
            "try" => {
                let (body, has_rescue) = (self.block()?, self.takes("catch"));
                let (before, name) = (self.rest, self.word());
                let is_named = has_rescue && !name.is_empty() && !is_keyword(name) && self.accept("\n");
                self.rest = if is_named { self.rest } else { before };
                Action::Try(body, is_named.then(|| name.into()), self.block()?)
            }
            word => {
                let action = self.simple(word, start)?;
                let is_ended = is_keyword(self.peek_word()) || self.rest.is_empty();
                return match is_ended || self.rest.starts_with([';', ',', '\n']) {
                    true => Ok(action),
                    false => Err(self.unexpected("the end of the statement")),
                };
            }
        };
        if self.closes() { Ok(action) } else { Err(self.unexpected("`end`")) }
    }

    fn branches(&mut self, word: &str) -> Result<Vec<(Expression, Vec<Statement>)>> {
        let mut branches = Vec::new();
        while self.takes(word) {
            branches.push((self.expression()?, self.block()?));
        }
        Ok(branches)
    }

    fn last_branch(&mut self, word: &str) -> Result<Vec<Statement>> {
        if self.takes(word) { self.block() } else { Ok(Vec::new()) }
    }

    /// A statement that is no block. It began `start` bytes before the end, with a `word` that has been taken.
    fn simple(&mut self, word: &str, start: usize) -> Result<Action> {
        let call = |name: &str, words: Vec<String>| {
            let words = words.iter().map(|word| Expression::Constant(word.as_str().into())).collect();
            Ok(Action::Evaluate(Expression::Reference(name.into(), vec![Suffix::Parentheses(words)])))
        };
        let after = self.rest.trim_start_matches([' ', '\t']);
        let is_word = after.starts_with(|c| is_name_part(c) || c == '\'' || c == '"')
            || (COMMANDS.contains(&word)
                && after.starts_with(['-', '.', '/', '*', '~'])
                && !after.starts_with("..."));
        match word {
            "break" => return Ok(Action::Jump(Flow::Break)),
            "continue" => return Ok(Action::Jump(Flow::Continue)),
            "return" => return Ok(Action::Jump(Flow::Return)),
            "global" => return Ok(Action::Global(self.words()?.into_iter().map(Name::from).collect())),
            "" if self.rest.starts_with('!') => {
                return call("system", vec![self.take_while(|c| c != '\n').into()]);
            }
            "" => {}
            _ if is_word && after.len() < self.rest.len() => return call(word, self.words()?),
            _ => {}
        }
        self.rewind(start);
        if let Ok(targets) = self.nested(Self::targets) {
            if self.accept("=") {
                return Ok(Action::Assign(targets, self.expression()?));
            }
            // Octave's `n += 1` and `n++`.
            let changes = [("+=", Operator::Add), ("-=", Operator::Subtract), ("++", Operator::Add)];
            if let [Target { name, suffixes }] = &targets[..]
                && suffixes.is_empty()
                && let Some((symbol, operator)) = changes.into_iter().find(|(symbol, _)| self.accept(symbol))
            {
                let change =
                    if symbol == "++" { Expression::Constant(1.0.into()) } else { self.expression()? };
                let old = Box::new(Expression::Reference(name.clone(), Vec::new()));
                return Ok(Action::Assign(targets, Expression::Chain(old, vec![(operator, change)])));
            }
        }
        self.rewind(start);
        Ok(Action::Evaluate(self.expression()?))
    }

    fn targets(&mut self) -> Result<Vec<Target>> {
        self.in_brackets = self.accept("[");
        let mut targets = Vec::new();
        while targets.is_empty() || (self.in_brackets && !self.accept("]")) {
            let name = if self.in_brackets && self.accept("~") { "~" } else { self.name()? };
            targets.push(Target { name: name.into(), suffixes: self.suffixes()? });
            while self.in_brackets && (self.accept(",") || self.accept("\n")) {}
        }
        Ok(targets)
    }

    /// The arguments of a command such as `load data.mat gdp`.
    fn words(&mut self) -> Result<Vec<String>> {
        let mut words = Vec::new();
        loop {
            self.skip();
            words.push(match self.rest.chars().next() {
                None | Some(';' | ',' | '\n') => return Ok(words),
                Some(quote @ ('\'' | '"')) => self.quoted(quote)?,
                _ => {
                    let ends = |&(at, c): &(usize, char)| {
                        let after = &self.rest[at..];
                        let is_comment = !after.starts_with("/*") && comment_length(after).is_some();
                        at > 0
                            && (c.is_whitespace()
                                || ";,".contains(c)
                                || after.starts_with("...")
                                || is_comment)
                    };
                    let length = self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at);
                    let word;
                    (word, self.rest) = self.rest.split_at(length);
                    word.into()
                }
            });
        }
    }

    fn function(&mut self) -> Result<Function> {
        self.word();
        let mut outputs = if self.accept("[") { self.names_until("]")? } else { vec![self.name()?.into()] };
        let name = match self.accept("=") {
            true => self.name()?.into(),
            false => outputs.pop().ok_or_else(|| self.unexpected("`=`"))?,
        };
        let inputs = if self.accept("(") { self.names_until(")")? } else { Vec::new() };
        let body = self.block()?;
        self.closes();
        Ok(Function { name, inputs, outputs, body })
    }
}

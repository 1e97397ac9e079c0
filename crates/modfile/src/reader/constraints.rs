//! `occbin_constraints`, and the options of the commands that follow them.

use super::Reader;
use super::catalogue::{CONSTRAINT_OPTIONS, is_among};
use super::expression::Scope;
use crate::Operation::{Mul, Sub};
use crate::error::Result;
use crate::scanner::Token;
use crate::{Constraint, Graph, Inequality, Location};

/// As in Dynare.
const MOST_CONSTRAINTS: usize = 2;

impl Reader<'_> {
    fn inequality(&mut self) -> Result<Inequality> {
        let left = self.sum(Scope::Model)?;
        let Token::Symbol(sign @ ("<" | "<=" | ">" | ">=")) = self.scanner.take() else {
            return Err(self.error("a constraint's condition must be one inequality, like `rate <= 0`"));
        };
        let right = self.sum(Scope::Model)?;
        let (lower, upper) = if sign.starts_with('<') { (left, right) } else { (right, left) };
        let gap = self.stage.graph.apply(Sub, lower, upper);
        self.check_undated(gap, "a constraint's condition")?;
        Ok(Inequality { gap, is_strict: sign.len() == 1 })
    }

    pub(super) fn occbin_constraints(&mut self, at: &Location) -> Result<()> {
        let mut found: Vec<(String, Location, [Option<Inequality>; 2])> = Vec::new();
        self.block(|reader| {
            let (at, word) = (reader.here(), reader.name()?);
            match (word, reader.scanner.peek(), found.last_mut()) {
                ("name", Token::Text(name), _) => {
                    reader.scanner.take();
                    found.push((name.into(), at, [None; 2]));
                }
                ("bind" | "relax", _, Some((.., sides))) => {
                    sides[usize::from(word == "relax")] = Some(reader.inequality()?)
                }
                // They rank the guesses of a cycle, which is an error here.
                ("error_bind" | "error_relax", _, Some(_)) => _ = reader.expression(Scope::Model)?,
                _ => return Err(at.error("expected `name 'NAME'`, and then `bind` and `relax`")),
            }
            Ok(())
        })?;
        for (name, at, [binds, relaxes]) in found {
            let binds =
                binds.ok_or_else(|| at.error(format!("the constraint `{name}` needs a `bind` condition")))?;
            let gap = self.stage.graph.apply(Mul, Graph::MINUS_ONE, binds.gap);
            let relaxes = relaxes.unwrap_or(Inequality { gap, is_strict: !binds.is_strict });
            self.stage.constraints.retain(|(earlier, _)| earlier.name != name);
            self.stage.constraints.push((Constraint { name, binds, relaxes }, at));
        }
        if self.stage.constraints.len() > MOST_CONSTRAINTS {
            return Err(at.error("there can be at most two constraints"));
        }
        Ok(())
    }

    /// `occbin_setup` or `occbin_solver`, whose options last.
    pub(super) fn occbin_command(&mut self, word: &str, at: &Location) -> Result<()> {
        let settings = self.settings()?;
        self.expect(";")?;
        for setting in &settings {
            let (stem, name) = setting.name.split_once('_').unwrap_or_default();
            if !is_among(stem, "simul likelihood smoother filter") || !is_among(name, CONSTRAINT_OPTIONS) {
                return Err(at.unsupported(format!("the option `{}` of `{word}`", setting.name)));
            } else if name == "piecewise_kalman_filter" {
                self.stage.options.others.remove(&format!("{stem}_inversion_filter"));
            }
            self.stage.options.others.insert(setting.name.clone(), setting.text().into());
        }
        match self.is_running() {
            true => self.execute(word, &settings, Vec::new(), at)?,
            false if word == "occbin_solver" => self.note_only_run(word, at),
            false => {}
        }
        Ok(())
    }
}

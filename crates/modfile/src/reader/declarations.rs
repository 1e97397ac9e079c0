//! `var`, `varexo`, `parameters` and their kin.

use super::expression::Scope;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::scanner::Token;
use crate::stage::{Variable, Written};
use crate::{Leaf, Location, Operation, Slot, Term, limits};

impl<'a> Reader<'a> {
    pub(super) fn add_variable(&mut self, variable: Variable) -> Result<usize> {
        self.check_room(self.stage.variables.len(), limits::VARIABLES, "variables")?;
        self.stage.variables.push(variable);
        Ok(self.stage.variables.len() - 1)
    }

    pub(super) fn check_room(&self, count: usize, limit: usize, kind: &str) -> Result<()> {
        if count < limit { Ok(()) } else { Err(self.error(format!("there are more than {limit} {kind}"))) }
    }

    /// Reads names with their TeX and long names. Repeating a declaration changes nothing.
    fn declare(
        &mut self,
        kind: fn(usize) -> Symbol,
        mut add: impl FnMut(&mut Self, &str) -> Result<usize>,
    ) -> Result<()> {
        self.list(|reader| {
            let name = reader.name()?;
            match reader.symbols.get(name).copied() {
                Some(known) if std::mem::discriminant(&known) == std::mem::discriminant(&kind(0)) => {}
                Some(_) => return Err(reader.error(format!("`{name}` is declared twice; is a `;` missing?"))),
                None if matches!(name, "var" | "varexo" | "parameters" | "model" | "end") => {
                    return Err(
                        reader.error(format!("`{name}` cannot be a name; is a `;` missing before it?"))
                    );
                }
                None => {
                    let index = add(reader, name)?;
                    reader.symbols.insert(name, kind(index));
                    if let Symbol::Parameter(index) = kind(index) {
                        reader.assign(index, f64::NAN);
                    }
                }
            }
            if reader.scanner.peek() == Token::Tex {
                reader.scanner.take();
            }
            let long = reader.settings()?.into_iter().find(|setting| setting.name == "long_name");
            reader.stage.long_names.extend(long.map(|long| (name.into(), long.text().into())));
            Ok(())
        })
    }

    /// `(word = expression)`, and whether it was the second of two words.
    fn qualifier(&mut self, plain: &str, logged: &str) -> Result<(Slot, bool)> {
        self.expect("(")?;
        let added = self.scanner.accept(logged);
        if !added {
            self.expect(plain)?;
        }
        self.expect("=")?;
        let expression = self.expression(Scope::Model)?;
        self.expect(")").map(|()| (expression, added))
    }

    pub(super) fn declare_variables(&mut self) -> Result<()> {
        let mut deflator = None;
        if self.scanner.sees("(") && self.scanner.second() == Token::Name("log") {
            return self.declare_logged();
        } else if self.scanner.sees("(") {
            let (written, added) = self.qualifier("deflator", "log_deflator")?;
            let mut graph = std::mem::take(&mut self.stage.graph);
            deflator = Some((self.stage.inflate(&mut graph, written), added));
            self.stage.graph = graph;
        }
        self.declare(Symbol::Variable, |reader, name| {
            reader.add_variable(Variable { name: name.into(), deflator, ..Variable::default() })
        })
    }

    /// `var(log) y` adds `LOG_y`.
    fn declare_logged(&mut self) -> Result<()> {
        let (at, first) = (self.here(), self.stage.variables.len());
        self.expect("(").and_then(|()| self.expect("log"))?;
        if !self.scanner.accept(")") {
            return Err(at.unsupported("`var(log)` with a deflator"));
        }
        self.declare_variables()?;
        for of in first..self.stage.variables.len() {
            let name = format!("LOG_{}", self.stage.variables[of].name);
            // The names of symbols are parts of the text, so one that the file never writes needs none.
            let written =
                self.scanner.text.find(&name).map(|start| &self.scanner.text[start..start + name.len()]);
            let index = self.add_variable(Variable { name, log_of: Some(of), ..Variable::default() })?;
            self.symbols.extend(written.map(|name| (name, Symbol::Variable(index))));
            let graph = &mut self.stage.graph;
            let [level, logarithm] =
                [of, index].map(|index| graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 })));
            let residual = graph.chain(logarithm, &[(Operation::Exp, logarithm), (Operation::Sub, level)]);
            self.stage.equations.push(Written::added(residual, at.clone()));
        }
        Ok(())
    }

    /// Derivatives are taken from the function itself, so those that the file offers are not needed.
    pub(super) fn declare_function(&mut self, at: &Location) -> Result<()> {
        let name = self.settings()?.into_iter().find(|setting| setting.name == "name");
        self.externals
            .push(name.ok_or_else(|| at.error("`external_function` needs a `name`"))?.text().into());
        self.expect(";")
    }

    pub(super) fn declare_trends(&mut self) -> Result<()> {
        let growth = self.qualifier("growth_factor", "log_growth_factor")?;
        if self.stage.graph.leaves(growth.0).iter().any(|leaf| matches!(leaf, Leaf::Trend(..))) {
            return Err(self.error("a growth factor cannot depend on a trend"));
        }
        self.declare(Symbol::Trend, |reader, _| {
            reader.stage.trends.push(growth);
            Ok(reader.stage.trends.len() - 1)
        })
    }

    pub(super) fn add_shock(&mut self, name: &str) -> Result<usize> {
        self.check_room(self.stage.shocks.len(), limits::VARIABLES, "shocks")?;
        self.stage.shocks.push((name.into(), 0.0));
        Ok(self.stage.shocks.len() - 1)
    }

    pub(super) fn add_parameter(&mut self, name: &str) -> Result<usize> {
        self.check_room(self.stage.parameters.len(), limits::PARAMETERS, "parameters")?;
        self.stage.parameters.push((name.into(), None));
        Ok(self.stage.parameters.len() - 1)
    }

    pub(super) fn declare_shocks(&mut self) -> Result<()> {
        self.declare(Symbol::Shock, Self::add_shock)
    }

    pub(super) fn declare_parameters(&mut self) -> Result<()> {
        self.declare(Symbol::Parameter, Self::add_parameter)
    }

    /// Finds what the coming block declares, as in `[endogenous='y']` or `rho|p`. It may be used before.
    pub(super) fn find_announced(&mut self) {
        let (mut ahead, mut before) = (self.scanner, [Token::End; 2]);
        while !(ahead.sees("end") || ahead.peek() == Token::End) {
            let token = ahead.take();
            match (before, token) {
                ([Token::Name(name), Token::Symbol("|")], Token::Name(kind @ ("e" | "x" | "p"))) => {
                    self.announced.entry(name).or_insert(kind);
                }
                ([Token::Name("endogenous"), Token::Symbol("=")], Token::Text(name)) => {
                    self.announced.entry(name).or_insert("e");
                }
                _ => {}
            }
            before = [before[1], token];
        }
    }

    /// Declares a name where an equation first has it. Under `nostrict`, an unknown one is a shock.
    pub(super) fn declare_in_equation(&mut self, name: &'a str) -> Result<()> {
        if !self.symbols.contains_key(name) && !self.locals.contains_key(name) {
            let is_constant = ["inf", "nan"].iter().any(|word| name.eq_ignore_ascii_case(word));
            let is_shock = self.source.first_line.is_lenient && !is_constant && !self.scanner.sees("(");
            let symbol = match self.announced.get(name).copied().or(is_shock.then_some("x")) {
                Some("e") => Symbol::Variable(
                    self.add_variable(Variable { name: name.into(), ..Variable::default() })?,
                ),
                Some("x") => Symbol::Shock(self.add_shock(name)?),
                Some(_) => Symbol::Parameter(self.add_parameter(name)?),
                None => return Ok(()),
            };
            self.symbols.insert(name, symbol);
        }
        if !self.scanner.accept("|") {
            return Ok(());
        }
        match (self.name()?, self.symbols.get(name)) {
            ("e", Some(Symbol::Variable(_)))
            | ("x", Some(Symbol::Shock(_)))
            | ("p", Some(Symbol::Parameter(_))) => Ok(()),
            (kind, _) => {
                Err(self
                    .error(format!("`{name}|{kind}` must end in e, x or p, and agree with any declaration")))
            }
        }
    }

    pub(super) fn declare_predetermined(&mut self) -> Result<()> {
        self.list(|reader| reader.variable().map(|index| reader.stage.variables[index].predetermined = true))
    }

    pub(super) fn declare_observables(&mut self) -> Result<()> {
        self.list(|reader| {
            let index = reader.variable()?;
            if reader.stage.observed.contains(&index) {
                return Err(
                    reader.error(format!("`{}` is observed twice", reader.stage.variables[index].name))
                );
            }
            reader.stage.observed.push(index);
            Ok(())
        })
    }

    /// `name = value;` for a declared name.
    pub(super) fn assign_parameter(&mut self) -> Result<()> {
        let (name, symbol) = self.symbol()?;
        let Symbol::Parameter(index) = symbol else {
            return Err(
                self.error(format!("`{name}` is not a parameter, so it cannot be set outside a block"))
            );
        };
        self.expect("=")?;
        let value = self.number(Scope::Now)?;
        let value = self.assign(index, value);
        if value.is_nan() {
            self.note(
                &self.source.locate(self.scanner.previous),
                &format!("the value of `{name}` is not a number"),
            );
        }
        self.matlab.set(name, value.into());
        self.expect(";")
    }
}

//! `var`, `varexo`, `parameters` and their kin.

use super::expression::Scope;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::scanner::Token;
use crate::stage::Variable;
use crate::{Leaf, Slot, limits};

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
                }
            }
            if reader.scanner.peek() == Token::Tex {
                reader.scanner.take();
            }
            reader.settings().map(drop)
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
        if self.scanner.sees("(") {
            let (written, added) = self.qualifier("deflator", "log_deflator")?;
            let mut graph = std::mem::take(&mut self.stage.graph);
            deflator = Some((self.stage.inflate(&mut graph, written), added));
            self.stage.graph = graph;
        }
        self.declare(Symbol::Variable, |reader, name| {
            reader.add_variable(Variable { name: name.into(), deflator, ..Variable::default() })
        })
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

    pub(super) fn declare_shocks(&mut self) -> Result<()> {
        self.declare(Symbol::Shock, |reader, name| {
            reader.check_room(reader.stage.shocks.len(), limits::VARIABLES, "shocks")?;
            reader.stage.shocks.push((name.into(), 0.0));
            Ok(reader.stage.shocks.len() - 1)
        })
    }

    pub(super) fn declare_parameters(&mut self) -> Result<()> {
        self.declare(Symbol::Parameter, |reader, name| {
            reader.check_room(reader.stage.parameters.len(), limits::PARAMETERS, "parameters")?;
            reader.stage.parameters.push((name.into(), None));
            Ok(reader.stage.parameters.len() - 1)
        })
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
        self.stage.parameters[index].1 = Some(value).filter(|value| !value.is_nan());
        if value.is_nan() {
            self.note(
                &self.source.locate(self.scanner.previous),
                &format!("the value of `{name}` is not a number"),
            );
        }
        self.workspace.insert(name.into(), Ok(value));
        self.expect(";")
    }
}

//! The blocks that give the equations and their steady state.

use std::collections::HashMap;

use super::expression::Scope;
use super::options::is_among;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::stage::{ClosedForm, Written};
use crate::{Graph, Leaf, Operation, Term, limits};

/// Options of `model` that only choose how Dynare computes.
const INTERNAL: &str = "use_dll block bytecode cutoff mfs no_static differentiate_forward_vars \
    parallel_local_files balanced_growth_test_tol";

impl Reader<'_> {
    pub(super) fn model(&mut self) -> Result<()> {
        for setting in self.settings()? {
            match &*setting.name {
                "linear" => self.stage.options.linear = true,
                name if is_among(name, INTERNAL) => {}
                name => return Err(setting.at.unsupported(format!("the option `{name}` of `model`"))),
            }
        }
        self.block(|reader| if reader.scanner.accept("#") { reader.local() } else { reader.equation() })
    }

    fn local(&mut self) -> Result<()> {
        let name = self.name()?;
        if self.symbols.contains_key(name) || self.locals.contains_key(name) {
            return Err(self.error(format!("`{name}` is already declared, so it cannot be a local variable")));
        }
        self.expect("=")?;
        let value = self.expression(Scope::Model)?;
        self.locals.insert(name, value);
        Ok(())
    }

    fn equation(&mut self) -> Result<()> {
        let (mut name, mut in_dynamic, mut in_static) = (None, true, true);
        for tag in self.settings_between("[", "]")? {
            match &*tag.name {
                "name" => name = Some(tag.text().to_owned()),
                "static" => in_dynamic = false,
                "dynamic" => in_static = false,
                "bind" | "relax" => return Err(tag.at.unsupported("an occasionally binding constraint")),
                "mcp" => self.note(&tag.at, "the `mcp` tag plays no part in a linear approximation"),
                _ => {}
            }
        }
        let at = self.here();
        let left = self.expression(Scope::Model)?;
        let right = if self.scanner.accept("=") { self.expression(Scope::Model)? } else { Graph::ZERO };
        let residual = self.stage.graph.apply(Operation::Sub, left, right);
        self.check_room(self.stage.equations.len(), 2 * limits::VARIABLES, "equations")?;
        self.stage.equations.push(Written { residual, at, name, in_dynamic, in_static });
        Ok(())
    }

    pub(super) fn initval(&mut self) -> Result<()> {
        self.settings()?;
        self.block(|reader| {
            let (name, symbol) = reader.symbol()?;
            reader.expect("=")?;
            let value = reader.number(Scope::Now)?;
            match symbol {
                Symbol::Variable(index) => {
                    reader.stage.variables[index].guess = value;
                    reader.solved.remove(&index);
                }
                Symbol::Shock(index) => reader.stage.shocks[index].1 = value,
                _ => {
                    return Err(
                        reader.error(format!("`initval` cannot set `{name}`, which is not a variable"))
                    );
                }
            }
            Ok(())
        })
    }

    pub(super) fn steady_state_model(&mut self) -> Result<()> {
        if self.stage.closed_form.is_some() {
            return Err(self.error("there is a `steady_state_model` block already"));
        }
        let (mut assigned, mut result) = (HashMap::new(), ClosedForm::default());
        self.block(|reader| {
            if reader.scanner.sees("[") {
                return Err(reader.here().unsupported("an external MATLAB function in `steady_state_model`"));
            }
            let name = reader.name()?;
            reader.expect("=")?;
            let value = reader.expression(Scope::Formula(&assigned))?;
            match reader.symbols.get(name) {
                Some(&Symbol::Variable(index)) => result.variables.insert(index, value),
                Some(&Symbol::Parameter(index)) => result.parameters.insert(index, value),
                Some(_) => return Err(reader.error(format!("`steady_state_model` cannot set `{name}`"))),
                None => None,
            };
            assigned.insert(name, value);
            Ok(())
        })?;
        self.stage.closed_form = Some(result);
        Ok(())
    }

    /// What computing a steady state leaves behind for later statements to read.
    pub(super) fn run_steady_state_model(&mut self, sets_variables: bool) {
        let stage = &mut self.stage;
        let Some(block) = &stage.closed_form else {
            self.solved.extend((0..stage.variables.len()).filter(|_| sets_variables));
            return;
        };
        let mut evaluate = |(&index, &slot): (&usize, &usize)| {
            let root = if stage.graph.is_too_large() { Graph::ZERO } else { slot };
            let value = stage.graph.substitute(root, |graph, leaf| match leaf {
                Leaf::Parameter(i) => stage.parameters[i].1.map(|value| graph.number(value)),
                Leaf::Steady(Term::Shock { index, .. }) => Some(graph.number(stage.shocks[index].1)),
                _ => None,
            });
            (index, stage.graph.value(value))
        };
        let parameters: Vec<_> = block.parameters.iter().map(&mut evaluate).collect();
        let variables: Vec<_> =
            block.variables.iter().filter(|_| sets_variables).map(&mut evaluate).collect();
        parameters.into_iter().for_each(|(index, value)| stage.parameters[index].1 = value);
        variables
            .into_iter()
            .for_each(|(index, value)| stage.variables[index].guess = value.unwrap_or(f64::NAN));
    }

    pub(super) fn observation_trends(&mut self) -> Result<()> {
        self.block(|reader| {
            let index = reader.variable()?;
            let slope = reader.expression(Scope::Formula(&HashMap::new()))?;
            reader.stage.observation_trends.insert(index, slope);
            Ok(())
        })
    }
}

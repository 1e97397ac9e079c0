//! The blocks that give the equations and their steady state.

use std::collections::HashMap;

use super::catalogue::{MODEL_OPTIONS, is_among};
use super::expression::Scope;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::scanner::Token;
use crate::stage::{ClosedForm, Written};
use crate::{Graph, Leaf, Operation, Term, limits};

impl Reader<'_> {
    pub(super) fn model(&mut self) -> Result<()> {
        self.model_options()?;
        self.equations()
    }

    pub(super) fn equations(&mut self) -> Result<()> {
        self.find_announced();
        self.block(|reader| if reader.scanner.accept("#") { reader.local() } else { reader.equation() })
    }

    pub(super) fn model_options(&mut self) -> Result<()> {
        for setting in self.settings()? {
            match &*setting.name {
                "linear" => self.stage.options.linear = true,
                "differentiate_forward_vars" => self.stationary_only.push("differentiate_forward_vars"),
                name if is_among(name, MODEL_OPTIONS) => {}
                name => return Err(setting.at.unsupported(format!("the option `{name}` of `model`"))),
            }
        }
        Ok(())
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
        let (mut tags, mut in_dynamic, mut in_static) = (Vec::new(), true, true);
        for tag in self.settings_between("[", "]")? {
            tags.push((tag.name.clone(), tag.text().to_owned()));
            match &*tag.name {
                "endogenous" => {
                    if let Some((&name, _)) = self.announced.get_key_value(tag.text()) {
                        self.declare_in_equation(name)?;
                    }
                }
                "static" => in_dynamic = false,
                "dynamic" => in_static = false,
                _ => {}
            }
        }
        let at = self.here();
        let left = self.expression(Scope::Model)?;
        let right = if self.scanner.accept("=") { self.expression(Scope::Model)? } else { Graph::ZERO };
        let residual = self.stage.graph.apply(Operation::Sub, left, right);
        self.check_room(self.stage.equations.len(), 2 * limits::VARIABLES, "equations")?;
        let mut variables = self.stage.graph.leaves(left).into_iter().filter_map(|leaf| match leaf {
            Leaf::Term(Term::Variable { index, .. }) => Some(index),
            _ => None,
        });
        let subject = variables.next().filter(|&first| variables.all(|other| other == first));
        self.stage.equations.push(Written { residual, at, tags, subject, in_dynamic, in_static });
        Ok(())
    }

    pub(super) fn initval(&mut self) -> Result<()> {
        self.flags("all_values_required")?;
        self.assignments()
    }

    /// The block of `initval` or `endval`.
    pub(super) fn assignments(&mut self) -> Result<()> {
        self.block(|reader| {
            if let Token::Name(name) = reader.scanner.peek()
                && reader.source.first_line.is_lenient
                && !reader.symbols.contains_key(name)
            {
                reader.note(
                    &reader.here(),
                    &format!("`{name}` is not declared, so `nostrict` skips its value"),
                );
                while !reader.scanner.sees(";") && reader.scanner.take() != Token::End {}
                return Ok(());
            }
            let (name, symbol) = reader.symbol()?;
            reader.expect("=")?;
            let value = reader.number(Scope::Now)?;
            match symbol {
                Symbol::Variable(index) => reader.stage.guess(index, value),
                Symbol::Shock(index) => reader.stage.shocks[index].1 = value,
                _ => {
                    return Err(reader.error(format!(
                        "`initval` and `endval` cannot set `{name}`, which is not a variable"
                    )));
                }
            }
            Ok(())
        })
    }

    pub(super) fn steady_state_model(&mut self) -> Result<()> {
        if let Some((name, _)) = self.steady_state_file.clone() {
            self.note(
                &self.here(),
                &format!("as in Dynare, {name}.m takes the place of `steady_state_model`"),
            );
            return self.skip_block();
        } else if self.stage.closed_form.is_some() {
            return Err(self.error("there is a `steady_state_model` block already"));
        }
        let (mut assigned, mut result) = (HashMap::new(), ClosedForm::default());
        self.block(|reader| {
            let (is_list, mut names) = (reader.scanner.accept("["), vec![reader.name()?]);
            while is_list && !reader.scanner.accept("]") {
                reader.scanner.accept(",");
                names.push(reader.name()?);
            }
            reader.expect("=")?;
            let values = match is_list {
                true => reader
                    .name()
                    .and_then(|name| reader.call_routine(name, names.len(), Scope::Formula(&assigned)))?,
                false => vec![reader.expression(Scope::Formula(&assigned))?],
            };
            for (name, value) in names.into_iter().zip(values) {
                match reader.symbols.get(name) {
                    Some(&Symbol::Variable(index)) => result.variables.insert(index, value),
                    Some(&Symbol::Parameter(index)) => result.parameters.insert(index, value),
                    Some(_) => return Err(reader.error(format!("`steady_state_model` cannot set `{name}`"))),
                    None => None,
                };
                assigned.insert(name, value);
            }
            Ok(())
        })?;
        if let Some(visit) = self.stage.visits.first().filter(|_| !result.parameters.is_empty()) {
            return Err(visit
                .at
                .error("`steady_state_model` sets parameters, so it must come before this command"));
        }
        result.given = std::mem::take(&mut self.given_variables);
        self.stage.closed_form = Some(result);
        Ok(())
    }

    /// Fails if a formula outside `steady_state_model` has used a variable.
    pub(super) fn check_all_known(&mut self) -> Result<()> {
        match self.given_variables.pop() {
            Some((index, at)) => {
                Err(at.error(format!("`{}` has no value yet", self.stage.variables[index].name)))
            }
            None => Ok(()),
        }
    }

    pub(super) fn observation_trends(&mut self) -> Result<()> {
        self.block(|reader| {
            let index = reader.variable()?;
            let calls = reader.stage.calls.len();
            let slope = reader.expression(Scope::Formula(&HashMap::new()))?;
            reader.check_all_known()?;
            if reader.stage.calls.len() > calls {
                return Err(reader.here().unsupported("a MATLAB function in `observation_trends`"));
            }
            reader.stage.observation_trends.insert(index, slope);
            Ok(())
        })
    }
}

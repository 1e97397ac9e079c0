//! Dynare 6's `model_replace`, `model_remove` and `var_remove`.

use super::{Reader, Symbol};
use crate::error::Result;
use crate::scanner::Token;
use crate::stage::Written;
use crate::{Graph, Leaf, Location, Operation, Term};

impl<'a> Reader<'a> {
    /// `tag = 'value'`, or a name alone.
    fn tag(&mut self) -> Result<(String, String)> {
        let key = if matches!(self.scanner.peek(), Token::Name(_)) { self.name()? } else { "name" };
        self.scanner.accept("=");
        match self.scanner.take() {
            Token::Text(value) => Ok((key.to_ascii_lowercase(), value.into())),
            _ => Err(self.error("expected the name or the tag of an equation, in quotes")),
        }
    }

    /// Takes out the equations that the list in parentheses names.
    fn take_equations(&mut self) -> Result<Vec<Written>> {
        self.expect("(")?;
        let mut taken = Vec::new();
        while !self.scanner.accept(")") {
            let (is_list, mut tags) = (self.scanner.accept("["), vec![self.tag()?]);
            while is_list && !self.scanner.accept("]") {
                self.expect(",")?;
                tags.push(self.tag()?);
            }
            let before = taken.len();
            taken.extend(
                self.stage
                    .equations
                    .extract_if(.., |equation| tags.iter().all(|tag| equation.tags.contains(tag))),
            );
            if taken.len() == before {
                return Err(self.error(format!("no equation has the {} {:?}", tags[0].0, tags[0].1)));
            }
            self.scanner.accept(",");
        }
        Ok(taken)
    }

    pub(super) fn model_replace(&mut self) -> Result<()> {
        self.take_equations()?;
        self.equations()
    }

    /// The variable of each equation becomes a shock if others have it, and else is dropped.
    pub(super) fn model_remove(&mut self, at: &Location) -> Result<()> {
        for equation in self.take_equations()?.into_iter().filter(|equation| equation.in_dynamic) {
            let tagged = equation
                .tags
                .iter()
                .find(|(key, _)| key == "endogenous")
                .and_then(|(_, name)| self.symbols.get(&**name));
            let ((Some(&Symbol::Variable(index)), _) | (None, Some(index))) = (tagged, equation.subject)
            else {
                return Err(equation.at.error(
                    "to be removed, an equation needs an `endogenous` tag, or one variable on its left",
                ));
            };
            self.retire(index, true, at)?;
        }
        self.expect(";")
    }

    pub(super) fn var_remove(&mut self, at: &Location) -> Result<()> {
        self.list(|reader| match reader.symbol()? {
            (_, Symbol::Variable(index)) => reader.retire(index, false, at),
            (name, _) => Err(at.unsupported(format!("removing `{name}`, which is no endogenous variable,"))),
        })
    }

    /// It stays as a variable that is not reported, so that no other changes its number.
    fn retire(&mut self, index: usize, may_be_shock: bool, at: &Location) -> Result<()> {
        let found = self.symbols.iter().find(|(_, symbol)| **symbol == Symbol::Variable(index));
        let Some((&name, _)) = found else { return Ok(()) };
        let is_it = |leaf: Leaf| matches!(leaf, Leaf::Term(Term::Variable { index: i, .. }) | Leaf::Steady(Term::Variable { index: i, .. }) if i == index);
        let stage = &mut self.stage;
        let is_used = stage
            .equations
            .iter()
            .any(|equation| stage.graph.leaves(equation.residual).into_iter().any(is_it));
        if (is_used && !may_be_shock) || stage.observed.contains(&index) {
            return Err(at.error(format!("`{name}` is still in use, so it cannot be removed")));
        }
        self.symbols.remove(name);
        // One, so that it has a logarithm.
        let (mut value, mut level) = (Graph::ONE, Graph::ONE);
        if is_used {
            let shock = self.add_shock(name)?;
            self.symbols.insert(name, Symbol::Shock(shock));
            let term = Term::Shock { index: shock, offset: 0 };
            [value, level] = [Leaf::Term(term), Leaf::Steady(term)].map(|leaf| self.stage.graph.leaf(leaf));
        }
        let variable = self.stage.graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 }));
        let residual = self.stage.graph.apply(Operation::Sub, variable, value);
        self.stage.equations.push(Written::added(residual, at.clone()));
        (self.stage.variables[index].definition, self.published) = (Some(level), None);
        Ok(())
    }
}

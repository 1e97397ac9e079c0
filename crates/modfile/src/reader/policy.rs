//! The statements of optimal policy: a planner's, and those of simple rules.

use super::expression::Scope;
use super::options::Setting;
use super::{Reader, Symbol, find_statement};
use crate::error::Result;
use crate::planner::Limit;
use crate::policy::DISCOUNT;
use crate::scanner::{Token, is_name_part};
use crate::stage::Written;
use crate::{Command, Conduct, Leaf, Location, Slot, Term};

/// The options that describe the planner, and those of the search for a rule.
const OWN_OPTIONS: &str =
    "planner_discount planner_discount_latex_name instruments discretionary_tol opt_algo";

impl Reader<'_> {
    /// An expression of today's variables.
    pub(super) fn check_undated(&mut self, slot: Slot, what: &str) -> Result<()> {
        let is_dated = |leaf: Leaf| match leaf {
            Leaf::Term(Term::Variable { offset, .. }) => offset != 0,
            other => matches!(other, Leaf::Term(_) | Leaf::Trend(..)),
        };
        if self.stage.graph.leaves(slot).into_iter().any(is_dated) {
            return Err(self.error(format!(
                "{what} cannot have leads, lags or shocks; give those a variable of their own"
            )));
        }
        Ok(())
    }

    pub(super) fn planner_objective(&mut self, at: &Location) -> Result<()> {
        let objective = self.expression(Scope::Model)?;
        self.check_undated(objective, "`planner_objective`")?;
        self.stage.policy.objective = Some(Written::added(objective, at.clone()));
        self.expect(";")
    }

    /// Reads the options of a planner, and gives those that are about something else.
    fn planner(&mut self, conduct: Conduct, at: &Location) -> Result<Vec<Setting>> {
        if self.stage.policy.conduct.as_ref().is_some_and(|(earlier, _)| *earlier != conduct) {
            return Err(at.error("a file cannot have both commitment and discretion"));
        }
        let (mut ahead, settings) = (self.scanner, self.settings()?);
        if !self.symbols.contains_key(DISCOUNT) {
            let index = self.add_parameter(DISCOUNT)?;
            self.symbols.insert(DISCOUNT, Symbol::Parameter(index));
            self.assign(index, 1.0);
        }
        while ahead.position < self.scanner.position {
            if ahead.take() == Token::Name("planner_discount") && ahead.accept("=") {
                let resumed = std::mem::replace(&mut self.scanner, ahead);
                let value = self.number(Scope::Now);
                self.scanner = resumed;
                self.set_value(self.symbols[DISCOUNT], value?);
            }
        }
        if let Some(listed) = settings.iter().rfind(|setting| setting.name == "instruments") {
            let names = listed.value.split(|c| !is_name_part(c)).filter(|name| !name.is_empty());
            let variable = |name| match self.symbols.get(name) {
                Some(&Symbol::Variable(index)) => Ok(index),
                _ => Err(at.error(format!("the instrument `{name}` is not an endogenous variable"))),
            };
            self.stage.policy.instruments = names.map(variable).collect::<Result<_>>()?;
        }
        if let Some((name, _)) = self.steady_state_file.clone().filter(|_| conduct == Conduct::Commitment) {
            self.note(
                at,
                &format!("any parameters that {name}.m sets are those at the instruments' initial values"),
            );
        }
        self.stage.policy.conduct = Some((conduct, at.clone()));
        Ok(others(settings))
    }

    /// Dynare reads a planner's statements before it runs anything, so they count for an earlier `steady` too.
    /// A fault in them shows when their turn comes.
    pub(super) fn anticipate_planner(&mut self) {
        if !self.may_have_planner {
            return;
        }
        let resumed = self.scanner;
        if self.stage.policy.conduct.is_none()
            && let Some(found) = find_statement(resumed, "ramsey_model ramsey_policy discretionary_policy")
        {
            self.scanner = found;
            let (at, is_discretionary) = (self.here(), self.scanner.sees("discretionary_policy"));
            self.scanner.take();
            let _ =
                self.planner(if is_discretionary { Conduct::Discretion } else { Conduct::Commitment }, &at);
        }
        if self.stage.policy.objective.is_none()
            && let Some(found) = find_statement(resumed, "planner_objective")
        {
            self.scanner = found;
            let at = self.here();
            self.scanner.take();
            let _ = self.planner_objective(&at);
        }
        self.scanner = resumed;
    }

    pub(super) fn ramsey_model(&mut self, at: &Location) -> Result<()> {
        match self.planner(Conduct::Commitment, at)?.first() {
            Some(other) => Err(at.unsupported(format!("the option `{}` of `ramsey_model`", other.name))),
            None => self.expect(";"),
        }
    }

    /// `ramsey_policy` or `discretionary_policy`, which go on as `stoch_simul` does.
    pub(super) fn solve_policy(&mut self, word: &str, at: &Location) -> Result<()> {
        let conduct = if word == "ramsey_policy" { Conduct::Commitment } else { Conduct::Discretion };
        let settings = self.planner(conduct, at)?;
        self.take_options(Command::StochSimul, &settings, at)?;
        self.stage.options.order.get_or_insert(1);
        self.simulate_as(word, &settings, at)
    }

    pub(super) fn ramsey_constraints(&mut self) -> Result<()> {
        self.block(|reader| {
            let variable = reader.variable()?;
            let Token::Symbol(sign @ ("<" | "<=" | ">" | ">=")) = reader.scanner.take() else {
                return Err(reader.error("expected `<` or `>`"));
            };
            let value = reader.expression(Scope::Formula(&Default::default()))?;
            reader.check_all_known()?;
            reader.stage.policy.limits.push(Limit { variable, value, is_floor: sign.starts_with('>') });
            Ok(())
        })
    }

    pub(super) fn optim_weights(&mut self) -> Result<()> {
        self.stage.scenario.loss_weights.clear();
        self.block(|reader| {
            let first = reader.variable()?;
            let second = if reader.scanner.accept(",") { reader.variable()? } else { first };
            let [first, second] = [first, second].map(|index| reader.stage.variables[index].name.clone());
            let (weight, weights) = (reader.finite_number()?, &mut reader.stage.scenario.loss_weights);
            weights.retain(|own| (&own.0, &own.1) != (&first, &second));
            weights.push((first, second, weight));
            Ok(())
        })
    }

    pub(super) fn osr_params(&mut self) -> Result<()> {
        self.stage.scenario.rule_coefficients.clear();
        self.list(|reader| match reader.symbol()? {
            (name, Symbol::Parameter(_)) => {
                let coefficients = &mut reader.stage.scenario.rule_coefficients;
                coefficients.retain(|(own, _)| own != name);
                coefficients.push((name.into(), (f64::NEG_INFINITY, f64::INFINITY)));
                Ok(())
            }
            (name, _) => Err(reader.error(format!("`{name}` is not a parameter"))),
        })
    }

    pub(super) fn osr_params_bounds(&mut self) -> Result<()> {
        self.block(|reader| {
            let name = reader.name()?;
            let mut bound = || reader.expect(",").and_then(|()| reader.number(Scope::Now));
            let bounds = (bound()?, bound()?);
            match reader.stage.scenario.rule_coefficients.iter_mut().find(|(own, _)| own == name) {
                Some((_, own)) => *own = bounds,
                None => return Err(reader.error(format!("`{name}` is not among the `osr_params`"))),
            }
            Ok(())
        })
    }

    pub(super) fn osr(&mut self, at: &Location) -> Result<()> {
        if !self.is_running() {
            return Err(at.unsupported("`osr`, outside `macrobayes run`,"));
        }
        let settings = others(self.settings()?);
        self.take_options(Command::StochSimul, &settings, at)?;
        self.simulate_as("osr", &settings, at)
    }
}

fn others(mut settings: Vec<Setting>) -> Vec<Setting> {
    settings.retain(|setting| !super::is_among(&setting.name, OWN_OPTIONS));
    settings
}

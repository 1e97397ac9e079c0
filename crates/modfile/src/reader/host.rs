//! What MATLAB code can ask of Dynare: its statements, and some of its functions.

use macrobayes_matlab::{Fault, Fields, Host, MatlabError, Value, Workspace};

use super::globals::GLOBALS;
use super::matlab::{STATEMENT, fault_of};
use super::{Reader, Symbol, is_among};
use crate::Location;
use crate::error::Result;

impl Reader<'_> {
    /// Runs what MATLAB code asks of Dynare, and gives its results.
    fn serve(&mut self, name: &str, arguments: &[Value]) -> Result<Vec<Value>> {
        let at = self.source.locate(self.scanner.previous);
        if let Some(error) = self.matlab.doubt() {
            return Err(fault_of(error, &at));
        }
        self.read_back(&at)?;
        match (name, arguments) {
            (STATEMENT, &[Value::Number(position)]) => self.statement_at(position as usize)?,
            ("steady", []) => self.steady(&at)?,
            ("stoch_simul", [names]) => self.simulate_for_matlab(names, &at)?,
            ("stoch_simul", [structs @ .., names]) if structs.len() == GLOBALS.len() => {
                let [model, options, results] =
                    self.with_copies(structs, &at, |reader| reader.simulate_for_matlab(names, &at))?;
                return Ok(vec![0.0.into(), results, options, model]);
            }
            ("perfect_foresight_setup" | "perfect_foresight_solver", []) if self.is_running() => {
                self.execute(name, &[], Vec::new(), &at)?
            }
            ("perfect_foresight_solver_core", structs)
                if structs.len() == GLOBALS.len() && self.is_running() =>
            {
                let [.., results] =
                    self.with_copies(structs, &at, |reader| reader.execute(name, &[], Vec::new(), &at))?;
                return Ok(vec![results]);
            }
            ("set_all_parameters", [values, _, model]) => {
                let (items, values) =
                    (self.estimated_with_starts(), values.numbers().map_err(|error| fault_of(&error, &at))?);
                if values.items().len() != items.len() {
                    return Err(at.error(format!(
                        "`{name}` needs a value for each of the {} estimated parameters",
                        items.len()
                    )));
                }
                let [model, ..] = self.with_copies(std::slice::from_ref(model), &at, |reader| {
                    reader.stage.set_estimated(
                        items.iter().map(|item| item.target).zip(values.items().iter().copied()),
                    );
                    Ok(())
                })?;
                return Ok(vec![model]);
            }
            _ => return Err(at.unsupported(format!("calling `{name}` with these arguments"))),
        }
        self.publish();
        Ok(Vec::from_iter((name == "stoch_simul").then(|| 0.0.into())))
    }

    fn statement_at(&mut self, position: usize) -> Result<()> {
        let (resumed, verbatim) = (self.scanner, self.verbatim.take());
        self.scanner.position = self.scanner.text.floor_char_boundary(position);
        let start = self.scanner;
        // Any other text would let code nest without the interpreter's limits.
        let outcome = match self.skips_statement() {
            Ok(true) => {
                self.scanner = start;
                self.advance()
            }
            _ => Err(self.unexpected("a statement of Dynare's")),
        };
        (self.scanner, self.verbatim) = (resumed, verbatim);
        outcome
    }

    /// Works on the structs that code has passed by value, and gives what becomes of them. The model itself
    /// stays as it was.
    fn with_copies(
        &mut self,
        structs: &[Value],
        at: &Location,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<[Value; 3]> {
        let globals = |reader: &mut Self| {
            reader.publish();
            GLOBALS.map(|name| reader.matlab.global(name).cloned().unwrap_or_else(Value::empty))
        };
        let before = globals(self);
        let kept = (
            self.stage.clone(),
            self.published.clone(),
            self.shock_sources.clone(),
            self.has_logged_steady_state,
        );
        GLOBALS.iter().zip(structs).for_each(|(name, value)| self.matlab.set_global(name, value.clone()));
        let outcome = self.read_back(at).and_then(|()| work(self)).map(|()| globals(self));
        (self.stage, self.published, self.shock_sources, self.has_logged_steady_state) = kept;
        GLOBALS.iter().zip(before).for_each(|(name, value)| self.matlab.set_global(name, value));
        outcome
    }

    fn simulate_for_matlab(&mut self, names: &Value, at: &Location) -> Result<()> {
        let names = if names.shape().0 == 0 {
            Vec::new()
        } else {
            names.texts().map_err(|error| fault_of(&error, at))?
        };
        self.stage.options.shown = names.iter().map(|name| name.trim().into()).collect();
        let is_variable =
            |name: &&String| matches!(self.symbols.get(name.as_str()), Some(Symbol::Variable(_)));
        if let Some(name) = self.stage.options.shown.iter().find(|name| !is_variable(name)) {
            return Err(at.error(format!("`{name}` is not an endogenous variable")));
        }
        self.simulate(&[], at)?;
        self.take_stock()
    }
}

impl Host for Reader<'_> {
    fn has(&self, name: &str) -> bool {
        matches!(name, STATEMENT | "stoch_simul" | "steady" | "set_all_parameters" | "estim_params_")
            || (self.is_running()
                && is_among(
                    name,
                    "perfect_foresight_setup perfect_foresight_solver perfect_foresight_solver_core",
                ))
            || (name == "clear" && self.context.predates_matlab)
    }

    fn call(
        &mut self,
        workspace: &mut Workspace,
        name: &str,
        arguments: &[Value],
    ) -> std::result::Result<Vec<Value>, MatlabError> {
        match name {
            "clear" => return Ok(Vec::new()),
            "estim_params_" => return Ok(vec![Fields::partial().into()]),
            "stoch_simul" if workspace.is_in_function() && !self.is_running() => {
                return Err(Fault::Unsupported {
                    what: "`stoch_simul` in a function, outside `macrobayes run`,".into(),
                }
                .into());
            }
            _ => {}
        }
        std::mem::swap(workspace, &mut self.matlab);
        let outcome = self.serve(name, arguments);
        std::mem::swap(workspace, &mut self.matlab);
        match outcome {
            Ok(results) if !self.has_read_enough() => Ok(results),
            ended => {
                self.halted_by = ended.err();
                Err(Fault::Halted.into())
            }
        }
    }
}

//! What MATLAB code can ask of Dynare: its statements, and some of its functions.

use macrobayes_matlab::{Fault, Fields, Host, MatlabError, Value, Workspace};

use super::matlab::{STATEMENT, fault_of};
use super::{Reader, Symbol};
use crate::error::Result;

impl Reader<'_> {
    /// Runs what MATLAB code asks of Dynare, and says whether to go on.
    fn serve(&mut self, name: &str, arguments: &[Value]) -> Result<bool> {
        if let Some(error) = self.matlab.doubt() {
            return Err(fault_of(error, &self.here()));
        }
        let position =
            arguments.first().and_then(|position| position.number().ok()).map(|position| position as usize);
        match position.filter(|&position| name == STATEMENT && self.scanner.text.is_char_boundary(position)) {
            Some(position) => {
                self.read_back(&self.source.locate(position))?;
                let (resumed, verbatim) = (self.scanner, self.verbatim.take());
                self.scanner.position = position;
                // Any other text would let code nest without the interpreter's limits.
                let outcome = match self.skips_statement() {
                    Ok(true) => {
                        self.scanner.position = position;
                        self.advance()
                    }
                    _ => Err(self.unexpected("a statement of Dynare's")),
                };
                (self.scanner, self.verbatim) = (resumed, verbatim);
                outcome?;
            }
            None if name == "stoch_simul" => self.simulate_for_matlab(arguments)?,
            None => {
                let at = self.source.locate(self.scanner.previous);
                self.read_back(&at)?;
                match (name, arguments) {
                    ("steady", []) => self.steady(&at)?,
                    ("set_all_parameters", [values, _, _]) => {
                        let (items, values) = (
                            self.estimated_with_starts(),
                            values.numbers().map_err(|error| fault_of(&error, &at))?,
                        );
                        if values.items().len() != items.len() {
                            return Err(at.error(format!(
                                "`{name}` needs a value for each of the {} estimated parameters",
                                items.len()
                            )));
                        }
                        self.stage.set_estimated(
                            items.iter().map(|item| item.target).zip(values.items().iter().copied()),
                        );
                    }
                    _ => return Err(at.unsupported(format!("calling `{name}` with these arguments"))),
                }
            }
        }
        self.publish();
        Ok(!self.has_read_enough())
    }

    /// `stoch_simul(M_, options_, oo_, names)`, or as in Dynare 4 `stoch_simul(names)`.
    fn simulate_for_matlab(&mut self, arguments: &[Value]) -> Result<()> {
        let at = self.source.locate(self.scanner.previous);
        let (names, structs) =
            arguments.split_last().ok_or_else(|| at.error("`stoch_simul` needs its arguments"))?;
        ["M_", "options_", "oo_"]
            .iter()
            .zip(structs)
            .for_each(|(name, value)| self.matlab.set_global(name, value.clone()));
        self.read_back(&at)?;
        let names = if names.shape().0 == 0 {
            Vec::new()
        } else {
            names.texts().map_err(|error| fault_of(&error, &at))?
        };
        self.stage.options.shown = names.iter().map(|name| name.trim().into()).collect();
        let is_variable =
            |name: &&String| matches!(self.symbols.get(name.as_str()), Some(Symbol::Variable(_)));
        if let Some(name) = self.stage.options.shown.iter().find(|name| !is_variable(name)) {
            return Err(at.error(format!("`{name}` is not an endogenous variable")));
        }
        self.simulate(&[], &at)?;
        self.take_stock()
    }
}

impl Host for Reader<'_> {
    fn has(&self, name: &str) -> bool {
        matches!(name, STATEMENT | "stoch_simul" | "steady" | "set_all_parameters" | "estim_params_")
            || (name == "clear" && self.context.predates_matlab)
    }

    fn call(
        &mut self,
        workspace: &mut Workspace,
        name: &str,
        arguments: &[Value],
    ) -> std::result::Result<Vec<Value>, MatlabError> {
        if name == "clear" {
            return Ok(Vec::new());
        } else if name == "estim_params_" {
            return Ok(vec![Fields::partial().into()]);
        }
        std::mem::swap(workspace, &mut self.matlab);
        let outcome = self.serve(name, arguments);
        std::mem::swap(workspace, &mut self.matlab);
        match outcome {
            Ok(true) if name == "set_all_parameters" => {
                Ok(workspace.global("M_").cloned().into_iter().collect())
            }
            Ok(true) if name != "stoch_simul" => Ok(Vec::new()),
            Ok(true) => {
                let structs =
                    ["oo_", "options_", "M_"].iter().filter_map(|name| workspace.global(name).cloned());
                Ok([0.0.into()].into_iter().chain(structs).collect())
            }
            ended => {
                self.halted_by = ended.err();
                Err(Fault::Halted.into())
            }
        }
    }
}

//! Tells the statements apart, and reads the commands.

use super::catalogue::{ANALYSES, COMPUTED, FORESIGHT, IDLE_BLOCKS, REFUSED, REPORTS, is_among};
use super::options::Setting;
use super::{Reader, Symbol};
use crate::error::Result;
use crate::scanner::Token;
use crate::{Change, Command, Location};

impl Reader<'_> {
    pub(super) fn statement(&mut self) -> Result<()> {
        let (at, start) = (self.here(), self.scanner);
        let name = match self.scanner.peek() {
            _ if self.leaves_verbatim() => return Ok(()),
            Token::Symbol(";") => return self.expect(";"),
            Token::Symbol("/*") => return Err(self.unexpected("a statement")),
            Token::Name(name) if self.verbatim.is_none() => name,
            _ => return self.matlab_statement(),
        };
        let is_assignment = self.scanner.second() == Token::Symbol("=");
        let word = name.to_ascii_lowercase();
        if is_assignment && self.symbols.contains_key(name) {
            return self.assign_parameter();
        } else if is_assignment && word == "sigma_e" && name != word {
            return Err(at.unsupported("`Sigma_e` in place of a `shocks` block"));
        } else if self.is_method_call() {
            return self.method_call(&at);
        } else if !is_assignment && !self.calls_function(&word) {
            self.scanner.take();
            if self.keyword(&word, &at)? {
                return Ok(());
            }
        }
        self.scanner = start;
        self.matlab_statement()
    }

    /// Notes a parameter whose copy in MATLAB's workspace the code sets, as if it meant the parameter.
    fn matlab_statement(&mut self) -> Result<()> {
        let at = self.here();
        for part in at
            .text
            .split(['%', '\''])
            .next()
            .unwrap_or_default()
            .split("//")
            .next()
            .unwrap_or_default()
            .split(';')
        {
            let name = part
                .split_once('=')
                .filter(|(_, value)| !value.starts_with('='))
                .map_or("", |(name, _)| name.trim());
            let is_here = self.scanner.rest().lines().next().is_some_and(|line| line.contains(part.trim()));
            if is_here && matches!(self.symbols.get(name), Some(Symbol::Parameter(_))) {
                self.note(&at, &format!("as in Dynare, MATLAB code leaves the parameter `{name}` as it was"));
            }
        }
        self.matlab()
    }

    /// Reads the statement that `word` begins, if it is one of Dynare's.
    fn keyword(&mut self, word: &str, at: &Location) -> Result<bool> {
        match word {
            "var" => self.declare_variables()?,
            "varexo" => self.declare_shocks()?,
            "varexo_det" => self.declare_deterministic()?,
            "parameters" => self.declare_parameters()?,
            "trend_var" | "log_trend_var" => self.declare_trends()?,
            "predetermined_variables" => self.declare_predetermined()?,
            "varobs" => self.declare_observables()?,
            "model" => self.model()?,
            "model_options" => self.model_options().and_then(|()| self.expect(";"))?,
            "initval" => self.initval()?,
            "homotopy_setup" => self.homotopy_setup(at)?,
            "steady_state_model" => self.steady_state_model()?,
            "endval" => self.endval(at)?,
            "shocks" => self.shocks(Change::Set)?,
            "mshocks" => self.shocks(Change::Multiply)?,
            "occbin_constraints" => self.occbin_constraints(at)?,
            "occbin_setup" | "occbin_solver" => self.occbin_command(word, at)?,
            "planner_objective" => self.planner_objective(at)?,
            "ramsey_model" => self.ramsey_model(at)?,
            "ramsey_constraints" => self.ramsey_constraints()?,
            "ramsey_policy" | "discretionary_policy" => self.solve_policy(word, at)?,
            "optim_weights" => self.optim_weights()?,
            "osr_params" => self.osr_params()?,
            "osr_params_bounds" => self.osr_params_bounds()?,
            "osr" => self.osr(at)?,
            "evaluate_planner_objective" if !self.is_running() => {
                self.skip_statement()?;
                self.note_only_run(word, at);
            }
            _ if is_among(word, FORESIGHT) => self.foresight_command(word, at)?,
            "estimated_params" => self.estimated_params(at)?,
            "estimated_params_init" => self.amend_estimated(true)?,
            "estimated_params_bounds" => self.amend_estimated(false)?,
            "estimated_params_remove" => self.remove_estimated()?,
            "irf_calibration" => self.restrictions(true, at)?,
            "moment_calibration" => self.restrictions(false, at)?,
            "heteroskedastic_shocks" => self.heteroskedastic_shocks()?,
            "observation_trends" => self.observation_trends()?,
            "verbatim" => self.expect(";").map(|()| self.verbatim = Some(at.clone()))?,
            "model_replace" => self.model_replace()?,
            "model_remove" => self.model_remove(at)?,
            "var_remove" => self.var_remove(at)?,
            "data" if self.scanner.sees("(") && self.matlab.get(word).is_none() => self.data()?,
            "external_function" => self.declare_function(at)?,
            "load_params_and_steady_state" => self.load_values(at)?,
            "save_params_and_steady_state" if !self.context.predates_matlab => self.keep_values(at)?,
            "histval" if self.is_running() => self.histval()?,
            "conditional_forecast_paths" if self.is_running() => self.conditional_paths()?,
            "shock_groups" if !self.context.predates_matlab => self.shock_groups()?,
            "steady" | "check" => {
                self.settings()?.iter().try_for_each(|setting| self.apply(setting))?;
                self.expect(";")?;
                let sets_parameters =
                    self.stage.closed_form.as_ref().is_some_and(|block| !block.parameters.is_empty());
                if word == "steady" {
                    self.steady(at)?;
                } else if self.is_running() {
                    self.execute(word, &[], Vec::new(), at)?;
                } else if sets_parameters
                    && !self.follows(at, "that `check` leaves the parameters as they were")
                {
                    self.run_steady_state_model(false);
                }
            }
            "resid" => {
                self.skip_statement()?;
                if self.is_running() {
                    self.execute(word, &[], Vec::new(), at)?;
                }
                self.run_steady_state_model(false);
                if self.here() == *at && self.scanner.second() == Token::Symbol("=") {
                    self.note(
                        at,
                        "the assignment after `resid` counts, as in Dynare 6; in Dynare 5 it is MATLAB's",
                    );
                }
            }
            "unit_root_vars" => {
                self.list(|reader| reader.variable().map(drop))?;
                (self.stage.options.diffuse_filter, self.stage.options.nocheck) = (true, true);
            }
            "periods" => {
                let value = self.scanner.take_text().0.into();
                self.apply(&Setting { name: word.into(), value, at: at.clone() })?;
                self.expect(";")?;
            }
            "stoch_simul" => {
                self.options_of(Command::StochSimul, at).and_then(|settings| self.simulate(&settings, at))?
            }
            "estimation" => {
                self.options_of(Command::Estimation, at).and_then(|settings| self.estimate(&settings, at))?
            }
            _ if self.is_running() && is_among(word, COMPUTED) => self.run_command(word, at)?,
            _ if is_among(word, ANALYSES) => self.analysis(word, at)?,
            _ if is_among(word, REPORTS) => {
                self.skip_statement()?;
                self.note(at, &format!("`{word}` is skipped"));
            }
            _ if is_among(word, IDLE_BLOCKS) => {
                self.skip_block()?;
                self.note(at, &format!("`{word}` is skipped"));
            }
            _ => {
                let refused = REFUSED.iter().find(|(_, words)| is_among(word, words));
                return refused
                    .map_or(Ok(false), |(feature, _)| Err(at.unsupported(format!("{feature} (`{word}`)"))));
            }
        }
        Ok(true)
    }

    /// Some of these commands are MATLAB functions, which need no `;` at the end of a line.
    pub(super) fn skip_statement(&mut self) -> Result<()> {
        let mut depth = 0usize;
        loop {
            let on_new_line = self.scanner.text[self.scanner.previous..self.scanner.position].contains('\n');
            if depth == 0 && on_new_line && !self.scanner.sees("(") {
                let is_listed =
                    matches!(self.scanner.peek(), Token::Name(name) if self.symbols.contains_key(name));
                if !is_listed || self.scanner.second() == Token::Symbol("=") {
                    return Ok(());
                }
            }
            match self.scanner.take() {
                Token::Symbol(";") => return Ok(()),
                Token::Symbol("(") => depth += 1,
                Token::Symbol(")") => depth = depth.saturating_sub(1),
                Token::End | Token::Symbol("/*") => return Err(self.unexpected("`;`")),
                _ => {}
            }
        }
    }

    /// Reads the options and the variables of a command.
    fn options_of(&mut self, command: Command, at: &Location) -> Result<Vec<Setting>> {
        // It is this command even if its options cannot be read.
        let settings = self
            .settings()
            .inspect_err(|_| (self.stage.command, self.stage.at) = (command, Some(at.clone())))?;
        self.take_options(command, &settings, at).map(|()| settings)
    }

    /// Puts a command's options in force, and reads its variables.
    pub(super) fn take_options(
        &mut self,
        command: Command,
        settings: &[Setting],
        at: &Location,
    ) -> Result<()> {
        if self.stage.command != Command::None && self.is_first_reading {
            self.find_steady_state(0, at)?;
        }
        self.stage.options.order = (command == Command::Estimation).then_some(1);
        (self.stage.command, self.stage.at) = (command, Some(at.clone()));
        // Every option is tried, so that `datafile` is known even if another is refused.
        let outcomes: Vec<_> = settings.iter().map(|setting| self.apply(setting)).collect();
        outcomes.into_iter().collect::<Result<()>>()?;
        self.stage.options.shown = self.listed()?;
        self.matlab.set(
            "var_list_",
            macrobayes_matlab::Value::of_texts(self.stage.options.shown.iter().map(String::as_str)),
        );
        Ok(())
    }

    pub(super) fn simulate(&mut self, settings: &[Setting], at: &Location) -> Result<()> {
        self.simulate_as("stoch_simul", settings, at)
    }

    pub(super) fn simulate_as(&mut self, word: &str, settings: &[Setting], at: &Location) -> Result<()> {
        (self.stage.command, self.stage.at) = (Command::StochSimul, Some(at.clone()));
        if self.is_running() {
            self.execute(word, settings, self.stage.options.shown.clone(), at)?;
        } else if let (order @ 2.., false) =
            (self.stage.options.order.unwrap_or(2), self.stage.options.linear)
        {
            self.note(at, &format!("the file asks for order {order}, but results are of first order unless the second is asked for"));
        }
        if self.is_running() || self.first.is_some() {
            self.after_solving();
        }
        Ok(())
    }

    fn estimate(&mut self, settings: &[Setting], at: &Location) -> Result<()> {
        if !self.is_running() && self.stage.options.order > Some(1) {
            return Err(at.unsupported("estimation beyond the first order, outside `macrobayes run`,"));
        }
        self.check_estimation(at)?;
        if self.is_running() {
            self.execute("estimation", settings, self.stage.options.shown.clone(), at)?;
            self.fix_length(at);
            (self.stage.command, self.has_priors_ready) = (Command::None, true);
            self.after_solving();
        }
        Ok(())
    }

    fn check_estimation(&mut self, at: &Location) -> Result<()> {
        self.settle_start(at)?;
        self.check_length(at)?;
        if let Some(option) = self.stationary_only.first().filter(|_| self.stage.options.start() != 1) {
            self.refuse(at.error(format!(
                "with a start that is not stationary, `{option}` changes Dynare's likelihood; remove it"
            )))?;
        }
        let name = self.stage.options.datafile.clone().unwrap_or_default();
        let saved = [".m", ".mat", ".csv", ""]
            .iter()
            .find_map(|ending| self.matlab.saved(&format!("{name}{ending}")));
        if let Some((_, Some(writer))) = saved.filter(|_| !self.is_running()) {
            let at = super::matlab::location(writer.clone());
            self.note(&at, "this line is skipped, so the `datafile` is read as it is, and not written anew");
        }
        Ok(())
    }
}

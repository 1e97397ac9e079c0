//! Tells the statements apart, and reads the commands.

use super::Reader;
use super::options::is_among;
use crate::error::Result;
use crate::scanner::Token;
use crate::{Command, Location};

/// Commands whose results nothing that is computed here depends on.
const REPORTS: &str = "model_diagnostics model_info write_latex_dynamic_model write_latex_static_model \
    write_latex_original_model write_latex_steady_state_model write_latex_parameter_table \
    write_latex_definitions write_latex_prior_table collect_latex_files print_bytecode_dynamic_model \
    print_bytecode_static_model save_params_and_steady_state identification dynare_sensitivity \
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition \
    squeeze_shock_decomposition forecast conditional_forecast plot_conditional_forecast calib_smoother rplot \
    dynatype dynasave bvar_density bvar_forecast model_comparison generate_trace_plots model_local_variable \
    dsample prior_function posterior_function trace_plot mh_autocorrelation_function";

/// Blocks of the same kind.
const IDLE_BLOCKS: &str = "histval homotopy_setup shock_groups moment_calibration irf_calibration \
    conditional_forecast_paths epilogue init2shocks";

const REFUSED: [(&str, &str); 7] = [
    (
        "optimal policy",
        "ramsey_model ramsey_policy ramsey_constraints discretionary_policy planner_objective osr osr_params \
         osr_params_bounds optim_weights evaluate_planner_objective",
    ),
    (
        "perfect foresight",
        "simul perfect_foresight_setup perfect_foresight_solver extended_path endval mshocks varexo_det \
         det_cond_forecast periods",
    ),
    ("an occasionally binding constraint", "occbin_constraints occbin_setup occbin_solver"),
    ("an external function", "external_function"),
    ("the method of moments", "method_of_moments matched_moments"),
    (
        "reading values from another file",
        "load_params_and_steady_state initval_file histval_file smoother2histval",
    ),
    (
        "this statement",
        "change_type var_model trend_component_model pac_model var_expectation_model markov_switching sbvar \
         ms_estimation svar_identification unit_root_vars deterministic_trends filter_initial_state \
         heteroskedastic_shocks varexobs set_time data model_replace model_remove model_options var_remove \
         estimated_params_remove",
    ),
];

impl Reader<'_> {
    pub(super) fn statement(&mut self) -> Result<()> {
        let (at, start) = (self.here(), self.scanner);
        let name = match self.scanner.peek() {
            Token::Name(name) => name,
            Token::Symbol(";") => return self.expect(";"),
            Token::Symbol("[") => return self.matlab_line(),
            _ => return Err(self.unexpected("a statement")),
        };
        let is_assignment = self.scanner.second() == Token::Symbol("=");
        let word = name.to_ascii_lowercase();
        if is_assignment && self.symbols.contains_key(name) {
            self.assign_parameter()?;
        } else if is_assignment && word == "sigma_e" && name != word {
            return Err(at.unsupported("`Sigma_e` in place of a `shocks` block"));
        } else {
            self.scanner.take();
            if is_assignment || !self.keyword(&word, &at)? {
                self.scanner = start;
                return self.matlab_line();
            } else if is_among(&word, REPORTS) || word == "verbatim" {
                return Ok(());
            }
        }
        match self.conditional.last() {
            Some(open) => {
                Err(open
                    .unsupported(format!("a MATLAB condition or loop around `{name}` (line {})", at.line)))
            }
            None => Ok(()),
        }
    }

    /// Reads the statement that `word` begins, if it is one of Dynare's.
    fn keyword(&mut self, word: &str, at: &Location) -> Result<bool> {
        match word {
            "var" => self.declare_variables()?,
            "varexo" => self.declare_shocks()?,
            "parameters" => self.declare_parameters()?,
            "trend_var" | "log_trend_var" => self.declare_trends()?,
            "predetermined_variables" => self.declare_predetermined()?,
            "varobs" => self.declare_observables()?,
            "model" => self.model()?,
            "initval" => self.initval()?,
            "steady_state_model" => self.steady_state_model()?,
            "shocks" => self.shocks()?,
            "estimated_params" => self.estimated_params()?,
            "estimated_params_init" => self.amend_estimated(true)?,
            "estimated_params_bounds" => self.amend_estimated(false)?,
            "observation_trends" => self.observation_trends()?,
            "verbatim" => self.verbatim(at)?,
            "steady" | "check" | "resid" => {
                if word == "resid" {
                    self.skip_statement()?;
                } else {
                    self.settings()?.iter().try_for_each(|setting| self.apply(setting))?;
                    self.expect(";")?;
                }
                self.run_steady_state_model(word == "steady");
            }
            "stoch_simul" => self.compute(Command::StochSimul, at)?,
            "estimation" => self.compute(Command::Estimation, at)?,
            _ if is_among(word, REPORTS) => {
                // These leave their options in force for a later estimation.
                if is_among(word, "identification dynare_sensitivity calib_smoother") {
                    let lasting = "diffuse_filter lik_init prefilter presample first_obs nobs loglinear logdata prior_trunc";
                    let settings = self.settings()?;
                    settings
                        .iter()
                        .filter(|one| is_among(&one.name, lasting))
                        .try_for_each(|one| self.apply(one))?;
                }
                self.skip_statement()?;
                self.note(at, &format!("`{word}` is skipped"));
            }
            _ if is_among(word, IDLE_BLOCKS) => {
                self.settings()?;
                self.block(|reader| {
                    while !reader.scanner.sees(";") && reader.scanner.take() != Token::End {}
                    Ok(())
                })?;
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
    fn skip_statement(&mut self) -> Result<()> {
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

    fn compute(&mut self, command: Command, at: &Location) -> Result<()> {
        if self.stage.command != Command::None {
            self.run_steady_state_model(true);
        }
        if command == Command::Estimation {
            self.stage.options.order = Some(1);
        }
        (self.stage.command, self.stage.at) = (command, Some(at.clone()));
        // Every option is tried, so that `datafile` is known even if another is refused.
        let outcomes: Vec<_> = self.settings()?.iter().map(|setting| self.apply(setting)).collect();
        outcomes.into_iter().collect::<Result<()>>()?;
        self.stage.options.shown.clear();
        self.list(|reader| {
            let index = reader.variable()?;
            reader.stage.options.shown.push(reader.stage.variables[index].name.clone());
            Ok(())
        })?;
        match (command, self.stage.options.order.unwrap_or(2)) {
            (Command::Estimation, 2..) => return Err(at.unsupported("estimation beyond the first order")),
            (_, order @ 2..) if !self.stage.options.linear => {
                self.note(at, &format!("the file asks for order {order}, but results are of first order unless the second is asked for"));
            }
            _ => {}
        }
        Ok(())
    }
}

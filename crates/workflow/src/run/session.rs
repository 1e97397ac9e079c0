//! What lasts from one command to the next, and the commands that only check the model.

use std::path::Path;

use macrobayes_matlab::{Fields, Grid, Value};
use macrobayes_models::ModelError;
use macrobayes_models::analysis::LabelledAxis;
use macrobayes_modfile::{Aftermath, DatedShock, Executor, Measurement, ModfileError, Request, Stage};
use ndarray::{Array1, ArrayView1};

use super::estimation::Estimates;
use super::foresight::Transition;
use super::results::{Audience, list, series, table};
use super::{CommandResults, FileRun, ModelFileRunner};
use crate::error::Result;
use crate::inputs::Folder;
use crate::model_file::{Solved, solve};
use crate::{WorkflowError, priors};

pub(super) struct Session<'a> {
    pub(super) runner: &'a ModelFileRunner,
    pub(super) folder: Folder<'a>,
    pub(super) run: FileRun,
    /// Those of the last `estimation`.
    pub(super) estimates: Option<Estimates>,
    /// The last solution, which `forecast` uses, and whether it is in logarithms.
    pub(super) rule: Option<(Solved, bool)>,
    /// What the last setup of perfect foresight, and the last `occbin_setup`, have left.
    pub(super) transition: Option<Transition>,
    pub(super) surprises: Option<Vec<DatedShock>>,
}

/// One command as it is carried out.
pub(super) struct Task<'a, 's> {
    pub(super) session: &'a mut Session<'s>,
    pub(super) request: &'a Request<'a>,
    pub(super) stage: &'a Stage,
    pub(super) results: CommandResults,
    pub(super) aftermath: Aftermath,
}

impl<'a> Session<'a> {
    pub(super) fn new(runner: &'a ModelFileRunner, path: &'a Path) -> Self {
        let run = FileRun {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
            ..FileRun::default()
        };
        Self {
            runner,
            folder: Folder(path.parent().unwrap_or(path)),
            run,
            estimates: None,
            rule: None,
            transition: None,
            surprises: None,
        }
    }
}

impl Executor for Session<'_> {
    fn execute(&mut self, request: &Request<'_>) -> std::result::Result<Aftermath, ModfileError> {
        self.run.labels = request.stage.long_names().clone().into_iter().collect();
        // What a function computes is a step of its own work, and no result of the file.
        let kept = request.workspace.is_in_function().then(|| self.rule.take());
        let results = CommandResults::new(request.command, request.at.line());
        let mut task =
            Task { session: self, request, stage: request.stage, results, aftermath: Aftermath::default() };
        task.results.is_printed = task.stage.options().other("noprint").is_none_or(|value| value == "0");
        let outcome = match request.command {
            "steady" => task.steady(),
            "resid" => task.residuals(),
            "check" => task.check(),
            "stoch_simul" | "ramsey_policy" | "discretionary_policy" => task.stoch_simul(),
            "osr" => task.osr(),
            "evaluate_planner_objective" => task.planner_objective(),
            "occbin_setup" => task.occbin_setup(),
            "occbin_solver" => task.occbin_solver(),
            "extended_path" => task.extended_path(),
            word if word.ends_with("_setup") => task.foresight_setup(),
            word if word.starts_with("perfect_foresight") => task.foresight_solver(),
            "forecast" => task.forecast(),
            "conditional_forecast" => task.conditional_forecast(),
            "calib_smoother" => task.smoother(),
            "shock_decomposition" => task.shock_decomposition(),
            "identification" => task.identification(),
            _ => task.estimation(),
        };
        let Task { results, aftermath, .. } = task;
        match outcome {
            Ok(()) if let Some(rule) = kept => self.rule = rule,
            Ok(()) if request.command.ends_with("_setup") || request.command.ends_with("_core") => {}
            Ok(()) => self.run.commands.push(results),
            Err(WorkflowError::File(error)) if error.location().is_some() => return Err(error),
            Err(error) => return Err(request.at.error(error.to_string())),
        }
        Ok(aftermath)
    }
}

pub(super) fn column(values: ArrayView1<'_, f64>) -> Value {
    Grid::column(values.to_vec()).into()
}

impl Task<'_, '_> {
    pub(super) fn note(&mut self, message: &str) {
        let notes = &mut self.session.run.notes;
        if !notes.iter().any(|note| note.ends_with(message)) {
            notes.push(format!("{}: {message}", self.request.at));
        }
    }

    pub(super) fn warn(&mut self, message: &str) {
        let (warnings, warning) = (&mut self.session.run.warnings, format!("{}: {message}", self.request.at));
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }

    pub(super) fn fail<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(self.request.at.error(message).into())
    }

    /// The command's own option, or else the one in force.
    pub(super) fn option(&self, name: &str) -> Option<&str> {
        self.request.settings.get(name).map(String::as_str).or(self.stage.options().other(name))
    }

    pub(super) fn is_on(&self, name: &str) -> bool {
        self.option(name).is_some_and(|value| !matches!(value, "0" | "false"))
    }

    pub(super) fn number(&self, name: &str, default: f64, most: f64) -> Result<f64> {
        let Some(text) = self.option(name) else { return Ok(default) };
        let number = text.parse().ok().filter(|number| (0.0..=most).contains(number));
        number.map_or_else(
            || self.fail(format!("the option `{name}` must be from 0 to {most}, but is `{text}`")),
            Ok,
        )
    }

    pub(super) fn count(&self, name: &str, default: usize, most: usize) -> Result<usize> {
        match self.number(name, default as f64, most as f64)? {
            count if count.fract() == 0.0 => Ok(count as usize),
            other => self.fail(format!("the option `{name}` must be a whole number, but is {other}")),
        }
    }

    /// Fails on an option that is neither `followed` nor one for output, and notes those that are `skipped`.
    pub(super) fn check_options(&mut self, followed: &str, skipped: &str) -> Result<()> {
        let is_among = |name: &str, list: &str| list.split(' ').any(|known| known == name);
        for name in self.request.settings.keys() {
            if is_among(name, skipped) {
                self.note(&format!("the option `{name}` is skipped"));
            } else if followed != "*"
                && !is_among(name, followed)
                && !is_among(name, "nograph nodisplay graph_format tex")
            {
                return self
                    .fail(format!("the option `{name}` of `{}` is not supported", self.request.command));
            }
        }
        Ok(())
    }

    /// The variables listed after the command, or else all, with their places.
    pub(super) fn shown(&self, all: &[String]) -> (Vec<String>, Vec<usize>) {
        let mut places = Vec::new();
        for name in if self.request.listed.is_empty() { all } else { &self.request.listed } {
            places.extend(all.iter().position(|known| known == name).filter(|place| !places.contains(place)));
        }
        (places.iter().map(|&i| all[i].clone()).collect(), places)
    }

    /// Fails if the steady state has changed a parameter that was to be fixed.
    fn check_pinned(&self, parameters: &[(String, f64)]) -> Result<()> {
        for (name, value) in parameters {
            let pinned = self.session.runner.pinned.iter().rfind(|(own, _)| own == name);
            if pinned.is_some_and(|(_, pinned)| pinned != value) {
                return self.fail(format!(
                    "`{name}` cannot be set, as the steady state or an estimation makes it {value}"
                ));
            }
        }
        Ok(())
    }

    pub(super) fn solve(&self, stage: &Stage) -> Result<Solved> {
        let solved = solve(stage.calibrated()?, Vec::new(), "calibration")?;
        self.check_pinned(&solved.parameters).map(|()| solved)
    }

    /// Of the declared variables, never in logarithms.
    pub(super) fn levels(&self, solved: &Solved) -> Array1<f64> {
        let levels = solved.solution.steady_state().into_iter().take(solved.model.variables().len());
        levels.map(|&level| if self.stage.options().loglinear { level.exp() } else { level }).collect()
    }

    /// Shows MATLAB code the steady state of a solution, as `oo_.dr.ys`. Under `loglinear` that is in logarithms.
    pub(super) fn publish_rule(&mut self, solved: &Solved) {
        let mut rule = Fields::partial();
        rule.set(
            "ys",
            column(solved.solution.steady_state().slice(ndarray::s![..solved.model.variables().len()])),
        );
        self.aftermath.results.set("dr", rule);
    }

    fn steady(&mut self) -> Result<()> {
        let system = self.stage.calibrated()?;
        let (names, is_discretionary) =
            (system.variables.clone(), system.planner.as_ref().is_some_and(|own| own.multipliers.is_empty()));
        let mut levels = macrobayes_equilibrium::steady_state(system).map_err(ModelError::from)?;
        if is_discretionary {
            levels
                .iter_mut()
                .zip(self.levels(&self.solve(self.stage)?))
                .for_each(|(own, level)| *own = level);
        }
        self.results.add(
            "steady_state",
            "Steady state",
            Audience::Terminal,
            list(series(&names), levels[..names.len()].to_vec())?,
        );
        self.aftermath.steady_state = Some(levels);
        Ok(())
    }

    /// As in Dynare, a model that cannot be evaluated yet does not stop the file.
    fn residuals(&mut self) -> Result<()> {
        let mut system = match self.stage.calibrated() {
            Ok(system) => system,
            Err(error) => {
                self.warn(&format!("there are no residuals: {}", error.message()));
                return Ok(());
            }
        };
        let slots = Vec::from_iter(system.static_equations.iter().map(|equation| equation.residual));
        let levels = system.graph.compile(&system.steady_state).evaluate(&[], &[], &mut Vec::new()).to_vec();
        let residuals = system.graph.compile(&slots).evaluate(&[], &levels, &mut Vec::new()).to_vec();
        let equations =
            LabelledAxis::new("equation", system.static_equations.iter().map(|equation| &equation.label));
        self.results.add(
            "residuals",
            "Residuals of the static equations",
            Audience::Terminal,
            list(equations, residuals)?,
        );
        Ok(())
    }

    /// As in Dynare, a model without a unique solution does not stop the file.
    fn check(&mut self) -> Result<()> {
        let solved = match self.solve(self.stage) {
            Err(WorkflowError::Model(ModelError::Solver(error))) => {
                self.results.remarks.push(format!("At the calibration, {error}."));
                self.warn(&error.to_string());
                return Ok(());
            }
            solved => solved?,
        };
        let determinacy = solved.solution.determinacy();
        let roots =
            Vec::from_iter(determinacy.roots().iter().filter(|root| (1e-8..1e8).contains(&root.norm())));
        let (rows, columns) = (LabelledAxis::new("root", 1..=roots.len()), ["modulus", "real", "imaginary"]);
        let roots = table(rows, LabelledAxis::new("part", columns), |i, j| {
            [roots[i].norm(), roots[i].re, roots[i].im][j]
        })?;
        self.results.remarks.push(format!("At the calibration, {determinacy}."));
        self.results.add("roots", "Roots other than zero and infinity", Audience::Terminal, roots);
        Ok(())
    }

    fn identification(&mut self) -> Result<()> {
        let skipped = "ar useautocorr prior_mc prior_range advanced max_dim_cova_group periods replic load_ident_files \
            gsa_sample_file normalize_jacobians grid_nbr tol_rank tol_deriv tol_sv checks_via_subsets \
            max_dim_subsets_groups no_identification_strength no_identification_reducedform no_identification_moments \
            no_identification_minimal no_identification_spectrum analytic_derivation_mode order schur_vec_tol";
        self.check_options("parameter_set diffuse_filter lik_init kalman_algo", skipped)?;
        if self.stage.estimated().is_empty() {
            self.warn("`identification` is skipped, as no `estimated_params` says which parameters to check");
            return Ok(());
        }
        let set = self.option("parameter_set").unwrap_or("prior_mean").to_owned();
        let values = self.values_of(&set)?;
        let mut options = self.stage.options().clone();
        options.diffuse_filter = true;
        let system = self.stage.amended(options, |_| true).parametrised()?;
        let model = macrobayes_models::dsge::DsgeModel::from_system(
            system,
            priors::stand_ins(&values)?,
            &values,
            Measurement::Levels(0),
        )?;
        let check = model.identification(&values)?;
        let group = |name: &String| {
            check.groups().iter().position(|group| group.contains(name)).map_or(0.0, |k| k as f64 + 1.0)
        };
        let groups =
            list(LabelledAxis::new("parameter", model.parameters()), model.parameters().iter().map(group))?;
        self.results.remarks.push(format!("At the {}, {check}.", set.replace('_', " ")));
        self.results.add(
            "groups",
            "Parameters that offset each other, by group; 0 if identified",
            Audience::Report,
            groups,
        );
        self.aftermath.estimates = Some(values);
        Ok(())
    }
}

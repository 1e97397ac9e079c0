//! Perfect foresight: the setup, the solvers and the extended path.

use macrobayes_equilibrium::{DatedEquations, EquilibriumError, Foresight, Trajectory};
use macrobayes_matlab::{Fields, Grid, Value};
use macrobayes_models::ModelError;
use macrobayes_modfile::{DatedShock, System};
use macrobayes_solver::Verdict;
use ndarray::{Array1, ArrayView2, aview1, s};

use super::session::Task;
use crate::WorkflowError;
use crate::error::Result;

/// Options that choose a numerical method for the same path.
const METHODS: &str = "maxit tolf tolx stack_solve_algo solve_algo no_homotopy markowitz minimal_solving_periods \
    robust_lin_solve endogenous_terminal_period homotopy_alt_starting_point homotopy_initial_step_size \
    homotopy_min_step_size homotopy_step_size_increase_success_count steady_solve_algo steady_maxit steady_tolf steady_tolx";

/// What a setup leaves for its solver.
#[derive(Clone)]
pub(super) struct Transition {
    /// Its shocks are in levels.
    pub(super) path: Trajectory,
    /// The shocks of a setup with expectation errors.
    news: Option<Vec<DatedShock>>,
    pub(super) is_solved: bool,
}

/// The guess or the closed form of every variable.
fn given_values(system: &mut System) -> Array1<f64> {
    aview1(system.graph.compile(&system.steady_state).evaluate(&[], &[], &mut Vec::new())).to_owned()
}

/// Puts a shock into a path whose shocks lack these `means`.
fn apply(shock: &DatedShock, path: &mut Trajectory, means: &[f64]) {
    for period in *shock.periods.start()..=(*shock.periods.end()).min(path.periods() as i64 + 1) {
        let (own, mean) =
            (&mut path.shocks[[path.history + period as usize - 1, shock.shock]], means[shock.shock]);
        *own = shock.applied(period, *own + mean) - mean;
    }
}

/// Solves again in each period that brings `news`, and gives any doubt. A lasting change moves the end of the path.
fn follow(
    equations: &DatedEquations,
    path: &mut Trajectory,
    news: &[DatedShock],
    means: &[f64],
) -> std::result::Result<(Option<String>, bool), EquilibriumError> {
    let (mut solver, periods, mut doubt) = (Foresight::new(equations, &[]), path.periods(), None);
    let dates = std::collections::BTreeSet::from_iter(news.iter().map(|own| own.learnt_in).chain([1]));
    for date in dates {
        let (lasting, passing): (Vec<_>, Vec<_>) = news
            .iter()
            .filter(|own| own.learnt_in == date)
            .partition(|own| *own.periods.end() == DatedShock::FOR_EVER);
        lasting.iter().chain(&passing).for_each(|own| apply(own, path, means));
        if !lasting.is_empty() {
            let end = equations.steady_state(
                &[],
                &path.variables.slice(s![-1, ..]),
                &path.shocks.slice(s![-1, ..]),
            )?;
            path.end_at(&end, date - 1);
        }
        doubt = doubt.or(solver.solve(path, date - 1..periods)?);
    }
    Ok((doubt, solver.has_used_homotopy()))
}

impl Task<'_, '_> {
    /// The path before anything is solved, with its history and its shocks' levels.
    fn unsolved(&mut self, system: &mut System, end: &Array1<f64>, periods: usize) -> Result<Trajectory> {
        let (history, means) = (self.stage.scenario().history.as_ref(), self.stage.shock_means());
        self.check_size("the path", &[periods, end.len().max(means.len())])?;
        let rows =
            history.into_iter().flatten().map(|(_, period, _)| (2 - period) as usize).max().unwrap_or(1);
        let (mut path, past) = (Trajectory::at_rest(end, means.len(), rows, periods), s![..rows, ..]);
        path.shocks.assign(&aview1(&means));
        match (history, self.stage.before_endval()) {
            (Some(_), Some(_)) => {
                return self.fail("as in Dynare, `histval` and `endval` cannot be used together");
            }
            (None, Some(before)) => {
                path.variables.slice_mut(past).assign(&given_values(&mut before.calibrated()?));
                path.shocks.slice_mut(past).assign(&aview1(&before.shock_means()));
            }
            (Some(history), None) => {
                path.variables.slice_mut(past).fill(0.0);
                path.shocks.slice_mut(past).fill(0.0);
                for (name, period, value) in history {
                    for (names, values) in
                        [(&system.variables, &mut path.variables), (&system.shocks, &mut path.shocks)]
                    {
                        let place = names.iter().position(|own| own == name);
                        place
                            .into_iter()
                            .for_each(|i| values[[(rows as i64 + period - 1) as usize, i]] = *value);
                    }
                }
                for (i, lag) in DatedEquations::of_system(system, false).map_err(ModelError::from)?.lags() {
                    let is_given = |name: &&String| {
                        history.iter().any(|(own, period, _)| own == *name && *period == 1 - lag)
                    };
                    if let Some(name) =
                        system.variables.get(i).filter(|name| end[i] != 0.0 && !is_given(name))
                    {
                        self.warn(&format!(
                            "as in Dynare, `{name}({})` is zero, since `histval` leaves it out",
                            1 - lag
                        ));
                    }
                }
            }
            (None, None) => {}
        }
        Ok(path)
    }

    pub(super) fn foresight_setup(&mut self) -> Result<()> {
        self.check_options("periods", "")?;
        let (periods, mut system) = (self.count("periods", 0, 1_000_000)?, self.stage.calibrated()?);
        let (shocks, has_errors) =
            (&self.stage.scenario().foreseen, self.request.command.contains("expectation"));
        let is_late = |own: &&DatedShock| {
            own.learnt_in > periods || (periods as i64 + 1..DatedShock::FOR_EVER).contains(own.periods.end())
        };
        if periods == 0 {
            return self.fail("perfect foresight needs `periods`");
        } else if let Some(late) = shocks.iter().find(is_late) {
            return self.fail(format!(
                "`{}` has a value after the last of the {periods} periods",
                system.shocks[late.shock]
            ));
        } else if !has_errors && shocks.iter().any(|own| own.learnt_in > 1) {
            return self.fail("`learnt_in` needs `perfect_foresight_with_expectation_errors_setup`");
        }
        let end = given_values(&mut system);
        let mut path = self.unsolved(&mut system, &end, periods)?;
        shocks
            .iter()
            .filter(|_| !has_errors)
            .for_each(|own| apply(own, &mut path, &vec![0.0; system.shocks.len()]));
        self.publish_path(&path);
        self.session.transition =
            Some(Transition { path, news: has_errors.then(|| shocks.clone()), is_solved: false });
        Ok(())
    }

    /// The rows that Dynare keeps: the periods, and one before and after if there are lags and leads.
    fn shown_rows(&self, path: &Trajectory) -> std::ops::Range<usize> {
        let [lag, lead] = self.stage.clone().reach();
        path.history - lag..path.history + path.periods() + lead
    }

    fn publish_path(&mut self, path: &Trajectory) {
        let rows = s![self.shown_rows(path), ..];
        let grid = |values: ArrayView2<'_, f64>| {
            Grid::build(values.nrows(), values.ncols(), |i, j| values[[i, j]])
                .map_or_else(Value::Unknown, Value::from)
        };
        self.aftermath.results.set("endo_simul", grid(path.variables.slice(rows).t()));
        self.aftermath.results.set("exo_simul", grid(path.shocks.slice(rows)));
    }

    /// The setup, with what MATLAB code has made of it.
    fn amended_transition(&self) -> Result<Transition> {
        let has_errors = self.request.command.contains("expectation");
        let Some(mut own) = self.session.transition.clone().filter(|own| own.news.is_some() == has_errors)
        else {
            return self.fail(format!("`{}` needs its setup before it", self.request.command));
        };
        let (rows, results) = (s![self.shown_rows(&own.path), ..], self.request.workspace.global("oo_"));
        let is_too_large = own.path.variables.len().max(own.path.shocks.len()) > 1_000_000;
        for (name, mut values) in [
            ("endo_simul", own.path.variables.slice_mut(rows)),
            ("exo_simul", own.path.shocks.slice_mut(rows).reversed_axes()),
        ] {
            match results.and_then(|all| all.fields().ok()?.get(name)).map(Value::numbers) {
                Some(Ok(grid)) if grid.shape() == values.t().dim() => {
                    values.iter_mut().zip(grid.items()).for_each(|(to, from)| *to = *from)
                }
                Some(Err(cause)) if !is_too_large => {
                    return self.fail(format!("`oo_.{name}` cannot be computed: {cause}"));
                }
                Some(Ok(_)) => {
                    return self.fail(format!("`oo_.{name}` no longer has the size that the setup gave it"));
                }
                _ => {}
            }
        }
        Ok(own)
    }

    fn has_bounds(&mut self, system: &System) -> bool {
        let is_on = self.is_on("lmmcp")
            || matches!(self.request.settings.get("solve_algo").map(|own| &**own), Some("10" | "11"));
        if !is_on && system.complements.as_ref().is_ok_and(|rows| !rows.is_empty()) {
            self.warn(
                "as in Dynare, `mcp` tags and `ramsey_constraints` play no part without the option `lmmcp`",
            );
        }
        if !system.constraints.is_empty() {
            self.warn("as in Dynare, `occbin_constraints` plays no part in this path; use `max`, `min` or an `mcp` tag");
        }
        is_on
    }

    fn dated(&mut self, system: &System) -> Result<(DatedEquations, bool)> {
        if system.planner.as_ref().is_some_and(|planner| planner.multipliers.is_empty()) {
            return self.fail("a path under perfect foresight needs commitment, not discretion");
        }
        let has_bounds = self.has_bounds(system);
        Ok((DatedEquations::of_system(system, has_bounds).map_err(ModelError::from)?, has_bounds))
    }

    pub(super) fn foresight_solver(&mut self) -> Result<()> {
        self.check_options("periods lmmcp noprint print", METHODS)?;
        let (mut system, means, set_up) =
            (self.stage.calibrated()?, self.stage.shock_means(), self.amended_transition()?);
        let ((equations, has_bounds), news) =
            (self.dated(&system)?, set_up.news.as_deref().unwrap_or_default());
        let mut start = Trajectory { steady_state: given_values(&mut system), ..set_up.path.clone() };
        start.shocks -= &aview1(&means);
        let (mut path, is_called) = (start.clone(), self.request.command.ends_with("core"));
        let outcome = follow(&equations, &mut path, news, &means).map_err(ModelError::from);
        self.aftermath.results.set(
            "deterministic_simulation",
            Fields::from_iter([("status".into(), f64::from(outcome.is_ok()).into())]),
        );
        let solved = Trajectory { shocks: &path.shocks + &aview1(&means), ..path.clone() };
        self.publish_path(&solved);
        if is_called {
            return Ok(());
        }
        let (doubt, has_used_homotopy) = outcome?;
        doubt.into_iter().for_each(|doubt| self.warn(&doubt));
        let ends = [start.history - 1, start.history + start.periods()]
            .map(|row| equations.is_at_rest(&[], &start, row).then_some(row));
        if let (Some(_), Err(WorkflowError::Model(ModelError::Solver(error)))) =
            (ends[1], self.solve(self.stage))
            && error.verdict() == Some(Verdict::Indeterminate)
        {
            self.warn(&format!(
                "there are several paths, and only the end in period {} picks this one: {error}",
                path.periods()
            ));
        }
        let how = if has_used_homotopy { ", found by a homotopy" } else { "" };
        self.results.remarks.push(format!("The path of {} periods{how}.", path.periods()));
        self.add_paths(&system.variables, path.path(), &path.variables.row(path.history - 1))?;
        let stage = self.stage;
        self.add_posterior_paths(&system.variables, &[], &|values| {
            let unusable = |fault: macrobayes_modfile::ModfileError| ModelError::Rejected {
                reason: "no path",
                detail: fault.to_string(),
            };
            let own = DatedEquations::of_system(
                &stage.calibrated_at(values).calibrated().map_err(unusable)?,
                has_bounds,
            )?;
            let mut path = start.clone();
            for row in ends.into_iter().flatten() {
                let rest = own.steady_state(&[], &start.variables.row(row), &start.shocks.row(row))?;
                if row < path.history {
                    path.variables.slice_mut(s![..=row, ..]).assign(&rest)
                } else {
                    path.end_at(&rest, 0)
                }
            }
            let (doubt, _) = follow(&own, &mut path, news, &means)?;
            Ok((path.path().slice(s![.., ..system.variables.len()]).to_owned(), doubt))
        })?;
        self.session.transition = Some(Transition { path: solved, is_solved: true, ..set_up });
        Ok(())
    }

    pub(super) fn extended_path(&mut self) -> Result<()> {
        self.check_options("periods solver_periods order lmmcp", METHODS)?;
        let own = |name: &str, default: usize| {
            if self.request.settings.contains_key(name) {
                self.count(name, 0, 1_000_000)
            } else {
                Ok(default)
            }
        };
        let (periods, ahead) = (own("periods", 0)?, own("solver_periods", 200)?);
        if periods == 0 || ahead == 0 || own("order", 0)? > 0 {
            return self.fail(
                "`extended_path` needs positive `periods` and `solver_periods`, and no `order` above 0",
            );
        }
        let (mut system, solved) = (self.stage.calibrated()?, self.solve(self.stage)?);
        let ((equations, _), means) = (self.dated(&system)?, Array1::from(self.stage.shock_means()));
        let end =
            Array1::from(macrobayes_equilibrium::steady_state(system.clone()).map_err(ModelError::from)?);
        let (mut path, surprises) =
            (self.unsolved(&mut system, &end, periods + ahead)?, self.random_shocks(&solved, periods));
        if !self.stage.scenario().foreseen.is_empty() {
            self.warn("shocks with `periods` play no part in `extended_path`");
        }
        path.shocks -= &means;
        let doubt =
            Foresight::new(&equations, &[]).extend(&mut path, &surprises, ahead).map_err(ModelError::from)?;
        doubt.into_iter().for_each(|doubt| self.warn(&doubt));
        self.results
            .remarks
            .push(format!("A simulation of {periods} periods, each of which looks {ahead} ahead."));
        let levels =
            path.variables.slice(s![path.history - 1..path.history + periods, ..system.variables.len()]);
        self.publish_simulation(&system.variables, levels);
        self.simulated_moments(&system.variables, levels.slice(s![1.., ..]).to_owned())?;
        self.add_paths(&system.variables, levels.slice(s![1.., ..]), &levels.row(0))
    }
}

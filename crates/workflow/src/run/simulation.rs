//! `stoch_simul`: the decision rule, responses and a simulation.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_equilibrium::ordered_root;
use macrobayes_matlab::{Fields, Grid, Value};
use macrobayes_models::ModelError;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis, ResultKind, Timeline};
use macrobayes_models::dsge::SecondOrderSolution;
use ndarray::{Array1, Array2, Array3, Array4, ArrayView2, Axis, s};

use super::results::{Audience, list, paths, series, shocks, table};
use super::session::{Task, column};
use crate::error::Result;
use crate::model_file::Solved;

/// Of the responses that every `stoch_simul` has, whatever it asks for.
const HORIZONS: usize = 20;

/// In one result.
const MOST_NUMBERS: usize = 50_000_000;

/// Keeps the simulations' random streams apart from those of the chains.
const STREAM: u64 = 1 << 61;

impl Task<'_, '_> {
    pub(super) fn check_size(&self, what: &str, sizes: &[usize]) -> Result<()> {
        match sizes.iter().fold(1usize, |all, &size| all.saturating_mul(size)) {
            ..=MOST_NUMBERS => Ok(()),
            _ => self.fail(format!("{what} would have more than 50,000,000 numbers")),
        }
    }

    /// The deviations before the first period: those of `histval`, or else none. As in Dynare, what that
    /// block leaves out is zero, and not at its steady state.
    pub(super) fn start(&mut self, solved: &Solved, is_in_logs: bool) -> Result<Array1<f64>> {
        let mut start = Array1::zeros(solved.solution.steady_state().len());
        let Some(history) = &self.stage.scenario().history else { return Ok(start) };
        // A planner's multipliers stay at their steady state.
        let is_named = |name: &String| {
            !self.stage.has_planner()
                || solved.model.variables().iter().chain(solved.model.shocks()).any(|own| own == name)
        };
        for (state, name, lag) in
            Vec::from_iter(solved.solution.carried().into_iter().filter(|(_, name, _)| is_named(name)))
        {
            let given = history.iter().rfind(|(own, period, _)| *own == name && *period == 1 - lag as i64);
            let level = solved.solution.steady_state()[state];
            if given.is_none() && level != 0.0 {
                self.warn(&format!(
                    "as in Dynare, `{name}({})` is zero, since `histval` leaves it out",
                    1 - lag as i64
                ));
            }
            start[state] = match given.map_or(0.0, |(.., value)| *value) {
                value if !is_in_logs => value - level,
                value if value > 0.0 => value.ln() - level,
                _ => {
                    return self
                        .fail(format!("with `loglinear`, `histval` must give `{name}` a positive value"));
                }
            };
        }
        Ok(start)
    }

    /// The solution beyond the first order, and the order that it has.
    fn higher_order(
        &mut self,
        solved: &Solved,
        asked: usize,
    ) -> Result<(Option<SecondOrderSolution>, usize)> {
        if asked > 3 {
            self.warn(&format!(
                "the file asks for order {asked}, but results are of order 3, the highest that is supported"
            ));
        }
        match (asked > 1).then(|| solved.solution.perturbation(asked)).transpose() {
            Err(cause @ ModelError::Setting { .. }) if asked > 2 => {
                self.warn(&format!(
                    "the file asks for order {asked}, but results are of order 2, as {cause}"
                ));
                self.higher_order(solved, 2)
            }
            found => Ok((found?, asked.min(3))),
        }
    }

    pub(super) fn stoch_simul(&mut self) -> Result<()> {
        self.check_options("*", "spectral_density irf_in_percent")?;
        let (options, solved) = (self.stage.options(), self.solve(self.stage)?);
        let asked = if options.linear { 1 } else { options.order.unwrap_or(2) };
        let (second, order) = self.higher_order(&solved, asked)?;
        self.session.transition.iter_mut().for_each(|own| own.is_solved = false);
        let units = if options.loglinear { ", in logarithms" } else { "" };
        self.results.remarks.push(format!("At order {}{units}, {}.", order, solved.solution.determinacy()));
        self.results.figures.push(("order", order as f64));
        let (names, values): (Vec<_>, Vec<_>) = solved.parameters.iter().cloned().unzip();
        self.results.add(
            "parameters",
            "Parameters",
            Audience::Json,
            list(LabelledAxis::new("parameter", names), values)?,
        );
        let levels = list(series(solved.model.variables()), self.levels(&solved))?;
        self.results.add("steady_state", "Steady state", Audience::Report, levels);
        if let Some(Ok(rest)) = second.as_ref().map(SecondOrderSolution::stochastic_steady_state) {
            let rest = list(series(solved.model.variables()), rest)?;
            self.results.add("stochastic_steady_state", "Stochastic steady state", Audience::Report, rest);
        }
        if !self.is_on("nofunctions") {
            self.decision_rule(&solved, second.as_ref())?;
        }
        match self.count("periods", 0, 10_000_000)? {
            0 => {
                if order > 2 && !self.is_on("nomoments") {
                    self.note("at order 3, theoretical means are exact and the other moments are of first order; `periods` simulates them all");
                }
                self.theoretical_moments(&solved, second.as_ref())?
            }
            periods => self.simulate(&solved, second.as_ref(), periods)?,
        }
        self.responses(&solved, second.as_ref())?;
        self.publish_rule(&solved);
        self.session.rule = Some((solved, options.loglinear));
        Ok(())
    }

    /// Each variable's coefficients on the deviations of the states and on the shocks, as Dynare prints them.
    fn decision_rule(&mut self, solved: &Solved, second: Option<&SecondOrderSolution>) -> Result<()> {
        let (solution, (names, places)) = (&solved.solution, self.shown(solved.model.variables()));
        let (mut terms, mut rows) =
            (Vec::new(), vec![("constant".to_owned(), solution.steady_state().select(Axis(0), &places))]);
        for (state, name, lag) in solution.carried() {
            terms.push((
                format!("{name}(-{lag})"),
                solution.transition().column(state).select(Axis(0), &places),
            ));
        }
        let impacts = solved.model.shocks().iter().zip(solution.impact().into_axis_iter(Axis(1)));
        terms.extend(impacts.map(|(name, impact)| (name.clone(), impact.select(Axis(0), &places))));
        let mut products = Vec::new();
        if let Some(second) = second {
            let correction = 0.5 * second.risk().select(Axis(0), &places);
            rows[0].1 += &correction;
            rows.push(("(correction)".into(), correction));
            for (i, j) in (0..terms.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let row = second.curvature().slice(s![.., i, j]).select(Axis(0), &places)
                    * if i == j { 0.5 } else { 1.0 };
                products.extend(
                    row.iter()
                        .any(|x| x.abs() > 1e-12)
                        .then(|| (format!("{}*{}", terms[j].0, terms[i].0), row)),
                );
            }
        }
        if let Some(third) = second.and_then(SecondOrderSolution::third_terms) {
            for (i, j, k) in
                (0..terms.len()).flat_map(|i| (0..=i).flat_map(move |j| (0..=j).map(move |k| (i, j, k))))
            {
                let repeats = [1.0, 2.0, 6.0][usize::from(i == j) + usize::from(j == k)];
                let row = third.cubic.slice(s![.., i, j, k]).select(Axis(0), &places) / repeats;
                products.extend(
                    row.iter()
                        .any(|x| x.abs() > 1e-12)
                        .then(|| (format!("{}*{}*{}", terms[k].0, terms[j].0, terms[i].0), row)),
                );
            }
            for ((_, row), slopes) in terms.iter_mut().zip(third.risk_slopes.columns()) {
                row.scaled_add(0.5, &slopes.select(Axis(0), &places));
            }
        }
        let audience = if products.len() > 200 { Audience::Json } else { Audience::Terminal };
        rows.extend(terms.into_iter().chain(products));
        // What is this far below a variable's other coefficients is rounding error.
        let noise = |j: usize| 1e-14 * rows.iter().fold(0.0, |top: f64, row| top.max(row.1[j].abs()));
        let noise = Vec::from_iter((0..names.len()).map(noise));
        let value = |i: usize, j: usize| if rows[i].1[j].abs() < noise[j] { 0.0 } else { rows[i].1[j] };
        let rule = table(LabelledAxis::new("term", rows.iter().map(|row| &row.0)), series(&names), value)?;
        self.results.add("decision_rule", "Decision rule", audience, rule);
        Ok(())
    }

    fn responses(&mut self, solved: &Solved, second: Option<&SecondOrderSolution>) -> Result<()> {
        let (options, variables) = (self.stage.options(), solved.model.variables());
        let (horizons, sizes) = (options.irf.unwrap_or(40), [variables.len(), solved.model.shocks().len()]);
        self.check_size("the responses", &[horizons.max(HORIZONS), sizes[0], sizes[1]])?;
        let first = solved
            .solution
            .impulse_responses(horizons.max(HORIZONS))?
            .draws()
            .index_axis(Axis(0), 0)
            .to_owned();
        let pick = |all: &Array3<f64>,
                    horizons: usize,
                    (names, places): (&[String], &[usize]),
                    chosen: &[(usize, &String)]| {
            let (columns, sources): (Vec<usize>, Vec<String>) =
                chosen.iter().map(|&(j, name)| (j, name.clone())).unzip();
            let values = all.slice(s![..horizons, .., ..]).select(Axis(1), places).select(Axis(2), &columns);
            paths(
                ResultKind::Responses,
                Timeline::Horizons(0..horizons),
                values,
                vec![series(names), shocks(&sources)],
            )
        };
        let mut chosen = solved.active_shocks();
        let all = pick(&first, HORIZONS, (variables, &Vec::from_iter(0..variables.len())), &chosen);
        self.results.add("irf", "First-order responses", Audience::Json, all);
        chosen.retain(|(_, name)| options.irf_shocks.is_empty() || options.irf_shocks.contains(name));
        if horizons == 0 || chosen.is_empty() {
            return Ok(());
        }
        let is_relative = self.is_on("relative_irf");
        let root = ordered_root(&solved.solution.shock_covariance().to_owned());
        let mut responses = first;
        if let Some(second) = second {
            let at = |size: f64| {
                Ok::<_, ModelError>(
                    second
                        .generalised_responses(horizons, size, &[])?
                        .draws()
                        .index_axis(Axis(0), 0)
                        .to_owned(),
                )
            };
            responses = at(1.0)?;
            // A shock of 0.01 units, in hundredths.
            for &(j, _) in chosen.iter().filter(|&&(j, _)| is_relative && root[[j, j]] > 0.0) {
                responses
                    .index_axis_mut(Axis(2), j)
                    .assign(&(100.0 * &at(0.01 / root[[j, j]])?.index_axis(Axis(2), j)));
            }
        } else if is_relative {
            responses *= &root.diag().mapv(|sd| 100.0 / sd);
        }
        let (names, places) = self.shown(variables);
        let path =
            |i: usize, j: usize| Value::from(Grid::row(responses.slice(s![..horizons, i, j]).to_vec()));
        let each = chosen
            .iter()
            .flat_map(|&(j, shock)| places.iter().map(move |&i| (format!("{}_{shock}", variables[i]), i, j)));
        let each = Vec::from_iter(each);
        let fields = Fields::from_iter(each.iter().map(|(name, i, j)| (name.clone(), path(*i, *j))));
        self.aftermath.results.set("irfs", fields);
        let columns =
            each.into_iter().map(|(name, i, j)| (name, column(responses.slice(s![..horizons, i, j]))));
        self.aftermath.variables.extend(columns);
        let title = if is_relative { "Relative responses" } else { "Responses to one standard deviation" };
        let audience = if self.is_on("nograph") { Audience::Report } else { Audience::Terminal };
        self.results.add(
            "responses",
            title,
            audience,
            pick(&responses, horizons, (&names, &places), &chosen),
        );
        let draws = second
            .and_then(SecondOrderSolution::third_terms)
            .map(|_| self.posterior_draws())
            .unwrap_or_default();
        if draws.is_empty() {
            return Ok(());
        }
        self.check_size(
            "the responses over the posterior",
            &[draws.len(), horizons, names.len(), chosen.len()],
        )?;
        let (columns, sources): (Vec<usize>, Vec<String>) =
            chosen.iter().map(|&(j, name)| (j, name.clone())).unzip();
        let mut all = Array4::zeros((draws.len(), horizons, names.len(), columns.len()));
        for (mut own, draw) in all.outer_iter_mut().zip(&draws) {
            let found = self
                .solve(&self.stage.calibrated_at(draw))?
                .solution
                .third_order()?
                .generalised_responses(horizons, 1.0, &[])?;
            own.assign(
                &found.draws().index_axis(Axis(0), 0).select(Axis(1), &places).select(Axis(2), &columns),
            );
        }
        let (timeline, axes) =
            (Some(Timeline::Horizons(0..horizons)), vec![series(&names), shocks(&sources)]);
        let all = LabelledArray::of(ResultKind::Responses, all.into_dyn().into_shared(), timeline, axes);
        self.add_bands("posterior_responses", "Responses to one standard deviation", all)
    }

    /// By period, in their own units.
    pub(super) fn random_shocks(&mut self, solved: &Solved, periods: usize) -> Array2<f64> {
        self.note("a simulation has other random numbers than Dynare's");
        let (solution, count) = (&solved.solution, solved.model.shocks().len());
        let seed = self.session.runner.sampler.current_seed();
        let mut rng = Stream::new(seed, STREAM + self.session.run.commands.len() as u64);
        let standard = Array2::from_shape_simple_fn((periods, count), || standard_normal(&mut rng));
        standard.dot(&ordered_root(&solution.shock_covariance().to_owned()).t())
    }

    /// Shows MATLAB code the `levels`, which are by period and variable.
    pub(super) fn publish_simulation(&mut self, variables: &[String], levels: ArrayView2<'_, f64>) {
        self.aftermath
            .variables
            .extend(variables.iter().cloned().zip(levels.columns().into_iter().map(column)));
        let by_rows = Grid::build(variables.len(), levels.nrows(), |i, t| levels[[t, i]]);
        self.aftermath.results.set("endo_simul", by_rows.map_or_else(Value::Unknown, Value::from));
    }

    fn simulate(
        &mut self,
        solved: &Solved,
        second: Option<&SecondOrderSolution>,
        periods: usize,
    ) -> Result<()> {
        let (solution, variables) = (&solved.solution, solved.model.variables());
        let (dropped, count) = (self.count("drop", 100, 10_000_000)?, solved.model.shocks().len());
        self.check_size("the simulation", &[periods, solution.steady_state().len().max(count)])?;
        if periods <= dropped + 1 {
            return self.fail(format!("`periods` must exceed the {dropped} that are dropped"));
        }
        if self.count("simul_replic", 1, usize::MAX)? > 1 {
            self.note("`simul_replic` is skipped: there is one simulation");
        }
        if second.is_some() && !self.is_on("pruning") {
            self.note("a simulation of second or third order is always pruned");
        }
        let drawn = self.random_shocks(solved, periods);
        let start = self.start(solved, self.stage.options().loglinear)?;
        let deviations =
            second.map_or_else(|| solution.path(&start, &drawn), |second| second.path(&start, &drawn));
        let levels = (deviations + solution.steady_state()).slice_move(s![.., ..variables.len()]);
        self.publish_simulation(variables, levels.view());
        let (names, places) = self.shown(variables);
        self.simulated_moments(&names, levels.slice(s![dropped.., ..]).select(Axis(1), &places))?;
        self.conditional_shares(solved)?;
        let timeline = Timeline::Horizons(1..periods + 1);
        self.results.add(
            "simulation",
            "Simulation",
            Audience::Archive,
            paths(ResultKind::Paths, timeline, levels, vec![series(variables)]),
        );
        Ok(())
    }
}

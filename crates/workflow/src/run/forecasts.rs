//! `forecast` and `conditional_forecast`, from the decision rule of first order.

use macrobayes_data::Period;
use macrobayes_distributions::Prior;
use macrobayes_equilibrium::ordered_root;
use macrobayes_models::ModelError;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis, ResultKind, Timeline};
use macrobayes_models::dsge::DsgeSolution;
use macrobayes_modfile::DatedShock;
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, concatenate};

use super::results::{Audience, paths, series};
use super::session::Task;
use crate::error::Result;
use crate::model_file::Solved;

/// Variables that are held at values, and the shocks that hold them there.
#[derive(Default)]
struct Control {
    /// By period: variables, and their deviations from the steady state.
    targets: Vec<Vec<(usize, f64)>>,
    shocks: Vec<usize>,
}

/// Means and standard deviations by period and variable, and the means of the controlled shocks.
struct Prediction {
    means: Array2<f64>,
    sds: Array2<f64>,
    shocks: Array2<f64>,
}

/// In each period with targets, the controlled shocks come as a surprise that offsets all else. Nothing if
/// they cannot.
fn predict(
    solution: &DsgeSolution,
    start: Array1<f64>,
    horizon: usize,
    control: &Control,
) -> Option<Prediction> {
    let (size, impact) = (start.len(), solution.impact());
    let mut free = solution.shock_covariance().to_owned();
    for &j in &control.shocks {
        free.row_mut(j).fill(0.0);
        free.column_mut(j).fill(0.0);
    }
    let (noise, levers) = (impact.dot(&ordered_root(&free)), impact.select(Axis(1), &control.shocks));
    let (mut mean, mut covariance) = (start, Array2::zeros((size, size)));
    let [mut means, mut sds, mut shocks] =
        [size, size, control.shocks.len()].map(|width| Array2::zeros((horizon, width)));
    for t in 0..horizon {
        mean = solution.transition().dot(&mean);
        covariance =
            solution.transition().dot(&covariance).dot(&solution.transition().t()) + noise.dot(&noise.t());
        if let Some(targets) = control.targets.get(t).filter(|targets| !targets.is_empty()) {
            let (held, values): (Vec<usize>, Vec<f64>) = targets.iter().copied().unzip();
            let gaps = (Array1::from(values) - mean.select(Axis(0), &held)).insert_axis(Axis(1));
            let right = concatenate![Axis(1), Array2::eye(size).select(Axis(0), &held), gaps];
            let solved = macrobayes_linalg::solve(&levers.select(Axis(0), &held), &right).ok()?;
            let (gain, needed) = solved.view().split_at(Axis(1), size);
            let left = Array2::<f64>::eye(size) - levers.dot(&gain);
            // A lever that only rounding error connects to its variable would need an absurd size.
            left.iter().all(|x| x.abs() < 1e10).then_some(())?;
            (mean, covariance) = (mean + levers.dot(&needed.column(0)), left.dot(&covariance).dot(&left.t()));
            shocks.row_mut(t).assign(&needed.column(0));
        }
        means.row_mut(t).assign(&(&mean + &solution.steady_state()));
        sds.row_mut(t).assign(&covariance.diag().mapv(|variance: f64| variance.max(0.0).sqrt()));
    }
    Some(Prediction { means, sds, shocks })
}

/// From the period after `last`, or else counted from 1.
fn timeline(last: Option<Period>, horizon: usize) -> Result<Timeline> {
    Ok(last.map_or(Ok(Timeline::Horizons(1..horizon + 1)), |last| Timeline::after(last, horizon))?)
}

impl Task<'_, '_> {
    /// Adds `{prefix}mean`, `{prefix}lower` and `{prefix}upper`.
    fn add_prediction(
        &mut self,
        prefix: &str,
        title: &str,
        prediction: &Prediction,
        variables: &[String],
        timeline: &Timeline,
    ) -> Result<()> {
        let share = match self.request.command {
            // This command has its own, which does not last.
            "conditional_forecast" if !self.request.settings.contains_key("conf_sig") => 0.8,
            _ => self.number("conf_sig", 0.9, 0.999_999)?,
        };
        let (normal, (names, places)) =
            (Prior::normal(0.0, 1.0).map_err(ModelError::from)?, self.shown(variables));
        let [means, sds] = [&prediction.means, &prediction.sds].map(|all| all.select(Axis(1), &places));
        let quantile = |probability: f64| &means + normal.quantile(probability) * &sds;
        for (name, audience, values) in [
            ("mean", Audience::Terminal, means.clone()),
            ("lower", Audience::Json, quantile(0.5 - 0.5 * share)),
            ("upper", Audience::Json, quantile(0.5 + 0.5 * share)),
        ] {
            let path = paths(ResultKind::Paths, timeline.clone(), values, vec![series(&names)]);
            self.results.add(&format!("{prefix}{name}"), title, audience, path);
        }
        // The mean, and the quantiles that a figure's bands need.
        let probabilities = [0.5, 0.05, 0.16, 0.5, 0.84, 0.95];
        let labels = ["mean".into()]
            .into_iter()
            .chain(probabilities[1..].iter().map(|&p| LabelledArray::quantile_name(p)));
        let edges = probabilities.map(quantile);
        let values =
            Array3::from_shape_fn((means.nrows(), names.len(), edges.len()), |(t, i, k)| edges[k][[t, i]]);
        let axes = vec![series(&names), LabelledAxis::new(LabelledAxis::STATISTIC, labels)];
        let bands = LabelledArray::of(
            ResultKind::Paths,
            values.into_dyn().into_shared(),
            Some(timeline.clone()),
            axes,
        );
        self.results.add(&format!("{prefix}bands"), &format!("{title}, with bands"), Audience::Report, bands);
        Ok(())
    }

    /// Whether the calibration now gives another solution.
    fn is_outdated(&self, earlier: &Solved) -> bool {
        let differ = |a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>| {
            a.iter().zip(b).any(|(a, b)| (a - b).abs() > 1e-8 * (1e-6 + a.abs()))
        };
        let then = &earlier.solution;
        !self.solve(self.stage).is_ok_and(|Solved { solution: now, .. }| {
            let [levels, before] = [&now, then].map(|solution| solution.steady_state().insert_axis(Axis(0)));
            !(differ(now.transition(), then.transition())
                || differ(now.impact(), then.impact())
                || differ(now.shock_covariance(), then.shock_covariance())
                || differ(levels, before))
        })
    }

    /// Adds what the known paths of `varexo_det` do to the `means`.
    fn add_announced(&mut self, solution: &DsgeSolution, means: &mut Array2<f64>) -> Result<()> {
        let (scenario, levels) = (self.stage.scenario(), self.stage.shock_means());
        let is_known = |own: &&DatedShock| {
            scenario.deterministic.contains(&own.shock) && own.learnt_in == 1 && *own.periods.start() > 0
        };
        let (known, others): (Vec<_>, Vec<_>) = scenario.foreseen.iter().partition(is_known);
        if !others.is_empty() || self.stage.has_constraints() {
            self.warn("as in Dynare, this forecast has no constraints, and of shocks with `periods` only those of `varexo_det`");
        }
        let Some(last) = known.iter().map(|own| *own.periods.end() as usize).max() else { return Ok(()) };
        self.check_size("the forecast", &[last, means.ncols()])?;
        let mut shocks = Array2::zeros((last.max(means.nrows()), levels.len()));
        for (own, period) in
            known.into_iter().flat_map(|own| own.periods.clone().map(move |period| (own, period)))
        {
            let (deviation, level) = (&mut shocks[[period as usize - 1, own.shock]], levels[own.shock]);
            *deviation = own.applied(period, *deviation + level) - level;
        }
        *means += &solution.announced_path(&shocks)?.slice(ndarray::s![..means.nrows(), ..]);
        Ok(())
    }

    pub(super) fn forecast(&mut self) -> Result<()> {
        self.check_options("periods conf_sig", "")?;
        let Some((solved, is_in_logs)) = self.session.rule.take() else {
            return self.fail("`forecast` needs the solution of an earlier `stoch_simul` or `estimation`");
        };
        let horizon = Some(self.count("periods", 0, 10_000)?).filter(|&periods| periods > 0).unwrap_or(5);
        if self.is_outdated(&solved) {
            self.warn("as in Dynare, the forecast is from the last solution, though the calibration has changed since");
        }
        let start = self.start(&solved, is_in_logs)?;
        if let Some(mut prediction) = predict(&solved.solution, start, horizon, &Control::default()) {
            self.add_announced(&solved.solution, &mut prediction.means)?;
            self.add_prediction(
                "",
                "Forecast",
                &prediction,
                solved.model.variables(),
                &timeline(None, horizon)?,
            )?;
        }
        self.session.rule = Some((solved, is_in_logs));
        Ok(())
    }

    /// That of `estimation` at one value of the parameters, from the smoothed last state.
    pub(super) fn forecast_after(
        &mut self,
        dsge: &macrobayes_models::dsge::Dsge,
        values: &[f64],
        horizon: usize,
    ) -> Result<()> {
        let ((solution, start), periods) = (dsge.last_state(values)?, dsge.data().periods());
        let Some(mut prediction) = predict(&solution, start, horizon, &Control::default()) else {
            return Ok(());
        };
        solution.add_trends(periods.len() + 1, &mut prediction.means);
        self.add_prediction(
            "forecast_",
            "Forecast",
            &prediction,
            dsge.model().variables(),
            &timeline(periods.last().copied(), horizon)?,
        )
    }

    pub(super) fn conditional_forecast(&mut self) -> Result<()> {
        self.check_options("parameter_set controlled_varexo periods conf_sig replic", "")?;
        let Some(set) = self.request.settings.get("parameter_set") else {
            return self.fail("`conditional_forecast` needs a `parameter_set`");
        };
        if self.stage.has_constraints() || !self.stage.scenario().foreseen.is_empty() {
            self.warn("constraints, and shocks with `periods`, play no part in `conditional_forecast`");
        }
        let stage = self.stage_at(set)?;
        let solved = self.solve(&stage)?;
        let is_calibrated = set.eq_ignore_ascii_case("calibration");
        if is_calibrated && self.session.rule.as_ref().is_some_and(|(earlier, _)| self.is_outdated(earlier)) {
            self.warn(
                "this is at the present calibration, where Dynare would use the solution of the last command",
            );
        }
        let (variables, sources) = (solved.model.variables(), solved.model.shocks());
        let horizon = if self.request.settings.contains_key("periods") {
            self.count("periods", 40, 10_000)?
        } else {
            40
        };
        let (mut control, is_in_logs) = (Control::default(), stage.options().loglinear);
        let listed = self.option("controlled_varexo").unwrap_or_default().split(['(', ')', ',', ' ']);
        let levers = Vec::from_iter(listed.filter(|name| !name.is_empty()).map(String::from));
        for name in &levers {
            let place = sources.iter().position(|known| known == name);
            control.shocks.push(
                place.map_or_else(
                    || self.fail(format!("`{name}` in `controlled_varexo` is not a shock")),
                    Ok,
                )?,
            );
        }
        let (start, last, trends) = match is_calibrated {
            true => (self.start(&solved, is_in_logs)?, None, Array2::zeros((horizon, variables.len()))),
            false => {
                let dsge = self.with_data(&stage)?;
                let ((solution, start), periods) = (dsge.last_state(&[])?, dsge.data().periods());
                let mut trends = Array2::zeros((horizon, variables.len()));
                solution.add_trends(periods.len() + 1, &mut trends);
                (start, periods.last().copied(), trends)
            }
        };
        control.targets.resize(horizon, Vec::new());
        for (name, period, value) in &stage.scenario().conditions {
            let (place, value) =
                (solved.solution.index_of(name)?, if is_in_logs { value.ln() } else { *value });
            if *period > horizon || !value.is_finite() {
                return self.fail(format!("the path of `{name}` must end within {horizon} periods, and under `loglinear` be positive"));
            }
            control.targets[period - 1]
                .push((place, value - solved.solution.steady_state()[place] - trends[[period - 1, place]]));
        }
        if control.targets.iter().all(Vec::is_empty)
            || control.targets.iter().any(|targets| ![0, levers.len()].contains(&targets.len()))
        {
            return self.fail("in each period that it covers, `conditional_forecast_paths` must hold one variable for each controlled shock");
        }
        let timeline = timeline(last, horizon)?;
        let free = Control::default();
        for (prefix, title, control) in
            [("", "Conditional forecast", &control), ("unconditional_", "Unconditional forecast", &free)]
        {
            let Some(mut prediction) = predict(&solved.solution, start.clone(), horizon, control) else {
                return self
                    .fail("the controlled shocks cannot move the variables on their paths independently");
            };
            prediction.means.slice_axis_mut(Axis(1), (..variables.len()).into()).scaled_add(1.0, &trends);
            self.add_prediction(prefix, title, &prediction, variables, &timeline)?;
            if prefix.is_empty() {
                let needed =
                    paths(ResultKind::Paths, timeline.clone(), prediction.shocks, vec![series(&levers)]);
                self.results.add("controlled_shocks", "Controlled shocks", Audience::Terminal, needed);
            }
        }
        self.note("the means and bands of a conditional forecast are exact, where Dynare simulates them `replic` times");
        Ok(())
    }
}

//! `osr` and `evaluate_planner_objective`.

use macrobayes_matlab::Fields;
use macrobayes_models::ModelError;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis};
use macrobayes_models::dsge::{DsgeModel, OptimalRule, RuleSearch};
use macrobayes_modfile::{Measurement, Stage};
use ndarray::Array2;

use super::CommandResults;
use super::results::{Audience, table};
use super::session::Task;
use crate::error::Result;
use crate::priors;

const VALUES: [&str; 3] = ["unconditional", "conditional", "without_promises"];

impl Task<'_, '_> {
    /// The best rule over some `draws`, each of which follows the coefficients among what `stage` estimates.
    fn best_rule(&mut self, stage: &Stage, start: &[f64], draws: &[Vec<f64>]) -> Result<OptimalRule> {
        let (scenario, draws) =
            (self.stage.scenario(), Vec::from_iter(draws.iter().map(|draw| [start, draw].concat())));
        let model = DsgeModel::from_system(
            stage.parametrised()?,
            priors::stand_ins(&draws[0])?,
            &draws[0],
            Measurement::Levels(0),
        )?;
        let search = scenario
            .loss_weights
            .iter()
            .fold(RuleSearch::new(), |own, (a, b, weight)| own.covariance(a, b, *weight));
        let search = scenario
            .rule_coefficients
            .iter()
            .fold(search, |own, (name, (lower, upper))| own.coefficient(name, *lower, *upper));
        let search = search.over_draws(&model, draws, 1.0);
        let rule = self.session.runner.sampler.install(|| search.run()).map_err(ModelError::from)??;
        rule.warning().into_iter().for_each(|warning| self.warn(warning));
        Ok(rule)
    }

    pub(super) fn osr(&mut self) -> Result<()> {
        let names =
            Vec::from_iter(self.stage.scenario().rule_coefficients.iter().map(|(name, _)| name.clone()));
        let free = self.stage.with_free(&names, self.request.at, |_| false);
        let Some(start) = free
            .calibration()
            .filter(|_| !names.is_empty() && !self.stage.scenario().loss_weights.is_empty())
        else {
            return self.fail("`osr` needs `optim_weights`, and `osr_params` that have values to start from");
        };
        let rule = self.best_rule(&free, &start, &[Vec::new()])?;
        self.results
            .figures
            .extend([("objective", rule.expected_loss()), ("initial_objective", rule.initial_loss())]);
        let mut columns = vec![("initial", start.clone()), ("optimal", rule.coefficients().into())];
        let others = Vec::from_iter(
            (0..).zip(self.stage.estimated()).filter(|(_, item)| !names.contains(&item.name)).map(|(k, _)| k),
        );
        let draws = Vec::from_iter(
            self.posterior_draws().iter().map(|draw| Vec::from_iter(others.iter().map(|&k: &usize| draw[k]))),
        );
        if !draws.is_empty() {
            match self.best_rule(&self.stage.with_free(&names, self.request.at, |_| true), &start, &draws) {
                Ok(robust) => {
                    self.results.figures.push(("posterior_objective", robust.expected_loss()));
                    columns.push(("over_posterior", robust.coefficients().into()));
                }
                Err(cause) => self.warn(&format!("there is no rule over the posterior: {cause}")),
            }
        }
        let kinds = LabelledAxis::new("rule", columns.iter().map(|(name, _)| name));
        self.results.add(
            "rule",
            "Coefficients of the rule",
            Audience::Terminal,
            table(LabelledAxis::new("parameter", &names), kinds, |i, j| columns[j].1[i])?,
        );
        self.aftermath.parameters = names.into_iter().zip(rule.coefficients().iter().copied()).collect();
        let mut found = Fields::partial();
        found.set("objective_function", rule.expected_loss());
        found.set(
            "optim_params",
            Fields::from_iter(
                self.aftermath.parameters.iter().map(|(name, value)| (name.clone(), (*value).into())),
            ),
        );
        self.aftermath.results.set("osr", found);
        let (stage, results) = (
            free.calibrated_at(rule.coefficients()),
            std::mem::replace(&mut self.results, CommandResults::new("", 0)),
        );
        let aftermath = std::mem::take(&mut self.aftermath);
        let mut under_rule =
            Task { session: self.session, request: self.request, stage: &stage, results, aftermath };
        let outcome = under_rule.stoch_simul();
        (self.results, self.aftermath) = (under_rule.results, under_rule.aftermath);
        outcome
    }

    /// Along the last path under perfect foresight, whose last period goes on for ever.
    fn objective_along_path(&self) -> Result<Option<[f64; 3]>> {
        let (mut system, transition) =
            (self.stage.calibrated()?, self.session.transition.as_ref().filter(|own| own.is_solved));
        let Some((planner, transition)) = system.planner.clone().zip(transition) else { return Ok(None) };
        let (tape, mut scratch) = (system.graph.compile(&[planner.objective, planner.discount]), Vec::new());
        let each = Vec::from_iter(
            transition
                .path
                .path()
                .outer_iter()
                .map(|row| tape.evaluate(&[], &row.to_vec(), &mut scratch).to_vec()),
        );
        let (last, discount) = (each[each.len() - 1][0], each[0][1]);
        if !(discount < 1.0) {
            return self.fail("the planner's objective has a sum only with a discount factor below 1");
        }
        let end = last / (1.0 - discount);
        Ok(Some([end, each.iter().rev().fold(end, |later, own| own[0] + discount * later), f64::NAN]))
    }

    pub(super) fn planner_objective(&mut self) -> Result<()> {
        self.check_options("", "periods drop")?;
        if !self.stage.has_planner() {
            return self.fail("`evaluate_planner_objective` needs `ramsey_model` or `discretionary_policy`");
        }
        let at = |task: &mut Self, stage: &Stage| {
            let solved = task.solve(stage)?;
            let start = task.start(&solved, stage.options().loglinear)?;
            let value = solved.solution.planner_objective_from(start)?;
            Ok::<_, crate::WorkflowError>([
                value.unconditional(),
                value.conditional(),
                value.without_promises(),
            ])
        };
        let (stage, along_path) = (self.stage, self.objective_along_path()?);
        let values = along_path.map_or_else(|| at(self, stage), Ok)?;
        self.results.figures.extend(VALUES.into_iter().zip(values));
        let (mut conditional, mut all) = (Fields::partial(), Fields::partial());
        conditional.set("steady_initial_multiplier", values[1]);
        conditional.set("zero_initial_multiplier", values[2]);
        all.set("unconditional", values[0]);
        all.set(
            "conditional",
            if along_path.is_some() { macrobayes_matlab::Value::from(values[1]) } else { conditional.into() },
        );
        self.aftermath.results.set("planner_objective_value", all);
        if along_path.is_some() {
            self.results.remarks.push("Along the last path.".into());
            return Ok(());
        }
        self.results.remarks.push("To second order, whatever the order of the last solution.".into());
        if !stage.scenario().foreseen.is_empty() {
            self.warn("shocks with `periods` play no part in this value");
        }
        let draws = self
            .posterior_draws()
            .iter()
            .map(|draw| at(self, &stage.calibrated_at(draw)))
            .collect::<Result<Vec<_>>>()?;
        if draws.is_empty() || draws.as_flattened().iter().any(|value| value.is_nan()) {
            return Ok(());
        }
        self.add_bands(
            "posterior_objective",
            "The planner's objective",
            LabelledArray::new(Array2::from(draws), vec![LabelledAxis::new("value", VALUES)])?,
        )
    }
}

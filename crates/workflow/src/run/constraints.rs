//! `occbin_setup` and `occbin_solver`, and the estimation of a model with constraints.

use macrobayes_matlab::{Fields, Grid, Value};
use macrobayes_models::dsge::{ConstrainedDsge, ConstraintFilter, Dsge, DsgeSolution, ShockExperiment};
use macrobayes_models::{Model, ModelError, Posterior};
use macrobayes_modfile::Stage;
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

use super::estimation::Estimates;
use super::paths::by_period;
use super::results::Audience;
use super::session::{Task, column};
use crate::error::Result;
use crate::estimation::constraint_filter;
use crate::model_file::solve;

/// By period, the variables and then the spells, with any doubt.
fn piecewise(
    solution: &DsgeSolution,
    experiment: &ShockExperiment,
) -> std::result::Result<(Array2<f64>, Option<String>), ModelError> {
    let outcome = solution.experiment(experiment)?;
    let parts = Vec::from_iter(
        [outcome.paths()]
            .into_iter()
            .chain(outcome.spells())
            .map(|own| own.draws().index_axis_move(Axis(0), 0)),
    );
    Ok((concatenate(Axis(1), &parts).expect("the same periods"), outcome.warnings().first().cloned()))
}

impl Task<'_, '_> {
    pub(super) fn occbin_setup(&mut self) -> Result<()> {
        if !self.stage.has_constraints() {
            return self.fail("`occbin_setup` needs an `occbin_constraints` block");
        }
        self.session.surprises = Some(self.stage.scenario().surprises.clone());
        Ok(())
    }

    pub(super) fn occbin_solver(&mut self) -> Result<()> {
        let Some(surprises) = self.session.surprises.clone() else {
            return self.fail("`occbin_solver` needs an `occbin_setup` before it");
        };
        if surprises != self.stage.scenario().surprises {
            self.warn("as in Dynare, the shocks are those at the last `occbin_setup`, though they have changed since");
        } else if self.stage.scenario().history.is_some() {
            self.warn("as in Dynare, the path starts in the steady state, whatever `histval` says");
        }
        let (solved, last) = (
            self.solve(self.stage)?,
            surprises.iter().map(|own| *own.periods.end() as usize).max().unwrap_or(1),
        );
        let (model, periods) = (&solved.model, self.count("simul_periods", 100, 1_000_000)?.max(last));
        self.check_size(
            "the path",
            &[periods, solved.solution.steady_state().len().max(model.shocks().len())],
        )?;
        let mut shocks = Array2::zeros((periods, model.shocks().len()));
        for (own, period) in
            surprises.iter().flat_map(|own| own.periods.clone().map(move |period| (own, period)))
        {
            shocks[[period as usize - 1, own.shock]] =
                own.applied(period, shocks[[period as usize - 1, own.shock]]);
        }
        let given = shocks.indexed_iter().filter(|(_, value)| **value != 0.0);
        let experiment = given.fold(ShockExperiment::piecewise_linear(periods), |all, ((t, j), &value)| {
            all.shock(&model.shocks()[j], t + 1..=t + 1, value)
        });
        let ((both, doubt), levels) =
            (piecewise(&solved.solution, &experiment)?, solved.solution.steady_state());
        let (values, spells) = both.view().split_at(Axis(1), model.variables().len());
        let linear = solved.solution.path(&Array1::zeros(levels.len()), &shocks) + levels;
        doubt.into_iter().for_each(|doubt| self.warn(&doubt));
        for (name, own) in model.constraints().iter().zip(spells.columns()) {
            let binding = own.iter().filter(|&&spell| spell > 0.0).count();
            self.results.remarks.push(format!("`{name}` binds in {binding} of the {periods} periods."));
            if own[periods - 1] > 1.0 {
                self.warn(&format!("the path ends in period {periods}, before `{name}` lets go; raise `simul_periods` to see that"));
            }
        }
        self.add_paths(model.variables(), values, &levels)?;
        self.results.add(
            "linear_paths",
            "Paths without the constraints",
            Audience::Json,
            by_period(model.variables(), linear.view()),
        );
        self.results.add(
            "spells",
            "Periods for which each constraint is expected to bind",
            Audience::Report,
            by_period(model.constraints(), spells),
        );
        let grid = |own: ArrayView2<'_, f64>| {
            Grid::build(periods, values.ncols(), |t, i| own[[t, i]]).map_or_else(Value::Unknown, Value::from)
        };
        let (mut simulation, mut all) = (Fields::partial(), Fields::partial());
        simulation.set("piecewise", grid(values));
        simulation.set("linear", grid(linear.view()));
        simulation.set("ys", column(levels.slice(s![..values.ncols()])));
        all.set("simul", simulation);
        self.aftermath.results.set("occbin", all);
        let stage = self.stage;
        self.add_posterior_paths(model.variables(), model.constraints(), &|values| {
            let solved = stage
                .calibrated_at(values)
                .calibrated()
                .map_err(Into::into)
                .and_then(|system| solve(system, Vec::new(), "draw"));
            piecewise(
                &solved
                    .map_err(|cause| ModelError::Rejected {
                        reason: "no solution",
                        detail: cause.to_string(),
                    })?
                    .solution,
                &experiment,
            )
        })
    }

    pub(super) fn constrained(&self, dsge: &Dsge) -> Result<ConstrainedDsge> {
        Ok(ConstrainedDsge::builder(dsge).filter(constraint_filter(self.stage)).build()?)
    }

    /// The smoother at one value of the parameters, and the log-likelihood.
    pub(super) fn smooth_constrained(&mut self, dsge: &Dsge, values: &[f64]) -> Result<f64> {
        let is_inversion = self.is_on("smoother_inversion_filter")
            || constraint_filter(self.stage) == ConstraintFilter::Inversion;
        let filter =
            if is_inversion { ConstraintFilter::Inversion } else { ConstraintFilter::PiecewiseKalman };
        let [variables, shocks, spells] =
            ConstrainedDsge::builder(dsge).filter(filter).build()?.smoothed(values)?;
        self.add_series(("smoothed_variables", "Smoothed variables", "SmoothedVariables"), &variables);
        self.add_series(("smoothed_shocks", "Smoothed shocks", "SmoothedShocks"), &shocks);
        self.add_series(
            ("spells", "Periods for which each constraint is expected to bind", "SmoothedSpells"),
            &spells,
        );
        if self.is_on("filtered_vars") {
            self.warn("`filtered_vars` gives nothing under constraints");
        }
        Ok(self.constrained(dsge)?.log_likelihood(values)?)
    }

    pub(super) fn estimate_constrained(
        &mut self,
        whole: &Stage,
        dsge: &Dsge,
        samples: bool,
    ) -> Result<Estimates> {
        let model = self.constrained(dsge)?;
        if !samples {
            let estimates = self.summarise(whole, model.target(), None)?;
            self.results.figures.push(("log_likelihood", model.log_likelihood(&estimates.mode.values)?));
            return self.requests_at(dsge, &estimates.mode.values).map(|()| estimates);
        }
        let posterior = model.sample(&self.session.runner.sampler)?;
        self.add_evidence(posterior.marginal_likelihood());
        self.note("with draws, the mode and the Laplace approximation shown are those of the model without its constraints");
        let estimates = self.summarise(whole, dsge, Some((posterior.linear_mode(), posterior.draws())))?;
        self.requests_over(&posterior).map(|()| estimates)
    }
}

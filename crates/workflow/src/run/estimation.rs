//! `estimation`: the mode, the draws, and the table of estimates.

use macrobayes_distributions::Prior;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Draws, Mode, Target};
use macrobayes_models::ModelError;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis};
use macrobayes_models::dsge::{ConstrainedDsge, Dsge};
use macrobayes_modfile::Stage;

use super::CommandResults;
use super::extensions::{WEIGHT, with_endogenous_prior};
use super::likelihood::{Likelihood, covariance_off_the_bounds};
use super::results::{Audience, table};
use super::session::Task;
use crate::error::Result;
use crate::estimation::{inside_bounds, pair};
use crate::export::ModeFile;
use crate::{WorkflowError, priors};

/// Unless `sub_draws` says otherwise.
const KEPT_DRAWS: usize = 200;

/// What an estimation leaves for later commands.
pub(super) struct Estimates {
    pub(super) mode: ModeFile,
    pub(super) means: Option<Vec<f64>>,
    pub(super) medians: Option<Vec<f64>>,
    /// Evenly spaced ones, for the commands that give bands over the posterior.
    pub(super) draws: Vec<Vec<f64>>,
}

/// Named columns of the table of estimates.
pub(super) type Columns = Vec<(&'static str, Vec<f64>)>;

impl Task<'_, '_> {
    /// The `mode_file`, which may be that of an earlier `estimation` of this run, or else the initial values.
    fn search_start(&self) -> Result<Vec<f64>> {
        let named = self
            .stage
            .options()
            .mode_file
            .as_deref()
            .map(|name| name.trim_end_matches(".mat").rsplit('/').next());
        if named.flatten() == Some(&format!("{}_mode", self.session.run.name))
            && let Ok(values) = self.values_of("posterior_mode")
        {
            return Ok(values);
        }
        self.session
            .folder
            .mode(self.stage)?
            .map_or_else(|| priors::initial_values(self.stage), |mode| Ok(mode.values))
    }

    pub(super) fn estimation(&mut self) -> Result<()> {
        let items = self.stage.estimated();
        if let Some(item) =
            items.iter().find(|item| self.session.runner.pinned.iter().any(|(name, _)| *name == item.name))
        {
            return self.fail(format!("`{}` cannot be set, as it is estimated", item.name));
        } else if items.is_empty() && !self.is_on("smoother") {
            return Err(WorkflowError::Missing("`estimated_params`"));
        }
        if self.session.runner.skips_estimation {
            return self.skip();
        }
        let skipped = "mode_check filter_step_ahead filter_covariance filter_decomposition smoothed_state_uncertainty \
            contemporaneous_correlation geweke_interval raftery_lewis_diagnostics";
        self.check_options("*", skipped)?;
        let mut options = self.stage.options().clone();
        for length in
            options.recursive_lengths().into_iter().filter(|&length| Some(length) < self.stage.options().nobs)
        {
            options.nobs = Some(length);
            self.estimate(&self.stage.amended(options.clone(), |_| true))?;
            let next = CommandResults::new(self.request.command, self.request.at.line());
            self.session.run.commands.push(std::mem::replace(&mut self.results, next));
        }
        self.estimate(self.stage)
    }

    fn skip(&mut self) -> Result<()> {
        let stored = self.search_start().ok().filter(|_| self.stage.options().mode_file.is_some());
        let source = if stored.is_some() { "`mode_file`" } else { "initial values" };
        let values = stored.map_or_else(|| priors::initial_values(self.stage), Ok)?;
        self.warn(&format!(
            "`estimation` is skipped, so later commands see its {source} in place of any estimate"
        ));
        self.results.remarks.push("Skipped.".into());
        let names = self.stage.estimated().iter().map(|item| item.name.clone()).collect();
        let mode = ModeFile { names, values: values.clone(), hessian: None, log_density: f64::NAN };
        self.leave(Estimates { mode, means: Some(values.clone()), medians: Some(values), draws: Vec::new() })
    }

    /// Later commands see the posterior mean, or else the mode.
    fn leave(&mut self, estimates: Estimates) -> Result<()> {
        let values = estimates.means.clone().unwrap_or_else(|| estimates.mode.values.clone());
        self.session.rule = self
            .solve(&self.stage.calibrated_at(&values))
            .ok()
            .map(|solved| (solved, self.stage.options().loglinear));
        if let Some((solved, is_in_logs)) = self.session.rule.take() {
            self.publish_rule(&solved);
            self.session.rule = Some((solved, is_in_logs));
        }
        (self.aftermath.estimates, self.session.estimates) = (Some(values), Some(estimates));
        Ok(())
    }

    fn estimate(&mut self, whole: &Stage) -> Result<()> {
        let mut start = self.search_start()?;
        let weight = whole.estimated().iter().position(|item| item.name == WEIGHT);
        weight.into_iter().for_each(|place| _ = start.remove(place));
        let stage = &whole.amended(self.options_with_lags(whole)?, |item| item.name != WEIGHT);
        let (sample, items) = (self.sample(stage)?, stage.estimated());
        let periods = sample.periods();
        self.results.remarks.push(format!(
            "From the data of {} to {}.",
            periods[0],
            periods[periods.len() - 1]
        ));
        self.results.figures.push(("observations", periods.len() as f64));
        let is_bayesian = items.iter().any(|item| item.shape.is_some());
        if !is_bayesian
            && (self.is_on("dsge_var") || self.is_on("endogenous_prior") || stage.options().order > Some(1))
        {
            return self.fail("`dsge_var`, `endogenous_prior` and `order=2` need priors");
        } else if items.is_empty() {
            let dsge = self.with_data(stage)?;
            return self.requests_at(&dsge, &[]);
        }
        let (priors, bounds) = match is_bayesian {
            true => {
                priors::all(stage).map(|all| (all.clone(), Vec::from_iter(all.iter().map(Prior::support))))?
            }
            // So wide that taking them out again costs no digits.
            false => {
                let wide = |&value: &f64| {
                    Ok(Prior::normal(value, 1e6 * value.abs().max(1.0)).map_err(ModelError::from)?)
                };
                (
                    start.iter().map(wide).collect::<Result<_>>()?,
                    items.iter().map(|item| item.natural_bounds()).collect(),
                )
            }
        };
        let inside = inside_bounds(stage, &bounds, start.clone())?;
        let mut builder = pair(stage, &sample, priors, &inside, 0)?;
        if self.is_on("endogenous_prior") {
            builder = with_endogenous_prior(builder, &sample)?;
        }
        let dsge = builder.build()?;
        let estimates = match is_bayesian {
            true => self.bayesian(whole, &dsge)?,
            false => {
                let constrained = stage.has_constraints().then(|| self.constrained(&dsge)).transpose()?;
                let target = constrained.as_ref().map_or(&dsge, ConstrainedDsge::target);
                let (mode, columns) =
                    self.find_mode(&Likelihood { dsge: target, bounds }, None, "estimate")?;
                self.results.figures.push(("log_likelihood", mode.log_density));
                self.add_estimates("Maximum likelihood estimates", &mode.names, columns)?;
                self.requests_at(&dsge, &mode.values)?;
                Estimates { mode, means: None, medians: None, draws: Vec::new() }
            }
        };
        self.results.mode = Some(estimates.mode.clone());
        self.leave(estimates)
    }

    /// The mode with its standard errors: the one `found`, the start under `mode_compute=0`, or a new search's.
    pub(super) fn find_mode(
        &mut self,
        target: &impl Target,
        found: Option<&Mode>,
        label: &'static str,
    ) -> Result<(ModeFile, Columns)> {
        let sampler = &self.session.runner.sampler;
        let searched = match found.is_none() && self.option("mode_compute") != Some("0") {
            true => Some(
                sampler.install(|| sampler.mode_search().run(target)).flatten().map_err(ModelError::from)?,
            ),
            false => None,
        };
        let (mode, names) = (found.or(searched.as_ref()), target.names());
        let values = mode.map_or_else(|| target.start(), |mode| mode.point().into());
        let log_density = match target.log_density(&values, &mut target.workspace()) {
            Ok(value) => value,
            Err(cause) => {
                return self.fail(format!(
                    "with `mode_compute=0` the start must have a density, but it meets {}",
                    cause.reason()
                ));
            }
        };
        let covariance = mode
            .and_then(Mode::covariance)
            .map_or_else(|| covariance_off_the_bounds(target, &values), |own| own.to_owned());
        let errors = covariance.diag().sqrt().to_vec();
        let lacking = Vec::from_iter(
            names.iter().zip(&errors).filter(|(_, error)| error.is_nan()).map(|(name, _)| &**name),
        );
        if lacking.len() == names.len() {
            self.warn("there are no standard errors, as the density does not bend down in every direction at the mode");
        } else if !lacking.is_empty() {
            self.warn(&format!(
                "{}: on a bound or without effect, so held fixed for the others' standard errors",
                lacking.join(", ")
            ));
        }
        let rivals = mode.filter(|_| found.is_none()).map(Mode::warnings).unwrap_or_default();
        rivals
            .iter()
            .skip(usize::from(mode.and_then(Mode::covariance).is_none()))
            .for_each(|warning| self.warn(warning));
        let hessian =
            Cholesky::new(&covariance).ok().filter(|_| lacking.is_empty()).map(|factor| factor.inverse());
        Ok((
            ModeFile { names, values: values.clone(), hessian, log_density },
            vec![(label, values), ("standard_error", errors)],
        ))
    }

    pub(super) fn add_estimates(&mut self, title: &str, names: &[String], columns: Columns) -> Result<()> {
        let statistics = LabelledAxis::new("column", columns.iter().map(|(name, _)| name));
        let estimates = table(LabelledAxis::new("parameter", names), statistics, |i, j| columns[j].1[i])?;
        self.results.add("parameters", title, Audience::Terminal, estimates);
        self.results.is_printed = true;
        Ok(())
    }

    /// The table of priors, the mode and any `draws`, in the order of the file's own list.
    pub(super) fn summarise(
        &mut self,
        whole: &Stage,
        target: &Dsge,
        sampled: Option<(&Mode, &Draws)>,
    ) -> Result<Estimates> {
        let (mut mode, mut columns) = self.find_mode(target, sampled.map(|(mode, _)| mode), "mode")?;
        let volume = mode.values.len() as f64 * std::f64::consts::TAU.ln();
        let factor = mode.hessian.as_ref().and_then(|hessian| Cholesky::new(hessian).ok());
        let laplace =
            factor.map_or(f64::NAN, |factor| mode.log_density + 0.5 * (volume - factor.log_determinant()));
        self.results.figures.extend([("log_posterior", mode.log_density), ("laplace", laplace)]);
        if let Some((_, draws)) = sampled {
            let (summary, share) = (draws.summary(), self.number("mh_conf_sig", 0.9, 0.999)?);
            summary.warnings().iter().for_each(|warning| self.warn(warning));
            let rows = &summary.rows()[..mode.values.len()];
            let edges =
                rows.iter().map(|row| draws.quantiles(&row.name, &[0.5 - 0.5 * share, 0.5 + 0.5 * share]));
            let edges = edges.collect::<std::result::Result<Vec<_>, _>>().map_err(ModelError::from)?;
            for (k, name) in
                ["mean", "median", "sd", "lower", "upper", "ess_bulk", "rhat"].into_iter().enumerate()
            {
                let cells = rows.iter().zip(&edges).map(|(row, edges)| {
                    [row.mean, row.median, row.sd, edges[0], edges[1], row.ess_bulk, row.rhat][k]
                });
                columns.push((name, cells.collect()));
            }
            let (chains, each) = (draws.chains(), draws.per_chain());
            self.results.remarks.push(format!(
                "{chains} chains of {each} draws; `lower` and `upper` enclose the central {:.0}%.",
                100.0 * share
            ));
            self.results.add("draws", "Draws", Audience::Archive, LabelledArray::from(draws));
        }
        // A DSGE-VAR has its weight last.
        let items = whole.estimated();
        let order =
            Vec::from_iter(items.iter().map(|item| {
                mode.names.iter().position(|name| *name == item.name).unwrap_or(items.len() - 1)
            }));
        columns.iter_mut().for_each(|(_, cells)| *cells = order.iter().map(|&k| cells[k]).collect());
        mode.hessian =
            mode.hessian.map(|all| all.select(ndarray::Axis(0), &order).select(ndarray::Axis(1), &order));
        (mode.names, mode.values) =
            (items.iter().map(|item| item.name.clone()).collect(), columns[0].1.clone());
        let column =
            |wanted: &str| columns.iter().find(|(name, _)| *name == wanted).map(|(_, cells)| cells.clone());
        let (means, medians) = (column("mean"), column("median"));
        let (prior_means, prior_sds) =
            items.iter().map(|item| item.moments().unwrap_or((f64::NAN, f64::NAN))).unzip();
        columns.splice(..0, [("prior_mean", prior_means), ("prior_sd", prior_sds)]);
        self.add_estimates("Priors and posterior", &mode.names, columns)?;
        let count =
            Some(self.count("sub_draws", 0, 100_000_000)?).filter(|&count| count > 0).unwrap_or(KEPT_DRAWS);
        let kept = sampled.map_or(Vec::new(), |(_, draws)| draws.spaced(count));
        let draws = kept.iter().map(|draw| order.iter().map(|&k| draw[k]).collect()).collect();
        Ok(Estimates { mode, means, medians, draws })
    }
}

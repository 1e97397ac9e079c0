use macrobayes_modfile::Command;
use ndarray::s;
use serde_json::{Value, json};

use super::{Evaluation, Point};
use crate::error::Result;
use crate::inputs::means;
use crate::{ModelFile, priors};

const HORIZONS: usize = 20;

/// NaN is `null`, and infinities are strings.
pub(crate) fn number(value: f64) -> Value {
    if value.is_infinite() { value.to_string().into() } else { value.into() }
}

fn list<'a>(values: impl IntoIterator<Item = &'a f64>) -> Value {
    values.into_iter().copied().map(number).collect()
}

pub(super) fn object<'a>(
    names: impl IntoIterator<Item = &'a String>,
    values: impl IntoIterator<Item = Value>,
) -> Value {
    names.into_iter().cloned().zip(values).collect()
}

pub(super) fn named<'a>(names: &[String], values: impl IntoIterator<Item = &'a f64>) -> Value {
    object(names, values.into_iter().copied().map(number))
}

impl ModelFile {
    /// What `macrobayes solve --json` prints: the [solution](Self::solve) with its unfiltered
    /// moments and responses, and the likelihood at the initial values and the `mode_file`.
    pub fn to_json(&self) -> Result<String> {
        Ok(self.json()?.to_string())
    }

    pub(super) fn json(&self) -> Result<Value> {
        let (stage, solved) = (self.file.first(), self.solved()?);
        let (solution, variables, shocks) =
            (&solved.solution, solved.model.variables(), solved.model.shocks());
        let (moments, responses) = (solution.moments(None)?, solution.impulse_responses(HORIZONS)?);
        let (sds, active) = (moments.standard_deviations(), solved.active_shocks());
        let by_shock = |value: &dyn Fn(usize) -> Value| -> Value {
            active.iter().map(|&(j, name)| (name, value(j))).collect()
        };
        let by_variable = |keep: &dyn Fn(f64) -> bool, value: &dyn Fn(usize) -> Value| -> Value {
            variables
                .iter()
                .enumerate()
                .filter(|&(i, _)| keep(sds[i]))
                .map(|(i, name)| (name, value(i)))
                .collect()
        };
        let (parameters, values): (Vec<String>, Vec<f64>) = solved.parameters.iter().cloned().unzip();
        let moduli: Vec<f64> = solution.determinacy().roots().iter().map(|root| root.norm()).collect();
        let options = stage.options();
        let report = json!({
            "command": match stage.command() {
                Command::StochSimul => Some("stoch_simul"),
                Command::Estimation => Some("estimation"),
                _ => None,
            },
            "command_order": options.order.unwrap_or(if options.linear { 1 } else { 2 }),
            "solved_at": solved.at,
            "linear": options.linear,
            "loglinear": options.loglinear,
            "optimal_policy": stage.has_planner(),
            "qz_criterium": stage.radius(),
            "variables": variables,
            "shocks": shocks,
            "parameter_names": parameters,
            "parameters": named(&parameters, &values),
            "shock_covariance": object(shocks, solution.shock_covariance().outer_iter().map(|row| named(shocks, row))),
            "steady_state": named(variables, &self.levels(&solved)),
            "eigenvalue_moduli": list(&moduli),
            "irf": by_shock(&|j| by_variable(&|_| true, &|i| list(responses.draws().slice(s![0, .., i, j])))),
            "nonstationary": Vec::from_iter(variables.iter().zip(sds).filter(|(_, sd)| sd.is_infinite()).map(|(name, _)| name)),
            "standard_deviation": by_variable(&f64::is_finite, &|i| number(sds[i])),
            "variance_decomposition": by_variable(&f64::is_normal, &|i| named(shocks, moments.variance_shares().row(i))),
            "estimation": self.evaluation()?.map(|evaluation| evaluation.to_json()).transpose()?,
            "notes": self.notes(),
        });
        Ok(report)
    }
}

impl Evaluation<'_> {
    fn to_json(&self) -> Result<Value> {
        let (options, observables) = (self.stage.options(), self.sample.names());
        let means = means(&self.sample).into_iter().map(number);
        let ends = |(lower, upper): (f64, f64)| list(&[lower, upper]);
        let priors = self.priors.iter().zip(self.stage.estimated()).map(|(prior, item)| match prior {
            Some(p) => json!({
                "shape": p.shape, "mean": p.mean, "sd": number(p.sd), "hyper": p.hyper,
                "support": ends(p.support), "bounds": ends(p.prior.support()),
            }),
            None => json!({
                "shape": "none", "mean": null, "sd": null, "hyper": [null, null],
                "support": [null, null], "bounds": ends(item.bounds),
            }),
        });
        Ok(json!({
            "datafile": options.datafile,
            "datafile_in_folder": true,
            "observables": observables,
            "observable_means": object(observables, means),
            "first_obs": options.first_obs.unwrap_or(1),
            "nobs": self.sample.periods().len(),
            "presample": options.presample,
            "lik_init": options.start(),
            "kalman_algo": options.kalman_algo,
            "prefilter": u8::from(options.prefilter),
            "loglinear": u8::from(options.loglinear),
            "prior_trunc": options.prior_trunc.unwrap_or(priors::TRUNCATION),
            "priors": object(self.dsge.model().parameters(), priors),
            "initial": self.point(&self.initial)?,
            "mode_file": self.mode.as_ref().map(|mode| self.point(mode)).transpose()?,
        }))
    }

    fn point(&self, point: &Point) -> Result<Value> {
        let shocks =
            point.log_likelihood.is_finite().then(|| self.dsge.smoothed_shocks(&point.values)).transpose()?;
        Ok(json!({
            "values": named(self.dsge.model().parameters(), &point.values),
            "log_prior": number(point.log_prior),
            "log_likelihood": point.log_likelihood,
            "log_likelihood_exact": point.log_likelihood,
            "log_posterior": number(point.log_prior + point.log_likelihood),
            "laplace": point.laplace,
            "smoothed_shocks": shocks.map(|shocks| object(shocks.names(), shocks.values().columns().into_iter().map(list))),
        }))
    }
}

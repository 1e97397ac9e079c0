//! Bounds on responses and moments, outside which a model file's prior is zero, and its other
//! additions to the prior.

use macrobayes_modfile::{Partner, Restriction};
use ndarray::s;

use super::{DsgeModel, DsgeMoments, DsgeSolution};
use crate::ModelError;
use crate::error::Result;

impl DsgeModel {
    /// Whether the solution at these values meets the `irf_calibration` and `moment_calibration` of
    /// the model's file. Where it does not, the prior is zero, though [`log_prior`](Self::log_prior) is not.
    pub fn meets_restrictions(&self, values: &[f64]) -> bool {
        self.restrictions.is_empty()
            || self.solve(values).and_then(|solved| solved.check_restrictions()).is_ok()
    }

    /// What the `_prior_restrictions.m` of the model's file adds to the [`log_prior`](Self::log_prior).
    #[doc(hidden)]
    pub fn added_log_prior(&self, values: &[f64]) -> Result<f64> {
        if self.prior_term.is_none() { Ok(0.0) } else { self.solve(values)?.added_log_prior() }
    }
}

impl DsgeSolution {
    pub(super) fn added_log_prior(&self) -> Result<f64> {
        let Some(term) = &self.model.prior_term else { return Ok(0.0) };
        let levels = self.steady_state().slice_move(s![..self.model.variables().len()]).to_vec();
        match term.evaluate(&self.values, &levels, &|i, j| self.shock_covariance()[[i, j]]) {
            Ok(value) if value < f64::INFINITY => Ok(value),
            outcome => Err(ModelError::Rejected {
                reason: "a restriction of the prior",
                detail: outcome
                    .map_or_else(|cause| cause, |value| format!("its MATLAB function gives {value}")),
            }),
        }
    }

    /// Fails with the first restriction of the model that this solution breaks.
    pub(super) fn check_restrictions(&self) -> Result<()> {
        let restrictions = &self.model.restrictions;
        let needs_moments = restrictions.iter().any(|one| matches!(one.partner, Partner::Variable(_)));
        let moments = needs_moments.then(|| self.moments(None)).transpose()?;
        for restriction in restrictions.iter() {
            let (values, (lower, upper)) =
                (self.restricted(restriction, moments.as_ref()), restriction.bounds);
            if !values.iter().any(|&value| lower < value && value < upper) {
                let detail = format!("{} needs {lower} to {upper}, but finds {values:.4?}", restriction.at);
                return Err(ModelError::Rejected { reason: "a restriction of the prior", detail });
            }
        }
        Ok(())
    }

    /// The quantity in each of a restriction's periods.
    fn restricted(&self, restriction: &Restriction, moments: Option<&DsgeMoments>) -> Vec<f64> {
        let (variable, periods) = (restriction.variable, restriction.periods.clone());
        let (shock, size) = match restriction.partner {
            Partner::Shock(shock) => (shock, self.shock_covariance()[[shock, shock]].sqrt()),
            Partner::RelativeShock(shock) => (shock, 100.0),
            Partner::Variable(other) => {
                let at = |moments: &DsgeMoments, lead: i64| match lead {
                    0 if variable == other => moments.standard_deviations()[variable].powi(2),
                    ..=0 => moments.correlation_with_lag(variable, other, lead.unsigned_abs()),
                    _ => moments.correlation_with_lag(other, variable, lead.unsigned_abs()),
                };
                return periods.filter_map(|lead| Some(at(moments?, lead))).collect();
            }
        };
        let impact = size * &self.impact().column(shock);
        let path = std::iter::successors(Some(impact), |now| Some(self.transition().dot(now)));
        let asked = (1..=*periods.end()).zip(path).filter(|(period, _)| periods.contains(period));
        asked.map(|(_, all)| all[variable]).collect()
    }
}

//! The inputs of every period given all the data, under the rules that the filter found.
//!
//! Given those, the model is linear, and a draw follows as by Durbin and Koopman (2002): the mean, plus the error
//! that the same smoother makes on simulated data.

use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_equilibrium::ordered_root;
use ndarray::{Array1, Array2, Axis, aview1, concatenate, s};

use super::filter::{Filter, Filtered};
use super::update::{Inputs, Step};
use crate::dense::{add_multiple, inner, normals};
use crate::error::Result;

/// All by period.
pub(super) struct History {
    pub(super) deviations: Array2<f64>,
    pub(super) shocks: Array2<f64>,
    /// For how long each constraint is expected to bind.
    pub(super) spells: Array2<f64>,
    /// The last states, and the rule that is expected after them.
    pub(super) end: (Vec<f64>, usize),
    pub(super) unsettled: Vec<Period>,
}

/// A draw that falls short of a bound which the data are at is mirrored there. That moves no observable.
fn keep_at_bounds(law: &Inputs, drawn: &mut [f64]) {
    for step in law.steps.iter().flatten() {
        let shortfall = step.censored.map_or(0.0, |constant| (inner(drawn, &step.row) + constant).min(0.0));
        add_multiple(
            drawn,
            -2.0 * shortfall / inner(&step.covariances, &step.row).max(f64::MIN_POSITIVE),
            &step.covariances,
        );
    }
}

impl Filter<'_> {
    /// The next states by the inputs. The inversion filter takes them as known, so no doubt carries over.
    fn links(&self, rule: usize) -> Array2<f64> {
        self.rules.rule(rule).policy.slice(s![.., ..-1]).select(Axis(0), self.rules.states())
            * f64::from(!self.is_inversion)
    }

    /// Adds the filter's errors on simulated data to its means, and takes their news from its scores.
    fn disturb(&self, periods: &mut [Filtered], rng: &mut Stream) {
        let root = ordered_root(&self.matrices.shock_covariance);
        let mut states = ordered_root(&self.start).dot(&normals((self.start.nrows(), 1), rng).column(0));
        for Filtered { rule, inputs, .. } in periods {
            let mut errors =
                concatenate![Axis(0), states, root.dot(&normals((root.nrows(), 1), rng).column(0))].to_vec();
            for Step { row, covariances, score, precision, .. } in inputs.steps.iter_mut().flatten() {
                // The root of a rounding error would move a series that is known exactly.
                let share = Some(1.0 - *precision * inner(covariances, row)).filter(|&share| share > 1e-12);
                let noise = (*precision * share.unwrap_or(0.0)).sqrt();
                let own = *precision * inner(&errors, row) + noise * standard_normal(rng);
                add_multiple(&mut errors, -own, covariances);
                *score -= own;
            }
            add_multiple(&mut inputs.mean, 1.0, &errors);
            states = self.links(*rule).dot(&aview1(&errors));
        }
    }

    /// A draw, or without a stream the mean.
    pub(super) fn smooth(&mut self, data: &Dataset, rng: Option<&mut Stream>) -> Result<History> {
        let (mut pass, count) = (self.run(data, true)?, self.rules.states().len());
        rng.into_iter().for_each(|rng| self.disturb(&mut pass.periods, rng));
        let sizes =
            [self.matrices.level.len(), self.matrices.shock_covariance.nrows(), self.rules.names().len()];
        let [mut deviations, mut shocks, mut spells] =
            sizes.map(|width| Array2::zeros((pass.periods.len(), width)));
        let (mut later, mut end) = (Array1::zeros(count), None);
        for (t, Filtered { rule, seen, inputs }) in pass.periods.iter().enumerate().rev() {
            let mut pull = self.links(*rule).t().dot(&later).to_vec();
            let mut own = Vec::from_iter(
                inputs.covariances_with(&pull).zip(&inputs.mean).map(|(shift, mean)| mean + shift),
            );
            keep_at_bounds(inputs, &mut own);
            for step in inputs.steps.iter().flatten().rev() {
                let weight = step.score - step.precision * inner(&step.covariances, &pull);
                add_multiple(&mut pull, weight, &step.row);
            }
            later.assign(&aview1(&pull[..count]));
            deviations.row_mut(t).assign(&self.rules.apply(*rule, &own));
            shocks.row_mut(t).assign(&aview1(&own[count..]));
            let expected =
                self.rules.search(*rule, &own).and_then(|found| self.as_seen(found, *seen)).unwrap_or(*rule);
            spells
                .row_mut(t)
                .indexed_iter_mut()
                .for_each(|(k, spell)| *spell = self.rules.spell(expected, k) as f64);
            end.get_or_insert_with(|| {
                (
                    deviations.row(t).select(Axis(0), self.rules.states()).to_vec(),
                    self.rules.rule(expected).later,
                )
            });
        }
        Ok(History { deviations, shocks, spells, end: end.unwrap_or_default(), unsettled: pass.unsettled })
    }
}

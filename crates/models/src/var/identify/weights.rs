//! Importance weights of a rotation under zero and narrative restrictions.

use std::collections::BTreeSet;

use macrobayes_distributions::{Stream, standard_normal};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis, s};

use super::restrictions::Of;
use super::rotation::{Rotation, Rotator, dominates};
use crate::dense::triangle;

/// Simulated histories that must meet the contributions, and the most that are tried.
const HITS: usize = 100;
const MOST_HISTORIES: usize = 100_000;

impl Rotator<'_> {
    /// The log weight, up to a constant. `units` are the sizes of the variables' errors.
    pub(super) fn log_weight(&self, rotation: &Rotation, units: &Array1<f64>, rng: &mut Stream) -> f64 {
        let zeros = if self.plan.zeros.is_empty() { 0.0 } else { self.log_weight_of_zeros(rotation, units) };
        zeros + if self.plan.contributions.is_empty() { 0.0 } else { self.inverse_chance(rotation, rng).ln() }
    }

    /// Arias, Rubio-Ramírez and Waggoner (2018) condition on the zeros in the space of the
    /// structural coefficients `G(L) y = e`. By the coarea formula, their ratio of volume elements
    /// is the volume spanned by the zeros' gradients in `G`, over [`Rotation::log_volume`]. The
    /// responses are `G(L)⁻¹`, so those gradients have a closed form.
    ///
    /// Lengths in `G` are measured with each variable in its `units`.
    fn log_weight_of_zeros(&self, rotation: &Rotation, units: &Array1<f64>) -> f64 {
        let (n, lags, zeros) = (self.form.variables(), self.form.lags, &self.plan.zeros);
        let outer = |left: ArrayView2<'_, f64>,
                     variable: usize,
                     right: ArrayView2<'_, f64>,
                     column: ArrayView1<'_, f64>| {
            &left.row(variable).insert_axis(Axis(1)) * &(right.dot(&column) / units)
        };
        let response = |horizon: usize| self.responses.index_axis(Axis(0), horizon);
        let mut gradients = Array2::zeros(((lags + 1) * n * n, zeros.len()));
        for (zero, mut flat) in zeros.iter().zip(gradients.columns_mut()) {
            let (mut gradient, column) =
                (Array3::<f64>::zeros((lags + 1, n, n)), rotation.matrix.column(zero.shock));
            for (lag, mut block) in gradient.outer_iter_mut().enumerate() {
                match zero.of {
                    Of::Response(variable, horizon) if lag <= horizon => {
                        (0..=horizon - lag).for_each(|a| {
                            block += &outer(response(a), variable, response(horizon - lag - a), column)
                        });
                    }
                    Of::LongRun(variable) => {
                        block += &outer(self.long_run.view(), variable, self.long_run.view(), column)
                    }
                    _ => {}
                }
            }
            flat.iter_mut().zip(&gradient).for_each(|(to, from)| *to = *from);
        }
        triangle(&gradients).diag().ln().sum() - rotation.log_volume
    }

    /// One over the chance that shocks with the restricted signs meet the contributions: the mean
    /// number of simulated histories for each that does, which is unbiased for it.
    fn inverse_chance(&self, rotation: &Rotation, rng: &mut Stream) -> f64 {
        let (plan, n) = (self.plan, self.form.variables());
        let periods: BTreeSet<usize> =
            plan.contributions.iter().flat_map(|one| one.first..=one.last).collect();
        let place = |period: usize| periods.range(..period).count();
        let mut signs = Array2::<f64>::zeros((periods.len(), n));
        for one in &plan.signs {
            if let Of::Shock(period) = one.of
                && periods.contains(&period)
            {
                signs[[place(period), one.shock]] = one.sign;
            }
        }
        let effects: Vec<_> = (plan.contributions.iter())
            .map(|one| {
                (
                    place(one.first),
                    self.effects(one, &rotation.matrix) * self.scales.slice(s![one.first..=one.last, ..]),
                )
            })
            .collect();
        let (mut shocks, mut parts, mut hits) = (signs.clone(), vec![0.0; n], 0);
        for tried in 1..=MOST_HISTORIES {
            shocks.zip_mut_with(&signs, |shock, &sign| {
                let draw = standard_normal(rng);
                *shock = if sign == 0.0 { draw } else { sign * draw.abs() };
            });
            hits += usize::from(plan.contributions.iter().zip(&effects).all(|(one, (first, effects))| {
                parts.fill(0.0);
                effects
                    .indexed_iter()
                    .for_each(|((t, j), effect)| parts[j] += effect * shocks[[first + t, j]]);
                dominates(one, &parts)
            }));
            if hits == HITS {
                return tried as f64 / HITS as f64;
            }
        }
        MOST_HISTORIES as f64 / hits.max(1) as f64
    }
}

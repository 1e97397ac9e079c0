//! The later periods of the stacked filter as [spans](crate::spans), forwards and backwards.
//!
//! The likelihood does not depend on the reference covariance, which therefore counts as a constant.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{Matrix, add_product, add_transposed_product, inner_product, product};

use super::stack::{Stack, add_block, block};
use super::{Gains, Moments};
use crate::sample::Sample;
use crate::spans::{Spans, SpansAdjoint, would_cancel};

#[derive(Clone, Debug, Default)]
pub(super) struct Doubling {
    spans: Spans,
    adjoint: SpansAdjoint,
    /// The standard deviation in which each element of the stack is measured; one for the series.
    units: Vec<f64>,
    /// `A` times the reference covariance, in the stack's own units.
    moved: Matrix,
    /// The rows of `A` for the series, and `F⁻¹` times them.
    loadings: Matrix,
    weighted_loadings: Matrix,
    /// `F⁻¹` and `K`.
    precision: Matrix,
    slopes: Matrix,
    /// The data, the data times `F⁻¹`, and the derivatives in the data.
    values: Matrix,
    weighted: Matrix,
    pub(super) by_values: Matrix,
    /// The derivatives in the filtered moments before these periods.
    pub(super) by_filtered: Moments,
    gains: Gains,
    pivots: Vec<f64>,
    joint: Matrix,
    scratch: [Matrix; 4],
}

/// Divides row `i` by `units[i]`, and multiplies column `j` by `column(units[j])`.
fn rescale(matrix: &mut Matrix, units: &[f64], column: fn(f64) -> f64) {
    for i in 0..matrix.nrows() {
        let inverse = units[i].recip();
        matrix.row_mut(i).iter_mut().zip(units).for_each(|(x, &unit)| *x *= inverse * column(unit));
    }
}

impl Doubling {
    /// The log density of the periods from `first` on, given the filtered moments before them.
    /// `None` if it would be imprecise.
    pub(super) fn forward(
        &mut self,
        stack: &Stack,
        sample: &Sample<'_>,
        first: usize,
        mean: &[f64],
        reference: &Matrix,
    ) -> Option<f64> {
        let Self {
            spans, units, moved, loadings, weighted_loadings, precision, slopes, values, joint, ..
        } = self;
        let ([dynamics, cross, half, _], weighted) = (&mut self.scratch, &mut self.weighted);
        let (k, p, periods) = (stack.carried, stack.series, sample.periods() - first);
        product(moved, stack.dynamics.rows(), reference.rows());
        joint.copy_from(stack.noise.rows());
        add_product(joint, 1.0, moved.rows(), stack.transposed.rows());
        joint.symmetrize();
        Spans::choose_units(units, reference, joint);
        units.resize(k + p, 1.0);
        rescale(joint, units, f64::recip);
        dynamics.copy_from(stack.dynamics.rows());
        rescale(dynamics, units, |unit| unit);
        block(cross, joint, [k, 0], [p, k]);
        block(precision, joint, [k, k], [p, p]);
        self.gains.clear(k, p);
        self.gains.push(cross, precision, |_| false, slopes, &mut self.pivots).ok()?;
        loadings.copy_from(dynamics.rows().range(k..k + p));
        product(weighted_loadings, precision.rows(), loadings.rows());
        values.reset(periods, p);
        for i in 0..p {
            (0..periods).for_each(|t| values[[t, i]] = sample.value(first + t, i));
        }
        product(weighted, values.rows(), precision.rows());
        let squares = inner_product(weighted, values);
        (!would_cancel(squares, periods * p)).then_some(())?;

        spans.begin(k, periods, true);
        (0..k).for_each(|i| spans.gap[[0, i]] = mean[i] / units[i]);
        half.copy_from(reference.rows());
        rescale(half, units, f64::recip);
        block(&mut spans.change, joint, [0, 0], [k, k]);
        add_transposed_product(&mut spans.change, -1.0, cross.rows(), slopes.rows());
        spans.change.add_scaled(-1.0, half);
        spans.change.symmetrize();
        spans.transition.transpose_from(dynamics.rows().range(0..k));
        add_transposed_product(&mut spans.transition, -1.0, loadings.rows(), slopes.rows());
        spans.information.reset(k, k);
        add_transposed_product(&mut spans.information, 1.0, loadings.rows(), weighted_loadings.rows());
        spans.information.symmetrize();
        product(&mut spans.ends, values.rows(), slopes.rows());
        product(&mut spans.scores, values.rows(), weighted_loadings.rows());
        // By how much the terms that make up a forecast variance exceed it.
        let terms = |i: usize| {
            joint[[k + i, k + i]].max(loadings.row(i).iter().map(|x| x.abs()).sum::<f64>().powi(2))
        };
        let lost = self.pivots.iter().enumerate().map(|(i, pivot)| terms(i) / pivot);
        spans.rounding = f64::EPSILON * lost.fold(1.0, f64::max) * ((periods * p) as f64 + squares);
        let constants = periods as f64 * (p as f64 * LN_TWO_PI + self.gains.log_determinants[0]);
        spans.join_all(-0.5 * (constants + squares))
    }

    /// Adds to the derivatives in the stack's dynamics and noise.
    pub(super) fn backward(&mut self, stack: &mut Stack) {
        let Self {
            adjoint,
            units,
            loadings,
            weighted_loadings,
            precision,
            slopes,
            values,
            weighted,
            joint,
            ..
        } = self;
        let ([by_cross, by_variance, by_slopes, flipped], by_values) =
            (&mut self.scratch, &mut self.by_values);
        let (k, p) = (stack.carried, stack.series);
        self.spans.differentiate(adjoint);
        self.by_filtered.mean.reset(k);
        (0..k).for_each(|i| self.by_filtered.mean[i] = adjoint.gap[[0, i]] / units[i]);
        self.by_filtered.covariance.copy_from(adjoint.spread.rows());
        rescale(&mut self.by_filtered.covariance, units, f64::recip);

        // Through the ends, `A` and `C`, which hold `K = F⁻¹ G`.
        flipped.transpose_from(adjoint.ahead.rows());
        by_slopes.reset(p, k);
        add_transposed_product(by_slopes, 1.0, values.rows(), adjoint.ends.rows());
        add_product(by_slopes, -1.0, loadings.rows(), flipped.rows());
        product(by_cross, precision.rows(), by_slopes.rows());
        add_product(by_cross, -1.0, slopes.rows(), adjoint.change.rows());
        flipped.transpose_from(slopes.rows());
        by_variance.reset(p, p);
        add_product(by_variance, -1.0, by_cross.rows(), flipped.rows());
        add_product(by_cross, -1.0, slopes.rows(), adjoint.change.rows());
        product(by_values, adjoint.ends.rows(), flipped.rows());

        // Through the scores, `J` and the constants.
        let by_loadings = by_slopes;
        product(by_loadings, weighted_loadings.rows(), adjoint.information.rows());
        add_transposed_product(by_loadings, 1.0, weighted.rows(), adjoint.scores.rows());
        flipped.transpose_from(weighted_loadings.rows());
        add_product(by_variance, -1.0, by_loadings.rows(), flipped.rows());
        add_product(by_loadings, 1.0, weighted_loadings.rows(), adjoint.information.rows());
        add_product(by_loadings, -1.0, slopes.rows(), adjoint.ahead.rows());
        add_transposed_product(by_variance, 0.5, weighted.rows(), weighted.rows());
        by_variance.add_scaled(-0.5 * values.nrows() as f64, precision);
        add_product(by_values, 1.0, adjoint.scores.rows(), flipped.rows());
        by_values.add_scaled(-1.0, weighted);

        flipped.copy_from(adjoint.ahead.rows());
        flipped.extend(by_loadings.rows());
        rescale(flipped, units, |unit| unit);
        stack.by_dynamics.add(flipped);
        joint.reset(k + p, k + p);
        add_block(joint, [0, 0], 1.0, &adjoint.change);
        add_block(joint, [k, 0], 1.0, by_cross);
        add_block(joint, [k, k], 1.0, by_variance);
        joint.symmetrize();
        rescale(joint, units, f64::recip);
        stack.by_noise.add(joint);
        add_product(&mut stack.by_dynamics, 2.0, joint.rows(), self.moved.rows());
    }
}

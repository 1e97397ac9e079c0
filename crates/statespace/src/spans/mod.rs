//! Spans of periods of a constant model, which are joined in pairs. Vectors are rows.
//!
//! Fix a reference covariance: the filtered one after a few periods. A *span* of periods begins
//! with a state of that covariance, whose mean is off by an unknown `d`. Its data then have log
//! density `constant + score' d - d' J d / 2`, and it ends with mean `A d + end` and the reference
//! covariance plus `C`. Two spans join into one of the same form (Särkkä and García-Fernández 2021).
//! `A`, `J` and `C` do not depend on the data, so each length needs them once (Anderson 1978), and
//! `n` periods cost `m³ log n + m² n` instead of `m³ n`, from any start.

mod adjoint;

pub(crate) use adjoint::SpansAdjoint;
use adjoint::{Step, TapedJoint};
use macrobayes_linalg::kernels::{
    Matrix, add_product, add_transposed_product, inner_product, invert, product, separate_alternate_rows,
};

/// Fewer periods do not repay the set-up. More would take much memory, and the gains have
/// usually settled long before.
pub(crate) const PERIODS: std::ops::RangeInclusive<usize> = 24..=1024;

/// The largest estimate of the rounding error in a small log-likelihood. One of 1,000 is allowed
/// twice as much. The true error is mostly far smaller.
const TOLERANCE: f64 = 1e-7;

/// With fewer spans, filtering through them costs less than doubling their length.
const FEWEST_TO_DOUBLE: usize = 5;

/// A transition with a smaller sum of squares passes on no covariance that rounding would keep.
const FORGOTTEN: f64 = 1e-18;

/// Whether the standardised errors of `count` values, each taken apart, have too large a sum of
/// `squares`. The joints take most of it off again, and with data that trend too many digits cancel.
pub(crate) fn would_cancel(squares: f64, count: usize) -> bool {
    !(squares <= 2000.0 * count as f64)
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Spans {
    /// `A'`, `C` and `J`.
    pub(crate) transition: Matrix,
    pub(crate) change: Matrix,
    pub(crate) information: Matrix,
    /// A row for each span.
    pub(crate) ends: Matrix,
    pub(crate) scores: Matrix,
    /// The mean of `d` before the first span, as one row.
    pub(crate) gap: Matrix,
    /// An estimate of the rounding error in the log-likelihood so far.
    pub(crate) rounding: f64,
    /// The covariance of that `d`, which need not be positive; zero before any span is filtered.
    spread: Matrix,
    has_spread: bool,
    /// `A`.
    ahead: Matrix,
    joint: Joint,
    /// May hold more than the `taped` ones, which are none unless derivatives are wanted.
    tape: Vec<TapedJoint>,
    taped: Option<usize>,
    /// The ends and the scores that meet at the joints.
    inner: [Matrix; 2],
    half: Matrix,
    through: Matrix,
}

/// A `d` with a given covariance `S`, once the next span's data are seen.
#[derive(Clone, Debug, Default)]
struct Joint {
    /// `(I + S J)⁻¹`.
    inverse: Matrix,
    covariance: Matrix,
    log_determinant: f64,
    /// By how much rounding errors grow.
    amplification: f64,
    shifts: Matrix,
    swaps: Vec<usize>,
}

fn norm(a: &Matrix) -> f64 {
    inner_product(a, a).sqrt()
}

impl Joint {
    fn condition(&mut self, spread: &Matrix, information: &Matrix) -> Option<()> {
        product(&mut self.inverse, spread.rows(), information.rows());
        (0..spread.nrows()).for_each(|i| self.inverse[[i, i]] += 1.0);
        self.log_determinant = invert(&mut self.inverse, &mut self.swaps, 0.0).ok()?;
        product(&mut self.covariance, self.inverse.rows(), spread.rows());
        self.amplification = norm(&self.inverse) * (1.0 + (1.0 + norm(spread)) * norm(information));
        Some(())
    }

    /// Updates the `means` of `d` by the next spans' `scores`, which become those at the old means.
    /// Returns what the joints add to the log-likelihood, and its rounding error.
    fn update(&mut self, means: &mut Matrix, scores: &mut Matrix, information: &Matrix) -> (f64, f64) {
        let at_zero = inner_product(scores, means);
        add_product(scores, -1.0, means.rows(), information.rows());
        product(&mut self.shifts, scores.rows(), self.covariance.rows());
        let (at_mean, learnt) = (inner_product(scores, means), inner_product(scores, &self.shifts));
        means.add(&self.shifts);
        let count = means.nrows() as f64;
        let size = count + at_zero.abs() + at_mean.abs() + learnt.abs();
        (
            0.5 * (at_zero + at_mean + learnt - count * self.log_determinant),
            f64::EPSILON * self.amplification * size,
        )
    }
}

impl Spans {
    /// Sets `units` to a standard deviation for each state, from its reference covariance and the
    /// next predicted one. Rounding errors are judged in those.
    pub(crate) fn choose_units(units: &mut Vec<f64>, reference: &Matrix, predicted: &Matrix) {
        let variances =
            reference.diagonal().zip(predicted.diagonal()).map(|(before, after)| before.max(after));
        units.clear();
        units.extend(variances.map(|variance| if variance > 0.0 { variance.sqrt() } else { 1.0 }));
    }

    /// Makes room for `count` spans with `size` coordinates.
    pub(crate) fn begin(&mut self, size: usize, count: usize, for_derivatives: bool) {
        self.taped = for_derivatives.then_some(0);
        self.change.reset(size, size);
        self.scores.reset(count, size);
        self.gap.reset(1, size);
        self.spread.reset(size, size);
        self.has_spread = false;
    }

    /// The log-likelihood, from the `total` of the spans' constants; `None` if it is imprecise.
    pub(crate) fn join_all(&mut self, mut total: f64) -> Option<f64> {
        loop {
            self.ahead.transpose_from(self.transition.rows());
            let (count, forgets) = (self.ends.nrows(), inner_product(&self.ahead, &self.ahead) < FORGOTTEN);
            let forgets = forgets && self.taped.is_none();
            if count < FEWEST_TO_DOUBLE || forgets {
                for span in 0..count {
                    // After a span that forgets, the spread is `C` for good.
                    total += self.filter(span, span < 2 || !forgets)?;
                }
                return (total.is_finite() && self.rounding <= TOLERANCE * (1.0 + 1e-3 * total.abs()))
                    .then_some(total);
            }
            if count % 2 == 1 {
                total += self.filter(0, true)?;
            }
            total += self.double(count % 2)?;
        }
    }

    /// The derivatives of the last [`join_all`](Self::join_all).
    pub(crate) fn differentiate(&self, adjoint: &mut SpansAdjoint) {
        adjoint.run(&self.tape[..self.taped.unwrap_or(0)], self.ends.ncols(), self.ends.nrows());
    }

    /// Keeps the joint that was last updated, if derivatives are wanted.
    fn record(&mut self, step: Step) {
        let Some(taped) = &mut self.taped else { return };
        self.tape.resize_with(self.tape.len().max(*taped + 1), TapedJoint::default);
        let (to, joint) = (&mut self.tape[*taped], &self.joint);
        let matrices = [&self.ahead, &self.information, &joint.inverse, &joint.covariance];
        to.matrices.iter_mut().zip(matrices).for_each(|(to, from)| to.copy_from(from.rows()));
        let [means, scores] = &self.inner;
        to.means.copy_from(means.rows());
        to.scores.copy_from(scores.rows());
        (to.step, *taped) = (step, *taped + 1);
    }

    /// Moves `gap` and `spread` through one span.
    fn filter(&mut self, span: usize, has_new_spread: bool) -> Option<f64> {
        let joint = &mut self.joint;
        if !self.has_spread {
            joint.covariance.copy_from(self.spread.rows());
            joint.inverse.copy_from(self.spread.rows());
            (0..self.spread.nrows()).for_each(|i| joint.inverse[[i, i]] = 1.0);
            (joint.log_determinant, joint.amplification) = (0.0, 1.0);
            self.spread.copy_from(self.change.rows());
            self.has_spread = true;
        } else if has_new_spread {
            joint.condition(&self.spread, &self.information)?;
            if span + 1 < self.ends.nrows() {
                product(&mut self.half, joint.covariance.rows(), self.transition.rows());
                self.spread.copy_from(self.change.rows());
                add_product(&mut self.spread, 1.0, self.ahead.rows(), self.half.rows());
                self.spread.symmetrize();
            }
        }
        let [mean, score] = &mut self.inner;
        mean.copy_from(self.gap.rows());
        score.copy_from(self.scores.rows().range(span..span + 1));
        let (added, rounding) = joint.update(mean, score, &self.information);
        self.rounding += rounding;
        self.gap.copy_from(self.ends.rows().range(span..span + 1));
        add_product(&mut self.gap, 1.0, mean.rows(), self.transition.rows());
        self.record(Step::Filter(span));
        Some(added)
    }

    /// Joins the spans from `first` on in pairs.
    fn double(&mut self, first: usize) -> Option<f64> {
        let Self { transition, change, information, ends, scores, ahead, joint, through, .. } = self;
        // A pair keeps the end of its second span and the score of its first, and adds to both.
        let [early_ends, late_scores] = &mut self.inner;
        separate_alternate_rows(ends, first, true, early_ends);
        separate_alternate_rows(scores, first, false, late_scores);
        joint.condition(change, information)?;
        product(through, joint.inverse.rows(), ahead.rows());

        let (added, rounding) = joint.update(early_ends, late_scores, information);
        self.rounding += rounding;
        add_product(ends, 1.0, early_ends.rows(), transition.rows());
        add_product(scores, 1.0, late_scores.rows(), through.rows());
        self.record(Step::Double(first));

        let Self { transition, change, information, ahead, joint, half, through, .. } = self;
        product(half, joint.covariance.rows(), transition.rows());
        add_product(change, 1.0, ahead.rows(), half.rows());
        change.symmetrize();
        product(half, information.rows(), through.rows());
        add_product(information, 1.0, transition.rows(), half.rows());
        information.symmetrize();
        half.reset(ahead.nrows(), ahead.nrows());
        add_transposed_product(half, 1.0, through.rows(), transition.rows());
        transition.copy_from(half.rows());
        Some(added)
    }
}

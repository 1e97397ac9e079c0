//! The derivatives of what the joints add to the log-likelihood, by taking them apart in reverse.
//!
//! With `M = (I + S J)⁻¹`, a joint has the mean `m` and the slope `w` that solve `m = end + w S`
//! and `w = score - m J`. Two spans of matrices `A`, `C` and `J` join into `A M A`, `C + A M C A'`
//! and `J + A' J M A`.

use macrobayes_linalg::kernels::{Matrix, add_product, add_transposed_product, product};

/// A joint as the forward pass left it.
#[derive(Clone, Debug, Default)]
pub(super) struct TapedJoint {
    pub(super) step: Step,
    /// `A`, `J`, `M` and `M S`.
    pub(super) matrices: [Matrix; 4],
    /// `m`, and the scores at the earlier ends.
    pub(super) means: Matrix,
    pub(super) scores: Matrix,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// The running mean and covariance went through the span with this index.
    Filter(usize),
    /// The spans from this one on were joined in pairs.
    Double(usize),
}

impl Default for Step {
    fn default() -> Self {
        Self::Filter(0)
    }
}

/// The derivatives in the fields of [`Spans`](super::Spans) with these names.
#[derive(Clone, Debug, Default)]
pub(crate) struct SpansAdjoint {
    pub(crate) ahead: Matrix,
    pub(crate) change: Matrix,
    pub(crate) information: Matrix,
    pub(crate) ends: Matrix,
    pub(crate) scores: Matrix,
    pub(crate) gap: Matrix,
    pub(crate) spread: Matrix,
    /// What a joint passes back to its `S`, to the ends before it and to the scores after it.
    by_spread: Matrix,
    by_ends: Matrix,
    by_scores: Matrix,
    by_ahead: Matrix,
    slopes: Matrix,
    scratch: [Matrix; 6],
}

impl SpansAdjoint {
    /// The `tape` ends with `count` spans of this `size`.
    pub(super) fn run(&mut self, tape: &[TapedJoint], size: usize, count: usize) {
        for square in [&mut self.ahead, &mut self.change, &mut self.information, &mut self.spread] {
            square.reset(size, size);
        }
        self.ends.reset(count, size);
        self.scores.reset(count, size);
        self.gap.reset(1, size);
        for joint in tape.iter().rev() {
            self.pass_back(joint);
            match joint.step {
                Step::Filter(span) => {
                    self.ends.lines_mut(span).copy_from_slice(self.gap.lines(0));
                    self.scores.lines_mut(span).copy_from_slice(self.by_scores.lines(0));
                    self.gap.copy_from(self.by_ends.rows());
                    self.ahead.add(&self.by_ahead);
                    self.change.add(&self.spread);
                    self.spread.copy_from(self.by_spread.rows());
                }
                Step::Double(first) => {
                    let [both, ..] = &mut self.scratch;
                    interleave(both, first, &self.by_ends, &self.ends);
                    self.ends.copy_from(both.rows());
                    interleave(both, first, &self.scores, &self.by_scores);
                    self.scores.copy_from(both.rows());
                    self.ahead.copy_from(self.by_ahead.rows());
                    self.change.add(&self.by_spread);
                }
            }
        }
    }

    /// Sets the `by_` fields, and adds to the derivative in `J`.
    fn pass_back(&mut self, TapedJoint { step, matrices, means, scores }: &TapedJoint) {
        let Self { by_spread, by_ends, by_scores, by_ahead, slopes, .. } = self;
        let ([ahead, information, inverse, covariance], is_pair) =
            (matrices, matches!(step, Step::Double(_)));
        let (later_ends, later_spread) =
            if is_pair { (&self.ends, &self.change) } else { (&self.gap, &self.spread) };
        let [left, gain, right, flipped, sum, half] = &mut self.scratch;
        let (size, count) = (ahead.nrows(), means.nrows() as f64);
        product(left, ahead.rows(), inverse.rows());
        product(gain, ahead.rows(), covariance.rows());
        product(slopes, scores.rows(), inverse.rows());

        // Through the next covariance.
        product(sum, later_spread.rows(), gain.rows());
        by_ahead.copy_from(sum.rows());
        by_ahead.add(sum);
        product(half, later_spread.rows(), left.rows());
        by_spread.reset(size, size);
        add_transposed_product(by_spread, 1.0, left.rows(), half.rows());
        product(by_scores, later_ends.rows(), gain.rows());
        if is_pair {
            // Through the next `A`, `J` and scores.
            product(right, inverse.rows(), ahead.rows());
            flipped.transpose_from(right.rows());
            add_product(by_scores, 1.0, self.scores.rows(), flipped.rows());
            add_transposed_product(by_ahead, 1.0, slopes.rows(), self.scores.rows());
            product(half, self.ahead.rows(), flipped.rows());
            sum.add(half);
            by_ahead.add(half);
            product(half, right.rows(), self.information.rows());
            add_product(&mut self.information, 1.0, half.rows(), flipped.rows());
            product(right, information.rows(), half.rows());
            by_ahead.add(right);
            add_transposed_product(right, 1.0, left.rows(), self.ahead.rows());
            by_ahead.add(right);
            product(half, flipped.rows(), information.rows());
            add_product(by_spread, -1.0, right.rows(), half.rows());
        }
        add_transposed_product(&mut self.information, -1.0, gain.rows(), sum.rows());

        // Through the means, the slopes and the joint's own density.
        product(by_ends, later_ends.rows(), ahead.rows());
        add_product(by_ends, -1.0, by_scores.rows(), information.rows());
        add_transposed_product(by_ahead, 1.0, later_ends.rows(), means.rows());
        by_ends.add_scaled(0.5, slopes);
        add_transposed_product(by_spread, 1.0, slopes.rows(), by_ends.rows());
        by_ends.add_scaled(0.5, slopes);
        by_scores.add_scaled(0.5, means);
        add_transposed_product(&mut self.information, -1.0, means.rows(), by_scores.rows());
        by_scores.add_scaled(0.5, means);
        add_product(by_spread, -0.5 * count, information.rows(), inverse.rows());
        self.information.add_scaled(-0.5 * count, covariance);
        by_spread.symmetrize();
        self.information.symmetrize();
    }
}

/// Sets `both` to `first` rows of zeros, and then a row of `early` and one of `late` in turn.
fn interleave(both: &mut Matrix, first: usize, early: &Matrix, late: &Matrix) {
    both.reset(first, early.ncols());
    for pair in 0..early.nrows() {
        both.push(early.lines(pair));
        both.push(late.lines(pair));
    }
}

//! Spans of equal length, and their joining. Vectors are rows.

use macrobayes_linalg::kernels::{
    Matrix, add_product, add_transposed_product, inner_product, invert, product, separate_alternate_rows,
};

/// With fewer spans, filtering through them costs less than doubling their length.
const FEWEST_TO_DOUBLE: usize = 5;

/// A transition with a smaller sum of squares passes on no covariance that rounding would keep.
const FORGOTTEN: f64 = 1e-18;

#[derive(Clone, Debug, Default)]
pub(super) struct Spans {
    /// `A'`, `C` and `J`.
    pub(super) transition: Matrix,
    pub(super) change: Matrix,
    pub(super) information: Matrix,
    /// A row for each span.
    pub(super) ends: Matrix,
    pub(super) scores: Matrix,
    /// The mean of `d` before the first span, as one row.
    pub(super) gap: Matrix,
    /// An estimate of the rounding error in the log-likelihood so far.
    pub(super) rounding: f64,
    /// The covariance of that `d`, which need not be positive; zero before any span is filtered.
    spread: Matrix,
    has_spread: bool,
    /// `A`.
    ahead: Matrix,
    joint: Joint,
    /// The ends and the scores that meet inside the pairs.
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
    /// Makes room for `count` spans with `size` coordinates.
    pub(super) fn begin(&mut self, size: usize, count: usize) {
        self.change.reset(size, size);
        self.scores.reset(count, size);
        self.gap.reset(1, size);
        self.spread.reset(size, size);
        self.has_spread = false;
    }

    /// What the joints between all spans add to the log-likelihood.
    pub(super) fn join_all(&mut self) -> Option<f64> {
        let mut total = 0.0;
        loop {
            self.ahead.transpose_from(self.transition.rows());
            let (count, forgets) = (self.ends.nrows(), inner_product(&self.ahead, &self.ahead) < FORGOTTEN);
            if count < FEWEST_TO_DOUBLE || forgets {
                for span in 0..count {
                    // After a span that forgets, the spread is `C` for good.
                    total += self.filter(span, span < 2 || !forgets)?;
                }
                return Some(total);
            }
            if count % 2 == 1 {
                total += self.filter(0, true)?;
            }
            total += self.double(count % 2)?;
        }
    }

    /// Moves `gap` and `spread` through one span.
    fn filter(&mut self, span: usize, has_new_spread: bool) -> Option<f64> {
        let joint = &mut self.joint;
        if !self.has_spread {
            joint.covariance.copy_from(self.spread.rows());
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
        self.half.copy_from(self.scores.rows().range(span..span + 1));
        let (added, rounding) = joint.update(&mut self.gap, &mut self.half, &self.information);
        self.rounding += rounding;
        self.half.copy_from(self.ends.rows().range(span..span + 1));
        add_product(&mut self.half, 1.0, self.gap.rows(), self.transition.rows());
        self.gap.copy_from(self.half.rows());
        Some(added)
    }

    /// Joins the spans from `first` on in pairs.
    fn double(&mut self, first: usize) -> Option<f64> {
        let Self { transition, change, information, ends, scores, ahead, joint, half, through, .. } = self;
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

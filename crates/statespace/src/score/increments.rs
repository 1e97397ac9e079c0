//! The Chandrasekhar recursions of the stacked filter, forwards and backwards.
//!
//! From a stationary start with complete data, the filtered covariance changes each period by
//! `V' M V`, where `V` has a row for each series (Herbst 2015). With `[S O] = V A'` and `C = M O`:
//!
//! ```text
//! G += C' S      F += C' O      M += C F⁻¹ C' (the old F)      V = S - O K (the new K)
//! ```

use macrobayes_linalg::kernels::{Matrix, Rows, add_product, add_transposed_product, product};

use super::Gains;
use super::means::Means;
use super::stack::{Stack, add_block, block};
use crate::filter::Convergence;

/// The recursions subtract, so they lose the digits by which a forecast variance falls.
const LEAST_SHARE_OF_FIRST: f64 = 1e-5;

/// A matrix with a row for each series, and its past values one below the other.
#[derive(Clone, Debug, Default)]
struct Taped {
    now: Matrix,
    past: Matrix,
}

impl Taped {
    fn keep(&mut self) {
        self.past.extend(self.now.rows());
    }

    fn at(&self, t: usize) -> Rows<'_> {
        let p = self.now.nrows();
        self.past.rows().range(t * p..(t + 1) * p)
    }
}

/// The backward pass keeps the derivative in each taped matrix in its `now`.
#[derive(Clone, Debug, Default)]
pub(super) struct Increments {
    /// `V` and `M`.
    factor: Taped,
    middle: Taped,
    /// `S` and `O`.
    of_states: Taped,
    of_series: Taped,
    /// `C`, and `D = F⁻¹ C'`.
    weights: Taped,
    scaled: Taped,
    /// `G` and `F`.
    cross: Matrix,
    variance: Matrix,
    /// The columns of `A'` for the states and for the series.
    dynamics: [Matrix; 2],
    by_parts: [Matrix; 2],
    scratch: [Matrix; 3],
    pivots: Vec<f64>,
    convergence: Convergence,
}

impl Increments {
    /// Fills the gains of `periods` complete periods, unless that would be inexact.
    pub(super) fn forward(&mut self, stack: &Stack, periods: usize, gains: &mut Gains) -> Option<()> {
        let Self { factor, middle, of_states, of_series, weights, scaled, cross, variance, .. } = self;
        let ([to_states, to_series], [precision, slopes, flipped]) = (&mut self.dynamics, &mut self.scratch);
        let (k, p, first) = (stack.carried, stack.series, &stack.first.covariance);
        block(to_states, &stack.transposed, [0, 0], [k, k]);
        block(to_series, &stack.transposed, [0, k], [k, p]);
        block(cross, first, [k, 0], [p, k]);
        block(variance, first, [k, k], [p, p]);
        [&mut *factor, of_states].into_iter().for_each(|taped| taped.past.reset(0, k));
        [&mut *middle, of_series, weights, scaled].into_iter().for_each(|taped| taped.past.reset(0, p));
        gains.clear(k, p);
        self.convergence.begin(k, periods);
        for t in 0..periods {
            precision.copy_from(variance.rows());
            gains.push(cross, precision, |_| false, slopes, &mut self.pivots).ok()?;
            let mut shares = self.pivots.iter().zip(first.diagonal().skip(k));
            shares.all(|(pivot, first)| *pivot > LEAST_SHARE_OF_FIRST * first).then_some(())?;
            if t + 1 == periods || self.convergence.is_reached(&self.pivots, t == 0) {
                break;
            }
            if t == 0 {
                factor.now.copy_from(cross.rows());
                middle.now.reset(p, p);
                add_block(&mut middle.now, [0, 0], -1.0, precision);
            } else {
                factor.now.copy_from(of_states.now.rows());
                add_product(&mut factor.now, -1.0, of_series.now.rows(), slopes.rows());
                add_product(&mut middle.now, 1.0, weights.now.rows(), scaled.now.rows());
            }
            product(&mut of_states.now, factor.now.rows(), to_states.rows());
            product(&mut of_series.now, factor.now.rows(), to_series.rows());
            product(&mut weights.now, middle.now.rows(), of_series.now.rows());
            flipped.transpose_from(weights.now.rows());
            product(&mut scaled.now, precision.rows(), flipped.rows());
            add_product(cross, 1.0, flipped.rows(), of_states.now.rows());
            add_product(variance, 1.0, flipped.rows(), of_series.now.rows());
            variance.symmetrize();
            [&mut *factor, middle, of_states, of_series, weights, scaled].into_iter().for_each(Taped::keep);
        }
        Some(())
    }

    /// Each matrix now stands for the derivative in it.
    pub(super) fn backward(&mut self, stack: &mut Stack, means: &Means, presample: usize, gains: &Gains) {
        let Self { factor, middle, of_states, of_series, weights, scaled, cross, variance, .. } = self;
        let ([a, b, c], [by_states, by_series]) = (&mut self.scratch, &mut self.by_parts);
        let (k, p) = (stack.carried, stack.series);
        [&mut *cross, &mut factor.now].into_iter().for_each(|matrix| matrix.reset(p, k));
        [&mut *variance, &mut middle.now].into_iter().for_each(|matrix| matrix.reset(p, p));
        by_states.reset(k, k);
        by_series.reset(p, k);
        for t in (0..gains.len() - 1).rev() {
            let next = gains.rows(t + 1);
            means.add_derivatives(t + 1, presample, gains, cross, variance);

            // Back through V = S - O K, where K = F⁻¹ G.
            a.transpose_from(gains.slopes.rows().range(next.clone()));
            of_series.now.reset(p, p);
            add_product(&mut of_series.now, -1.0, factor.now.rows(), a.rows());
            c.transpose_from(of_series.at(t));
            product(b, gains.precisions.rows().range(next), c.rows());
            add_product(cross, -1.0, b.rows(), factor.now.rows());
            add_product(variance, -1.0, b.rows(), of_series.now.rows());
            variance.symmetrize();

            // Through the changes in G, F and M.
            std::mem::swap(&mut of_states.now, &mut factor.now);
            add_product(&mut of_states.now, 1.0, weights.at(t), cross.rows());
            add_product(&mut of_series.now, 1.0, weights.at(t), variance.rows());
            a.transpose_from(cross.rows());
            product(&mut weights.now, of_states.at(t), a.rows());
            add_product(&mut weights.now, 1.0, of_series.at(t), variance.rows());
            a.transpose_from(scaled.at(t));
            product(b, middle.now.rows(), a.rows());
            (0..2).for_each(|_| weights.now.add(b));
            add_product(variance, -1.0, scaled.at(t), b.rows());

            // Through C = M O and [S O] = V A'.
            add_product(&mut middle.now, 1.0, weights.now.rows(), c.rows());
            middle.now.symmetrize();
            add_product(&mut of_series.now, 1.0, middle.at(t), weights.now.rows());
            add_transposed_product(by_states, 1.0, of_states.now.rows(), factor.at(t));
            add_transposed_product(by_series, 1.0, of_series.now.rows(), factor.at(t));
            product(&mut factor.now, of_states.now.rows(), stack.dynamics.rows().range(0..k));
            add_product(&mut factor.now, 1.0, of_series.now.rows(), stack.dynamics.rows().range(k..k + p));
        }

        // The first V is G, and the first M is -F⁻¹.
        means.add_derivatives(0, presample, gains, cross, variance);
        cross.add(&factor.now);
        let precision = gains.precisions.rows().range(gains.rows(0));
        product(a, middle.now.rows(), precision);
        add_product(variance, 1.0, precision, a.rows());
        add_block(&mut stack.by_dynamics, [0, 0], 1.0, by_states);
        add_block(&mut stack.by_dynamics, [k, 0], 1.0, by_series);
        stack.by_first.covariance.reset(k + p, k + p);
        add_block(&mut stack.by_first.covariance, [k, 0], 1.0, cross);
        add_block(&mut stack.by_first.covariance, [k, k], 1.0, variance);
    }
}

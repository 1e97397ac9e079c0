//! The map from autoregressive errors to independent standard normal shocks.

use macrobayes_distributions::{Stream, standard_normal};
use ndarray::Array2;

use crate::dense::add_multiple;

/// The shock at step `s` is `at(s)[0] e[s] + at(s)[1] e[s-1] + ... - offset(s)`.
#[derive(Clone, Debug, Default)]
pub(super) struct Filter {
    pub(super) order: usize,
    /// Whether row `order` serves all later steps too.
    pub(super) steady: bool,
    /// Rows of `order + 1`.
    weights: Vec<f64>,
    offsets: Vec<f64>,
}

impl Filter {
    /// Becomes the filter of a stationary autoregression, whose first errors have their stationary
    /// law, by running the Durbin-Levinson recursion backwards. False if it is not stationary.
    pub(super) fn set_stationary(&mut self, coefficients: &[f64], sd: f64) -> bool {
        let (order, width) = (coefficients.len(), coefficients.len() + 1);
        self.begin(order);
        self.steady = true;
        self.weights.resize(order * width, 0.0);
        self.weights.push(sd.recip());
        self.weights.extend(coefficients.iter().map(|a| -a / sd));
        for r in (1..=order).rev() {
            let (shorter, row) = self.weights[(r - 1) * width..].split_at_mut(width);
            let reflection = row[r] / row[0];
            if !(reflection.abs() < 1.0) {
                return false;
            }
            let factor = (1.0 - reflection * reflection).sqrt().recip();
            (0..r).for_each(|l| shorter[l] = factor * (row[l] - reflection * row[r - l]));
        }
        true
    }

    /// Becomes empty, for [`push`](Self::push).
    pub(super) fn begin(&mut self, order: usize) {
        (self.order, self.steady) = (order, false);
        self.weights.clear();
        self.offsets.clear();
    }

    /// Adds a step, from its lags' coefficients and any constant. The first `order` errors are
    /// standard normal instead.
    pub(super) fn push(&mut self, coefficients: &[f64], sd: f64) {
        let explained = self.offsets.len() >= self.order;
        let weight = if explained { sd.recip() } else { 0.0 };
        self.weights.push(if explained { weight } else { 1.0 });
        self.weights.extend(coefficients[..self.order].iter().map(|a| -a * weight));
        self.offsets.push(coefficients.get(self.order).map_or(0.0, |constant| constant * weight));
    }

    /// Turns the filter of some changes, less their mean `drift`, into that of `length` levels. The first
    /// level is standard normal.
    pub(super) fn integrate(&mut self, drift: f64, length: usize) {
        let (changes, width) = (self.clone(), self.order + 2);
        self.begin(changes.order + 1);
        self.weights.resize(length * width, 0.0);
        (self.weights[0], self.offsets) = (1.0, vec![0.0; length]);
        for (s, row) in self.weights.chunks_exact_mut(width).enumerate().skip(1) {
            for (lag, weight) in changes.at(s - 1).iter().enumerate() {
                row[lag] += weight;
                row[lag + 1] -= weight;
                self.offsets[s] += weight * drift;
            }
        }
    }

    pub(super) fn offset(&self, step: usize) -> f64 {
        self.offsets.get(step).copied().unwrap_or(0.0)
    }

    #[inline]
    pub(super) fn at(&self, step: usize) -> &[f64] {
        let row = if self.steady { step.min(self.order) } else { step };
        &self.weights[row * (self.order + 1)..][..=step.min(self.order)]
    }

    /// The steps that do not share the steady row.
    fn head(&self, length: usize) -> usize {
        if self.steady { self.order.min(length) } else { length }
    }

    /// Sets `out` to `W x`, where `W` holds the weights.
    pub(super) fn apply(&self, x: &[f64], out: &mut Vec<f64>) {
        let head = self.head(x.len());
        out.clear();
        out.extend((0..head).map(|s| self.at(s).iter().enumerate().map(|(l, w)| w * x[s - l]).sum::<f64>()));
        if head < x.len() {
            let weights = self.at(head);
            out.extend(x[head..].iter().map(|x| weights[0] * x));
            (1..weights.len()).for_each(|l| add_multiple(&mut out[head..], weights[l], &x[head - l..]));
        }
    }

    /// Sets `out` to `W' x`.
    pub(super) fn apply_transposed(&self, x: &[f64], out: &mut Vec<f64>) {
        let head = self.head(x.len());
        out.clear();
        out.resize(x.len(), 0.0);
        (0..head).for_each(|s| self.at(s).iter().enumerate().for_each(|(l, w)| out[s - l] += w * x[s]));
        if head < x.len() {
            let weights = self.at(head).iter().enumerate();
            weights.for_each(|(l, &w)| add_multiple(&mut out[head - l..], w, &x[head..]));
        }
    }

    pub(super) fn shocks(&self, errors: &[f64], out: &mut Vec<f64>) {
        self.apply(errors, out);
        add_multiple(out, -1.0, &self.offsets);
    }

    /// The log determinant of `W` for so many errors.
    pub(super) fn log_determinant(&self, length: usize) -> f64 {
        let (head, log_weight) = (self.head(length), |step: usize| self.at(step)[0].ln());
        (0..head).map(log_weight).sum::<f64>()
            + if head < length { (length - head) as f64 * log_weight(head) } else { 0.0 }
    }

    /// The log density, up to a constant, of the errors that have too few before them for all lags.
    pub(super) fn log_density_of_first(&self, errors: &[f64]) -> f64 {
        let each = (0..self.order.min(errors.len())).map(|s| {
            let shock: f64 = self.at(s).iter().enumerate().map(|(l, w)| w * errors[s - l]).sum();
            self.at(s)[0].ln() - 0.5 * shock * shock
        });
        each.sum()
    }

    /// The `count` errors after the `known` ones: in each row the mean, and then the response to each shock.
    pub(super) fn expansion(&self, known: &[f64], count: usize) -> Array2<f64> {
        let mut rows = Array2::<f64>::zeros((count, 1 + count));
        for h in 0..count {
            let (step, weights) = (known.len() + h, self.at(known.len() + h));
            (rows[[h, 0]], rows[[h, 1 + h]]) = (self.offset(step) / weights[0], weights[0].recip());
            for (lag, weight) in weights.iter().map(|weight| weight / weights[0]).enumerate().skip(1) {
                match h.checked_sub(lag) {
                    Some(earlier) => {
                        (0..=h).for_each(|term| rows[[h, term]] -= weight * rows[[earlier, term]])
                    }
                    None => rows[[h, 0]] -= weight * known[step - lag],
                }
            }
        }
        rows
    }

    /// Draws further errors until there are `length`.
    pub(super) fn extend(&self, errors: &mut Vec<f64>, length: usize, rng: &mut Stream) {
        for s in errors.len()..length {
            let (weights, offset) = (self.at(s), self.offset(s));
            let known: f64 = (1..weights.len()).map(|l| weights[l] * errors[s - l]).sum();
            errors.push((standard_normal(rng) + offset - known) / weights[0]);
        }
    }
}

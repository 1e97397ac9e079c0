//! The forward pass: in probabilities where that is exact, and otherwise in their logs.
//!
//! Rescaling alone is not enough. A regime that cannot be entered again must keep a probability
//! such as `exp(-5000)`, because later data may bring it back.

use macrobayes_distributions::functions::log_sum_exp;

use super::MarkovChain;
use crate::StateSpaceError;
use crate::error::Result;

// Relative densities are raised to a floor, so that a zero is always a true zero. Within these
// limits no product underflows, and the floor moves no predicted probability by 1e-30 of itself.
const LOG_FLOOR: f64 = -345.0;
const FLOOR: f64 = 1.5e-150;
const LEAST_PREDICTED: f64 = 1e-80;
const LEAST_TOTAL: f64 = 1e-40;
const LEAST_TRANSITION: f64 = 1e-70;

#[derive(Clone, Debug, Default)]
pub(super) struct Forward {
    /// The law of the histories in each period, or in the last alone.
    pub(super) filtered: Vec<f64>,
    pub(super) in_logs: bool,
    predicted: Vec<f64>,
    terms: Vec<f64>,
    log_matrix: Vec<f64>,
}

impl Forward {
    /// The log-likelihood of rows of `log_densities`, whose shape has been checked.
    pub(super) fn run(&mut self, chain: &MarkovChain, log_densities: &[f64], keep: bool) -> Result<f64> {
        self.filtered.resize(if keep { log_densities.len() } else { chain.histories() }, 0.0);
        let fast = match chain.regimes {
            2 => self.scaled(2, chain, log_densities, keep),
            3 => self.scaled(3, chain, log_densities, keep),
            k => self.scaled(k, chain, log_densities, keep),
        };
        self.in_logs = fast.is_none();
        fast.map_or_else(|| self.logarithmic(chain, log_densities, keep), Ok)
    }

    /// The log probability of each first history.
    fn start(&mut self, chain: &MarkovChain) {
        let (k, logs) = (chain.regimes, &mut self.predicted);
        logs.clear();
        logs.extend(chain.initial.iter().map(|p| p.ln()));
        for step in 0..chain.memory {
            self.log_matrix.clear();
            self.log_matrix.extend(chain.matrix(step).iter().map(|p| p.ln()));
            logs.resize(logs.len() * k, 0.0);
            for history in (0..logs.len()).rev() {
                logs[history] = logs[history / k] + self.log_matrix[history % (k * k)];
            }
        }
    }

    /// `None` if rounding could matter, or the densities are not valid.
    #[inline(always)]
    fn scaled(&mut self, k: usize, chain: &MarkovChain, log_densities: &[f64], keep: bool) -> Option<f64> {
        if chain.has_transition_below(LEAST_TRANSITION) {
            return None;
        }
        self.start(chain);
        let (width, predicted) = (chain.histories(), &mut self.predicted[..]);
        predicted.iter_mut().for_each(|p| *p = relative(*p));
        let (periods, mut sum, mut product) = (log_densities.len() / width, 0.0, 1.0);
        for (t, logs) in log_densities.chunks_exact(width).enumerate() {
            if t + 1 == periods {
                exclude_ends(chain, predicted, 0.0);
            }
            let top = logs.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top { x } else { top });
            let row = &mut self.filtered[if keep { t * width } else { 0 }..][..width];
            row.iter_mut().zip(logs).for_each(|(to, log)| *to = relative(log - top));
            let (mut total, mut faint) = (0.0, false);
            for (joint, &p) in row.iter_mut().zip(&*predicted) {
                *joint *= p;
                total += *joint;
                faint |= (p > 0.0) & (p < LEAST_PREDICTED);
            }
            if faint || !(total > LEAST_TOTAL) {
                return None;
            }
            let inverse = total.recip();
            row.iter_mut().for_each(|p| *p *= inverse);
            (sum, product) = (sum + top, product * total);
            if product < 1e-200 {
                (sum, product) = (sum + product.ln(), 1.0);
            }
            if t + 1 < periods {
                predict(k, chain.matrix(t + chain.memory), row, predicted);
            }
        }
        Some(sum + product.ln())
    }

    fn logarithmic(&mut self, chain: &MarkovChain, log_densities: &[f64], keep: bool) -> Result<f64> {
        self.start(chain);
        let (k, width) = (chain.regimes, chain.histories());
        let (periods, mut sum) = (log_densities.len() / width, 0.0);
        for (period, logs) in log_densities.chunks_exact(width).enumerate() {
            if logs.iter().any(|&x| !(x < f64::INFINITY)) {
                return Err(StateSpaceError::RegimeDensity { period });
            }
            if period + 1 == periods {
                exclude_ends(chain, &mut self.predicted, f64::NEG_INFINITY);
            }
            let row = &mut self.filtered[if keep { period * width } else { 0 }..][..width];
            row.iter_mut().zip(logs).zip(&self.predicted).for_each(|((to, log), prior)| *to = log + prior);
            let total = log_sum_exp(row);
            if total == f64::NEG_INFINITY {
                return Err(StateSpaceError::NoRegimePath { period });
            }
            row.iter_mut().for_each(|log| *log -= total);
            sum += total;
            if period + 1 == periods {
                break;
            }
            if period == 0 || chain.steps().is_some() {
                self.log_matrix.clear();
                self.log_matrix.extend(chain.matrix(period + chain.memory).iter().map(|p| p.ln()));
            }
            for (next, to) in self.predicted.iter_mut().enumerate() {
                self.terms.clear();
                self.terms
                    .extend(origins(k, width, next).map(|(from, cell)| row[from] + self.log_matrix[cell]));
                *to = log_sum_exp(&self.terms);
            }
        }
        Ok(sum)
    }
}

#[inline(always)]
fn relative(log: f64) -> f64 {
    if log < LOG_FLOOR { if log == f64::NEG_INFINITY { 0.0 } else { FLOOR } } else { log.exp() }
}

fn exclude_ends(chain: &MarkovChain, predicted: &mut [f64], zero: f64) {
    predicted
        .iter_mut()
        .zip(chain.ends.iter().cycle())
        .filter(|(_, end)| !**end)
        .for_each(|(p, _)| *p = zero);
}

/// The histories that can lead to `next`, each with its cell in the transition matrix.
pub(super) fn origins(k: usize, width: usize, next: usize) -> impl Iterator<Item = (usize, usize)> {
    let (shared, regime, stride) = (next / k, next % k, width / k);
    (0..k).map(move |oldest| {
        (oldest * stride + shared, if stride == 1 { oldest } else { shared % k } * k + regime)
    })
}

#[inline(always)]
fn predict(k: usize, matrix: &[f64], filtered: &[f64], predicted: &mut [f64]) {
    let stride = filtered.len() / k;
    if stride == 1 {
        (0..k).for_each(|j| predicted[j] = (0..k).map(|i| filtered[i] * matrix[i * k + j]).sum());
        return;
    }
    for (shared, to) in predicted.chunks_exact_mut(k).enumerate() {
        let mass: f64 = (0..k).map(|oldest| filtered[oldest * stride + shared]).sum();
        to.iter_mut().zip(&matrix[shared % k * k..][..k]).for_each(|(to, p)| *to = mass * p);
    }
}

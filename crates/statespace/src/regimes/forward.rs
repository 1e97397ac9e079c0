//! The forward pass: in probabilities where that is exact, and otherwise in their logs.
//!
//! Rescaling alone is not enough. A regime that cannot be entered again must keep a probability
//! such as `exp(-5000)`, because later data may bring it back.

use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_linalg::kernels::exponentiate;

use super::MarkovChain;
use crate::StateSpaceError;
use crate::error::Result;

// Relative densities are raised to a floor, so that a zero is always a true zero. Within these
// limits no product underflows, and the floor moves no predicted probability by 1e-30 of itself.
const LOG_FLOOR: f64 = -345.0;
const LEAST_PREDICTED: f64 = 1e-80;
const LEAST_TOTAL: f64 = 1e-40;
const LEAST_TRANSITION: f64 = 1e-70;

#[derive(Clone, Debug, Default)]
pub(super) struct Forward {
    /// The law of the histories in each period, up to a factor. In logs, the largest is zero.
    pub(super) filtered: Vec<f64>,
    pub(super) in_logs: bool,
    predicted: Vec<f64>,
    log_matrix: Vec<f64>,
}

impl Forward {
    /// The log-likelihood of rows of `log_densities`, whose shape has been checked.
    pub(super) fn run(&mut self, chain: &MarkovChain, log_densities: &[f64]) -> Result<f64> {
        self.filtered.resize(log_densities.len(), 0.0);
        // Known sizes let the compiler unroll the usual cases.
        let fast = match (chain.regimes, chain.histories()) {
            (2, 2) => self.scaled(2, 2, chain, log_densities),
            (3, 3) => self.scaled(3, 3, chain, log_densities),
            (2, width) => self.scaled(2, width, chain, log_densities),
            (k, width) => self.scaled(k, width, chain, log_densities),
        };
        self.in_logs = fast.is_none();
        fast.map_or_else(|| self.logarithmic(chain, log_densities), Ok)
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
    fn scaled(&mut self, k: usize, width: usize, chain: &MarkovChain, log_densities: &[f64]) -> Option<f64> {
        if chain.has_transition_below(LEAST_TRANSITION) {
            return None;
        }
        self.start(chain);
        let predicted = &mut self.predicted[..width];
        predicted.iter_mut().for_each(|log| *log = floored(*log));
        exponentiate(predicted);
        let (periods, mut sum, mut product) = (log_densities.len() / width, 0.0, 1.0);
        for (row, logs) in self.filtered.chunks_exact_mut(width).zip(log_densities.chunks_exact(width)) {
            let top = largest(logs);
            row.iter_mut().zip(logs).for_each(|(to, log)| *to = floored(log - top));
            sum += top;
        }
        exponentiate(&mut self.filtered);
        for (t, row) in self.filtered.chunks_exact_mut(width).enumerate() {
            if t + 1 == periods {
                exclude_ends(chain, predicted, 0.0);
            }
            let mut faint = false;
            for (joint, &p) in row.iter_mut().zip(&*predicted) {
                *joint *= p;
                faint |= (p > 0.0) & (p < LEAST_PREDICTED);
            }
            let total = reduce(row, 0.0, |a, b| a + b);
            if faint || !(total > LEAST_TOTAL) {
                return None;
            }
            product *= total;
            if product < 1e-200 {
                (sum, product) = (sum + product.ln(), 1.0);
            }
            if t + 1 < periods {
                predict(k, chain.matrix(t + chain.memory), row, total.recip(), predicted);
            }
        }
        Some(sum + product.ln())
    }

    fn logarithmic(&mut self, chain: &MarkovChain, log_densities: &[f64]) -> Result<f64> {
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
            let row = &mut self.filtered[period * width..][..width];
            row.iter_mut().zip(logs).zip(&self.predicted).for_each(|((to, log), prior)| *to = log + prior);
            let top = largest(row);
            if top == f64::NEG_INFINITY {
                return Err(StateSpaceError::NoRegimePath { period });
            }
            row.iter_mut().for_each(|log| *log -= top);
            sum += top;
            if period + 1 == periods {
                sum += log_sum_exp(row);
                break;
            }
            if period == 0 || chain.steps().is_some() {
                self.log_matrix.clear();
                self.log_matrix.extend(chain.matrix(period + chain.memory).iter().map(|p| p.ln()));
            }
            for (next, to) in self.predicted.iter_mut().enumerate() {
                let terms = origins(k, width, next).map(|(from, cell)| row[from] + self.log_matrix[cell]);
                *to = terms.fold(f64::NEG_INFINITY, add_logs);
            }
        }
        Ok(sum)
    }
}

#[inline(always)]
fn floored(log: f64) -> f64 {
    if (log < LOG_FLOOR) & (log > f64::NEG_INFINITY) { LOG_FLOOR } else { log }
}

/// A fold in four lanes, which need not wait for each other.
#[inline(always)]
fn reduce(values: &[f64], neutral: f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (fours, rest) = values.as_chunks::<4>();
    let Some((&(mut lanes), fours)) = fours.split_first() else {
        return rest.iter().copied().reduce(join).unwrap_or(neutral);
    };
    for four in fours {
        (0..4).for_each(|i| lanes[i] = join(lanes[i], four[i]));
    }
    rest.iter().copied().fold(join(join(lanes[0], lanes[2]), join(lanes[1], lanes[3])), &join)
}

#[inline(always)]
pub(super) fn largest(values: &[f64]) -> f64 {
    reduce(values, f64::NEG_INFINITY, |a, b| if a > b { a } else { b })
}

/// `ln(exp(a) + exp(b))`. Where logs are needed, one term is mostly too small to count.
#[inline(always)]
fn add_logs(a: f64, b: f64) -> f64 {
    let (high, gap) = if a > b { (a, b - a) } else { (b, a - b) };
    if gap > -40.0 { high + (1.0 + gap.exp()).ln() } else { high }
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
fn predict(k: usize, matrix: &[f64], filtered: &[f64], scale: f64, predicted: &mut [f64]) {
    let (stride, matrix) = (filtered.len() / k, &matrix[..k * k]);
    if stride == 1 {
        for j in 0..k {
            predicted[j] =
                scale * (1..k).fold(filtered[0] * matrix[j], |sum, i| sum + filtered[i] * matrix[i * k + j]);
        }
        return;
    }
    // The histories of a block differ only in their two latest regimes.
    for (block, to) in predicted.chunks_exact_mut(k * k).enumerate() {
        for latest in 0..k {
            let mut mass = filtered[block * k + latest];
            for oldest in 1..k {
                mass += filtered[oldest * stride + block * k + latest];
            }
            for cell in latest * k..(latest + 1) * k {
                to[cell] = mass * (scale * matrix[cell]);
            }
        }
    }
}

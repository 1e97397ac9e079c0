use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::log_sum_exp;
use rand::RngExt;

use crate::McmcError;
use crate::error::Result;

/// Weights that are worth fewer equal ones than this, or a smaller share of their number, have collapsed.
const LEAST_SIZE: f64 = 100.0;
const LEAST_SHARE: f64 = 0.02;

/// Importance weights that sum to one.
#[derive(Clone, Debug, PartialEq)]
pub struct ImportanceWeights {
    weights: Vec<f64>,
    log_mean: f64,
}

impl ImportanceWeights {
    /// From the log of the target over the proposal density at each draw. Minus infinity is a weight of zero.
    pub fn new(log_weights: &[f64]) -> Result<Self> {
        if log_weights.iter().any(|&log| log.is_nan() || log == f64::INFINITY) {
            return Err(McmcError::Weights { reason: "one is infinite or not a number" });
        } else if !log_weights.iter().any(|log| log.is_finite()) {
            return Err(McmcError::Weights { reason: "none is positive" });
        }
        let total = log_sum_exp(log_weights);
        Ok(Self {
            weights: log_weights.iter().map(|log| (log - total).exp()).collect(),
            log_mean: total - (log_weights.len() as f64).ln(),
        })
    }

    /// The weight of each draw.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The number of equally weighted draws that these are worth (Kong 1992).
    pub fn effective_size(&self) -> f64 {
        self.weights.iter().map(|weight| weight * weight).sum::<f64>().recip()
    }

    /// The log of the mean weight before normalising, and its standard error if the draws are independent.
    pub fn log_mean(&self) -> (f64, f64) {
        let n = self.weights.len() as f64;
        (self.log_mean, ((n / self.effective_size() - 1.0).max(0.0) / (n - 1.0)).sqrt())
    }

    /// Says so if a few draws have nearly all the weight.
    pub fn warning(&self) -> Option<String> {
        let (size, n) = (self.effective_size(), self.weights.len() as f64);
        (size < LEAST_SIZE.min(0.5 * n).max(LEAST_SHARE * n)).then(|| {
            format!(
                "the importance weights have collapsed: {n} draws are worth {size:.0}, and even that may overstate it"
            )
        })
    }

    /// The places of `count` draws with equal weights, in order, by systematic resampling.
    pub fn resample(&self, count: usize, rng: &mut Stream) -> Vec<usize> {
        let last = self.weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
        let (offset, mut place, mut reach) = (rng.random::<f64>(), 0, self.weights[0]);
        let pick = |k: usize| {
            while place < last && reach <= (k as f64 + offset) / count as f64 {
                place += 1;
                reach += self.weights[place];
            }
            place
        };
        (0..count).map(pick).collect()
    }
}

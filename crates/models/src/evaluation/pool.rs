//! Geweke and Amisano's (2011) optimal pool of predictive densities.

use ndarray::{Array1, Array2, Axis};

use super::Evaluation;
use crate::error::{Result, require};

/// The search ends when no other weights can have a mean log score that is this much higher.
const TOLERANCE: f64 = 1e-8;
const MOST_STEPS: usize = 200_000;

/// A mixture of some models' predictive densities. Unlike posterior probabilities, the weights that would have scored
/// best need not settle on one model when all are wrong (Del Negro and Schorfheide 2010, section 7.3).
#[derive(Clone, Debug, PartialEq)]
pub struct Pool {
    weights: Vec<f64>,
    log_score: f64,
}

impl Pool {
    /// From finite log densities, by outcome and model. The weights start equal, and take at most so many steps.
    fn new(logs: &Array2<f64>, most_steps: usize) -> Self {
        let tops = logs.fold_axis(Axis(1), f64::NEG_INFINITY, |top, &x| top.max(x));
        let densities = (logs - &tops.view().insert_axis(Axis(1))).exp();
        let mut weights = Array1::from_elem(logs.ncols(), (logs.ncols() as f64).recip());
        // The score is concave, so its largest slope bounds what is left to gain. These are steps of EM.
        for _ in 0..most_steps {
            let slopes = densities.dot(&weights).recip().dot(&densities) / logs.nrows() as f64;
            if slopes.iter().all(|&slope| slope < 1.0 + TOLERANCE) {
                break;
            }
            weights = (weights * slopes).mapv(|weight| weight.max(1e-100));
        }
        let log_score = (densities.dot(&weights).ln() + tops).sum() / logs.nrows() as f64;
        Self { weights: weights.to_vec(), log_score }
    }

    /// The weight of each of the evaluation's models.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The pool's average log score. Optimal weights were chosen on the same outcomes, which flatters it.
    pub fn log_score(&self) -> f64 {
        self.log_score
    }
}

impl Evaluation {
    /// The optimal pool of all models, for one variable at one horizon.
    ///
    /// # Errors
    /// If those were not evaluated, or some forecast has no log score.
    pub fn pool(&self, variable: &str, horizon: usize) -> Result<Pool> {
        Ok(Pool::new(&self.log_scores(variable, horizon)?, MOST_STEPS))
    }

    /// The pool that gives all models the same weight, whose score owes nothing to hindsight.
    ///
    /// # Errors
    /// As for [`pool`](Self::pool).
    pub fn equal_pool(&self, variable: &str, horizon: usize) -> Result<Pool> {
        Ok(Pool::new(&self.log_scores(variable, horizon)?, 0))
    }

    /// By outcome and model.
    fn log_scores(&self, variable: &str, horizon: usize) -> Result<Array2<f64>> {
        let each =
            self.models.iter().map(|model| self.of(model, variable, horizon)).collect::<Result<Vec<_>>>()?;
        let logs = Array2::from_shape_fn((each[0].forecasts.len(), each.len()), |(t, k)| {
            each[k].forecasts[t].log_score
        });
        require(logs.iter().all(|log| log.is_finite()), "log scores of a pool", "finite").map(|()| logs)
    }
}

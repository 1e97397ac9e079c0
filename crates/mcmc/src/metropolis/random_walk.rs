use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use ndarray::{Array2, ArrayRef2};
use serde::{Deserialize, Serialize};

use super::Proposal;
use crate::error::Result;
use crate::{McmcError, WarmUp};

/// The warm-up re-estimates the covariance after these percentages of its length.
const WINDOW_ENDS: [usize; 5] = [5, 12, 25, 50, 90];

/// A normal step around the current point.
///
/// During the warm-up only, its scale moves towards an acceptance rate of 0.23 (0.44 for one
/// parameter), and its shape towards the covariance of the chain's draws.
#[derive(Clone, Debug)]
pub struct RandomWalk {
    initial: RandomWalkTuning,
    adapts: bool,
}

/// The step size and shape of one chain's [`RandomWalk`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RandomWalkTuning {
    /// The rows of the lower Cholesky factor of the target's presumed covariance.
    root: Vec<Vec<f64>>,
    log_scale: f64,
    /// Welford's sums over the current window; `squares` holds a lower triangle.
    count: usize,
    mean: Vec<f64>,
    squares: Vec<Vec<f64>>,
}

impl RandomWalk {
    /// From a guess at the target's covariance. Steps have `2.38^2 / d` times that covariance at
    /// first, which is best for a normal target (Roberts, Gelman and Gilks 1997).
    pub fn new(covariance: &ArrayRef2<f64>) -> Result<Self> {
        let d = covariance.nrows();
        let root = rows_of_root(covariance).filter(|_| d > 0);
        let root = root.ok_or(McmcError::Setting {
            setting: "covariance of a random walk",
            requirement: "symmetric and positive definite",
        })?;
        let squares = (1..=d).map(|len| vec![0.0; len]).collect();
        Ok(Self {
            initial: RandomWalkTuning {
                root,
                log_scale: best_log_scale(d),
                count: 0,
                mean: vec![0.0; d],
                squares,
            },
            adapts: true,
        })
    }

    /// Keeps the first steps for good.
    #[must_use]
    pub fn without_adaptation(self) -> Self {
        Self { adapts: false, ..self }
    }
}

fn best_log_scale(dimension: usize) -> f64 {
    (2.38 / (dimension as f64).sqrt()).ln()
}

fn rows_of_root(covariance: &ArrayRef2<f64>) -> Option<Vec<Vec<f64>>> {
    let cholesky = Cholesky::new(covariance).ok()?;
    Some(
        cholesky
            .lower()
            .outer_iter()
            .enumerate()
            .map(|(i, row)| row.iter().take(i + 1).copied().collect())
            .collect(),
    )
}

impl RandomWalkTuning {
    fn observe(&mut self, point: &[f64]) {
        self.count += 1;
        let n = self.count as f64;
        for (squares, (x, mean)) in self.squares.iter_mut().zip(point.iter().zip(&self.mean)) {
            let gap = (x - mean) * (n - 1.0) / n;
            squares
                .iter_mut()
                .zip(point.iter().zip(&self.mean))
                .for_each(|(sum, (y, centre))| *sum += gap * (y - centre));
        }
        self.mean.iter_mut().zip(point).for_each(|(mean, x)| *mean += (x - *mean) / n);
    }

    /// Blends the window's covariance with the one that the tuned steps imply.
    fn close_window(&mut self) {
        let d = self.mean.len();
        // A random walk yields about 0.3 / d independent draws a step; the old shape counts as d of them.
        let (old_weight, implied) =
            (3.0 * (d * d) as f64 + 10.0, (2.0 * (self.log_scale - best_log_scale(d))).exp());
        let covariance = Array2::from_shape_fn((d, d), |(i, j)| {
            let old: f64 = self.root[i].iter().zip(&self.root[j]).map(|(a, b)| a * b).sum();
            (self.squares[i.max(j)][i.min(j)] + old_weight * implied * old) / (self.count as f64 + old_weight)
        });
        if let Some(root) = rows_of_root(&covariance) {
            (self.root, self.log_scale) = (root, best_log_scale(d));
        }
        self.count = 0;
        self.squares.iter_mut().for_each(|row| row.fill(0.0));
    }
}

impl Proposal for RandomWalk {
    type Tuning = RandomWalkTuning;

    fn dimension(&self) -> usize {
        self.initial.mean.len()
    }

    fn tuning(&self) -> RandomWalkTuning {
        self.initial.clone()
    }

    fn propose(
        &self,
        tuning: &RandomWalkTuning,
        current: &[f64],
        candidate: &mut [f64],
        rng: &mut Stream,
    ) -> f64 {
        let scale = tuning.log_scale.exp();
        candidate.fill_with(|| scale * standard_normal(rng));
        for (i, row) in tuning.root.iter().enumerate().take(current.len()).rev() {
            candidate[i] = current[i] + row.iter().zip(candidate.iter()).map(|(l, z)| l * z).sum::<f64>();
        }
        0.0
    }

    fn adapt(&self, tuning: &mut RandomWalkTuning, point: &[f64], chance: f64, warm_up: WarmUp) {
        if !self.adapts {
            return;
        }
        let wanted = 0.234 + 0.206 / point.len() as f64;
        tuning.log_scale += (chance - wanted) * (tuning.count as f64 + 4.0).powf(-0.6);
        tuning.observe(point);
        if WINDOW_ENDS.iter().any(|percent| warm_up.done + 1 == warm_up.total.saturating_mul(*percent) / 100)
        {
            tuning.close_window();
        }
    }
}

//! What a chain learns in its warm-up.

use macrobayes_linalg::{Cholesky, symmetric_eigen};
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use serde::{Deserialize, Serialize};

use super::warp::Warp;
use crate::error::{Result, check_length};
use crate::{McmcError, Mode, WarmUp};

/// The normal approximation is fitted again after these percentages of the warm-up.
const WINDOW_ENDS: [usize; 3] = [15, 40, 85];

/// The bulk of a nearly normal target allows longer steps, but those get stuck in a narrow tail.
const LONGEST_STEP: f64 = 0.7;

/// Fewer points than this say too little of a coordinate's shape.
const LEAST_FOR_WARPS: usize = 50;

/// A coordinate whose autocorrelation in the warm-up is higher than this calls for long trajectories.
/// Around 0.2 they gain no more effective draws than they cost.
const SLOW: f64 = 0.4;

/// The step size and normal approximation of one chain of [`Nuts`](super::Nuts).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NutsTuning {
    /// A warped point is `centre + root z` for a `z` that is about standard normal. The root is lower triangular.
    centre: Vec<f64>,
    root: Vec<f64>,
    log_step: f64,
    /// The steps since the approximation changed, and a running mean of their log size.
    count: usize,
    mean_log_step: f64,
    /// At the chain's point; empty before the first step.
    pub(super) gradient: Vec<f64>,
    /// Each point of the warm-up so far, followed by its gradient.
    history: Vec<f64>,
    /// The leapfrogs since the approximation changed.
    #[serde(default)]
    leapfrogs: usize,
    /// The doublings of a long trajectory, if the warm-up found a need for those.
    #[serde(default)]
    pub(super) long_depth: Option<u64>,
    /// One for each coordinate, or none.
    #[serde(default)]
    warps: Vec<Warp>,
}

/// A point and its gradient in the coordinates `z`.
pub(super) struct Standard {
    pub(super) point: Vec<f64>,
    pub(super) gradient: Array1<f64>,
    /// What the log density gains, up to a constant.
    pub(super) log_jacobian: f64,
}

impl NutsTuning {
    pub(super) fn new(mode: &Mode) -> Result<Self> {
        let root = Cholesky::new(&mode.spread).map_err(McmcError::model)?;
        let log_step = 0.5f64.ln() - 0.25 * (mode.centre.len() as f64).ln();
        Ok(Self {
            centre: mode.centre.to_vec(),
            root: root.lower().iter().copied().collect(),
            log_step,
            count: 0,
            mean_log_step: log_step,
            leapfrogs: 0,
            long_depth: None,
            warps: Vec::new(),
            gradient: Vec::new(),
            history: Vec::new(),
        })
    }

    pub(super) fn check(&self, d: usize) -> Result<()> {
        let found =
            self.centre.len() + self.root.len() + self.gradient.len() % d + self.history.len() % (2 * d);
        check_length("saved tuning", found + self.centre.len().abs_diff(d), d + d * d)?;
        check_length("saved tuning", self.warps.len(), if self.warps.is_empty() { 0 } else { d })
    }

    pub(super) fn step_size(&self) -> f64 {
        self.log_step.exp()
    }

    pub(super) fn root(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.centre.len(), self.centre.len()), &self.root)
            .expect("the root is square")
    }

    pub(super) fn point(&self, standard: &[f64]) -> Vec<f64> {
        let mut point = self.warped_point(standard);
        point.iter_mut().zip(&self.warps).for_each(|(x, warp)| *x = warp.undo(*x));
        point
    }

    fn warped_point(&self, standard: &[f64]) -> Vec<f64> {
        let rows = self.root.chunks(self.centre.len());
        rows.zip(&self.centre).map(|(row, centre)| centre + aview1(row).dot(&aview1(standard))).collect()
    }

    pub(super) fn standardised(&self, point: &[f64], gradient: &[f64]) -> Standard {
        let (mut z, mut gradient, mut log_jacobian) = (point.to_vec(), gradient.to_vec(), 0.0);
        for (i, warp) in self.warps.iter().enumerate() {
            let warped = warp.apply(point[i], gradient[i]);
            (z[i], gradient[i]) = (warped.coordinate, warped.slope);
            log_jacobian -= warped.stretch.ln();
        }
        for (i, row) in self.root.chunks(point.len()).enumerate() {
            z[i] = (z[i] - self.centre[i] - aview1(&row[..i]).dot(&aview1(&z[..i]))) / row[i];
        }
        let gradient =
            self.root().columns().into_iter().map(|column| column.dot(&aview1(&gradient))).collect();
        Standard { point: z, gradient, log_jacobian }
    }

    /// Learns from a step that ended at `point` after some `leapfrogs`, and whose acceptance rate had
    /// this `excess`.
    pub(super) fn adapt(&mut self, point: &[f64], leapfrogs: usize, excess: f64, warm_up: WarmUp) {
        (self.count, self.leapfrogs) = (self.count + 1, self.leapfrogs + leapfrogs);
        let count = self.count as f64;
        self.log_step = (self.log_step + 1.5 * excess * (count + 3.0).powf(-0.6)).min(LONGEST_STEP.ln());
        self.mean_log_step += (self.log_step - self.mean_log_step) * 3.0 / (count + 2.0);
        self.history.extend(point.iter().chain(&self.gradient));
        if warm_up.done + 1 == warm_up.total {
            let depth = (self.leapfrogs as f64 / count + 1.0).log2().round() as u64;
            self.long_depth = self.has_slow_coordinate().then_some(depth + 1);
            (self.log_step, self.history) = (self.mean_log_step, Vec::new());
        } else if WINDOW_ENDS
            .iter()
            .any(|percent| warm_up.done + 1 == warm_up.total.saturating_mul(*percent) / 100)
            && self.refit().is_some()
        {
            (self.log_step, self.count, self.leapfrogs) = (self.mean_log_step, 0, 0);
        }
    }

    /// A trajectory turns with the bulk of the coordinates, and leaves a wider one to a random walk.
    fn has_slow_coordinate(&self) -> bool {
        let (d, steps) = (self.centre.len(), self.history.len() / (2 * self.centre.len()));
        let late = &self.history[2 * d * (steps * WINDOW_ENDS[1] / 100)..];
        let is_slow = |i: usize| {
            let path = Array1::from_iter(late.iter().skip(i).step_by(2 * d).copied());
            let jumps = path.windows(2).into_iter().map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>();
            1.0 - jumps / (2.0 * path.len() as f64 * path.var(0.0)) > SLOW
        };
        steps >= 100 && (0..d).any(is_slow)
    }

    /// The normal whose gradients are closest to the target's has the geometric mean of the points'
    /// covariance and the inverse of the gradients' (Seyboldt, Carlson and Carpenter 2026).
    fn refit(&mut self) -> Option<()> {
        let d = self.centre.len();
        // The first points are still on their way in.
        let kept = &self.history[2 * d * (self.history.len() / (2 * d) / 5)..];
        let table = ArrayView2::from_shape((kept.len() / (2 * d), 2 * d), kept).ok()?;
        (table.nrows() >= 10).then_some(())?;
        if table.nrows() >= LEAST_FOR_WARPS
            && let Some(warps) = (0..d).map(|i| Warp::fit(table.column(i), table.column(d + i))).collect()
        {
            self.warps = warps;
        }
        let rows: Vec<Standard> =
            kept.chunks(2 * d).map(|row| self.standardised(&row[..d], &row[d..])).collect();
        let moments = |values: Vec<f64>| {
            let values = Array2::from_shape_vec((rows.len(), d), values).ok()?;
            let mean = values.mean_axis(Axis(0))?;
            let (gaps, weight) = (values - &mean, 0.2 * d as f64 + 2.0);
            // The old approximation counts as a few points.
            Some((
                mean,
                (gaps.t().dot(&gaps) + Array2::<f64>::eye(d) * weight) / (rows.len() as f64 + weight),
            ))
        };
        let (mean, spread) = moments(rows.iter().flat_map(|row| &row.point).copied().collect())?;
        let (slope, information) = moments(rows.iter().flat_map(|row| &row.gradient).copied().collect())?;
        let power = |a: Array2<f64>, power: f64| {
            let (values, vectors) = symmetric_eigen(&(0.5 * (&a + &a.t()))).ok()?;
            Some((&vectors * &values.powf(power)).dot(&vectors.t()))
        };
        let (half, inverse_half) = (power(information.clone(), 0.5)?, power(information, -0.5)?);
        let covariance = inverse_half.dot(&power(half.dot(&spread).dot(&half), 0.5)?).dot(&inverse_half);
        let centre: Array1<f64> = mean + covariance.dot(&slope);
        let whole = self.root().dot(&covariance).dot(&self.root().t());
        let root = Cholesky::new(&(0.5 * (&whole + &whole.t()))).ok()?;
        self.centre = self.warped_point(&centre.to_vec());
        self.root = root.lower().iter().copied().collect();
        Some(())
    }
}

//! Second moments of a solved model, where they exist.

use macrobayes_linalg::{Complex, Lyapunov};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use crate::error::{Result, require};
use crate::first_order::{FirstOrder, ordered_root};
use crate::unit_roots::UnitRoots;

/// Periods after which a response has left the Hodrick-Prescott cycle.
const FILTER_PERIODS: usize = 2000;

/// A variable that wanders by less than this a period, in its own units, does so by a coefficient that
/// should be zero, as that of an adjustment cost at the steady state.
const INVISIBLE: f64 = 1e-15;

/// The moments of the declared variables. A variable with a unit root has an infinite standard
/// deviation. It, and one that no shock moves, has NaN for all else.
#[derive(Clone, Debug)]
pub struct DsgeMoments {
    standard_deviations: Array1<f64>,
    correlations: Array2<f64>,
    autocorrelations: Array1<f64>,
    variance_shares: Array2<f64>,
    /// The reciprocal standard deviations.
    scales: Array1<f64>,
    dynamics: Dynamics,
    with_states: Array2<f64>,
}

impl DsgeMoments {
    /// By variable.
    pub fn standard_deviations(&self) -> ArrayView1<'_, f64> {
        self.standard_deviations.view()
    }

    /// By variable and variable.
    pub fn correlations(&self) -> ArrayView2<'_, f64> {
        self.correlations.view()
    }

    /// Each variable's correlation with its first lag.
    pub fn autocorrelations(&self) -> ArrayView1<'_, f64> {
        self.autocorrelations.view()
    }

    /// By variable and shock.
    pub fn variance_shares(&self) -> ArrayView2<'_, f64> {
        self.variance_shares.view()
    }

    /// By variable and lag from 1. The moments must be unfiltered.
    #[doc(hidden)]
    pub fn autocorrelations_up_to(&self, lags: usize) -> Array2<f64> {
        let (mut all, mut states) = (Array2::zeros((self.scales.len(), lags)), self.with_states.clone());
        for mut column in all.columns_mut() {
            column.assign(&((&states * &self.dynamics.loadings).sum_axis(Axis(1)) * self.scales.pow2()));
            states = states.dot(&self.dynamics.transition.t());
        }
        all
    }

    /// The correlation of one variable with another of `lag` periods before. The moments must be unfiltered.
    #[doc(hidden)]
    pub fn correlation_with_lag(&self, now: usize, before: usize, lag: u64) -> f64 {
        if lag == 0 {
            return self.correlations[[now, before]];
        }
        let first = self.with_states.row(before).to_owned();
        let states = (1..lag).fold(first, |states, _| self.dynamics.transition.dot(&states));
        self.dynamics.loadings.row(now).dot(&states) * self.scales[now] * self.scales[before]
    }
}

/// `x = loadings s(-1) + direct e` and `s = transition s(-1) + impact e`, with standard shocks.
#[derive(Clone, Debug)]
struct Dynamics {
    loadings: Array2<f64>,
    direct: Array2<f64>,
    transition: Array2<f64>,
    impact: Array2<f64>,
}

struct Covariances {
    covariance: Array2<f64>,
    autocovariances: Array1<f64>,
    by_shock: Array2<f64>,
    /// The covariance of each variable with each state of its period. A filter leaves it empty.
    with_states: Array2<f64>,
}

impl Dynamics {
    fn stationary(&self) -> Result<Covariances> {
        let (mut lyapunov, mut by_shock) = (Lyapunov::new(), self.direct.pow2());
        let mut states = Array2::zeros(self.transition.dim());
        for (j, impact) in self.impact.axis_chunks_iter(Axis(1), 1).enumerate() {
            if impact.iter().any(|&x| x != 0.0) {
                let part = lyapunov.solve(&self.transition, &impact.dot(&impact.t()))?;
                let variances = (self.loadings.dot(&part) * &self.loadings).sum_axis(Axis(1));
                by_shock.column_mut(j).scaled_add(1.0, &variances.abs());
                states += &part;
            }
        }
        let with_lagged = self.loadings.dot(&states);
        let with_states = with_lagged.dot(&self.transition.t()) + self.direct.dot(&self.impact.t());
        Ok(Covariances {
            covariance: with_lagged.dot(&self.loadings.t()) + self.direct.dot(&self.direct.t()),
            autocovariances: (&with_states * &self.loadings).sum_axis(Axis(1)),
            by_shock,
            with_states,
        })
    }

    /// Covariances the responses to shocks that pass through a filter with these weights.
    fn filtered(&self, weights: &[f64]) -> Covariances {
        let size = self.direct.nrows();
        let (mut states, mut before) = (Array2::zeros(self.impact.dim()), Array2::zeros(self.direct.dim()));
        let (covariance, autocovariances) = (Array2::zeros((size, size)), Array1::zeros(size));
        let mut sums = Covariances {
            covariance,
            autocovariances,
            by_shock: before.clone(),
            with_states: Array2::zeros((0, 0)),
        };
        for &weight in weights {
            let now = self.loadings.dot(&states) + weight * &self.direct;
            states = self.transition.dot(&states) + weight * &self.impact;
            sums.covariance += &now.dot(&now.t());
            sums.autocovariances += &(&now * &before).sum_axis(Axis(1));
            sums.by_shock += &now.pow2();
            before = now;
        }
        sums
    }
}

/// A one-sided filter with the gain of the Hodrick-Prescott cycle, and so with its moments: twice
/// `|p| (1 - L)² / ((1 - p L)(1 - p̄ L))`, where `p` is a stable pole of that gain.
fn cycle_weights(smoothing: f64) -> Vec<f64> {
    let half = Complex::new(1.0, 0.5 / smoothing.sqrt());
    let pole = half - (half * half - 1.0).sqrt();
    let mut weights = vec![0.0; FILTER_PERIODS + 2];
    weights[2] = 1.0;
    for _ in 0..2 {
        let input = weights.clone();
        for t in 2..weights.len() {
            weights[t] = pole.norm() * (input[t] - 2.0 * input[t - 1] + input[t - 2])
                + 2.0 * pole.re * weights[t - 1]
                - pole.norm_sqr() * weights[t - 2];
        }
    }
    weights.split_off(2)
}

impl FirstOrder<'_> {
    /// The stationary moments of the first `declared` variables, or those of the Hodrick-Prescott
    /// cycle with this smoothing parameter, which exist with unit roots too.
    pub fn moments(&self, declared: usize, hp_filter: Option<f64>) -> Result<DsgeMoments> {
        let transition = self.solution.transition();
        let states = self.states();
        let (lagged, impact) = (
            transition.select(Axis(1), &states),
            self.solution.impact().dot(&ordered_root(&self.matrices.shock_covariance)),
        );
        let mut dynamics = Dynamics {
            loadings: lagged.slice(s![..declared, ..]).to_owned(),
            direct: impact.slice(s![..declared, ..]).to_owned(),
            transition: lagged.select(Axis(0), &states),
            impact: impact.select(Axis(0), &states),
        };
        let (mut wanders, sizes) = (vec![false; declared], self.largest_responses());
        let sums = if let Some(smoothing) = hp_filter {
            require(smoothing > 0.0 && smoothing <= 1e8, "smoothing parameter", "positive and at most 1e8")?;
            dynamics.filtered(&cycle_weights(smoothing))
        } else {
            let units = self.solution.linked_units();
            let of_states = units.select(Axis(0), &states);
            let roots = UnitRoots::find(&dynamics.transition, &of_states)?;
            let steps = Array1::from_iter(roots.leaders.iter().map(|&k| sizes[states[k]].max(1.0)));
            for (i, row) in dynamics.loadings.rows().into_iter().enumerate() {
                let is_visible = row.dot(&roots.directions).abs().dot(&steps) > INVISIBLE;
                wanders[i] = is_visible && roots.reach(&(&row * &of_states / units[i]));
            }
            dynamics.loadings = dynamics.loadings.select(Axis(1), &roots.others);
            dynamics.transition = roots.stable_rows(&dynamics.transition).select(Axis(1), &roots.others);
            dynamics.impact = roots.stable_rows(&dynamics.impact);
            dynamics.stationary()?
        };
        let (variances, movers) = (sums.by_shock.sum_axis(Axis(1)), self.movers(&sizes));
        let sds = Array1::from_shape_fn(declared, |i| match (wanders[i], movers[i]) {
            (true, _) => f64::INFINITY,
            (false, moves) => f64::from(moves) * variances[i].sqrt(),
        });
        let scales = sds.mapv(|sd| if sd > 0.0 && sd.is_finite() { sd.recip() } else { f64::NAN });
        let column = scales.view().insert_axis(Axis(1));
        Ok(DsgeMoments {
            standard_deviations: sds,
            correlations: sums.covariance * column * &scales,
            autocorrelations: sums.autocovariances * scales.pow2(),
            variance_shares: sums.by_shock * column.pow2(),
            scales,
            dynamics,
            with_states: sums.with_states,
        })
    }
}

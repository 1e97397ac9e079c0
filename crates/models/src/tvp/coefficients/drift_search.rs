//! A search over which coefficients drift (Frühwirth-Schnatter and Wagner 2010).

use macrobayes_distributions::functions::{normal_cdf, normal_quantile};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::Step;
use ndarray::{Array1, Array2, ArrayViewMut2, Axis, s};
use rand::RngExt;

use super::likelihood::WeightedLikelihood;
use crate::blocks::{CoefficientPath, accepts};
use crate::error::{Result, require};
use crate::evidence::Indicators;
use crate::paths::column;

/// The most sds of an equation that a sweep moves. Each takes up to two passes of a Kalman filter.
const MOST_MOVED: usize = 12;

/// A coefficient is its first value plus `sd` times a standard random walk. With probability `inclusion` that `sd`
/// is normal around zero, and otherwise it is zero.
///
/// Its methods take a state of a [`CoefficientPath`], whose `Q` is diagonal with the squares of the sds.
#[derive(Clone, Debug)]
pub(in crate::tvp) struct DriftSearch {
    inclusion: f64,
    /// The prior scale of each sd.
    scales: Vec<f64>,
    /// Of the first values.
    mean: Array1<f64>,
    precision: Array2<f64>,
    /// For each equation: the covariance of its first values given the others, and a path that starts around zero
    /// with that.
    equations: Vec<(Array2<f64>, CoefficientPath)>,
}

impl DriftSearch {
    /// For a `block` whose coefficients, a regressor at a time, are those of so many `equations`.
    pub(in crate::tvp) fn new(
        block: &CoefficientPath,
        equations: usize,
        inclusion: f64,
        scales: Vec<f64>,
    ) -> Result<Self> {
        require(inclusion > 0.0 && inclusion < 1.0, "prior probability of drift", "between 0 and 1")?;
        let (mean, precision) =
            (block.normal_prior().0.to_owned(), Cholesky::new(&block.normal_prior().1)?.inverse());
        let of_equation = |i: usize| {
            let covariance = Cholesky::new(&precision.slice(s![i..;equations, i..;equations]))?.inverse();
            // Its own prior of `Q` is never used.
            let (k, unused) = (covariance.nrows(), (Array2::eye(1), 1.0));
            let path = CoefficientPath::new(&Array1::zeros(k), &covariance, std::iter::repeat_n(unused, k))?;
            Ok((covariance, path))
        };
        let equations = (0..equations).map(of_equation).collect::<Result<_>>()?;
        Ok(Self { inclusion, scales, mean, precision, equations })
    }

    /// The places of the squared sds.
    fn places(&self) -> impl Iterator<Item = usize> + use<> {
        let size = self.scales.len();
        (0..size).map(move |j| j * (size + 1))
    }

    /// Draws `Q` from its prior.
    pub(super) fn draw_drift(&self, state: &mut [f64], rng: &mut Stream) {
        state[..self.scales.len().pow(2)].fill(0.0);
        for (place, scale) in self.places().zip(&self.scales) {
            if rng.random::<f64>() < self.inclusion {
                state[place] = (scale * standard_normal(rng)).powi(2);
            }
        }
    }

    pub(super) fn drifts(&self, state: &[f64]) -> Vec<bool> {
        self.places().map(|place| state[place] > 0.0).collect()
    }

    /// Moves the sds of each equation with all its paths integrated out, and draws those. Given its own path, an sd of
    /// zero could never be reached or left; given those of similar regressors, it would hardly move.
    ///
    /// The `likelihood` is at the paths of the `state`.
    pub(super) fn update(
        &mut self,
        likelihood: &mut WeightedLikelihood<'_>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (x, n, size) = (likelihood.regressors, self.equations.len(), self.scales.len());
        let ((periods, k), loadings) = (x.dim(), x.as_standard_layout().into_owned().insert_axis(Axis(1)));
        let (drift, paths) = state.split_at_mut(size * size);
        let mut paths = ArrayViewMut2::from_shape((periods, size), paths).expect("a row a period");
        let mut own = vec![0.0; k * (k + periods)];
        for (i, (covariance, block)) in self.equations.iter_mut().enumerate() {
            let pull = self.precision.slice(s![i..;n, ..]).dot(&(&paths.row(0) - &self.mean));
            let centre = &paths.slice(s![0, i..;n]) - covariance.dot(&pull);
            // Given the other equations, this is one regression.
            let fitted = ((&paths.slice(s![.., i..;n]) - &centre) * x).sum_axis(Axis(1));
            let variances = column((0..periods).map(|t| likelihood.weight(t, i).recip()));
            let responses =
                column((0..periods).map(|t| fitted[t] + likelihood.score(t, i) * variances[[t, 0]]));
            let place = |r: usize| (r * n + i) * (size + 1);
            (0..k).for_each(|r| own[r * (k + 1)] = drift[place(r)]);
            let mut fit = block.log_likelihood(&loadings, &variances, &responses, &own)?;
            for r in rand::seq::index::sample(step.rng(), k, k.min(MOST_MOVED)) {
                let (mut sd, scale) = (drift[place(r)].sqrt(), self.scales[r * n + i]);
                for is_jump in [true, false] {
                    let Some((other, log_odds)) = proposal(sd, (self.inclusion, scale), is_jump, step.rng())
                    else {
                        continue;
                    };
                    own[r * (k + 1)] = other * other;
                    let other_fit = block.log_likelihood(&loadings, &variances, &responses, &own)?;
                    if accepts(other_fit - fit + log_odds, step.rng()) {
                        (sd, fit) = (other, other_fit);
                    }
                }
                (own[r * (k + 1)], drift[place(r)]) = (sd * sd, sd * sd);
            }
            block.draw_path(&loadings, &variances, &responses, &mut own, step.rng())?;
            let drawn = block.path(&own)?;
            likelihood.move_fitted(i, &((&drawn * &x).sum_axis(Axis(1)) - fitted));
            paths.slice_mut(s![.., i..;n]).assign(&(&drawn + &centre));
        }
        Ok(())
    }

    /// For a marginal likelihood, one coordinate stands for each sd: it is zero on one side of the indicator's cut,
    /// and on the other runs through its prior.
    pub(super) fn coordinates(&self, indicators: &Indicators, state: &[f64], rng: &mut Stream) -> Vec<f64> {
        let mut coordinates = indicators.coordinates(&self.drifts(state), rng);
        for (j, place) in self.places().enumerate().filter(|&(_, place)| state[place] > 0.0) {
            let beyond = 2.0 * normal_cdf(-state[place].sqrt() / self.scales[j]);
            coordinates[j] = normal_quantile(beyond * indicators.share(j));
        }
        coordinates
    }

    /// Sets `Q` from those coordinates of a `whole` state, and returns their log prior density.
    pub(super) fn read(&self, indicators: &Indicators, whole: &[f64], state: &mut [f64]) -> f64 {
        let (drifts, mut total) = indicators.read(whole);
        let coordinates = &whole[whole.len() - drifts.len()..];
        for (j, (place, drifts)) in self.places().zip(drifts).enumerate() {
            let beyond = normal_cdf(coordinates[j]) / indicators.share(j);
            state[place] =
                if drifts { (self.scales[j] * normal_quantile(0.5 * beyond)).powi(2) } else { 0.0 };
            total += if drifts { self.inclusion } else { 1.0 - self.inclusion }.ln();
        }
        total
    }
}

/// Another sd, with the log of its odds before the data: a jump between zero and a draw from the prior, or a step in
/// the log of one that is not zero.
fn proposal(sd: f64, (inclusion, scale): (f64, f64), is_jump: bool, rng: &mut Stream) -> Option<(f64, f64)> {
    let log_odds = (inclusion / (1.0 - inclusion)).ln();
    match (is_jump, sd > 0.0) {
        (true, true) => Some((0.0, -log_odds)),
        (true, false) => Some((scale * standard_normal(rng).abs(), log_odds)),
        (false, true) => {
            let other = sd * (rng.random_range(0.2..1.2) * standard_normal(rng)).exp();
            Some((other, (other / sd).ln() - 0.5 * (other * other - sd * sd) / (scale * scale)))
        }
        (false, false) => None,
    }
}

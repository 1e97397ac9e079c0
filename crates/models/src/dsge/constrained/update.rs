//! What one period's data say of its inputs, last period's states and its shocks, under a given rule.

use std::f64::consts::TAU;

use macrobayes_distributions::functions::normal_log_cdf;
use ndarray::{Array2, ArrayRef2};

use crate::dense::{add_multiple, inner};

/// One piece of news on `row · inputs`. It adds `score` times `covariances` to the mean, and takes `precision` times
/// their square from the covariance.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub(super) row: Vec<f64>,
    pub(super) covariances: Vec<f64>,
    pub(super) score: f64,
    pub(super) precision: f64,
    /// If the news is that `row · inputs` plus this constant is positive.
    pub(super) censored: Option<f64>,
}

/// A normal law of the inputs, with the log density of the news so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Inputs {
    pub(super) mean: Vec<f64>,
    /// By rows.
    pub(super) covariance: Vec<f64>,
    pub(super) log_density: f64,
    /// They are kept only for a smoother.
    pub(super) steps: Option<Vec<Step>>,
    covariances: Vec<f64>,
}

impl Inputs {
    /// Before the data of a first period, whose states have mean zero.
    pub(super) fn new(states: &ArrayRef2<f64>, shocks: &ArrayRef2<f64>, keeps_steps: bool) -> Self {
        let (count, size) = (states.nrows(), states.nrows() + shocks.nrows());
        let covariance = Array2::from_shape_fn((size, size), |(i, j)| {
            match (i.checked_sub(count), j.checked_sub(count)) {
                (None, None) => states[[i, j]],
                (Some(i), Some(j)) => shocks[[i, j]],
                _ => 0.0,
            }
        });
        Self {
            mean: vec![0.0; size],
            covariance: covariance.into_iter().collect(),
            steps: keeps_steps.then(Vec::new),
            ..Self::default()
        }
    }

    /// Starts again from a `prior`, in the same storage.
    pub(super) fn reset(&mut self, prior: &Self) {
        self.mean.clone_from(&prior.mean);
        self.covariance.clone_from(&prior.covariance);
        (self.log_density, self.steps) = (0.0, prior.steps.as_ref().map(|_| Vec::new()));
    }

    /// The covariance of each input with `row · inputs`.
    pub(super) fn covariances_with(&self, row: &[f64]) -> impl Iterator<Item = f64> {
        self.covariance.chunks_exact(self.mean.len()).map(move |own| inner(own, row))
    }

    /// The mean and the variance of a row, whose last element is a constant.
    fn moments(&mut self, row: &[f64]) -> (f64, f64) {
        let mut covariances = std::mem::take(&mut self.covariances);
        covariances.clear();
        covariances.extend(self.covariances_with(row));
        self.covariances = covariances;
        (inner(&self.mean, row) + row[self.mean.len()], inner(&self.covariances, row))
    }

    fn learn(&mut self, row: &[f64], score: f64, precision: f64, is_censored: bool) {
        let (size, Self { mean, covariance, covariances, steps, .. }) = (self.mean.len(), self);
        add_multiple(mean, score, covariances);
        covariance
            .chunks_exact_mut(size)
            .zip(&*covariances)
            .for_each(|(own, weight)| add_multiple(own, -precision * weight, covariances));
        let step = || Step {
            row: row[..size].into(),
            covariances: covariances.clone(),
            score,
            precision,
            censored: is_censored.then_some(row[size]),
        };
        steps.iter_mut().for_each(|steps| steps.push(step()));
    }

    /// Takes in a row's value, seen with an error of variance `noise`. It declines if all its variance is below `least`.
    pub(super) fn observe(&mut self, row: &[f64], value: f64, noise: f64, least: f64) -> bool {
        let (mean, variance) = self.moments(row);
        let (error, variance) = (value - mean, variance + noise);
        if variance > least {
            self.log_density -= 0.5 * ((TAU * variance).ln() + error * error / variance);
            self.learn(row, error / variance, variance.recip(), false);
        }
        variance > least
    }

    /// Takes in that a row is positive, by the first two moments of a truncated normal. It says whether that can be.
    pub(super) fn censor(&mut self, row: &[f64], least: f64) -> bool {
        let (mean, variance) = self.moments(row);
        if !(variance > least) {
            return mean >= -least.sqrt();
        }
        let distance = mean / variance.sqrt();
        let log_chance = normal_log_cdf(distance);
        let hazard = (-0.5 * (distance * distance + TAU.ln()) - log_chance).exp();
        self.log_density += log_chance;
        self.learn(
            row,
            hazard / variance.sqrt(),
            (hazard * (hazard + distance)).clamp(0.0, 1.0) / variance,
            true,
        );
        log_chance.is_finite()
    }

    /// Makes this the law of the next period's inputs, whose states are these `rows` of the inputs `before`.
    pub(super) fn follow<'a>(
        &mut self,
        before: &Self,
        rows: impl Iterator<Item = &'a [f64]> + Clone,
        is_certain: bool,
    ) {
        let size = self.mean.len();
        for (i, row) in rows.clone().enumerate() {
            self.mean[i] = inner(&before.mean, row) + row[size];
            if !is_certain {
                self.covariances.clear();
                self.covariances.extend(before.covariances_with(row));
                for (j, other) in rows.clone().enumerate().take(i + 1) {
                    let own = inner(&self.covariances, other);
                    (self.covariance[i * size + j], self.covariance[j * size + i]) = (own, own);
                }
            }
        }
    }
}

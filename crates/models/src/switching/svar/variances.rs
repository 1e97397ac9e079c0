//! The variances of one shock, whose product over the regimes is one.
//!
//! Sims and Zha fix the variance in the first regime instead, which would make the prior depend on
//! the labels.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use rand::RngExt;

use crate::blocks::accepts;
use crate::dense::add_multiple;
use crate::switching::equations::GibbsState;
use crate::var::lattice;

/// Metropolis steps for each regime. They cost almost nothing beside the rest of a sweep.
const STEPS: usize = 5;

/// The logs are `N(0, spread²)`, given that they sum to zero. Methods take their `places` among the values.
#[derive(Debug)]
pub(super) struct RelativeVariances {
    pub(super) spread: f64,
}

impl RelativeVariances {
    pub(super) fn draw_prior(&self, places: &[usize], values: &mut [f64], rng: &mut Stream) {
        let logs: Vec<f64> = places.iter().map(|_| self.spread * standard_normal(rng)).collect();
        let mean = logs.iter().sum::<f64>() / logs.len() as f64;
        places.iter().zip(logs).for_each(|(&place, log)| values[place] = (log - mean).exp());
    }

    /// The density of all logs but the last.
    pub(super) fn log_prior(&self, places: &[usize], values: &[f64]) -> f64 {
        let squares: f64 = places.iter().map(|&place| (values[place].ln() / self.spread).powi(2)).sum();
        let count = places.len() as f64;
        0.5 * (count.ln() - squares - (count - 1.0) * (LN_TWO_PI + 2.0 * self.spread.ln()))
    }

    /// The log of the conditional posterior density over the prior density where the logs of one shock are all zero, or
    /// where those of two are equal. Each shock has a sum of squares and a number of periods for each regime.
    pub(super) fn log_savage_dickey(&self, shocks: &[&[(f64, f64)]]) -> f64 {
        let log_density = |shocks: &[&[(f64, f64)]]| {
            let precision = self.spread.powi(-2);
            let apart: f64 = shocks.iter().map(|sums| log_integral(sums, precision)).sum();
            let [first, second] = shocks else { return -apart };
            let pooled = Vec::from_iter(first.iter().zip(*second).map(|(a, b)| (a.0 + b.0, a.1 + b.1)));
            log_integral(&pooled, 2.0 * precision) - apart
        };
        let no_data = vec![(0.0, 0.0); shocks[0].len()];
        log_density(shocks) - log_density(&vec![&no_data[..]; shocks.len()])
    }

    /// Moves random pairs in opposite directions, given each regime's sum of squared shocks and periods.
    pub(super) fn update(&self, places: &[usize], sums: &[(f64, f64)], gibbs: &mut GibbsState<'_>) {
        let (count, precision) = (places.len(), self.spread.powi(-2));
        let log_density = |regime: usize, log: f64| {
            -0.5 * (sums[regime].0 * (-log).exp() + sums[regime].1 * log + precision * log * log)
        };
        let mut logs: Vec<f64> = places.iter().map(|&place| gibbs.values[place].ln()).collect();
        for _ in 0..STEPS * count {
            let up = gibbs.rng.random_range(0..count);
            let down = (up + gibbs.rng.random_range(1..count)) % count;
            let curvature = 0.5 * (sums[up].1 + sums[down].1) + 2.0 * precision;
            let change = 2.4 * standard_normal(gibbs.rng) / curvature.sqrt();
            let height =
                |change: f64| log_density(up, logs[up] + change) + log_density(down, logs[down] - change);
            if accepts(height(change) - height(0.0), gibbs.rng) {
                (logs[up], logs[down]) = (logs[up] + change, logs[down] - change);
            }
        }
        places.iter().zip(logs).for_each(|(&place, log)| gibbs.values[place] = log.exp());
    }
}

/// The log integral of the density of logs that sum to zero, over its value where all are. But for that sum the
/// regimes are independent, so the integral is a convolution.
fn log_integral(sums: &[(f64, f64)], precision: f64) -> f64 {
    let log_density = |(squares, periods): (f64, f64), log: f64| {
        -0.5 * (squares * (-log).exp_m1() + periods * log + precision * log * log)
    };
    let curvature = |(squares, _): (f64, f64), log: f64| 0.5 * squares * (-log).exp() + precision;
    let slope =
        |(squares, periods): (f64, f64), log: f64| 0.5 * (squares * (-log).exp() - periods) - precision * log;
    // At the mode all regimes have the same slope. Taking that out leaves each a peak of its own there.
    let (mut modes, mut tilt) = (vec![0.0; sums.len()], 0.0);
    for _ in 0..100 {
        let newton = Vec::from_iter(
            sums.iter().zip(&modes).map(|(&own, &log)| (slope(own, log), curvature(own, log).recip())),
        );
        tilt = newton.iter().map(|(slope, weight)| slope * weight).sum::<f64>()
            / newton.iter().map(|own| own.1).sum::<f64>();
        let longest =
            newton.iter().fold(0.0, |top: f64, (slope, weight)| top.max(((slope - tilt) * weight).abs()));
        modes
            .iter_mut()
            .zip(newton)
            .for_each(|(log, (slope, weight))| *log += (slope - tilt) * weight / longest.max(1.0));
        if longest < 1e-6 {
            break;
        }
    }
    let each = || sums.iter().copied().zip(modes.iter().copied());
    let step = 0.6 / each().map(|(own, log)| curvature(own, log)).fold(0.0, f64::max).sqrt();
    let (mut total, mut middle) = (vec![1.0], 0);
    for (own, mode) in each() {
        let (heights, place) = lattice(|log| log_density(own, log) - tilt * log, mode, step);
        let mut longer = vec![0.0; total.len() + heights.len() - 1];
        total.iter().enumerate().for_each(|(i, &weight)| add_multiple(&mut longer[i..], weight, &heights));
        (total, middle) = (longer, middle + place);
    }
    each().map(|(own, log)| log_density(own, log)).sum::<f64>()
        + total[middle].ln()
        + (sums.len() - 1) as f64 * step.ln()
}

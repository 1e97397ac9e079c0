//! Volatilities that follow the model's own parameters.
//!
//! The level of a shock's volatility is closely tied to its size and its persistence, which would hardly
//! move given it. So the warm-up regresses each level on the parameters, and from then on a step of the
//! parameters shifts each path of log variances by what the regression predicts. A shift has no Jacobian,
//! so any slopes leave the posterior as it is.

use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{Interval, RunningMoments, WarmUp};
use ndarray::s;
use serde::{Deserialize, Serialize};

use crate::blocks::ShiftDensity;

/// The draws count from this percentage of the warm-up on, and the regression is run after each of the others.
const SETTLED: usize = 10;
const FITS: [usize; 3] = [22, 44, 64];

/// A regression needs this many draws for each slope.
const DRAWS_A_SLOPE: usize = 20;

/// A path follows so far that a typical shift is at most this many of its prior's standard deviations.
const LONGEST_SHIFT: f64 = 3.0;

/// The log variances of one shock, in a state.
#[derive(Clone, Copy, Debug)]
pub(in crate::dsge) struct Volatility {
    pub(in crate::dsge) shock: usize,
    /// Their mean.
    pub(in crate::dsge) level: f64,
    /// As they all rise by the same amount.
    pub(in crate::dsge) prior: ShiftDensity,
}

/// What a chain has learnt about the levels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct LevelRegression {
    /// Of the unconstrained parameters, and then the levels.
    moments: RunningMoments,
    /// For each level, its standard deviation and its slopes.
    fits: Vec<(f64, Vec<f64>)>,
}

/// How the volatilities of a state follow the parameters from their values in it.
#[derive(Clone, Debug, Default)]
pub(super) struct Following {
    bounds: Vec<(f64, f64)>,
    anchor: Vec<f64>,
    slopes: Vec<(Volatility, Vec<f64>)>,
}

fn unconstrained<'a>(bounds: &'a [(f64, f64)], point: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let free = bounds.iter().zip(point).map(|(&(lower, upper), &x)| Interval::new(lower, upper).free(x));
    free.map(|x| if x.is_finite() { x } else { 0.0 })
}

impl LevelRegression {
    /// With the same slope everywhere.
    pub(super) fn fixed(slope: f64, parameters: usize, levels: usize) -> Self {
        Self { moments: RunningMoments::default(), fits: vec![(1.0, vec![slope; parameters]); levels] }
    }

    pub(super) fn learn(&mut self, following: &Following, warm_up: WarmUp) {
        let after = |percent: usize| warm_up.total.saturating_mul(percent) / 100;
        if following.slopes.is_empty()
            || !(after(SETTLED)..after(FITS[FITS.len() - 1])).contains(&warm_up.done)
        {
            return;
        }
        let (size, levels) = (following.anchor.len(), following.slopes.iter().map(|(path, _)| path.level));
        self.moments.observe(&Vec::from_iter(following.anchor.iter().copied().chain(levels)));
        if FITS.map(after).contains(&(warm_up.done + 1)) && self.moments.count() > DRAWS_A_SLOPE * size {
            let covariance = self.moments.covariance();
            let slopes = Cholesky::new(&covariance.slice(s![..size, ..size]))
                .and_then(|parameters| parameters.solve(&covariance.slice(s![..size, size..])));
            if let Ok(slopes) = slopes {
                let fit = |j: usize| (covariance[[size + j, size + j]].sqrt(), slopes.column(j).to_vec());
                self.fits = (0..slopes.ncols()).map(fit).collect();
            }
        }
    }

    pub(super) fn following(
        &self,
        bounds: &[(f64, f64)],
        point: &[f64],
        paths: Vec<Volatility>,
    ) -> Following {
        // A path whose shocks are small just now, or whose start is fixed, would hold the parameters back.
        let slopes = |(j, path): (usize, Volatility)| {
            let Some((sd, slopes)) = self.fits.get(j) else { return (path, Vec::new()) };
            let damping = (LONGEST_SHIFT / (sd * path.prior.curvature.sqrt())).min(1.0);
            (path, slopes.iter().map(|slope| damping * slope).collect())
        };
        let slopes = paths.into_iter().enumerate().map(slopes).collect();
        Following { bounds: bounds.into(), anchor: unconstrained(bounds, point).collect(), slopes }
    }
}

impl Following {
    /// Each volatility, and what is added to its log variances at these values of the parameters.
    pub(super) fn shifts(&self, point: &[f64]) -> Vec<(Volatility, f64)> {
        if self.slopes.is_empty() {
            return Vec::new();
        }
        let steps =
            Vec::from_iter(unconstrained(&self.bounds, point).zip(&self.anchor).map(|(x, from)| x - from));
        let shift = |slopes: &[f64]| slopes.iter().zip(&steps).map(|(slope, step)| slope * step).sum();
        self.slopes.iter().map(|(path, slopes)| (*path, shift(slopes))).collect()
    }
}

#[cfg(test)]
mod joint_tests {
    use macrobayes_distributions::{Prior, Stream, standard_normal};

    use super::*;
    use crate::blocks::{VolatilityPath, VolatilityPrior, accepts};
    use crate::joint_tests::JointLaw;

    /// A shock is seen in three periods, and the log of its size is standard normal. The control takes the
    /// prior of the path from its first period alone.
    #[test]
    fn a_volatility_follows_its_shocks_size() {
        let prior = VolatilityPrior::autoregressive().persistence(Prior::beta(0.5, 0.2).unwrap());
        let block = VolatilityPath::new(prior.level(0.0, 1e-6).fixed_shock_sd(1.0), 1.0).unwrap();
        let law = JointLaw::<(f64, Vec<f64>), Vec<f64>> {
            draw_prior: &|rng| Ok((standard_normal(rng).exp(), block.draw_prior(3, rng))),
            simulate: &|(sd, state), rng| {
                Ok(state[2..].iter().map(|h| sd * (0.5 * h).exp() * standard_normal(rng)).collect())
            },
            statistics: &|(sd, state), shocks| {
                let errors = state[2..].iter().zip(shocks).map(|(h, shock)| shock * (-0.5 * h).exp() / sd);
                state[2..].iter().copied().chain(errors).chain([*sd]).collect()
            },
        };
        let update = |known: usize, (sd, state): &mut (f64, Vec<f64>), shocks: &[f64], rng: &mut Stream| {
            let path = Volatility { shock: 0, level: 0.0, prior: block.shift_density(&state[..2 + known]) };
            let following =
                LevelRegression::fixed(-1.5, 1, 1).following(&[(0.0, f64::INFINITY)], &[*sd], vec![path]);
            let log_density = |sd: f64| {
                let shift = following.shifts(&[sd])[0].1;
                let logs = state[2..].iter().map(|h| h + shift + 2.0 * sd.ln());
                let misfit: f64 =
                    logs.zip(shocks).map(|(log, shock)| log + shock * shock * (-log).exp()).sum();
                path.prior.at(shift) - 0.5 * (misfit + sd.ln().powi(2))
            };
            let proposed = *sd * standard_normal(rng).exp();
            if accepts(log_density(proposed) - log_density(*sd), rng) {
                *sd = proposed;
                state[2..].iter_mut().for_each(|h| *h += following.shifts(&[proposed])[0].1);
            }
            Ok(())
        };
        law.check(20_000, &|all, shocks, step| update(3, all, shocks, step.rng()), &|all, shocks, step| {
            update(1, all, shocks, step.rng())
        });
    }
}

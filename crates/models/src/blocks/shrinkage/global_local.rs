//! Prior variances that are the product of a global and a local one.

use std::ops::Range;

use macrobayes_distributions::{Stream, draw_place};
use macrobayes_mcmc::slice_step;
use ndarray::Array2;
use rand::RngExt;

use super::CoefficientLikelihood;
use super::local::{LocalLaw, sum_of_logs};
use crate::blocks::IndependentRegression;
use crate::blocks::independent::Region;
use crate::error::Result;

/// A coefficient that is shrunk, with its normal prior when both its scales are 1.
#[derive(Clone, Copy, Debug)]
struct Member {
    place: (usize, usize),
    mean: f64,
    sd: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct GlobalLocal {
    unscaled: IndependentRegression,
    pub(super) law: LocalLaw,
    /// Group after group. Lists of local variances have this order.
    members: Vec<Member>,
    groups: Vec<(&'static str, Range<usize>)>,
}

impl GlobalLocal {
    /// For the coefficients at these `places`, of which the first `lagged` regressors are lags.
    pub(super) fn new(
        prior: &IndependentRegression,
        places: &[(usize, usize)],
        lagged: usize,
        law: LocalLaw,
    ) -> Self {
        let (n, mut members, mut groups) = (prior.mean().ncols(), Vec::new(), Vec::new());
        let group_of = |(r, i): (usize, usize)| if r >= lagged { 2 } else { usize::from(r % n != i) };
        for (group, name) in ["own lags", "other lags", "exogenous"].into_iter().enumerate() {
            let (first, own) = (members.len(), places.iter().filter(|&&place| group_of(place) == group));
            members.extend(own.map(|&place| Member {
                place,
                mean: prior.mean()[place],
                sd: prior.sd()[place],
            }));
            groups.extend((members.len() > first).then_some((name, first..members.len())));
        }
        Self { unscaled: prior.clone(), law, members, groups }
    }

    pub(super) fn size(&self) -> usize {
        self.groups.len()
    }

    pub(super) fn group_names(&self) -> Vec<&'static str> {
        self.groups.iter().map(|(name, _)| *name).collect()
    }

    /// The regressor and equation of each local variance.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.members.iter().map(|member| member.place)
    }

    pub(super) fn prior_given(&self, globals: &[f64], locals: &[f64]) -> Result<IndependentRegression> {
        let mut sd = self.unscaled.sd().to_owned();
        for ((_, group), global) in self.groups.iter().zip(globals) {
            for (member, local) in self.members[group.clone()].iter().zip(&locals[group.clone()]) {
                sd[member.place] *= (global * local.sqrt()).max(1e-110);
            }
        }
        self.unscaled.with_sd(sd)
    }

    pub(super) fn draw_prior(&self, globals: &mut [f64], rng: &mut Stream) -> Result<IndependentRegression> {
        for global in globals.iter_mut() {
            *global = LocalLaw::HalfCauchy.draw(rng)?.sqrt();
        }
        let locals = self.members.iter().map(|_| self.law.draw(rng)).collect::<Result<Vec<_>>>()?;
        self.prior_given(globals, &locals)
    }

    /// Draws the local variances from their exact conditional law.
    pub(super) fn draw_locals(
        &self,
        coefficients: &Array2<f64>,
        globals: &[f64],
        rng: &mut Stream,
    ) -> Vec<f64> {
        let mut locals = Vec::with_capacity(self.members.len());
        for ((_, group), global) in self.groups.iter().zip(globals) {
            locals.extend(self.members[group.clone()].iter().map(|&Member { place, mean, sd }| {
                // One that equals its mean has only been rounded to it.
                let gap = (coefficients[place] - mean).abs().max(0.25 * f64::EPSILON * mean.abs());
                self.law.draw_given((gap / (global * sd)).powi(2), rng)
            }));
        }
        locals
    }

    /// Draws the local variances, and moves the global scale of one group.
    ///
    /// Given all its coefficients, a global scale would hardly move. So each is picked at random, with a chance
    /// that falls as the data say more of it than its prior does. Those that are picked stretch with the global
    /// scale. The others stay, and their local scales make up for it.
    pub(super) fn update(
        &self,
        likelihood: &mut dyn CoefficientLikelihood,
        region: Option<Region<'_>>,
        coefficients: &mut Array2<f64>,
        globals: &mut [f64],
        rng: &mut Stream,
    ) -> Result<IndependentRegression> {
        let mut locals = self.draw_locals(coefficients, globals, rng);
        // That of a large group moves in smaller steps, so it is chosen more often.
        let chosen = draw_place(self.groups.iter().map(|(_, group)| (group.len() as f64).sqrt()), rng);
        let (group, global) = (self.groups[chosen].1.clone(), globals[chosen]);
        let (curvatures, mut direction) = (likelihood.curvatures(), Array2::zeros(coefficients.dim()));
        // The odds against picking each one that is picked, and the places of the others.
        let (mut odds, mut staying) = (Vec::with_capacity(group.len()), Vec::with_capacity(group.len()));
        for (index, &Member { place, mean, sd }) in group.clone().zip(&self.members[group.clone()]) {
            let against = (global * sd).powi(2) * locals[index] * curvatures[place];
            if rng.random::<f64>() * (1.0 + against) < 1.0 {
                direction[place] = coefficients[place] - mean;
                odds.push(against);
            } else {
                staying.push(index);
            }
        }
        let (others, mut factor) = (Vec::from_iter(staying.iter().map(|&index| locals[index])), 1.0);
        likelihood.move_along(&direction, &mut |curvature, slope| {
            let log_density = |log_factor: f64| {
                let distance = log_factor.exp_m1();
                LocalLaw::HalfCauchy.log_density_of_logs(&[global * global], 2.0 * log_factor)
                    + self.law.log_density_of_logs(&others, -2.0 * log_factor)
                    - sum_of_logs(&odds, (1.0 + distance).powi(2))
                    + distance * (slope - 0.5 * curvature * distance)
            };
            let distance = slice_step(0.0, 6.0 / (group.len() as f64).sqrt(), log_density, rng).exp_m1();
            // The move is reversible, so refusing what leaves the region keeps it exact.
            if region.is_none_or(|region| region(&(&direction * distance + &*coefficients))) {
                factor += distance;
            }
            factor - 1.0
        });
        coefficients.scaled_add(factor - 1.0, &direction);
        globals[chosen] *= factor;
        staying.into_iter().for_each(|index| locals[index] /= factor * factor);
        self.prior_given(globals, &locals)
    }
}

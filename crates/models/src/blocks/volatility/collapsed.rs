//! The law of a log variance given the mixture's indicators alone, with the path integrated out
//! (Kim, Shephard and Chib 1998). Given a smooth path, the size of its shocks would hardly move.

use std::array::from_fn;

use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_linalg::kernels::{Autoregressions, LevelLikelihood};

use crate::blocks::candidates::{CANDIDATES, choose};
use crate::blocks::volatility_prior::{Law, Priors, Shock};

/// The precision of a log square given its indicator, as a constant one would have to be to tell as much.
const TYPICAL_PRECISION: f64 = 1.7;

/// The size of a step, in standard deviations of the posterior.
const STEP: f64 = 1.5;

/// `ln sigma` and `atanh phi`.
type Point = [f64; 2];

#[derive(Clone, Copy, Debug)]
pub(super) struct CollapsedLaw {
    priors: Priors,
    /// Roughly the prior's precision of each coordinate, or none if it is fixed.
    prior_information: [Option<f64>; 2],
}

/// A normal step, by the upper Cholesky factor of its precision.
struct StepShape {
    diagonal: Point,
    corner: f64,
}

impl StepShape {
    fn draw(&self, from: Point, is_free: [bool; 2], rng: &mut Stream) -> Point {
        let noise = is_free.map(|is_free| if is_free { standard_normal(rng) } else { 0.0 });
        let second = noise[1] / self.diagonal[1];
        [from[0] + (noise[0] - self.corner * second) / self.diagonal[0], from[1] + second]
    }

    /// Up to a constant, and the same for the opposite step.
    fn log_density(&self, step: Point) -> f64 {
        let noise = [self.diagonal[0] * step[0] + self.corner * step[1], self.diagonal[1] * step[1]];
        (self.diagonal[0] * self.diagonal[1]).ln() - 0.5 * (noise[0] * noise[0] + noise[1] * noise[1])
    }
}

impl CollapsedLaw {
    pub(super) fn new(priors: Priors) -> Self {
        let information = |slope: f64, prior: &Prior| (slope / prior.sd()).powi(2).max(1.0);
        let of_sd = match &priors.shock {
            Shock::Variance(prior) => Some(information(2.0 * prior.mean(), prior)),
            Shock::FixedSd(_) => None,
        };
        let of_persistence = priors.persistence.map(|prior| information(1.0 - prior.mean().powi(2), &prior));
        Self { priors, prior_information: [of_sd, of_persistence] }
    }

    /// The shape of the posterior near a law, so that no step needs tuning. An AR(1) plus noise is an
    /// ARMA(1, 1), whose information matrix has a closed form.
    fn step_shape(&self, law: &Law, periods: f64) -> StepShape {
        let (phi, signal) = (law.persistence, TYPICAL_PRECISION * law.sd * law.sd);
        let root = ((signal + (1.0 - phi).powi(2)) * (signal + (1.0 + phi).powi(2))).sqrt();
        // The variance of the ARMA's errors over that of the noise, and its moving-average root.
        let ratio = 0.5 * (signal + 1.0 + phi * phi + root);
        let theta = phi / ratio;
        // The derivatives of `phi`, `ln ratio` and `theta` by each coordinate.
        let of_phi = [0.0, 1.0 - phi * phi];
        let of_ratio = [2.0 * signal / root, 2.0 * (phi - theta) * of_phi[1] / root];
        let of_theta: Point = from_fn(|i| of_phi[i] / ratio - theta * of_ratio[i]);
        let information = |i: usize, j: usize| {
            let cross = (of_phi[i] * of_theta[j] + of_theta[i] * of_phi[j]) / (1.0 - phi * theta);
            let own = of_phi[i.min(j)] + of_theta[i] * of_theta[j] / (1.0 - theta * theta);
            periods * (own - cross + 0.5 * of_ratio[i] * of_ratio[j])
        };
        let [of_sd, of_persistence] = self.prior_information;
        let first = of_sd.map_or(1.0, |prior| (prior + information(0, 0)).sqrt());
        let corner = of_sd.and(of_persistence).map_or(0.0, |_| information(0, 1) / first);
        let second = of_persistence.map_or(1.0, |prior| (prior + information(1, 1) - corner * corner).sqrt());
        StepShape { diagonal: [first / STEP, second / STEP], corner: corner / STEP }
    }

    /// The log prior density of a law's coordinates.
    fn log_prior(&self, law: &Law) -> f64 {
        let of_persistence =
            |prior: Prior| prior.log_density(law.persistence) + (-law.persistence.powi(2)).ln_1p();
        self.priors.persistence.map_or(0.0, of_persistence)
            + self.priors.of_log_factor(law.sd).map_or(0.0, |density| density(0.0) + 2.0 * law.sd.ln())
    }

    /// Moves `phi` and `sigma` with any level integrated out too, and then draws that. The path must be
    /// drawn next.
    pub(super) fn update(&self, law: &mut Law, measurements: &[(f64, f64)], rng: &mut Stream) {
        let (is_free, periods) =
            (self.prior_information.map(|prior| prior.is_some()), measurements.len() as f64);
        if is_free == [false; 2] {
            return;
        }
        let current = [law.sd.ln(), if is_free[1] { law.persistence.atanh() } else { 0.0 }];
        let law_at = |point: Point| Law {
            sd: if is_free[0] { point[0].exp() } else { law.sd },
            persistence: if is_free[1] { point[1].tanh() } else { law.persistence },
            ..*law
        };
        let centre = self.step_shape(law, periods).draw(current, is_free, rng);
        let from_centre = self.step_shape(&law_at(centre), periods);
        let points: [Point; CANDIDATES] =
            from_fn(|k| if k == 0 { current } else { from_centre.draw(centre, is_free, rng) });
        let laws: [Law; CANDIDATES] = from_fn(|k| if k == 0 { *law } else { law_at(points[k]) });

        let (level_mean, level_precision) = (self.priors.level.0, self.priors.level.1.powi(-2));
        let autoregressions = Autoregressions {
            persistence: laws.map(|law| law.persistence),
            shock_variance: laws.map(|law| law.sd * law.sd),
            first_variance: laws.map(|law| self.priors.first_variance(&law)),
        };
        let likelihoods = autoregressions.likelihoods(level_mean, measurements);
        let log_weight = |k: usize| {
            let LevelLikelihood { at_zero, slope, curvature } = likelihoods[k];
            let precision = curvature + level_precision;
            let of_level = if is_free[1] { 0.5 * (slope * slope / precision - precision.ln()) } else { 0.0 };
            let step = from_fn(|i| points[k][i] - centre[i]);
            let there_and_back =
                self.step_shape(&laws[k], periods).log_density(step) - from_centre.log_density(step);
            at_zero + of_level + self.log_prior(&laws[k]) + there_and_back
        };
        let log_weights = from_fn(log_weight);
        let chosen = choose(log_weights, rng);
        *law = laws[chosen];
        if is_free[1] && log_weights[chosen].is_finite() {
            let precision = likelihoods[chosen].curvature + level_precision;
            law.level =
                level_mean + likelihoods[chosen].slope / precision + standard_normal(rng) / precision.sqrt();
        }
    }
}

#[cfg(test)]
mod joint_tests {
    use super::*;
    use crate::blocks::VolatilityPrior;
    use crate::joint_tests::JointLaw;

    /// The move alone, with a gap in the second period. The control's prior of `sigma²` has the shape that
    /// it would seem to have if the step to `ln sigma` had half its Jacobian.
    fn check(prior: VolatilityPrior, periods: usize) {
        let priors = |shape: f64| {
            let variance = Prior::gamma_shape_scale(shape, 0.3).unwrap();
            prior.level(0.5, 1.0).shock_variance(variance).resolved(1.0).unwrap()
        };
        let truth = priors(1.5);
        let law = JointLaw::<Law, Vec<(f64, f64)>> {
            draw_prior: &|rng| Ok(truth.draw(rng)),
            simulate: &|law, rng| {
                let first = law.level + truth.first_variance(law).sqrt() * standard_normal(rng);
                let path = Vec::from_iter(
                    std::iter::successors(Some(first), |&h| Some(law.next(h, rng))).take(periods),
                );
                let measure = |t: usize| {
                    let precision = [4.0f64, 0.0, 1.0][t % 3];
                    (path[t] + standard_normal(rng) / precision.max(1.0).sqrt(), precision)
                };
                Ok((0..periods).map(measure).collect())
            },
            statistics: &|law, seen| {
                let (first, later) = (seen[0].0 - law.level, seen[2].0 - law.level);
                let surprise = later - law.persistence.powi(2) * first;
                let common = [law.sd, first / truth.first_variance(law).sqrt(), surprise / law.sd];
                common
                    .into_iter()
                    .chain(truth.persistence.into_iter().flat_map(|_| [law.level, law.persistence]))
                    .collect()
            },
        };
        let [right, wrong] = [truth, priors(1.0)].map(|priors| {
            let block = CollapsedLaw::new(priors);
            move |law: &mut Law, seen: &Vec<(f64, f64)>, step: &mut macrobayes_mcmc::Step<'_>| {
                block.update(law, seen, step.rng());
                Ok(())
            }
        });
        law.check(10_000, &right, &wrong);
    }

    #[test]
    fn the_law_of_a_volatility_without_its_path() {
        for periods in [3, 40] {
            check(VolatilityPrior::autoregressive().persistence_shapes(3.0, 1.5).unwrap(), periods);
            check(VolatilityPrior::random_walk(), periods);
        }
    }
}

//! A random walk that learns where the posterior lies, and then takes far longer steps.
//!
//! The warm-up fits a Student t to the chain's draws. From then on most proposals are an autoregression
//! that leaves this t as it is (Cotter, Roberts, Stuart and White 2013, for a normal). Where the fit is good
//! they are nearly independent draws, and where it is poor their tuning shortens them to a random walk's.

use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use rand::RngExt;
use rand::distr::Distribution;
use serde::{Deserialize, Serialize};

use super::{Metropolis, Proposal, RandomWalk, RandomWalkTuning};
use crate::error::Result;
use crate::frame::Frame;
use crate::{Mode, RunningMoments, Target, WarmUp};

/// The draws count from this percentage of the warm-up on, and the t is fitted after each of the others.
const SETTLED: usize = 15;
const FITS: [usize; 3] = [45, 65, 85];

/// A fit needs this many steps times the squared dimension: some three effective draws for each parameter.
const STEPS_TO_FIT: usize = 10;

/// Those of the t, whose tails should be heavier than the posterior's.
const DEGREES_OF_FREEDOM: f64 = 6.0;

/// The acceptance rate that the steps' size is tuned to, unless independent draws have a higher one.
const WANTED_RATE: f64 = 0.25;

/// The share of plain steps after the warm-up. They serve wherever the fit is poor.
const PLAIN_SHARE: f64 = 0.15;

/// What a chain has learnt. A stored [`RandomWalkTuning`] reads as one that has no fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FittedTuning {
    #[serde(flatten)]
    walk: RandomWalkTuning,
    #[serde(default)]
    moments: RunningMoments,
    #[serde(default)]
    fit: Option<Fit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Fit {
    centre: Vec<f64>,
    /// The lower Cholesky factor of the t's scale, row by row.
    root: Vec<f64>,
    /// The size of a step; from 1 on, the proposal forgets the current point.
    reach: f64,
    /// The steps since the fit, while its reach is tuned.
    tuned: usize,
    plain_share: f64,
}

impl Fit {
    fn new(moments: &RunningMoments) -> Option<Self> {
        let is_enough = moments.count() > STEPS_TO_FIT * moments.mean().len().pow(2) + 100;
        let root = Cholesky::new(&moments.covariance()).ok().filter(|_| is_enough)?;
        let root = root.lower().iter().copied().collect();
        Some(Self { centre: moments.mean().into(), root, reach: 0.5, tuned: 0, plain_share: 0.0 })
    }

    /// Writes a candidate, and returns the log of the t's density at the current point over that there.
    fn propose(&self, current: &[f64], candidate: &mut [f64], rng: &mut Stream) -> f64 {
        let (size, rows) = (current.len(), self.root.chunks_exact(current.len()));
        let dot = |row: &[f64], values: &[f64]| row.iter().zip(values).map(|(a, b)| a * b).sum::<f64>();
        let spread = |standardised: &[f64]| DEGREES_OF_FREEDOM + dot(standardised, standardised);
        for (i, row) in rows.clone().enumerate() {
            candidate[i] = (current[i] - self.centre[i] - dot(row, &candidate[..i])) / row[i];
        }
        // Given its mixing variance, the t is a normal.
        let (shape, before) = (0.5 * (DEGREES_OF_FREEDOM + size as f64), spread(candidate));
        let mixing = InverseGammaVariance::from_shape_scale(shape, 0.5 * before);
        let sd = mixing.map_or(f64::NAN, |law| law.sample(rng).sqrt());
        let reach = (self.reach * rng.random_range(0.6..1.4)).min(1.0);
        let kept = (1.0 - reach * reach).sqrt();
        candidate.iter_mut().for_each(|x| *x = kept * *x + reach * sd * standard_normal(rng));
        let after = spread(candidate);
        for (i, row) in rows.enumerate().rev() {
            candidate[i] = self.centre[i] + dot(row, &candidate[..=i]);
        }
        shape * (after / before).ln()
    }
}

/// The proposal of [`Metropolis::fitted_walk`].
#[derive(Clone, Debug)]
pub struct FittedProposal(RandomWalk);

impl Proposal for FittedProposal {
    type Tuning = FittedTuning;

    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn tuning(&self) -> FittedTuning {
        FittedTuning { walk: self.0.tuning(), moments: RunningMoments::default(), fit: None }
    }

    fn propose(
        &self,
        tuning: &FittedTuning,
        current: &[f64],
        candidate: &mut [f64],
        rng: &mut Stream,
    ) -> f64 {
        let is_whole =
            |fit: &&Fit| fit.centre.len() == current.len() && fit.root.len() == current.len().pow(2);
        match tuning.fit.as_ref().filter(is_whole) {
            Some(fit) if !rng.random_bool(fit.plain_share.clamp(0.0, 1.0)) => {
                fit.propose(current, candidate, rng)
            }
            _ => self.0.propose(&tuning.walk, current, candidate, rng),
        }
    }

    fn adapt(&self, tuning: &mut FittedTuning, point: &[f64], chance: f64, warm_up: WarmUp) {
        let after = |percent: usize| warm_up.total.saturating_mul(percent) / 100;
        match &mut tuning.fit {
            None => self.0.adapt(&mut tuning.walk, point, chance, warm_up),
            Some(fit) if warm_up.done + 1 == warm_up.total => fit.plain_share = PLAIN_SHARE,
            Some(fit) => {
                fit.tuned += 1;
                let gain = (fit.tuned as f64 + 4.0).powf(-0.6);
                fit.reach = (fit.reach * (gain * (chance - WANTED_RATE)).exp()).min(1.5);
            }
        }
        if (after(SETTLED)..after(FITS[FITS.len() - 1])).contains(&warm_up.done) {
            tuning.moments.observe(point);
            if FITS.map(after).contains(&(warm_up.done + 1)) {
                tuning.fit = Fit::new(&tuning.moments).or(tuning.fit.take());
            }
        }
    }
}

impl<'a, T: Target> Metropolis<'a, T, FittedProposal> {
    /// It starts as [`Metropolis::random_walk`], and fits its proposal during the warm-up.
    #[doc(hidden)]
    pub fn fitted_walk(target: &'a T, mode: &Mode) -> Result<Self> {
        Self::on(Frame::around(target, mode)?, FittedProposal(RandomWalk::new(&mode.spread)?))
    }
}

#[cfg(test)]
mod joint_tests {
    use macrobayes_testing::joint_chains;
    use ndarray::Array2;

    use super::*;
    use crate::{JointModel, JointTest, Step};

    /// Two standard normals are seen with unit errors. The field multiplies the proposal's correction.
    struct TwoNormals(f64);

    impl JointModel for TwoNormals {
        type Parameters = [f64; 2];
        type Data = [f64; 2];

        fn draw_prior(&self, rng: &mut Stream) -> Result<[f64; 2]> {
            Ok([(); 2].map(|()| standard_normal(rng)))
        }

        fn simulate(&self, point: &[f64; 2], rng: &mut Stream) -> Result<[f64; 2]> {
            Ok(point.map(|x| x + standard_normal(rng)))
        }

        fn update(&self, point: &mut [f64; 2], data: &[f64; 2], step: &mut Step<'_>) -> Result<()> {
            let proposal = FittedProposal(RandomWalk::new(&Array2::eye(2))?);
            let (centre, root) = (vec![0.5, -0.3], vec![0.6, 0.0, 0.4, 0.5]);
            let fit = Some(Fit { centre, root, reach: 0.8, tuned: 0, plain_share: PLAIN_SHARE });
            let (tuning, mut candidate) = (FittedTuning { fit, ..proposal.tuning() }, [0.0; 2]);
            let log_density =
                |x: &[f64; 2]| -0.5 * (0..2).map(|i| x[i].powi(2) + (data[i] - x[i]).powi(2)).sum::<f64>();
            let correction = self.0 * proposal.propose(&tuning, point, &mut candidate, step.rng);
            if step.rng.random::<f64>().ln() < log_density(&candidate) - log_density(point) + correction {
                *point = candidate;
            }
            Ok(())
        }

        fn statistics(&self, &[a, b]: &[f64; 2], data: &[f64; 2]) -> Vec<f64> {
            vec![a, b, a * b, data[0] - a, data[1] - b]
        }
    }

    /// The fit is off in every way. The control leaves the dimension out of the t's exponent.
    #[test]
    fn a_step_around_a_poor_fit() {
        let test = |chains: usize| JointTest::new().steps(4).chains(chains);
        let report = test(joint_chains(60_000)).run(&TwoNormals(1.0)).unwrap();
        assert!(report.passed(), "{report}");
        let control = test(60_000).run(&TwoNormals(6.0 / 8.0)).unwrap();
        assert!(!control.passed(), "control {control}");
    }

    #[test]
    fn a_random_walks_stored_tuning_is_read() {
        let proposal = FittedProposal(RandomWalk::new(&Array2::eye(2)).unwrap());
        let stored = serde_json::to_string(&proposal.0.tuning()).unwrap();
        assert_eq!(serde_json::from_str::<FittedTuning>(&stored).unwrap(), proposal.tuning());
    }
}

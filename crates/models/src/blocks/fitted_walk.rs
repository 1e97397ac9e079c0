//! A random walk that learns where the posterior lies, and then takes far longer steps.
//!
//! The warm-up fits a Student t to the chain's draws. From then on most proposals are an autoregression
//! that leaves this t as it is (Cotter, Roberts, Stuart and White 2013, for a normal). Where the fit is good
//! they are nearly independent draws, and where it is poor their tuning shortens them to a random walk's.

use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::{
    Interval, Kernel, McmcError, Metropolis, MetropolisState, MetropolisWorkspace, Mode, NoisyWalk, Proposal,
    Quantity, RandomWalk, RandomWalkTuning, Step, Target, WarmUp,
};
use ndarray::Array2;
use rand::RngExt;
use rand::distr::Distribution;
use serde::{Deserialize, Serialize};

use super::Moments;

type Outcome<T> = Result<T, McmcError>;

/// The draws count from this percentage of the warm-up on, and the t is fitted after each of the others.
const SETTLED: usize = 15;
const FITS: [usize; 3] = [45, 65, 85];

/// A fit needs this many steps times the squared dimension: some three effective draws for each parameter.
const STEPS_TO_FIT: usize = 10;

/// The draws that give the first steps their shape.
const STARTS_A_PARAMETER: usize = 50;

/// Those of the t, whose tails should be heavier than the posterior's.
const DEGREES_OF_FREEDOM: f64 = 6.0;

/// The acceptance rate that the steps' size is tuned to, unless independent draws have a higher one.
const WANTED_RATE: f64 = 0.25;

/// The share of plain steps after the warm-up. They serve wherever the fit is poor.
const PLAIN_SHARE: f64 = 0.15;

/// What a chain has learnt. A stored [`RandomWalkTuning`] reads as one that has no fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FittedTuning {
    #[serde(flatten)]
    walk: RandomWalkTuning,
    #[serde(default)]
    moments: Moments,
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
    fn new(moments: &Moments) -> Option<Self> {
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

#[derive(Clone, Debug)]
struct FittedProposal(RandomWalk);

impl Proposal for FittedProposal {
    type Tuning = FittedTuning;

    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn tuning(&self) -> FittedTuning {
        FittedTuning { walk: self.0.tuning(), moments: Moments::default(), fit: None }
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

/// The kernel. Its chains start as those of [`Metropolis::random_walk`].
pub(crate) struct FittedWalk<'a, T> {
    plain: Metropolis<'a, T, RandomWalk>,
    fitted: Metropolis<'a, T, FittedProposal>,
    dimension: usize,
}

impl<'a, T: Target> FittedWalk<'a, T> {
    pub(crate) fn new(target: &'a T, mode: &Mode) -> Outcome<Self> {
        let walk = RandomWalk::new(&unconstrained_covariance(target, mode)?)?;
        let (plain, dimension) = (Metropolis::random_walk(target, mode)?, walk.dimension());
        Ok(Self { plain, fitted: Metropolis::new(target, FittedProposal(walk))?, dimension })
    }
}

/// That of the normal approximation at the mode, in the coordinates of a proposal. A [`Mode`] shows it
/// only through the starts of chains, which for a [`NoisyWalk`] are draws from it.
fn unconstrained_covariance<T: Target>(target: &T, mode: &Mode) -> Outcome<Array2<f64>> {
    let (kernel, bounds, rng) =
        (NoisyWalk::kernel(target, mode, 0.0)?, target.bounds(), &mut Stream::new(0, 0));
    let (mut point, mut moments) = (mode.point().to_vec(), Moments::default());
    let workspace = &mut kernel.workspace();
    for _ in 0..STARTS_A_PARAMETER * point.len() {
        kernel.record(&kernel.start(workspace, rng)?, &mut point);
        point
            .iter_mut()
            .zip(&bounds)
            .for_each(|(x, &(lower, upper))| *x = Interval::new(lower, upper).free(*x));
        if point.iter().all(|x| x.is_finite()) {
            moments.observe(&point);
        }
    }
    Ok(moments.covariance())
}

impl<T: Target> Kernel for FittedWalk<'_, T> {
    type State = MetropolisState<FittedTuning>;
    type Workspace = MetropolisWorkspace<T::Workspace>;

    fn quantities(&self) -> Vec<Quantity> {
        self.fitted.quantities()
    }

    fn workspace(&self) -> Self::Workspace {
        self.fitted.workspace()
    }

    fn start(&self, workspace: &mut Self::Workspace, rng: &mut Stream) -> Outcome<Self::State> {
        let mut point = vec![0.0; self.dimension];
        self.plain.record(&self.plain.start(workspace, rng)?, &mut point);
        self.fitted.state_at(&point)
    }

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Outcome<()> {
        self.fitted.step(state, workspace, step)
    }

    fn record(&self, state: &Self::State, values: &mut [f64]) {
        self.fitted.record(state, values);
    }

    fn log_density(&self, state: &Self::State) -> Option<f64> {
        self.fitted.log_density(state)
    }

    fn check(&self, state: &Self::State, workspace: &mut Self::Workspace) -> Outcome<()> {
        self.fitted.check(state, workspace)
    }

    fn default_warm_up(&self) -> usize {
        self.fitted.default_warm_up()
    }

    fn default_draws(&self) -> usize {
        self.fitted.default_draws()
    }
}

#[cfg(test)]
mod joint_tests {
    use super::*;
    use crate::blocks::accepts;
    use crate::joint_tests::JointLaw;

    /// Two standard normals are seen with unit errors, and the fit is off in every way. The control leaves
    /// the dimension out of the t's exponent.
    #[test]
    fn a_step_around_a_poor_fit() {
        let proposal = FittedProposal(RandomWalk::new(&Array2::eye(2)).unwrap());
        let (centre, root) = (vec![0.5, -0.3], vec![0.6, 0.0, 0.4, 0.5]);
        let fit = Some(Fit { centre, root, reach: 0.8, tuned: 0, plain_share: PLAIN_SHARE });
        let tuning = FittedTuning { fit, ..proposal.tuning() };
        let law = JointLaw::<[f64; 2], [f64; 2]> {
            draw_prior: &|rng| Ok([(); 2].map(|()| standard_normal(rng))),
            simulate: &|point, rng| Ok(point.map(|x| x + standard_normal(rng))),
            statistics: &|&[a, b], data| vec![a, b, a * b, data[0] - a, data[1] - b],
        };
        let update = |factor: f64, point: &mut [f64; 2], data: &[f64; 2], rng: &mut Stream| {
            let log_density =
                |x: &[f64; 2]| -0.5 * (0..2).map(|i| x[i].powi(2) + (data[i] - x[i]).powi(2)).sum::<f64>();
            let mut candidate = [0.0; 2];
            let correction = factor * proposal.propose(&tuning, point, &mut candidate, rng);
            if accepts(log_density(&candidate) - log_density(point) + correction, rng) {
                *point = candidate;
            }
            Ok(())
        };
        law.check(60_000, &|point, data, step| update(1.0, point, data, step.rng()), &|point, data, step| {
            update(6.0 / 8.0, point, data, step.rng())
        });
    }

    #[test]
    fn a_random_walks_stored_tuning_is_read() {
        let proposal = FittedProposal(RandomWalk::new(&Array2::eye(2)).unwrap());
        let stored = serde_json::to_string(&proposal.0.tuning()).unwrap();
        assert_eq!(serde_json::from_str::<FittedTuning>(&stored).unwrap(), proposal.tuning());
    }
}

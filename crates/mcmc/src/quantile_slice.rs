//! Slice sampling in the quantiles of an approximation to the target (Heiner, Johnson, Christensen and Dahl 2024).

use std::f64::consts::PI;

use macrobayes_linalg::Cholesky;
use rand::RngExt;

use crate::error::{Result, check_length};
use crate::frame::{Frame, on_frame};
use crate::unconstrained::Unconstrained;
use crate::{Kernel, McmcError, MetropolisState, Mode, Step, Target};

/// The bins of a [`Profile`], on either side of the mode.
const BINS_A_SIDE: usize = 20;
/// Half of them lie within this many standard deviations.
const MEDIAN_REACH: f64 = 2.0;
/// A margin is wider than a cut through the mode, so the cut's density is raised to this power.
const TEMPERING: f64 = 0.85;
/// The least mass of a bin, beside that of the fullest. It keeps the tails as heavy as Cauchy's.
const LEAST_MASS: f64 = 2e-3;
/// By then the box is below rounding, and the chain stays.
const MOST_SHRINKS: usize = 100;

/// A density on the line: a histogram of the arctangent, so that its outer bins reach to infinity.
#[derive(Clone, Debug)]
struct Profile {
    /// The mass below each edge, from 0 to 1.
    below: Vec<f64>,
}

impl Profile {
    const BINS: f64 = 2.0 * BINS_A_SIDE as f64;

    /// The point that lies so many bins from the left end.
    fn point(bins: f64) -> f64 {
        MEDIAN_REACH * (PI * (bins / Self::BINS - 0.5)).tan()
    }

    /// The width of a bin at `x`, up to a constant.
    fn stretch(x: f64) -> f64 {
        1.0 + (x / MEDIAN_REACH).powi(2)
    }

    /// Imitates a log density that is highest near zero, where it has about unit curvature.
    fn of(log_density: &mut dyn FnMut(f64) -> f64) -> Self {
        let (top, mut masses) = (log_density(0.0), [0.0; 2 * BINS_A_SIDE]);
        for is_right in [false, true] {
            for away in 0..BINS_A_SIDE {
                let bin = if is_right { BINS_A_SIDE + away } else { BINS_A_SIDE - 1 - away };
                let x = Self::point(bin as f64 + 0.5);
                masses[bin] = (TEMPERING * (log_density(x) - top).min(0.0)).exp() * Self::stretch(x);
                if masses[bin] < LEAST_MASS {
                    break;
                }
            }
        }
        let (least, mut total) = (LEAST_MASS * masses.into_iter().fold(1.0, f64::max), 0.0);
        let sums = masses.map(|mass| {
            total += mass.max(least);
            total
        });
        Self { below: [0.0].into_iter().chain(sums.map(|sum| sum / total)).collect() }
    }

    fn mass(&self, bin: usize) -> f64 {
        self.below[bin + 1] - self.below[bin]
    }

    /// The probability below `x`, and the log density there up to a constant.
    fn probability(&self, x: f64) -> (f64, f64) {
        let bins = Self::BINS * (0.5 + (x / MEDIAN_REACH).atan() / PI);
        let bin = (bins as usize).min(2 * BINS_A_SIDE - 1);
        (self.below[bin] + (bins - bin as f64) * self.mass(bin), (self.mass(bin) / Self::stretch(x)).ln())
    }

    /// The point with this probability below it, and the same log density.
    fn quantile(&self, probability: f64) -> (f64, f64) {
        let bin = self.below[1..2 * BINS_A_SIDE].partition_point(|&below| below <= probability);
        let x = Self::point(bin as f64 + (probability - self.below[bin]) / self.mass(bin));
        (x, (self.mass(bin) / Self::stretch(x)).ln())
    }
}

/// An approximation to a target of a few parameters, which follows its skew and its tails.
///
/// It is a product of cuts through the mode, along the directions that make the normal approximation
/// uncorrelated, in unconstrained coordinates. Fitting it takes about 25 evaluations for each parameter.
#[derive(Clone, Debug)]
pub struct ProfileFit {
    centre: Vec<f64>,
    directions: Cholesky,
    profiles: Vec<Profile>,
}

impl ProfileFit {
    /// Measures the target around its mode.
    pub fn new<T: Target>(target: &T, mode: &Mode) -> Result<Self> {
        mode.check(target)?;
        let (free, centre) = (Unconstrained::new(target)?, mode.centre.to_vec());
        let (directions, mut scratch) =
            (Cholesky::new(&mode.spread).map_err(McmcError::model)?, free.workspace());
        let profile = |direction: ndarray::ArrayView1<'_, f64>| {
            Profile::of(&mut |length| {
                let at = Vec::from_iter(centre.iter().zip(direction).map(|(x, along)| x + length * along));
                free.log_density(&at, &mut scratch).unwrap_or(f64::NEG_INFINITY)
            })
        };
        let profiles = directions.lower().columns().into_iter().map(profile).collect();
        Ok(Self { centre, directions, profiles })
    }

    /// The probabilities of a point along each direction, and its log density up to a constant.
    fn probabilities(&self, coordinates: &[f64]) -> (Vec<f64>, f64) {
        let mut lengths = Vec::from_iter(coordinates.iter().zip(&self.centre).map(|(x, centre)| x - centre));
        self.directions.solve_lower(&mut lengths);
        let mut log_density = 0.0;
        for (x, profile) in lengths.iter_mut().zip(&self.profiles) {
            let (probability, own) = profile.probability(*x);
            (*x, log_density) = (probability, log_density + own);
        }
        (lengths, log_density)
    }

    /// Writes the point with these probabilities, and returns the same log density.
    fn place(&self, probabilities: &[f64], coordinates: &mut [f64]) -> f64 {
        let mut log_density = 0.0;
        for ((x, profile), &probability) in coordinates.iter_mut().zip(&self.profiles).zip(probabilities) {
            let (length, own) = profile.quantile(probability);
            (*x, log_density) = (length, log_density + own);
        }
        self.directions.multiply_lower(coordinates);
        coordinates.iter_mut().zip(&self.centre).for_each(|(x, centre)| *x += centre);
        log_density
    }
}

/// A slice sampler whose first candidate is a draw from a [`ProfileFit`], and whose later ones close in
/// on the current point.
///
/// Where the fit is good, a step takes one or two evaluations and gives a nearly independent draw. Where it is
/// poor, a step takes more and is shorter; unlike an independence proposal, it does not stick.
#[derive(Debug)]
pub struct QuantileSlice<'a, T> {
    frame: Frame<'a, T>,
    fit: &'a ProfileFit,
}

impl<'a, T: Target> QuantileSlice<'a, T> {
    /// A kernel whose chains are scattered around the mode. The `fit` may be that of a similar target.
    pub fn new(target: &'a T, mode: &Mode, fit: &'a ProfileFit) -> Result<Self> {
        check_length("fit", fit.centre.len(), mode.centre.len())?;
        Ok(Self { frame: Frame::around(target, mode)?, fit })
    }

    /// A state at a chosen point.
    pub fn state_at(&self, point: &[f64]) -> Result<MetropolisState<()>> {
        self.frame.state_at(point, ())
    }

    fn tuning(&self) {}
}

impl<T: Target> Kernel for QuantileSlice<'_, T> {
    on_frame!(());

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (current, log_fit) = self.fit.probabilities(&state.coordinates);
        let height = state.log_density - log_fit + (1.0 - step.rng.random::<f64>()).ln();
        let (mut sides, mut trial) = (vec![(0.0, 1.0); current.len()], current.clone());
        for _ in 0..MOST_SHRINKS {
            for (x, (lower, upper)) in trial.iter_mut().zip(&sides) {
                *x = lower + (upper - lower) * step.rng.random::<f64>();
            }
            let log_fit = self.fit.place(&trial, &mut workspace.candidate);
            let value = self.frame.free.log_density(&workspace.candidate, &mut workspace.target);
            if let Some(value) = value.ok().filter(|value| value - log_fit > height) {
                state.coordinates.copy_from_slice(&workspace.candidate);
                state.log_density = value;
                break;
            }
            for ((lower, upper), (&tried, &own)) in sides.iter_mut().zip(trial.iter().zip(&current)) {
                *(if tried < own { lower } else { upper }) = tried;
            }
        }
        Ok(())
    }

    fn default_warm_up(&self) -> usize {
        200
    }
}

#[cfg(test)]
mod joint_tests {
    use macrobayes_distributions::{Stream, standard_normal};
    use macrobayes_testing::joint_chains;

    use super::*;
    use crate::{Density, JointModel, JointTest, ModeSearch};

    /// An exponential rate, a standard normal mean, and one value with that mean and the rate as its precision.
    struct OneValue {
        mode: Mode,
        fit: ProfileFit,
        /// Whether the sampler's density misses the Jacobian of the log of the rate.
        is_faulty: bool,
    }

    const BOUNDS: [(f64, f64); 2] = [(0.0, f64::INFINITY), (f64::NEG_INFINITY, f64::INFINITY)];

    impl JointModel for OneValue {
        type Parameters = [f64; 2];
        type Data = f64;

        fn draw_prior(&self, rng: &mut Stream) -> Result<[f64; 2]> {
            Ok([-(1.0 - rng.random::<f64>()).ln(), standard_normal(rng)])
        }

        fn simulate(&self, [rate, mean]: &[f64; 2], rng: &mut Stream) -> Result<f64> {
            Ok(mean + standard_normal(rng) / rate.sqrt())
        }

        fn update(&self, point: &mut [f64; 2], y: &f64, step: &mut Step<'_>) -> Result<()> {
            let power = if self.is_faulty { -0.5 } else { 0.5 };
            let log_density =
                |x: &[f64]| power * x[0].ln() - x[0] - 0.5 * (x[1] * x[1] + x[0] * (y - x[1]).powi(2));
            let target = Density::new(["rate", "mean"], &[1.0, 0.0], log_density).with_bounds(&BOUNDS);
            let kernel = QuantileSlice::new(&target, &self.mode, &self.fit)?;
            let mut state = kernel.state_at(point)?;
            kernel.step(&mut state, &mut kernel.workspace(), step)?;
            kernel.record(&state, point);
            Ok(())
        }

        fn statistics(&self, &[rate, mean]: &[f64; 2], y: &f64) -> Vec<f64> {
            vec![rate, mean, rate * (y - mean).powi(2)]
        }
    }

    /// The fit is to a narrow density elsewhere, so that many points lie in its outermost bins.
    #[test]
    fn it_is_right_however_poor_the_fit() {
        let other = |x: &[f64]| 30.0 * x[0].ln() - 15.0 * x[0] - 20.0 * (x[1] - 0.5 * x[0]).powi(2);
        let other = Density::new(["rate", "mean"], &[1.0, 0.0], other).with_bounds(&BOUNDS);
        let mode = ModeSearch::new().starts(1).run(&other).unwrap();
        let fit = ProfileFit::new(&other, &mode).unwrap();
        for (is_faulty, chains) in [(false, joint_chains(2000)), (true, 2000)] {
            let model = OneValue { mode: mode.clone(), fit: fit.clone(), is_faulty };
            let report = JointTest::new().chains(chains).run(&model).unwrap();
            assert_ne!(report.passed(), is_faulty, "{report}");
        }
    }
}

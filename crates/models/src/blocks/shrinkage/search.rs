//! The stochastic search over which coefficients are included.

use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::Step;
use ndarray::{Array1, Array2, ArrayRef2, aview1};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::CoefficientLikelihood;
use crate::blocks::IndependentRegression;
use crate::blocks::independent::Region;
use crate::dense::normal_from_precision;
use crate::error::{Result, require};

/// The block of a stochastic search. The indicators are drawn afresh from the coefficients, so a state
/// need not hold them.
#[derive(Clone, Debug)]
pub(crate) struct StochasticSearch {
    slab: IndependentRegression,
    /// The regressor and equation of each indicator.
    places: Vec<(usize, usize)>,
    inclusion: f64,
    spike: f64,
}

/// A normal law of one coefficient: its precision, and that times its mean.
#[derive(Clone, Copy)]
struct Natural {
    precision: f64,
    shift: f64,
}

impl Natural {
    fn new(mean: f64, variance: f64) -> Self {
        Self { precision: variance.recip(), shift: mean / variance }
    }

    /// The log of the integral of its kernel, but for a constant.
    fn log_integral(self) -> f64 {
        0.5 * (self.shift * self.shift / self.precision - self.precision.ln())
    }

    /// The same law with one prior in place of another.
    fn exchanged(self, old: Self, new: Self) -> Self {
        Self {
            precision: self.precision - old.precision + new.precision,
            shift: self.shift - old.shift + new.shift,
        }
    }
}

impl StochasticSearch {
    pub(super) fn new(
        slab: &IndependentRegression,
        places: Vec<(usize, usize)>,
        inclusion: f64,
        spike: f64,
    ) -> Result<Self> {
        require(inclusion > 0.0 && inclusion < 1.0, "prior probability of inclusion", "between 0 and 1")?;
        require((1e-4..=0.5).contains(&spike), "relative size of the spike", "from 0.0001 to 0.5")?;
        Ok(Self { slab: slab.clone(), places, inclusion, spike })
    }

    /// The probability that each coefficient is included, from `draws` of them all.
    pub(crate) fn inclusion(&self, draws: &mut dyn ExactSizeIterator<Item = Array2<f64>>) -> Array2<f64> {
        let mut table = (&self.slab.sd() + &self.slab.mean().abs()).mapv(|size| f64::from(size > 0.0));
        let (count, mut sums) = (draws.len() as f64, Array1::<f64>::zeros(self.places.len()));
        draws.for_each(|draw| sums += &Array1::from(self.probabilities(&draw)));
        self.places.iter().zip(sums).for_each(|(&at, sum)| table[at] = sum / count);
        table
    }

    /// The prior mean and sd of a coefficient.
    fn moments(&self, at: (usize, usize), is_included: bool) -> (f64, f64) {
        let (mean, sd) = (self.slab.mean()[at], self.slab.sd()[at]);
        if is_included { (mean, sd) } else { (0.0, self.spike * sd) }
    }

    fn natural(&self, at: (usize, usize), is_included: bool) -> Natural {
        let (mean, sd) = self.moments(at, is_included);
        Natural::new(mean, sd * sd)
    }

    fn log_prior_odds(&self) -> f64 {
        (self.inclusion / (1.0 - self.inclusion)).ln()
    }

    pub(crate) fn draw_prior(&self, rng: &mut Stream) -> Vec<bool> {
        self.places.iter().map(|_| rng.random::<f64>() < self.inclusion).collect()
    }

    pub(crate) fn log_prior(&self, included: &[bool]) -> f64 {
        included.iter().map(|&is_in| if is_in { self.inclusion } else { 1.0 - self.inclusion }.ln()).sum()
    }

    /// The prior of the coefficients given the indicators.
    pub(crate) fn prior_given(&self, included: &[bool]) -> Result<IndependentRegression> {
        let (mut mean, mut sd) = (self.slab.mean().to_owned(), self.slab.sd().to_owned());
        self.places
            .iter()
            .zip(included)
            .for_each(|(&at, &is_in)| (mean[at], sd[at]) = self.moments(at, is_in));
        IndependentRegression::new(&mean, &sd)
    }

    /// The probability of each indicator given the coefficients.
    pub(crate) fn probabilities(&self, coefficients: &ArrayRef2<f64>) -> Vec<f64> {
        let log_odds = self.log_prior_odds() + self.spike.ln();
        let probability = |&at: &(usize, usize)| {
            let [slab, spike] = [true, false].map(|is_in| {
                let (mean, sd) = self.moments(at, is_in);
                ((coefficients[at] - mean) / sd).powi(2)
            });
            (1.0 + (0.5 * (slab - spike) - log_odds).exp()).recip()
        };
        self.places.iter().map(probability).collect()
    }

    pub(crate) fn draw_included(&self, coefficients: &ArrayRef2<f64>, rng: &mut Stream) -> Vec<bool> {
        self.probabilities(coefficients).into_iter().map(|chance| rng.random::<f64>() < chance).collect()
    }

    /// Moves the indicators and the coefficients of each equation in turn, and returns the prior that the
    /// new indicators give.
    ///
    /// Given a coefficient, its indicator would hardly ever leave a narrow spike. So the equation's
    /// coefficients are integrated out while its indicators move.
    pub(crate) fn update(
        &self,
        likelihood: &mut dyn CoefficientLikelihood,
        region: Option<Region<'_>>,
        coefficients: &mut Array2<f64>,
        step: &mut Step<'_>,
    ) -> Result<IndependentRegression> {
        let mut included = self.draw_included(coefficients, step.rng());
        for i in 0..coefficients.ncols() {
            let (mut next, mut proposed) = (coefficients.clone(), included.clone());
            self.draw_equation(i, likelihood.of_equation(i), &mut next, &mut proposed, step.rng())?;
            // The move is reversible, so refusing what leaves the region keeps it exact.
            let holds = region.is_none_or(|region| region(&next));
            if region.is_some() {
                step.count_proposal("stationarity", holds);
            }
            if holds {
                likelihood.move_equation(i, &(&next.column(i) - &coefficients.column(i)));
                (*coefficients, included) = (next, proposed);
            }
        }
        self.prior_given(&included)
    }

    /// Draws the indicators of equation `i` in a random order, and then its coefficients. The log-likelihood
    /// has this `curvature` and `slope` at the current ones.
    fn draw_equation(
        &self,
        i: usize,
        (curvature, slope): (Array2<f64>, Array1<f64>),
        coefficients: &mut Array2<f64>,
        included: &mut [bool],
        rng: &mut Stream,
    ) -> Result<()> {
        let rows = Vec::from_iter((0..slope.len()).filter(|&row| self.slab.sd()[[row, i]] > 0.0));
        // Each indicator of this equation, with its place among the rows.
        let own = self.places.iter().enumerate().filter(|(_, at)| at.1 == i);
        let mut own = Vec::from_iter(own.map(|(index, at)| (index, rows.partition_point(|&row| row < at.0))));
        if own.is_empty() {
            return Ok(());
        }
        let mut priors = Vec::from_iter(rows.iter().map(|&row| self.natural((row, i), true)));
        own.iter().for_each(|&(index, j)| priors[j] = self.natural(self.places[index], included[index]));
        let now = Vec::from_iter(rows.iter().map(|&row| coefficients[[row, i]]));
        // The posterior's precision, and its slope at the current coefficients.
        let posterior = |priors: &[Natural]| {
            let mut precision =
                Array2::from_shape_fn((rows.len(), rows.len()), |(a, b)| curvature[[rows[a], rows[b]]]);
            precision.diag_mut().iter_mut().zip(priors).for_each(|(sum, prior)| *sum += prior.precision);
            let slopes =
                (0..rows.len()).map(|j| slope[rows[j]] + priors[j].shift - priors[j].precision * now[j]);
            Cholesky::new(&precision).map(|precision| (precision, Vec::from_iter(slopes)))
        };
        let (precision, slopes) = posterior(&priors)?;
        let mut mean = Array1::from(normal_from_precision(&precision, slopes, None)) + aview1(&now);
        let mut spread = precision.inverse();
        own.shuffle(rng);
        for (index, j) in own {
            let (old, new) = (priors[j], self.natural(self.places[index], !included[index]));
            let before = Natural::new(mean[j], spread[[j, j]]);
            let after = before.exchanged(old, new);
            let log_odds = (after.log_integral() - new.log_integral())
                - (before.log_integral() - old.log_integral())
                + if included[index] { -self.log_prior_odds() } else { self.log_prior_odds() };
            if rng.random::<f64>() * (1.0 + (-log_odds).exp()) < 1.0 {
                // The others keep their regression on this coefficient.
                let loadings = &spread.row(j) / spread[[j, j]];
                let change = after.precision.recip() - spread[[j, j]];
                let moved = after.shift / after.precision - mean[j];
                mean.scaled_add(moved, &loadings);
                for (mut row, loading) in spread.rows_mut().into_iter().zip(&loadings) {
                    row.scaled_add(change * loading, &loadings);
                }
                (priors[j], included[index]) = (new, !included[index]);
            }
        }
        let (precision, slopes) = posterior(&priors)?;
        let steps = normal_from_precision(&precision, slopes, Some(rng));
        rows.iter().zip(steps).for_each(|(&row, step)| coefficients[[row, i]] += step);
        Ok(())
    }
}

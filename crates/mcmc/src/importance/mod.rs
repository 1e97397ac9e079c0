//! Draws with weights: importance sampling, and moving draws to another prior.

mod weights;

use std::fmt;

use macrobayes_distributions::{MultivariateT, Stream};
use ndarray::{Array2, Array3, Axis, aview1};
use rand::distr::Distribution;
pub use weights::ImportanceWeights;

use crate::diagnostics::mcse_mean;
use crate::error::{Result, require};
use crate::evidence::no_estimate;
use crate::summary::figure;
use crate::unconstrained::Unconstrained;
use crate::{Draws, MarginalLikelihood, McmcError, Mode, Target};

/// Draws from one distribution, with the weights that make them stand for another. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedDraws {
    draws: Draws,
    weights: ImportanceWeights,
    integral: MarginalLikelihood,
}

/// Weights `count` independent draws from a Student t that is fitted at the mode, in unconstrained
/// coordinates. It works where that fit is close, which is rare beyond a dozen parameters.
pub fn importance_sampling<T: Target>(
    target: &T,
    mode: &Mode,
    degrees_of_freedom: f64,
    count: usize,
    seed: u64,
) -> Result<WeightedDraws> {
    require((4..=100_000_000).contains(&count), "number of importance draws", "from 4 to 100 million")?;
    let free = Unconstrained::new(target)?;
    mode.check(target)?;
    let law = MultivariateT::new(degrees_of_freedom, &mode.centre, &mode.spread)?;
    let (mut values, mut logs) = (Array3::zeros((1, count, free.dimension())), Vec::new());
    let probes = free.probe(count, seed, |rng| law.sample(rng).to_vec());
    for (mut row, (u, value)) in values.rows_mut().into_iter().zip(probes) {
        // A draw without weight may have overflowed.
        row.iter_mut().zip(free.constrain(&u)).for_each(|(to, (x, _))| *to = x.clamp(f64::MIN, f64::MAX));
        logs.push(if value.is_finite() { value - law.log_density(&aview1(&u))? } else { value });
    }
    let weights = ImportanceWeights::new(&logs)?;
    let (log_value, error) = weights.log_mean();
    Ok(WeightedDraws {
        draws: Draws::new(free.quantities(), values)?,
        weights,
        integral: target.annotate(MarginalLikelihood::new("importance sampling", log_value, Some(error))),
    })
}

impl Draws {
    /// Weights each draw by `exp(log_ratio)`: the log of a new prior over the old one gives the
    /// posterior under the new one (Geweke 1999). The new one may allow nothing that the old one rules out.
    pub fn reweighted(&self, log_ratio: impl Fn(&[f64]) -> f64) -> Result<WeightedDraws> {
        self.require("reweighting", 4)?;
        let logs = self.values().map_axis(Axis(2), |draw| log_ratio(&draw.to_vec()));
        let weights = ImportanceWeights::new(&Vec::from_iter(logs.iter().copied()))?;
        let (log_value, error) = crate::diagnostics::log_mean_exp(&logs);
        let integral = MarginalLikelihood::new("reweighting", log_value, Some(error));
        Ok(WeightedDraws { draws: self.clone(), weights, integral })
    }
}

impl WeightedDraws {
    /// The weights, chain after chain.
    pub fn weights(&self) -> &ImportanceWeights {
        &self.weights
    }

    /// The weighted mean of one scalar, and its Monte Carlo standard error.
    pub fn mean(&self, name: &str) -> Result<(f64, f64)> {
        let (mean, terms) = self.weighted_gaps(name, 1)?;
        Ok((mean, mcse_mean(&terms) * terms.len() as f64))
    }

    /// The weighted standard deviation of one scalar.
    pub fn sd(&self, name: &str) -> Result<f64> {
        Ok(self.weighted_gaps(name, 2)?.1.sum().sqrt())
    }

    /// The mean, and each weight times a power of the draw's distance from it.
    fn weighted_gaps(&self, name: &str, power: i32) -> Result<(f64, Array2<f64>)> {
        let (mut values, weights) = (self.draws.scalar(name)?.to_owned(), self.weights.weights());
        let mean: f64 = values.iter().zip(weights).map(|(x, weight)| x * weight).sum();
        for (x, &weight) in values.iter_mut().zip(weights) {
            *x = if weight > 0.0 { weight * (*x - mean).powi(power) } else { 0.0 };
        }
        Ok((mean, values))
    }

    /// The mean of the weights. After importance sampling that is the marginal likelihood; after
    /// reweighting, the Bayes factor of the new prior against the old.
    pub fn integral(&self) -> Result<MarginalLikelihood> {
        match self.weights.warning() {
            Some(warning) => Err(no_estimate(self.integral.method(), &warning)),
            None => Ok(self.integral.clone()),
        }
    }

    /// As many draws with equal weights, for quantiles, figures and a model's analyses. They keep
    /// their order, so a summary's effective sample size counts the repeats.
    pub fn resampled(&self, seed: u64) -> Result<Draws> {
        let values = self.draws.values();
        let places = self.weights.resample(self.weights.weights().len(), &mut Stream::new(seed, 0));
        let n = values.dim().1;
        let picked = Array3::from_shape_fn(values.dim(), |(chain, draw, i)| {
            let place = places[chain * n + draw];
            values[[place / n, place % n, i]]
        });
        let mut draws = Draws::new(self.draws.quantities().into(), picked)?;
        draws.warnings = self.draws.warnings.iter().cloned().chain(self.weights.warning()).collect();
        Ok(draws)
    }
}

impl fmt::Display for WeightedDraws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.draws.names();
        let width = names.iter().map(|name| name.chars().count()).fold("parameter".len(), usize::max);
        writeln!(f, "{:width$} {:>11} {:>11} {:>11}", "parameter", "mean", "sd", "MCSE")?;
        for name in names {
            let row = || Ok::<_, McmcError>((self.mean(name)?, self.sd(name)?));
            let ((mean, error), sd) = row().map_err(|_| fmt::Error)?;
            writeln!(f, "{name:width$} {:>11} {:>11} {:>11}", figure(mean), figure(sd), figure(error))?;
        }
        let (count, size) = (self.weights.weights().len(), self.weights.effective_size());
        write!(f, "{count} weighted draws, worth {size:.0} with equal weights")?;
        self.weights.warning().map_or(Ok(()), |warning| write!(f, "\nwarning: {warning}"))
    }
}

//! Schorfheide's (2000) evaluation by a loss function.

use std::fmt;

use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_mcmc::figure;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView2, Axis};

use super::Characteristics;
use super::density::{KernelDensity, covariance, mean};
use crate::Comparison;
use crate::dense::{lower_root, solve_lower};
use crate::error::{Result, check_shape, require};

/// The loss from a prediction of some characteristics, given their true value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// The squared distance. A model predicts its mean.
    Quadratic,
    /// The same with this positive definite weighting matrix.
    WeightedQuadratic(Array2<f64>),
    /// One if the overall density is higher at the truth than at the prediction. A model predicts its mode.
    Penalised,
    /// One if the truth is nearer than the prediction to the overall mean, in the metric of the
    /// overall covariance. A model predicts its mean.
    ChiSquared,
    /// One unless every characteristic is within this distance of the prediction. A model predicts
    /// the draw with the most others so near.
    ZeroOne(f64),
}

/// Each model's best prediction under a loss, and its expected loss when all models are averaged by
/// their posterior probabilities. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Risks {
    models: Vec<String>,
    names: Vec<String>,
    probabilities: Vec<f64>,
    predictions: Array2<f64>,
    risks: Vec<f64>,
}

/// The draws of each model, with its probability.
struct Mixture<'a> {
    parts: Vec<(f64, &'a Array2<f64>)>,
}

impl Mixture<'_> {
    /// The mean of values that are listed by model and draw.
    fn mean(&self, value: impl Fn(usize, usize) -> f64) -> f64 {
        let part = |(k, (weight, draws)): (usize, &(f64, &Array2<f64>))| {
            weight * (0..draws.nrows()).map(|i| value(k, i)).sum::<f64>() / draws.nrows() as f64
        };
        self.parts.iter().enumerate().map(part).sum()
    }

    fn moments(&self) -> (Array1<f64>, Array2<f64>) {
        let size = self.parts[0].1.ncols();
        let centre =
            self.parts.iter().fold(Array1::zeros(size), |sum, (weight, draws)| sum + *weight * mean(draws));
        let spread = self.parts.iter().fold(Array2::zeros((size, size)), |sum, (weight, draws)| {
            let gap = (mean(draws) - &centre).insert_axis(Axis(0));
            sum + *weight * (covariance(draws) + crate::dense::gram(&gap))
        });
        (centre, spread)
    }
}

fn is_near(a: &ArrayRef1<f64>, b: &ArrayRef1<f64>, distance: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= distance)
}

fn most_surrounded(draws: &ArrayRef2<f64>, distance: f64) -> Array1<f64> {
    let neighbours =
        |&i: &usize| draws.rows().into_iter().filter(|row| is_near(row, &draws.row(i), distance)).count();
    draws.row((0..draws.nrows()).max_by_key(neighbours).unwrap_or(0)).to_owned()
}

/// A loss, with what it needs of the overall posterior.
enum Metric {
    Quadratic(Array2<f64>),
    /// A root of the overall covariance.
    ChiSquared(Array2<f64>),
    /// Each model's density.
    Penalised(Vec<KernelDensity>),
    ZeroOne(f64),
}

/// Judges predictions, by row, under the mixture of all models.
pub(super) struct Appraisal<'a> {
    mixture: Mixture<'a>,
    centre: Array1<f64>,
    spread: Array2<f64>,
    metric: Metric,
}

impl<'a> Appraisal<'a> {
    pub(super) fn new(probabilities: Vec<f64>, aligned: &'a [Characteristics], loss: &Loss) -> Result<Self> {
        let mixture =
            Mixture { parts: probabilities.into_iter().zip(aligned.iter().map(|own| &own.draws)).collect() };
        let (centre, spread) = mixture.moments();
        let singular = |_| {
            crate::ModelError::setting("characteristics under this loss", "free to vary in every direction")
        };
        let metric = match loss {
            Loss::Quadratic => Metric::Quadratic(Array2::eye(centre.len())),
            Loss::WeightedQuadratic(weights) => {
                check_shape("weighting matrix", weights.shape(), spread.shape())?;
                require(lower_root(weights).is_ok(), "weighting matrix", "symmetric and positive definite")?;
                Metric::Quadratic(weights.clone())
            }
            Loss::ChiSquared => Metric::ChiSquared(lower_root(&spread).map_err(singular)?),
            Loss::Penalised => {
                // A model with few parameters may imply an exact relation among the characteristics.
                let floor = 1e-9 * &spread.diag();
                let kernels =
                    aligned.iter().map(|own| KernelDensity::new(&own.draws, own.draws.nrows(), Some(&floor)));
                Metric::Penalised(kernels.collect::<Result<_>>().map_err(singular)?)
            }
            &Loss::ZeroOne(distance) => {
                require(distance > 0.0, "distance of a 0-1 loss", "positive")?;
                Metric::ZeroOne(distance)
            }
        };
        Ok(Self { mixture, centre, spread, metric })
    }

    /// The number of characteristics.
    pub(super) fn size(&self) -> usize {
        self.centre.len()
    }

    /// The best prediction under one model's own posterior.
    fn prediction(&self, model: usize) -> Array1<f64> {
        let draws = self.mixture.parts[model].1;
        match &self.metric {
            Metric::Quadratic(_) | Metric::ChiSquared(_) => mean(draws),
            Metric::Penalised(kernels) => kernels[model].mode(draws),
            Metric::ZeroOne(distance) => most_surrounded(draws, *distance),
        }
    }

    /// Numbers without units that rise as the risk falls. The `points` may be the draws of one's `own` model.
    pub(super) fn scores(&self, points: &Array2<f64>, own: Option<usize>) -> Vec<f64> {
        match &self.metric {
            Metric::Quadratic(weights) => {
                let least = (weights * &self.spread).sum().max(f64::MIN_POSITIVE);
                self.risks(points).iter().map(|risk| 1.0 - risk / least).collect()
            }
            Metric::ChiSquared(root) => {
                (-solve_lower(root, &(points - &self.centre).t()).pow2().sum_axis(Axis(0))).to_vec()
            }
            Metric::Penalised(kernels) => {
                let part = |(k, (weight, draws)): (usize, &(f64, &Array2<f64>))| {
                    Array1::from(kernels[k].log_densities(points, draws, own == Some(k))) + weight.ln()
                };
                let parts = Vec::from_iter(self.mixture.parts.iter().enumerate().map(part));
                (0..points.nrows())
                    .map(|i| log_sum_exp(&Vec::from_iter(parts.iter().map(|part| part[i]))))
                    .collect()
            }
            Metric::ZeroOne(_) => self.risks(points).iter().map(|risk| -risk).collect(),
        }
    }

    pub(super) fn risks(&self, points: &Array2<f64>) -> Vec<f64> {
        let (parts, rows) = (&self.mixture.parts, points.rows().into_iter());
        match &self.metric {
            Metric::Quadratic(weights) => {
                let gaps = rows.map(|own| &own - &self.centre);
                gaps.map(|gap| gap.dot(&weights.dot(&gap)) + (weights * &self.spread).sum()).collect()
            }
            Metric::ZeroOne(distance) => rows
                .map(|own| self.mixture.mean(|k, i| f64::from(!is_near(&parts[k].1.row(i), &own, *distance))))
                .collect(),
            // The probability that the truth has a higher score.
            Metric::ChiSquared(_) | Metric::Penalised(_) => {
                let scores = Vec::from_iter(
                    parts.iter().enumerate().map(|(k, (_, draws))| self.scores(draws, Some(k))),
                );
                self.scores(points, None)
                    .iter()
                    .map(|own| self.mixture.mean(|k, i| f64::from(scores[k][i] > *own)))
                    .collect()
            }
        }
    }
}

impl Comparison {
    /// Each model's characteristics, in the order of the first's.
    pub(super) fn aligned(&self, characteristics: &[Characteristics]) -> Result<Vec<Characteristics>> {
        check_shape("list of characteristics", &[characteristics.len()], &[self.models().len()])?;
        characteristics.iter().map(|own| own.select(&characteristics[0].names)).collect()
    }

    /// Schorfheide's (2000) risks, from the posterior characteristics of each model in turn. One of
    /// the models should be a reference, such as a VAR, that fits where the others fail.
    pub fn risks(&self, characteristics: &[Characteristics], loss: &Loss) -> Result<Risks> {
        let aligned = self.aligned(characteristics)?;
        let appraisal = Appraisal::new(self.probabilities(), &aligned, loss)?;
        let rows = Vec::from_iter((0..aligned.len()).map(|k| appraisal.prediction(k)));
        let predictions = Array2::from_shape_fn((rows.len(), appraisal.size()), |(k, j)| rows[k][j]);
        Ok(Risks {
            models: self.models().iter().map(|(label, _)| label.clone()).collect(),
            names: aligned[0].names.clone(),
            probabilities: self.probabilities(),
            risks: appraisal.risks(&predictions),
            predictions,
        })
    }
}

impl Risks {
    /// The labels of the models.
    pub fn models(&self) -> &[String] {
        &self.models
    }

    /// The names of the characteristics.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The predictions, by model and characteristic.
    pub fn predictions(&self) -> ArrayView2<'_, f64> {
        self.predictions.view()
    }

    /// The expected loss of each model's prediction.
    pub fn values(&self) -> &[f64] {
        &self.risks
    }
}

impl fmt::Display for Risks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let margin = self.models.iter().map(|label| label.chars().count()).fold(5, usize::max);
        write!(f, "{:margin$}  probability        risk", "model")?;
        self.names.iter().try_for_each(|name| write!(f, "  {name:>10}"))?;
        for (k, label) in self.models.iter().enumerate() {
            write!(f, "\n{label:margin$}  {:11.4}  {:>10}", self.probabilities[k], figure(self.risks[k]))?;
            for (name, value) in self.names.iter().zip(self.predictions.row(k)) {
                write!(f, "  {:>1$}", figure(*value), name.chars().count().max(10))?;
            }
        }
        Ok(())
    }
}

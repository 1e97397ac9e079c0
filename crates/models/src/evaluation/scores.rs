//! One model's record for one variable and horizon.

use macrobayes_data::Period;

use crate::error::{Result, require};

/// One forecast of one value, in the units of the data.
///
/// A forecast without spread has NaN for its `log_score` and `pit`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScoredForecast {
    /// The last period that the model saw.
    pub origin: Period,
    /// What came about.
    pub outcome: f64,
    /// The predictive mean.
    pub mean: f64,
    /// The predictive median.
    pub median: f64,
    /// The log predictive density at the outcome. Higher is better.
    pub log_score: f64,
    /// The continuous ranked probability score. Lower is better.
    pub crps: f64,
    /// The probability integral transform: the predictive probability of a value below the outcome.
    pub pit: f64,
}

/// One model's forecasts of one variable at one horizon. All models have them at the same origins.
#[derive(Clone, Debug, PartialEq)]
pub struct Scores {
    pub(super) model: String,
    pub(super) variable: String,
    pub(super) horizon: usize,
    pub(super) forecasts: Vec<ScoredForecast>,
    pub(super) has_density: bool,
    /// The most periods of the variable that were not yet published at an origin.
    pub(super) unpublished: usize,
}

impl Scores {
    /// The model's name.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// The variable's name.
    pub fn variable(&self) -> &str {
        &self.variable
    }

    /// The periods from an origin to its outcome.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// Each forecast that has an outcome. There is at least one.
    pub fn forecasts(&self) -> &[ScoredForecast] {
        &self.forecasts
    }

    /// Whether the scores are of the model's own density. Otherwise they are of its draws, and the
    /// log scores of a normal law fitted to those.
    pub fn has_density(&self) -> bool {
        self.has_density
    }

    fn average(&self, of: impl Fn(&ScoredForecast) -> f64) -> f64 {
        self.forecasts.iter().map(of).sum::<f64>() / self.forecasts.len() as f64
    }

    /// The root mean squared error of the predictive means.
    pub fn rmse(&self) -> f64 {
        self.average(|one| (one.outcome - one.mean).powi(2)).sqrt()
    }

    /// The same of the medians, which a few explosive draws do not move.
    pub fn rmse_of_medians(&self) -> f64 {
        self.average(|one| (one.outcome - one.median).powi(2)).sqrt()
    }

    /// The average log score.
    pub fn log_score(&self) -> f64 {
        self.average(|one| one.log_score)
    }

    /// The average continuous ranked probability score.
    pub fn crps(&self) -> f64 {
        self.average(|one| one.crps)
    }

    /// The share of outcomes inside the equal-tailed band with this probability.
    pub fn coverage(&self, probability: f64) -> Result<f64> {
        require((0.0..=1.0).contains(&probability), "probability of a band", "from 0 to 1")?;
        let is_inside =
            |pit: f64| if pit.is_nan() { pit } else { f64::from((pit - 0.5).abs() <= 0.5 * probability) };
        Ok(self.average(|one| is_inside(one.pit)))
    }
}

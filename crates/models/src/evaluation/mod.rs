//! Out-of-sample evaluation: models are estimated on one window of the data after another, and
//! their forecasts are held against what came next.

mod assembly;
mod builder;
mod nowcast;
mod pool;
mod pooled_forecast;
mod random_walk;
mod real_time;
mod run;
mod scores;
mod scoring;
mod significance;
mod units;
mod window;

pub use builder::EvaluationBuilder;
use macrobayes_data::Period;
pub use pool::Pool;
pub use scores::{ScoredForecast, Scores};
pub use significance::{ForecastLoss, ForecastTests, ModelTests, TestStatistic};
pub use window::Window;

use crate::ModelError;
use crate::error::{Result, position};

/// The scored forecasts of several models. The first is the benchmark.
///
/// ```
/// use macrobayes_data::samples;
/// use macrobayes_mcmc::Sampler;
/// use macrobayes_models::evaluation::Evaluation;
/// use macrobayes_models::var::Bvar;
///
/// let evaluation = Evaluation::builder(samples::us_quarterly().select(["unemp", "tbilrate"])?)
///     .first_origin("2005Q1")
///     .model("var", |window| {
///         window.sample(&Bvar::builder(window.data()).lags(2).build()?)?.forecast(window.horizon())
///     })
///     .run(&Sampler::new().draws(250))?;
/// assert!(evaluation.of("var", "unemp", 1)?.rmse() < evaluation.of("var", "unemp", 4)?.rmse());
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Evaluation {
    models: Vec<String>,
    variables: Vec<String>,
    horizons: Vec<usize>,
    origins: Vec<Period>,
    rolling: Option<usize>,
    scores: Vec<Scores>,
    warnings: Vec<String>,
}

impl Evaluation {
    /// The names of the models.
    pub fn models(&self) -> &[String] {
        &self.models
    }

    /// The series that were scored.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The horizons that were scored, in rising order.
    pub fn horizons(&self) -> &[usize] {
        &self.horizons
    }

    /// The last period of each window.
    pub fn origins(&self) -> &[Period] {
        &self.origins
    }

    /// The length of the windows, if they roll.
    pub fn rolling(&self) -> Option<usize> {
        self.rolling
    }

    /// The scores of each variable, within that of each horizon, and within that of each model.
    pub fn scores(&self) -> &[Scores] {
        &self.scores
    }

    /// The scores of one model for one variable at one horizon.
    pub fn of(&self, model: &str, variable: &str, horizon: usize) -> Result<&Scores> {
        let (m, i) =
            (position("model", &self.models, model)?, position("variable", &self.variables, variable)?);
        let h = self.horizons.binary_search(&horizon).map_err(|_| {
            ModelError::setting("horizon", &format!("one that was evaluated: {:?}", self.horizons))
        })?;
        Ok(&self.scores[(i * self.horizons.len() + h) * self.models.len() + m])
    }

    /// What makes a score less sure: chains that had not converged, or densities that are approximate.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

//! Tests of whether models forecast equally well, and of whether their densities are calibrated.

mod confidence_set;
mod moments;

use moments::Dated;
use rayon::prelude::*;

use super::{Evaluation, ScoredForecast, Scores};

/// What a forecast is judged by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForecastLoss {
    /// The squared error of the predictive mean.
    SquaredError,
    /// Minus the log score.
    LogScore,
    /// The continuous ranked probability score.
    Crps,
}

impl ForecastLoss {
    fn of(self, forecast: &ScoredForecast) -> f64 {
        match self {
            Self::SquaredError => (forecast.outcome - forecast.mean).powi(2),
            Self::LogScore => -forecast.log_score,
            Self::Crps => forecast.crps,
        }
    }
}

/// The outcome of one test.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TestStatistic {
    /// The statistic.
    pub value: f64,
    /// The chance of one as large in size, if the null hypothesis holds.
    pub p_value: f64,
}

/// The tests of one model's forecasts of one variable at one horizon. Those that cannot be made are `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelTests {
    /// The model's name.
    pub model: String,
    /// The variable's name.
    pub variable: String,
    /// The periods from an origin to its outcome.
    pub horizon: usize,
    /// Diebold and Mariano's (1995) test that its mean loss is the benchmark's, with the correction of Harvey,
    /// Leybourne and Newbold (1997). It is two-sided, and the statistic is negative if the model does better.
    pub diebold_mariano: Option<TestStatistic>,
    /// Giacomini and White's (2006) test that neither a constant nor the last known difference from the
    /// benchmark's loss predicts the next.
    pub giacomini_white: Option<TestStatistic>,
    /// Its p-value in the model confidence set of Hansen, Lunde and Nason (2011). The 90% set holds the models
    /// for which that is 0.1 or more.
    pub confidence_set: Option<f64>,
    /// Knüppel's (2015) test that its probability integral transforms have the first four moments of a uniform law.
    pub calibration: Option<TestStatistic>,
}

/// The [tests](Evaluation::tests) of an evaluation.
#[derive(Clone, Debug, PartialEq)]
pub struct ForecastTests {
    rows: Vec<ModelTests>,
    warnings: Vec<String>,
}

impl ForecastTests {
    /// In the order of the evaluation's [scores](Evaluation::scores).
    pub fn rows(&self) -> &[ModelTests] {
        &self.rows
    }

    /// Why tests could not be made.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// A test needs this many forecasts, and this many times as many as overlap in one period.
const LEAST_FORECASTS: usize = 10;
const LEAST_SPANS: usize = 4;

impl Scores {
    fn dated(&self, value: impl Fn(&ScoredForecast) -> f64) -> Dated {
        let time = |one: &ScoredForecast| one.origin.since(self.forecasts[0].origin).unwrap_or(0);
        Dated {
            times: self.forecasts.iter().map(time).collect(),
            values: self.forecasts.iter().map(value).collect(),
            overlap: (self.horizon + self.unpublished).max(1) as i64,
        }
    }
}

/// The tests of all models' scores of one variable at one horizon.
fn of_group(group: &[Scores], loss: ForecastLoss) -> ForecastTests {
    let losses = Vec::from_iter(group.iter().map(|scores| scores.dated(|one| loss.of(one))));
    let (count, needed) =
        (losses[0].values.len(), LEAST_FORECASTS.max(LEAST_SPANS * losses[0].most_at_once()));
    let (is_enough, mut warnings) = (count >= needed, Vec::new());
    let what = format!("{:?} at horizon {}", group[0].variable, group[0].horizon);
    warnings.extend(
        (!is_enough).then(|| format!("the tests of {what} need {needed} forecasts, and have {count}")),
    );
    let has_loss = |m: &usize| is_enough && losses[*m].values.iter().all(|x| x.is_finite());
    let rivals = Vec::from_iter((0..group.len()).filter(has_loss));
    let in_set = confidence_set::p_values(&Vec::from_iter(rivals.iter().map(|&m| &losses[m])));
    let mut rows = Vec::new();
    for (m, scores) in group.iter().enumerate() {
        let differences = (m > 0 && has_loss(&0) && has_loss(&m)).then(|| losses[m].less(&losses[0]));
        let diebold_mariano = differences.as_ref().and_then(Dated::diebold_mariano);
        let model = scores.model.clone();
        if is_enough && !has_loss(&m) {
            warnings
                .push(format!("{model} is left out of the tests of {what}, since some loss is not finite"));
        } else if differences.is_some() && diebold_mariano.is_none() {
            warnings.push(format!(
                "for {what}, the gap between the losses of {model} and the benchmark never varies"
            ));
        }
        rows.push(ModelTests {
            model,
            variable: scores.variable.clone(),
            horizon: scores.horizon,
            diebold_mariano,
            giacomini_white: differences.as_ref().and_then(Dated::giacomini_white),
            confidence_set: rivals.iter().position(|&rival| rival == m).map(|place| in_set[place]),
            calibration: is_enough.then(|| scores.dated(|one| one.pit).uniformity()).flatten(),
        });
    }
    ForecastTests { rows, warnings }
}

impl Evaluation {
    /// Tests each model against the benchmark and against all others, and the calibration of its densities.
    ///
    /// The tests allow for the correlation of forecasts whose errors overlap, given the horizon, the step between
    /// origins, any periods left out and any publication lag. They take other forecasts to be uncorrelated.
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_mcmc::Sampler;
    /// use macrobayes_models::evaluation::{Evaluation, ForecastLoss, Window};
    /// use macrobayes_models::var::Bvar;
    ///
    /// let evaluation = Evaluation::builder(samples::us_quarterly().select(["unemp"])?)
    ///     .first_origin("2002Q1")
    ///     .horizons([1])
    ///     .model("random walk", Window::random_walk)
    ///     .model("AR(2)", |window| window.forecast(&Bvar::builder(window.data()).lags(2).build()?))
    ///     .run(&Sampler::new().draws(100))?;
    /// let tests = evaluation.tests(ForecastLoss::SquaredError);
    /// assert!(tests.rows()[1].diebold_mariano.is_some_and(|test| test.value < 0.0));
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn tests(&self, loss: ForecastLoss) -> ForecastTests {
        let groups = self.scores.par_chunks(self.models.len()).map(|group| of_group(group, loss));
        let (rows, warnings): (Vec<_>, Vec<_>) = groups.map(|tests| (tests.rows, tests.warnings)).unzip();
        ForecastTests { rows: rows.concat(), warnings: warnings.concat() }
    }
}

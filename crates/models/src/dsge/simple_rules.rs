//! The coefficients of a policy rule with the least expected loss.

use std::fmt;

use macrobayes_mcmc::{ModeSearch, Rejection, Target};
use rayon::prelude::*;

use super::estimation::rejection;
use super::{DsgeModel, DsgePosterior};
use crate::error::{Result, check_names, position, require};
use crate::{ModelError, Posterior};

const DRAWS: usize = 200;

/// The search climbs this many units for a fall of the loss by its first value, so that it stops late.
const STEEPNESS: f64 = 1e5;

#[derive(Clone, Debug)]
struct Candidate {
    model: DsgeModel,
    draws: Vec<Vec<f64>>,
    probability: f64,
}

/// Chooses the coefficients of a rule to minimise a weighted sum of variances and covariances, on average over
/// draws of the other parameters and over models (Del Negro and Schorfheide 2010, section 4.8).
///
/// The coefficients are parameters of every model, and the variances are those of the first-order solution without
/// any constraints. A rule that lacks a unique stable solution at any draw is ruled out. The search is local, and starts
/// at the first model's mean.
///
/// ```
/// use macrobayes_distributions::Prior;
/// use macrobayes_models::dsge::{Equations, RuleSearch};
///
/// let m = Equations::new();
/// let [gap, rate] = m.variables(["gap", "rate"]);
/// m.equation(gap, m.shock("demand", 1.0) - rate);
/// m.equation(rate, m.parameter("response", Prior::gamma(1.0, 0.5)?) * gap);
/// let search = RuleSearch::new().variance("gap", 1.0).variance("rate", 0.25).coefficient("response", 0.0, 10.0);
/// let best = search.at(&m.build()?, &[1.0], 1.0).run()?;
/// assert!((best.coefficient("response")? - 4.0).abs() < 1e-3);
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RuleSearch {
    weights: Vec<(String, String, f64)>,
    names: Vec<String>,
    bounds: Vec<(f64, f64)>,
    candidates: Vec<Candidate>,
}

impl RuleSearch {
    /// No loss, coefficients or models yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a variable's variance to the loss, with this weight.
    pub fn variance(self, variable: &str, weight: f64) -> Self {
        self.covariance(variable, variable, weight)
    }

    /// Adds the covariance of two variables to the loss, with this weight.
    pub fn covariance(mut self, first: &str, second: &str, weight: f64) -> Self {
        self.weights.push((first.into(), second.into(), weight));
        self
    }

    /// Lets the search choose a parameter within these bounds, which may be infinite.
    pub fn coefficient(mut self, parameter: &str, lower: f64, upper: f64) -> Self {
        self.names.push(parameter.into());
        self.bounds.push((lower, upper));
        self
    }

    /// Adds a model at one value of its parameters. The models' probabilities are rescaled to sum to one.
    pub fn at(self, model: &DsgeModel, values: &[f64], probability: f64) -> Self {
        self.over_draws(model, vec![values.into()], probability)
    }

    /// Adds a model at 200 evenly spaced draws of its posterior.
    pub fn over(self, posterior: &DsgePosterior, probability: f64) -> Self {
        let draws = posterior.draws().spaced(DRAWS).iter().map(|draw| draw.to_vec()).collect();
        self.over_draws(&posterior.dsge.model, draws, probability)
    }

    /// Adds a model at these values of its parameters, which are equally likely.
    pub fn over_draws(mut self, model: &DsgeModel, draws: Vec<Vec<f64>>, probability: f64) -> Self {
        self.candidates.push(Candidate { model: model.clone(), draws, probability });
        self
    }

    fn loss(&self, model: &DsgeModel, draw: &[f64], coefficients: &[f64]) -> Result<f64> {
        model.check_values(draw)?;
        let mut values = draw.to_vec();
        for (name, &value) in self.names.iter().zip(coefficients) {
            values[position("parameter", model.parameters(), name)?] = value;
        }
        let solution = model.solve(&values)?;
        let (moments, mut loss) = (solution.moments(None)?, 0.0);
        for (first, second, weight) in self.weights.iter().filter(|own| own.2 != 0.0) {
            let (i, j) = (solution.index_of(first)?, solution.index_of(second)?);
            loss += match moments.standard_deviations()[i] * moments.standard_deviations()[j] {
                0.0 => 0.0,
                product if product.is_finite() => weight * product * moments.correlations()[[i, j]],
                _ => return Err(ModelError::UnitRoot),
            };
        }
        Ok(loss)
    }

    /// The expected loss in each model, under a rule with these coefficients.
    ///
    /// # Errors
    /// If a name is unknown to a model, or at some draw there is no unique solution or the loss is infinite.
    pub fn losses(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        crate::error::check_shape("list of coefficients", &[coefficients.len()], &[self.names.len()])?;
        let mean = |own: &Candidate| {
            require(!own.draws.is_empty(), "number of draws of a model", "at least 1")?;
            let each = own.draws.par_iter().map(|draw| self.loss(&own.model, draw, coefficients));
            Ok(each.collect::<Vec<_>>().into_iter().sum::<Result<f64>>()? / own.draws.len() as f64)
        };
        self.candidates.iter().map(mean).collect()
    }

    fn average(&self, losses: &[f64]) -> f64 {
        let probabilities = || self.candidates.iter().map(|own| own.probability);
        probabilities().zip(losses).map(|(probability, loss)| probability * loss).sum::<f64>()
            / probabilities().sum::<f64>()
    }

    fn start(&self) -> Result<Vec<f64>> {
        let first = &self.candidates[0];
        first.draws.iter().try_for_each(|draw| first.model.check_values(draw))?;
        let mean = |(name, &(lower, upper)): (&String, &(f64, f64))| {
            let place = position("parameter", first.model.parameters(), name)?;
            let value = first.draws.iter().map(|draw| draw[place]).sum::<f64>() / first.draws.len() as f64;
            require(lower < upper, "lower bound of a coefficient", "below the upper")?;
            let margin = 1e-3 * (upper - lower).min(value.abs().max(1.0));
            Ok(value.clamp(lower + margin, upper - margin))
        };
        self.names.iter().zip(&self.bounds).map(mean).collect()
    }

    /// Finds the rule.
    ///
    /// # Errors
    /// [`Setting`](ModelError::Setting) without a loss, a coefficient or a model, and as [`losses`](Self::losses) does at
    /// the start.
    pub fn run(&self) -> Result<OptimalRule> {
        let is_complete = !(self.weights.is_empty() || self.names.is_empty() || self.candidates.is_empty());
        require(
            is_complete,
            "numbers of weights, coefficients and models in the search for a rule",
            "at least 1",
        )?;
        require(self.weights.iter().all(|own| own.2.is_finite()), "weights of a loss", "finite")?;
        let is_sound = |own: &Candidate| own.probability > 0.0 && own.probability.is_finite();
        require(self.candidates.iter().all(is_sound), "probability of a model", "positive and finite")?;
        check_names("coefficient", &self.names)?;
        let start = self.start()?;
        let initial_loss = self.average(&self.losses(&start)?);
        let slope = STEEPNESS / initial_loss.abs().max(f64::MIN_POSITIVE.sqrt());
        let mode = ModeSearch::new().starts(1).run(&Descent { search: self, start, slope })?;
        let (coefficients, losses) = (mode.point().to_vec(), self.losses(mode.point())?);
        let warning = mode.covariance().is_none().then(|| {
            "the loss has no interior minimum in all coefficients: one is on a bound or at the edge of determinacy, has \
             no effect, or would grow without end"
                .to_owned()
        });
        Ok(OptimalRule {
            names: self.names.clone(),
            coefficients,
            initial_loss,
            expected_loss: self.average(&losses),
            losses,
            warning,
        })
    }
}

struct Descent<'a> {
    search: &'a RuleSearch,
    start: Vec<f64>,
    slope: f64,
}

impl Target for Descent<'_> {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        self.search.names.clone()
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn workspace(&self) {}

    fn log_density(&self, point: &[f64], (): &mut ()) -> std::result::Result<f64, Rejection> {
        Ok(-self.slope * self.search.average(&self.search.losses(point).map_err(rejection)?))
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.search.bounds.clone()
    }
}

/// What a [`RuleSearch`] has found. It prints as a sentence.
#[derive(Clone, Debug, PartialEq)]
pub struct OptimalRule {
    names: Vec<String>,
    coefficients: Vec<f64>,
    initial_loss: f64,
    expected_loss: f64,
    losses: Vec<f64>,
    warning: Option<String>,
}

impl OptimalRule {
    /// In the order in which they were given.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// One of them.
    pub fn coefficient(&self, name: &str) -> Result<f64> {
        Ok(self.coefficients[position("coefficient", &self.names, name)?])
    }

    /// The loss on average over draws and models.
    pub fn expected_loss(&self) -> f64 {
        self.expected_loss
    }

    /// The same where the search started.
    pub fn initial_loss(&self) -> f64 {
        self.initial_loss
    }

    /// The expected loss in each model.
    pub fn losses(&self) -> &[f64] {
        &self.losses
    }

    /// Any sign that the coefficients are not those of a proper minimum.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}

impl fmt::Display for OptimalRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each =
            self.names.iter().zip(&self.coefficients).map(|(name, value)| format!("{name} = {value:.3}"));
        write!(
            f,
            "With {}, the expected loss is {:.4}, against {:.4} at the start.",
            Vec::from_iter(each).join(" and "),
            self.expected_loss,
            self.initial_loss
        )?;
        self.warning.iter().try_for_each(|warning| write!(f, " Warning: {warning}."))
    }
}

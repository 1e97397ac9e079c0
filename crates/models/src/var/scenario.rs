//! Conditions on a forecast, and a sampler that learns from them.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Quantity, Sampler, Step};
use ndarray::Array2;

use super::Bvar;
use super::conditional::{Condition, Conditions};
use crate::analysis::{Forecast, Timeline, collect};
use crate::chain::{Sweep, kernel};
use crate::design::Design;
use crate::error::{Result, position, require};
use crate::{ChainState, ModelError};

/// What is assumed of the periods that a forecast covers.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Scenario {
    pub(super) horizon: usize,
    /// A variable, a period and bounds.
    assumed: Vec<(String, When, f64, f64)>,
}

#[derive(Clone, Debug, PartialEq)]
enum When {
    /// Counting from 0.
    Step(usize),
    Date(String),
}

impl Scenario {
    /// `horizon` periods, with nothing assumed.
    pub fn new(horizon: usize) -> Self {
        Self { horizon, assumed: Vec::new() }
    }

    /// Holds a variable at these values from the first period on. NaN leaves a period free.
    pub fn path(mut self, variable: &str, values: &[f64]) -> Self {
        let held = values.iter().enumerate().filter(|(_, value)| !value.is_nan());
        self.assumed.extend(held.map(|(step, &value)| (variable.into(), When::Step(step), value, value)));
        self
    }

    /// Holds a variable at a value in one period, given as a `Period` or its text.
    pub fn value(self, variable: &str, period: impl ToString, value: f64) -> Self {
        self.range(variable, period, value, value)
    }

    /// Keeps a variable between two bounds in one period. Either may be infinite.
    pub fn range(mut self, variable: &str, period: impl ToString, lower: f64, upper: f64) -> Self {
        self.assumed.push((variable.into(), When::Date(period.to_string()), lower, upper));
        self
    }

    /// One condition for each variable and period that has any, the hard ones first.
    pub(super) fn conditions<'a>(&self, design: &'a Design) -> Result<Conditions<'a>> {
        Timeline::horizons(1, self.horizon)?;
        let mut list: Vec<Condition> = Vec::new();
        for (name, when, lower, upper) in &self.assumed {
            let variable = position("variable", design.names(), name)?;
            let step = match when {
                When::Step(step) => *step,
                When::Date(date) => {
                    design.row_of(date, design.end()..design.end() + self.horizon)? - design.end()
                }
            };
            require(step < self.horizon, "path in a scenario", "no longer than its horizon")?;
            require(*lower < f64::INFINITY && *upper > f64::NEG_INFINITY, "values in a scenario", "numbers")?;
            let mut condition = Condition { step, variable, lower: *lower, upper: *upper };
            if let Some(i) = list.iter().position(|other| (other.step, other.variable) == (step, variable)) {
                let other = list.remove(i);
                (condition.lower, condition.upper) = (other.lower.max(*lower), other.upper.min(*upper));
            }
            if condition.lower > condition.upper {
                let (place, Condition { lower, upper, .. }) = (condition.place(design), condition);
                return Err(ModelError::Contradiction {
                    detail: format!("{place} is to be at least {lower} and at most {upper}"),
                });
            }
            list.push(condition);
        }
        list.sort_by_key(|condition| (!condition.is_hard(), condition.step));
        Ok(Conditions { design, horizon: self.horizon, list })
    }
}

/// A chain that records a path, and keeps the model's parameters hidden.
struct Projection<'a> {
    model: &'a Bvar,
    conditions: Conditions<'a>,
    /// The path with its hard conditions filled in, and NaN in the places that are recorded.
    held: Array2<f64>,
}

impl Projection<'_> {
    fn path(&self, values: &[f64]) -> Array2<f64> {
        let mut path = self.held.clone();
        path.iter_mut().filter(|x| x.is_nan()).zip(values).for_each(|(to, from)| *to = *from);
        path
    }

    fn state(
        &self,
        parameters: ChainState,
        last: Option<&Array2<f64>>,
        rng: &mut Stream,
    ) -> Result<ChainState> {
        let path = self.conditions.draw(&self.model.form(&parameters.values), None, last, rng)?;
        let values = path.iter().zip(&self.held).filter(|(_, held)| held.is_nan()).map(|(x, _)| *x).collect();
        Ok(ChainState { values, hidden: parameters.values })
    }
}

impl Sweep for Projection<'_> {
    fn layout(&self) -> Vec<Quantity> {
        let design = self.conditions.design;
        let free = self.held.indexed_iter().filter(|(_, held)| held.is_nan());
        let label = |((t, i), _): ((usize, usize), _)| {
            format!("{}, {}", design.period(design.end() + t), design.names()[i])
        };
        vec![Quantity::scalar("forecast").axis(free.map(label))]
    }

    fn width(&self) -> usize {
        self.held.iter().filter(|held| held.is_nan()).count()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        self.state(self.model.first(rng)?, None, rng)
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        let (design, path) = (self.conditions.design, self.path(&state.values));
        let rows =
            (!self.conditions.list.is_empty()).then(|| design.rows_from(design.end(), &path)).transpose()?;
        let mut parameters = ChainState::new(std::mem::take(&mut state.hidden));
        self.model.sweep_with(rows.as_deref(), &mut parameters, step)?;
        *state = self.state(parameters, Some(&path), step.rng())?;
        Ok(())
    }

    fn is_direct(&self) -> bool {
        self.model.is_direct() && self.conditions.list.is_empty()
    }
}

kernel!(Projection<'_>);

impl Bvar {
    /// Samples the forecast itself. With it come the draws of its free values, whose summary tells
    /// whether the chains converged.
    ///
    /// No parameters are kept, so a large VAR needs little memory. Any conditions count as data
    /// for the parameters too, by the Gibbs sampler of Waggoner and Zha (1999).
    pub fn forecast(&self, scenario: &Scenario, sampler: &Sampler) -> Result<(Forecast, Draws)> {
        let conditions = scenario.conditions(&self.design)?;
        let mut held = Array2::from_elem((scenario.horizon, self.design.variables()), f64::NAN);
        conditions
            .list
            .iter()
            .filter(|one| one.is_hard())
            .for_each(|one| held[[one.step, one.variable]] = one.lower);
        let projection = Projection { model: self, conditions, held };
        let draws = sampler.run(&projection)?.into_draws();
        let all = draws.spaced(usize::MAX);
        let paths = || collect("forecast", all.len(), |i| Ok(projection.path(&all[i].to_vec())));
        Ok((self.design.forecast(scenario.horizon, paths)?, draws))
    }
}

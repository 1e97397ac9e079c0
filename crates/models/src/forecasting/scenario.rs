//! What is assumed of the periods that a forecast covers.

use macrobayes_data::Period;

use super::formula::Formula;
use super::outputs::Recent;
use super::{Continues, Outputs, Tilt};
use crate::analysis::{Forecast, Timeline};
use crate::error::Result;

/// What is assumed of the periods that a forecast covers.
///
/// A condition is on a series, or on an [output](Self::with_outputs) that is linear in the series, such as a
/// growth rate of a log level. A period is a `Period` or its text; that of a calendar average may be its year
/// or quarter.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Scenario {
    pub(crate) horizon: usize,
    pub(super) assumed: Vec<Assumption>,
    pub(crate) shocks: Option<Vec<String>>,
    pub(crate) is_announced: bool,
    pub(crate) outputs: Outputs,
    tilts: Vec<Tilt>,
    /// Whether conditions that the data have overtaken are left out, even if those are the sample.
    lapses: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Assumption {
    pub(super) name: String,
    pub(super) when: When,
    pub(super) target: Target,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum When {
    /// Counting from 0.
    Step(usize),
    Date(String),
}

/// What a value is to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Target {
    /// Between bounds, which may be equal.
    Within(f64, f64),
    Normal {
        mean: f64,
        sd: f64,
    },
}

impl Scenario {
    /// `horizon` periods, with nothing assumed.
    pub fn new(horizon: usize) -> Self {
        let (assumed, outputs, tilts) = (Vec::new(), Outputs::new(), Vec::new());
        Self { horizon, assumed, shocks: None, is_announced: false, outputs, tilts, lapses: false }
    }

    fn assuming(mut self, variable: &str, when: When, target: Target) -> Self {
        self.assumed.push(Assumption { name: variable.into(), when, target });
        self
    }

    fn along(self, variable: &str, values: &[f64], target: impl Fn(f64) -> Target) -> Self {
        let held = values.iter().enumerate().filter(|(_, value)| !value.is_nan());
        held.fold(self, |scenario, (step, &value)| {
            scenario.assuming(variable, When::Step(step), target(value))
        })
    }

    /// Holds a variable at these values from the first period on. NaN leaves a period free.
    pub fn path(self, variable: &str, values: &[f64]) -> Self {
        self.along(variable, values, |value| Target::Within(value, value))
    }

    /// Holds a variable at a value in one period.
    pub fn value(self, variable: &str, period: impl ToString, value: f64) -> Self {
        self.range(variable, period, value, value)
    }

    /// Keeps a variable between two bounds in one period. Either may be infinite.
    pub fn range(self, variable: &str, period: impl ToString, lower: f64, upper: f64) -> Self {
        self.assuming(variable, When::Date(period.to_string()), Target::Within(lower, upper))
    }

    /// Gives a variable this normal distribution in one period, independently of all other conditions
    /// (Antolín-Díaz, Petrella and Rubio-Ramírez 2021).
    pub fn normal(self, variable: &str, period: impl ToString, mean: f64, sd: f64) -> Self {
        self.assuming(variable, When::Date(period.to_string()), Target::Normal { mean, sd })
    }

    /// The same around a [path](Self::path).
    pub fn normal_path(self, variable: &str, means: &[f64], sd: f64) -> Self {
        self.along(variable, means, |mean| Target::Normal { mean, sd })
    }

    /// Only these structural shocks meet the conditions. All else keeps its distribution.
    pub fn by_shocks(self, shocks: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { shocks: Some(shocks.into_iter().map(Into::into).collect()), ..self }
    }

    /// In a DSGE model, agents learn in the first period of all the shocks that are expected to meet the
    /// conditions. Surprises of the same kinds then offset whatever else happens.
    pub fn announced(self) -> Self {
        Self { is_announced: true, ..self }
    }

    /// Adds outputs to the forecast, which conditions and tilts may then name.
    pub fn with_outputs(self, outputs: Outputs) -> Self {
        Self { outputs, ..self }
    }

    /// Weights the draws, after any conditions, so that they have some moment.
    pub fn tilted(mut self, tilt: Tilt) -> Self {
        self.tilts.push(tilt);
        self
    }

    pub(crate) fn lapsing(self) -> Self {
        Self { lapses: true, ..self }
    }

    /// Without the dated conditions and tilts that end before `origin`, if it lapses or the data `are_new`; and a
    /// warning that names them.
    pub(super) fn still_ahead(&self, origin: Period, are_new: bool) -> (Self, Option<String>) {
        let (mut own, mut past) = (self.clone(), Vec::new());
        let mut stays = |name: &str, date: &str| {
            let period = origin.parse_like(date).ok().or_else(|| date.parse().ok());
            let is_past = period.is_some_and(|period| period.offset(1).position() < origin.position() + 1e-9);
            past.extend((is_past && (are_new || self.lapses)).then(|| format!("{name:?} in {date}")));
            !(is_past && (are_new || self.lapses))
        };
        own.assumed.retain(|one| !matches!(&one.when, When::Date(date) if !stays(&one.name, date)));
        own.tilts.retain(|one| stays(&one.series, &one.period));
        let warning =
            format!("the data have overtaken what is assumed of {}, so that is left out", past.join(", "));
        (own, (!past.is_empty()).then_some(warning))
    }

    /// Whether it has a path without dates.
    pub(super) fn has_path(&self) -> bool {
        self.assumed.iter().any(|one| matches!(one.when, When::Step(_)))
    }

    /// Whether a formula, a condition or a tilt names this series.
    pub(super) fn names(&self, series: &str) -> bool {
        let assumed =
            self.assumed.iter().map(|one| &one.name).chain(self.tilts.iter().map(|one| &one.series));
        self.outputs.use_series(series) || assumed.into_iter().any(|name| name == series)
    }

    /// With `nowcast_NAME` among its outputs, for each aggregate of the source that it names so.
    pub(super) fn with_nowcasts(&self, source: &dyn Continues) -> Self {
        let mut own = self.clone();
        for one in source.aggregates() {
            let series = &source.sample().names()[one.column];
            let name = format!("nowcast_{series}");
            if self.names(&name) && !self.outputs.names().contains(&name) {
                own.outputs.define(name, Formula::aggregate(series, one));
            }
        }
        own
    }

    pub(crate) fn has_conditions(&self) -> bool {
        !self.assumed.is_empty()
    }

    pub(crate) fn has_tilts(&self) -> bool {
        !self.tilts.is_empty()
    }

    /// The periods from `origin` on that are to be drawn, so that the last year of an annual average is whole.
    pub(crate) fn length(&self, origin: Period) -> Result<usize> {
        Timeline::horizons(1, self.horizon)?;
        Ok(self.outputs.reach(0..self.horizon as i64, origin).end as usize)
    }

    /// Adds the outputs and events to draws of that length, and tilts them.
    pub(crate) fn finish(&self, forecast: &Forecast, recent: Recent<'_>) -> Result<Forecast> {
        let extended = self.outputs.extend(forecast, recent, self.horizon)?;
        let tilted = if self.tilts.is_empty() { extended } else { extended.tilted(&self.tilts)? };
        Ok(self.outputs.with_events(tilted))
    }
}

//! Formulas of a forecast's series, and the probabilities of events.

use std::ops::Range;

use macrobayes_data::{Dataset, IntoDataset, Period};
use ndarray::{Array2, Array3, ArrayView3, Axis, s};

use super::evaluate::Frame;
use super::formula::{Filter, Formula, Rows};
use crate::ModelError;
use crate::analysis::{Forecast, Paths, Timeline};
use crate::error::{Result, position};

/// What is published of a forecast: growth rates, annual averages, levels, and the chances of events.
///
/// A formula sees the series joined to their history, and is worked out draw by draw. It may name earlier
/// outputs, and has `+ - * / ^`, `< <= > >=`, `and`, `or`, `not` and these functions:
///
/// | Function | Value |
/// |---|---|
/// | `log`, `exp`, `sqrt`, `abs`, `min(x, y)`, `max(x, y)` | Period by period |
/// | `lag(x, n)`, `diff(x, n)` | The value, or the change since, `n` periods before; 1 by default |
/// | `sum(x, n)`, `average(x, n)` | Over the last `n` periods |
/// | `annual(x)`, `quarterly(x)`, `annual_sum(x)`, `quarterly_sum(x)` | The mean or sum of the year or quarter that the period is in |
/// | `cumulate(x)` | The sum since the last period of the data |
/// | `cumulate(x, level, n)` | A [known level](Self::with_levels), carried on by its changes `x` over `n` periods; 1 by default |
///
/// The [module](super) has an example.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Outputs {
    pub(super) outputs: Vec<(String, Formula)>,
    events: Vec<(String, Formula)>,
    levels: Vec<Dataset>,
}

pub(super) fn fault(name: &str, fault: String) -> ModelError {
    ModelError::Formula { name: name.into(), fault }
}

/// The last rows of a forecast's history, by draw, row and series, with draws of what the data lack.
pub(super) type Recent<'a> = Option<ArrayView3<'a, f64>>;

impl Outputs {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a series, such as `"4 * diff(gdp)"`.
    ///
    /// # Errors
    /// [`ModelError::Formula`] if the text is no formula, and [`ModelError::Name`] if the name is taken.
    pub fn output(mut self, name: &str, formula: &str) -> Result<Self> {
        let parsed = self.parsed(name, formula)?;
        self.outputs.push((name.into(), parsed));
        Ok(self)
    }

    /// Adds an event, such as `"growth < 0 and lag(growth, 1) < 0"`, whose
    /// [probability](Forecast::event) the forecast gives for each period.
    ///
    /// # Errors
    /// The same, and if the formula is not true or false.
    pub fn event(mut self, name: &str, formula: &str) -> Result<Self> {
        let parsed = self.parsed(name, formula)?;
        if !parsed.is_logical() {
            return Err(fault(name, "is an event, so it must be a comparison such as `growth < 0`".into()));
        }
        self.events.push((name.into(), parsed));
        Ok(self)
    }

    /// Adds series that `cumulate(x, level)` carries on. Any values after the forecast's origin are not used.
    ///
    /// # Errors
    /// If they are no valid data.
    pub fn with_levels(mut self, levels: impl IntoDataset) -> Result<Self> {
        self.levels.push(levels.into_dataset()?);
        Ok(self)
    }

    /// Adds a series or an output as it was a period before, whatever signs its name has.
    pub(crate) fn lagged(mut self, name: String, series: &str) -> Self {
        let known = self.outputs.iter().find(|(known, _)| known == series);
        let inner = known.map_or_else(|| Formula::Series(series.into()), |(_, formula)| formula.clone());
        self.outputs.push((name, Formula::Filtered(Filter::Lag(1), inner.into())));
        self
    }

    fn parsed(&self, name: &str, formula: &str) -> Result<Formula> {
        if name.is_empty() || self.all().any(|(known, _)| known == name) {
            return Err(ModelError::Name { kind: "output", name: name.into() });
        }
        let earlier = Vec::from_iter(self.all().cloned());
        Formula::parse(formula, &earlier).map_err(|cause| fault(name, cause))
    }

    fn all(&self) -> impl Iterator<Item = &(String, Formula)> {
        self.outputs.iter().chain(&self.events)
    }

    /// Whether there is neither an output nor an event.
    pub fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    pub(super) fn use_series(&self, series: &str) -> bool {
        self.all().any(|(_, formula)| formula.series().iter().any(|own| own == series))
    }

    /// Adds a first output, which the others have taken for a series.
    pub(super) fn define(&mut self, name: String, formula: Formula) {
        self.outputs.iter_mut().chain(&mut self.events).for_each(|(_, own)| own.substitute(&name, &formula));
        self.outputs.insert(0, (name, formula));
    }

    pub(crate) fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    /// The names of the outputs, without the events.
    pub fn names(&self) -> Vec<String> {
        self.outputs.iter().map(|(name, _)| name.clone()).collect()
    }

    /// Fails unless all formulas are of these `series`, and have values at the dates of a forecast from `origin` on.
    #[doc(hidden)]
    pub fn check(&self, series: &[String], origin: Period) -> Result<()> {
        for (name, formula) in self.all() {
            if series.contains(name) {
                return Err(fault(name, "has the name of a series of the model; choose another".into()));
            }
            let unknown = formula.series().iter().find_map(|used| position("series", series, used).err());
            let unknown = unknown.map(|cause| format!("cannot be worked out: {cause}"));
            unknown
                .or_else(|| formula.misfit(self.dates(origin)))
                .map_or(Ok(()), |cause| Err(fault(name, cause)))?;
        }
        Ok(())
    }

    pub(super) fn dates(&self, origin: Period) -> Rows<'_> {
        Rows { origin, levels: &self.levels }
    }

    /// The rows, counted from `origin`, that all formulas need for their values in the `wanted` ones.
    pub(crate) fn reach(&self, wanted: Range<i64>, origin: Period) -> Range<i64> {
        let dates = self.dates(origin);
        let fitting = self.all().filter(|(_, formula)| formula.misfit(dates).is_none());
        let each = fitting.map(|(_, formula)| formula.reach(wanted.clone(), dates));
        each.fold(wanted.clone(), |all, one| all.start.min(one.start)..all.end.max(one.end))
    }

    /// Whether the formulas need values of the past that the `history` does not have.
    pub(crate) fn need_hidden_values(&self, history: &Dataset, origin: Period) -> bool {
        let lacks = |name: &String, rows: Range<i64>| {
            rows.into_iter().any(|row| past_value(history, name, origin.offset(row)).is_nan())
        };
        self.all().filter(|(_, formula)| formula.misfit(self.dates(origin)).is_none()).any(|(_, formula)| {
            let first = formula.reach(0..1, self.dates(origin)).start;
            formula.series().iter().any(|name| lacks(name, first..0))
        })
    }

    /// The forecast with the outputs after its series, and with the events' probabilities. It ends earlier if its
    /// last year or quarter is not whole, and a formula takes the mean or sum of that.
    ///
    /// # Errors
    /// [`ModelError::Formula`] if one names an unknown series, needs a value that the history lacks, or is not
    /// defined in some draw, as with the log of a negative number.
    pub fn apply(&self, forecast: &Forecast) -> Result<Forecast> {
        let (length, origin) = (forecast.periods().len(), forecast.periods()[0]);
        let fits = |horizon: &usize| self.reach(0..*horizon as i64, origin).end <= length as i64;
        let extended = self.extend(forecast, None, (1..=length).rev().find(fits).unwrap_or(length))?;
        Ok(self.with_events(extended))
    }

    /// The first `horizon` periods of the forecast, with the outputs and then the events among its series.
    pub(super) fn extend(&self, forecast: &Forecast, recent: Recent<'_>, horizon: usize) -> Result<Forecast> {
        let (draws, names, origin) = (forecast.draws(), forecast.names(), forecast.periods()[0]);
        if self.is_empty() && horizon == draws.dim().1 {
            return Ok(forecast.clone());
        }
        self.check(names, origin)?;
        let (rows, count) = (self.reach(0..horizon as i64, origin), draws.dim().0);
        let series = |name: &str| {
            let i = position("series", names, name).expect("the formulas were checked");
            let mut values = Array2::zeros(((rows.end - rows.start) as usize, count));
            for (row, mut to) in rows.clone().zip(values.rows_mut()) {
                let earlier =
                    recent.and_then(|all| Some((all, all.dim().1.checked_add_signed(row as isize)?)));
                match (usize::try_from(row), earlier) {
                    (Ok(t), _) if t < draws.dim().1 => to.assign(&draws.slice(s![.., t, i])),
                    (Err(_), Some((all, t))) => to.assign(&all.slice(s![.., t, i])),
                    _ => to.fill(past_value(&forecast.history, name, origin.offset(row))),
                }
            }
            values
        };
        let frame = Frame { dates: self.dates(origin), rows: rows.clone(), draws: count, series: &series };
        let all_names = Vec::from_iter(names.iter().chain(self.all().map(|(name, _)| name)).cloned());
        let mut all = Array3::zeros((count, horizon, all_names.len()));
        all.slice_mut(s![.., .., ..names.len()]).assign(&draws.slice(s![.., ..horizon, ..]));
        for ((name, formula), mut to) in self.all().zip(all.axis_iter_mut(Axis(2)).skip(names.len())) {
            let first = -rows.start as usize;
            let values = frame.values(formula).slice_move(s![first..first + horizon, ..]);
            if let Some(((t, draw), _)) = values.indexed_iter().find(|(_, value)| !value.is_finite()) {
                let failed = values.row(t).iter().filter(|value| !value.is_finite()).count();
                let (period, cause) = (origin.offset(t as i64), frame.cause(formula, t as i64, draw));
                return Err(fault(
                    name,
                    format!("is not defined in {period}, in {failed} of {count} draws: {cause}"),
                ));
            }
            to.assign(&values.t());
        }
        let paths = Paths::new(all_names, Timeline::Periods(forecast.periods()[..horizon].into()), all);
        Ok(Forecast {
            paths,
            history: self.with_history(&forecast.history, origin)?,
            ..forecast.shortened(horizon)
        })
    }

    /// The data, with each output as far as they give it.
    #[doc(hidden)]
    pub fn with_history(&self, history: &Dataset, origin: Period) -> Result<Dataset> {
        let (first, length) = (history.periods()[0], history.periods().len());
        let series = |name: &str| {
            Array2::from_shape_fn((length, 1), |(t, _)| past_value(history, name, first.offset(t as i64)))
        };
        let start = first.since(origin)?;
        let frame = Frame {
            dates: self.dates(origin),
            rows: start..start + length as i64,
            draws: 1,
            series: &series,
        };
        let (mut values, mut names) = (history.values().to_owned(), history.names().to_vec());
        for (name, formula) in self.outputs.iter().filter(|(name, _)| !history.names().contains(name)) {
            values.append(Axis(1), frame.values(formula).view()).expect("a value for each period");
            names.push(name.clone());
        }
        Ok(Dataset::new(names, first, values.as_standard_layout().into_owned())?)
    }

    /// Turns the last series of an [extended](Self::extend) forecast into the events' probabilities.
    pub(super) fn with_events(&self, mut forecast: Forecast) -> Forecast {
        if self.events.is_empty() {
            return forecast;
        }
        let kept = forecast.names().len() - self.events.len();
        let events = forecast.iter().skip(kept).map(|path| (path.name().to_owned(), path.mean().to_vec()));
        forecast.remarks.events = events.collect();
        forecast.paths = forecast.paths.select(&forecast.names()[..kept]).expect("these are its names");
        forecast
    }
}

/// NaN if the data do not have it.
pub(super) fn past_value(data: &Dataset, name: &str, period: Period) -> f64 {
    let row = period.since(data.periods()[0]).ok().and_then(|row| usize::try_from(row).ok());
    let cell = row.zip(data.names().iter().position(|known| known == name));
    cell.and_then(|cell| data.values().get(cell).copied()).unwrap_or(f64::NAN)
}

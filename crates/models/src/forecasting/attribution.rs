//! Splits the change in a forecast among the differences between two vintages.
//!
//! The earlier data first gain or lose any values long past, series by series. Their other values are then revised,
//! which has linear effects. Last come the releases, each by the gap between its value and what was expected.

use macrobayes_data::Dataset;
use macrobayes_mcmc::ImportanceWeights;
use ndarray::{Array2, ArrayRef2, Axis, s};

use super::conditions::{Condition, Term};
use super::evaluate::weights;
use super::formula::Formula;
use super::means::{Effects, Means};
use super::vintage::Vintage;
use super::{Continues, News, NewsPart, NewsSource, Scenario, Window};
use crate::ModelError;
use crate::error::{Result, position};

/// A new value counts as a revision of its series if it lies more rows than this before the end of the earlier
/// data. The news go no further back either.
const LONGEST_DELAY: usize = 36;

type Cell = (usize, usize);

/// The rows that both vintages are judged in.
struct Comparison<'a> {
    source: &'a dyn Continues,
    /// Of the new data.
    window: Window,
}

impl Comparison<'_> {
    fn window_of(&self, values: &ArrayRef2<f64>) -> Result<Window> {
        let data = Dataset::new(self.window.data.names(), self.window.data.periods()[0], values.to_owned())?;
        Ok(Window { data, ..self.window.clone() })
    }

    fn average(&self, values: &ArrayRef2<f64>) -> Result<(Array2<f64>, ImportanceWeights)> {
        Means::new(self.source, &self.window_of(values)?)?.average()
    }

    /// The effects of each release in a model that is not linear, with all others at what was `expected`.
    fn simulated_effects(
        &self,
        revised: &Array2<f64>,
        cells: &[Cell],
        expected: &[f64],
    ) -> Result<Vec<Array2<f64>>> {
        let new = self.window.data.values();
        let mut calm = Array2::from_elem(new.dim(), f64::NAN);
        calm.slice_mut(s![..revised.nrows(), ..]).assign(revised);
        cells.iter().zip(expected).for_each(|(&cell, &value)| calm[cell] = value);
        let base = self.average(&calm)?.0;
        let effect = |&cell: &Cell| {
            let mut values = calm.clone();
            values[cell] = new[cell];
            Ok(self.average(&values)?.0 - &base)
        };
        cells.iter().map(effect).collect()
    }

    fn release(&self, cell: Cell, expected: f64) -> NewsSource {
        let data = &self.window.data;
        let aggregate = self.source.aggregates().iter().find(|one| one.column == cell.1);
        let period =
            aggregate.map_or(data.periods()[cell.0], |one| one.first.0.offset(one.count(cell.0) as i64));
        NewsSource::Release {
            series: data.names()[cell.1].clone(),
            period,
            value: data.values()[cell],
            expected,
        }
    }

    /// For each further series, its constant and its terms in each of the `rows`.
    fn derived(
        &self,
        scenario: &Scenario,
        names: &[String],
        rows: &[usize],
    ) -> Result<Vec<(String, Vec<(f64, Vec<Term>)>)>> {
        let (window, mut all) = (&self.window, Vec::new());
        let is_linear =
            |one: &Formula| one.is_linear() && !one.has(|part| matches!(part, Formula::Continued { .. }));
        for (name, formula) in scenario.outputs.outputs.iter().filter(|(_, formula)| is_linear(formula)) {
            let in_row = |&row: &usize| {
                let (constant, cells) = weights(
                    formula,
                    row as i64 - window.rows() as i64,
                    scenario.outputs.dates(window.origin()),
                );
                let term = |(series, step, weight): (String, i64, f64)| {
                    let row =
                        window.rows().checked_add_signed(step as isize).filter(|&row| row >= window.first);
                    let early = || super::outputs::fault(name, "reaches back before the data".into());
                    Ok((row.ok_or_else(early)?, position("series", names, &series)?, weight))
                };
                Ok((constant, cells.into_iter().map(term).collect::<Result<_>>()?))
            };
            all.push((name.clone(), rows.iter().map(in_row).collect::<Result<_>>()?));
        }
        for one in self.source.aggregates() {
            let name = &window.data.names()[one.column];
            let column = position("series", names, name)?;
            let in_row = |&row: &usize| {
                let earlier = (0..one.rows(one.count(row)).end).rev();
                (0.0, earlier.zip(one.weights()).map(|(row, weight)| (row, column, weight)).collect())
            };
            all.push((format!("nowcast_{name}"), rows.iter().map(in_row).collect()));
        }
        Ok(all)
    }
}

/// The window of the new data that covers the `shown` rows and the `released` ones.
fn covering(
    source: &dyn Continues,
    mut window: Window,
    scenario: &Scenario,
    [shown, released]: [usize; 2],
) -> Window {
    window.reach_back(scenario, window.rows() - shown);
    let (earliest, last) = (shown.min(released), window.rows() + scenario.horizon - 1);
    window.first = window.first.min(earliest);
    for one in source.aggregates() {
        window.first =
            window.first.min(one.rows(one.count(earliest)).end.saturating_sub(one.weights().len()));
        window.end = window.end.max(one.rows(one.count(last)).end);
    }
    Window { first: window.first.max(1), ..window }
}

/// The news in the `later` tables, given the `earlier` ones or else the sample. Only the horizon and the outputs
/// of the scenario count.
pub(crate) fn news(
    source: &dyn Continues,
    [earlier, later]: [&[Dataset]; 2],
    scenario: &Scenario,
) -> Result<News> {
    let (old, Vintage { data, mut notes, mut warnings }) =
        (Vintage::new(source, earlier)?.data, Vintage::new(source, later)?);
    let (mut values, new) = (old.values().to_owned(), data.values());
    if new.nrows() < values.nrows() {
        let [new, old] = [&data, &old].map(|one| one.periods()[one.periods().len() - 1]);
        return Err(ModelError::NewData {
            fault: format!("end in {new}, before the earlier ones do in {old}"),
        });
    }
    let longest = values.nrows().saturating_sub(LONGEST_DELAY);
    let is_new =
        |cell: &Cell, old: &Array2<f64>| !new[*cell].is_nan() && old.get(*cell).is_none_or(|x| x.is_nan());
    let cells_from =
        |first: usize| (first..new.nrows()).flat_map(|row| (0..new.ncols()).map(move |column| (row, column)));
    let shown = (longest..new.nrows())
        .rev()
        .find(|&t| new.row(t).iter().all(|x| !x.is_nan()))
        .map_or(longest, |t| t + 1);
    let released = cells_from(longest)
        .find(|cell| is_new(cell, &values))
        .map_or(values.nrows(), |cell| cell.0.min(values.nrows()));
    let window = Window { tables: later.into(), ..Window::of_scenario(data.clone(), scenario)? };
    let both = Comparison { source, window: covering(source, window, scenario, [shown, released]) };
    let laws = source.continuation(&both.window)?;
    let (names, is_weighted) = (laws.names.clone(), laws.is_weighted);
    scenario.outputs.check(&names, both.window.origin())?;
    let fixed = longest.max(if is_weighted { laws.known.min(values.nrows()) } else { 0 });

    // Values that come or go long before the end.
    let (mut revisions, mut before) = (vec![None::<Array2<f64>>; new.ncols()], None);
    let mut latest: Option<Array2<f64>> = None;
    for column in 0..new.ncols() {
        let comes_or_goes = |&t: &usize| {
            t < fixed && is_new(&(t, column), &values)
                || new[[t, column]].is_nan() && !values[[t, column]].is_nan()
        };
        let rows = Vec::from_iter((0..values.nrows()).filter(comes_or_goes));
        if !rows.is_empty() {
            let start = latest.take().map_or_else(|| both.average(&values).map(|own| own.0), Ok)?;
            rows.into_iter().for_each(|t| values[[t, column]] = new[[t, column]]);
            revisions[column] = Some(&*latest.insert(both.average(&values)?.0) - &start);
            before.get_or_insert(start);
        }
    }

    let revised =
        Array2::from_shape_fn(values.dim(), |cell| if values[cell].is_nan() { f64::NAN } else { new[cell] });
    let changes = (&revised - &values).mapv_into(|change| if change.is_nan() { 0.0 } else { change });
    let changed = changes.columns().into_iter().enumerate().filter(|(_, own)| own.iter().any(|&x| x != 0.0));
    let window = Window {
        revisions: changed.map(|(i, own)| (i, own.to_vec())).collect(),
        ..both.window_of(&revised)?
    };
    let cells = Vec::from_iter(cells_from(fixed).filter(|cell| is_new(cell, &revised)));
    let releases = cells.iter().map(|&cell| Condition::of_data(&data, cell, source.aggregates(), &names));
    let (releases, means) = (releases.collect::<Result<Vec<_>>>()?, Means::new(source, &window)?);
    let (mean, effects) = match means.effects(&releases)? {
        Some(Effects { mean, parts }) => {
            (mean, Some(Vec::from_iter(parts.axis_iter(Axis(2)).map(|part| part.to_owned()))))
        }
        None => (means.average()?.0, None),
    };
    let expected =
        Vec::from_iter(releases.iter().map(|one| one.value(|row, i| mean[[row - window.first, i]])));
    let mut impacts = effects.map_or_else(|| both.simulated_effects(&revised, &cells, &expected), Ok)?;
    let (mut given, mut unrevised) = (impacts.split_off(cells.len()).into_iter(), mean.clone());
    for &(column, _) in &window.revisions {
        let effect = given.next().map(Ok::<_, ModelError>).unwrap_or_else(|| {
            let mut others = revised.clone();
            others.column_mut(column).assign(&values.column(column));
            Ok(&mean - both.average(&others)?.0)
        })?;
        unrevised -= &effect;
        revisions[column] = Some(revisions[column].take().into_iter().fold(effect, |sum, part| sum + part));
    }

    let mut after = impacts.iter().fold(mean, |sum, impact| sum + impact);
    let sources = cells.iter().zip(expected).map(|(&cell, expected)| both.release(cell, expected));
    let revisions = data
        .names()
        .iter()
        .zip(revisions)
        .filter_map(|(series, impact)| Some((NewsSource::Revision { series: series.clone() }, impact?)));
    let mut parts = Vec::from_iter(sources.zip(impacts).chain(revisions));
    let before = match before {
        Some(mean) => mean,
        None if is_weighted => both.average(&values)?.0,
        None => unrevised,
    };
    if is_weighted {
        let weights;
        (after, weights) = both.average(&new)?;
        parts.push((
            NewsSource::Remainder,
            parts.iter().fold(&after - &before, |rest, (_, impact)| rest - impact),
        ));
        notes.push("The remainder is what the new data say of volatilities, regimes and parameters.".into());
        warnings.extend(
            weights
                .warning()
                .map(|warning| format!("given the new data, {warning}; estimate the model again")),
        );
    }

    let (first, rows) = (window.first, Vec::from_iter(shown..new.nrows() + scenario.horizon));
    let derived = both.derived(scenario, &names, &rows)?;
    let widened = |all: &Array2<f64>, is_level: bool| {
        Array2::from_shape_fn((rows.len(), names.len() + derived.len()), |(t, i)| {
            match i.checked_sub(names.len()) {
                None => all[[rows[t] - first, i]],
                Some(k) => {
                    let (constant, terms) = &derived[k].1[t];
                    terms.iter().fold(f64::from(is_level) * constant, |sum, &(row, i, weight)| {
                        sum + weight * all[[row - first, i]]
                    })
                }
            }
        })
    };
    let left_out = Vec::from_iter(
        scenario.outputs.names().into_iter().filter(|name| derived.iter().all(|own| own.0 != *name)),
    );
    notes.extend(
        (!left_out.is_empty())
            .then(|| format!("Outputs that are not linear have no news: {}.", left_out.join(", "))),
    );
    Ok(News {
        periods: rows.iter().map(|&row| data.periods()[0].offset(row as i64)).collect(),
        before: widened(&before, true),
        after: widened(&after, true),
        parts: parts
            .into_iter()
            .map(|(source, impact)| NewsPart { source, impact: widened(&impact, false) })
            .collect(),
        names: names.iter().chain(derived.iter().map(|own| &own.0)).cloned().collect(),
        notes,
        warnings,
    })
}

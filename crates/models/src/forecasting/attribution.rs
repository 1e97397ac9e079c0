//! Splits the change in a forecast among the differences between two vintages.
//!
//! The earlier data first gain or lose any values long past, series by series. Their other values are then revised,
//! which has linear effects. Last come the releases, each by the gap between its value and what was expected.

use macrobayes_data::Dataset;
use macrobayes_mcmc::ImportanceWeights;
use ndarray::{Array2, ArrayRef2, Axis, s};

use super::conditions::Condition;
use super::means::{Effects, Means};
use super::outputs::past_value;
use super::targets::Targets;
use super::vintage::Vintage;
use super::{Continues, News, NewsPart, NewsSource, Scenario, Window};
use crate::ModelError;
use crate::error::Result;

/// A new value counts as a revision of its series if it lies more rows than this before the end of the earlier
/// data. The news go no further back either.
const LONGEST_DELAY: usize = 36;

type Cell = (usize, usize);

/// For each column of the data, any effect on the means.
type BySeries = Vec<Option<Array2<f64>>>;

type Parts = Vec<(NewsSource, Array2<f64>)>;

struct Changes {
    /// After the revisions, and before the releases.
    mean: Array2<f64>,
    revisions: BySeries,
    releases: Parts,
}

/// The cells from row `first` on that only the `new` values have.
fn new_cells(old: &ArrayRef2<f64>, new: &ArrayRef2<f64>, first: usize) -> impl Iterator<Item = Cell> {
    let all = (first..new.nrows()).flat_map(|row| (0..new.ncols()).map(move |column| (row, column)));
    all.filter(|&cell| !new[cell].is_nan() && old.get(cell).is_none_or(|x| x.is_nan()))
}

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

    /// Takes each regressor from its values in the `earlier` tables, or the model's own, to its new ones. It returns
    /// the mean before that, if any changed, and their effects.
    fn change_regressors(
        &self,
        values: &Array2<f64>,
        earlier: &[Dataset],
    ) -> Result<(Option<Array2<f64>>, Parts)> {
        let Some(own) = self.source.regressors() else { return Ok((None, Vec::new())) };
        let (mut window, mut names) = (self.window_of(values)?, Vec::new());
        for name in own.names() {
            let [old, new] = [earlier, &self.window.tables]
                .map(|all| all.iter().find(|one| one.names().contains(name)).unwrap_or(&own));
            let new = new.select([name])?;
            let mut mixed = new.values().to_owned();
            for (value, &period) in mixed.iter_mut().zip(new.periods()) {
                *value = Some(past_value(old, name, period)).filter(|x| !x.is_nan()).unwrap_or(*value);
            }
            if (&mixed - &new.values()).iter().any(|change| change.abs() > 0.0) {
                // The first table that has a series counts.
                window.tables.insert(names.len(), Dataset::new([name], new.periods()[0], mixed)?);
                names.push(name.clone());
            }
        }
        let mut means = Vec::new();
        for place in (0..=names.len()).filter(|_| !names.is_empty()) {
            window.tables.drain(..place.min(1));
            means.push(Means::new(self.source, &window)?.average()?.0);
        }
        let parts = names
            .into_iter()
            .zip(means.windows(2))
            .map(|(series, pair)| (NewsSource::Revision { series }, &pair[1] - &pair[0]));
        Ok((means.first().cloned(), parts.collect()))
    }

    /// Gives the earlier `values` those that come before row `fixed`, and takes away those that go. It returns the
    /// mean before that, if anything changed, and the effect of each series.
    fn add_and_remove(
        &self,
        values: &mut Array2<f64>,
        fixed: usize,
    ) -> Result<(Option<Array2<f64>>, BySeries)> {
        let new = self.window.data.values();
        let (mut effects, mut before, mut latest) = (vec![None; new.ncols()], None, None::<Array2<f64>>);
        for column in 0..new.ncols() {
            let comes_or_goes = |&t: &usize| match [values[[t, column]], new[[t, column]]].map(f64::is_nan) {
                [true, false] => t < fixed,
                [was_missing, is_missing] => is_missing && !was_missing,
            };
            let rows = Vec::from_iter((0..values.nrows()).filter(comes_or_goes));
            if !rows.is_empty() {
                let start = latest.take().map_or_else(|| self.average(values).map(|own| own.0), Ok)?;
                rows.into_iter().for_each(|t| values[[t, column]] = new[[t, column]]);
                effects[column] = Some(&*latest.insert(self.average(values)?.0) - &start);
                before.get_or_insert(start);
            }
        }
        Ok((before, effects))
    }

    /// The effects of revising the earlier `values`, and then of the releases from row `fixed` on.
    fn revise_and_release(&self, values: &Array2<f64>, fixed: usize, names: &[String]) -> Result<Changes> {
        let (data, new) = (&self.window.data, self.window.data.values());
        let revised =
            Array2::from_shape_fn(
                values.dim(),
                |cell| if values[cell].is_nan() { f64::NAN } else { new[cell] },
            );
        let changes = (&revised - values).mapv_into(|change| if change.is_nan() { 0.0 } else { change });
        let changed =
            changes.columns().into_iter().enumerate().filter(|(_, own)| own.iter().any(|&x| x != 0.0));
        let window = Window {
            revisions: changed.map(|(i, own)| (i, own.to_vec())).collect(),
            ..self.window_of(&revised)?
        };
        let cells = Vec::from_iter(new_cells(&revised, &new, fixed));
        let releases =
            cells.iter().map(|&cell| Condition::of_data(data, cell, self.source.aggregates(), names));
        let (releases, means) = (releases.collect::<Result<Vec<_>>>()?, Means::new(self.source, &window)?);
        let (mean, effects) = match means.effects(&releases)? {
            Some(Effects { mean, parts }) => {
                (mean, Some(Vec::from_iter(parts.axis_iter(Axis(2)).map(|part| part.to_owned()))))
            }
            None => (means.average()?.0, None),
        };
        let expected =
            Vec::from_iter(releases.iter().map(|one| one.value(|row, i| mean[[row - window.first, i]])));
        let mut impacts = effects.map_or_else(|| self.simulated_effects(&revised, &cells, &expected), Ok)?;
        // A family may have given the revisions' effects with those of the releases.
        let (mut given, mut revisions) =
            (impacts.split_off(cells.len()).into_iter(), vec![None; new.ncols()]);
        for &(column, _) in &window.revisions {
            revisions[column] = Some(given.next().map(Ok::<_, ModelError>).unwrap_or_else(|| {
                let mut others = revised.clone();
                others.column_mut(column).assign(&values.column(column));
                Ok(&mean - self.average(&others)?.0)
            })?);
        }
        let sources = cells.iter().zip(expected).map(|(&cell, expected)| self.release(cell, expected));
        Ok(Changes { mean, revisions, releases: sources.zip(impacts).collect() })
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
    let (old, vintage) = (Vintage::new(source, earlier)?.data, Vintage::new(source, later)?);
    let (data, mut notes) = (&vintage.data, vintage.notes.clone());
    let scenario = &scenario.with_nowcasts(source);
    let (mut values, new) = (old.values().to_owned(), data.values());
    if new.nrows() < values.nrows() {
        let [new, old] = [data, &old].map(|one| one.periods()[one.periods().len() - 1]);
        return Err(ModelError::NewData {
            fault: format!("end in {new}, before the earlier ones do in {old}"),
        });
    }
    let longest = values.nrows().saturating_sub(LONGEST_DELAY);
    let shown = (longest..new.nrows())
        .rev()
        .find(|&t| new.row(t).iter().all(|x| !x.is_nan()))
        .map_or(longest, |t| t + 1);
    let released =
        new_cells(&values, &new, longest).next().map_or(values.nrows(), |cell| cell.0.min(values.nrows()));
    let window = Window { tables: later.into(), ..Window::of_scenario(data.clone(), scenario)? };
    let both = Comparison { source, window: covering(source, window, scenario, [shown, released]) };
    let laws = source.continuation(&both.window)?;
    scenario.outputs.check(&laws.names, both.window.origin())?;
    let fixed = longest.max(if laws.is_weighted { laws.known.min(values.nrows()) } else { 0 });

    let mut warnings = vintage.warnings(laws.is_weighted);
    let (first, of_regressors) = both.change_regressors(&values, earlier)?;
    let (before, long_past) = both.add_and_remove(&mut values, fixed)?;
    let Changes { mean, revisions, releases } = both.revise_and_release(&values, fixed, &laws.names)?;
    let before = match first.or(before) {
        Some(mean) => mean,
        None if laws.is_weighted => both.average(&values)?.0,
        None => revisions.iter().flatten().fold(mean.clone(), |rest, effect| rest - effect),
    };
    let mut after = releases.iter().fold(mean, |sum, (_, impact)| sum + impact);
    let revisions = data.names().iter().zip(long_past.into_iter().zip(revisions)).filter_map(
        |(series, (past, later))| {
            Some((
                NewsSource::Revision { series: series.clone() },
                past.into_iter().chain(later).reduce(|a, b| a + b)?,
            ))
        },
    );
    let mut parts = Vec::from_iter(releases.into_iter().chain(revisions).chain(of_regressors));
    if laws.is_weighted {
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

    let rows = shown..new.nrows() + scenario.horizon;
    let targets =
        Targets::new((&both.window, source.aggregates()), &scenario.outputs, &laws.names, rows.clone())?;
    let left_out = Vec::from_iter(
        scenario.outputs.names().into_iter().filter(|name| targets.names.iter().all(|own| own != name)),
    );
    notes.extend(
        (!left_out.is_empty())
            .then(|| format!("Outputs that are not linear have no news: {}.", left_out.join(", "))),
    );
    Ok(News {
        periods: rows.map(|row| data.periods()[0].offset(row as i64)).collect(),
        before: targets.levels(&before),
        after: targets.levels(&after),
        parts: parts
            .into_iter()
            .map(|(source, impact)| NewsPart { source, impact: targets.changes(&impact) })
            .collect(),
        names: targets.names,
        notes,
        warnings,
    })
}

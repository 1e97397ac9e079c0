//! Newer data, lined up with a sample and checked against it.

use macrobayes_data::{Dataset, Period};
use ndarray::{Array1, Array2, ArrayView1, s};

use super::Continues;
use super::outputs::past_value;
use crate::ModelError;
use crate::calendar::joined;
use crate::error::Result;

/// A series has other units if its changes are larger or smaller by this factor.
const MOST_RATIO: f64 = 2.0;

/// It has another base if its values typically differ by so many standard deviations of those changes.
const MOST_SHIFT: f64 = 3.0;

/// A new value is suspect if it differs from the last by so many of those.
const MOST_JUMP: f64 = 10.0;

/// Revisions of so many last rows bear on the latent paths that a forecast starts from.
const RECENT: usize = 12;

/// Draws are stale once the new periods are this share of the sample.
const STALE_SHARE: f64 = 0.1;

/// The sample's series as some later tables have them.
pub(super) struct Vintage {
    pub(super) data: Dataset,
    pub(super) notes: Vec<String>,
    warnings: Vec<String>,
    /// A series whose last values are much revised.
    revised: Option<String>,
}

fn refusal(fault: String) -> ModelError {
    ModelError::NewData { fault }
}

fn last_value(values: &Array2<f64>) -> usize {
    values.outer_iter().rposition(|row| row.iter().any(|x| !x.is_nan())).unwrap_or(0)
}

/// A series by row of the sample, from the first row that its table has.
fn column_of(source: &dyn Continues, column: usize, tables: &[Dataset]) -> Result<(usize, Vec<f64>)> {
    let (sample, name) = (source.sample(), &source.sample().names()[column]);
    let table = tables.iter().find(|table| table.names().contains(name));
    let mut own = table.ok_or_else(|| refusal(format!("lack the series {name:?}")))?.select([name])?;
    let aggregate = source.aggregates().iter().find(|one| one.column == column);
    let mut skipped = 0;
    if let Some(one) = aggregate.filter(|one| one.first.0.frequency() == own.frequency()) {
        skipped = one.rows(usize::try_from(own.periods()[0].since(one.first.0)?).unwrap_or(0)).start;
        let frame = Dataset::new([format!("not {name}")], sample.periods()[0], Array2::zeros((1, 1)))?;
        own = joined(&frame, &own, one.aggregation)?.select([name])?;
    }
    let shift = own.periods()[0].since(sample.periods()[0]).map_err(|_| {
        refusal(format!(
            "have {name:?} as {} data that do not line up with the {} sample",
            own.frequency(),
            sample.frequency()
        ))
    })?;
    let values = own.values().into_iter().copied().skip(usize::try_from(-shift).unwrap_or(0) + skipped);
    Ok((usize::try_from(shift).unwrap_or(0) + skipped, values.collect()))
}

/// The standard deviation of the changes from one known value to the next.
fn spread<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let known = Vec::from_iter(values.into_iter().filter(|x| !x.is_nan()));
    if known.len() < 3 {
        f64::NAN
    } else {
        Array1::from_iter(known.windows(2).map(|pair| pair[1] - pair[0])).std(0.0)
    }
}

/// Fails if the values that both have cannot be the same series.
fn check_units(name: &str, old: ArrayView1<'_, f64>, new: ArrayView1<'_, f64>) -> Result<()> {
    let both = Vec::from_iter(old.iter().zip(new).filter(|(a, b)| !a.is_nan() && !b.is_nan()));
    if both.is_empty() {
        return Ok(());
    }
    let mut shifts = Vec::from_iter(both.iter().map(|(a, b)| *b - *a));
    shifts.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    let shift = shifts[shifts.len() / 2];
    let [before, after] = [0, 1].map(|k| Array1::from_iter(both.iter().map(|pair| [*pair.0, *pair.1][k])));
    let multiple = before.dot(&after) / before.dot(&before);
    // A few revised values may vary more or less by chance, but are then no multiple of the old ones.
    let is_multiple = (&after - multiple * &before).pow2().sum() < 0.01 * after.dot(&after);
    let ratio = match both.len() {
        12.. => spread(&after) / spread(&before),
        4.. if is_multiple && multiple > 0.0 => multiple,
        _ => 1.0,
    };
    let difference = if ratio > MOST_RATIO || ratio < MOST_RATIO.recip() {
        format!("its changes are {ratio:.3} times as large")
    } else if shift.abs() > MOST_SHIFT * spread(old) {
        format!("its values differ by about {shift:.3}")
    } else {
        return Ok(());
    };
    Err(refusal(format!(
        "have {name:?} in other units or on another base: in the periods of the sample, {difference}. Convert it, or \
         estimate the model again"
    )))
}

impl Vintage {
    /// With no tables it is the sample. Periods before a table begins are the sample's too.
    pub(super) fn new(source: &dyn Continues, tables: &[Dataset]) -> Result<Self> {
        let sample = source.sample();
        let mut vintage =
            Self { data: sample.clone(), notes: Vec::new(), warnings: Vec::new(), revised: None };
        if tables.is_empty() {
            return Ok(vintage);
        }
        let (old, (rows, count)) = (sample.values(), sample.values().dim());
        let columns =
            (0..count).map(|column| column_of(source, column, tables)).collect::<Result<Vec<_>>>()?;
        let length = columns.iter().map(|(first, values)| first + values.len()).fold(rows, usize::max);
        let mut values = Array2::from_elem((length, count), f64::NAN);
        for (column, (first, own)) in columns.iter().enumerate() {
            values.slice_mut(s![*first..first + own.len(), column]).assign(&ndarray::aview1(own));
        }
        let period = |row: usize| sample.periods()[0].offset(row as i64);
        let (last, sampled) = (last_value(&values), last_value(&old.to_owned()));
        if last < sampled {
            return Err(refusal(format!(
                "end in {}, before the sample does in {}",
                period(last),
                period(sampled)
            )));
        }
        for (column, (first, own)) in columns.iter().enumerate() {
            let (name, first) = (&sample.names()[column], *first);
            if let Some(row) = (first + own.len()..rows).rfind(|&row| !old[[row, column]].is_nan()) {
                let [new, old] = [(first + own.len()).saturating_sub(1), row].map(period);
                return Err(refusal(format!("of {name:?} end in {new}, before the sample's do in {old}")));
            }
            check_units(name, old.column(column), values.column(column))?;
            // A table that begins later may lose its first values to a difference.
            let begins = (first..length).find(|&t| !values[[t, column]].is_nan()).unwrap_or(length);
            let kept = if begins > rows { first.min(rows) } else { begins };
            values.slice_mut(s![..kept, column]).assign(&old.slice(s![..kept, column]));
        }
        source.aggregates().iter().for_each(|one| one.clear_early(&mut values));
        vintage.data =
            Dataset::new(sample.names(), period(0), values.slice_move(s![..rows.max(last + 1), ..]))?;
        source.aggregates().iter().try_for_each(|one| one.check(&vintage.data))?;
        vintage.describe(sample);
        vintage.look_for_surprises(sample);
        source.regressors().iter().try_for_each(|own| vintage.check_regressors(own, tables))?;
        Ok(vintage)
    }

    /// The period after the data.
    pub(super) fn origin(&self) -> Period {
        self.data.periods()[0].offset(self.data.periods().len() as i64)
    }

    /// Its warnings, for a model whose draws may hold paths that were drawn given the sample.
    pub(super) fn warnings(&self, has_paths: bool) -> Vec<String> {
        let revised = self.revised.iter().filter(|_| has_paths).map(|name| {
            format!(
                "the last values of {name:?} are much revised, but the draws of volatilities, regimes and drift are \
                 those of the old ones; estimate the model again"
            )
        });
        self.warnings.iter().cloned().chain(revised).collect()
    }

    fn check_regressors(&mut self, own: &Dataset, tables: &[Dataset]) -> Result<()> {
        let (end, mut changed) = (self.data.periods()[self.data.periods().len() - 1], Vec::new());
        let sampled = usize::try_from(end.since(own.periods()[0])? + 1).unwrap_or(0).min(own.periods().len());
        for (name, old) in own.names().iter().zip(own.values().columns()) {
            let Some(table) = tables.iter().find(|table| table.names().contains(name)) else { continue };
            let new = Array1::from_iter(own.periods().iter().map(|&period| past_value(table, name, period)));
            check_units(name, old.slice(s![..sampled]), new.slice(s![..sampled]))?;
            changed
                .extend(old.iter().zip(&new).any(|(a, b)| (a - b).abs() > 0.0).then(|| format!("{name:?}")));
        }
        self.notes.extend(
            (!changed.is_empty())
                .then(|| format!("Regressors with other values than before: {}.", changed.join(", "))),
        );
        Ok(())
    }

    fn look_for_surprises(&mut self, sample: &Dataset) {
        let (olds, news, mut jumps) = (sample.values(), self.data.values(), Vec::new());
        for ((name, old), new) in sample.names().iter().zip(olds.columns()).zip(news.columns()) {
            let (usual, last) = (spread(old), old.iter().rposition(|x| !x.is_nan()).unwrap_or(0));
            let known = Vec::from_iter((last..new.len()).filter(|&row| !new[row].is_nan()));
            let jump = known.windows(2).find(|pair| (new[pair[1]] - new[pair[0]]).abs() > MOST_JUMP * usual);
            jumps.extend(jump.map(|pair| format!("{name:?} in {}", self.data.periods()[pair[1]])));
            if old.iter().zip(new).rev().take(RECENT).any(|(a, b)| (a - b).abs() > usual) {
                self.revised.get_or_insert_with(|| name.clone());
            }
        }
        if let Some(first) = jumps.first() {
            let others = if jumps.len() > 1 {
                format!(", and {} more series,", jumps.len() - 1)
            } else {
                String::new()
            };
            self.warnings.push(format!(
                "{first}{others} moved by over {MOST_JUMP} times the usual change; check the new values' units, or \
                 whether the model holds for them"
            ));
        }
    }

    fn describe(&mut self, sample: &Dataset) {
        let (old, new) = (sample.values(), self.data.values());
        let before = |cell| old.get(cell).copied().unwrap_or(f64::NAN);
        let added =
            new.indexed_iter().filter(|(cell, value)| before(*cell).is_nan() && !value.is_nan()).count();
        let changed =
            new.indexed_iter().filter(|(cell, value)| !before(*cell).is_nan() && before(*cell) != **value);
        let (further, last) = (new.nrows() - old.nrows(), sample.periods()[old.nrows() - 1]);
        self.notes.push(format!(
            "The draws are of data through {last}. The new data go {further} period(s) further, with {added} new and {} \
             revised value(s).",
            changed.count()
        ));
        if further as f64 >= (STALE_SHARE * old.nrows() as f64).max(2.0) {
            self.warnings.push(format!(
                "the draws are stale: the new data add {further} periods to a sample of {}; estimate the model again",
                old.nrows()
            ));
        }
    }
}

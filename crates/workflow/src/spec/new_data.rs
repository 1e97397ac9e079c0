//! Newer data for a spec that has been estimated.

use std::path::{Path, PathBuf};

use macrobayes_data::{Dataset, Frequency, IntoDataset, Period};
use ndarray::{Array2, s};

use super::differences::written;
use super::inputs::Inputs;
use super::keys::Node;
use super::sources::{SourceTable, Sources, read_table};
use super::{Estimate, Spec, outlook, paths, quoted};
use crate::WorkflowError;
use crate::error::Result;

/// The frequencies whose periods end together.
const NESTED: [Frequency; 3] = [Frequency::Annual, Frequency::Quarterly, Frequency::Monthly];

/// A later vintage of a spec's data files, for a [forecast](Estimate::with_new_data), its
/// [news](Estimate::news) or [a new run](crate::SavedRun::update).
///
/// Each table takes the place of the first of the spec's that has its frequency and some of its series, and is read
/// with that one's options. The sample then goes on to its end, whatever `data.to` says, unless the tables are those
/// that the spec had.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct NewerData {
    tables: Vec<Given>,
    to: Option<String>,
    is_whole: bool,
}

#[derive(Clone, Debug)]
enum Given {
    File(PathBuf),
    InMemory(Dataset),
}

pub(super) fn refusal(message: String) -> WorkflowError {
    WorkflowError::Spec { line: None, message }
}

impl NewerData {
    /// No table yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file.
    pub fn file(mut self, path: impl AsRef<Path>) -> Self {
        self.tables.push(Given::File(path.as_ref().into()));
        self
    }

    /// Adds a table that is in memory.
    ///
    /// # Errors
    /// If it holds no valid data.
    pub fn table(mut self, data: impl IntoDataset) -> Result<Self> {
        self.tables.push(Given::InMemory(data.into_dataset()?));
        Ok(self)
    }

    /// Leaves out all that ends after this period, which may be a month, a quarter or a year. Without any table,
    /// the spec's own then go on up to it.
    pub fn to(self, period: impl ToString) -> Self {
        Self { to: Some(period.to_string()), ..self }
    }

    /// Goes on to the tables' end even if they are those that the spec had.
    #[doc(hidden)]
    pub fn whole(self) -> Self {
        Self { is_whole: true, ..self }
    }

    /// The `old` sources with these tables, and the file that each of theirs is now from.
    pub(super) fn replace(&self, spec: &Spec, old: &Sources) -> Result<(Sources, Vec<Option<PathBuf>>)> {
        let (keys, mut sources, mut files) = (spec.merged()?, old.clone(), vec![None; old.tables.len()]);
        let (more, mut is_free) =
            (keys.get::<Vec<Node>>("data.more")?.unwrap_or_default(), vec![true; files.len()]);
        let (none, first_more) = (Node::parse("", false)?, files.len().saturating_sub(more.len()));
        sources.notes.clear();
        for given in &self.tables {
            let read = |place: usize| {
                let options = place.checked_sub(first_more).map_or(keys.at("data"), |k| more.get(k));
                let (table, notes) = match given {
                    Given::File(path) => read_table(options.unwrap_or(&none), &spec.folder, path)?,
                    Given::InMemory(data) => (SourceTable { data: data.clone(), codes: None }, Vec::new()),
                };
                Ok((place, succeeding(&old.tables[place], table)?, notes))
            };
            let mut tries = (0..files.len()).filter(|&place| is_free[place]).map(read);
            let first = tries
                .next()
                .unwrap_or_else(|| Err(refusal("there are more new tables than the run has".into())));
            let (place, table, notes) =
                first.or_else(|error| tries.find(Result::is_ok).unwrap_or(Err(error)))?;
            (sources.tables[place], is_free[place]) = (table, false);
            files[place] = if let Given::File(path) = given { Some(path.clone()) } else { None };
            sources.notes.extend(notes);
        }
        Ok((sources, files))
    }

    /// For each estimate, the tables that can take the place of one of its own and have the series that it uses.
    pub(super) fn shared_among(&self, estimates: &[&Estimate]) -> Result<Vec<Self>> {
        let mut shares = vec![Self { tables: Vec::new(), ..self.clone() }; estimates.len()];
        for given in &self.tables {
            let alone = Self { tables: vec![given.clone()], ..Self::default() };
            let tries = Vec::from_iter(estimates.iter().map(|estimate| estimate.with_new_data(&alone)));
            shares
                .iter_mut()
                .zip(&tries)
                .filter(|(_, own)| own.is_ok())
                .for_each(|(share, _)| share.tables.push(given.clone()));
            if tries.iter().all(Result::is_err) {
                let causes = Vec::from_iter(tries.into_iter().filter_map(|own| Some(own.err()?.to_string())));
                return Err(refusal(format!("a new table suits no model: {}", causes.join("; "))));
            }
        }
        Ok(shares)
    }

    /// The spec and the sources of a run on these data, whose series have their last values in period `end`.
    pub(crate) fn following(&self, spec: &Spec, old: &Sources, end: Period) -> Result<(Spec, Sources)> {
        let ((sources, files), keys) = (self.replace(spec, old)?, spec.merged()?);
        if let Some(model) = &old.model
            && model.file.estimation_stage()?.options().nobs.is_some()
        {
            return Err(refusal(
                "the model file's `nobs` would leave the new data out; remove it, and estimate anew".into(),
            ));
        }
        let (mut spec, more) = (spec.clone(), keys.get::<Vec<Node>>("data.more")?.unwrap_or_default());
        // The spec's names of series keep their meaning under the new files' names.
        let aliases = Vec::from_iter(Inputs::new(&keys, old)?.qualifiers()?.iter().map(|own| quoted(own)));
        if aliases.len() > 1 && !spec.has_given_data && keys.at("data.file").is_some() {
            spec = spec.set(&format!("data.alias = {}", aliases[0]))?;
        }
        let path = |file: &PathBuf| paths::to_toml(file, None);
        if let Some(file) = &files[0]
            && !spec.has_given_data
        {
            spec = spec.set(&format!("data.file = {}", path(file)))?;
        }
        let later = &files[files.len().saturating_sub(more.len())..];
        if !more.is_empty() {
            let table = |((table, file), alias): ((&Node, &Option<PathBuf>), &String)| {
                let entry = |(key, node): &(String, Node)| {
                    format!(
                        "{key} = {}",
                        file.as_ref().filter(|_| key == "file").map_or_else(|| written(node), path)
                    )
                };
                let entries = table.entries().iter().filter(|(key, _)| key != "alias").map(entry);
                format!("{{ {}, alias = {alias} }}", Vec::from_iter(entries).join(", "))
            };
            spec = spec.set(&format!(
                "data.more = [{}]",
                Vec::from_iter(more.iter().zip(later).zip(&aliases[aliases.len() - more.len()..]).map(table))
                    .join(", ")
            ))?;
        }
        spec.has_given_data |= self.tables.iter().any(|given| matches!(given, Given::InMemory(_)));
        let last = self.to.clone().or_else(|| keys.at("data.to").map(|_| end.to_string()));
        Ok((
            last.iter().try_fold(spec, |spec, last| spec.set(&format!("data.to = {}", quoted(last))))?,
            sources,
        ))
    }
}

/// A new table with the transform codes of the `old` one, if it can take its place.
fn succeeding(old: &SourceTable, new: SourceTable) -> Result<SourceTable> {
    let (before, after) = (old.data.frequency(), new.data.frequency());
    if before != after {
        return Err(refusal(format!("the new data are {after}, but those of the run are {before}")));
    } else if !new.data.names().iter().any(|name| old.data.names().contains(name)) {
        return Err(refusal(format!(
            "the new data lack {:?}, and every other series of the run",
            old.data.names()[0]
        )));
    }
    let code = |codes: &[u8], (i, name): (usize, &String)| match old
        .data
        .names()
        .iter()
        .position(|known| known == name)
    {
        Some(place) => codes[place],
        None => new.codes.as_ref().map_or(1, |own| own[i]),
    };
    let codes = old
        .codes
        .as_ref()
        .map(|codes| new.data.names().iter().enumerate().map(|own| code(codes, own)).collect());
    Ok(SourceTable { codes, data: new.data })
}

impl SourceTable {
    /// Daily or weekly values go by their dates to the calendar of the `old` table, if that has all of those. It
    /// returns a note on any days that are then missing.
    fn move_to_calendar_of(&mut self, old: &Self) -> Result<Option<String>> {
        let (origin, periods) = (old.data.periods()[0], self.data.periods());
        if periods[0].since(origin).is_ok() {
            return Ok(None);
        }
        let row = |day: &Period| {
            let own =
                origin.parse_like(&day.to_string()).ok().filter(|own| own.to_string() == day.to_string())?;
            own.since(origin).ok()
        };
        let Some(rows) = periods.iter().map(row).collect::<Option<Vec<i64>>>() else { return Ok(None) };
        let length = (rows[rows.len() - 1] - rows[0] + 1) as usize;
        let mut values = Array2::from_elem((length, self.data.names().len()), f64::NAN);
        for (row, own) in rows.iter().zip(self.data.values().rows()) {
            values.row_mut((row - rows[0]) as usize).assign(&own);
        }
        self.data = Dataset::new(self.data.names(), origin.offset(rows[0]), values)?;
        let skipped = length - rows.len();
        Ok((skipped > 0).then(|| {
            format!("the new data skip {skipped} day(s) of the run's calendar, which count as missing")
        }))
    }

    /// If it begins in the last year of a sample that has this `end`, or just after, it takes the earlier rows of the
    /// `old` table, which its differences need. It then returns the period in which it began.
    fn lengthen_from(&mut self, old: &Self, end: Period) -> Result<Option<Period>> {
        let (first, origin) = (self.data.periods()[0], old.data.periods()[0]);
        let (gap, rows) = (end.offset(1).position() - first.position(), first.since(origin).unwrap_or(0));
        if gap < -1e-9 && rows > 0 {
            return Err(refusal(format!(
                "the new data begin in {first}, which leaves a gap after the sample's end in {end}; add the rows between"
            )));
        } else if gap > 1.0 + 1e-9 || rows <= 0 {
            return Ok(None);
        }
        let (rows, new, before) = (rows as usize, self.data.values(), old.data.values());
        let places = Vec::from_iter(
            self.data.names().iter().map(|name| old.data.names().iter().position(|own| own == name)),
        );
        let values =
            Array2::from_shape_fn((rows + new.nrows(), new.ncols()), |(t, i)| match t.checked_sub(rows) {
                Some(own) => new[[own, i]],
                None => places[i].and_then(|column| before.get((t, column)).copied()).unwrap_or(f64::NAN),
            });
        self.data = Dataset::new(self.data.names(), origin, values)?;
        Ok(Some(first))
    }
}

/// Without the periods that end after the `last` one of a sample with this `frame`.
fn cut_after(table: Dataset, frame: &Dataset, last: &str) -> Result<Dataset> {
    let end = frame.periods()[0].parse_like(last)?;
    if [end, frame.periods()[0]].iter().any(|own| !NESTED.contains(&own.frequency())) {
        end.since(frame.periods()[0])?;
    }
    let rows =
        table.periods().iter().take_while(|own| own.offset(1).position() < end.offset(1).position() + 1e-9);
    Ok(Dataset::new(
        table.names(),
        table.periods()[0],
        table.values().slice(s![..rows.count().max(1), ..]).to_owned(),
    )?)
}

impl Estimate {
    /// The last period of the sample's kind in which newer data have a value. It fails if they lack a series or end
    /// earlier. Other units are no fault in a new estimation.
    pub(crate) fn check_new_data(&self, newer: &NewerData) -> Result<Period> {
        let (later, sample) = (self.with_new_data(newer)?, self.own_sample());
        let mut end = sample.periods()[sample.periods().len() - 1];
        let last_value = |table: &Dataset| {
            table.values().column(0).iter().rposition(|x| !x.is_nan()).map(|row| table.periods()[row])
        };
        let is_before = |a: Period, b: Period| a.offset(1).position() < b.offset(1).position() - 1e-9;
        for table in
            later.model().settings.new_data.iter().filter(|table| sample.names().contains(&table.names()[0]))
        {
            let (name, new) = (&table.names()[0], table.periods()[table.periods().len() - 1]);
            if let Some(old) = last_value(&sample.select([name])?).filter(|&old| is_before(new, old)) {
                return Err(refusal(format!(
                    "the new data end in {new}, before the sample does in {old}, for {name:?}"
                )));
            }
            while last_value(table).is_some_and(|last| is_before(end, last)) {
                end = end.offset(1);
            }
        }
        Ok(end)
    }

    /// The same draws, whose forecasts, nowcasts and scenarios go on from newer data. Those get the transforms of the
    /// sample, with the means and trends that were fitted to it. All other results stay those of the sample.
    ///
    /// # Errors
    /// If a file cannot be read, has another frequency or lacks a series. The forecast fails if the data end before
    /// the sample does, or have other units.
    pub fn with_new_data(&self, newer: &NewerData) -> Result<Self> {
        let (mut estimate, (spec, old)) = (self.clone(), &*self.model().origin);
        let (mut sources, keys) = (newer.replace(spec, old)?.0, spec.merged()?);
        let model = estimate.model_mut();
        model.notes.clone_from(&sources.notes);
        let goes_on = newer.to.is_some() || newer.is_whole && !newer.tables.is_empty();
        if !goes_on && sources.tables.iter().zip(&old.tables).all(|(new, old)| new.is_same(old)) {
            let unused =
                keys.at("data.to").map_or("", |_| "; to use any after `data.to`, give the last period");
            model.notes.push(format!("the new data are those of the run{unused}"));
            model.settings.new_data.clear();
            return Ok(estimate);
        }
        let end = self.own_sample().periods()[self.own_sample().periods().len() - 1];
        for (new, old) in sources.tables.iter_mut().zip(&old.tables) {
            model.notes.extend(new.move_to_calendar_of(old)?);
        }
        let starts = sources.tables.iter_mut().zip(&old.tables).map(|(new, old)| new.lengthen_from(old, end));
        let starts = Vec::from_iter(starts.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        let inputs = Inputs::new(&keys, old)?.continued(&sources);
        let inputs = inputs.map_err(|cause| refusal(format!("in the new data, {cause}")))?;
        let (sample, is_logged) =
            (self.own_sample(), old.model.as_ref().map(|own| own.file.takes_logs()).transpose()?);
        let observables = old
            .model
            .as_ref()
            .map(|own| own.file.estimation_stage().map(|stage| stage.observables()))
            .transpose()?
            .unwrap_or_default();
        let table = |name: &String| {
            let table = inputs.whole(std::slice::from_ref(name), inputs.key_of(name, sample));
            let mut table =
                table.map_err(|cause| refusal(format!("the new data lack the series {name:?}: {cause}")))?;
            if is_logged == Some(true) && observables.contains(name) {
                table = Dataset::from_series([(name, table.series(name)?.log()?)])?;
            }
            // The old rows were only for the transforms, and would hide other units.
            let first = starts
                .iter()
                .find(|first| first.frequency() == table.frequency() && sample.names().contains(name));
            let (begins, last) = (table.periods()[0], table.periods()[table.periods().len() - 1]);
            if let Some(&first) =
                first.filter(|first| (begins.position()..=last.position()).contains(&first.position()))
            {
                table = table.between(first, last)?;
            }
            match newer.to.as_ref().filter(|_| sample.names().contains(name)) {
                Some(last) => cut_after(table, sample, last),
                None => Ok(table),
            }
        };
        model.settings.new_data = model.used_series.iter().map(table).collect::<Result<_>>()?;
        model.settings.outputs = outlook::outputs(&inputs, sample)?;
        Ok(estimate)
    }
}

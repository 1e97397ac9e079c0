//! A spec's files as they stood at an origin.

use std::path::{Path, PathBuf};

use macrobayes_data::{Dataset, Period};
use ndarray::{Array2, s};

use super::unfit;
use crate::WorkflowError;
use crate::error::Result;
use crate::spec::{NewerData, Sources, Spec};

/// The name that stands for every series without a lag of its own.
pub(super) const OTHERS: &str = "*";

#[derive(Default)]
pub(super) struct Releases {
    /// For series of the files, in their own periods.
    pub(super) lags: Vec<(String, usize)>,
    /// Each with the period in which it came out, the earliest first.
    pub(super) vintages: Vec<(Period, Sources)>,
}

/// Where a period ends on the time axis.
pub(super) fn end(period: Period) -> f64 {
    period.offset(1).position()
}

/// The last period `like` this one that has ended by some `time`.
pub(super) fn last_by(time: f64, like: Period) -> Period {
    // Days have unequal lengths, so that this is only a guess.
    let mut last = like.offset(((time - like.position()) / (end(like) - like.position())) as i64);
    while end(last) < time {
        last = last.offset(1);
    }
    while end(last) > time + 1e-9 {
        last = last.offset(-1);
    }
    last
}

/// The series of `data` over so many `rows` from `first`, with NaN where it has none.
pub(super) fn over(data: &Dataset, first: Period, rows: usize) -> Result<Array2<f64>> {
    let (shift, values) = (first.since(data.periods()[0])?, data.values());
    let at = |t: usize, i: usize| values.get((usize::try_from(shift + t as i64).ok()?, i)).copied();
    Ok(Array2::from_shape_fn((rows, values.ncols()), |(t, i)| at(t, i).unwrap_or(f64::NAN)))
}

impl Releases {
    fn lag(&self, series: &str) -> usize {
        let own = |wanted: &str| self.lags.iter().find(|(name, _)| name == wanted);
        own(series).or(own(OTHERS)).map_or(0, |&(_, lag)| lag)
    }

    /// The last vintage by the end of the `origin`, or else the `latest` sources, without any value that comes out
    /// after that. Rows reach to the `horizon`, so that lagged series can.
    pub(super) fn known(&self, latest: &Sources, origin: Period, horizon: usize) -> Result<Sources> {
        let vintage = self.vintages.iter().rfind(|(date, _)| end(*date) < end(origin) + 1e-9);
        let mut sources = vintage.map_or(latest, |(_, sources)| sources).clone();
        for table in &mut sources.tables {
            let (names, first) = (table.data.names(), table.data.periods()[0]);
            let rows_by =
                |period| last_by(end(period), first).since(first).map(|row| (row + 1).max(0) as usize);
            let (known, rows) = (rows_by(origin)?, rows_by(origin.offset(horizon as i64))?);
            let mut values =
                over(&table.data, first, table.data.periods().len().max(rows).max(known + horizon))?;
            for (name, mut series) in names.iter().zip(values.columns_mut()) {
                series.slice_mut(s![known.saturating_sub(self.lag(name))..]).fill(f64::NAN);
            }
            table.data = Dataset::new(names, first, values)?;
        }
        Ok(sources)
    }
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let failure = |cause| WorkflowError::Io { action: "read", path: folder.into(), cause };
    let all = folder
        .read_dir()
        .and_then(|all| all.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>());
    let mut paths = all.map_err(failure)?;
    paths.retain(|path| !path.file_name().unwrap_or_default().to_string_lossy().starts_with('.'));
    paths.sort();
    Ok(paths)
}

/// The files of each vintage in a folder, the earliest first. Entries without a date get one of the `notes`.
pub(super) fn dated_files(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<(Period, Vec<PathBuf>)>> {
    let mut vintages: Vec<(Period, Vec<PathBuf>)> = Vec::new();
    for path in entries(folder)? {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let Ok(date) = stem.rsplit('_').next().unwrap_or_default().parse::<Period>() else {
            notes.push(format!(
                "{} is not taken as a vintage, since its name does not end in a date",
                path.display()
            ));
            continue;
        };
        let files = if path.is_dir() { entries(&path)? } else { vec![path] };
        match vintages.iter_mut().find(|(known, _)| *known == date) {
            Some((_, known)) => known.extend(files),
            None => vintages.push((date, files)),
        }
    }
    if vintages.is_empty() {
        return Err(unfit(format!(
            "{} has no file or folder named by a date, like 2020-03.csv",
            folder.display()
        )));
    }
    vintages.sort_by(|a, b| end(a.0).total_cmp(&end(b.0)));
    Ok(vintages)
}

/// A spec's `latest` sources as these `files` have them, over the same periods. Files of other specs are passed over.
pub(super) fn read_vintage(files: &[PathBuf], spec: &Spec, latest: &Sources) -> Result<Sources> {
    let (mut fitting, mut refusal) = (NewerData::new(), String::new());
    for file in files {
        match NewerData::new().file(file).replace(spec, latest) {
            Ok(_) => fitting = fitting.file(file),
            Err(cause) => refusal = format!("; {}: {cause}", file.display()),
        }
    }
    let (mut sources, taken) = fitting.replace(spec, latest)?;
    for ((table, old), file) in sources.tables.iter_mut().zip(&latest.tables).zip(taken) {
        // The latest table would know the future.
        if file.is_none() {
            return Err(unfit(format!(
                "it has no table in place of the one with {:?}{refusal}",
                old.data.names()[0]
            )));
        }
        let periods = old.data.periods();
        table.data =
            Dataset::new(table.data.names(), periods[0], over(&table.data, periods[0], periods.len())?)?;
    }
    Ok(sources)
}

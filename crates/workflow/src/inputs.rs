//! The files that `datafile` and `mode_file` name.

use std::path::{Path, PathBuf};

use macrobayes_data::{DataReader, Dataset, MatlabData};
use macrobayes_modfile::Stage;
use ndarray::{Array2, ArrayView1, s};

use crate::error::Result;
use crate::model_file::at_command;
use crate::{ModelFile, WorkflowError};

pub(crate) const DATA_EXTENSIONS: [&str; 5] = ["m", "mat", "csv", "xls", "xlsx"];

pub(crate) struct StoredMode {
    pub(crate) values: Vec<f64>,
    /// Of minus the log posterior.
    pub(crate) hessian: Option<Array2<f64>>,
}

impl ModelFile {
    pub(crate) fn read_data(&self, stage: &Stage) -> Result<Dataset> {
        Ok(self.read_data_with_notes(stage)?.0)
    }

    pub(crate) fn read_data_with_notes(&self, stage: &Stage) -> Result<(Dataset, Vec<String>)> {
        Folder(&self.folder).data(stage)
    }

    pub(crate) fn mode(&self, stage: &Stage) -> Result<Option<StoredMode>> {
        Folder(&self.folder).mode(stage)
    }
}

/// That of a model file.
#[derive(Clone, Copy)]
pub(crate) struct Folder<'a>(pub(crate) &'a Path);

impl Folder<'_> {
    /// The existing files that a name can mean, with or without its extension.
    pub(crate) fn candidates(&self, name: &str, extensions: &[&str]) -> Vec<PathBuf> {
        let is_whole =
            extensions.iter().any(|extension| name.to_lowercase().ends_with(&format!(".{extension}")));
        let names = if is_whole {
            vec![name.into()]
        } else {
            extensions.iter().map(|end| format!("{name}.{end}")).collect()
        };
        names.iter().map(|name| self.0.join(name)).filter(|path| path.is_file()).collect()
    }

    fn find(&self, stage: &Stage, option: &str, name: &str, extensions: &[&str]) -> Result<PathBuf> {
        let problem = match &self.candidates(name, extensions)[..] {
            [only] => return Ok(only.clone()),
            [] => format!("is no .{} file in the model's folder", extensions.join(", .")),
            _ => "could be several files; give its extension".into(),
        };
        Err(at_command(stage, format!("the `{option}` {name:?} {problem}")).into())
    }

    /// The `datafile`, and what its reader skipped or assumed.
    pub(crate) fn data(&self, stage: &Stage) -> Result<(Dataset, Vec<String>)> {
        let options = stage.options();
        let name = options
            .datafile
            .as_ref()
            .ok_or(WorkflowError::Missing("`estimation` command with a `datafile`"))?;
        let path = self.find(stage, "datafile", name, &DATA_EXTENSIONS)?;
        let reader = match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "m" | "mat" => return Ok((MatlabData::read(&path)?.dataset(stage.observables())?, Vec::new())),
            "csv" => Dataset::reader(),
            _ => {
                let reader =
                    options.xls_sheet.as_deref().into_iter().fold(Dataset::reader(), DataReader::sheet);
                options.xls_range.as_deref().into_iter().fold(reader, DataReader::range)
            }
        };
        let (file, name) = (reader.read(&path)?, path.file_name().unwrap_or_default().display());
        let notes = file.notes().iter().map(|note| format!("{name}: {note}")).collect();
        Ok((file.into_data(), notes))
    }

    pub(crate) fn mode(&self, stage: &Stage) -> Result<Option<StoredMode>> {
        let Some(name) = &stage.options().mode_file else { return Ok(None) };
        let stored = MatlabData::read(self.find(stage, "mode_file", name, &["mat"])?)?;
        let fail = |problem: String| at_command(stage, format!("the `mode_file` {name:?} {problem}"));
        let mut values = Vec::from_iter(
            stored.array("xparam1").ok_or_else(|| fail("has no `xparam1`".into()))?.iter().copied(),
        );
        let (count, expected) = (values.len(), stage.estimated().len());
        if let Some(names) = stored.texts("parameter_names").filter(|names| names.len() == count) {
            // Dynare stores a standard deviation under the name of its shock.
            let place = |wanted: &str| {
                let shock = wanted.strip_prefix("stderr ");
                names.iter().position(|name| name == wanted || Some(name.trim_start_matches("SE_")) == shock)
            };
            let value = |name: &str| {
                place(name).map(|i| values[i]).ok_or_else(|| fail(format!("has no value for `{name}`")))
            };
            values = stage
                .estimated()
                .iter()
                .map(|item| value(&item.name))
                .collect::<std::result::Result<_, _>>()?;
        } else if count != expected {
            return Err(fail(format!("has {count} values for {expected} estimated parameters")).into());
        }
        let hessian = stored.array("hh").filter(|hessian| hessian.dim() == (expected, expected)).cloned();
        Ok(Some(StoredMode { values, hessian }))
    }
}

/// The observables over the periods that `first_obs` and `nobs` choose, in logs if the model is.
pub(crate) fn select_sample(stage: &Stage, data: &Dataset) -> Result<Dataset> {
    let (options, names) = (stage.options(), stage.observables());
    let data = match data.is_anonymous() {
        _ if names.is_empty() => return Err(WorkflowError::Missing("`varobs`")),
        true => Dataset::new(&names, data.periods()[0], data.values().to_owned())?,
        false => data.select(&names)?,
    };
    // The number from one of the row that an option names, perhaps by its date.
    let row = |option: &str| {
        let Some(text) = options.other(option) else { return Ok(None) };
        let date = || data.periods()[0].parse_like(text.to_uppercase().trim_end_matches(['Y', 'A'])).ok();
        let dated = || Some(1 + data.periods().iter().position(|period| Some(*period) == date())?);
        let (first, last) = (data.periods()[0], data.periods()[data.periods().len() - 1]);
        let outside = || {
            at_command(
                stage,
                format!("`{option}={text}` is not among the periods of the data, {first} to {last}"),
            )
        };
        text.parse().ok().or_else(dated).ok_or_else(outside).map(Some)
    };
    let first = options.first_obs.map_or_else(|| row("first_obs"), |first| Ok(Some(first)))?.unwrap_or(1) - 1;
    let length = data.periods().len();
    let end =
        options.nobs.map_or_else(|| row("last_obs"), |count| Ok(Some(first + count)))?.unwrap_or(length);
    if first >= end || end > length {
        return Err(at_command(
            stage,
            format!("`first_obs` and `nobs` reach beyond the {length} periods of the data"),
        )
        .into());
    }
    let sample =
        Dataset::new(&names, data.periods()[first], data.values().slice(s![first..end, ..]).to_owned())?;
    if !options.loglinear || options.logdata {
        return Ok(sample);
    }
    let logs =
        names.iter().map(|name| Ok((name, sample.series(name)?.log()?))).collect::<Result<Vec<_>>>()?;
    Ok(Dataset::from_series(logs)?)
}

/// Of each series, over the periods in which it is there.
pub(crate) fn means(sample: &Dataset) -> Vec<f64> {
    let mean = |series: ArrayView1<'_, f64>| {
        let present = || series.iter().filter(|x| !x.is_nan());
        present().sum::<f64>() / present().count() as f64
    };
    sample.values().columns().into_iter().map(mean).collect()
}

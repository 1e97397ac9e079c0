//! The copy of its data and model that a run keeps.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use macrobayes_data::{DataError, Dataset, Period};
use macrobayes_matlab::Files;
use macrobayes_modfile::{Context, Modfile};
use ndarray::Array2;
use serde::Deserialize;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::files::damaged;
use super::manifest::Manifest;
use crate::error::Result;
use crate::spec::{SourceModel, SourceTable, Sources};
use crate::{ModelFile, WorkflowError, data_to_json};

/// Raise it, and keep the old rules for old runs, whenever a model file that ran comes to mean another model.
const READING: u32 = 3;

/// Under it, no MATLAB code but scalar formulas was run.
const READING_WITHOUT_MATLAB: u32 = 2;

#[derive(Deserialize)]
struct Stored {
    tables: Vec<Table>,
    model: Option<Model>,
    notes: Vec<String>,
}

#[derive(Deserialize)]
struct Table {
    names: Vec<String>,
    transform_codes: Option<Vec<u8>>,
    data: Data,
}

#[derive(Deserialize)]
struct Data {
    frequency: String,
    periods: Vec<String>,
    series: HashMap<String, Vec<Option<f64>>>,
}

#[derive(Deserialize)]
struct Model {
    text: String,
    start: Vec<f64>,
    /// The edition of the rules by which the text was read. The first had no number.
    reading: Option<u32>,
    /// What its MATLAB code read, by path, and the name by which its `_steadystate.m` is found.
    #[serde(default)]
    files: BTreeMap<String, String>,
    #[serde(default)]
    name: String,
}

pub(super) fn to_json(sources: &Sources) -> String {
    let table = |SourceTable { data, codes }: &SourceTable| {
        format!(
            "{{\"names\":{},\"transform_codes\":{},\"data\":{}}}",
            json!(data.names()),
            json!(codes),
            data_to_json(data)
        )
    };
    let model = json!(sources.model.as_ref().map(|model| {
        let (name, files) = (&model.file.file.context().name, &model.files);
        json!({ "text": model.text, "start": model.start, "reading": READING, "name": name, "files": files })
    }));
    let tables = sources.tables.iter().map(table).collect::<Vec<_>>().join(",\n");
    format!("{{\"tables\":[{tables}],\n\"model\":{model},\n\"notes\":{}}}\n", json!(sources.notes))
}

impl Data {
    fn first(&self) -> std::result::Result<Period, DataError> {
        let first = self.periods.first().ok_or(DataError::Empty)?;
        if self.frequency == "undated" {
            return Period::undated(1).parse_like(first);
        }
        // The stored days are all the periods there are, however far apart.
        let reader = Dataset::reader().option("frequency", &self.frequency)?.option("gaps", "closed")?;
        Ok(reader.parse(format!("date,x\n{},0", self.periods.join(",0\n")))?.data().periods()[0])
    }
}

pub(super) fn from_json(path: &Path, bytes: &[u8]) -> Result<Sources> {
    let Stored { tables, model, notes } =
        serde_json::from_slice(bytes).map_err(|cause| damaged(path, cause))?;
    let table = |Table { names, transform_codes: codes, data }| {
        let value = |(t, i): (usize, usize)| {
            data.series.get(&names[i]).and_then(|series| *series.get(t)?).unwrap_or(f64::NAN)
        };
        let values = Array2::from_shape_fn((data.periods.len(), names.len()), value);
        let is_whole = codes.as_ref().is_none_or(|codes| codes.len() == names.len());
        let data = data
            .first()
            .and_then(|first| Dataset::new(&names, first, values))
            .map_err(|cause| damaged(path, cause))?;
        if is_whole {
            Ok(SourceTable { data, codes })
        } else {
            Err(damaged(path, "it lacks a transform code"))
        }
    };
    let model = model.map(|Model { text, start, reading, files, name }| {
        let file = match reading {
            None => ModelFile::of(Modfile::parse_by_first_reading(&text)?, Path::new("")),
            Some(reading @ (READING | READING_WITHOUT_MATLAB)) => {
                let files =
                    files.iter().map(|(path, text)| (path.clone(), text.chars().map(|c| c as u8).collect()));
                let (files, predates_matlab) = (Files::only(files.collect()), reading != READING);
                let context = Context { files, name, predates_matlab, ..Context::default() };
                ModelFile::of(Modfile::parse_with(&text, Path::new(""), &[], context)?, Path::new(""))
            }
            Some(found) => {
                let (found, known) = (found.into(), READING.into());
                return Err(WorkflowError::Format { what: "the run's model", found, known });
            }
        };
        Ok(SourceModel { file, text, files, start, elapsed: 0 })
    });
    let sources = Sources {
        tables: tables.into_iter().map(table).collect::<Result<_>>()?,
        model: model.transpose()?,
        notes,
    };
    if sources.tables.is_empty() { Err(damaged(path, "it has no data")) } else { Ok(sources) }
}

/// Whether this is the copy that some run keeps.
pub(super) fn is_stored_at(path: &Path) -> bool {
    let mut start = [0; 11];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && &start == b"{\"tables\":["
}

/// Of all that decides the posterior and its chains.
pub(super) fn fingerprint(manifest: &Manifest) -> Result<String> {
    let parts = json!([manifest.data_sha256, manifest.model_sha256, manifest.spec.sampled_settings()?]);
    Ok(hexadecimal(Sha256::new_with_prefix(parts.to_string())))
}

fn hexadecimal(hash: Sha256) -> String {
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Of the names, dates and numbers, so it does not depend on how a file was saved.
pub(crate) fn data_hash(sources: &Sources) -> String {
    let mut hash = Sha256::new();
    for SourceTable { data, codes } in &sources.tables {
        let periods: Vec<String> = data.periods().iter().map(ToString::to_string).collect();
        hash.update(json!([data.names(), periods, codes]).to_string());
        data.values().iter().for_each(|x| hash.update(if x.is_nan() { [0xff; 8] } else { x.to_le_bytes() }));
    }
    hexadecimal(hash)
}

pub(crate) fn model_hash(sources: &Sources) -> Option<String> {
    let model = sources.model.as_ref()?;
    let mut hash = Sha256::new_with_prefix(&model.text);
    model.files.iter().for_each(|file| hash.update(json!(file).to_string()));
    Some(hexadecimal(hash))
}

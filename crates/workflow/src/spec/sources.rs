//! What a spec's files hold. A saved run keeps a copy of it.

use std::collections::BTreeMap;
use std::path::Path;

use macrobayes_data::{DataReader, Dataset};
use macrobayes_modfile::{Command, Stage};

use super::keys::{FromNode, Node, Value};
use super::values::{Date, Named};
use crate::ModelFile;
use crate::error::Result;

/// The keys that [`DataReader::option`] takes.
pub(super) const READING: [&str; 17] = [
    "sheet",
    "range",
    "header",
    "start",
    "frequency",
    "order",
    "decimal",
    "separator",
    "encoding",
    "gaps",
    "missing",
    "layout",
    "date_column",
    "key_columns",
    "value_columns",
    "skip_rows",
    "skip_columns",
];

#[derive(Clone, Debug)]
pub(crate) struct Sources {
    pub(crate) tables: Vec<SourceTable>,
    pub(crate) model: Option<SourceModel>,
    pub(crate) notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct SourceTable {
    pub(crate) data: Dataset,
    /// FRED's transform codes.
    pub(crate) codes: Option<Vec<u8>>,
}

#[derive(Clone, Debug)]
pub(crate) struct SourceModel {
    pub(crate) file: ModelFile,
    /// With its macros expanded, so that it needs no other file.
    pub(crate) text: String,
    /// What its MATLAB code reads, by path. Each byte is the character of that number, which leaves code readable.
    pub(crate) files: BTreeMap<String, String>,
    /// Where the search for the mode starts.
    pub(crate) start: Vec<f64>,
    /// The periods that a rolling window has left behind, which `observation_trends` still count.
    pub(crate) elapsed: usize,
}

/// The value of an option of reading, with commas between the items of a list.
fn option_text(node: &Node) -> Result<String> {
    match &node.value {
        Value::List(items) => Ok(items.iter().map(option_text).collect::<Result<Vec<_>>>()?.join(",")),
        _ => Date::from_node(node).map(|Date(text)| text),
    }
}

fn reader(keys: &Node, folder: &Path) -> Result<DataReader> {
    let mut reader = Dataset::reader();
    for (name, node) in READING.iter().filter_map(|name| Some((name, keys.at(name)?))) {
        reader = reader
            .option(name, &option_text(node)?)
            .map_err(|cause| node.error(format!("is not valid: {cause}")))?;
    }
    Ok(match keys.at("names") {
        Some(Node { value: Value::Text(file), .. }) => {
            reader.names(Dataset::reader().read_names(folder.join(file))?)
        }
        Some(list) => reader.names(Vec::<String>::from_node(list)?),
        None => reader,
    })
}

/// The model that `model.file` names or `model.text` holds.
fn model_file(keys: &Node, folder: &Path) -> Result<Option<(ModelFile, String)>> {
    let Named(defines) = keys.get::<Named<Node>>("model.defines")?.unwrap_or(Named(Vec::new()));
    let define = |reader: crate::ModelFileReader, (name, node): &(String, Node)| {
        let value =
            String::from_node(node).or_else(|_| f64::from_node(node).map(|number| number.to_string()));
        value.map(|value| reader.define(name, value))
    };
    let allowed = keys.get::<Vec<String>>("model.allow")?.unwrap_or_default();
    let reader = allowed.iter().fold(ModelFile::reader(), |reader, other| reader.allow(folder.join(other)));
    let reader = defines.iter().try_fold(reader, define)?;
    let file = match (keys.get::<String>("model.file")?, keys.at("model.text")) {
        (Some(_), Some(text)) => return Err(text.error("and `model.file` are both given; keep one")),
        (Some(name), None) => reader.read(folder.join(name))?,
        (None, Some(text)) => reader.parse_in(&String::from_node(text)?, folder)?,
        (None, None) => return Ok(None),
    };
    let text = file.file.expanded().to_owned();
    Ok(Some((file, text)))
}

/// A note on what a file's `estimation` asks for, where a spec has its own keys.
fn unfollowed_requests(stage: &Stage) -> Option<String> {
    let options = stage.options();
    let is_asked = |name: &&str| options.other(name).is_some_and(|value| value != "0");
    let asked = ["forecast", "bayesian_irf", "moments_varendo"]
        .into_iter()
        .filter(is_asked)
        .map(|name| format!("`{name}`"));
    let asked =
        Vec::from_iter(asked.chain((!options.shown.is_empty()).then(|| "the list of variables".into())));
    let at = stage.location().filter(|_| stage.command() == Command::Estimation && !asked.is_empty())?;
    Some(format!(
        "{at}: {} in `estimation` is for `macrobayes run`; here a spec's [forecast] and [report] decide",
        asked.join(" or ")
    ))
}

impl Sources {
    /// Reads the files of a spec, whose paths start from `folder`. Any `given` data stand for the first.
    pub(crate) fn read(keys: &Node, folder: &Path, given: &[Dataset]) -> Result<Self> {
        let tables = given.iter().map(|data| SourceTable { data: data.clone(), codes: None }).collect();
        let replaced = keys.get::<String>("data.file")?.filter(|_| !given.is_empty());
        let notes = Vec::from_iter(replaced.map(|file| format!("the data that were given replace {file}")));
        let mut sources = Self { tables, model: None, notes };
        if let Some((file, text)) = model_file(keys, folder)? {
            sources.notes.extend_from_slice(file.file.notes());
            if keys.at("data.file").is_none() && given.is_empty() {
                let (data, notes) = file.read_data_with_notes(file.estimation_stage()?)?;
                sources.tables.push(SourceTable { data, codes: None });
                sources.notes.extend(notes);
            }
            sources.notes.extend(unfollowed_requests(file.estimation_stage()?));
            let start = file.search_start()?;
            if file.file.calls_functions() {
                file.file.read_functions();
                // Only running them shows what they load. Building the model reports any fault.
                let _ = file.model().map(|model| model.added_log_prior(&start));
            }
            let files = file.file.context().files.recorded().into_iter();
            let files =
                files.map(|(path, bytes)| (path, bytes.iter().copied().map(char::from).collect())).collect();
            sources.model = Some(SourceModel { start, file, text, files, elapsed: 0 });
        }
        if sources.tables.is_empty() {
            keys.required("data.file")?;
            sources.add(keys.required("data")?, folder)?;
        }
        for more in keys.get::<Vec<Node>>("data.more")?.unwrap_or_default() {
            sources.add(more.only(&[&READING[..], &["file", "names", "alias"]].concat())?, folder)?;
        }
        Ok(sources)
    }

    fn add(&mut self, keys: &Node, folder: &Path) -> Result<()> {
        let (table, notes) = read_table(keys, folder, &folder.join(keys.need::<String>("file")?))?;
        self.notes.extend(notes);
        self.tables.push(table);
        Ok(())
    }
}

impl SourceTable {
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let (own, others) = (self.data.values(), other.data.values());
        (self.data.names(), self.data.periods()) == (other.data.names(), other.data.periods())
            && own.iter().zip(others).all(|(a, b)| a == b || a.is_nan() && b.is_nan())
    }
}

/// A file and the notes on it, with the options in `keys`, whose paths start from `folder`.
pub(super) fn read_table(keys: &Node, folder: &Path, path: &Path) -> Result<(SourceTable, Vec<String>)> {
    let (file, name) = (reader(keys, folder)?.read(path)?, path.file_name().unwrap_or_default().display());
    let notes = file.notes().iter().map(|note| format!("{name}: {note}")).collect();
    Ok((SourceTable { codes: file.transform_codes().map(Into::into), data: file.into_data() }, notes))
}

/// Counts the keys that name files as used, since a saved run reads its copy instead.
pub(super) fn mark_used(keys: &Node) {
    if let Some(data) = keys.at("data").filter(|data| data.at("file").is_some()) {
        READING.iter().chain(&["names"]).for_each(|key| _ = data.at(key));
    }
    ["data.more", "model.file", "model.text", "model.defines", "model.allow"]
        .iter()
        .for_each(|key| _ = keys.at(key));
}

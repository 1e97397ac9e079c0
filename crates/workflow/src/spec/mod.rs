//! Spec files: data, model, prior, analyses and sampler, as TOML.

mod analyses;
mod any_model;
mod assumptions;
mod comparison;
mod differences;
mod estimate;
mod evaluation;
mod expression;
mod families;
mod inputs;
mod keys;
mod new_data;
mod outlook;
mod paths;
mod rewriting;
mod round;
mod sampling;
mod schema;
mod scheme;
mod sources;
mod spans;
mod starter;
mod starter_series;
mod template;
mod values;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use comparison::{ComparisonSpec, Conclusions};
pub use estimate::{Estimate, SpecModel};
pub use evaluation::SpecEvaluation;
use families::Family;
pub use families::dsge::SAMPLING_METHODS;
use inputs::Inputs;
use keys::Node;
use macrobayes_data::{Dataset, IntoDataset};
use macrobayes_models::Outlier;
pub use new_data::NewerData;
pub use round::ForecastRound;
use serde::{Deserialize, Serialize};
pub(crate) use sources::{SourceModel, SourceTable, Sources};
pub use starter::Starter;

use crate::WorkflowError;
use crate::error::Result;

/// The version of the keys and their meanings.
const FORMAT: u64 = 1;

/// The tables that can change after sampling.
const ANALYSES: [&str; 3] = ["identification", "forecast", "report"];

/// An estimation of any model, described in TOML. [`Starter`] writes one for each family.
///
/// ```
/// use macrobayes_models::{Model, Posterior};
/// use macrobayes_workflow::Spec;
///
/// let spec = Spec::parse(
///     r#"family = "regression"
///        data = { file = "../data/samples/us_quarterly.csv", series = ["unemp"] }
///        model = { lags = 1 }"#,
/// )?;
/// let model = spec.build()?;
/// let estimate = model.sample(&model.sampler())?;
/// assert!(estimate.draws().mean("coefficient[unemp(-1)]")? > 0.9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[must_use]
pub struct Spec {
    text: String,
    /// Where its paths start.
    folder: PathBuf,
    /// Settings that override those of the text, each a TOML document.
    changes: Vec<String>,
    /// A spec whose analyses replace those of this one.
    #[serde(skip)]
    analyses: Option<Box<Spec>>,
    /// Whether `model.volatility_from` is left out, as in a window that does not hold its date.
    #[serde(skip)]
    is_calm: bool,
    /// Data that were given in memory. They are not serialised, but `has_given_data` says that there were some.
    #[serde(skip)]
    data: Vec<Dataset>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_given_data: bool,
}

/// `text` as a TOML string.
fn quoted(text: &str) -> String {
    // JSON's escapes are TOML's too, but for the one control character that JSON leaves bare.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

impl Spec {
    /// The name and a description of each family.
    pub fn families() -> impl Iterator<Item = (&'static str, &'static str)> {
        families::all().map(|family| (family.name, family.title))
    }

    /// Reads a file. The files that it names are sought from its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = macrobayes_modfile::read_text(path)
            .map_err(|message| WorkflowError::Spec { line: None, message })?;
        Self::in_folder(text, path.parent().unwrap_or(path))
    }

    /// Reads text. The files that it names are sought from the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::in_folder(text.into(), Path::new(""))
    }

    /// The spec of a Dynare file that names its own data.
    pub fn of_model_file(path: impl AsRef<Path>) -> Result<Self> {
        let file = quoted(&path.as_ref().to_string_lossy());
        Self::parse(&format!("format = {FORMAT}\nfamily = \"dsge\"\n\n[model]\nfile = {file}\n"))
    }

    fn in_folder(text: String, folder: &Path) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Node::parse(&text, true)?;
        let (folder, changes, data) = (folder.into(), Vec::new(), Vec::new());
        Ok(Self { text, folder, changes, analyses: None, is_calm: false, data, has_given_data: false })
    }

    /// Overrides settings by a line of TOML, like `sampler.draws = 500`.
    pub fn set(mut self, line: &str) -> Result<Self> {
        Node::parse(line, false)?;
        self.changes.push(line.into());
        Ok(self)
    }

    /// Gives it data that are in memory, in place of any `data.file` or `datafile`. Further calls add tables,
    /// as `data.more` does. A [saved run](crate::SavedRun) keeps a copy of them; a serialised spec does not.
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_workflow::Spec;
    ///
    /// let spec = Spec::parse("family = 'bvar'\ndata = { series = ['infl', 'unemp'], to = '2007Q4' }")?;
    /// let model = spec.with_data(samples::us_quarterly())?.build()?;
    /// assert_eq!(model.data().names(), ["infl", "unemp"]);
    /// # Ok::<(), macrobayes_workflow::WorkflowError>(())
    /// ```
    pub fn with_data(mut self, data: impl IntoDataset) -> Result<Self> {
        self.data.push(data.into_dataset()?);
        Ok(Self { has_given_data: true, ..self })
    }

    /// Sets a macro variable of a DSGE model, like Dynare's `-Dname=value`.
    pub fn define(self, name: &str, value: impl ToString) -> Result<Self> {
        self.set(&format!("model.defines.{} = {}", quoted(name), quoted(&value.to_string())))
    }

    /// The text as it was read, without what was [`set`](Self::set).
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Reads the files, and checks every setting.
    pub fn build(&self) -> Result<SpecModel> {
        self.model_of(&self.sources()?)
    }

    /// The same spec, whose paths no longer depend on the current folder, as a manifest holds it.
    pub(crate) fn anchored(&self) -> Self {
        let folder = std::path::absolute(Path::new(".").join(&self.folder));
        Self {
            folder: folder
                .map_or_else(|_| self.folder.clone(), |path| path.to_string_lossy().into_owned().into()),
            data: Vec::new(),
            ..self.clone()
        }
    }

    /// With the analyses of `other` in place of its own tables of the same names.
    pub(crate) fn analysed_as(&self, other: &Self) -> Self {
        Self { analyses: Some(Box::new(other.clone())), ..self.clone() }
    }

    pub(crate) fn names_its_start(&self) -> Result<bool> {
        Ok(self.merged()?.at("data.from").is_some())
    }

    fn merged(&self) -> Result<Node> {
        let mut keys = Node::parse(&self.text, true)?;
        for change in &self.changes {
            keys.merge(Node::parse(change, false)?, usize::MAX);
        }
        if self.is_calm {
            keys.remove("model", "volatility_from");
        }
        if let Some(other) = &self.analyses {
            // Its text replaces whole tables, and what was set on it single keys.
            let layers = [Node::parse(&other.text, true)]
                .into_iter()
                .chain(other.changes.iter().map(|line| Node::parse(line, false)));
            for (i, layer) in layers.enumerate() {
                let mut layer = layer?;
                layer.only(&template::TOP)?;
                layer.retain(|table| ANALYSES.contains(&table));
                keys.merge(layer, if i == 0 { 1 } else { usize::MAX });
            }
        }
        Ok(keys)
    }

    /// The settings, if each is a key of the family.
    fn keys(&self) -> Result<(Node, &'static Family)> {
        let keys = self.merged()?;
        if let Some(found) = keys.get("format")?.filter(|&found: &u64| found != FORMAT) {
            return Err(WorkflowError::Format { what: "the spec", found, known: FORMAT });
        }
        keys.only(&template::TOP)?;
        let name =
            keys.required("family")?.among(&Vec::from_iter(families::all().map(|family| family.name)))?;
        let family = families::named(name)?;
        template::check_keys(&keys, family)?;
        Ok((keys, family))
    }

    pub(crate) fn sources(&self) -> Result<Sources> {
        if self.has_given_data && self.data.is_empty() {
            let message =
                "this spec's data were given in memory, and are not stored with it; give them again".into();
            return Err(WorkflowError::Spec { line: None, message });
        }
        Sources::read(&self.keys()?.0, &self.folder, &self.data)
    }

    pub(crate) fn model_of(&self, sources: &Sources) -> Result<SpecModel> {
        let (keys, family) = self.keys()?;
        let sampler = sampling::read(&keys)?;
        let inputs = Inputs::new(&keys, sources)?;
        let model = (family.build)(&inputs).map_err(|error| match (error, &*inputs.sample.borrow()) {
            (WorkflowError::Model(error), Some(data)) => error.traced_to(data).into(),
            (other, _) => other,
        })?;
        inputs.check_masks()?;
        let data = inputs.sample.take().ok_or(WorkflowError::Missing("data"))?;
        let settings = analyses::read(&inputs, &data)?;
        let title = keys.get("report.title")?.unwrap_or_else(|| family.title.into());
        sources::mark_used(&keys);
        keys.entries().iter().try_for_each(|(_, table)| table.check_used())?;
        let (notes, mut warnings) = (sources.notes.clone(), inputs.warnings.take());
        warnings.extend(families::minnesota::idle_levels(&keys, family.name));
        warnings.extend(inputs.idle_tables());
        warnings.extend(Outlier::find(&data).map(|outlier| outlier.to_string()));
        warnings.extend(sources.model.iter().flat_map(|model| model.file.file.outdated()).map(|fault| {
            format!(
                "this run keeps an earlier version's reading of its model file ({fault}); estimate it again"
            )
        }));
        let assumptions = assumptions::of(&keys, family, &data);
        let (origin, used_series) = (Arc::new((self.clone(), sources.clone())), inputs.used.take());
        Ok(SpecModel {
            family,
            model,
            data,
            sampler,
            settings,
            title,
            assumptions,
            notes,
            warnings,
            origin,
            used_series,
        })
    }
}

//! Other settings for a model whose files have been read.

use super::keys::{Node, Value};
use super::new_data::refusal;
use super::{Estimate, Spec, SpecModel, quoted};
use crate::error::Result;

/// As TOML that reads back as the same value.
fn to_toml(node: &Node) -> String {
    match &node.value {
        Value::Text(text) => quoted(text),
        Value::Whole(whole) => whole.to_string(),
        Value::Number(number) => format!("{number:?}").to_lowercase(),
        Value::Switch(switch) => switch.to_string(),
        Value::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(to_toml)).join(", ")),
        Value::Table(entries) => format!("{{ {} }}", Vec::from_iter(entries.iter().map(line)).join(", ")),
    }
}

fn line((key, node): &(String, Node)) -> String {
    let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    format!("{} = {}", if is_bare { key.clone() } else { quoted(key) }, to_toml(node))
}

fn document(keys: &Node) -> String {
    let (tables, top): (Vec<_>, Vec<_>) =
        keys.entries().iter().partition(|(_, node)| matches!(node.value, Value::Table(_)));
    let tables = tables.into_iter().flat_map(|(name, table)| {
        [format!("\n[{name}]")].into_iter().chain(table.entries().iter().map(line))
    });
    top.into_iter().map(line).chain(tables).map(|line| line + "\n").collect()
}

#[doc(hidden)]
impl SpecModel {
    /// All its settings, as the text of a spec.
    pub fn to_toml(&self) -> Result<String> {
        Ok(document(&self.origin.0.merged()?))
    }

    /// The model of the same data, with the keys of some `text` in place of its own and without the `removed` ones.
    pub fn with_keys(&self, text: &str, removed: &[(String, String)]) -> Result<Self> {
        let (spec, sources) = &*self.origin;
        let mut keys = spec.merged()?;
        keys.merge(Node::parse(text, false)?, 2);
        removed.iter().for_each(|(table, key)| keys.remove(table, key));
        Spec { text: document(&keys), changes: Vec::new(), analyses: None, ..spec.clone() }.model_of(sources)
    }
}

#[doc(hidden)]
impl Estimate {
    /// The same draws under [other keys](SpecModel::with_keys) of the analyses, and without any new data.
    pub fn with_keys(&self, text: &str, removed: &[(String, String)]) -> Result<Self> {
        let (model, mut estimate) = (self.model().with_keys(text, removed)?, self.clone());
        if model.origin.0.sampled_settings()? != self.model().origin.0.sampled_settings()? {
            return Err(refusal("only the analyses can change without estimating again".into()));
        }
        *estimate.model_mut() = model;
        Ok(estimate)
    }
}

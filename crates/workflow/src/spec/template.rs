//! All keys of a family: what a new spec shows, and what one may hold.

use serde_json::{Value, json};

use super::families::{self, Family};
use super::keys::{Node, suggestion};
use super::schema::Key;
use super::{Spec, analyses, inputs, outlook, sampling};
use crate::error::Result;

/// The keys at the top of a spec, and the order of its tables.
pub(super) const TOP: [&str; 9] =
    ["format", "family", "data", "model", "prior", "identification", "forecast", "report", "sampler"];

impl Family {
    fn own_keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.keys.iter().copied().flatten()
    }

    pub(super) fn has_key(&self, path: &str) -> bool {
        self.own_keys().any(|key| key.path() == path)
    }

    fn keys_in(&self, table: &str) -> impl Iterator<Item = &'static Key> {
        let has_paths = self.has_key("forecast.horizon") || self.has_key("report.draws");
        let shared =
            [inputs::KEYS, sampling::KEYS, analyses::KEYS, if has_paths { analyses::BANDS } else { &[] }];
        let has_shocks = self.has_key("forecast.horizon") && self.has_key("report.horizons");
        let own = self.own_keys().chain(if has_shocks { outlook::SHOCKS } else { &[] });
        shared.into_iter().flatten().chain(own).filter(move |key| key.table() == table)
    }

    fn names_in(&self, table: &str) -> Vec<&'static str> {
        self.keys_in(table).filter_map(Key::name).collect()
    }
}

impl Spec {
    /// The name, the title and the keys of each family. The Python package makes its classes from them.
    #[doc(hidden)]
    pub fn families_as_json() -> String {
        let each = families::all().map(|family| {
            let keys = TOP.iter().flat_map(|table| family.keys_in(table)).map(|key| key.to_json());
            json!({ "name": family.name, "title": family.title, "keys": Value::from_iter(keys) })
        });
        Value::from_iter(each).to_string()
    }
}

/// The whole template, with its `$names` still to fill in.
pub(super) fn text(family: &Family) -> String {
    let tables = TOP.iter().map(|table| (table, String::from_iter(family.keys_in(table).map(Key::text))));
    let body: String = tables
        .filter(|(_, lines)| !lines.is_empty())
        .map(|(table, lines)| format!("\n[{table}]\n{lines}"))
        .collect();
    let (title, name, format) = (family.title, family.name, super::FORMAT);
    format!(
        "# {title}.\n# Run it with `macrobayes estimate THIS_FILE --out FOLDER`. A line that starts with # is off.\n\
         format = {format}\nfamily = \"{name}\"\n{body}"
    )
}

fn hint(family: &Family, table: &str, name: &str) -> String {
    let (known, elsewhere) =
        (family.names_in(table), TOP.iter().find(|other| family.names_in(other).contains(&name)));
    (elsewhere.map(|other| format!("; it belongs in [{other}]")))
        .or_else(|| suggestion(name, known.iter().copied()))
        .unwrap_or_else(|| match known.is_empty() {
            true => format!(", which has no [{table}]"),
            false => format!("; there are {}", known.join(", ")),
        })
}

/// Fails unless each setting is a key of the family, and has its type.
pub(super) fn check_keys(spec: &Node, family: &Family) -> Result<()> {
    for (table, node) in spec.entries().iter().filter(|(table, _)| TOP[2..].contains(&&**table)) {
        for (name, setting) in node.entries() {
            let key = family.keys_in(table).find(|key| key.name() == Some(name)).ok_or_else(|| {
                setting.error(format!(
                    "is an unknown key for the family {}{}",
                    family.name,
                    hint(family, table, name)
                ))
            })?;
            key.check(setting)?;
        }
        node.only(&family.names_in(table))?;
    }
    Ok(())
}

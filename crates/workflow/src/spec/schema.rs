//! The keys that a spec may have, as data. Templates and checks are both made from them.

use super::keys::{FromNode, Node, Value};
use super::values::{Date, Named, law};
use crate::error::Result;

/// What a key takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Takes {
    Switch,
    Count,
    Number,
    Text,
    /// A period, which a year may give without quotes.
    Date,
    /// A law like `"gamma(0.2, 0.4)"`.
    Law,
    NumberOrLaw,
    List,
    Table,
    /// Values of several types, which whatever reads the key tells apart.
    Several,
}

/// How a new spec shows a key.
#[derive(Clone, Copy, Debug)]
enum Shown {
    Set,
    Commented,
    /// Its example is the whole text.
    Verbatim,
}

/// A key of a spec, with an example in which `$words` stand for facts of the data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Key {
    /// With its table: `prior.tightness`. A remark has the table alone.
    path: &'static str,
    takes: Takes,
    shown: Shown,
    example: &'static str,
    help: &'static str,
    /// Lines that go before it.
    explanation: &'static str,
}

/// Keys that belong together. A family has several such lists.
pub(crate) type Keys = &'static [Key];

impl Key {
    /// One that a new spec sets.
    pub(crate) const fn set(path: &'static str, takes: Takes, example: &'static str) -> Self {
        Self { path, takes, shown: Shown::Set, example, help: "", explanation: "" }
    }

    /// One that a new spec shows as a comment.
    pub(crate) const fn optional(path: &'static str, takes: Takes, example: &'static str) -> Self {
        Self { shown: Shown::Commented, ..Self::set(path, takes, example) }
    }

    /// One whose whole text depends on the data.
    pub(crate) const fn verbatim(path: &'static str, takes: Takes, text: &'static str) -> Self {
        Self { shown: Shown::Verbatim, ..Self::set(path, takes, text) }
    }

    /// No key, but a comment in a table.
    pub(crate) const fn remark(table: &'static str, text: &'static str) -> Self {
        Self::verbatim(table, Takes::Several, "").explained(text)
    }

    pub(crate) const fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    pub(crate) const fn explained(self, explanation: &'static str) -> Self {
        Self { explanation, ..self }
    }

    pub(crate) fn path(&self) -> &'static str {
        self.path
    }

    pub(crate) fn table(&self) -> &'static str {
        self.path.split_once('.').map_or(self.path, |(table, _)| table)
    }

    /// `None` for a remark.
    pub(crate) fn name(&self) -> Option<&'static str> {
        self.path.split_once('.').map(|(_, name)| name)
    }

    pub(crate) fn to_json(self) -> serde_json::Value {
        let example = if matches!(self.shown, Shown::Verbatim) { "" } else { self.example };
        serde_json::json!({
            "table": self.table(), "name": self.name(), "takes": format!("{:?}", self.takes),
            "example": example, "help": self.help, "explanation": self.explanation,
        })
    }

    /// Its lines in a template.
    pub(crate) fn text(&self) -> String {
        let comment = |line: &str| if line.is_empty() { "\n".into() } else { format!("# {line}\n") };
        let explanation: String = self.explanation.lines().map(comment).collect();
        let Some(name) = self.name() else { return explanation };
        let (example, gap, help) = (self.example, if self.help.is_empty() { "" } else { "  # " }, self.help);
        match self.shown {
            Shown::Set => format!("{explanation}{name} = {example}{gap}{help}\n"),
            Shown::Commented => format!("{explanation}# {name} = {example}{gap}{help}\n"),
            Shown::Verbatim => format!("{explanation}{example}{gap}{help}\n"),
        }
    }

    /// Fails unless a setting has this key's type.
    pub(crate) fn check(&self, node: &Node) -> Result<()> {
        match (self.takes, &node.value) {
            (Takes::Switch, _) => bool::from_node(node).map(drop),
            (Takes::Count, _) => u64::from_node(node).map(drop),
            (Takes::Law, _) | (Takes::NumberOrLaw, Value::Text(_)) => law(node).map(drop),
            (Takes::Number | Takes::NumberOrLaw, _) => f64::from_node(node).map(drop),
            (Takes::Text, _) => String::from_node(node).map(drop),
            (Takes::Date, _) => Date::from_node(node).map(drop),
            (Takes::List, _) => Vec::<Node>::from_node(node).map(drop),
            (Takes::Table, _) => Named::<Node>::from_node(node).map(drop),
            (Takes::Several, _) => Ok(()),
        }
    }
}

//! The settings of a spec, with their lines. Each remembers whether it was asked for.

use std::cell::Cell;

use toml::de::{DeTable, DeValue};

use crate::WorkflowError;
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Text(String),
    Whole(i128),
    Number(f64),
    Switch(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// Its dotted key.
    pub(crate) path: String,
    /// `None` for what was set from outside the text.
    line: Option<usize>,
    pub(crate) value: Value,
    is_used: Cell<bool>,
}

/// What a setting can be read as.
pub(crate) trait FromNode: Sized {
    fn from_node(node: &Node) -> Result<Self>;
}

/// "; did you mean ..?" for the nearest of `known`, if one is near.
pub(crate) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let likeness = |other: &&str| strsim::jaro_winkler(&word.to_lowercase(), &other.to_lowercase());
    let nearest = known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    nearest.filter(|other| likeness(other) > 0.75).map(|other| format!("; did you mean `{other}`?"))
}

impl Node {
    pub(crate) fn parse(text: &str, has_lines: bool) -> Result<Self> {
        let breaks: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line = |offset: usize| has_lines.then(|| breaks.partition_point(|&at| at < offset) + 1);
        let table = DeTable::parse(text).map_err(|error| WorkflowError::Spec {
            line: error.span().and_then(|span| line(span.start)),
            message: format!("this is not valid TOML: {}", error.message()),
        })?;
        Ok(Self::convert(String::new(), None, &DeValue::Table(table.into_inner()), &line))
    }

    fn convert(
        path: String,
        at: Option<usize>,
        value: &DeValue<'_>,
        line: &dyn Fn(usize) -> Option<usize>,
    ) -> Self {
        let value = match value {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix())
                .map_or(Value::Number(f64::NAN), Value::Whole),
            DeValue::Float(number) => Value::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(switch) => Value::Switch(*switch),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => Value::List(
                items
                    .iter()
                    .map(|item| Self::convert(path.clone(), line(item.span().start), item.get_ref(), line))
                    .collect(),
            ),
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.span().start);
                let entries = entries.into_iter().map(|(key, item)| {
                    let (name, at) = (key.get_ref().to_string(), line(key.span().start));
                    let node = Self::convert(join(&path, &name), at, item.get_ref(), line);
                    (name, node)
                });
                Value::Table(entries.collect())
            }
        };
        Self { path, line: at, value, is_used: Cell::new(false) }
    }

    pub(crate) fn error(&self, complaint: impl std::fmt::Display) -> WorkflowError {
        let subject = if self.path.is_empty() { "the spec".into() } else { format!("`{}`", self.path) };
        WorkflowError::Spec { line: self.line, message: format!("{subject} {complaint}") }
    }

    /// Those of a table; any other value has none.
    pub(crate) fn entries(&self) -> &[(String, Node)] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    /// Takes over the entries of `other`. Tables merge down to `depth`, and below that replace.
    pub(crate) fn merge(&mut self, other: Self, depth: usize) {
        match (&mut self.value, other.value) {
            (Value::Table(own), Value::Table(new)) if depth > 0 => {
                for (key, node) in new {
                    match own.iter_mut().find(|(known, _)| *known == key) {
                        Some((_, old)) => old.merge(node, depth - 1),
                        None => own.push((key, node)),
                    }
                }
            }
            (_, value) => (self.value, self.line) = (value, other.line),
        }
    }

    pub(crate) fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        if let Value::Table(entries) = &mut self.value {
            entries.retain(|(key, _)| keeps(key));
        }
    }

    pub(crate) fn remove(&mut self, table: &str, key: &str) {
        if let Value::Table(entries) = &mut self.value {
            let found = entries.iter_mut().filter(|(name, _)| name == table);
            found.for_each(|(_, table)| table.retain(|known| known != key));
        }
    }

    /// The setting at a dotted path below this one.
    pub(crate) fn at(&self, path: &str) -> Option<&Self> {
        let node = path
            .split('.')
            .try_fold(self, |node, key| Some(&node.entries().iter().find(|(known, _)| known == key)?.1))?;
        node.is_used.set(true);
        Some(node)
    }

    pub(crate) fn get<T: FromNode>(&self, path: &str) -> Result<Option<T>> {
        self.at(path).map(T::from_node).transpose()
    }

    pub(crate) fn need<T: FromNode>(&self, path: &str) -> Result<T> {
        T::from_node(self.required(path)?)
    }

    pub(crate) fn required(&self, path: &str) -> Result<&Self> {
        let message = || format!("`{}` must be given", join(&self.path, path));
        self.at(path).ok_or_else(|| WorkflowError::Spec { line: self.line, message: message() })
    }

    pub(crate) fn is_on(&self, path: &str) -> Result<bool> {
        Ok(self.get(path)? == Some(true))
    }

    /// One of `words`; the first unless it is given.
    pub(crate) fn choice(&self, path: &str, words: &[&'static str]) -> Result<&'static str> {
        self.at(path).map_or(Ok(words[0]), |node| node.among(words))
    }

    pub(crate) fn among(&self, words: &[&'static str]) -> Result<&'static str> {
        let word = String::from_node(self)?;
        words.iter().copied().find(|known| *known == word).ok_or_else(|| {
            let hint = suggestion(&word, words.iter().copied()).unwrap_or_default();
            self.error(format!("must be one of {}, not {word:?}{hint}", words.join(", ")))
        })
    }

    /// What the word that is given stands for.
    pub(crate) fn meaning<T: Copy>(&self, words: &[(&'static str, T)]) -> Result<T> {
        let word = self.among(&Vec::from_iter(words.iter().map(|(word, _)| *word)))?;
        Ok(words.iter().find(|(known, _)| *known == word).unwrap_or(&words[0]).1)
    }

    /// Fails unless this is a table with none but these keys.
    pub(crate) fn only(&self, known: &[&str]) -> Result<&Self> {
        let Value::Table(entries) = &self.value else { return Err(self.error("must be a table")) };
        let Some((key, node)) = entries.iter().find(|(key, _)| !known.contains(&&**key)) else {
            return Ok(self);
        };
        let hint = suggestion(key, known.iter().copied())
            .unwrap_or_else(|| format!("; there are {}", known.join(", ")));
        Err(node.error(format!("is an unknown key{hint}")))
    }

    /// Fails on an entry that nothing asked for, since the user expects it to matter.
    pub(crate) fn check_used(&self) -> Result<()> {
        let idle = self.entries().iter().find(|(_, node)| !node.is_used.get());
        idle.map_or(Ok(()), |(_, node)| Err(node.error("has no effect with the other settings; remove it")))
    }

    /// Begins to pass settings on to a builder.
    pub(crate) fn on<B>(&self, builder: B) -> Setter<'_, B> {
        Setter { keys: self, builder }
    }
}

fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.into() } else { format!("{path}.{key}") }
}

/// A builder that is given those settings which a spec has.
pub(crate) struct Setter<'a, B> {
    keys: &'a Node,
    builder: B,
}

impl<B> Setter<'_, B> {
    pub(crate) fn value<T: FromNode>(self, path: &str, set: impl FnOnce(B, T) -> B) -> Result<Self> {
        self.checked(path, |builder, value| Ok(set(builder, value)))
    }

    pub(crate) fn checked<T: FromNode>(
        self,
        path: &str,
        set: impl FnOnce(B, T) -> Result<B>,
    ) -> Result<Self> {
        Ok(match self.keys.get(path)? {
            Some(value) => Self { builder: set(self.builder, value)?, keys: self.keys },
            None => self,
        })
    }

    /// Calls `set` with the [meaning](Node::meaning) of a word.
    pub(crate) fn word<T: Copy>(
        self,
        path: &str,
        words: &[(&'static str, T)],
        set: impl FnOnce(B, T) -> B,
    ) -> Result<Self> {
        self.checked(path, |builder, node: Node| Ok(set(builder, node.meaning(words)?)))
    }

    /// Calls `set` if a switch is given and in this `position`.
    pub(crate) fn when(self, path: &str, position: bool, set: impl FnOnce(B) -> B) -> Result<Self> {
        self.value(path, |builder, found: bool| if found == position { set(builder) } else { builder })
    }

    /// Calls `set` for each entry of a table.
    pub(crate) fn each<T: FromNode>(self, path: &str, set: impl Fn(B, &str, T) -> B) -> Result<Self> {
        self.value(path, |builder, super::values::Named(entries)| {
            entries.into_iter().fold(builder, |builder, (name, value)| set(builder, &name, value))
        })
    }

    pub(crate) fn done(self) -> B {
        self.builder
    }
}

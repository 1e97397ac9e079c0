//! What a spec does by date: it masks values, and makes dummies.

use std::cell::Cell;

use macrobayes_data::Dataset;
use ndarray::Array1;

use super::{Column, Inputs};
use crate::error::Result;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::spans::Spans;

/// A dummy goes on for so many periods after its file, for forecasts.
const BEYOND: usize = 1000;

/// The settings that name series which the model explains. Others name regressors, which keep their values.
const EXPLAINED: [&str; 5] =
    ["data.series", "model.aggregates", "model.file", "model.text", "model.indicators"];

pub(super) struct Mask<'a> {
    /// `None` for all that the model explains.
    series: Option<&'a str>,
    spans: Spans,
    node: &'a Node,
    is_used: Cell<bool>,
}

impl<'a> Inputs<'a> {
    fn spans(&self, node: &Node) -> Result<Spans> {
        Spans::read(node, self.sources.tables[0].data.periods()[0])
    }

    pub(super) fn read_masks(&mut self) -> Result<()> {
        let Some(mask) = self.keys.at("data.mask").filter(|_| self.fits) else { return Ok(()) };
        let entries = match &mask.value {
            Value::Table(entries) => entries.iter().map(|(name, node)| (Some(&**name), node)).collect(),
            _ => vec![(None, mask)],
        };
        for (series, node) in entries {
            let spans = self.spans(node)?;
            if !spans.all_meet(&self.span) {
                self.warnings
                    .get_mut()
                    .push(format!("`{}` has dates outside the sample, which mask nothing", node.path));
            }
            self.masks.push(Mask { series, spans, node, is_used: Cell::new(false) });
        }
        Ok(())
    }

    /// They come before the transforms, which may use them.
    pub(super) fn read_dummies(&mut self) -> Result<()> {
        let periods = self.sources.tables[0].data.periods();
        for (name, node) in self.keys.at("data.dummies").map_or(&[][..], Node::entries) {
            if self.sources.tables.iter().any(|table| table.data.names().contains(name)) {
                return Err(node.error("has the name of a series of the data; choose another"));
            }
            let (spans, first) = (self.spans(node)?, periods[0]);
            let values = Array1::from_shape_fn(periods.len() + BEYOND, |t| {
                f64::from(spans.touch(first.offset(t as i64)))
            });
            self.transforms.push((name.clone(), Column { first, values }));
        }
        Ok(())
    }

    pub(super) fn is_dummy(&self, name: &str) -> bool {
        self.keys
            .at("data.dummies")
            .is_some_and(|table| table.entries().iter().any(|(known, _)| known == name))
    }

    /// A series that the setting `key` names, without its masked values.
    pub(super) fn masked(&self, mut column: Column, name: &str, key: &str) -> Result<Column> {
        let is_listed = || Ok::<_, crate::WorkflowError>(self.names()?.iter().any(|known| known == name));
        for mask in &self.masks {
            let is_meant = match mask.series {
                Some(series) => series == name,
                None => !self.is_dummy(name) && (EXPLAINED.contains(&key) || is_listed()?),
            };
            if is_meant {
                mask.is_used.set(true);
                column.mask(&mask.spans);
            }
        }
        Ok(column)
    }

    /// A setting to ask for the series `name` of new data by, so that it is masked as in the `sample`.
    pub(crate) fn key_of(&self, name: &String, sample: &Dataset) -> &'static str {
        let names_it = |node: &Node| {
            node.entries().iter().any(|(known, _)| known == name)
                || Vec::<String>::from_node(node).is_ok_and(|names| names.contains(name))
        };
        let is_explained = sample.names().contains(name)
            || EXPLAINED.iter().any(|key| self.keys.at(key).is_some_and(names_it));
        if is_explained { "data.series" } else { "data.file" }
    }

    /// The values that a transform's moments are taken from. Its own masked periods do not count.
    pub(super) fn unmasked_part(&self, column: &Column, transform: &Node) -> Column {
        let (name, mut part) = (transform.path.strip_prefix("data.transforms."), column.clone());
        let own = self.masks.iter().filter(|mask| mask.series.is_none() || mask.series == name);
        own.for_each(|mask| part.mask(&mask.spans));
        part
    }

    /// Fails on a mask of a series that the model has not taken.
    pub(crate) fn check_masks(&self) -> Result<()> {
        let idle = self.masks.iter().find(|mask| !mask.is_used.get());
        idle.map_or(Ok(()), |mask| Err(mask.node.error("names no series of the model")))
    }
}

impl Column {
    fn mask(&mut self, spans: &Spans) {
        let masked = self.values.iter_mut().zip(0..).filter(|(_, t)| spans.touch(self.first.offset(*t)));
        masked.for_each(|(value, _)| *value = f64::NAN);
    }
}

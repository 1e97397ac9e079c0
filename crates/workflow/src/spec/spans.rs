//! Spans of dates in a spec: `"2020Q2"`, `"2020Q1..2020Q4"` or `"2020Q1.."`, alone or in a list.

use std::ops::Range;

use macrobayes_data::Period;

use super::keys::{FromNode, Node, Value};
use super::values::Date;
use crate::error::Result;

/// Each span's stretch of the time axis. So dates of one frequency serve for series of another.
#[derive(Clone, Debug)]
pub(crate) struct Spans(Vec<Range<f64>>);

impl Spans {
    /// Dates are read as for data with a period `like` this.
    pub(crate) fn read(node: &Node, like: Period) -> Result<Self> {
        let items =
            if let Value::List(items) = &node.value { &items[..] } else { std::slice::from_ref(node) };
        let span = |item: &Node| {
            let Date(text) = Date::from_node(item)?;
            let (from, to) = text.split_once("..").unwrap_or((&text, &text));
            let edge = |date: &str, steps: i64, open: f64| match date.trim() {
                "" if text.trim().len() > 2 => Ok(open),
                date => like.parse_like(date).map(|period| period.offset(steps).position()),
            };
            let span =
                edge(from, 0, f64::NEG_INFINITY).and_then(|start| Ok(start..edge(to, 1, f64::INFINITY)?));
            match span.map_err(|cause| {
                item.error(format!("must be dates like \"2020Q2\" or \"2020Q1..2020Q4\": {cause}"))
            })? {
                span if span.is_empty() => {
                    Err(item.error(format!("has {text:?}, which ends before it begins")))
                }
                span => Ok(span),
            }
        };
        items.iter().map(span).collect::<Result<_>>().map(Self)
    }

    /// Whether some span covers any part of a period.
    pub(crate) fn touch(&self, period: Period) -> bool {
        let (start, end) = (period.position(), period.offset(1).position());
        self.0.iter().any(|span| span.start < end - 1e-9 && start < span.end - 1e-9)
    }

    /// Whether each span reaches into this stretch of the time axis.
    pub(crate) fn all_meet(&self, stretch: &Range<f64>) -> bool {
        self.0.iter().all(|span| span.start < stretch.end - 1e-9 && stretch.start < span.end - 1e-9)
    }
}

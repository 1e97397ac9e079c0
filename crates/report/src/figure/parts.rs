//! What a figure is made of. It is public for the Python package, which draws it anew, and may change.
#![allow(missing_docs, reason = "it is no part of the API")]

use macrobayes_data::Period;

use super::{Colour, Figure};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Line,
    Thin,
    Dashed,
    /// A filled polygon.
    Area,
    /// The same, behind those before it: a stacked bar then needs only its outer edge.
    Stacked,
    /// A dashed vertical line at the first point.
    Mark,
}

impl Style {
    pub(super) fn is_filled(self) -> bool {
        matches!(self, Self::Area | Self::Stacked)
    }
}

#[derive(Clone, Debug)]
pub struct Layer {
    /// Its entry in the legend.
    pub label: String,
    pub style: Style,
    pub colour: Colour,
    pub points: Vec<(f64, f64)>,
}

impl Layer {
    pub(crate) fn new(
        label: impl Into<String>,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { label: label.into(), style, colour, points: points.into_iter().collect() }
    }
}

/// What a panel's horizontal axis counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Numbers,
    Counts,
    /// Positions of periods like this one.
    Dates(Period),
    Unlabelled,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub scale: Scale,
    /// Whether the vertical axis must show zero.
    pub shows_zero: bool,
    pub layers: Vec<Layer>,
}

#[doc(hidden)]
impl Figure {
    /// Its title, the label of its horizontal axes, its number of columns and its panels.
    pub fn into_parts(self) -> (String, String, usize, Vec<Panel>) {
        (self.title, self.axis_label, self.columns, self.panels)
    }
}

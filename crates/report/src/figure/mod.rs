//! Figures as grids of panels, described apart from how they are drawn.

mod axis;
pub mod parts;
mod render;
mod svg;

use std::path::Path;

pub(crate) use parts::{Layer, Panel, Scale, Style};

use crate::ReportError;
use crate::error::{Result, write};

const MOST_PANELS: usize = 1000;
const ROWS_OF_PAGE: usize = 6;

pub(crate) type Colour = (u8, u8, u8);

pub(crate) const BLUE: Colour = (0, 90, 160);
pub(crate) const LIGHT_BLUE: Colour = (208, 226, 242);
pub(crate) const MID_BLUE: Colour = (150, 190, 225);
pub(crate) const BLACK: Colour = (30, 30, 30);
pub(crate) const GREY: Colour = (130, 130, 130);
const RED: Colour = (213, 94, 0);

/// The `index`-th colour of a series: Okabe and Ito's, which colour-blind readers can tell apart,
/// then paler versions of them.
pub(crate) fn palette(index: usize) -> Colour {
    const COLOURS: [Colour; 7] =
        [(0, 114, 178), (230, 159, 0), (0, 158, 115), (204, 121, 167), (86, 180, 233), RED, (240, 228, 66)];
    let ((red, green, blue), strength) =
        (COLOURS[index % COLOURS.len()], 0.5f64.powi((index / COLOURS.len() % 3) as i32));
    let pale = |channel: u8| (255.0 - strength * f64::from(255 - channel)) as u8;
    (pale(red), pale(green), pale(blue))
}

/// A grid of panels with a title and a legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    title: String,
    axis_label: String,
    columns: usize,
    panel_width: u32,
    pub(crate) panels: Vec<Panel>,
    /// The first request that named no panel; reported when the figure is drawn.
    unknown: Option<String>,
}

impl Figure {
    pub(crate) fn new(title: &str, axis_label: &str, panels: Vec<Panel>) -> Self {
        let dated = panels.iter().any(|panel| matches!(panel.scale, Scale::Dates(_)));
        let columns = match panels.len() {
            count @ ..=3 if !dated => count,
            count if dated => 1 + usize::from(count > 3),
            4 => 2,
            5 | 6 | 9 => 3,
            _ => 4,
        };
        let panel_width = if dated || columns == 1 { 900 / (columns as u32 + 1) + 190 } else { 270 };
        Self {
            title: title.into(),
            axis_label: axis_label.into(),
            columns: columns.max(1),
            panel_width,
            panels,
            unknown: None,
        }
    }

    /// Replaces the title.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the number of panels in a row.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.clamp(1, self.panels.len().max(1)), ..self }
    }

    /// Adds, dashed, the central line of each panel of `other` to the panel with the same title:
    /// true responses, say, or those of another model. Some title must be in both.
    pub fn compare(mut self, label: &str, other: &Figure) -> Self {
        let earlier = self
            .panels
            .iter()
            .map(|panel| panel.layers.iter().filter(|layer| layer.style == Style::Dashed).count())
            .max();
        let (colour, mut found) =
            ([RED, palette(2), palette(3), palette(1)][earlier.unwrap_or(0) % 4], false);
        for panel in &mut self.panels {
            let twin = other.panels.iter().find(|twin| twin.title == panel.title);
            if let Some(line) =
                twin.and_then(|twin| twin.layers.iter().rfind(|layer| layer.style == Style::Line))
            {
                panel.layers.push(Layer::new(label, Style::Dashed, colour, line.points.iter().copied()));
                found = true;
            }
        }
        let missing = other.panels.first().filter(|_| !found).map(|panel| panel.title.clone());
        Self { unknown: self.unknown.or(missing), ..self }
    }

    /// Adds a vertical line at a value to each named panel.
    pub fn mark(mut self, label: &str, values: &[(&str, f64)]) -> Self {
        for &(name, value) in values {
            match self.panels.iter_mut().find(|panel| panel.title == name) {
                Some(panel) => panel.layers.push(Layer::new(label, Style::Mark, RED, [(value, 0.0)])),
                None => self.unknown = self.unknown.or(Some(name.into())),
            }
        }
        self
    }

    /// A figure for each column, with these titles.
    pub(crate) fn by_column(&self, titles: impl Iterator<Item = String>) -> Vec<Self> {
        let column = |j: usize| self.panels.iter().skip(j).step_by(self.columns).cloned().collect();
        titles.enumerate().map(|(j, title)| Self::new(&title, &self.axis_label, column(j))).collect()
    }

    /// The figure in parts that fit a page, with whole rows in each.
    pub(crate) fn pages(&self) -> Vec<Self> {
        let pages = self.panels.len().div_ceil(ROWS_OF_PAGE * self.columns).max(1);
        let rows = self.panels.len().div_ceil(self.columns).div_ceil(pages).max(1);
        let page = |(i, panels): (usize, &[Panel])| Self {
            title: if pages > 1 {
                format!("{} ({} of {pages})", self.title, i + 1)
            } else {
                self.title.clone()
            },
            axis_label: self.axis_label.clone(),
            panels: panels.into(),
            unknown: self.unknown.clone(),
            ..*self
        };
        self.panels.chunks(rows * self.columns).enumerate().map(page).collect()
    }

    /// The figure as an SVG document.
    pub fn to_svg(&self) -> Result<String> {
        match (self.panels.len(), &self.unknown) {
            (0, _) => Err(ReportError::Empty),
            (panels, _) if panels > MOST_PANELS => {
                Err(ReportError::TooManyPanels { panels, limit: MOST_PANELS })
            }
            (_, Some(name)) => Err(ReportError::UnknownPanel { name: name.clone() }),
            _ => Ok(render::render(self)),
        }
    }

    /// Writes the figure to an `.svg` file, making its folder if need be.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
            return Err(ReportError::Extension { path: path.into() });
        }
        write(path, &self.to_svg()?)
    }
}

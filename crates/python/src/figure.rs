//! A figure as plain values, for matplotlib.

use macrobayes::report::Figure;
use macrobayes::report::figure_parts::{Layer, Panel, Scale};

/// Its label, style, colour and points.
type LayerParts = (String, String, (u8, u8, u8), Vec<(f64, f64)>);

/// Its title, its scale or the frequency of its dates, whether it shows zero, and its layers.
type PanelParts = (String, String, bool, Vec<LayerParts>);

/// Its title, the label of its horizontal axes, its columns and its panels.
pub(crate) type FigureParts = (String, String, usize, Vec<PanelParts>);

pub(crate) fn parts(figure: Figure) -> FigureParts {
    let layer = |Layer { label, style, colour, points }| (label, format!("{style:?}"), colour, points);
    let panel = |Panel { title, scale, shows_zero, layers }| {
        let scale = match scale {
            Scale::Dates(period) => period.frequency().to_string(),
            other => format!("{other:?}").to_lowercase(),
        };
        (title, scale, shows_zero, layers.into_iter().map(layer).collect())
    };
    let (title, axis_label, columns, panels) = figure.into_parts();
    (title, axis_label, columns, panels.into_iter().map(panel).collect())
}

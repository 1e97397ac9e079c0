//! Draws a figure with `plotters`.

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::{Colour, Figure, Layer, Panel, Scale, Style};

/// `plotters` rounds to whole units, so we draw this many to a pixel and scale the view back.
const FINE: u32 = 8;

const PANEL_HEIGHT: u32 = 185;
const LINE_HEIGHT: u32 = 20;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

fn rgb((red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

fn font(pixels: f64) -> TextStyle<'static> {
    // The SVG back end shrinks fonts by 1.24.
    ("sans-serif", 1.24 * pixels * f64::from(FINE)).into_font().color(&rgb(super::BLACK))
}

fn fine(pixels: u32) -> i32 {
    (pixels * FINE) as i32
}

/// The text without characters that XML forbids, shortened to about `pixels` at 12 pixels high.
fn fit(text: &str, pixels: u32) -> String {
    let (room, clean) = (
        pixels as usize / 7,
        text.chars().filter(|c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')),
    );
    if clean.clone().count() <= room {
        clean.collect()
    } else {
        clean.take(room.saturating_sub(1)).chain(['\u{2026}']).collect()
    }
}

pub(super) fn render(figure: &Figure) -> Drawn<String> {
    let (rows, width) =
        (figure.panels.len().div_ceil(figure.columns), (figure.columns as u32 * figure.panel_width).max(480));
    let legend = lay_out_legend(figure, width);
    let top = 38 + legend.last().map_or(0, |&(_, _, y)| y + LINE_HEIGHT);
    let height =
        top + rows as u32 * PANEL_HEIGHT + if figure.axis_label.is_empty() { 4 } else { LINE_HEIGHT + 4 };
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, (width * FINE, height * FINE)).into_drawing_area();
        root.fill(&WHITE)?;
        let centred = |pixels| font(pixels).pos(Pos::new(HPos::Center, VPos::Center));
        root.draw_text(&fit(&figure.title, width * 3 / 4), &centred(16.0), (fine(width / 2), fine(20)))?;
        root.draw_text(&figure.axis_label, &centred(12.0), (fine(width / 2), fine(height - 14)))?;
        for (layer, x, y) in legend {
            let (x, y) = (fine(x), fine(38 + y + LINE_HEIGHT / 2));
            let (left, right, half) = (x, x + fine(20), fine(5));
            let outline = [(left, y - half), (right, y - half), (right, y + half), (left, y + half)];
            draw_layer(
                &root,
                layer,
                if layer.style == Style::Area { outline.into() } else { vec![(left, y), (right, y)] },
            )?;
            root.draw_text(
                &fit(&layer.label, 200),
                &font(12.0).pos(Pos::new(HPos::Left, VPos::Center)),
                (x + fine(25), y),
            )?;
        }
        let grid = root.clone().shrink((0, fine(top)), (fine(width), fine(rows as u32 * PANEL_HEIGHT)));
        for (panel, area) in figure.panels.iter().zip(grid.split_evenly((rows, figure.columns))) {
            draw_panel(&root, &area, panel, width / figure.columns as u32)?;
        }
        root.present()?;
    }
    let size = |scale: u32| format!("width=\"{}\" height=\"{}\"", width * scale, height * scale);
    Ok(svg.replacen(&size(FINE), &size(1), 1))
}

/// The first layer with each label, and where its entry starts. Each line is centred.
fn lay_out_legend(figure: &Figure, width: u32) -> Vec<(&Layer, u32, u32)> {
    let (mut entries, mut ends) = (Vec::<(&Layer, u32, u32)>::new(), vec![0]);
    for layer in figure.panels.iter().flat_map(|panel| &panel.layers).filter(|layer| !layer.label.is_empty())
    {
        if entries.iter().all(|(known, ..)| known.label != layer.label) {
            let length = 42 + 7 * fit(&layer.label, 200).chars().count() as u32;
            if ends[ends.len() - 1] + length > width {
                ends.push(0);
            }
            let line = ends.len() - 1;
            entries.push((layer, ends[line], line as u32));
            ends[line] += length;
        }
    }
    entries
        .into_iter()
        .map(|(layer, x, line)| (layer, x + (width + 17 - ends[line as usize]) / 2, line * LINE_HEIGHT))
        .collect()
}

/// On two smaller lines if one is too short, since long names often differ only at their ends.
fn draw_title(area: &Area<'_>, title: &str, width: u32) -> Drawn<()> {
    let (room, letters) = (width - 60, title.chars().collect::<Vec<_>>());
    let line = |text: &str, pixels: f64, y: u32| {
        let centred = font(pixels).pos(Pos::new(HPos::Center, VPos::Center));
        area.draw_text(&fit(text, room * 13 / pixels as u32), &centred, (fine(width / 2 + 18), fine(y)))
    };
    if letters.len() <= room as usize / 7 {
        return line(title, 13.0, 14);
    }
    let (middle, breaks) = (letters.len() / 2, (1..letters.len()).filter(|&i| " [(".contains(letters[i])));
    let at = breaks.min_by_key(|i| i.abs_diff(middle)).unwrap_or(middle);
    line(&String::from_iter(&letters[..at]), 11.0, 6)?;
    line(String::from_iter(&letters[at..]).trim_start(), 11.0, 18)
}

fn draw_panel(root: &Area<'_>, area: &Area<'_>, panel: &Panel, width: u32) -> Drawn<()> {
    let points = |marks: bool| {
        panel
            .layers
            .iter()
            .filter(move |layer| marks || layer.style != Style::Mark)
            .flat_map(|layer| &layer.points)
    };
    let marked = panel.layers.iter().any(|layer| layer.style == Style::Mark);
    let x = Axis::new(
        points(true).map(|point| point.0),
        if marked { 0.02 } else { 0.0 },
        panel.scale,
        (width - 70) / 40,
    );
    let y = Axis::new(
        points(false).map(|point| point.1).chain(panel.shows_zero.then_some(0.0)),
        0.04,
        Scale::Numbers,
        6,
    );
    let (across, up) = (x.range(), y.range());
    draw_title(area, &panel.title, width)?;
    let mut builder = ChartBuilder::on(area);
    builder
        .margin_top(fine(26))
        .margin_right(fine(22))
        .x_label_area_size(fine(24))
        .y_label_area_size(fine(58));
    let mut chart = builder.build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(RGBColor(234, 234, 234).stroke_width(FINE))
        .axis_style(rgb(super::GREY).stroke_width(FINE));
    mesh.set_all_tick_mark_size(fine(3)).label_style(font(11.0)).draw()?;

    let zero = Layer::new("", Style::Thin, super::GREY, [(across.start, 0.0), (across.end, 0.0)]);
    let (areas, lines): (Vec<&Layer>, Vec<&Layer>) =
        panel.layers.iter().partition(|layer| layer.style == Style::Area);
    for layer in areas.into_iter().chain(panel.shows_zero.then_some(&zero)).chain(lines) {
        let mark = layer.points.iter().flat_map(|&(x, _)| [(x, up.start), (x, up.end)]);
        let points: Vec<(f64, f64)> =
            if layer.style == Style::Mark { mark.collect() } else { layer.points.clone() };
        // A missing value breaks a line.
        for stretch in points.split(|(x, y)| !(x.is_finite() && y.is_finite())) {
            draw_layer(root, layer, stretch.iter().map(|point| chart.backend_coord(point)).collect())?;
        }
    }
    Ok(())
}

fn draw_layer(root: &Area<'_>, layer: &Layer, points: Vec<(i32, i32)>) -> Drawn<()> {
    let colour = rgb(layer.colour);
    match (layer.style, &points[..]) {
        (_, []) => Ok(()),
        (_, &[point]) => root.draw(&Circle::new(point, fine(2), colour.filled())),
        (Style::Area, _) => root.draw(&Polygon::new(points, colour.filled())),
        (Style::Line, _) => root.draw(&PathElement::new(points, colour.stroke_width(FINE * 7 / 4))),
        (Style::Thin, _) => root.draw(&PathElement::new(points, colour.mix(0.8).stroke_width(FINE * 3 / 4))),
        (Style::Dashed | Style::Mark, _) => {
            root.draw(&DashedPathElement::new(points, fine(5), fine(3), colour.stroke_width(FINE * 3 / 2)))
        }
    }
}

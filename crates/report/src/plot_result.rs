//! The figure of any result, drawn from its summary.

use macrobayes_data::{Dataset, Period};
use macrobayes_models::analysis::{
    HistoricalDecomposition, LabelledArray, LabelledAxis, ResultKind, Timeline,
};
use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

use crate::Plot;
use crate::figure::{
    BLACK, BLUE, Colour, Figure, GREY, LIGHT_BLUE, Layer, MID_BLUE, Panel, Scale, Style, palette,
};
use crate::look::Look;
use crate::summarised::Summarised;

/// Its kind decides the figure. One that is no path over time has nothing to show.
impl Plot for LabelledArray {
    fn plot(&self) -> Figure {
        figure(&self.summary(&[]).expect("there is no band to refuse"), &Look::default())
    }
}

pub(crate) fn scale_and_label(timeline: &Timeline) -> (Scale, &'static str) {
    match timeline {
        Timeline::Periods(periods) => (Scale::Dates(periods[0]), ""),
        Timeline::Frequencies(_) => (Scale::Numbers, "radians a period"),
        Timeline::LongRun => (Scale::Unlabelled, "long run"),
        _ => (Scale::Counts, "horizon"),
    }
}

/// The `summary` must have the edges of the bands of `look`.
pub(crate) fn figure(summary: &LabelledArray, look: &Look) -> Figure {
    let Some(paths) = Summarised::new(summary) else { return Figure::new("", "", Vec::new()) };
    let (drawing, label) =
        (Drawing { paths, look }, scale_and_label(summary.timeline().expect("it has paths")).1);
    let each = 0..drawing.paths.count();
    match summary.kind() {
        ResultKind::Responses => drawing.responses(each.map(|k| drawing.bands(k, None)).collect()),
        ResultKind::LocalProjections => drawing
            .responses(each.step_by(2).map(|k| drawing.projection(k)).collect())
            .title("Local projections"),
        ResultKind::Counterfactual => Figure::new(
            "Counterfactual",
            "",
            each.map(|k| drawing.counterfactual(k, summary.past())).collect(),
        ),
        ResultKind::VarianceShares => {
            Figure::new("Variance decomposition (mean shares)", label, drawing.stacked("mean", false))
        }
        ResultKind::History => {
            let [means, central] = ["mean", LabelledArray::CENTRAL].map(|name| drawing.paths.statistic(name));
            let centre = if means == central { "means" } else { "means of the draws nearest the medians" };
            Figure::new(
                &format!("Historical decomposition ({centre})"),
                label,
                drawing.stacked(LabelledArray::CENTRAL, true),
            )
        }
        ResultKind::Forecast => {
            Figure::new("Forecast", "", each.map(|k| drawing.fan(k, summary.past())).collect())
        }
        ResultKind::Scenarios => Figure::new("Scenarios", "", drawing.overlays(summary.past())),
        ResultKind::News => {
            Figure::new("The change in the forecast, by source", "", drawing.stacked("impact", true))
        }
        ResultKind::Events => {
            Figure::new("Probabilities of events", "", each.map(|k| drawing.event(k)).collect())
        }
        ResultKind::Regimes => {
            Figure::new("Regime probabilities", "", each.map(|k| drawing.regime(k)).collect())
        }
        ResultKind::BreakDates => {
            Figure::new("Posterior of the break dates", "", each.map(|k| drawing.break_date(k)).collect())
        }
        _ => Figure::new("", label, each.map(|k| drawing.bands(k, None)).collect()),
    }
}

/// The sources of a decomposition that no shock in the sample accounts for.
const BASELINE: [&str; 2] = [HistoricalDecomposition::INITIAL, HistoricalDecomposition::DETERMINISTIC];

/// Whether in some series of a historical decomposition, as in one of log levels, all other parts are
/// under a tenth of the baseline.
pub(crate) fn dwarfs_the_shocks(summary: &LabelledArray) -> bool {
    let Some(paths) = Summarised::new(summary) else { return false };
    let (sources, Some(all)) = (paths.labels(LabelledAxis::SHOCK), paths.statistic(LabelledArray::CENTRAL))
    else {
        return false;
    };
    all.axis_chunks_iter(Axis(1), sources.len()).any(|parts| {
        let height = |is_baseline: bool| {
            let counted = Array1::from_iter(
                sources.iter().map(|name| f64::from(BASELINE.contains(&&**name) == is_baseline)),
            );
            parts.abs().dot(&counted).fold(0.0, |top: f64, &x| top.max(x))
        };
        height(false) < 0.1 * height(true)
    })
}

/// The figure of a historical decomposition without its baseline.
pub(crate) fn figure_of_shocks(summary: &LabelledArray, look: &Look) -> Figure {
    let sources = summary.labels(LabelledAxis::SHOCK).unwrap_or_default().iter();
    let shocks = summary.select(LabelledAxis::SHOCK, sources.filter(|name| !BASELINE.contains(&&***name)));
    figure(shocks.as_ref().unwrap_or(summary), look)
}

struct Drawing<'a> {
    paths: Summarised<'a>,
    look: &'a Look,
}

/// From the palest for the widest band to the darkest.
fn shade(place: usize, count: usize) -> Colour {
    let mix = |pale: u8, dark: u8| {
        (f64::from(pale) + (f64::from(dark) - f64::from(pale)) * place as f64 / (count.max(2) - 1) as f64)
            as u8
    };
    (mix(LIGHT_BLUE.0, MID_BLUE.0), mix(LIGHT_BLUE.1, MID_BLUE.1), mix(LIGHT_BLUE.2, MID_BLUE.2))
}

/// The last `count` values of a series, if the data have it.
fn recent(data: &Dataset, name: &str, count: usize) -> Option<Vec<(f64, f64)>> {
    let points =
        data.periods().iter().copied().map(Period::position).zip(data.series(name).ok()?.values().to_vec());
    Some(points.skip(data.periods().len().saturating_sub(count)).collect())
}

impl Drawing<'_> {
    fn panel(&self, title: String, shows_zero: bool, layers: Vec<Layer>) -> Panel {
        Panel { title, scale: scale_and_label(self.paths.timeline).0, shows_zero, layers }
    }

    /// The median and the bands of one path, drawn on from `origin` if there is one.
    fn bands(&self, path: usize, origin: Option<(f64, f64)>) -> Panel {
        let times = self.paths.timeline.positions();
        let line = |values: ArrayView1<'_, f64>| {
            Vec::from_iter(origin.into_iter().chain(times.iter().copied().zip(values.to_vec())))
        };
        let edges = self.look.bands.iter().filter_map(|&band| Some((band, self.paths.band(band, path)?)));
        let edges = Vec::from_iter(edges.filter(|(_, [lower, upper])| lower != upper));
        let area = |(place, &(band, [lower, upper])): (usize, &(f64, [ArrayView1<'_, f64>; 2]))| {
            let outline = line(lower).into_iter().chain(line(upper).into_iter().rev());
            Layer::new(
                format!("{} band", Look::percent(band)),
                Style::Area,
                shade(place, edges.len()),
                outline,
            )
        };
        let mut layers = Vec::from_iter(edges.iter().enumerate().map(area));
        let label = if edges.is_empty() { "" } else { "median" };
        layers.push(Layer::new(label, Style::Line, BLUE, line(self.paths.centre(path))));
        let heights = || layers.iter().flat_map(|layer| &layer.points).map(|point| point.1);
        let shows_zero = heights().any(|y| y <= 0.0) && heights().any(|y| y >= 0.0);
        let names =
            Vec::from_iter(self.paths.names(path).into_iter().rev().map(|name| self.look.label(name)));
        self.panel(names.join(" \u{2192} "), shows_zero, layers)
    }

    /// A fan chart that continues the recent data.
    fn fan(&self, path: usize, past: Option<&Dataset>) -> Panel {
        let count = (3 * self.paths.centre(path).len()).max(20);
        let past = past.and_then(|data| recent(data, self.paths.names(path)[0], count));
        let mut panel = self
            .bands(path, past.as_ref().and_then(|past| past.last().copied()).filter(|(_, y)| !y.is_nan()));
        panel.layers.splice(..0, past.map(|past| Layer::new("data", Style::Line, BLACK, past)));
        panel
    }

    /// For each variable, the fan chart of the baseline with each scenario's median and narrowest band over it.
    fn overlays(&self, past: Option<&Dataset>) -> Vec<Panel> {
        let (scenarios, times) = (self.paths.labels("scenario"), self.paths.timeline.positions());
        let overlay = |baseline: usize| {
            let mut panel = self.fan(baseline, past);
            panel.title = self.look.label(self.paths.names(baseline)[0]).into();
            let origin = panel.layers.last_mut().and_then(|median| {
                median.label.clone_from(&scenarios[0]);
                median.points.first().copied().filter(|_| median.points.len() > times.len())
            });
            for (k, name) in scenarios.iter().enumerate().skip(1) {
                panel.layers.extend(self.outline(baseline + k, self.look.label(name), palette(k), origin));
            }
            panel
        };
        (0..self.paths.count()).step_by(scenarios.len().max(1)).map(overlay).collect()
    }

    /// The bands of a VAR's response, with the median and the narrowest band of the next path, its projection.
    fn projection(&self, path: usize) -> Panel {
        let (mut panel, names) = (self.bands(path, None), self.paths.names(path));
        panel.title = format!("{} \u{2192} {}", self.look.label(names[1]), self.look.label(names[0]));
        panel.layers.last_mut().into_iter().for_each(|median| median.label = names[2].into());
        panel.layers.extend(self.outline(path + 1, self.paths.names(path + 1)[2], palette(1), None));
        panel
    }

    /// The narrowest band and the median of a path, as lines from any `origin`.
    fn outline(&self, path: usize, label: &str, colour: Colour, origin: Option<(f64, f64)>) -> Vec<Layer> {
        let line = |label: &str, style, values: ArrayView1<'_, f64>| {
            let points = self.paths.timeline.positions().into_iter().zip(values.to_vec());
            Layer::new(label, style, colour, origin.into_iter().chain(points))
        };
        let edges = self.paths.band(self.look.narrowest_band(), path).into_iter().flatten();
        edges
            .map(|edge| line("", Style::Dashed, edge))
            .chain([line(label, Style::Line, self.paths.centre(path))])
            .collect()
    }

    /// Bands that part from the data, which begin a little earlier.
    fn counterfactual(&self, path: usize, data: Option<&Dataset>) -> Panel {
        let length = self.paths.centre(path).len();
        let data =
            data.and_then(|data| recent(data, self.paths.names(path)[0], length + (length / 4).max(4)));
        let origin = data.as_ref().and_then(|data| data.iter().rev().nth(length).copied());
        let mut panel = self.bands(path, origin.filter(|(_, y)| !y.is_nan()));
        panel.layers.extend(data.map(|data| Layer::new("data", Style::Line, BLACK, data)));
        panel
    }

    fn event(&self, path: usize) -> Panel {
        self.steps(self.look.label(self.paths.names(path)[0]).into(), path)
    }

    /// A row for each variable and a column for each shock.
    fn responses(&self, mut panels: Vec<Panel>) -> Figure {
        let shocks = self.paths.labels(LabelledAxis::SHOCK).len().max(1);
        panels.iter_mut().for_each(|panel| panel.shows_zero = true);
        for row in panels.chunks_mut(shocks) {
            let layers = row.iter().flat_map(|panel| &panel.layers);
            let largest =
                layers.flat_map(|layer| &layer.points).fold(0.0, |top: f64, point| top.max(point.1.abs()));
            // An axis fitted to a solver's rounding errors would show them as a response.
            let points =
                row.iter_mut().flat_map(|panel| &mut panel.layers).flat_map(|layer| &mut layer.points);
            points.filter(|(_, y)| y.abs() < 1e-12 * largest).for_each(|(_, y)| *y = 0.0);
        }
        let figure = Figure::new("Impulse responses", "periods after the shock", panels);
        if shocks > 1 { figure.columns(shocks) } else { figure }
    }

    /// For each variable, bars of one statistic of its sources, stacked away from zero.
    fn stacked(&self, statistic: &str, has_total: bool) -> Vec<Panel> {
        let (series, sources) =
            (self.paths.labels(LabelledAxis::SERIES), self.paths.labels(LabelledAxis::SHOCK));
        let Some(all) = self.paths.statistic(statistic).filter(|_| !sources.is_empty()) else {
            return Vec::new();
        };
        let panel = |(name, parts): (&String, ArrayView2<'_, f64>)| {
            let (times, mut layers) = (self.paths.timeline.positions(), self.bars(sources, parts));
            let total =
                || Layer::new("total", Style::Line, BLACK, times.into_iter().zip(parts.sum_axis(Axis(1))));
            layers.extend(has_total.then(total));
            self.panel(self.look.label(name).into(), true, layers)
        };
        series.iter().zip(all.axis_chunks_iter(Axis(1), sources.len())).map(panel).collect()
    }

    fn bars(&self, sources: &[String], parts: ArrayView2<'_, f64>) -> Vec<Layer> {
        let times = self.paths.timeline.positions();
        let half = 0.5 * if times.len() > 1 { times[1] - times[0] } else { 1.0 };
        let edges = Vec::from_iter(times.iter().map(|t| t - half).chain([times[times.len() - 1] + half]));
        let (mut reached, mut layers) =
            ([Array1::zeros(times.len()), Array1::zeros(times.len())], Vec::new());
        for (j, (source, part)) in sources.iter().zip(parts.columns()).enumerate() {
            let colour = match &**source {
                HistoricalDecomposition::INITIAL => GREY,
                HistoricalDecomposition::DETERMINISTIC => (205, 205, 205),
                HistoricalDecomposition::MEASUREMENT => (120, 80, 40),
                _ => palette(j),
            };
            for (reached, side) in reached.iter_mut().zip([f64::max, f64::min]) {
                let part = part.mapv(|x| side(x, 0.0));
                *reached += &part;
                let steps =
                    edges.windows(2).zip(&*reached).flat_map(|(ends, &y)| [(ends[0], y), (ends[1], y)]);
                let outline = [(edges[0], 0.0)].into_iter().chain(steps).chain([(edges[times.len()], 0.0)]);
                let is_seen = part.iter().any(|&x| x != 0.0);
                layers.extend(
                    is_seen.then(|| Layer::new(self.look.label(source), Style::Stacked, colour, outline)),
                );
            }
        }
        layers
    }

    /// Probabilities as a step for each period, filled down to zero.
    fn steps(&self, title: String, path: usize) -> Panel {
        let Timeline::Periods(periods) = self.paths.timeline else { return self.bands(path, None) };
        let each = periods.iter().zip(self.paths.centre(path));
        let line = Vec::from_iter(each.flat_map(|(t, &p)| [(t.position(), p), (t.offset(1).position(), p)]));
        let floor = [line[line.len() - 1], line[0]].map(|(x, _)| (x, 0.0));
        let area = Layer::new("", Style::Area, LIGHT_BLUE, line.iter().copied().chain(floor));
        self.panel(title, true, vec![area, Layer::new("", Style::Line, BLUE, line)])
    }

    fn regime(&self, path: usize) -> Panel {
        let mut panel = self.steps(format!("regime {}", self.paths.names(path)[0]), path);
        // A line at one gives all regimes the same axis.
        let ceiling = Vec::from_iter(panel.layers[0].points.iter().rev().take(2).map(|&(x, _)| (x, 1.0)));
        panel.layers.insert(0, Layer::new("", Style::Thin, LIGHT_BLUE, ceiling));
        panel
    }

    fn break_date(&self, path: usize) -> Panel {
        let mode = &self.paths.times()[self.paths.highest(path, |p| p)];
        self.steps(format!("break {} (mode {mode})", self.paths.names(path)[0]), path)
    }
}

//! Figures of the draws themselves.

use macrobayes_distributions::Prior;
use macrobayes_mcmc::Draws;
use macrobayes_mcmc::diagnostics::ess_bulk;
use macrobayes_models::{Posterior, Replicates};
use ndarray::{Array1, ArrayView2, Axis};

use crate::figure::{BLUE, Figure, GREY, LIGHT_BLUE, Layer, Panel, Scale, Style, palette};
use crate::{Plot, density};

/// The most points of one chain in a trace.
const TRACE_POINTS: usize = 500;

/// A report shows every scalar up to this many, and beyond that so many of each quantity.
const MOST_SHOWN: usize = 60;
const SHOWN_OF_EACH: usize = 8;

/// Figures with a panel for each scalar of a posterior, or of bare [`Draws`].
pub trait PlotPosterior {
    /// Each marginal posterior density, against its prior where there is one.
    fn plot_densities(&self) -> Figure;

    /// The path of each chain, thinned to 500 points.
    fn plot_traces(&self) -> Figure;
}

impl<P: Posterior> PlotPosterior for P {
    fn plot_densities(&self) -> Figure {
        Figure::new(
            "Prior and posterior",
            "",
            panels(self.draws(), |name, draws| densities(name, draws, self.prior(name))),
        )
    }

    fn plot_traces(&self) -> Figure {
        Figure::new("Traces", "draw", panels(self.draws(), traces))
    }
}

pub(crate) fn panels(draws: &Draws, panel: impl Fn(&str, ArrayView2<'_, f64>) -> Panel) -> Vec<Panel> {
    let scalars = draws.names().iter().enumerate().filter(|_| !draws.values().is_empty());
    scalars.map(|(i, name)| panel(name, draws.values().index_axis(Axis(2), i))).collect()
}

/// The density of each simulated statistic, with the observed value marked.
impl Plot for Replicates {
    fn plot(&self) -> Figure {
        let panel = |(name, [_, lower, median, upper, _]): (&str, [f64; 5])| {
            // A prior's far tails would squeeze the rest to a spike.
            let values = self.simulated(name).expect("its own name");
            let near = values.iter().copied().filter(|x| (x - median).abs() <= 3.0 * (upper - lower));
            let mut panel = densities(name, Array1::from_iter(near).insert_axis(Axis(0)).view(), None);
            panel.layers.iter_mut().filter(|layer| !layer.label.is_empty()).for_each(|layer| {
                layer.label = "simulated".into();
            });
            panel
        };
        let observed: Vec<_> = self.rows().map(|(name, values)| (name, values[0])).collect();
        Figure::new("Predictive check", "", self.rows().map(panel).collect()).mark("observed", &observed)
    }
}

fn densities(name: &str, draws: ArrayView2<'_, f64>, prior: Option<Prior>) -> Panel {
    let support = prior.map_or((f64::NEG_INFINITY, f64::INFINITY), |prior| prior.support());
    let Some(curve) = density::estimate(&draws, ess_bulk(&draws), support) else {
        let layers = vec![Layer::new("", Style::Mark, BLUE, [(draws[[0, 0]], 0.0)])];
        return Panel { title: name.into(), scale: Scale::Numbers, shows_zero: true, layers };
    };
    let (from, to) = (curve[0].0, curve[curve.len() - 1].0);
    let peak = curve.iter().fold(0.0, |top: f64, point| top.max(point.1));
    let mut layers = vec![Layer::new(
        "",
        Style::Area,
        LIGHT_BLUE,
        [(from, 0.0)].into_iter().chain(curve.iter().copied()).chain([(to, 0.0)]),
    )];
    if let Some(prior) = prior {
        // Show the bulk of the prior too, unless that would squeeze the posterior to a spike.
        let reach = 1.5 * (to - from);
        let (from, to) =
            (prior.quantile(0.01).clamp(from - reach, from), prior.quantile(0.95).clamp(to, to + reach));
        let grid = (0..=200).map(|i| (from + (to - from) * f64::from(i) / 200.0).clamp(support.0, support.1));
        let height = |x: f64| {
            Some(prior.log_density(x).exp()).filter(|&height| height < 5.0 * peak).unwrap_or(f64::NAN)
        };
        layers.push(Layer::new("prior", Style::Line, GREY, grid.map(|x| (x, height(x)))));
    }
    layers.push(Layer::new("posterior", Style::Line, BLUE, curve));
    Panel { title: name.into(), scale: Scale::Numbers, shows_zero: true, layers }
}

/// The scalars that stand for a posterior: all of a small one, and else some of each quantity.
fn chosen(draws: &Draws) -> Vec<usize> {
    let (mut places, mut start) = (Vec::new(), 0);
    for quantity in draws.quantities() {
        // Diagonals are the own lags of a VAR, and its variances.
        let is_diagonal = |&k: &usize| match quantity.axes() {
            [_, columns] => k / columns.len() == k % columns.len(),
            [pairs] => pairs[k].split_once(", ").is_none_or(|(row, column)| row == column),
            _ => true,
        };
        let all = 0..quantity.size();
        match draws.names().len() <= MOST_SHOWN || quantity.size() <= SHOWN_OF_EACH {
            true => places.extend(all.map(|k| start + k)),
            false => places.extend(all.filter(is_diagonal).take(SHOWN_OF_EACH).map(|k| start + k)),
        }
        start += quantity.size();
    }
    places
}

/// The densities and the traces of some scalars, and their number. Draws from the `prior` serve
/// the scalars that have none of their own.
pub(crate) fn overview(posterior: &dyn Posterior, prior: Option<&Draws>) -> (Figure, Figure, usize) {
    let draws = posterior.draws();
    let each =
        chosen(draws).into_iter().map(|i| (&*draws.names()[i], draws.values().index_axis_move(Axis(2), i)));
    let (densities, traces): (Vec<Panel>, Vec<Panel>) = each
        .map(|(name, values)| {
            let own = posterior.prior(name);
            let mut panel = densities(name, values, own);
            if let Some(simulated) = prior.and_then(|prior| prior.scalar(name).ok()).filter(|_| own.is_none())
            {
                add_simulated_prior(&mut panel, simulated);
            }
            (panel, traces(name, values))
        })
        .unzip();
    let count = densities.len();
    (Figure::new("Prior and posterior", "", densities), Figure::new("Traces", "draw", traces), count)
}

/// A prior is often far wider than the posterior, so its density is estimated only near that.
fn add_simulated_prior(panel: &mut Panel, draws: ArrayView2<'_, f64>) {
    let [Layer { style: Style::Area, points, .. }, _] = &panel.layers[..] else { return };
    let (from, to) = (points[0].0, points[points.len() - 1].0);
    let around = |reach: f64| from - reach * (to - from)..to + reach * (to - from);
    let near =
        Array1::from_iter(draws.iter().copied().filter(|x| around(2.0).contains(x))).insert_axis(Axis(0));
    let share = near.len() as f64 / draws.len() as f64;
    let bound = |limit: f64, holds: fn(&f64) -> bool, otherwise| {
        if draws.iter().all(holds) { limit } else { otherwise }
    };
    let support = (
        bound(0.0, |&x| x >= 0.0, f64::NEG_INFINITY),
        bound(1.0, |x| (0.0..=1.0).contains(x), f64::INFINITY),
    );
    let curve = match near.len() {
        ..100 => Some([from, to].map(|x| (x, share / (5.0 * (to - from)))).into()),
        count => density::estimate(&near, count as f64, support).map(|curve| {
            curve
                .into_iter()
                .filter(|(x, _)| around(0.5).contains(x))
                .map(|(x, y)| (x, share * y))
                .collect::<Vec<_>>()
        }),
    };
    panel.layers.splice(1..1, curve.map(|curve| Layer::new("prior", Style::Line, GREY, curve)));
}

pub(crate) fn traces(name: &str, draws: ArrayView2<'_, f64>) -> Panel {
    let layers = draws.outer_iter().enumerate().map(|(index, chain)| {
        let points = chain
            .iter()
            .enumerate()
            .step_by(chain.len().div_ceil(TRACE_POINTS))
            .map(|(draw, &x)| (draw as f64, x));
        Layer::new(format!("chain {}", index + 1), Style::Thin, palette(index), points)
    });
    Panel { title: name.into(), scale: Scale::Counts, shows_zero: false, layers: layers.collect() }
}

//! The table and figures of convergence.

use macrobayes_mcmc::diagnostics::{self, Spread};
use macrobayes_models::Posterior;
use ndarray::{ArrayView1, ArrayView2, Axis};

use crate::Table;
use crate::figure::{BLUE, Figure, GREY, Layer, Panel, Scale, Style, palette};
use crate::plot_posterior::{panels, traces};

/// The points on a path that is computed afresh at each.
const CHECKPOINTS: usize = 30;

/// Convergence diagnostics of a posterior, or of bare draws, with a row or panel for each scalar.
pub trait Diagnose {
    /// The inefficiency factor, Geweke's relative numerical efficiency, his z in the chain where it
    /// is largest, and Gelman and Rubin's factor.
    fn convergence_table(&self) -> Table;

    /// Each chain's mean so far. They should level off together.
    fn plot_recursive_means(&self) -> Figure;

    /// The autocorrelations up to `lags`.
    fn plot_autocorrelations(&self, lags: usize) -> Figure;

    /// Each chain's CUSUM path after its first twentieth. It should settle within the lines at ±0.05.
    fn plot_cusum(&self) -> Figure;

    /// Gelman and Rubin's factor as the chains grow. It should fall to 1.
    fn plot_gelman_rubin(&self) -> Figure;

    /// The spread of the pooled chains and the mean spread within one. They should level off and meet.
    fn plot_brooks_gelman(&self, spread: Spread) -> Figure;

    /// Brooks and Gelman's multivariate factor, and their three paths of the log density if the
    /// draws carry it.
    fn plot_multivariate(&self) -> Figure;
}

impl<P: Posterior> Diagnose for P {
    fn convergence_table(&self) -> Table {
        let values = self.draws().values();
        let rows = self.draws().names().iter().zip(values.axis_iter(Axis(2))).map(|(name, draws)| {
            let scores = draws.outer_iter().map(|chain| diagnostics::geweke_z(&chain));
            let numbers = vec![
                diagnostics::inefficiency_factor(&draws),
                diagnostics::numerical_efficiency(&draws),
                scores.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(f64::NAN),
                diagnostics::gelman_rubin(&draws).estimate,
            ];
            (vec![name.clone()], numbers)
        });
        Table::new(["parameter", "inefficiency", "efficiency", "geweke_z", "gelman_rubin"], rows)
    }

    fn plot_recursive_means(&self) -> Figure {
        let panel = |name: &str, draws: ArrayView2<'_, f64>| {
            settled(name, diagnostics::recursive_means(&draws).view())
        };
        Figure::new("Recursive means", "draw", panels(self.draws(), panel))
    }

    fn plot_autocorrelations(&self, lags: usize) -> Figure {
        let panel = |name: &str, draws: ArrayView2<'_, f64>| {
            let values = diagnostics::autocorrelations(&draws, lags);
            let line = line("", BLUE, &Vec::from_iter(0..values.len()), values.view());
            Panel { shows_zero: true, ..by_count(name, vec![line]) }
        };
        Figure::new("Autocorrelations", "lag", panels(self.draws(), panel))
    }

    fn plot_cusum(&self) -> Figure {
        let panel = |name: &str, draws: ArrayView2<'_, f64>| {
            let mut panel = settled(name, diagnostics::cusum(&draws).view());
            let limit = |y: f64| Layer::new("", Style::Dashed, GREY, [(0.0, y), (draws.ncols() as f64, y)]);
            panel.layers.extend([-0.05, 0.05].map(limit));
            panel
        };
        Figure::new("CUSUM", "draw", panels(self.draws(), panel))
    }

    fn plot_gelman_rubin(&self) -> Figure {
        let lengths = &diagnostics::checkpoints(self.draws().per_chain(), CHECKPOINTS);
        let panel = |name: &str, draws: ArrayView2<'_, f64>| {
            factor(name, lengths, diagnostics::gelman_rubin_path(&draws, lengths).view())
        };
        Figure::new("Gelman-Rubin factor", "draws", panels(self.draws(), panel))
    }

    fn plot_brooks_gelman(&self, spread: Spread) -> Figure {
        let title = format!("Brooks-Gelman: {}", describe(spread));
        Figure::new(&title, "draws", panels(self.draws(), |name, draws| spreads(name, draws, spread)))
    }

    fn plot_multivariate(&self) -> Figure {
        let (draws, lengths) =
            (self.draws(), &diagnostics::checkpoints(self.draws().per_chain(), CHECKPOINTS));
        let path = diagnostics::multivariate_path(&draws.values(), lengths);
        let of_density = draws.log_densities().into_iter().flat_map(|logs| {
            [Spread::Interval, Spread::M2, Spread::M3]
                .map(|spread| spreads(&format!("log density: {}", describe(spread)), logs, spread))
        });
        let all = [factor("scale reduction factor", lengths, path.view())].into_iter().chain(of_density);
        Figure::new("Multivariate convergence", "draws", all.filter(|_| !lengths.is_empty()).collect())
    }
}

fn describe(spread: Spread) -> &'static str {
    match spread {
        Spread::Interval => "80% interval",
        Spread::M2 => "m2",
        Spread::M3 => "m3",
        _ => "spread",
    }
}

fn by_count(title: &str, layers: Vec<Layer>) -> Panel {
    Panel { title: title.into(), scale: Scale::Counts, shows_zero: false, layers }
}

fn line(label: &str, colour: (u8, u8, u8), counts: &[usize], values: ArrayView1<'_, f64>) -> Layer {
    Layer::new(label, Style::Line, colour, counts.iter().zip(values).map(|(&count, &y)| (count as f64, y)))
}

/// Each chain's path without its first twentieth, whose swings would hide the rest.
fn settled(name: &str, paths: ArrayView2<'_, f64>) -> Panel {
    let mut panel = traces(name, paths);
    panel
        .layers
        .iter_mut()
        .for_each(|layer| layer.points.retain(|point| point.0 >= (paths.ncols() / 20) as f64));
    panel
}

fn factor(name: &str, lengths: &[usize], path: ArrayView1<'_, f64>) -> Panel {
    let one = Layer::new("", Style::Dashed, GREY, lengths.iter().map(|&length| (length as f64, 1.0)));
    by_count(name, vec![one, line("", BLUE, lengths, path)])
}

fn spreads(name: &str, draws: ArrayView2<'_, f64>, spread: Spread) -> Panel {
    let lengths = &diagnostics::checkpoints(draws.ncols(), CHECKPOINTS);
    let paths = diagnostics::brooks_gelman(&draws, spread, lengths);
    let labels = ["pooled", "within a chain"].into_iter().enumerate();
    by_count(name, labels.map(|(i, label)| line(label, palette(i), lengths, paths.column(i))).collect())
}

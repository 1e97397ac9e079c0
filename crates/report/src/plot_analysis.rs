//! Figures of the typed results. Nearly all are those of their labelled arrays.

use macrobayes_data::Dataset;
use macrobayes_models::analysis::{
    BreakDates, ComponentBand, Forecast, HistoricalDecomposition, ImpulseResponses, LabelledArray, Path,
    Paths, RegimeProbabilities, VarianceDecomposition,
};
use macrobayes_models::forecasting::News;
use macrobayes_models::tvp::ResponsesOverTime;

use crate::figure::{BLUE, Figure, Layer, Panel, Style, palette};
use crate::plot_result::scale_and_label;

/// A result that has a standard figure.
pub trait Plot {
    /// The figure. Bands are pointwise and equal-tailed.
    fn plot(&self) -> Figure;
}

macro_rules! as_labelled {
    ($($(#[$doc:meta])* $result:ty),*) => {$(
        $(#[$doc])*
        impl Plot for $result {
            fn plot(&self) -> Figure {
                LabelledArray::from(self.clone()).plot()
            }
        }
    )*};
}

as_labelled!(
    Path,
    Paths,
    /// A row for each variable and a column for each shock.
    ImpulseResponses,
    VarianceDecomposition,
    HistoricalDecomposition,
    /// Fan charts that continue the recent data.
    Forecast,
    BreakDates
);

/// Bars for the releases and the revisions of each series.
impl Plot for News {
    fn plot(&self) -> Figure {
        LabelledArray::from(self).plot()
    }
}

impl Plot for Dataset {
    fn plot(&self) -> Figure {
        LabelledArray::from(self).plot()
    }
}

/// The smoothed probabilities, with each regime's median expected duration in its title.
impl Plot for RegimeProbabilities {
    fn plot(&self) -> Figure {
        let durations = self.durations().quantiles(&[0.5]).expect("this is a probability");
        let mut figure = LabelledArray::from(self.clone()).plot();
        for (panel, duration) in figure.panels.iter_mut().zip(durations) {
            panel.title += &match duration.is_finite() {
                true => format!(" (expected duration {duration:.1})"),
                false => " (never left)".into(),
            };
        }
        figure
    }
}

/// A row for each variable and a column for each shock, against the date of the shock.
impl Plot for ResponsesOverTime {
    fn plot(&self) -> Figure {
        let title = format!("Responses {} periods after a shock", self.horizon());
        let panels = LabelledArray::from((**self).clone()).plot().panels;
        Figure::new(&title, "date of the shock", panels).columns(self.shocks().len())
    }
}

/// The two edges have different colours, since they may cross.
impl Plot for [ComponentBand] {
    fn plot(&self) -> Figure {
        let panels = self.iter().map(|band| {
            let (lower, upper) = band.edges();
            let lines = [
                ("lower edge", palette(1), lower),
                ("upper edge", palette(2), upper),
                ("mean", BLUE, band.mean()),
            ];
            let layers = lines.map(|(label, colour, path)| {
                Layer::new(
                    label,
                    Style::Line,
                    colour,
                    band.timeline().positions().into_iter().zip(path.to_vec()),
                )
            });
            let title = format!("{} ({:.0}%)", band.name(), 100.0 * band.share());
            Panel {
                title,
                scale: scale_and_label(band.timeline()).0,
                shows_zero: true,
                layers: layers.into(),
            }
        });
        let label = self.first().map_or("", |band| scale_and_label(band.timeline()).1);
        Figure::new("Sims-Zha bands, with the component's share of the variance", label, panels.collect())
    }
}

//! Figures and tables of regimes and break dates.

use macrobayes_data::Period;
use macrobayes_models::analysis::{BreakDates, Durations, RegimeProbabilities};
use ndarray::ArrayView1;

use crate::figure::{BLUE, Figure, LIGHT_BLUE, Layer, Panel, Scale, Style};
use crate::{Plot, Table, Tabulate};

/// Probabilities as a step for each period, filled down to zero.
fn steps(title: String, periods: &[Period], probabilities: ArrayView1<'_, f64>) -> Panel {
    let each = periods.iter().zip(probabilities);
    let line: Vec<(f64, f64)> =
        each.flat_map(|(t, &p)| [(t.position(), p), (t.offset(1).position(), p)]).collect();
    let floor = [line[line.len() - 1], line[0]].map(|(x, _)| (x, 0.0));
    let area = Layer::new("", Style::Area, LIGHT_BLUE, line.iter().copied().chain(floor));
    Panel {
        title,
        scale: Scale::Dates(periods[0]),
        shows_zero: true,
        layers: vec![area, Layer::new("", Style::Line, BLUE, line)],
    }
}

/// The smoothed probabilities, with each regime's median expected duration in its title.
impl Plot for RegimeProbabilities {
    fn plot(&self) -> Figure {
        let durations = self.durations().quantiles(&[0.5]).expect("this is a probability");
        let panels = durations.iter().enumerate().map(|(j, duration)| {
            let lasts = if duration.is_finite() {
                format!("expected duration {duration:.1}")
            } else {
                "never left".into()
            };
            let mut panel =
                steps(format!("regime {} ({lasts})", j + 1), self.periods(), self.smoothed().column(j));
            // A line at one gives all regimes the same axis.
            let ends = [self.periods()[0], self.periods()[self.periods().len() - 1].offset(1)];
            panel
                .layers
                .insert(0, Layer::new("", Style::Thin, LIGHT_BLUE, ends.map(|t| (t.position(), 1.0))));
            panel
        });
        Figure::new("Regime probabilities", "", panels.collect())
    }
}

impl Plot for BreakDates {
    fn plot(&self) -> Figure {
        let panels = self.modes().into_iter().enumerate().map(|(j, mode)| {
            steps(format!("break {} (mode {mode})", j + 1), self.periods(), self.probabilities().column(j))
        });
        Figure::new("Posterior of the break dates", "", panels.collect())
    }
}

/// A row for each column and period, with that cell of each table.
fn by_period(header: &[&str], periods: &[Period], tables: &[ndarray::ArrayView2<'_, f64>]) -> Table {
    let rows = (0..tables[0].ncols()).flat_map(|j| {
        periods.iter().enumerate().map(move |(t, period)| {
            (
                vec![(j + 1).to_string(), period.to_string()],
                tables.iter().map(|table| table[[t, j]]).collect(),
            )
        })
    });
    Table::new(header.iter().copied(), rows)
}

impl Tabulate for RegimeProbabilities {
    fn table(&self) -> Table {
        by_period(
            &["regime", "period", "smoothed", "filtered"],
            self.periods(),
            &[self.smoothed(), self.filtered()],
        )
    }
}

impl Tabulate for BreakDates {
    fn table(&self) -> Table {
        by_period(&["break", "period", "probability"], self.periods(), &[self.probabilities()])
    }
}

impl Tabulate for Durations {
    fn table(&self) -> Table {
        let quantiles = self.quantiles(&[0.05, 0.16, 0.5, 0.84, 0.95]).expect("these are probabilities");
        let rows = quantiles
            .rows()
            .into_iter()
            .enumerate()
            .map(|(j, row)| (vec![(j + 1).to_string()], row.to_vec()));
        Table::new(["regime", "q05", "q16", "q50", "q84", "q95"], rows)
    }
}

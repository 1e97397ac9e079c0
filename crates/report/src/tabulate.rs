//! The table of each result.

use macrobayes_data::Dataset;
use macrobayes_mcmc::Summary;
use macrobayes_models::analysis::{
    BreakDates, ComponentBand, Durations, LabelledArray, LabelledAxis, Path, Paths, RegimeProbabilities,
    ResultKind, ShockPaths,
};
use macrobayes_models::factor::FactorCriteria;
use macrobayes_models::forecasting::{News, NewsSource};
use macrobayes_models::{Comparison, Replicates};

use crate::Table;
use crate::table::OverTime;

/// A result that has a standard table.
pub trait Tabulate {
    /// The table.
    fn table(&self) -> Table;
}

/// A row for each cell of its summary, with time counting fastest, and a column for each statistic.
impl Tabulate for LabelledArray {
    fn table(&self) -> Table {
        let summary = self.summary(&[]).expect("there is no band to refuse");
        let (statistics, axes) = match summary.axes().split_last() {
            Some((last, others)) if last.name() == LabelledAxis::STATISTIC => (last.labels(), others),
            _ => (&["value".to_owned()][..], summary.axes()),
        };
        let is_drawn_only =
            |name: &String| self.kind() == ResultKind::History && name == LabelledArray::CENTRAL;
        let width = statistics.len() - usize::from(statistics.last().is_some_and(is_drawn_only));
        let mut order = Vec::from_iter(0..axes.len());
        order.rotate_left(usize::from(summary.timeline().is_some()));
        let lengths = Vec::from_iter(axes.iter().map(|axis| axis.labels().len()));
        let name = |&k: &usize| {
            Some(axes[k].name()).filter(|&name| name != LabelledAxis::SERIES).unwrap_or("variable")
        };
        let mut table = Table::empty(
            order.iter().map(name).chain(statistics[..width].iter().map(|name| &**name)),
            axes.len(),
        );
        table.texts = axes.iter().flat_map(LabelledAxis::labels).cloned().collect();
        let starts = Vec::from_iter((0..axes.len()).map(|k| lengths[..k].iter().sum::<usize>()));
        let (values, mut places) = (summary.values(), vec![0; axes.len()]);
        let values = values.as_standard_layout();
        let values = values.as_slice().expect("the standard order");
        for mut row in 0..lengths.iter().product() {
            for &k in order.iter().rev() {
                (places[k], row) = (row % lengths[k], row / lengths[k]);
            }
            let cell = places.iter().zip(&lengths).fold(0, |cell, (place, length)| cell * length + place);
            table.labels.extend(order.iter().map(|&k| (starts[k] + places[k]) as u32));
            table.numbers.extend_from_slice(&values[cell * statistics.len()..][..width]);
        }
        let adds_up = matches!(self.kind(), ResultKind::History | ResultKind::VarianceShares);
        let centre = statistics.iter().position(|name| name == "q50" && !adds_up).unwrap_or(0);
        table.over_time = summary.timeline().map(|_| OverTime { times: lengths[0], centre });
        table
    }
}

macro_rules! as_labelled {
    ($($result:ty),*) => {$(
        impl Tabulate for $result {
            fn table(&self) -> Table {
                LabelledArray::from(self.clone()).table()
            }
        }
    )*};
}

as_labelled!(Path, Paths, ShockPaths, RegimeProbabilities, BreakDates, Durations, FactorCriteria);

impl Tabulate for Summary {
    fn table(&self) -> Table {
        LabelledArray::from(self).table()
    }
}

impl Tabulate for Comparison {
    fn table(&self) -> Table {
        LabelledArray::from(self).table()
    }
}

impl Tabulate for [ComponentBand] {
    fn table(&self) -> Table {
        let rows = self.iter().flat_map(|band| {
            let (lower, upper) = band.edges();
            band.timeline().labels().into_iter().enumerate().map(move |(t, time)| {
                (vec![band.name().into(), time], vec![band.mean()[t], lower[t], upper[t], band.share()])
            })
        });
        Table::new(["path", "time", "mean", "lower", "upper", "share"], rows)
    }
}

/// For each series and period, a row for each part and then one for their sum.
impl Tabulate for News {
    fn table(&self) -> Table {
        let mut rows = Vec::new();
        for (i, name) in self.names().iter().enumerate() {
            for (t, period) in self.periods().iter().enumerate() {
                let mut add = |source: String, numbers: [f64; 3]| {
                    rows.push((vec![name.clone(), period.to_string(), source], numbers.to_vec()));
                };
                for part in self.parts() {
                    let (expected, value) = match part.source() {
                        NewsSource::Release { value, expected, .. } => (*expected, *value),
                        _ => (f64::NAN, f64::NAN),
                    };
                    add(part.source().to_string(), [expected, value, part.impact()[[t, i]]]);
                }
                let (before, after) = (self.before()[[t, i]], self.after()[[t, i]]);
                add("all".into(), [before, after, after - before]);
            }
        }
        Table::new(["variable", "period", "source", "before", "after", "impact"], rows.into_iter())
    }
}

impl Tabulate for Replicates {
    fn table(&self) -> Table {
        let rows = self.rows().map(|(name, values)| (vec![name.into()], values.into()));
        Table::new(["statistic", "observed", "q05", "q50", "q95", "p_value"], rows)
    }
}

/// A row for each series: its span, its gaps within that, and its size.
impl Tabulate for Dataset {
    fn table(&self) -> Table {
        let values = self.values();
        let rows = self.names().iter().zip(values.columns()).map(|(name, column)| {
            let rows: Vec<usize> = (0..column.len()).filter(|&t| !column[t].is_nan()).collect();
            let known = column.select(ndarray::Axis(0), &rows);
            let [first, last] = [rows.first(), rows.last()]
                .map(|t| t.map_or(String::new(), |&t| self.periods()[t].to_string()));
            let gaps = rows.last().map_or(0, |last| last + 1 - rows[0] - rows.len());
            let sd = if rows.len() > 1 { known.std(1.0) } else { f64::NAN };
            let [least, most] =
                [f64::min, f64::max].map(|extreme| known.iter().copied().fold(f64::NAN, extreme));
            (
                vec![name.clone(), first, last, gaps.to_string()],
                vec![known.mean().unwrap_or(f64::NAN), sd, least, most],
            )
        });
        Table::new(["series", "first", "last", "gaps", "mean", "sd", "least", "most"], rows)
    }
}

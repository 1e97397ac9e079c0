//! Each typed result as a [`LabelledArray`].

use macrobayes_data::Dataset;
use macrobayes_mcmc::{Draws, Summary};
use ndarray::{Array2, ArrayView2, Axis, stack};

use super::{
    BreakDates, Durations, Forecast, HistoricalDecomposition, ImpulseResponses, LabelledArray, LabelledAxis,
    Path, Paths, RegimeProbabilities, ResultKind, ShockPaths, Timeline, VarianceDecomposition,
};

impl From<Path> for LabelledArray {
    fn from(Path { name, timeline, draws }: Path) -> Self {
        let mut array =
            Self::of(ResultKind::Paths, draws.into_dyn().into_shared(), Some(timeline), Vec::new());
        array.remarks.quantity = Some(name);
        array
    }
}

impl From<Paths> for LabelledArray {
    fn from(Paths { names, timeline, draws }: Paths) -> Self {
        let series = LabelledAxis::new(LabelledAxis::SERIES, names);
        Self::of(ResultKind::Paths, draws.into_dyn(), Some(timeline), vec![series])
    }
}

impl From<Forecast> for LabelledArray {
    fn from(forecast: Forecast) -> Self {
        let notes = forecast.all_notes();
        let mut array = Self { kind: ResultKind::Forecast, ..forecast.paths.into() };
        array.remarks.notes = notes;
        array.remarks.past = Some(forecast.history);
        array.remarks.warnings = forecast.warnings;
        array
    }
}

impl From<ShockPaths> for LabelledArray {
    fn from(paths: ShockPaths) -> Self {
        let (axes, timeline) = (by_shock(paths.variables(), paths.shocks()), paths.timeline().clone());
        Self::of(ResultKind::Paths, paths.draws.into_dyn(), Some(timeline), axes)
    }
}

pub(super) fn by_shock(variables: &[String], shocks: &[String]) -> Vec<LabelledAxis> {
    vec![LabelledAxis::new(LabelledAxis::SERIES, variables), LabelledAxis::new(LabelledAxis::SHOCK, shocks)]
}

impl From<ImpulseResponses> for LabelledArray {
    fn from(responses: ImpulseResponses) -> Self {
        Self { kind: ResultKind::Responses, ..responses.0.into() }
    }
}

impl From<VarianceDecomposition> for LabelledArray {
    fn from(shares: VarianceDecomposition) -> Self {
        Self { kind: ResultKind::VarianceShares, ..shares.0.into() }
    }
}

impl From<HistoricalDecomposition> for LabelledArray {
    fn from(history: HistoricalDecomposition) -> Self {
        Self { kind: ResultKind::History, ..history.0.into() }
    }
}

/// Numbered columns over time, with a table for each statistic.
fn numbered(
    kind: ResultKind,
    name: &str,
    timeline: Timeline,
    tables: &[(&str, ArrayView2<'_, f64>)],
) -> LabelledArray {
    let (statistics, views): (Vec<&str>, Vec<_>) = tables.iter().copied().unzip();
    let axes = vec![
        LabelledAxis::new(name, 1..=views[0].ncols()),
        LabelledAxis::new(LabelledAxis::STATISTIC, statistics),
    ];
    let values = stack(Axis(2), &views).expect("the tables are alike");
    LabelledArray::of(kind, values.as_standard_layout().to_shared().into_dyn(), Some(timeline), axes)
}

impl From<RegimeProbabilities> for LabelledArray {
    fn from(regimes: RegimeProbabilities) -> Self {
        let tables = [("smoothed", regimes.smoothed()), ("filtered", regimes.filtered())];
        let medians = regimes.durations().quantiles(&[0.5]).expect("this is a probability");
        let lasts = medians.iter().enumerate().map(|(j, periods)| match periods.is_finite() {
            true => format!("regime {} is expected to last {periods:.1} periods", j + 1),
            false => format!("regime {} is never left", j + 1),
        });
        numbered(ResultKind::Regimes, "regime", Timeline::Periods(regimes.periods().into()), &tables)
            .with_note(format!("At the median, {}.", Vec::from_iter(lasts).join("; ")))
    }
}

impl From<BreakDates> for LabelledArray {
    fn from(dates: BreakDates) -> Self {
        let timeline = Timeline::Periods(dates.periods().into());
        numbered(ResultKind::BreakDates, "break", timeline, &[("probability", dates.probabilities())])
    }
}

impl From<Durations> for LabelledArray {
    fn from(Durations(draws): Durations) -> Self {
        let regimes = LabelledAxis::new("regime", 1..=draws.ncols());
        Self::of(ResultKind::Durations, draws.into_dyn().into_shared(), None, vec![regimes])
    }
}

impl From<&Dataset> for LabelledArray {
    fn from(data: &Dataset) -> Self {
        let (values, timeline) =
            (data.values().as_standard_layout().to_shared(), Timeline::Periods(data.periods().into()));
        let series = LabelledAxis::new(LabelledAxis::SERIES, data.names());
        Self::of(ResultKind::Data, values.into_dyn(), Some(timeline), vec![series])
    }
}

/// The chains follow one another.
impl From<&Draws> for LabelledArray {
    fn from(draws: &Draws) -> Self {
        let (shape, values) = ((draws.chains() * draws.per_chain(), draws.names().len()), draws.values());
        let values = values.to_shape(shape).expect("as many values").into_owned().into_dyn();
        Self::of(
            ResultKind::Parameters,
            values.into_shared(),
            None,
            vec![LabelledAxis::new("parameter", draws.names())],
        )
    }
}

impl From<&Summary> for LabelledArray {
    fn from(summary: &Summary) -> Self {
        let rows = summary.rows().iter().map(|row| {
            let (lower, upper) = row.interval;
            (&row.name, [row.mean, row.sd, lower, upper, row.mcse, row.ess_bulk, row.ess_tail, row.rhat])
        });
        let statistics = ["mean", "sd", "q05", "q95", "mcse", "ess_bulk", "ess_tail", "rhat"];
        let table = Self::table(ResultKind::Parameters, "parameter", statistics, rows);
        summary.warnings().iter().fold(table, Self::with_warning)
    }
}

impl LabelledArray {
    /// Some `statistics` for each of the `rows`, whose labels are those of the axis `name`.
    pub(crate) fn table<const N: usize>(
        kind: ResultKind,
        name: &str,
        statistics: [&str; N],
        rows: impl Iterator<Item = (impl ToString, [f64; N])>,
    ) -> Self {
        let (labels, rows): (Vec<_>, Vec<_>) = rows.unzip();
        let values = Array2::from_shape_vec((rows.len(), N), rows.into_flattened()).expect("whole rows");
        let axes =
            vec![LabelledAxis::new(name, labels), LabelledAxis::new(LabelledAxis::STATISTIC, statistics)];
        Self::of(kind, values.into_dyn().into_shared(), None, axes)
    }
}

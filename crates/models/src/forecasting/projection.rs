//! Forecasts from any data and under any scenario, over all draws.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::ImportanceWeights;
use ndarray::{Array1, Array2, Array3, ArrayView1, Axis, s};

use super::conditions::Conditions;
use super::vintage::Vintage;
use super::{Continuation, Continues, Scenario, Window};
use crate::ModelError;
use crate::analysis::{Forecast, Paths, Plausibility, Timeline, collect, stream_of_draw};
use crate::calendar::{Aggregate, without_sums};
use crate::error::{Result, position, require};
use crate::parallel::try_map;

/// While the weights are worth fewer draws than this, or than a quarter of them, each draw tries further futures.
const WANTED_SIZE: f64 = 200.0;
const MOST_TRIES: usize = 8;

impl Window {
    /// The rows after the data that a scenario covers, and those before that its outputs need.
    pub(crate) fn of_scenario(data: Dataset, scenario: &Scenario) -> Result<Self> {
        let (rows, shocks) =
            (data.periods().len(), scenario.shocks.clone().filter(|_| scenario.has_conditions()));
        let (tables, revisions) = (Vec::new(), Vec::new());
        let is_announced = scenario.is_announced && scenario.has_conditions();
        let mut window = Self { data, tables, first: rows, end: rows, shocks, is_announced, revisions };
        window.end += scenario.length(window.origin())?;
        window.reach_back(scenario, 0);
        Ok(window)
    }

    /// Makes it begin early enough for the outputs in so many last `rows` of the data.
    pub(super) fn reach_back(&mut self, scenario: &Scenario, rows: usize) {
        let earliest = scenario.outputs.reach(-(rows as i64)..1, self.origin()).start;
        self.first = self.first.min(self.rows().saturating_add_signed(earliest as isize).max(1));
    }
}

/// Paths by draw, row of the window and series.
struct Projection {
    names: Vec<String>,
    paths: Array3<f64>,
    effective_size: Option<f64>,
    plausibility: Option<Plausibility>,
    is_weighted: bool,
}

/// Try number `index` of some draw, as its path, its shocks and its log weight. Each `repeat` has other shocks.
fn flat_candidate(
    (laws, conditions): (&Continuation<'_>, &Conditions),
    rows: usize,
    index: usize,
    repeat: usize,
) -> Result<Array1<f64>> {
    let (rng, own) = (&mut stream_of_draw(index), &mut Stream::new(1 + repeat as u64, index as u64));
    let candidate = (laws.law)(index % laws.count, rng)?.draw(conditions, laws.known, Some(rng), own)?;
    let path = candidate.path.slice(s![candidate.path.nrows() - rows.., ..]);
    let mut flat = path.as_standard_layout().as_slice().unwrap_or_default().to_vec();
    flat.extend(candidate.shocks.into_iter().chain([candidate.log_weight.max(f64::MIN)]));
    Ok(flat.into())
}

impl Projection {
    fn new(source: &dyn Continues, window: &Window, scenario: &Scenario) -> Result<Self> {
        let laws = source.continuation(window)?;
        if window.is_announced && !laws.takes_announcements {
            return Err(ModelError::NotOffered { result: "announced shocks" });
        }
        let conditions = Conditions::of_data(source, window, &laws)?.with(scenario, window, &laws.names)?;
        let (count, rows) = (laws.count, window.end - window.first);
        let candidate = |index, repeat| flat_candidate((&laws, &conditions), rows, index, repeat);
        let (mut all, mut effective_size) = (collect("forecast", count, |index| candidate(index, 0))?, None);
        let (cells, last) = (rows * laws.names.len(), all.ncols() - 1);
        let mut logs = all.column(last).to_vec();
        if laws.is_weighted && logs.iter().any(|&log| log != logs[0]) {
            let mut weights = ImportanceWeights::new(&logs)?;
            while weights.effective_size() < WANTED_SIZE.min(0.25 * count as f64)
                && logs.len() < MOST_TRIES * count
            {
                let tried = logs.len();
                logs.extend(try_map(tried, |further| Ok(candidate(tried + further, 0)?[last]))?);
                weights = ImportanceWeights::new(&logs)?;
            }
            let chosen = weights.resample(count, &mut Stream::new(0, 0));
            // A weight favours some values of a condition that has a distribution, so those are drawn again.
            let is_kept = !conditions.assumed().iter().any(|one| one.has_distribution());
            all = collect("forecast", count, |draw| {
                let (index, repeat) =
                    (chosen[draw], draw - chosen.partition_point(|&other| other < chosen[draw]));
                match is_kept && repeat == 0 && index < count {
                    true => Ok(all.row(index).to_owned()),
                    false => candidate(index, 1 + repeat),
                }
            })?;
            effective_size = Some(weights.effective_size());
        }
        let shocks = scenario.horizon * window.data.names().len();
        let plausibility =
            scenario.has_conditions().then(|| Plausibility::new(all.slice(s![.., cells..last]), shocks));
        let paths = all
            .slice(s![.., ..cells])
            .to_shape((count, rows, laws.names.len()))
            .expect("whole paths")
            .into_owned();
        Ok(Self {
            names: laws.names.clone(),
            paths,
            effective_size,
            plausibility,
            is_weighted: laws.is_weighted,
        })
    }

    fn forecast(&self, paths: Paths, history: Dataset, vintage: &Vintage) -> Forecast {
        let mut forecast = Forecast::of(paths, history);
        (forecast.remarks.notes, forecast.warnings) =
            (vintage.notes.clone(), vintage.warnings(self.is_weighted));
        forecast.remarks.plausibility = self.plausibility;
        forecast.warnings.extend(self.plausibility.and_then(|one| one.warning()));
        let (cause, remedy) = match (vintage.notes.is_empty(), self.plausibility.is_some()) {
            (true, _) => ("the conditions", "take more draws, or let chosen shocks meet them"),
            (false, false) => ("the new data", "estimate the model again"),
            (false, true) => ("the new data and the conditions", "estimate the model again"),
        };
        self.effective_size.inspect(|&size| forecast.set_effective_draws(size, cause, remedy));
        forecast
    }
}

/// Whether the mean of some draws is further from their median than their quartiles are from each other.
fn is_swayed(draws: ArrayView1<'_, f64>) -> bool {
    let mut sorted = draws.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let [lower, median, upper] = [1, 2, 3].map(|quarter| sorted[quarter * sorted.len() / 4]);
    sorted.len() >= 20
        && (draws.mean().unwrap_or(median) - median).abs() > upper - lower + 1e-6 * (1.0 + median.abs())
}

/// The forecast after the data in the `tables`, or after the sample if there are none.
pub(crate) fn project(source: &dyn Continues, tables: &[Dataset], scenario: &Scenario) -> Result<Forecast> {
    let vintage = Vintage::new(source, tables)?;
    let (own, lapsed) = scenario.with_nowcasts(source).still_ahead(vintage.origin(), !tables.is_empty());
    let (given, scenario) = (scenario, &own);
    let window = Window { tables: tables.into(), ..Window::of_scenario(vintage.data.clone(), scenario)? };
    let projection = Projection::new(source, &window, scenario)?;
    let (recent, ahead) = projection.paths.view().split_at(Axis(1), window.rows() - window.first);
    let timeline = Timeline::after(window.origin().offset(-1), ahead.dim().1)?;
    let paths = Paths::new(projection.names.clone(), timeline, ahead.as_standard_layout().into_owned());
    let mut forecast = projection.forecast(paths, without_sums(&window.data, source.aggregates())?, &vintage);
    forecast.warnings.extend(lapsed);
    let swayed =
        (0..ahead.dim().2).find(|&i| window.shocks.is_some() && is_swayed(ahead.slice(s![.., -1, i])));
    forecast.warnings.extend(swayed.map(|i| {
        format!(
            "in some draws the chosen shocks hardly move what is held, and those sway the mean of {:?}; read the \
             medians, or let more shocks meet the conditions",
            projection.names[i]
        )
    }));
    if scenario.has_path() && window.rows() > source.sample().periods().len() {
        let note = format!("A path without a period now starts in {}, after the new data.", window.origin());
        forecast.remarks.notes.push(note);
    }
    let hidden = source.aggregates().iter().map(|one| &window.data.names()[one.column]);
    forecast.remarks.notes.extend(hidden.filter(|name| given.names(name)).map(|name| {
        format!(
            "`{name}` is the hidden {} series; `nowcast_{name}` is the published one.",
            window.data.frequency()
        )
    }));
    scenario.finish(&forecast, Some(recent))
}

/// A series at its own frequency, for `count` periods after its last value.
pub(crate) fn nowcast(
    source: &dyn Continues,
    (tables, scenario): (&[Dataset], &Scenario),
    series: &str,
    count: usize,
) -> Result<Forecast> {
    let (vintage, column) =
        (Vintage::new(source, tables)?, position("series", source.sample().names(), series)?);
    let (ahead, lapsed) = scenario.with_nowcasts(source).still_ahead(vintage.origin(), !tables.is_empty());
    let scenario = &ahead;
    let own = Aggregate::of_itself(&vintage.data, column);
    let aggregate = source.aggregates().iter().find(|one| one.column == column).unwrap_or(&own);
    let last_row = |place: usize| aggregate.rows(place).end - 1;
    let (data, weights) = (&vintage.data, aggregate.weights());
    let mut seen = Vec::from_iter(
        (0..aggregate.count(data.periods().len())).map(|place| data.values()[[last_row(place), column]]),
    );
    seen.truncate(seen.iter().rposition(|x| !x.is_nan()).map_or(0, |last| last + 1));
    require(!scenario.has_tilts(), "scenario of a nowcast", "without tilts")?;
    let known = seen.len();
    let history = Dataset::new([series], aggregate.first.0, Array1::from(seen).insert_axis(Axis(1)))?;
    let timeline = Timeline::after(history.periods()[known - 1], count)?;
    let mut window = Window { tables: tables.into(), ..Window::of_scenario(data.clone(), scenario)? };
    let first = (last_row(known) + 1).saturating_sub(weights.len());
    let end = if scenario.has_conditions() { window.end } else { window.rows() + 1 };
    (window.first, window.end) = (window.first.min(first), end.max(last_row(known + count - 1) + 1));
    let projection = Projection::new(source, &window, scenario)?;
    let all = projection.paths.index_axis(Axis(2), position("series", &projection.names, series)?);
    let mut sums = Array2::zeros((all.nrows(), count));
    for (place, mut sum) in (known..).zip(sums.columns_mut()) {
        let rows = (0..=last_row(place) - window.first).rev();
        rows.zip(&weights).for_each(|(row, &weight)| sum.scaled_add(weight, &all.column(row)));
    }
    let paths = Paths::new(vec![series.into()], timeline, sums.insert_axis(Axis(2)));
    let mut nowcast = projection.forecast(paths, history, &vintage);
    nowcast.warnings.extend(lapsed);
    Ok(nowcast)
}

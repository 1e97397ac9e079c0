//! A few sentences on what a result shows, for the top of a report.

use macrobayes_models::Posterior;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis, ResultKind, Timeline};
use macrobayes_models::factor::FactorPosterior;
use macrobayes_models::var::Identified;

use crate::digits::beside;
use crate::look::Look;
use crate::summarised::Summarised;

/// The most paths or parameters that one result speaks of.
const MOST: usize = 3;

/// A p-value nearer than this to 0 or 1 is told.
const EXTREME: f64 = 0.025;

/// Sentences from the `summary` of a result.
pub(crate) fn of(summary: &LabelledArray, look: &Look) -> Vec<String> {
    let Some(paths) = Summarised::new(summary) else { return of_table(summary) };
    let teller = Teller { paths, look };
    let each = 0..teller.paths.count().min(MOST);
    match summary.kind() {
        ResultKind::Forecast => each.map(|path| teller.forecast(path, summary)).collect(),
        ResultKind::Counterfactual => each.filter_map(|path| teller.counterfactual(path, summary)).collect(),
        ResultKind::Events => each.map(|path| teller.event(path)).collect(),
        ResultKind::Responses => teller.responses(),
        ResultKind::VarianceShares => Vec::from_iter(teller.shares()),
        ResultKind::Paths => each.map(|path| teller.path(path)).collect(),
        ResultKind::Regimes => {
            (0..teller.paths.count()).skip(1).take(MOST).map(|path| teller.regime(path)).collect()
        }
        ResultKind::BreakDates => each.map(|path| teller.break_date(path)).collect(),
        _ => Vec::new(),
    }
}

struct Teller<'a> {
    paths: Summarised<'a>,
    look: &'a Look,
}

impl Teller<'_> {
    fn name(&self, path: usize, axis: usize) -> &str {
        self.look.label(self.paths.names(path)[axis])
    }

    fn band(&self, path: usize, t: usize) -> Option<(f64, f64)> {
        let [lower, upper] = self.paths.band(self.look.narrowest_band(), path)?.map(|edge| edge[t]);
        (upper - lower > 1e-10 * upper.abs()).then_some((lower, upper))
    }

    /// A number with the digits that suit the band at that time.
    fn number(&self, x: f64, path: usize, t: usize) -> String {
        beside(x, self.band(path, t).map_or(x / 10.0, |(lower, upper)| upper - lower))
    }

    fn median(&self, path: usize, t: usize) -> String {
        self.number(self.paths.centre(path)[t], path, t)
    }

    fn with_band(&self, path: usize, t: usize) -> String {
        let band = self.band(path, t).map(|(lower, upper)| {
            let [lower, upper] = [lower, upper].map(|edge| self.number(edge, path, t));
            format!(" [{lower}, {upper}]")
        });
        self.median(path, t) + &band.unwrap_or_default()
    }

    fn forecast(&self, path: usize, summary: &LabelledArray) -> String {
        let (times, last) = (self.paths.times(), self.paths.times().len() - 1);
        let latest = summary.past().and_then(|data| {
            let series = data.series(self.paths.names(path)[0]).ok()?;
            let row = series.values().iter().rposition(|x| !x.is_nan())?;
            let date = series.first_period().offset(row as i64);
            Some(format!(" from {} in {date}", self.number(series.values()[row], path, last)))
        });
        let (name, from) = (self.name(path, 0), latest.unwrap_or_default());
        format!("{name} goes{from} to {} in {}", self.with_band(path, last), times[last])
    }

    /// Where it is furthest from the data.
    fn counterfactual(&self, path: usize, summary: &LabelledArray) -> Option<String> {
        let (data, centre) =
            (summary.past()?.series(self.paths.names(path)[0]).ok()?, self.paths.centre(path));
        let actual = |t: usize| data.values()[data.values().len() - centre.len() + t];
        let gap = |t: usize| (centre[t] - actual(t)).abs();
        let t = (0..centre.len()).filter(|&t| !gap(t).is_nan()).max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
        let (name, time, was) = (self.name(path, 0), &self.paths.times()[t], self.number(actual(t), path, t));
        Some(format!("{name} differs most in {time}, at {} in place of {was}", self.with_band(path, t)))
    }

    fn event(&self, path: usize) -> String {
        let (t, name) = (self.paths.highest(path, |p| p), self.name(path, 0));
        format!(
            "{name} is most likely in {}, at {:.0}%",
            self.paths.times()[t],
            100.0 * self.paths.centre(path)[t]
        )
    }

    /// The responses whose peak stands out most from its band, of different shocks as far as there are any.
    fn responses(&self) -> Vec<String> {
        let has_others = self.paths.labels(LabelledAxis::SERIES).len() > 1;
        let peak = |path: usize| {
            let (t, names) = (self.paths.highest(path, f64::abs), self.paths.names(path));
            let (lower, upper) = self.band(path, t).filter(|_| !has_others || names[0] != names[1])?;
            Some((self.paths.centre(path)[t].abs() / (upper - lower), path, t))
        };
        let mut peaks = Vec::from_iter((0..self.paths.count()).filter_map(peak));
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let shock = |rank: usize| self.paths.names(peaks[rank].1)[1];
        let mut seen = std::collections::HashSet::new();
        let (firsts, others): (Vec<usize>, Vec<usize>) =
            (0..peaks.len()).partition(|&rank| seen.insert(shock(rank)));
        let sentence = |rank: usize| {
            let (_, path, t) = peaks[rank];
            let when =
                if t == 0 { "on impact".into() } else { format!("at horizon {}", self.paths.times()[t]) };
            let (shock, series) = (self.name(path, 1), self.name(path, 0));
            format!("the {shock} shock moves {series} most {when}, by {}", self.with_band(path, t))
        };
        firsts.into_iter().chain(others).take(MOST).map(sentence).collect()
    }

    /// For the first series, the named shock that explains most.
    fn shares(&self) -> Option<String> {
        let (means, sources) = (self.paths.statistic("mean")?, self.paths.labels(LabelledAxis::SHOCK).len());
        let last = means.row(means.nrows() - 1);
        let is_named = |path: &usize| {
            ![Identified::OTHER, FactorPosterior::IDIOSYNCRATIC].contains(&self.paths.names(*path)[1])
        };
        let largest = |first: usize| {
            let path =
                (first..first + sources).filter(is_named).max_by(|&a, &b| last[a].total_cmp(&last[b]))?;
            Some(format!(
                "{:.0}% of {} is from {}",
                100.0 * last[path],
                self.name(path, 0),
                self.name(path, 1)
            ))
        };
        let each = Vec::from_iter((0..last.len()).step_by(sources.max(1)).take(MOST).filter_map(largest));
        let time = &self.paths.times()[means.nrows() - 1];
        let when = match self.paths.timeline {
            Timeline::Periods(_) => format!("in {time}"),
            Timeline::LongRun => "in the long run".into(),
            _ => format!("at horizon {time}"),
        };
        Some(format!("{when}, {}", each.join("; ")))
    }

    fn path(&self, path: usize) -> String {
        let times = self.paths.times();
        let [high, low, last] =
            [self.paths.highest(path, |x| x), self.paths.highest(path, |x| -x), times.len() - 1];
        let (name, end, centre) = (self.name(path, 0), self.with_band(path, last), self.paths.centre(path));
        if centre[high] - centre[low]
            <= self.band(path, last).map_or(0.0, |(lower, upper)| 0.5 * (upper - lower))
        {
            return format!("{name} hardly moves, and ends at {end}");
        }
        format!("{name} peaks at {} in {}, and ends at {end}", self.median(path, high), times[high])
    }

    fn regime(&self, path: usize) -> String {
        let (chances, times) = (self.paths.centre(path), self.paths.times());
        format!(
            "regime {} is more likely than not in {} of {} periods, and has probability {:.2} in {}",
            self.name(path, 0),
            chances.iter().filter(|&&p| p > 0.5).count(),
            times.len(),
            chances[times.len() - 1],
            times[times.len() - 1]
        )
    }

    fn break_date(&self, path: usize) -> String {
        let mode = self.paths.highest(path, |p| p);
        let (date, chance) = (&self.paths.times()[mode], self.paths.centre(path)[mode]);
        format!("break {} most likely came in {date}, with probability {chance:.2}", self.name(path, 0))
    }
}

/// The label of each row of a table, with one of its statistics.
pub(crate) fn column<'a>(table: &'a LabelledArray, statistic: &str) -> Vec<(&'a String, f64)> {
    let values = table.at(LabelledAxis::STATISTIC, statistic).ok().filter(|values| values.axes().len() == 1);
    values.map_or(Vec::new(), |values| {
        table.axes()[0].labels().iter().zip(values.values().iter().copied()).collect()
    })
}

fn of_table(summary: &LabelledArray) -> Vec<String> {
    if summary.kind() != ResultKind::Checks {
        let likeliest = column(summary, "probability").into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        return Vec::from_iter(likeliest.map(|(name, chance)| format!("{name} has probability {chance:.3}")));
    }
    let (all, distance) = (column(summary, "p_value"), |p: f64| p.min(1.0 - p));
    let mut extreme = Vec::from_iter(all.iter().filter(|(_, p)| distance(*p) < EXTREME));
    extreme.sort_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
    let worst =
        Vec::from_iter(extreme.iter().take(MOST).map(|(name, p)| format!("the {name} (p-value {p:.3})")));
    let named = if worst.is_empty() { String::new() } else { format!(", most of all {}", worst.join("; ")) };
    vec![format!(
        "{} of {} moments lie outside the central 95% of simulated data{named}",
        extreme.len(),
        all.len()
    )]
}

/// All of a few parameters, and of many those that the data have moved furthest from their priors.
pub(crate) fn of_parameters(summary: &LabelledArray, posterior: &dyn Posterior) -> Vec<String> {
    let [means, lower, upper] = ["mean", "q05", "q95"].map(|statistic| column(summary, statistic));
    let told = |i: usize| {
        let [mean, from, to] =
            [means[i].1, lower[i].1, upper[i].1].map(|x| beside(x, upper[i].1 - lower[i].1));
        format!("{} has mean {mean}, and 90% interval {from} to {to}", means[i].0)
    };
    if means.len() <= MOST + 1 {
        return (0..means.len()).map(told).collect();
    }
    let moved = |i: usize| {
        let [low, median, high] =
            [0.16, 0.5, 0.84].map(|p| posterior.prior(means[i].0).map(|prior| prior.quantile(p)));
        Some(((means[i].1 - median?).abs() / (high? - low?), i, beside(median?, high? - low?)))
    };
    let mut moves = Vec::from_iter((0..means.len()).filter_map(moved));
    moves.sort_by(|a, b| b.0.total_cmp(&a.0));
    moves
        .iter()
        .take(MOST - 1)
        .map(|(_, i, median)| format!("{}; its prior median is {median}", told(*i)))
        .collect()
}

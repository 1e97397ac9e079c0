//! The series that the specs of an evaluation share.

use macrobayes_data::{Dataset, Period};

use super::entrant::{Entrant, frequency};
use super::releases::{end, last_by, over};
use super::unfit;
use crate::WorkflowError;
use crate::error::Result;
use crate::spec::Sources;

/// What all specs forecast, and what was known of it.
pub(super) struct Target {
    pub(super) outcomes: Dataset,
    pub(super) lags: Vec<(String, usize)>,
    pub(super) vintages: Vec<(Period, Dataset)>,
    pub(super) notes: Vec<String>,
}

/// The outcomes of the series that the entrants share, and a note on the others. Their frequency is that of the
/// `wanted` ones, or else the lowest of any model.
fn shared_outcomes(entrants: &[Entrant], wanted: Option<&[String]>) -> Result<(Dataset, Option<String>)> {
    let all =
        entrants.iter().map(|entrant| entrant.outcomes(&entrant.sources)).collect::<Result<Vec<_>>>()?;
    let length = |period: &Period| end(*period) - period.position();
    let starts = entrants.iter().map(|entrant| entrant.data.periods()[0]);
    let chosen = wanted.and_then(|names| all[0].iter().find(|(name, _)| names.first() == Some(name)));
    let like = chosen
        .map(|(_, series)| series.first_period())
        .or(starts.max_by(|a, b| length(a).total_cmp(&length(b))));
    let like = like.ok_or_else(|| unfit("there is no spec to evaluate".into()))?;
    let has = |own: &[(String, _)], name: &String| {
        own.iter().any(|(known, series)| known == name && frequency(series) == like.frequency())
    };
    for (name, (entrant, own)) in
        wanted.into_iter().flatten().flat_map(|name| std::iter::repeat(name).zip(entrants.iter().zip(&all)))
    {
        if !has(own, name) {
            let names = Vec::from_iter(own.iter().map(|(name, _)| &**name));
            let kind =
                if names.contains(&&**name) { format!("{} ", like.frequency()) } else { String::new() };
            let model = &entrant.name;
            return Err(unfit(format!(
                "{model} has no {kind}series or output {name:?}; it has {}",
                names.join(", ")
            )));
        }
    }
    let is_shared = |name: &String| all.iter().all(|own| has(own, name));
    let series = match wanted {
        Some(names) => Vec::from_iter(
            names.iter().filter_map(|name| all[0].iter().find(|(own, _)| own == name)).cloned(),
        ),
        None => Vec::from_iter(all[0].iter().filter(|(name, _)| is_shared(name)).cloned()),
    };
    let mut rows = i64::MIN..i64::MAX;
    for Entrant { name, data, .. } in entrants {
        let periods = data.periods();
        if length(&periods[0]) > length(&like) - 1e-9 {
            periods[0].since(like).map_err(|cause| unfit(format!("{name}: {cause}")))?;
        }
        let first = last_by(periods[0].position(), like).offset(1).since(like)?;
        rows = rows.start.max(first)
            ..rows.end.min(last_by(end(periods[periods.len() - 1]), like).since(like)? + 1);
    }
    if series.is_empty() || rows.is_empty() {
        let lacking = if series.is_empty() { "series of the same name and frequency" } else { "period" };
        return Err(unfit(format!("the samples of the specs share no {lacking}")));
    }
    let left_out = Vec::from_iter(entrants.iter().zip(&all).filter_map(|(entrant, own)| {
        let lacking = Vec::from_iter(
            own.iter().filter(|(name, _)| !is_shared(name)).map(|(name, _)| format!("{name:?}")),
        );
        (!lacking.is_empty()).then(|| format!("{} of {}", lacking.join(", "), entrant.name))
    }));
    let note = (wanted.is_none() && !left_out.is_empty()).then(|| {
        format!(
            "only series that every spec has by the same name, and at the model's frequency, are scored; left out are {}",
            left_out.join("; ")
        )
    });
    let (whole, first) = (Dataset::from_series(series)?, like.offset(rows.start));
    Ok((Dataset::new(whole.names(), first, over(&whole, first, (rows.end - rows.start) as usize)?)?, note))
}

impl Target {
    pub(super) fn new(entrants: &[Entrant], wanted: Option<&[String]>) -> Result<Self> {
        let (outcomes, left_out) = shared_outcomes(entrants, wanted)?;
        let (base, periods) = (&entrants[0], outcomes.periods());
        let as_in = |sources: &Sources| {
            let own = base.outcomes(sources)?.into_iter().filter(|(name, _)| outcomes.names().contains(name));
            let own = Dataset::from_series(own)?.select(outcomes.names())?;
            Ok::<_, WorkflowError>(Dataset::new(
                own.names(),
                periods[0],
                over(&own, periods[0], periods.len())?,
            )?)
        };
        let of_vintage = |(date, sources): &(Period, Sources)| {
            Ok((*date, as_in(sources).map_err(|cause| unfit(format!("the vintage of {date}: {cause}")))?))
        };
        let vintages = base.releases.vintages.iter().map(of_vintage).collect::<Result<_>>()?;
        // A formula is as late as its latest series. The least of several origins is not lengthened by a gap.
        let mut lags = Vec::from_iter(outcomes.names().iter().map(|name| (name.clone(), usize::MAX)));
        lags.retain(|_| !base.releases.lags.is_empty());
        for row in [2, 3, 4]
            .map(|quarters| (periods.len() - 1) * quarters / 4)
            .into_iter()
            .filter(|_| !base.releases.lags.is_empty())
        {
            let known = as_in(&base.releases.known(&base.sources, periods[row], 0)?)?;
            for ((_, lag), values) in lags.iter_mut().zip(known.values().columns()) {
                *lag = values.iter().take(row + 1).rev().take_while(|x| x.is_nan()).count().min(*lag);
            }
        }
        let mut notes: Vec<String> = Vec::new();
        for note in entrants.iter().flat_map(|entrant| &entrant.sources.notes).chain(&left_out) {
            notes.extend((!notes.contains(note)).then(|| note.clone()));
        }
        Ok(Self { outcomes, lags, vintages, notes })
    }
}

//! `macrobayes forecast` and `macrobayes round`.

use std::path::PathBuf;

use clap::ArgMatches;
use macrobayes::models::analysis::{Forecast, LabelledArray, LabelledAxis};
use macrobayes::models::capability::Results;
use macrobayes::ndarray::Axis;
use macrobayes::prelude::Tabulate;
use macrobayes::report::Table;
use macrobayes::workflow::{Estimate, ForecastRound, NewerData, SavedRun};
use serde_json::{Map, Value, json};

use crate::saved::{open, run_warnings};
use crate::{Result, check_empty, tell_all};

/// The flags for newer files, and for their last period.
pub(crate) const NEWER: [&str; 2] = ["data", "to"];

/// The files of one flag up to the period of another, if either is given.
pub(crate) fn newer_data(options: &ArgMatches, [files, last]: [&str; 2]) -> Option<NewerData> {
    let (files, last) = (options.get_many::<PathBuf>(files), options.get_one::<String>(last));
    let is_given = files.is_some() || last.is_some();
    let newer = files.into_iter().flatten().fold(NewerData::new(), NewerData::file);
    is_given.then(|| last.into_iter().fold(newer, NewerData::to))
}

/// The estimate, going on from the data of these flags.
pub(crate) fn with_new_data(estimate: Estimate, options: &ArgMatches, flags: [&str; 2]) -> Result<Estimate> {
    let Some(newer) = newer_data(options, flags) else { return Ok(estimate) };
    let estimate = estimate.with_new_data(&newer)?;
    tell_all("note", estimate.model().notes());
    Ok(estimate)
}

/// The run with the flags' horizon and these further `settings`, once any folder for the report is free.
pub(crate) fn opened(options: &ArgMatches, settings: Option<String>) -> Result<Estimate> {
    let horizon = options.get_one::<u32>("horizon").map(|periods| format!("forecast.horizon = {periods}"));
    options.get_one::<PathBuf>("out").map_or(Ok(()), |folder| check_empty(folder))?;
    let estimate = open(options, &Vec::from_iter(horizon.into_iter().chain(settings)))?.estimate()?;
    tell_all("warning", &run_warnings(&estimate));
    Ok(estimate)
}

/// For each series of a summary, each of its statistics by period.
fn statistics(summary: &LabelledArray) -> Value {
    let (values, [series, names]) = (
        summary.values(),
        [LabelledAxis::SERIES, LabelledAxis::STATISTIC].map(|axis| summary.labels(axis).unwrap_or_default()),
    );
    let of_series = |(name, table): (&String, macrobayes::ndarray::ArrayViewD<'_, f64>)| {
        let columns = names.iter().zip(table.axis_iter(Axis(1)));
        (
            name.clone(),
            Value::from_iter(columns.map(|(name, column)| (name, Value::from_iter(column.iter().copied())))),
        )
    };
    series.iter().zip(values.axis_iter(Axis(1))).map(of_series).collect()
}

/// The name of a summary's only series, with its periods and statistics.
fn of_one_series(summary: &LabelledArray) -> (String, Value) {
    let name = &summary.labels(LabelledAxis::SERIES).unwrap_or_default()[0];
    let mut fields = statistics(summary)[name].take();
    fields["periods"] = json!(summary.labels("period"));
    (name.clone(), fields)
}

fn summary(forecast: &Forecast) -> Result<LabelledArray> {
    Ok(LabelledArray::from(forecast.clone()).summary(&[])?)
}

fn as_json(forecast: &Forecast) -> Result<Map<String, Value>> {
    let events = Value::from_iter(forecast.events().map(|(name, chances)| (name, json!(chances))));
    let plausibility = forecast.plausibility().map(|own| {
        (
            "plausibility",
            json!({ "distance": own.distance(), "q": own.coin_bias(), "absurd": own.is_absurd() }),
        )
    });
    let always = [
        ("periods", json!(forecast.timeline().labels())),
        ("series", statistics(&summary(forecast)?)),
        ("events", events),
    ];
    let further = forecast
        .effective_draws()
        .map(|size| ("effective_draws", json!(size)))
        .into_iter()
        .chain(plausibility);
    Ok(always.into_iter().chain(further).map(|(name, value)| (name.into(), value)).collect())
}

/// By period and series, the scenario's mean less the baseline's.
fn differences(scenario: &Forecast, baseline: &Forecast) -> Result<Vec<(String, Vec<f64>)>> {
    let gaps = scenario.select(baseline.names())?.difference_from(baseline)?;
    Ok(baseline.names().iter().cloned().zip(gaps.columns().into_iter().map(|own| own.to_vec())).collect())
}

fn by_period<'a>(
    title: &str,
    forecast: &Forecast,
    rows: impl Iterator<Item = (&'a str, &'a [f64])>,
) -> String {
    let periods = forecast.timeline().labels();
    let columns = [title].into_iter().chain(periods.iter().map(|period| &**period));
    Table::new(columns, rows.map(|(name, values)| (vec![name.into()], values.to_vec()))).to_string()
}

fn as_text(forecast: &Forecast) -> String {
    let events = (forecast.events().len() > 0).then(|| by_period("probability", forecast, forecast.events()));
    Vec::from_iter([forecast.table().to_string()].into_iter().chain(events)).join("\n\n")
}

pub(crate) fn forecast(options: &ArgMatches) -> Result<String> {
    let conditions = options.get_many::<(String, Vec<f64>)>("condition").map(|all| {
        let items: Vec<String> = all
            .map(|(name, path)| {
                format!("{{ series = {}, path = {} }}", json!(name), format!("{path:?}").to_lowercase())
            })
            .collect();
        format!("forecast.conditions = [{}]", items.join(", "))
    });
    let estimate = with_new_data(opened(options, conditions)?, options, NEWER)?;
    let (forecast, scenarios, settings) =
        (estimate.forecast()?, estimate.scenarios()?, estimate.model().settings());
    tell_all("note", &forecast.all_notes());
    tell_all("warning", forecast.warnings());
    for (name, own) in &scenarios {
        let further = own.all_notes().into_iter().filter(|note| !forecast.notes().contains(note));
        tell_all(&format!("note: {name}"), &Vec::from_iter(further));
        let is_own = |warning: &&String| !forecast.warnings().iter().any(|told| warning.ends_with(told));
        tell_all("warning", &Vec::from_iter(own.warnings().iter().filter(is_own).cloned()));
    }
    let (baseline, results) = (&forecast, Results::of_forecasts(&estimate, settings));
    let nowcasts = results
        .iter()
        .filter(|result| result.name().starts_with("nowcast_"))
        .map(|result| result.summary(&[]));
    let nowcasts = nowcasts.collect::<std::result::Result<Vec<_>, _>>()?;
    if let Some(folder) = options.get_one::<PathBuf>("out") {
        estimate.forecast_report(&forecast)?.save(folder)?;
    }
    if !options.get_flag("json") {
        let each = scenarios.iter().map(|(name, own)| {
            let gaps = differences(own, baseline)?;
            let gaps = by_period(
                "mean less the baseline's",
                own,
                gaps.iter().map(|(name, gaps)| (&**name, &**gaps)),
            );
            Ok(format!("Scenario: {name}\n{}\n\n{gaps}", as_text(own)))
        });
        let each = each.collect::<Result<Vec<_>>>()?;
        let nowcasts = nowcasts.iter().map(|own| format!("Nowcast\n{}", own.table()));
        return Ok(Vec::from_iter([as_text(&forecast)].into_iter().chain(nowcasts).chain(each)).join("\n\n"));
    }
    let mut all = as_json(&forecast)?;
    all.extend(
        (!nowcasts.is_empty()).then(|| ("nowcasts".into(), nowcasts.iter().map(of_one_series).collect())),
    );
    for (name, own) in &scenarios {
        let mut fields = as_json(own)?;
        fields.insert("difference".into(), Value::from_iter(differences(own, baseline)?));
        all.entry("scenarios").or_insert(json!({}))[name] = fields.into();
    }
    Ok(Value::from(all).to_string())
}

pub(crate) fn round(options: &ArgMatches) -> Result<String> {
    let out = options.get_one::<PathBuf>("out");
    out.map_or(Ok(()), |folder| check_empty(folder))?;
    let of_run = |folder: &PathBuf| {
        let estimate = SavedRun::open(folder).and_then(|run| run.estimate());
        let estimate = estimate.map_err(|error| format!("{}: {error}", folder.display()))?;
        tell_all(&format!("warning: {}", folder.display()), &run_warnings(&estimate));
        Ok((
            folder.file_name().map_or(folder.display().to_string(), |name| name.display().to_string()),
            estimate,
        ))
    };
    let runs = options.get_many::<PathBuf>("path").into_iter().flatten().map(of_run);
    let mut round = ForecastRound::new(runs.collect::<Result<Vec<_>>>()?)?;
    if let Some(weights) = options.get_many::<f64>("weights") {
        round = round.weights(&Vec::from_iter(weights.copied()));
    }
    let round = newer_data(options, NEWER).iter().try_fold(round, ForecastRound::with_new_data)?;
    let pools = round.pooled()?.iter().map(summary).collect::<Result<Vec<_>>>()?;
    match out {
        Some(folder) => {
            round.report()?.save(folder)?;
            tell_all("warning", &round.export()?.save(folder.join("forecasts.xlsx"))?);
        }
        None => pools.iter().for_each(|own| tell_all("warning", own.warnings())),
    }
    Ok(match options.get_flag("json") {
        true => json!({ "pools": Value::from_iter(pools.iter().map(of_one_series)) }).to_string(),
        false => Vec::from_iter(pools.iter().map(|own| own.table().to_string())).join("\n\n"),
    })
}

//! `macrobayes news`.

use std::path::PathBuf;

use clap::ArgMatches;
use macrobayes::models::forecasting::{News, NewsSource};
use macrobayes::ndarray::ArrayView2;
use macrobayes::report::Table;
use serde_json::{Value, json};

use crate::forecast::{NEWER, newer_data, opened, with_new_data};
use crate::{Result, tell_all};

/// The text of `news` explains so many forecasts, by so many parts each.
const MOST_EXPLAINED: usize = 6;
const MOST_PARTS: usize = 10;

fn news_as_json(news: &News) -> String {
    let by_series = |values: ArrayView2<'_, f64>| {
        Value::from_iter(
            news.names().iter().zip(values.columns()).map(|(name, column)| (name, column.to_vec())),
        )
    };
    let parts = news.parts().iter().map(|part| {
        let mut fields = match part.source() {
            NewsSource::Release { series, period, value, expected, .. } => {
                json!({ "kind": "release", "series": series, "period": period.to_string(), "value": value, "expected": expected })
            }
            NewsSource::Revision { series, .. } => json!({ "kind": "revision", "series": series, "period": null }),
            _ => json!({ "kind": "remainder", "series": "remainder", "period": null }),
        };
        fields["impact"] = by_series(part.impact());
        fields
    });
    let (periods, revision) =
        (Value::from_iter(news.periods().iter().map(ToString::to_string)), by_series(news.revision().view()));
    let (before, after) = (by_series(news.before()), by_series(news.after()));
    let fields = [
        ("periods", periods),
        ("revision", revision),
        ("before", before),
        ("after", after),
        ("parts", parts.collect()),
    ];
    Value::from_iter(fields).to_string()
}

/// For each series, its means before and after, and its largest parts.
fn news_as_text(news: &News, most: usize) -> String {
    let periods = Vec::from_iter(news.periods().iter().map(ToString::to_string));
    let of_series = |(i, name): (usize, &String)| {
        let mut parts = Vec::from_iter(
            news.parts().iter().map(|part| (part.source().to_string(), part.impact().column(i).to_owned())),
        );
        parts.sort_by(|a, b| b.1.abs().sum().total_cmp(&a.1.abs().sum()));
        let rest = parts
            .split_off(parts.len().min(MOST_PARTS))
            .into_iter()
            .map(|part| part.1)
            .reduce(|sum, part| sum + part);
        let ends = [("before", news.before()), ("after", news.after())]
            .map(|(label, all)| (label.into(), all.column(i).to_owned()));
        let [before, after] = ends;
        let rows = [before]
            .into_iter()
            .chain(parts)
            .chain(rest.map(|sum| ("all others".into(), sum)))
            .chain([after]);
        Table::new(
            [name].into_iter().chain(&periods).map(|head| &**head),
            rows.map(|(label, values)| (vec![label], values.to_vec())),
        )
        .to_string()
    };
    let others = (news.names().len() > most).then(|| "--series chooses other forecasts.".into());
    Vec::from_iter(news.names().iter().enumerate().take(most).map(of_series).chain(others)).join("\n\n")
}

pub(crate) fn news(options: &ArgMatches) -> Result<String> {
    let estimate = with_new_data(opened(options, None)?, options, ["since", "since-to"])?;
    let news = estimate.news(&newer_data(options, NEWER).unwrap_or_default())?;
    let chosen = options.get_many::<String>("series").map(|names| news.select(names)).transpose()?;
    let shown = chosen.clone().map_or_else(|| estimate.shown_news(&news), Ok)?;
    tell_all("note", news.notes());
    tell_all("warning", news.warnings());
    if let Some(folder) = options.get_one::<PathBuf>("out") {
        estimate.news_report(&shown)?.save(folder)?;
    }
    Ok(match options.get_flag("json") {
        true => news_as_json(chosen.as_ref().unwrap_or(&news)),
        false => news_as_text(&shown, if chosen.is_some() { usize::MAX } else { MOST_EXPLAINED }),
    })
}

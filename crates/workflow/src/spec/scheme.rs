//! The `[identification]` of a spec.

use macrobayes_data::Dataset;
use macrobayes_models::capability::Scheme;
use macrobayes_models::var::{Instrument, LargestShare, LongRun, Redraw, Restrictions};

use super::inputs::Inputs;
use super::keys::{FromNode, Node, Value};
use super::outlook::{series_at, series_of};
use super::schema::Takes::{Count, List, Switch, Table, Text};
use super::schema::{Key, Keys};
use super::values::Date;
use crate::error::Result;

pub(super) const KEYS: Keys = &[
    Key::optional("identification.long_run", Switch, "true").help("no shock has a lasting effect on an earlier series").explained("Shocks are recursive, in the order of `data.series`, unless one of the next four keys is set."),
    Key::optional("identification.instrument", Table, r#"{ shock = "policy", series = $last, moves = $last }"#).help("an outside series, and one that its shock raises; or lists"),
    Key::optional("identification.largest_share", Table, r#"{ shock = "main", series = $first, horizons = [1, $horizons] }"#).help("also `impact = false`, and `cumulated = true` for a growth rate"),
    Key::optional("identification.restrictions", List, r#"[{ shock = "policy", series = $last, sign = "+", horizons = [0, 1] }]"#).explained("A restriction gives a response a `sign` (\"+\", \"-\" or \"0\") over `horizons` (or \"long run\"), a shock a `sign`\n\
         in a `period`, or a shock the \"largest\" or an \"overwhelming\" `contribution` to a series `from` and `to`.\n\
         In place of a sign, `within` = [lower, upper] bounds a response, or its ratio to that of the series it is `over`;\n\
         and `variance_share` = [lower, upper] bounds the shock's share in a series, at `horizons` from 1."),
    Key::optional("identification.redraw", Text, r#""both""#).help(r#"after a failed restriction; or "rotation", which keeps the reduced form"#),
    Key::optional("identification.most_central", Count, "100").help("keeps, of so many rotations of each reduced form, the one nearest their median"),
    Key::optional("identification.tries", Count, "1000").help("rotations for each draw, by rejection alone"),
    Key::optional("identification.splitting", Switch, "true").help("or by splitting alone, which otherwise takes over where restrictions hardly ever hold"),
];

fn restrict(all: Restrictions, item: &Node, names: &[String]) -> Result<Restrictions> {
    item.only(&[
        "shock",
        "series",
        "sign",
        "horizons",
        "period",
        "contribution",
        "from",
        "to",
        "within",
        "over",
        "variance_share",
    ])?;
    let (shock, series) = (&item.need::<String>("shock")?, || series_of(item, "series", names));
    let date = |key| item.need::<Date>(key).map(|date| date.0);
    let all = if let Some(kind) = item.at("contribution") {
        match kind.among(&["largest", "overwhelming"])? {
            "largest" => all.largest_contribution(shock, &series()?, date("from")?, date("to")?),
            _ => all.overwhelming_contribution(shock, &series()?, date("from")?, date("to")?),
        }
    } else if item.entries().len() == 1 {
        all.unrestricted(shock)
    } else if let Some((lower, upper)) = item.get("variance_share")? {
        all.share_within(shock, &series()?, item.need("horizons")?, lower..=upper)
    } else if let Some((lower, upper)) = item.get("within")? {
        let (series, horizons) = (&series()?, item.get("horizons")?.unwrap_or(0..=0));
        match item.at("over").map(|_| series_of(item, "over", names)).transpose()? {
            Some(over) => all.ratio_within(shock, [series, &over], horizons, lower..=upper),
            None => all.response_within(shock, series, horizons, lower..=upper),
        }
    } else if item.at("period").is_some() {
        match item.required("sign")?.among(&["+", "-"])? {
            "+" => all.positive_shock(shock, date("period")?),
            _ => all.negative_shock(shock, date("period")?),
        }
    } else if let Some(horizons @ Node { value: Value::Text(_), .. }) = item.at("horizons") {
        horizons.among(&["long run"]).and(item.required("sign")?.among(&["0"]))?;
        all.zero_in_long_run(shock, &series()?)
    } else {
        let (series, horizons) = (&series()?, item.get("horizons")?.unwrap_or(0..=0));
        match item.required("sign")?.among(&["+", "-", "0"])? {
            "+" => all.positive(shock, series, horizons),
            "-" => all.negative(shock, series, horizons),
            _ => all.zero(shock, series, horizons),
        }
    };
    item.check_used().map(|()| all)
}

/// One name, or a list of them.
fn one_or_more(item: &Node, key: &str) -> Result<Vec<Node>> {
    let node = item.required(key)?;
    Ok(if let Value::List(all) = &node.value { all.clone() } else { vec![node.clone()] })
}

/// The instruments of the table `item`, for a model of the series with these `names`.
pub(super) fn instrument(inputs: &Inputs<'_>, item: &Node, names: &[String]) -> Result<Instrument> {
    item.only(&["shock", "series", "moves"])?;
    let texts = |key| one_or_more(item, key)?.iter().map(String::from_node).collect::<Result<Vec<_>>>();
    let (shocks, outside) = (texts("shock")?, texts("series")?);
    let moved =
        one_or_more(item, "moves")?.iter().map(|node| series_at(node, names)).collect::<Result<Vec<_>>>()?;
    if shocks.is_empty() || moved.len() != shocks.len() || outside.len() < shocks.len() {
        return Err(item.error(
            "must have, for each `shock`, one series that it `moves` and at least one outside `series`",
        ));
    }
    let series =
        |i: usize| -> Result<_> { Ok(inputs.whole(&outside[i..=i], &item.path)?.series(&outside[i])?) };
    (1..outside.len()).try_fold(Instrument::new(&shocks[0], series(0)?, &moved[0]), |all, i| {
        Ok(match shocks.get(i) {
            Some(shock) => all.and_shock(shock, series(i)?, &moved[i]),
            None => all.and_series(series(i)?),
        })
    })
}

fn largest_share(item: &Node, names: &[String]) -> Result<LargestShare> {
    item.only(&["shock", "series", "horizons", "impact", "cumulated"])?;
    let scheme = LargestShare::new(
        &item.need::<String>("shock")?,
        &series_of(item, "series", names)?,
        item.need("horizons")?,
    );
    Ok((item.on(scheme))
        .when("impact", false, LargestShare::without_impact)?
        .when("cumulated", true, LargestShare::cumulated)?
        .done())
}

pub(super) fn read(inputs: &Inputs<'_>, data: &Dataset) -> Result<Scheme> {
    let (keys, shocked) = (inputs.keys, inputs.shocked.borrow());
    let names = shocked.as_deref().unwrap_or(data.names());
    Ok(if let Some(list) = keys.get::<Vec<Node>>("identification.restrictions")? {
        let all = list.iter().try_fold(Restrictions::new(), |all, item| restrict(all, item, names))?;
        let redraws = [("both", Redraw::Both), ("rotation", Redraw::Rotation)];
        let all = (keys.on(all))
            .value("identification.most_central", Restrictions::most_central)?
            .word("identification.redraw", &redraws, Restrictions::redraw)?
            .value("sampler.seed", Restrictions::seed)?;
        let all = match keys.get("identification.splitting")? {
            Some(true) => all.done().splitting(),
            Some(false) => all.done().tries(keys.get("identification.tries")?.unwrap_or(1000)),
            None => all.value("identification.tries", Restrictions::tries)?.done(),
        };
        let how = match keys.at("identification.most_central") {
            Some(_) => "restrictions, at their most central rotation",
            None => "restrictions",
        };
        Scheme::new(how, all)
    } else if let Some(item) = keys.at("identification.instrument") {
        let how = if one_or_more(item, "series")?.len() > 1 { "instruments" } else { "an instrument" };
        Scheme::new(how, instrument(inputs, item, names)?)
    } else if let Some(item) = keys.at("identification.largest_share") {
        Scheme::new("the largest share of a variance", largest_share(item, names)?)
    } else if keys.is_on("identification.long_run")? {
        Scheme::new("long-run restrictions", LongRun)
    } else {
        Scheme::recursive()
    })
}

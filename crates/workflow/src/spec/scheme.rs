//! The `[identification]` of a spec.

use macrobayes_data::Dataset;
use macrobayes_models::capability::Scheme;
use macrobayes_models::var::{Instrument, LongRun, Redraw, Restrictions};

use super::inputs::Inputs;
use super::keys::{Node, Value};
use super::outlook::series_of;
use super::schema::Takes::{Count, List, Switch, Table, Text};
use super::schema::{Key, Keys};
use super::values::Date;
use crate::error::Result;

pub(super) const KEYS: Keys = &[
    Key::optional("identification.long_run", Switch, "true").help("no shock has a lasting effect on an earlier series").explained("Shocks are recursive, in the order of `data.series`, unless one of the next three keys is set."),
    Key::optional("identification.instrument", Table, r#"{ shock = "policy", series = $last, moves = $last }"#).help("an outside series, and one that its shock raises"),
    Key::optional("identification.restrictions", List, r#"[{ shock = "policy", series = $last, sign = "+", horizons = [0, 1] }]"#).explained("A restriction gives a response a `sign` (\"+\", \"-\" or \"0\") over `horizons` (or \"long run\"), a shock a `sign`\n\
         in a `period`, or a shock the \"largest\" or an \"overwhelming\" `contribution` to a series `from` and `to`."),
    Key::optional("identification.redraw", Text, r#""both""#).help(r#"after a failed restriction; or "rotation", which keeps the reduced form"#),
    Key::optional("identification.most_central", Count, "100").help("keeps, of so many rotations of each reduced form, the one nearest their median"),
    Key::optional("identification.tries", Count, "1000").help("rotations for each draw"),
];

fn restrict(all: Restrictions, item: &Node, names: &[String]) -> Result<Restrictions> {
    item.only(&["shock", "series", "sign", "horizons", "period", "contribution", "from", "to"])?;
    let (shock, series) = (&item.need::<String>("shock")?, || series_of(item, "series", names));
    let date = |key| item.need::<Date>(key).map(|date| date.0);
    let all = if let Some(kind) = item.at("contribution") {
        match kind.among(&["largest", "overwhelming"])? {
            "largest" => all.largest_contribution(shock, &series()?, date("from")?, date("to")?),
            _ => all.overwhelming_contribution(shock, &series()?, date("from")?, date("to")?),
        }
    } else if item.entries().len() == 1 {
        all.unrestricted(shock)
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

pub(super) fn read(inputs: &Inputs<'_>, data: &Dataset) -> Result<Scheme> {
    let (keys, shocked) = (inputs.keys, inputs.shocked.borrow());
    let names = shocked.as_deref().unwrap_or(data.names());
    Ok(if let Some(list) = keys.get::<Vec<Node>>("identification.restrictions")? {
        let all = list.iter().try_fold(Restrictions::new(), |all, item| restrict(all, item, names))?;
        let redraws = [("both", Redraw::Both), ("rotation", Redraw::Rotation)];
        let all = (keys.on(all))
            .value("identification.most_central", Restrictions::most_central)?
            .word("identification.redraw", &redraws, Restrictions::redraw)?
            .value("identification.tries", Restrictions::tries)?
            .value("sampler.seed", Restrictions::seed)?;
        let how = match keys.at("identification.most_central") {
            Some(_) => "restrictions, at their most central rotation",
            None => "restrictions",
        };
        Scheme::new(how, all.done())
    } else if let Some(item) = keys.at("identification.instrument") {
        let name = item.only(&["shock", "series", "moves"])?.need::<String>("series")?;
        let series = inputs.whole(std::slice::from_ref(&name), "identification.instrument")?.series(&name)?;
        let (shock, moved) = (item.need::<String>("shock")?, series_of(item, "moves", names)?);
        Scheme::new("an instrument", Instrument::new(&shock, series, &moved))
    } else if keys.is_on("identification.long_run")? {
        Scheme::new("long-run restrictions", LongRun)
    } else {
        Scheme::recursive()
    })
}

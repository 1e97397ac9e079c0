//! The `[identification]` of a spec.

use macrobayes_data::Dataset;
use macrobayes_models::ModelError;
use macrobayes_models::var::{
    Identification, Identified, Instrument, LongRun, Recursive, Redraw, Restrictions, VarPosterior,
};

use super::inputs::Inputs;
use super::keys::{Node, Value};
use super::outlook::series_of;
use super::values::Date;
use crate::error::Result;

pub(super) const KEYS: &str = r#"[identification]
# Shocks are recursive, in the order of `data.series`, unless one of the next three keys is set.
# long_run = true  # no shock has a lasting effect on an earlier series
# instrument = { shock = "policy", series = $last, moves = $last }  # an outside series, and one that its shock raises
# A restriction gives a response a `sign` ("+", "-" or "0") over `horizons` (or "long run"), a shock a `sign`
# in a `period`, or a shock the "largest" or an "overwhelming" `contribution` to a series `from` and `to`.
# restrictions = [{ shock = "policy", series = $last, sign = "+", horizons = [0, 1] }]
# redraw = "both"  # after a failed restriction; or "rotation", which keeps the reduced form
# tries = 1000  # rotations for each draw
"#;

/// One way to identify shocks, with its name in a report.
pub(crate) struct Scheme {
    pub(crate) name: &'static str,
    scheme: Box<dyn Identification + Send + Sync>,
}

impl Identification for Scheme {
    fn identify(&self, posterior: &VarPosterior) -> std::result::Result<Identified, ModelError> {
        self.scheme.identify(posterior)
    }
}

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

impl Scheme {
    pub(crate) fn read(inputs: &Inputs<'_>, data: &Dataset) -> Result<Self> {
        let (keys, shocked) = (inputs.keys, inputs.shocked.borrow());
        let names = shocked.as_deref().unwrap_or(data.names());
        let (name, scheme): (_, Box<dyn Identification + Send + Sync>) = if let Some(list) =
            keys.get::<Vec<Node>>("identification.restrictions")?
        {
            let all = list.iter().try_fold(Restrictions::new(), |all, item| restrict(all, item, names))?;
            let redraw = if keys.choice("identification.redraw", &["both", "rotation"])? == "both" {
                Redraw::Both
            } else {
                Redraw::Rotation
            };
            let all = keys.on(all.redraw(redraw)).value("identification.tries", Restrictions::tries)?;
            ("restrictions", Box::new(all.value("sampler.seed", Restrictions::seed)?.done()))
        } else if let Some(item) = keys.at("identification.instrument") {
            let name = item.only(&["shock", "series", "moves"])?.need::<String>("series")?;
            let series =
                inputs.whole(std::slice::from_ref(&name), "identification.instrument")?.series(&name)?;
            (
                "an instrument",
                Box::new(Instrument::new(
                    &item.need::<String>("shock")?,
                    series,
                    &series_of(item, "moves", names)?,
                )),
            )
        } else if keys.is_on("identification.long_run")? {
            ("long-run restrictions", Box::new(LongRun))
        } else {
            (Self::RECURSIVE, Box::new(Recursive))
        };
        Ok(Self { name, scheme })
    }

    pub(crate) const RECURSIVE: &str = "the order of the series";
}

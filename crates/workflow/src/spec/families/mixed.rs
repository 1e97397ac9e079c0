//! VARs of several frequencies.

use macrobayes_data::{Dataset, Frequency};
use macrobayes_models::mixed::{Aggregation, MixedFrequencyBuilder, MixedFrequencyVar};
use macrobayes_models::var::Minnesota;

use super::{Built, Family, built, minnesota, var};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{Switch, Table};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::{Date, Named};
use crate::spec::{analyses, outlook, scheme};

const KEYS: Keys = &[
    Key::optional("model.aggregates", Table, r#"{ gdp = "average" }"#).explained("The VAR has the frequency of `data.file`. A series of a lower one comes from a file in `data.more`, and is the\n\
         \"average\", \"sum\" or \"end-of-period\" value of hidden ones. Give it in levels or logs, not as a growth rate."),
    Key::optional("model.frequencies", Table, r#"{ gdp = "quarterly" }"#).help(r#"or "annual", for one of `data.file` with a value in each period's last row"#),
    Key::optional("model.stable", Switch, "true"),
    Key::optional("prior.first_values", Table, "{ $first = [$mean, $sd] }").help("the mean and sd of hidden values among the first lags"),
];

pub(super) const AGGREGATIONS: [(&str, Aggregation); 4] = [
    ("average", Aggregation::Average),
    ("sum", Aggregation::Sum),
    ("end-of-period", Aggregation::EndOfPeriod),
    ("growth", Aggregation::Growth),
];

pub(super) const FAMILIES: &[Family] = &[Family {
    name: "mixed-frequency-var",
    title: "VAR with mixed frequencies or missing values",
    series: (1, 4),
    keys: &[
        var::LAGS,
        minnesota::KEYS,
        minnesota::DUMMIES,
        minnesota::CROSS,
        minnesota::ASYMMETRIC,
        minnesota::HYPERPRIORS,
        var::VOLATILITY,
        scheme::KEYS,
        outlook::KEYS,
        KEYS,
        outlook::NOWCASTS,
        analyses::RESPONSES,
        analyses::STATIONARY,
        analyses::IMPACTS,
        analyses::VARS,
    ],
    build,
}];

/// A series of a lower frequency.
pub(super) enum Lower {
    /// Of the model's own data, with a value in the last row of each period.
    Column(String, Frequency),
    Table(Dataset),
}

/// The series of a spec with `model.aggregates`.
pub(super) struct Frequencies {
    /// All of them, in the model's order.
    pub(super) names: Vec<String>,
    /// Those at the model's frequency.
    pub(super) data: Dataset,
    pub(super) lower: Vec<(Lower, Aggregation)>,
}

pub(super) fn frequencies(
    inputs: &Inputs<'_>,
    meanings: &[(&'static str, Aggregation)],
) -> Result<Frequencies> {
    let (keys, mut names) = (inputs.keys, inputs.names()?);
    let Named(aggregates) = keys.get::<Named<Node>>("model.aggregates")?.unwrap_or(Named(Vec::new()));
    let Named(columns) = keys.get::<Named<Node>>("model.frequencies")?.unwrap_or(Named(Vec::new()));
    let is_aggregate = |name: &String| aggregates.iter().any(|(known, _)| known == name);
    let column = |name: &String| columns.iter().find(|(known, _)| known == name).map(|(_, node)| node);
    for (name, _) in &aggregates {
        if !names.contains(name) {
            names.push(name.clone());
        }
    }
    if let Some((name, node)) = columns.iter().find(|(name, _)| !is_aggregate(name)) {
        inputs.whole(std::slice::from_ref(name), "model.frequencies")?;
        return Err(node.error("is for a series that `model.aggregates` does not have"));
    }
    let mut own = names.clone();
    own.retain(|name| !is_aggregate(name) || column(name).is_some());
    let (data, mut lower) = (inputs.cut(&own, "data.series", true)?, Vec::new());
    for (name, node) in &aggregates {
        let aggregation = node.meaning(meanings)?;
        let series = match column(name) {
            Some(node) => {
                let words = [("quarterly", Frequency::Quarterly), ("annual", Frequency::Annual)];
                Lower::Column(name.clone(), node.meaning(&words)?)
            }
            None => Lower::Table(inputs.ended(name, "model.aggregates")?),
        };
        lower.push((series, aggregation));
    }
    Ok(Frequencies { names, data, lower })
}

fn build(inputs: &Inputs<'_>) -> Built {
    let (keys, Frequencies { names, data, lower }) = (inputs.keys, frequencies(inputs, &AGGREGATIONS[..3])?);
    let builder =
        lower.into_iter().fold(MixedFrequencyVar::builder(data), |builder, (series, how)| match series {
            Lower::Column(name, frequency) => builder.aggregate(&name, frequency, how),
            Lower::Table(table) => builder.join(table, how),
        });
    let builder = (keys.on(builder.order(&names).prior(minnesota::any(keys, Minnesota::default())?)))
        .value("model.lags", MixedFrequencyBuilder::lags)?
        .when("model.stable", true, MixedFrequencyBuilder::stable)?
        .value("model.volatility_from", |builder, Date(period)| builder.volatility_from(period))?
        .each("prior.first_values", |builder, name, (mean, sd)| builder.first_values(name, mean, sd))?;
    let model = builder.done().build()?;
    inputs.sample.replace(Some(model.data().clone()));
    built(model)
}

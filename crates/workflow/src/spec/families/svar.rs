//! Structural VARs whose model identifies their shocks.

use macrobayes_models::var::{Minnesota, Svar, SvarBuilder};

use super::{Built, Family, built, minnesota, var};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{List, Switch, Table};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Named;
use crate::spec::{analyses, outlook};

pub(super) const EQUATIONS: Keys =
    &[Key::set("model.equations", Table, "$triangle").help("the series in each structural equation")];

const SVAR: Keys = &[
    Key::optional("model.restrictions", List, "[{ equation = $last, weights = { $first = 1, $last = 1 } }]")
        .help("weighted sums of an equation's current coefficients that are zero"),
    Key::optional("prior.contemporaneous", Table, "{ $last = { $first = [0, 1] } }")
        .help("by equation and series, the mean and sd of a current coefficient"),
    Key::optional("sampler.metropolis", Switch, "true").help("a random walk in place of the Gibbs sampler"),
];

pub(super) const FAMILY: Family = Family {
    name: "svar",
    title: "Structural VAR with restrictions on its equations",
    series: (1, 4),
    keys: &[
        var::LAGS,
        EQUATIONS,
        SVAR,
        minnesota::KEYS,
        minnesota::DUMMIES,
        outlook::KEYS,
        analyses::RESPONSES,
        analyses::STATIONARY,
        analyses::IMPACTS,
        analyses::VARS,
    ],
    build: svar,
};

/// The default prior of structural models.
pub(super) fn sims_zha() -> Minnesota {
    Minnesota::sims_zha(1.0, 0.2, 1.0, 1.0, 1.0, 1.0)
}

fn restrict(builder: SvarBuilder, item: &Node) -> Result<SvarBuilder> {
    let Named(weights) = item.only(&["equation", "weights"])?.need::<Named<f64>>("weights")?;
    let weights = Vec::from_iter(weights.iter().map(|(series, weight)| (&**series, *weight)));
    Ok(builder.restrict(&item.need::<String>("equation")?, &weights))
}

fn svar(inputs: &Inputs<'_>) -> Built {
    let keys = inputs.keys;
    let prior = minnesota::given(keys, sims_zha())?;
    let builder = (keys.on(prior.into_iter().fold(Svar::builder(inputs.complete()?), SvarBuilder::prior)))
        .value("model.lags", SvarBuilder::lags)?
        .each("model.equations", |builder, name, series: Vec<String>| builder.equation(name, series))?
        .checked("model.restrictions", |builder, list: Vec<Node>| list.iter().try_fold(builder, restrict))?
        .each("prior.contemporaneous", |builder, equation, Named(priors)| {
            priors.into_iter().fold(builder, |builder, (series, (mean, sd))| {
                builder.contemporaneous_prior(equation, &series, mean, sd)
            })
        })?
        .when("sampler.metropolis", true, SvarBuilder::metropolis)?;
    built(builder.done().build_with_gaps()?)
}

//! DSGE models beyond the linear, Gaussian and determinate one.

use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::dsge::{
    DsgeDfm, DsgeDfmBuilder, DsgeVar, FilterMethod, Indeterminacy, MixtureDsge, MixtureDsgeBuilder,
    NonlinearDsge, ShockLaw, Sunspots, SwitchingDsge, SwitchingDsgeBuilder,
};

use super::dsge::{self, BELIEFS, MODEL, RENORMALISE};
use super::{Built, Family, built};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::schema::Takes::{Count, Law, List, NumberOrLaw, Table, Text};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Named;
use crate::spec::{analyses, outlook};

const SHOCKS: Keys = &[
    Key::set("model.all_shocks", Table, "{ degrees_of_freedom = 5 }").explained(
        "A law has Student-t `degrees_of_freedom`, as a number or a prior; a `volatility`, as in the family\n\
         stochastic-volatility; both; or neither, for a normal shock.",
    ),
    Key::optional(
        "model.shocks",
        Table,
        r#"{ $shock = { degrees_of_freedom = "gamma(10, 5, 2, inf)", volatility = { law = "autoregressive" } } }"#,
    ),
];

const BLOCKS: Keys = &[Key::optional("sampler.method", Text, r#""tarb""#)
    .help("for the model's parameters; or rwmh, the default, or blocked")];

const ANY_METHOD: Keys = &[Key::optional("sampler.method", Text, r#""smc""#)
    .help("or rwmh, the default, or tarb, tarb-annealing, blocked, slice")];

const SWITCHING: Keys = &[
    Key::set("model.regimes", Count, "2").help("the first is the model as written"),
    Key::set("model.switching_scales", Table, r#"{ $shock = "gamma(2, 0.7)" }"#)
        .help("priors of a shock's size in the others, relative to that"),
    Key::optional("model.switching_means", Table, r#"{ $shock = "gamma(1, 0.5)" }"#).help("and of its mean"),
    Key::optional("model.switching_parameters", Table, r#"{ $parameter = "beta(0.3, 0.1)" }"#)
        .help("and of estimated parameters there, such as slopes"),
    Key::optional("prior.persistence", Law, r#""beta(0.9, 0.065)""#).help("of staying in a regime"),
];

const SUNSPOTS: Keys = &[
    Key::set("model.sunspots", List, "[$forward]")
        .help("forward-looking variables, one for each degree of indeterminacy"),
    Key::optional("model.centred_at", Table, "{ $parameter = 0.99 }")
        .help("the determinate model whose impact the solutions centre on"),
    Key::set("prior.sunspot_sd", Law, r#""inverse_gamma_sd(0.25, 0.13)""#),
    Key::optional("prior.sunspot_loading", Law, r#""normal(0, 1)""#),
];

const VAR: Keys = &[
    Key::set("model.lags", Count, "2"),
    Key::set("prior.weight", NumberOrLaw, "1")
        .help(r#"artificial observations for each real one: a number, or a prior like "uniform(0.5, 5)""#),
];

const NONLINEAR: Keys = &[
    Key::remark(
        "model",
        "The model is solved to second order. Unless it is linear, its observables need measurement errors.",
    ),
    Key::optional("sampler.filter", Text, r#""conditionally-optimal""#)
        .help(r#"or "auxiliary" or "bootstrap""#),
    Key::optional("sampler.particles", Count, "256"),
];

const INDICATORS: Keys = &[
    Key::set("model.indicators", Table, "$indicators")
        .help("further series, and the variables of the model that each loads on"),
    Key::optional("model.serial_correlation", Law, r#""beta(0.5, 0.2)""#)
        .help("a prior on the persistence of their errors; white by default"),
    Key::optional("prior.loading", List, "[0, 1]")
        .help("mean and sd")
        .explained("These default to the scale of each indicator:"),
    Key::optional("prior.intercept", List, "[0, 10]"),
    Key::optional("prior.error_variance", Law, r#""inverse_gamma_variance(1, 1)""#),
];

const fn family(
    name: &'static str,
    title: &'static str,
    keys: &'static [Keys],
    build: fn(&Inputs<'_>) -> Built,
) -> Family {
    Family { name, title, series: (1, 1), keys, build }
}

pub(super) const FAMILIES: &[Family] = &[
    family(
        "dsge-shocks",
        "DSGE model with Student-t shocks or stochastic volatility",
        &[
            MODEL,
            SHOCKS,
            RENORMALISE,
            BELIEFS,
            BLOCKS,
            outlook::KEYS,
            outlook::ANNOUNCED,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        mixture,
    ),
    family(
        "dsge-switching",
        "DSGE model whose parameters or shocks switch",
        &[
            MODEL,
            SWITCHING,
            RENORMALISE,
            BELIEFS,
            ANY_METHOD,
            outlook::KEYS,
            outlook::ANNOUNCED,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        switching,
    ),
    family(
        "dsge-indeterminacy",
        "DSGE model that may be indeterminate",
        &[MODEL, SUNSPOTS, BELIEFS, ANY_METHOD, outlook::KEYS, analyses::RESPONSES, analyses::IMPACTS],
        indeterminacy,
    ),
    family(
        "dsge-var",
        "VAR with a DSGE model as its prior",
        &[
            MODEL,
            VAR,
            RENORMALISE,
            BELIEFS,
            ANY_METHOD,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        var,
    ),
    family(
        "dsge-nonlinear",
        "DSGE model of second order, with a particle filter",
        &[MODEL, NONLINEAR, RENORMALISE, BELIEFS, outlook::KEYS, analyses::RESPONSES],
        nonlinear,
    ),
    family(
        "dsge-factors",
        "DSGE model with many indicators",
        &[
            MODEL,
            INDICATORS,
            BELIEFS,
            BLOCKS,
            outlook::KEYS,
            outlook::ANNOUNCED,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        indicators,
    ),
];

impl FromNode for ShockLaw {
    fn from_node(node: &Node) -> Result<Self> {
        let law = match node.only(&["degrees_of_freedom", "volatility"])?.at("degrees_of_freedom") {
            Some(prior @ Node { value: Value::Text(_), .. }) => {
                Self::student_with_prior(FromNode::from_node(prior)?)
            }
            Some(number) => Self::student(f64::from_node(number)?),
            None => Self::normal(),
        };
        Ok(node.get::<VolatilityPrior>("volatility")?.into_iter().fold(law, Self::with_volatility))
    }
}

fn mixture(inputs: &Inputs<'_>) -> Built {
    let dsge = dsge::read(inputs)?;
    let builder = (inputs.keys.on(MixtureDsge::builder(&dsge)))
        .value("model.all_shocks", MixtureDsgeBuilder::all_shocks)?
        .each("model.shocks", MixtureDsgeBuilder::shock)?;
    built(builder.done().build()?)
}

fn switching(inputs: &Inputs<'_>) -> Built {
    let dsge = dsge::read(inputs)?;
    let builder = (inputs.keys.on(SwitchingDsge::builder(&dsge)))
        .value("model.regimes", SwitchingDsgeBuilder::regimes)?
        .each("model.switching_means", SwitchingDsgeBuilder::switching_mean)?
        .each("model.switching_scales", SwitchingDsgeBuilder::switching_scale)?
        .each("model.switching_parameters", SwitchingDsgeBuilder::switching_parameter)?
        .value("prior.persistence", SwitchingDsgeBuilder::persistence)?;
    built(builder.done().build()?)
}

fn indeterminacy(inputs: &Inputs<'_>) -> Built {
    let (keys, dsge) = (inputs.keys, dsge::read(inputs)?);
    let sunspots = Sunspots::new(keys.need::<Vec<String>>("model.sunspots")?, keys.need("prior.sunspot_sd")?);
    let sunspots = (keys.on(sunspots).each("model.centred_at", Sunspots::centred_at)?)
        .value("prior.sunspot_loading", Sunspots::loading_prior)?;
    built(Indeterminacy::new(&dsge, &sunspots.done())?)
}

fn var(inputs: &Inputs<'_>) -> Built {
    let dsge = dsge::read(inputs)?;
    let builder =
        (inputs.keys.on(DsgeVar::builder(&dsge)).value("model.lags", |builder, lags| builder.lags(lags))?)
            .checked("prior.weight", |builder, node: Node| match node.value {
                Value::Text(_) => Ok(builder.weight_prior(FromNode::from_node(&node)?)),
                _ => Ok(builder.weight(f64::from_node(&node)?)),
            })?;
    built(builder.done().build()?)
}

fn nonlinear(inputs: &Inputs<'_>) -> Built {
    let (keys, dsge) = (inputs.keys, dsge::read(inputs)?);
    let methods = [
        ("conditionally-optimal", FilterMethod::ConditionallyOptimal),
        ("auxiliary", FilterMethod::Auxiliary),
        ("bootstrap", FilterMethod::Bootstrap),
    ];
    let method = keys.at("sampler.filter").map_or(Ok(methods[0].1), |node| node.meaning(&methods))?;
    let model = NonlinearDsge::builder(&dsge).filter(method, keys.get("sampler.particles")?.unwrap_or(256));
    built(model.build()?)
}

fn indicators(inputs: &Inputs<'_>) -> Built {
    let (keys, dsge) = (inputs.keys, dsge::read(inputs)?);
    let Named(loadings) = keys.need::<Named<Vec<String>>>("model.indicators")?;
    let names: Vec<String> = loadings.iter().map(|(name, _)| name.clone()).collect();
    let builder = DsgeDfm::builder(&dsge, inputs.span_of(&names, "model.indicators")?);
    let builder =
        loadings.into_iter().fold(builder, |builder, (name, variables)| builder.indicator(&name, variables));
    let builder = (keys.on(builder).value("model.serial_correlation", DsgeDfmBuilder::serial_correlation)?)
        .value("prior.loading", |builder, (mean, sd)| builder.loading_prior(mean, sd))?
        .value("prior.intercept", |builder, (mean, sd)| builder.intercept_prior(mean, sd))?
        .value("prior.error_variance", DsgeDfmBuilder::variance_prior)?;
    built(builder.done().build()?)
}

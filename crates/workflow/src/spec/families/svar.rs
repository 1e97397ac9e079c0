//! Structural VARs whose model identifies their shocks.

use macrobayes_distributions::Prior;
use macrobayes_models::var::{
    Minnesota, ParametricSvar, ParametricSvarBuilder, ProxyVar, ProxyVarBuilder, Svar, SvarBuilder,
};

use super::{Built, Family, built, minnesota, var};
use crate::error::Result;
use crate::spec::expression::{Bound, Expression};
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node};
use crate::spec::schema::Takes::{Law, List, Number, Switch, Table, Text};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Named;
use crate::spec::{analyses, outlook, scheme};

pub(super) const EQUATIONS: Keys =
    &[Key::set("model.equations", Table, "$triangle").help("the series in each structural equation")];

const SVAR: Keys = &[
    Key::optional("model.restrictions", List, "[{ equation = $last, weights = { $first = 1, $last = 1 } }]")
        .help("weighted sums of an equation's current coefficients that are zero"),
    Key::optional("prior.contemporaneous", Table, "{ $last = { $first = [0, 1] } }")
        .help("by equation and series, the mean and sd of a current coefficient"),
    Key::optional("sampler.metropolis", Switch, "true").help("a random walk in place of the Gibbs sampler"),
];

const VOLATILITY: Keys = &[
    Key::optional("model.errors", Text, r#""stochastic-volatility""#)
        .help("of each shock, which can identify them though every equation has every series"),
    Key::optional("prior.volatility_scale", Number, "1")
        .help("of the half-normal sd of the shocks to a log variance"),
];

const PARAMETRIC: Keys = &[
    Key::optional("model.coefficients", Table, r#"{ supply = { $first = 1, $last = "-slope" } }"#).explained("In place of `equations`, as Baumeister and Hamilton do: each equation's current coefficients, as formulas of\n\
         `prior.parameters`. The model then need not be identified."),
    Key::optional("prior.parameters", Table, r#"{ slope = "student(0.1, 0.2, 3, 0, inf)" }"#).help("mode, scale, degrees of freedom and any bounds; or another law"),
    Key::optional("prior.variance_weight", Number, "2").help("with those: half the periods that the prior of a shock's variance counts as"),
    Key::optional("prior.impact_bounds", List, r#"[{ shock = "supply", series = $last, within = [-inf, 0] }]"#).help("with those: on the effect of one unit of a shock"),
];

/// Those that a plain VAR has for an instrument inside its likelihood.
pub(super) const INSTRUMENT: Keys = &[
    Key::optional("model.instrument", Table, r#"{ shock = "policy", series = $last, moves = $last }"#)
        .help("as in [identification], but inside the likelihood, so that its weakness shows"),
    Key::optional("prior.signal_to_noise", Law, r#""normal(0, 1, 0, inf)""#).help("of that instrument"),
    Key::optional("prior.instrument_noise", Law, r#""inverse_gamma_variance($variance, $variance)""#)
        .help("the variance of its noise"),
];

pub(super) const FAMILY: Family = Family {
    name: "svar",
    title: "Structural VAR",
    series: (1, 4),
    keys: &[
        var::LAGS,
        EQUATIONS,
        SVAR,
        VOLATILITY,
        PARAMETRIC,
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
    if let Some(equations) = keys.at("model.coefficients") {
        return parametric(inputs, equations);
    }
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
    match keys.choice("model.errors", &["normal", "stochastic-volatility"])? {
        "normal" => built(builder.done().build_with_gaps()?),
        _ => built(builder.done().build_with_volatility(keys.get("prior.volatility_scale")?.unwrap_or(1.0))?),
    }
}

/// Fails if the spec has one of these keys, which would be read but do nothing `beside` another.
fn refuse_idle(keys: &Node, paths: impl IntoIterator<Item = &'static str>, beside: &str) -> Result<()> {
    let idle = paths.into_iter().find_map(|path| keys.at(path));
    idle.map_or(Ok(()), |node| Err(node.error(format!("has no effect beside `{beside}`; remove it"))))
}

/// The formulas of one equation's coefficients, in the order of the `series`.
fn formulas(equation: &Node, series: &[String], parameters: &[String]) -> Result<Vec<Bound>> {
    equation.only(&Vec::from_iter(series.iter().map(String::as_str)))?;
    let formula = |name: &String| match equation.entries().iter().find(|(known, _)| known == name) {
        Some((_, node)) => {
            Bound::new(&Expression::from_node(node)?, parameters).map_err(|complaint| node.error(complaint))
        }
        None => Ok(Bound::Number(0.0)),
    };
    series.iter().map(formula).collect()
}

fn parametric(inputs: &Inputs<'_>, equations: &Node) -> Built {
    let (keys, data) = (inputs.keys, inputs.complete()?);
    if keys.at("model.equations").is_some() {
        return Err(equations.error("and `model.equations` are both given; remove one"));
    }
    refuse_idle(keys, ["prior.degrees_of_freedom"], "model.coefficients")?;
    let Named(priors) = keys.need::<Named<Prior>>("prior.parameters")?;
    let (parameters, mut used) = (Vec::from_iter(priors.iter().map(|(name, _)| name.clone())), Vec::new());
    let mut builder = ParametricSvar::builder(&data).prior(minnesota::read(keys, Minnesota::default())?);
    builder = priors.iter().fold(builder, |builder, (name, prior)| builder.parameter(name, *prior));
    for (name, equation) in equations.entries() {
        let row = formulas(equation, data.names(), &parameters)?;
        builder = builder
            .equation(name, move |values| row.iter().map(|formula| formula.value(values, &[])).collect());
        used.extend(
            Named::<Expression>::from_node(equation)?.0.iter().flat_map(|(_, formula)| formula.names()),
        );
    }
    if let Some(idle) = parameters.iter().find(|name| !used.contains(name)) {
        return Err(keys
            .required("prior.parameters")?
            .error(format!("has `{idle}`, which is in no equation")));
    }
    let bound = |builder: ParametricSvarBuilder, item: &Node| {
        let (lower, upper) = item.only(&["shock", "series", "within"])?.need("within")?;
        let series = outlook::series_of(item, "series", data.names())?;
        Ok(builder.impact_within(&item.need::<String>("shock")?, &series, lower..=upper))
    };
    let builder = (keys.on(builder))
        .value("model.lags", ParametricSvarBuilder::lags)?
        .value("prior.variance_weight", ParametricSvarBuilder::variance_weight)?
        .checked("prior.impact_bounds", |builder, list: Vec<Node>| list.iter().try_fold(builder, bound))?;
    built(builder.done().build()?)
}

/// The plain VAR, with this `instrument` inside its likelihood.
pub(super) fn instrumented(inputs: &Inputs<'_>, instrument: &Node) -> Built {
    let (keys, data) = (inputs.keys, inputs.complete()?);
    refuse_idle(
        keys,
        scheme::KEYS.iter().map(Key::path).chain(["prior.shrinkage", "forecast.feedback"]),
        "model.instrument",
    )?;
    let builder = ProxyVar::builder(&data, scheme::instrument(inputs, instrument, data.names())?);
    let builder = (keys.on(builder.prior(minnesota::any(keys, Minnesota::default())?)))
        .value("model.lags", ProxyVarBuilder::lags)?
        .value("prior.signal_to_noise", ProxyVarBuilder::signal_to_noise)?
        .value("prior.instrument_noise", ProxyVarBuilder::noise_variance)?;
    built(builder.done().build()?)
}

//! Factor models, and the models of asset prices.

use macrobayes_models::factor::{
    CapmBuilder, ConditionalCapm, FactorBuilder, FactorModel, FactorPrior, Normalisation,
};

use super::mixed::{AGGREGATIONS, Frequencies, Lower, frequencies};
use super::{Built, Family, built, volatility};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{Count, Law, List, Number, Switch, Table, Text};
use crate::spec::schema::{Key, Keys};
use crate::spec::{analyses, outlook, scheme};

/// The series that a new spec takes.
const SHOWN: usize = 12;

const FACTORS: Keys = &[
    Key::set("model.factors", Count, "1").help("common to all series; k of them need 2 k + 1 series"),
    Key::optional("model.anchors", List, "[$first]")
        .help("a series for each factor, which fixes its sign; the first ones by default"),
    Key::optional("model.normalisation", Text, r#""unit-loadings""#)
        .help(r#"or "unit-shocks" or "named-factors""#),
    Key::optional("model.unscaled", Switch, "true")
        .help("the series are not standardised, so the prior must suit their units"),
    Key::optional("prior.loading_sd", Number, "0.5"),
    Key::optional("prior.fixed_loadings", List, "[0, 1]")
        .help("their mean and sd, in place of an estimated spread"),
    Key::optional("prior.loadings", List, r#"[{ series = $first, factor = "factor 1", mean = 0, sd = 1 }]"#)
        .help("the same for single loadings; a mean needs unit loadings or named factors"),
    Key::optional("prior.intercept_sd", Number, "1"),
    Key::optional("prior.variance", Law, r#""inverse_gamma_variance(0.5, 1)""#)
        .help("of each shock; the default is more diffuse"),
];

const DYNAMICS: Keys = &[
    Key::set("model.lags", Count, "2").help("of the factors"),
    Key::optional("model.idiosyncratic_lags", Count, "1"),
    Key::optional("prior.persistence_sd", Number, "0.5"),
    Key::optional("prior.own_lag", Number, "0.9")
        .help("the mean of each first own lag in the factors' VAR; 0 by default"),
    Key::optional("prior.cross_tightness", Number, "0.5").help("scales the sd of another factor's lags"),
    Key::optional("prior.decay", Number, "1").help("the power of the lag that divides the sds"),
];

const GROUPS: Keys = &[
    Key::optional("model.stochastic_trends", Switch, "true").help("the common factors, for series in levels"),
    Key::optional("model.idiosyncratic_var", Switch, "true").help("those terms respond to each other's lags"),
    Key::optional("model.groups", Table, "{ region = $series }")
        .help("a further factor for each; a group of earlier groups makes a hierarchy"),
    Key::optional("model.independent_factors", Switch, "true").help("each has its own autoregression"),
    Key::optional("model.drifting_dynamics", Switch, "true"),
    Key::optional("model.drifting_loadings", Switch, "true"),
    Key::optional("model.drifting_anchors", Switch, "true").help("every loading drifts, the anchors' too"),
    Key::optional("model.volatility", Table, r#"{ law = "random-walk" }"#)
        .help("as in the family stochastic-volatility"),
    Key::optional("prior.coefficient_drift", Number, "0.01"),
    Key::optional("prior.loading_drift", Number, "0.02"),
];

const AGGREGATES: Keys = &[
    Key::optional("model.aggregates", Table, r#"{ gdp = "growth" }"#).explained(
        "The model has the frequency of `data.file`. A series of a lower one comes from a file in `data.more`, and is the\n\
         \"growth\" rate, \"average\", \"sum\" or \"end-of-period\" value of a hidden one, which is then nowcast.",
    ),
    Key::optional("model.frequencies", Table, r#"{ gdp = "quarterly" }"#)
        .help(r#"or "annual", for one of `data.file` with a value in each period's last row"#),
];

const FAVAR: Keys = &[
    Key::set("model.observed", List, "[$last]")
        .help("factors that are series; the last one's recursive shock is the policy shock"),
    Key::set("model.slow", List, "[$first]").help("series that those do not move within the period"),
];

const SHOCKS: Keys =
    &[Key::remark("identification", r#"These keys name factors, such as "factor 1", not other series."#)];

const VARIABLES: Keys = &[Key::optional("report.variables", List, "[$first]")
    .help("the series that it shows; the first 12 by default")];

const CAPM: Keys = &[
    Key::set("model.market", Text, "$last")
        .help("the series that is the market, not an asset; without this key the market is latent")
        .explained("The series are the excess returns of the assets."),
    Key::optional("model.instruments", List, r#"["spread"]"#)
        .help("other series, whose last values move alphas, betas and the premium"),
    Key::optional("model.unscaled", Switch, "true"),
    Key::optional("prior.alpha_sd", Number, "0.5"),
    Key::optional("model.alpha_shocks", Number, "0.1")
        .help("an AR(1) in each alpha, of about this size in sds of the returns"),
    Key::optional("prior.beta_sd", Number, "0.3"),
];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "factors",
        title: "Dynamic factor model",
        series: (3, SHOWN),
        keys: &[
            FACTORS,
            DYNAMICS,
            GROUPS,
            AGGREGATES,
            volatility::KEPT_PATHS,
            SHOCKS,
            scheme::KEYS,
            outlook::KEYS,
            outlook::NOWCASTS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        build: factors,
    },
    Family {
        name: "favar",
        title: "Factor-augmented VAR",
        series: (5, SHOWN),
        keys: &[
            FAVAR,
            FACTORS,
            DYNAMICS,
            volatility::KEPT_PATHS,
            SHOCKS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        build: favar,
    },
    Family {
        name: "apt",
        title: "Arbitrage pricing model",
        series: (3, SHOWN),
        keys: &[FACTORS, volatility::KEPT_PATHS, outlook::KEYS, VARIABLES, analyses::DRAWS],
        build: apt,
    },
    Family {
        name: "conditional-capm",
        title: "Conditional CAPM",
        series: (3, 6),
        keys: &[CAPM, volatility::KEPT_PATHS, analyses::DRAWS],
        build: capm,
    },
];

fn loading_prior(builder: FactorBuilder, node: &Node) -> Result<FactorBuilder> {
    node.only(&["series", "factor", "mean", "sd"])?;
    let (series, factor): (String, String) = (node.need("series")?, node.need("factor")?);
    Ok(builder.loading_prior(&series, &factor, node.need("mean")?, node.need("sd")?))
}

fn model(inputs: &Inputs<'_>, builder: FactorBuilder) -> Built {
    let keys = inputs.keys;
    let mut prior = (keys.on(FactorPrior::default()))
        .value("prior.own_lag", FactorPrior::own_lag)?
        .value("prior.cross_tightness", FactorPrior::cross_tightness)?
        .value("prior.decay", FactorPrior::decay)?
        .value("prior.intercept_sd", FactorPrior::intercept_sd)?
        .value("prior.persistence_sd", FactorPrior::persistence_sd)?
        .value("prior.variance", FactorPrior::variance)?;
    prior = match keys.at("prior.fixed_loadings") {
        Some(_) => prior.value("prior.fixed_loadings", |prior, (mean, sd)| prior.fixed_loadings(mean, sd))?,
        None => prior.value("prior.loading_sd", FactorPrior::loading_sd)?,
    };
    if keys.is_on("model.drifting_dynamics")? {
        prior = prior.value("prior.coefficient_drift", FactorPrior::coefficient_drift)?;
    }
    if keys.is_on("model.drifting_loadings")? || keys.is_on("model.drifting_anchors")? {
        prior = prior.value("prior.loading_drift", FactorPrior::loading_drift)?;
    }
    let builder = (keys.on(builder.prior(prior.done())))
        .value("model.factors", FactorBuilder::factors)?
        .value("model.lags", FactorBuilder::lags)?
        .value("model.idiosyncratic_lags", FactorBuilder::idiosyncratic_lags)?
        .value("model.anchors", |builder, names: Vec<String>| builder.anchors(names))?
        .value("model.slow", |builder, names: Vec<String>| builder.slow(names))?
        .word(
            "model.normalisation",
            &[
                ("unit-shocks", Normalisation::UnitShocks),
                ("unit-loadings", Normalisation::UnitLoadings),
                ("named-factors", Normalisation::NamedFactors),
            ],
            FactorBuilder::normalisation,
        )?
        .each("model.groups", |builder, name, members: Vec<String>| builder.group(name, members))?
        .when("model.independent_factors", true, FactorBuilder::independent_factors)?
        .when("model.drifting_dynamics", true, FactorBuilder::drifting_dynamics)?
        .when("model.drifting_loadings", true, FactorBuilder::drifting_loadings)?
        .when("model.drifting_anchors", true, FactorBuilder::drifting_anchors)?
        .when("model.stochastic_trends", true, FactorBuilder::stochastic_trends)?
        .when("model.idiosyncratic_var", true, FactorBuilder::idiosyncratic_var)?
        .checked("prior.loadings", |builder, all: Vec<Node>| all.iter().try_fold(builder, loading_prior))?
        .value("model.volatility", FactorBuilder::stochastic_volatility)?
        .when("model.unscaled", true, FactorBuilder::unscaled)?
        .value("sampler.kept_paths", FactorBuilder::kept_paths)?;
    let model = builder.done().build()?;
    inputs.sample.replace(Some(model.data().clone()));
    inputs.shocked.replace(Some(model.factor_names().into()));
    let of_shocks = || {
        let scheme = keys.at("identification").and_then(|table| table.entries().first()).map(|(_, key)| key);
        scheme.or(keys.at("report.shock_size")).or(keys.at("report.impacts"))
    };
    if !model.has_var()
        && let Some(key) = of_shocks()
    {
        return Err(key.error("needs factors that follow one VAR with constant parameters"));
    }
    built(model)
}

fn factors(inputs: &Inputs<'_>) -> Built {
    let Frequencies { names, data, lower } = frequencies(inputs, &AGGREGATIONS)?;
    let builder = lower.into_iter().fold(FactorModel::builder(data), |builder, (series, how)| match series {
        Lower::Column(name, frequency) => builder.aggregate(&name, frequency, how),
        Lower::Table(table) => builder.join(table, how),
    });
    model(inputs, builder.order(names))
}

fn favar(inputs: &Inputs<'_>) -> Built {
    model(inputs, FactorModel::favar(inputs.with_gaps()?, inputs.keys.need::<Vec<String>>("model.observed")?))
}

fn apt(inputs: &Inputs<'_>) -> Built {
    model(inputs, FactorModel::apt(inputs.with_gaps()?))
}

fn capm(inputs: &Inputs<'_>) -> Built {
    let (keys, market) = (inputs.keys, inputs.keys.get::<String>("model.market")?);
    let instruments = keys.get::<Vec<String>>("model.instruments")?.unwrap_or_default();
    let others: Vec<String> = market.iter().chain(&instruments).cloned().collect();
    for (key, names) in [("model.market", &Vec::from_iter(market)), ("model.instruments", &instruments)] {
        if !names.is_empty() {
            inputs.whole(names, key)?;
        }
    }
    let mut assets = inputs.names()?;
    assets.retain(|name| !others.contains(name));
    let data = inputs.cut(&[&assets[..], &others].concat(), "data.series", true)?;
    let builder = (keys.on(ConditionalCapm::builder(data, assets).instruments(instruments)))
        .value("model.market", |builder, name: String| builder.market(&name))?
        .when("model.unscaled", true, CapmBuilder::unscaled)?
        .value("prior.alpha_sd", CapmBuilder::alpha_sd)?
        .value("model.alpha_shocks", CapmBuilder::alpha_shocks)?
        .value("prior.beta_sd", CapmBuilder::beta_sd)?
        .value("sampler.kept_paths", CapmBuilder::kept_paths)?;
    built(builder.done().build()?)
}

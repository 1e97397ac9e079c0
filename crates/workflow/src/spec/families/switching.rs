//! Models with regimes.

use macrobayes_data::Dataset;
use macrobayes_models::blocks::Regimes;
use macrobayes_models::switching::{
    LagSwitching, SmoothTransitionBuilder, SmoothTransitionVar, SwitchingMean, SwitchingMeanBuilder,
    SwitchingRegression, SwitchingRegressionBuilder, SwitchingSvar, SwitchingSvarBuilder, SwitchingVar,
    SwitchingVarBuilder, ThresholdBuilder, ThresholdVar,
};
use macrobayes_models::var::Minnesota;
use ndarray::Array2;

use super::{Built, Family, built, minnesota, regression, svar};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node};
use crate::spec::schema::Takes::{Count, Law, List, Number, Several, Switch, Table, Text};
use crate::spec::schema::{Key, Keys};
use crate::spec::{analyses, outlook, scheme};

const REGIMES: Keys = &[
    Key::set("model.regimes", Table, "{ markov = 2 }").explained("Regimes are a number of `markov` or `ladder` states, a number of `breaks`, Dirichlet `weights` with a zero for\n\
         each move that is ruled out, or two with `probit` = [series]. They also take a `persistence` = [stay, leave]\n\
         (a beta prior), a `probit_prior` = [[mean, sd], ..], `starting_from` = [probabilities] and `ordered_by` = a parameter."),
];

const VARIANCES: Keys = &[
    Key::optional("model.switching_variance", Switch, "true")
        .help("whether the variances switch with the regimes"),
    Key::optional("model.variance_regimes", Table, "{ breaks = 1 }")
        .help("a second chain, for the variances alone"),
];

const ONE_LAG: Keys = &[Key::set("model.lags", Count, "1")];

const STATIONARY: Keys = &[Key::optional("model.stationary", Switch, "true")
    .help("cuts the prior to where each regime is stationary by itself")];

const REGRESSION: Keys = &[
    Key::optional("model.switching_factors", Table, "{ own = [$first] }")
        .help("groups of regressors that switch by one factor; the series' name stands for its lags"),
    Key::optional("prior.factor_spread", Number, "1").help("the sd of such a factor, around 1"),
    Key::optional("model.common", List, r#"["constant"]"#)
        .help("regressors whose coefficients do not switch"),
    Key::optional("prior.coefficients", Table, "{ constant = [$mean, $sd] }").help("mean and sd"),
    Key::optional("prior.variance", Law, r#""inverse_gamma_variance($variance, $variance)""#),
];

const MEAN: Keys = &[
    Key::optional("model.regressors", List, "$others")
        .help("other series in the mean; forecasts need them after the sample"),
    Key::optional("model.switching_trend", Switch, "true")
        .help("for levels: a trend whose growth switches, beside the mean"),
    Key::optional("prior.regressors", Table, "{ $second = [0, 1] }")
        .help("mean and sd of their coefficients"),
    Key::optional("prior.growth", Table, "{ $first = [0, $sd] }")
        .help("mean and sd of the trend's, in every regime"),
    Key::optional("prior.means", Table, "$moments").help("mean and sd, in every regime"),
    Key::optional("prior.tightness", Number, "0.5").help("of the lags"),
    Key::optional("prior.decay", Number, "1"),
];

const SVAR: Keys = &[
    Key::optional("model.switching_equations", List, "[$last]")
        .help("by default only the shocks' variances switch, which can identify them without zeros"),
    Key::optional("model.lag_switching", Text, r#""common""#).help(
        r#"the lags of those are "free", the default, "common", or "scaled" by a factor for each series"#,
    ),
    Key::optional("prior.factor_spread", Number, "1").help("the sd of such a factor, around 1"),
    Key::optional("prior.variance_spread", Number, "1")
        .help("the sd of the log of a shock's relative variances"),
];

const OBSERVED: Keys = &[
    Key::set("model.lags", Count, "1"),
    Key::set("model.variable", Text, "$first")
        .help("whose past decides the regime; it need not be among the series"),
    Key::set("model.delays", Several, "[1, 2]").help("the shortest and the longest"),
    Key::optional("prior.threshold", Law, r#""normal($mean, $sd)""#),
];

const THRESHOLD: Keys = &[
    Key::optional("model.threshold", Number, "$mean").help("fixes it"),
    Key::optional("model.least_rows", Count, "20").help("in each regime"),
];

const SMOOTH: Keys = &[Key::optional("prior.speed", Law, r#""gamma(5, 3)""#).help("of the transition")];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "switching-regression",
        title: "Regression with Markov switching or breaks",
        series: (1, 3),
        keys: &[
            regression::TERMS,
            REGIMES,
            VARIANCES,
            STATIONARY,
            REGRESSION,
            outlook::KEYS,
            analyses::DRAWS,
        ],
        build: switching_regression,
    },
    Family {
        name: "switching-mean",
        title: "Autoregression around a mean that switches",
        series: (1, 1),
        keys: &[ONE_LAG, REGIMES, VARIANCES, STATIONARY, MEAN, outlook::KEYS, analyses::DRAWS],
        build: switching_mean,
    },
    Family {
        name: "switching-var",
        title: "VAR with Markov switching or breaks",
        series: (1, 3),
        keys: &[
            ONE_LAG,
            REGIMES,
            STATIONARY,
            minnesota::KEYS,
            minnesota::CROSS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        build: switching_var,
    },
    Family {
        name: "switching-svar",
        title: "Structural VAR whose variances or equations switch",
        series: (1, 3),
        keys: &[
            ONE_LAG,
            svar::EQUATIONS,
            REGIMES,
            VARIANCES,
            SVAR,
            STATIONARY,
            minnesota::KEYS,
            minnesota::DUMMIES,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        build: switching_svar,
    },
    Family {
        name: "threshold-var",
        title: "Threshold VAR",
        series: (1, 3),
        keys: &[
            OBSERVED,
            THRESHOLD,
            STATIONARY,
            minnesota::KEYS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        build: threshold,
    },
    Family {
        name: "smooth-transition-var",
        title: "Smooth-transition VAR",
        series: (1, 3),
        keys: &[
            OBSERVED,
            SMOOTH,
            minnesota::KEYS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
        ],
        build: smooth,
    },
];

pub(super) fn regimes(inputs: &Inputs<'_>, node: &Node) -> Result<Regimes> {
    let kinds = ["markov", "ladder", "breaks", "weights", "probit"];
    node.only(&[&kinds[..], &["persistence", "probit_prior", "starting_from", "ordered_by"]].concat())?;
    let regimes = match kinds.iter().find_map(|&kind| Some((kind, node.at(kind)?))) {
        Some(("markov", count)) => Regimes::markov(usize::from_node(count)?),
        Some(("ladder", count)) => Regimes::ladder(usize::from_node(count)?),
        Some(("breaks", count)) => Regimes::breaks(usize::from_node(count)?),
        Some(("weights", weights)) => Regimes::restricted(&Array2::from_node(weights)?),
        Some((_, drivers)) => Regimes::probit(&inputs.whole(&Vec::from_node(drivers)?, &drivers.path)?),
        None => return Err(node.error(format!("must have one of {}", kinds.join(", ")))),
    };
    let regimes = (node.on(regimes))
        .value("persistence", |regimes, (stay, leave)| regimes.persistence(stay, leave))?
        .value("probit_prior", |regimes, moments: Vec<(f64, f64)>| regimes.probit_prior(&moments))?
        .value("starting_from", |regimes, chances: Vec<f64>| regimes.starting_from(&chances))?
        .value("ordered_by", |regimes, name: String| regimes.ordered_by(&name))?;
    node.check_used().map(|()| regimes.done())
}

/// The settings that the builders of hidden regimes share, though no trait does.
macro_rules! hidden {
    ($inputs:expr, $builder:ty, $start:expr $(, $variances:ident)?) => {
        ($inputs.keys.on($start))
            .value("model.lags", <$builder>::lags)?
            .when("model.stationary", true, <$builder>::stationary)?
            .checked("model.regimes", |builder, node: Node| Ok(builder.regimes(regimes($inputs, &node)?)))?
            $(.value("model.switching_variance", <$builder>::switching_variance)?
            .checked("model.variance_regimes", |builder, node: Node| Ok(builder.$variances(regimes($inputs, &node)?)))?)?
    };
}

fn switching_regression(inputs: &Inputs<'_>) -> Built {
    let (regressors, data) = regression::terms(inputs)?;
    let start = SwitchingRegression::builder(data, &inputs.response()?).regressors(regressors);
    let builder = hidden!(inputs, SwitchingRegressionBuilder, start, variance_regimes)
        .when("model.constant", false, SwitchingRegressionBuilder::without_constant)?
        .value("model.common", |builder, names: Vec<String>| builder.common(names))?
        .each("model.switching_factors", |builder, name, members: Vec<String>| {
            builder.switching_factor(name, members)
        })?
        .value("prior.factor_spread", SwitchingRegressionBuilder::factor_spread)?
        .each("prior.coefficients", |builder, name, (mean, sd)| builder.coefficient_prior(name, mean, sd))?
        .value("prior.variance", SwitchingRegressionBuilder::variance_prior)?;
    built(builder.done().build_with_gaps()?)
}

/// The sample of `data.series`, without the periods at its ends that lack one of some `others`.
fn sample_beside(inputs: &Inputs<'_>, others: &[String], key: &str) -> Result<Dataset> {
    let names = inputs.names()?;
    if others.is_empty() {
        return inputs.complete();
    } else if let Some(name) = others.iter().find(|name| names.contains(name)) {
        return Err(inputs.keys.required(key)?.error(format!("names `{name}`, which the model explains")));
    }
    inputs.whole(&names, "data.series")?;
    Ok(inputs.cut(&[&names, others].concat(), key, false)?.select(&names)?)
}

fn switching_mean(inputs: &Inputs<'_>) -> Built {
    let own_lag = if inputs.keys.is_on("model.switching_trend")? { 0.9 } else { 0.0 };
    let prior =
        minnesota::independent(inputs.keys, Minnesota::default().own_lag(own_lag).tightness(0.5), 1.0)?;
    let regressors: Vec<String> = inputs.keys.get("model.regressors")?.unwrap_or_default();
    let mut start =
        SwitchingMean::builder(sample_beside(inputs, &regressors, "model.regressors")?).prior(prior);
    if !regressors.is_empty() {
        start = start.regressors(inputs.whole(&regressors, "model.regressors")?);
    }
    let builder = hidden!(inputs, SwitchingMeanBuilder, start, variance_regimes)
        .when("model.switching_trend", true, SwitchingMeanBuilder::switching_trend)?
        .each("prior.regressors", |builder, name, (mean, sd)| builder.regressor_prior(name, mean, sd))?
        .each("prior.growth", |builder, name, (mean, sd)| builder.growth_prior(name, mean, sd))?
        .each("prior.means", |builder, name, (mean, sd)| builder.mean_prior(name, mean, sd))?;
    built(builder.done().build_with_gaps()?)
}

fn switching_var(inputs: &Inputs<'_>) -> Built {
    let start = minnesota::given(inputs.keys, Minnesota::default().deterministic_sd(10.0))?
        .into_iter()
        .fold(SwitchingVar::builder(inputs.complete()?), SwitchingVarBuilder::prior);
    built(hidden!(inputs, SwitchingVarBuilder, start).done().build_with_gaps()?)
}

fn switching_svar(inputs: &Inputs<'_>) -> Built {
    let start = minnesota::given(inputs.keys, svar::sims_zha())?
        .into_iter()
        .fold(SwitchingSvar::builder(inputs.complete()?), SwitchingSvarBuilder::prior);
    let lags =
        [("free", LagSwitching::Free), ("scaled", LagSwitching::Scaled), ("common", LagSwitching::Common)];
    let builder = hidden!(inputs, SwitchingSvarBuilder, start, variance_regimes)
        .each("model.equations", |builder, name, series: Vec<String>| builder.equation(name, series))?
        .value("model.switching_equations", |builder, names: Vec<String>| builder.switching_equations(names))?
        .word("model.lag_switching", &lags, SwitchingSvarBuilder::lag_switching)?
        .value("prior.factor_spread", SwitchingSvarBuilder::factor_spread)?
        .value("prior.variance_spread", SwitchingSvarBuilder::variance_spread)?;
    built(builder.done().build_with_gaps()?)
}

/// The same for the two builders of observed regimes.
macro_rules! observed {
    ($inputs:expr, $model:ty, $builder:ty) => {{
        let variable = [$inputs.keys.need::<String>("model.variable")?];
        let outside = if $inputs.names()?.contains(&variable[0]) { &[][..] } else { &variable };
        let mut start = <$model>::builder(sample_beside($inputs, outside, "model.variable")?, &variable[0]);
        if !outside.is_empty() {
            start = start.variable_from($inputs.whole(outside, "model.variable")?);
        }
        ($inputs.keys.on(minnesota::given($inputs.keys, Minnesota::default().deterministic_sd(10.0))?
            .into_iter()
            .fold(start, <$builder>::prior)))
        .value("model.lags", <$builder>::lags)?
        .value("model.delays", <$builder>::delays)?
        .value("prior.threshold", <$builder>::threshold_prior)?
    }};
}

fn threshold(inputs: &Inputs<'_>) -> Built {
    let builder = observed!(inputs, ThresholdVar, ThresholdBuilder)
        .value("model.threshold", ThresholdBuilder::threshold)?
        .when("model.stationary", true, ThresholdBuilder::stationary)?
        .value("model.least_rows", ThresholdBuilder::least_rows)?;
    built(builder.done().build_with_gaps()?)
}

fn smooth(inputs: &Inputs<'_>) -> Built {
    let builder = observed!(inputs, SmoothTransitionVar, SmoothTransitionBuilder)
        .value("prior.speed", SmoothTransitionBuilder::speed_prior)?;
    built(builder.done().build_with_gaps()?)
}

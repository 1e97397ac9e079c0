//! The `[prior]` of a VAR.

use macrobayes_models::blocks::{ConjugateRegression, IndependentRegression};
use macrobayes_models::var::{Hyperparameter, Minnesota, VarPrior};
use ndarray::Array2;

use crate::error::Result;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::schema::Takes::{List, Number, Switch, Table};
use crate::spec::schema::{Key, Keys};

pub(super) const KEYS: Keys = &[
    Key::set("prior.tightness", Number, "0.2").explained("The Minnesota prior: lag l of series j in equation i has sd tightness * (scale i / scale j) / l^decay."),
    Key::set("prior.own_lags", List, "$own_lags").help("the means of the own first lags: 1 for levels, 0 for growth rates"),
    Key::optional("prior.decay", Number, "1"),
    Key::optional("prior.deterministic_sd", Number, "10").help("of the constant, in sds of the error"),
    Key::optional("prior.scales", List, "$scales").help("residual sds of autoregressions by default"),
    Key::optional("prior.degrees_of_freedom", Number, "30").help("of the covariance; 2 more than there are series by default"),
];

pub(super) const DUMMIES: Keys = &[
    Key::optional("prior.sum_of_coefficients", Number, "1").help("dummy observations; smaller is tighter"),
    Key::optional("prior.co_persistence", Number, "1"),
    Key::optional("prior.long_run", Table, "{ combinations = [[1, 1], [-1, 1]], looseness = [1, 1] }")
        .help("the same for combinations of the series, with a row for each"),
    Key::optional("prior.levels", List, "$means")
        .help("for those; the means of the first periods by default"),
];

pub(super) const CROSS: Keys = &[Key::optional("prior.cross_tightness", Number, "0.5")
    .help("shrinks the lags of other series more; the prior is then not conjugate")];

pub(super) const ASYMMETRIC: Keys = &[Key::optional("prior.asymmetric", Switch, "true")
    .help("keeps it conjugate all the same (Chan 2022); `cross_tightness` is then 0.5 by default")];

pub(super) const HYPERPRIORS: Keys =
    &[Key::optional("prior.hyperpriors", Table, r#"{ tightness = "gamma(0.4, 0.3)" }"#)
        .help("samples these; also decay, sum_of_coefficients, co_persistence, long_run, cross_tightness")];

pub(super) const OTHERS: Keys = &[
    Key::optional("prior.fixed_covariance", Switch, "true").help("with `cross_tightness`: Litterman's original prior"),
    Key::optional("prior.flat", Switch, "true").explained("In place of the Minnesota prior: a flat one, or your own, with a row for each regressor and a column for each\n\
         series. Yours has the `sd` of each coefficient or, if conjugate, the `row_covariance`."),
    Key::optional("prior.custom", Table, "{ mean = [[0]], sd = [[1]], scale = [[1]], degrees_of_freedom = 3 }"),
];

pub(super) fn read(keys: &Node, start: Minnesota) -> Result<Minnesota> {
    let mut prior = (keys.on(start))
        .value("prior.tightness", Minnesota::tightness)?
        .value("prior.decay", Minnesota::decay)?
        .value("prior.own_lags", |prior, means: Vec<f64>| {
            if let [all] = means[..] { prior.own_lag(all) } else { prior.own_lags(&means) }
        })?
        .value("prior.deterministic_sd", Minnesota::deterministic_sd)?
        .value("prior.scales", |prior, scales: Vec<f64>| prior.scales(&scales))?
        .value("prior.levels", |prior, levels: Vec<f64>| prior.levels(&levels))?
        .value("prior.degrees_of_freedom", Minnesota::degrees_of_freedom)?
        .value("prior.sum_of_coefficients", Minnesota::sum_of_coefficients)?
        .value("prior.co_persistence", Minnesota::co_persistence)?
        .done();
    let mut combinations = 0;
    if let Some(long_run) = keys.at("prior.long_run") {
        let rows = long_run.only(&["combinations", "looseness"])?.need::<Array2<f64>>("combinations")?;
        let looseness = match long_run.at("looseness") {
            Some(list @ Node { value: Value::List(_), .. }) => Vec::from_node(list)?,
            one => vec![one.map_or(Ok(1.0), f64::from_node)?],
        };
        (prior, combinations) = (prior.long_run(&rows, &looseness), rows.nrows());
    }
    if let Some(laws) = keys.at("prior.hyperpriors") {
        let settings = [
            ("tightness", Hyperparameter::Tightness),
            ("decay", Hyperparameter::Decay),
            ("sum_of_coefficients", Hyperparameter::SumOfCoefficients),
            ("co_persistence", Hyperparameter::CoPersistence),
            ("cross_tightness", Hyperparameter::CrossTightness),
        ];
        laws.only(&[&settings.map(|(name, _)| name)[..], &["scales", "long_run"]].concat())?;
        for (name, setting) in settings {
            prior = laws.on(prior).value(name, |prior, law| prior.hyperprior(setting, law))?.done();
        }
        if let Some(law) = laws.get("long_run")? {
            // Without combinations, the model says that there are none.
            prior = (0..combinations.max(1))
                .fold(prior, |prior, i| prior.hyperprior(Hyperparameter::LongRun(i), law));
        }
        let scales = laws.get::<Vec<_>>("scales")?.unwrap_or_default().into_iter().enumerate();
        prior = scales.fold(prior, |prior, (i, law)| prior.hyperprior(Hyperparameter::Scale(i), law));
    }
    Ok(prior)
}

/// For a family whose prior is never conjugate, and has this default `cross` tightness.
pub(super) fn independent(keys: &Node, start: Minnesota, cross: f64) -> Result<VarPrior> {
    Ok(read(keys, start)?.independent(keys.get("prior.cross_tightness")?.unwrap_or(cross)))
}

/// Any prior that the family's keys allow. The Minnesota settings change `start`.
pub(super) fn any(keys: &Node, start: Minnesota) -> Result<VarPrior> {
    if keys.is_on("prior.flat")? {
        return Ok(VarPrior::flat());
    } else if let Some(own) = keys.at("prior.custom") {
        own.only(&["mean", "sd", "row_covariance", "scale", "degrees_of_freedom"])?;
        let (matrix, degrees) = (|key| own.need::<Array2<f64>>(key), own.need("degrees_of_freedom")?);
        let prior = match own.get::<Array2<f64>>("row_covariance")? {
            Some(rows) => {
                ConjugateRegression::new(&matrix("mean")?, &rows, &matrix("scale")?, degrees)?.into()
            }
            None => VarPrior::independent(
                IndependentRegression::new(&matrix("mean")?, &matrix("sd")?)?,
                &matrix("scale")?,
                degrees,
            ),
        };
        return own.check_used().map(|()| prior);
    }
    let prior = read(keys, start)?;
    if keys.is_on("prior.asymmetric")? {
        return Ok(prior.asymmetric(keys.get("prior.cross_tightness")?.unwrap_or(0.5)));
    }
    // A shrinkage prior is never conjugate.
    Ok(match keys.get("prior.cross_tightness")?.or(keys.at("prior.shrinkage").map(|_| 1.0)) {
        Some(cross) if keys.is_on("prior.fixed_covariance")? => prior.fixed_covariance(cross),
        Some(cross) => prior.independent(cross),
        None => prior.into(),
    })
}

/// The same, unless the spec leaves the model's own default.
pub(super) fn given(keys: &Node, start: Minnesota) -> Result<Option<VarPrior>> {
    let is_setting = |(key, _): &(String, Node)| {
        [KEYS, DUMMIES, CROSS, HYPERPRIORS, OTHERS]
            .into_iter()
            .flatten()
            .any(|known| known.name() == Some(key))
    };
    keys.at("prior")
        .filter(|prior| prior.entries().iter().any(is_setting))
        .map(|_| any(keys, start))
        .transpose()
}

/// A warning of levels that no dummy observation uses. It is no error, since specs of format 1 may have them.
pub(in crate::spec) fn idle_levels(keys: &Node, family: &str) -> Option<String> {
    let has = |name: &&str| {
        ["prior", "prior.hyperpriors"].iter().any(|table| keys.at(&format!("{table}.{name}")).is_some())
    };
    // A structural VAR has dummy observations by default.
    let is_idle =
        !family.ends_with("svar") && !["sum_of_coefficients", "co_persistence", "long_run"].iter().any(has);
    let warning =
        "`prior.levels` has no effect without `sum_of_coefficients`, `co_persistence` or `long_run`";
    keys.at("prior.levels").filter(|_| is_idle).map(|_| warning.into())
}

//! The `[prior]` of a VAR.

use macrobayes_models::blocks::{ConjugateRegression, IndependentRegression};
use macrobayes_models::var::{Hyperparameter, Minnesota, VarPrior};
use ndarray::Array2;

use crate::error::Result;
use crate::spec::keys::Node;

pub(super) const KEYS: &str = "[prior]
# The Minnesota prior: lag l of series j in equation i has sd tightness * (scale i / scale j) / l^decay.
tightness = 0.2
own_lags = $own_lags  # the means of the own first lags: 1 for levels, 0 for growth rates
# decay = 1
# deterministic_sd = 10  # of the constant, in sds of the error
# scales = $scales  # residual sds of autoregressions by default
# degrees_of_freedom = 30  # of the covariance; 2 more than there are series by default
";

pub(super) const DUMMIES: &str = "[prior]
# sum_of_coefficients = 1  # dummy observations; smaller is tighter
# co_persistence = 1
# levels = $means  # for those; the means of the first periods by default
";

pub(super) const CROSS: &str = "[prior]
# cross_tightness = 0.5  # shrinks the lags of other series more; the prior is then not conjugate
";

pub(super) const OTHERS: &str = r#"[prior]
# fixed_covariance = true  # with `cross_tightness`: Litterman's original prior
# hyperpriors = { tightness = "gamma(0.4, 0.3)" }  # samples these; also decay, sum_of_coefficients, co_persistence
# In place of the Minnesota prior: a flat one, or your own, with a row for each regressor and a column for each
# series. Yours has the `sd` of each coefficient or, if conjugate, the `row_covariance`.
# flat = true
# custom = { mean = [[0]], sd = [[1]], scale = [[1]], degrees_of_freedom = 3 }
"#;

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
    if let Some(laws) = keys.at("prior.hyperpriors") {
        let settings = [
            ("tightness", Hyperparameter::Tightness),
            ("decay", Hyperparameter::Decay),
            ("sum_of_coefficients", Hyperparameter::SumOfCoefficients),
            ("co_persistence", Hyperparameter::CoPersistence),
        ];
        laws.only(&[&settings.map(|(name, _)| name)[..], &["scales"]].concat())?;
        for (name, setting) in settings {
            prior = laws.on(prior).value(name, |prior, law| prior.hyperprior(setting, law))?.done();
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
    Ok(match keys.get("prior.cross_tightness")? {
        Some(cross) if keys.is_on("prior.fixed_covariance")? => prior.fixed_covariance(cross),
        Some(cross) => prior.independent(cross),
        None => prior.into(),
    })
}

/// The same, unless the spec leaves the model's own default.
pub(super) fn given(keys: &Node, start: Minnesota) -> Result<Option<VarPrior>> {
    let is_setting = |(key, _): &(String, Node)| {
        [KEYS, DUMMIES, CROSS, OTHERS].iter().any(|keys| {
            keys.lines().any(|line| line.trim_start_matches("# ").starts_with(&format!("{key} = ")))
        })
    };
    keys.at("prior")
        .filter(|prior| prior.entries().iter().any(is_setting))
        .map(|_| any(keys, start))
        .transpose()
}

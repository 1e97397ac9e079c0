//! Several fits together: their probabilities, and their pooled forecasts.

use std::path::PathBuf;

use macrobayes::prelude::{Comparison, Tabulate};
use macrobayes::workflow::{ComparisonSpec, ForecastRound};
use pyo3::prelude::*;

use crate::data::Newer;
use crate::failure::{Failure, Outcome};
use crate::fit::{Fit, Fitted};
use crate::job::Held;
use crate::result::{Array, Labelled, TableParts};

type Named = Vec<(String, Held<Fitted>)>;

fn together(fits: Vec<(String, PyRef<'_, Fit>)>) -> Held<Named> {
    Held::named(fits.into_iter().map(|(name, fit)| (name, fit.0.clone())).collect())
}

/// By their marginal likelihoods; if `common`, by those of the periods that all explain.
fn comparison(fits: &Named, common: bool) -> Outcome<Comparison> {
    let whole = |(name, fit): &(String, Held<Fitted>)| {
        fit.estimate.marginal_likelihood().map_err(|error| Failure::from(error).naming(name))
    };
    let wholes = fits.iter().map(whole).collect::<Outcome<Vec<_>>>()?;
    let fewest = wholes.iter().filter_map(|evidence| evidence.periods()).min().unwrap_or(0);
    let scored = fits.iter().zip(wholes).map(|((name, fit), whole)| {
        let evidence = match whole.periods().map_or(0, |periods| periods - fewest) {
            training @ 1.. if common => fit.estimate.predictive_likelihood(training),
            _ => Ok(whole),
        };
        Ok((name, evidence.map_err(|error| Failure::from(error).naming(name))?))
    });
    Ok(Comparison::new(scored.collect::<Outcome<Vec<_>>>()?)?)
}

/// The table, its warnings, and as JSON what any `spec` of a comparison concludes.
#[pyfunction]
pub(crate) fn compare(
    py: Python<'_>,
    fits: Vec<(String, PyRef<'_, Fit>)>,
    common: bool,
    spec: Option<PathBuf>,
) -> PyResult<(TableParts, Vec<String>, String)> {
    together(fits).get(py, move |fits| {
        let spec = spec.map(ComparisonSpec::read).transpose().map_err(Failure::in_spec_file)?;
        let (plain, estimates) =
            (comparison(fits, common)?, Vec::from_iter(fits.iter().map(|one| &one.1.estimate)));
        let found = spec.map(|spec| spec.conclude(plain.clone(), &estimates)).transpose()?;
        let comparison = found.as_ref().map_or(&plain, |found| found.comparison());
        let warnings =
            comparison.models().iter().filter_map(|(name, own)| Some(format!("{name}: {}", own.warning()?)));
        let further = serde_json::Value::from_iter(found.iter().flat_map(|found| found.json_fields()));
        Ok((comparison.table().into_parts(), warnings.collect(), further.to_string()))
    })
}

/// The pooled forecast of each series, and the warnings of any report and workbook in the folder `out`.
#[pyfunction]
pub(crate) fn pool(
    py: Python<'_>,
    fits: Vec<(String, PyRef<'_, Fit>)>,
    weights: Option<Vec<f64>>,
    newer: Option<Newer>,
    out: Option<PathBuf>,
) -> PyResult<(Vec<Array>, Vec<String>)> {
    let found = together(fits).then(py, move |fits| {
        let mut round = ForecastRound::new(fits.iter().map(|(name, fit)| (name, fit.estimate.clone())))?;
        round = weights.iter().fold(round, |round, weights| round.weights(weights));
        round = newer.map(Newer::read).transpose()?.iter().try_fold(round, ForecastRound::with_new_data)?;
        let (pools, mut warnings) = (round.pooled()?, Vec::new());
        if let Some(folder) = out {
            round.report()?.save(&folder)?;
            warnings = round.export()?.save(folder.join("forecasts.xlsx"))?;
        }
        Ok((pools, warnings))
    })?;
    let pools =
        found.0.iter().map(|pool| Labelled::whole(&pool.names()[0], "Pooled forecast", pool.clone().into()));
    Ok((pools.map(|pool| Array(found.beside(pool))).collect(), found.1.clone()))
}

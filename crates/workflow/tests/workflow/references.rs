//! Dynare's answers for the files beside them.

use macrobayes_testing::{Value, assert_close, reference, reference_path};
use macrobayes_workflow::ModelFile;

use crate::json;

/// Compares all that `expected` holds, and returns how many numbers that was.
fn compare(found: &Value, expected: &Value, path: &str) -> usize {
    match expected {
        Value::Object(fields) => {
            fields.iter().map(|(key, one)| compare(&found[key], one, &format!("{path}.{key}"))).sum()
        }
        Value::Array(items) => items.iter().enumerate().map(|(i, one)| compare(&found[i], one, path)).sum(),
        // Dynare's frozen gain is not imitated.
        _ if ["log_likelihood", "log_posterior"].iter().any(|end| path.ends_with(end)) => 0,
        // Dynare stores a prior's fourth parameter without using it, and here a normal's is a bound.
        _ if path.contains("parameter") && (path.ends_with("support") || path.ends_with(".a.bounds")) => 0,
        // The reference has no mean for a series with gaps, and we have that of its known values.
        Value::Null if path.contains(".observable_means.") => 0,
        Value::Number(number) => {
            let (found, expected) = (found.as_f64().unwrap_or(f64::NAN), number.as_f64().unwrap());
            // Octave's quantiles at 1e-10 are up to 1% off.
            let tolerance = if path.ends_with("bounds") { 0.02 } else { 1e-7 };
            assert!(
                (found - expected).abs() <= tolerance * expected.abs().max(1.0),
                "{path}: {found}, not {expected}"
            );
            1
        }
        other => {
            assert_eq!(found, other, "{path}");
            0
        }
    }
}

/// Holds the answer for a model file against Dynare's beside it, and returns how many numbers that was.
pub(crate) fn compare_with_dynare(name: &str) -> usize {
    let found = ModelFile::read(reference_path(&format!("dsge/{name}.mod"))).and_then(|file| json(&file));
    let found = found.unwrap_or_else(|error| panic!("{name}: {error}"));
    let mut expected = reference(&format!("dsge/{name}"));
    let fields = expected.as_object_mut().unwrap();
    let roots = |moduli: &Value| -> Value {
        let all = moduli.as_array().unwrap().iter().filter_map(Value::as_f64);
        all.filter(|modulus| (1e-3..1e3).contains(modulus)).collect()
    };
    // Some of Dynare's solvers find no roots.
    if !fields["eigenvalue_moduli"].is_null() {
        compare(&roots(&found["eigenvalue_moduli"]), &roots(&fields["eigenvalue_moduli"]), name);
    }
    fields.retain(|key, _| {
        !["source", "dynare_version", "eigenvalue_moduli", "second_order"].contains(&&**key)
    });
    if let Some(estimation) = fields.get_mut("estimation").and_then(Value::as_object_mut) {
        // Dynare changes these as it runs.
        estimation.retain(|key, _| !["datafile", "kalman_algo"].contains(&&**key));
    }
    compare(&found, &expected, name)
}

#[test]
fn every_field_matches_dynare() {
    for name in ["ireland_us", "nk_us", "nk3", "nk3_priors", "language", "diffuse_start", "wide_start"] {
        assert!(compare_with_dynare(name) > 150, "{name}");
    }
}

#[test]
fn shocks_by_date_match_dynare() {
    assert!(compare_with_dynare("heteroskedastic") > 150);
    // In the last period, filtered and smoothed values are the same.
    let dsge = ModelFile::read(reference_path("dsge/heteroskedastic.mod")).unwrap().dsge().unwrap();
    let [filtered, smoothed] =
        [dsge.filtered_variables(&[0.8, 0.7]), dsge.smoothed_variables(&[0.8, 0.7])].map(Result::unwrap);
    assert_close(&filtered.values().row(25), &smoothed.values().row(25), 1e-9, "last period");
}

//! A run of every family, as the first release stored it. Those folders must never be made again.
//!
//! Beside each, `tables.tsv` has the name, length, header and last row of each table of that release.

use std::collections::HashMap;
use std::fs;

use macrobayes_mcmc::Sampler;
use macrobayes_models::Posterior;
use macrobayes_models::capability::{Analysable, Results};
use macrobayes_workflow::{SavedRun, Spec};
use ndarray::{ArrayD, Axis};

use crate::export::Archive;
use crate::saved::copy_of_stored;

fn each_run(test: &str) -> impl Iterator<Item = (&'static str, std::path::PathBuf, SavedRun)> {
    Spec::families().map(move |(family, _)| {
        let folder = copy_of_stored(&format!("families/{family}"), test);
        (family, folder.clone(), SavedRun::open(folder).unwrap_or_else(|error| panic!("{family}: {error}")))
    })
}

fn rows(text: &str) -> Vec<csv::StringRecord> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes())
        .records()
        .map(Result::unwrap)
        .collect()
}

fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a - b).abs() <= tolerance * (1.0 + b.abs())
}

#[test]
fn each_opens_has_the_same_tables_and_goes_on() {
    for (family, folder, mut run) in each_run("tables") {
        let before = run.estimate().unwrap();
        let report = run.write_results(&before).unwrap();
        assert!(
            report.warnings().iter().all(|warning| !warning.contains("left out:")),
            "{family}: {:?}",
            report.warnings()
        );
        for line in fs::read_to_string(folder.join("tables.tsv")).unwrap().lines() {
            let [name, length, header, last] = line.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{line}")
            };
            let now = rows(&fs::read_to_string(folder.join(format!("tables/{name}.csv"))).unwrap());
            assert_eq!(
                (&now[0], now.len() - 1),
                (&rows(header)[0], length.parse().unwrap()),
                "{family}, {name}"
            );
            // Simulations may use other random numbers, and independent draws have no diagnostics.
            let columns = match name {
                "summary" => 5,
                _ if ["responses", "variance_d", "regimes", "volatilit", "coeff", "factors"]
                    .iter()
                    .any(|start| name.starts_with(start)) =>
                {
                    usize::MAX
                }
                _ => 1,
            };
            for (found, expected) in now[now.len() - 1].iter().zip(&rows(last)[0]).take(columns) {
                let is_same =
                    found.parse().ok().zip(expected.parse().ok()).is_some_and(|(a, b)| is_near(a, b, 1e-7));
                assert!(is_same || found == expected, "{family}, {name}: {found} for {expected}");
            }
        }
        let (draws, old) = (before.draws().per_chain(), before.draws().values());
        let after =
            run.extend(draws + 4, &Sampler::new()).unwrap_or_else(|error| panic!("{family}: {error}"));
        assert_eq!(after.draws().per_chain(), draws + 4, "{family}");
        // These choose among their draws afresh: by importance weights, and by the likelier region.
        if !["wishart-var", "dsge-indeterminacy"].contains(&family) {
            assert_eq!(after.draws().values().slice(ndarray::s![.., ..draws, ..]), old, "{family}");
        }
    }
}

/// By sorting, with linear interpolation.
fn quantile(mut draws: Vec<f64>, probability: f64, is_nearest: bool) -> f64 {
    draws.sort_by(f64::total_cmp);
    let place = probability * (draws.len() - 1) as f64;
    let (below, above) = (draws[place.floor() as usize], draws[place.ceil() as usize]);
    if is_nearest { draws[place.round() as usize] } else { below + place.fract() * (above - below) }
}

#[test]
fn exported_draws_reproduce_the_quantiles_of_the_report() {
    for (family, folder, run) in each_run("export") {
        let estimate = run.estimate().unwrap();
        let files: HashMap<String, String> = estimate.report().files().unwrap().into_iter().collect();
        for ending in ["npz", "xlsx", "mat"] {
            let warnings = estimate.export().save(folder.join(format!("all.{ending}"))).unwrap();
            assert!(warnings.iter().all(|warning| !warning.contains("left out:")), "{family}: {warnings:?}");
        }
        let (mut archive, results) = (Archive::open(&folder.join("all.npz")), estimate.results());
        assert_eq!(
            files.keys().filter(|name| name.ends_with(".csv")).count(),
            results.names().len() - 1,
            "{family}"
        );
        for result in results.iter().filter(|result| result.name() != "data") {
            let (name, mut compared) = (result.name(), 0);
            let (values, dims) = (archive.numbers(name), archive.texts(&format!("{name}.dims")));
            assert_eq!(
                result.layout().unwrap(),
                Vec::from_iter(dims.iter().cloned().zip(values.shape().to_vec()))
            );
            let axes = Vec::from_iter(
                dims.iter()
                    .filter(|dim| *dim != "draw")
                    .map(|dim| (dim, archive.texts(&format!("{name}.{dim}")))),
            );
            let table = rows(&files[&format!("tables/{name}.csv")]);
            for row in &table[1..] {
                let mut cell: ArrayD<f64> = values.clone();
                for (dim, labels) in axes.iter().filter(|(dim, _)| *dim != "statistic") {
                    let column =
                        table[0].iter().position(|head| head == dim.replace("series", "variable")).unwrap();
                    let place = labels.iter().position(|label| *label == row[column]).unwrap();
                    cell = cell.index_axis_move(Axis(usize::from(dims[0] == "draw")), place);
                }
                for (head, text) in table[0].iter().zip(row) {
                    let percent = head.strip_prefix('q').and_then(|digits| digits.parse::<f64>().ok());
                    let found = match axes.last().filter(|(dim, _)| *dim == "statistic") {
                        Some((_, statistics)) => {
                            statistics.iter().position(|known| known == head).map(|place| cell[[place]])
                        }
                        None => percent.map(|p| {
                            quantile(cell.iter().copied().collect(), p / 100.0, name.ends_with("durations"))
                        }),
                    };
                    if let Some(found) = found {
                        assert!(
                            is_near(found, text.parse().unwrap(), 1e-9),
                            "{family}, {name}, {row:?}: {found}"
                        );
                        compared += 1;
                    }
                }
            }
            assert!(compared >= table.len() - 1, "{family}, {name}");
        }
    }
}

#[test]
fn each_has_a_posterior_predictive_check() {
    for (family, _, run) in each_run("checks") {
        let estimate = run.estimate().unwrap();
        let mut settings = estimate.model().settings().clone();
        settings.checks = true;
        let summary = Results::new(&estimate, &settings).get("checks").unwrap().summary(&[]);
        let summary = summary.unwrap_or_else(|error| panic!("{family}: {error}"));
        let [lower, upper] = ["q05", "q95"].map(|name| summary.at("statistic", name).unwrap());
        let name = format!("sd of {}", estimate.observed().names()[0]);
        let [lower, upper] = [lower, upper].map(|edge| edge.at("moment", &name).unwrap().values().sum());
        assert!(0.0 < lower && lower < upper, "{family}: {lower} to {upper}");
    }
}

/// If it fails, the message has the table to put in the manual.
#[test]
fn the_manual_has_the_table_of_capabilities() {
    let columns = ["forecasts", "scenarios", "evidence", "structural", "latent_paths", "checks", "new_data"];
    let mut groups: Vec<(Vec<&str>, Vec<String>)> = Vec::new();
    for (family, _, run) in each_run("capabilities") {
        let able = run.estimate().unwrap().capabilities().names();
        assert!(able.iter().all(|name| columns.contains(name)));
        let place = groups.iter().position(|(known, _)| *known == able).unwrap_or_else(|| {
            groups.push((able, Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(format!("`{family}`"));
    }
    let row = |(able, families): &(Vec<&str>, Vec<String>)| {
        let marks = columns.map(|name| if able.contains(&name) { " yes |" } else { " |" });
        format!("| {} |{}\n", families.join(", "), marks.concat())
    };
    let table = format!("|---|---|---|---|---|---|---|---|\n{}\n", String::from_iter(groups.iter().map(row)));
    assert!(
        fs::read_to_string("../../docs/results.md").unwrap().contains(&table),
        "docs/results.md needs\n{table}"
    );
}

//! A crate may depend only on crates of lower layers, and must describe itself for crates.io.

use std::process::Command;

use serde_json::Value;

const LAYERS: [&[&str]; 8] = [
    &["linalg", "matlab"],
    &["data", "modfile", "distributions", "solver"],
    &["equilibrium", "statespace", "mcmc"],
    &["models"],
    &["report"],
    &["workflow"],
    &["macrobayes"],
    &["cli"],
];

const NATIVE: [&str; 5] = ["openblas-src", "ndarray-linalg", "lapack-sys", "cblas-sys", "pulp"];

fn layer(package: &str) -> usize {
    let folder = package.strip_prefix("macrobayes-").unwrap_or(package);
    LAYERS
        .iter()
        .position(|layer| layer.contains(&folder))
        .unwrap_or_else(|| panic!("{package} is in no layer"))
}

fn published() -> Vec<Value> {
    let output =
        Command::new(env!("CARGO")).args(["metadata", "--no-deps", "--format-version=1"]).output().unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    metadata["packages"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|package| package["publish"].is_null())
        .cloned()
        .collect()
}

#[test]
fn packages_describe_themselves() {
    for package in published() {
        for key in ["description", "license", "readme", "rust_version"] {
            assert!(package[key].is_string(), "{} has no {key}", package["name"]);
        }
        for key in ["keywords", "categories"] {
            let count = package[key].as_array().unwrap().len();
            assert!(
                (1..=5).contains(&count),
                "crates.io takes 1 to 5 {key}, but {} has {count}",
                package["name"]
            );
        }
    }
}

#[test]
fn dependencies_point_down() {
    let mut edges = 0;
    for package in published() {
        let name = package["name"].as_str().unwrap();
        for dependency in package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|dependency| dependency["kind"] != "dev")
        {
            let other = dependency["name"].as_str().unwrap();
            assert!(name == "macrobayes-linalg" || !NATIVE.contains(&other), "{name} uses {other} directly");
            if dependency["path"].is_string() {
                assert!(layer(other) < layer(name), "{name} depends on {other}");
                edges += 1;
            }
        }
    }
    assert!(edges > 20, "only {edges} dependencies were checked");
}

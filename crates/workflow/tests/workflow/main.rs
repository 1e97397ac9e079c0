//! Model files: against Dynare's answers, closed forms, and damage.

#[cfg(feature = "runs")]
mod after_estimation;
mod commands;
#[cfg(feature = "runs")]
mod conclusions;
mod damage;
#[cfg(feature = "runs")]
mod dates_and_gaps;
mod dynare_6;
#[cfg(feature = "runs")]
mod export;
mod families;
mod forecast_round;
mod gradients;
mod inputs;
mod language;
mod matlab;
#[cfg(feature = "runs")]
mod output;
#[cfg(feature = "runs")]
mod policy;
mod references;
mod refusals;
mod restrictions;
#[cfg(feature = "runs")]
mod results;
mod samplers;
#[cfg(feature = "runs")]
mod saved;
mod smets_wouters;
#[cfg(feature = "runs")]
mod spec_data;
#[cfg(feature = "runs")]
mod specs;
#[cfg(feature = "runs")]
mod stored_families;
mod structural;
mod units;
mod var_options;
#[cfg(feature = "runs")]
mod whole_files;

use std::path::PathBuf;

use macrobayes_testing::{Value, number};
use macrobayes_workflow::{ModelFile, WorkflowError};

/// An autoregression on five lines.
const AR: &str = "var x;\nvarexo e;\nparameters rho; rho = 0.5;\nmodel; x = rho*x(-1) + e; end;\nshocks; var e = 4; end;\n";

fn example(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../examples").join(name)
}

fn json(file: &ModelFile) -> Result<Value, WorkflowError> {
    Ok(file.to_json()?.parse().unwrap())
}

fn solve(text: &str) -> Result<Value, WorkflowError> {
    json(&ModelFile::parse(text)?)
}

/// The value of `rho` after some more statements.
#[track_caller]
fn rho_after(statements: &str) -> f64 {
    number(&solve(&format!("{AR}{statements}")).unwrap()["parameters"]["rho"])
}

/// A new folder with these files, and the path of the first.
fn folder(name: &str, files: &[(&str, &[u8])]) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("workflow").join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes).unwrap());
    folder.join(files[0].0)
}

//! The interpreter: against Octave's answers, in its sandbox, and on damaged code.

mod damage;
mod language;
mod sandbox;
mod tracing;

use std::path::PathBuf;

use macrobayes_matlab::{Files, MatlabError, Workspace};

const CASES: &str = include_str!("cases.txt");

/// A new folder with these files.
fn folder(name: &str, files: &[(&str, &str)]) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("matlab").join(name);
    let _ = std::fs::remove_dir_all(&folder);
    for (name, text) in files {
        std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        std::fs::write(folder.join(name), text).unwrap();
    }
    folder
}

fn among(name: &str, files: &[(&str, &str)]) -> Workspace {
    Workspace::new(Files::below(&folder(name, files), &[]))
}

/// The elements of `x` after some code, unless they are in doubt.
fn x_after(workspace: &Workspace, code: &str) -> Result<Vec<f64>, MatlabError> {
    let mut workspace = workspace.clone();
    workspace.run_text(code)?;
    workspace.doubt().cloned().map_or(Ok(()), Err)?;
    Ok(workspace.evaluate("x", Vec::new())?.numbers()?.items().into())
}

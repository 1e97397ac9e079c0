//! Published results on their authors' data, which cannot ship with the library.
//!
//! `MACROBAYES_REFERENCE_DIR=folder cargo test --test replication -- --ignored`

mod dsge;
mod evaluation;
mod factors;
mod files;
mod switching;
mod var;
mod volatility;

use std::path::PathBuf;

use macrobayes::prelude::{Dataset, Prior};

/// A file in the reference folder, or in its `data` subfolder.
fn path(name: &str) -> PathBuf {
    let folder = PathBuf::from(
        std::env::var_os("MACROBAYES_REFERENCE_DIR").expect("MACROBAYES_REFERENCE_DIR is not set"),
    );
    Some(folder.join("data").join(name)).filter(|path| path.exists()).unwrap_or(folder.join(name))
}

fn read(name: &str) -> Dataset {
    Dataset::read(path(name)).unwrap_or_else(|error| panic!("{error}"))
}

fn gamma_with_mode(mode: f64, sd: f64) -> Prior {
    let scale = 0.5 * ((mode * mode + 4.0 * sd * sd).sqrt() - mode);
    Prior::gamma_shape_scale(1.0 + mode / scale, scale).unwrap()
}

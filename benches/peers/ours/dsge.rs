#[path = "../../../examples/ireland_2004/model.rs"]
mod ireland;

use std::hint::black_box;

use macrobayes::mcmc::Target;
use macrobayes::prelude::*;
use macrobayes::workflow::ModelFile;
use macrobayes_examples::Result;

use crate::time;

pub(crate) fn run(model: &str, seconds: f64) -> Result {
    match model {
        "ireland" => posterior(&Dsge::builder(ireland::data()?, &ireland::model(0.0)?).build()?, seconds),
        "smets_wouters" => posterior(&from_file("smets_wouters.mod")?, seconds),
        "smets_wouters_wide_start" => posterior(&from_file("wide_start.mod")?, seconds),
        "steady_block" | "steady_file" => {
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/dynare");
            posterior(&ModelFile::read(format!("{folder}/{}.mod", model.replace('_', "/")))?.dsge()?, seconds)
        }
        _ => Err(format!("there is no model {model:?}").into()),
    }
}

fn from_file(name: &str) -> Result<Dsge> {
    Ok(ModelFile::read(format!("{}/examples/smets_wouters/{name}", env!("CARGO_MANIFEST_DIR")))?.dsge()?)
}

fn posterior(dsge: &Dsge, seconds: f64) -> Result {
    let (point, mut workspace) = (dsge.start(), dsge.workspace());
    let mut call =
        || Ok(dsge.log_density(black_box(&point), &mut workspace).map_err(|rejection| rejection.reason())?);
    time(seconds, call()?, call)
}

/// From the file's equations, which are differentiated too, to the solution and its roots. The value
/// is the sum of the sizes of the steady state and the decision rules.
pub(crate) fn large(countries: &str, seconds: f64) -> Result {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/dynare/countries.mod");
    let file = ModelFile::reader().define("countries", countries).read(path)?;
    let solution = file.solve()?;
    let value = solution.steady_state().abs().sum()
        + solution.transition().abs().sum()
        + solution.impact().abs().sum();
    time(seconds, value, || Ok(black_box(&file).solve()?.steady_state()[0]))
}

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
        "foresight" => foresight(seconds),
        "third_order" => {
            let file = countries(3)?;
            let call = || Ok(black_box(&file).solve()?.third_order()?.cubic().abs().sum());
            time(seconds, call()?, call)
        }
        "occbin" => occbin(seconds),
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
pub(crate) fn large(count: &str, seconds: f64) -> Result {
    let file = countries(count.parse()?)?;
    let solution = file.solve()?;
    let value = solution.steady_state().abs().sum()
        + solution.transition().abs().sum()
        + solution.impact().abs().sum();
    time(seconds, value, || Ok(black_box(&file).solve()?.steady_state()[0]))
}

fn countries(count: usize) -> Result<ModelFile> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/dynare/countries.mod");
    Ok(ModelFile::reader().define("countries", count).read(path)?)
}

/// The shocks are those of `foresight.mod`. The value is the sum of the sizes of the deviations.
fn foresight(seconds: f64) -> Result {
    let solution = countries(3)?.solve()?;
    let plan = ShockExperiment::perfect_foresight(200).shock("technology1", 3..=6, 0.02).shock(
        "policy2",
        1..=4,
        0.005,
    );
    let call = || {
        Ok((&solution.experiment(black_box(&plan))?.paths().draws() - &solution.steady_state()).abs().sum())
    };
    time(seconds, call()?, call)
}

/// The file has no prior, so it is given one.
fn occbin(seconds: f64) -> Result {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/crates/testing/reference/dsge/policy");
    let text = std::fs::read_to_string(format!("{folder}/bounded.inc"))?
        .replace("slope, 0.05;", "slope, gamma_pdf, 0.05, 0.02;");
    let data = Dataset::from_csv(&std::fs::read(format!("{folder}/bounded.csv"))?)?;
    let model = ConstrainedDsge::builder(
        &ModelFile::parse(&(text + "varobs x infl rate;"))?.dsge_with(data)?.build()?,
    )
    .build()?;
    let call = || Ok(model.log_likelihood(black_box(&[0.05]))?);
    time(seconds, call()?, call)
}

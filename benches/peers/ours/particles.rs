use std::path::Path;

use macrobayes::prelude::*;
use macrobayes_examples::Result;

use crate::time;

fn file() -> Result<ModelFile> {
    Ok(ModelFile::parse(include_str!("../../../examples/nonlinear_growth/growth.mod"))?)
}

/// Writes 200 simulated periods for both sides.
pub(crate) fn write_data(folder: &Path) -> Result {
    let solution = file()?.model()?.solve(&file()?.initial_values()?)?;
    let data = solution.second_order()?.simulate(200, &mut Stream::new(0, 0))?;
    let rows = data.values().outer_iter().map(|row| format!("{},{}\n", row[0], row[1])).collect::<String>();
    Ok(std::fs::write(folder.join("growth.csv"), data.names().join(",") + "\n" + &rows)?)
}

/// The steady state, both orders of the solution, and one swarm.
pub(crate) fn run(folder: &Path, seconds: f64) -> Result {
    let dsge = file()?.dsge_with(Dataset::read(folder.join("growth.csv"))?)?.build()?;
    let (model, values) = (NonlinearDsge::builder(&dsge).build()?, file()?.initial_values()?);
    let filter = ParticleFilter::new(FilterMethod::Bootstrap, 10_000);
    let call = |filter: ParticleFilter| Ok(model.log_likelihood(&values, &filter)?.log_value());
    time(seconds, call(filter)?, || call(filter.swarms(1)))
}

//! Forecasts 100 simulated series with a conjugate VAR(4), and keeps none of its 45,000 parameters.

use std::process::ExitCode;

use macrobayes::distributions::standard_normal;
use macrobayes::ndarray::{Array2, Axis};
use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("large_var", |example| {
        let mut rng = Stream::new(1, 0);
        let mut normals =
            |columns| Array2::from_shape_simple_fn((240, columns), || standard_normal(&mut rng));
        let mut values = normals(100) + normals(1);
        values.accumulate_axis_inplace(Axis(0), |before, now| *now += 0.8 * before);

        let model =
            Bvar::builder(values).lags(4).prior(Minnesota::default().own_lag(0.8).tightness(0.05)).build()?;
        let (forecast, _) = model.forecast(&Scenario::new(12), &example.sampler())?;
        println!(
            "{} draws of 100 simulated series\n\n{}",
            forecast.draws().dim().0,
            forecast.variable("y1")?.table()
        );
        example.save_table("forecast", forecast.table())?;
        example.save("forecast", forecast.select(["y1", "y2", "y3", "y4"])?.plot())
    })
}

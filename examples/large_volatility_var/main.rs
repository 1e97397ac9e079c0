//! A VAR of 20 simulated series with constant coefficients and stochastic volatility, drawn equation
//! by equation (Carriero, Chan, Clark and Marcellino 2022). Its last period is incomplete.

use std::process::ExitCode;

use macrobayes::distributions::standard_normal;
use macrobayes::ndarray::{Array2, Axis, s};
use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("large_volatility_var", |example| {
        // The errors of every other series are three times as large in the first half.
        let rng = &mut Stream::new(1, 0);
        let size = |t: usize, i: usize| if t < 40 && i.is_multiple_of(2) { 3.0 } else { 1.0 };
        let mut values = Array2::from_shape_fn((80, 20), |(t, i)| size(t, i) * standard_normal(rng));
        values.accumulate_axis_inplace(Axis(0), |before, now| *now += 0.7 * before);
        values.slice_mut(s![-1, ..4]).fill(f64::NAN);

        let model = TvpVar::builder(values)
            .constant_coefficients(Minnesota::default().own_lag(0.5).independent(0.5))
            .stochastic_volatility(VolatilityPrior::random_walk())
            .build()?;
        // The last equations have half as many unknowns as periods, so their volatilities move slowly.
        let sampler = example.sampler_from(Sampler::new().thinning(5));
        let (posterior, shown) = (model.sample(&sampler)?.with_analysis_draws(500), ["y1", "y2", "y3", "y4"]);
        println!(
            "Own lags of 20 simulated series; the true ones are 0.7\n\n{:8}{:>8}{:>8}{:>8}",
            "", "5%", "median", "95%"
        );
        for name in shown {
            let q = posterior
                .draws()
                .quantiles(&format!("coefficient[{name}(-1), {name}]"), &[0.05, 0.5, 0.95])?;
            println!("{name:8}{:8.2}{:8.2}{:8.2}", q[0], q[1], q[2]);
        }
        warn("large VAR", &posterior);
        let volatilities = posterior.shock_volatilities()?.select(shown)?;
        example.save("volatilities", volatilities.plot().title("Standard deviations of the shocks"))?;
        example.save("forecast", posterior.forecast(8)?.select(shown)?.plot())
    })
}

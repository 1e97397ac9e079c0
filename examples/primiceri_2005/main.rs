//! US monetary policy in a VAR whose coefficients, volatilities and covariances all drift (Primiceri 2005).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("primiceri_2005", |example| {
        let us = samples::us_quarterly();
        let inflation = us.series("cpi")?.log()?.difference_over(4).scale(100.0)?;
        let series = [
            ("inflation", inflation),
            ("unemployment", us.series("unemp")?),
            ("rate", us.series("tbilrate")?),
        ];
        let data = Dataset::from_series(series)?.between("1960Q1", "2007Q4")?;
        let model = TvpVar::builder(&data).lags(2).drifting_covariance().build()?;
        let posterior = model.sample(&example.sampler())?.with_analysis_draws(500);
        println!("{}", posterior.summary());
        example.save(
            "volatilities",
            posterior.shock_volatilities()?.plot().title("Standard deviations of the shocks"),
        )?;
        example.save("forecast", posterior.forecast(12)?.plot())?;

        // A rise in the rate of one point, under three chairmen.
        let tightening = |date: &str| {
            let responses = posterior.identify_at(date, &Recursive)?.impulse_responses(21)?;
            Ok::<_, ModelError>(responses.select_shocks(["rate"])?.scaled("rate", "rate", 1.0)?.plot())
        };
        let figure =
            tightening("1981Q3")?.title("A tightening in 1981Q3").compare("1975Q1", &tightening("1975Q1")?);
        example.save("tightening", figure.compare("1996Q1", &tightening("1996Q1")?))?;
        example.save("responses_over_time", posterior.responses_over_time(&Recursive, 4)?.plot())
    })
}

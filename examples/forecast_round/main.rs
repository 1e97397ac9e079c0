//! A forecast round in mid-2024, from three specs: a hierarchical VAR, a nowcasting factor model and a small DSGE
//! model. May's figures then come in. The data are today's, not those known at the time.

use std::path::Path;
use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes::workflow::{ForecastRound, NewerData};
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("forecast_round", |example| {
        let (folder, mut models) =
            (Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/forecast_round"), Vec::new());
        for name in ["var", "factors", "dsge"] {
            let model = Spec::read(folder.join(name).with_extension("toml"))?.build()?;
            let estimate = model.sample(&example.sampler_from(model.sampler()))?;
            warn(name, &estimate);
            models.push((name, estimate));
        }

        let (var, factors) = (&models[0].1, &models[1].1);
        let baseline = var.forecast()?;
        println!("The VAR's baseline\n\n{}", baseline.select(["growth", "inflation"])?.table());
        for (name, forecast) in [("baseline".into(), baseline)].into_iter().chain(var.scenarios()?) {
            let (growth, recession) =
                (forecast.variable("yearly_growth")?.mean()[6], forecast.event("recession")?[6]);
            forecast.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
            let bias = forecast.plausibility().map_or(0.5, |own| own.coin_bias());
            println!(
                "{name}: growth of {growth:.1}% in 2025, a {:.0}% chance of ending it in recession, q = {bias:.2}",
                100.0 * recession
            );
        }

        // A newer file would go here. These files hold later months than the samples do.
        let may = NewerData::new().to("2024M05");
        let news = factors.news(&may)?.select(["nowcast_growth"])?;
        let (before, after) = (news.before()[[0, 0]], news.after()[[0, 0]]);
        println!("\nMay's figures move the nowcast of growth in 2024Q2 from {before:.2}% to {after:.2}%:");
        news.parts().iter().for_each(|part| println!("{:+6.2}  {}", part.impact()[[0, 0]], part.source()));
        example.save("news", news.plot())?;

        let round = ForecastRound::new(models)?.with_new_data(&may)?;
        let pooled = &round.pooled()?[0];
        println!("\nThe three models pooled\n\n{}", pooled.table());
        example.save("pool", pooled.plot().title("Growth of GDP, pooled"))?;
        round.report()?.save(example.folder())?;
        round.export()?.save(example.folder().join("forecasts.xlsx"))?;
        Ok(())
    })
}

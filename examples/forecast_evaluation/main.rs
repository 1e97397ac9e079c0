//! Out-of-sample forecasts of two VARs against a random walk, made twice a year. The economy was
//! calmer after 1984 than before, so all three are too vague.

use std::process::ExitCode;

use macrobayes::models::evaluation::Window;
use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("forecast_evaluation", |example| {
        let us = data::quarterly()?;
        // A Minnesota prior takes its scales from the data that it is given, and so from the window.
        let var = |prior: VarPrior| {
            move |window: &Window| {
                let model = Bvar::builder(window.data()).lags(4).prior(prior.clone()).build()?;
                window.sample(&model)?.with_analysis_draws(1000).forecast(window.horizon())
            }
        };
        let evaluation = Evaluation::builder(&us)
            .first_origin("1984Q4")
            .step(2)
            .model("random walk", Window::random_walk)
            .model("flat VAR", var(VarPrior::flat()))
            .model("Minnesota", var(Minnesota::default().own_lags(&[0.0, 1.0, 1.0]).into()))
            .run(&example.sampler())?;

        println!("US forecasts of 1985 to 2007, from all the data since 1960\n{}", evaluation.table());
        let pool = evaluation.pool("inflation", 1)?;
        println!(
            "The best pool for next quarter's inflation has weights {:.2?} and log score {:.3}",
            pool.weights(),
            pool.log_score()
        );
        evaluation.warnings().iter().for_each(|warning| println!("warning: {warning}"));
        example.save("pits", evaluation.plot_pits())?;
        example.save("log_scores", evaluation.plot_log_scores())?;
        example.save_table("forecasts", evaluation.scores().table())
    })
}

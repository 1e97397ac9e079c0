//! Whole sweeps of the samplers with latent paths, through the runner and with their storage.

use std::path::Path;
use std::time::Instant;

use macrobayes::mcmc::{Kernel, Run};
use macrobayes::models::ChainState;
use macrobayes::ndarray::{Array2, s};
use macrobayes::prelude::*;
use macrobayes_examples::Result;
use macrobayes_testing::{Value, matrix, number};

use crate::time;

/// The draws that give the value for the peer to check.
const FIRST_DRAWS: usize = 500;

pub(crate) fn run(case: &str, folder: &Path, seconds: f64) -> Result {
    let name = case.trim_end_matches("_efficiency");
    let inputs: Value = serde_json::from_slice(&std::fs::read(folder.join(format!("{name}.json")))?)?;
    let task =
        Task { case, data: matrix(&inputs["data"]), sweeps: number(&inputs["sweeps"]) as usize, seconds };
    if name == "volatility_sweep" {
        let build = |data: &Array2<f64>| StochasticVolatility::builder(data, "y1").build();
        return task
            .run(build, |model, run| Ok(model.posterior(run)?.volatility()?.mean().mean().unwrap_or(0.0)));
    }
    if name == "factor_sweep" {
        let build = |data: &Array2<f64>| FactorModel::builder(data).factors(3).lags(4).build();
        if case != name {
            let (rows, columns) = task.data.dim();
            let wider = Array2::from_shape_fn((rows, 10 * columns), |(t, i)| task.data[[t, i % columns]]);
            let growth = task.fastest(&build(&wider)?)? / task.fastest(&build(&task.data)?)?;
            println!("{case}: ten times the series take {growth:.1} times as long");
        }
        return task.run(build, |model, run| {
            let common = model.posterior(run)?.with_analysis_draws(100).common_components()?;
            Ok(common.iter().map(|path| path.mean().var(0.0)).sum::<f64>() / common.names().len() as f64)
        });
    }
    let build = |data: &Array2<f64>| TvpVar::builder(data).lags(2).drifting_covariance().build();
    task.run(build, |model, run| {
        let (posterior, mut total) = (model.posterior(run)?, 0.0);
        for i in 0..3 {
            let paths = posterior.coefficients(&format!("y{}", i + 1))?;
            total += 2.0 * paths.draws().slice(s![.., .., i..6;3]).mean().unwrap_or(0.0);
        }
        Ok(total / 3.0)
    })
}

struct Task<'a> {
    case: &'a str,
    data: Array2<f64>,
    sweeps: usize,
    seconds: f64,
}

fn chain(draws: usize) -> Sampler {
    Sampler::new().chains(1).warm_up(500).draws(draws)
}

impl Task<'_> {
    fn run<M: Kernel<State = ChainState>>(
        &self,
        build: impl Fn(&Array2<f64>) -> std::result::Result<M, ModelError>,
        value: impl Fn(&M, Run<ChainState>) -> Result<f64>,
    ) -> Result {
        let model = build(&self.data)?;
        if self.case.ends_with("_efficiency") {
            let (rows, columns) = self.data.dim();
            let repeated = Array2::from_shape_fn((10 * rows, columns), |(t, i)| self.data[[t % rows, i]]);
            return self.efficiency(&model, &build(&repeated)?);
        }
        let (mut run, mut draws) = (chain(FIRST_DRAWS).run(&model)?, FIRST_DRAWS);
        time(self.seconds, value(&model, run.clone())?, || {
            draws += self.sweeps;
            chain(draws).advance(&model, &mut run)?;
            Ok(draws as f64)
        })
    }

    /// Prints the effective draws a second, warm-up included, and the cost of a longer sample.
    fn efficiency(&self, model: &impl Kernel, longer: &impl Kernel) -> Result {
        let start = Instant::now();
        let draws = chain(20_000).run(model)?.into_draws();
        let seconds = start.elapsed().as_secs_f64();
        let mut rates: Vec<f64> = draws.summary().rows().iter().map(|row| row.ess_bulk / seconds).collect();
        rates.sort_by(f64::total_cmp);
        let growth = self.fastest(longer)? / self.fastest(model)?;
        println!(
            "{}: {:.0} effective draws a second for the slowest parameter, {:.0} for the median one; \
             ten times the rows take {growth:.1} times as long",
            self.case,
            rates[0],
            rates[rates.len() / 2]
        );
        Ok(())
    }

    fn fastest(&self, model: &impl Kernel) -> Result<f64> {
        let (mut run, mut best) = (chain(1).run(model)?, f64::INFINITY);
        for call in 1..=20 {
            let start = Instant::now();
            chain(1 + call * self.sweeps).advance(model, &mut run)?;
            best = best.min(start.elapsed().as_secs_f64());
        }
        Ok(best)
    }
}

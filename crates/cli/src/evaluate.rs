//! `macrobayes evaluate`.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::ArgMatches;
use macrobayes::mcmc::Cluster;
use macrobayes::models::evaluation::{
    EvaluationBuilder, ForecastLoss, ForecastTests, Pool, Scores, TestStatistic, Window,
};
use macrobayes::prelude::{Evaluation, Tabulate};
use macrobayes::report::Report;
use macrobayes::workflow::{CheckpointFolder, SpecEvaluation, WorkflowError};
use serde_json::{Value, json};

use crate::control::{Interrupted, stop_on_signals, watched};
use crate::{Result, check_empty, estimate, ranks, tell, tell_all};

const RANDOM_WALK: &str = "random-walk";

/// Says which evaluation a folder holds, and is locked while that runs.
const MARK: &str = "state/evaluation.txt";

/// The specs, the benchmark's first, and whether the benchmark is instead the random walk.
fn specs(options: &ArgMatches) -> Result<(SpecEvaluation, bool)> {
    let mut paths = Vec::from_iter(options.get_many::<PathBuf>("path").into_iter().flatten());
    let benchmark = options.get_one::<PathBuf>("benchmark");
    let has_walk = benchmark.map_or(paths.len() == 1, |name| name == Path::new(RANDOM_WALK));
    if let Some(benchmark) = benchmark.filter(|_| !has_walk) {
        paths.retain(|path| *path != benchmark);
        paths.insert(0, benchmark);
    }
    let named = |path: &&PathBuf| {
        let is_shared = paths.iter().filter(|other| other.file_stem() == path.file_stem()).count() > 1;
        let name =
            path.file_stem().filter(|&stem| !is_shared && stem != RANDOM_WALK).unwrap_or(path.as_os_str());
        let spec = estimate::spec(path, options).map_err(|error| format!("{}: {error}", name.display()))?;
        Ok((name.display().to_string(), spec))
    };
    let specs = SpecEvaluation::new(paths.iter().map(named).collect::<Result<Vec<_>>>()?)?;
    let specs =
        options.get_many::<String>("series").into_iter().try_fold(specs, SpecEvaluation::variables)?;
    let lags = options.get_many::<(String, usize)>("publication-lags").map(Iterator::cloned);
    let specs = lags.into_iter().try_fold(specs, SpecEvaluation::publication_lags)?;
    Ok((
        options.get_one::<PathBuf>("vintages").into_iter().try_fold(specs, SpecEvaluation::vintages)?,
        has_walk,
    ))
}

pub(crate) fn publication_lag(text: &str) -> std::result::Result<(String, usize), String> {
    let parsed =
        text.rsplit_once('=').and_then(|(name, lag)| Some((name.trim().into(), lag.trim().parse().ok()?)));
    parsed.ok_or_else(|| "write a series and a number of periods, like gdp=1".into())
}

fn with_flags<'a>(builder: EvaluationBuilder<'a>, options: &ArgMatches) -> EvaluationBuilder<'a> {
    let count = |flag: &str| options.get_one::<u32>(flag).map(|&count| count as usize).into_iter();
    let date = |flag: &str| options.get_one::<String>(flag).into_iter();
    let horizons = options.get_many::<u32>("horizons").map(|all| all.map(|&horizon| horizon as usize));
    let builder = date("first-origin").fold(builder, EvaluationBuilder::first_origin);
    let builder = date("last-origin").fold(builder, EvaluationBuilder::last_origin);
    let builder = count("step").fold(builder, EvaluationBuilder::step);
    let builder = count("rolling").fold(builder, EvaluationBuilder::rolling);
    let builder = count("release").fold(builder, EvaluationBuilder::release);
    let builder =
        options.get_many::<String>("leave-out").into_iter().flatten().fold(builder, |builder, span| {
            let (from, to) = span.split_once("..").unwrap_or((span, span));
            builder.leave_out(from, to)
        });
    horizons.into_iter().fold(builder, EvaluationBuilder::horizons)
}

/// Takes a folder that is new, empty or from this same evaluation, until the file is dropped.
fn claim(folder: &Path, identity: &str, overwrites: bool) -> Result<File> {
    let (mark, failure) =
        (folder.join(MARK), |cause| WorkflowError::Io { action: "write", path: folder.into(), cause });
    if !mark.exists() {
        check_empty(folder)?;
    }
    fs::create_dir_all(folder.join("state")).map_err(failure)?;
    let mut file = File::options().read(true).append(true).create(true).open(mark).map_err(failure)?;
    if matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        return Err(WorkflowError::Busy { folder: folder.into() }.into());
    }
    let mut known = Vec::new();
    file.read_to_end(&mut known).map_err(failure)?;
    if known == identity.as_bytes() && !overwrites {
        return Ok(file);
    } else if !overwrites && folder.join("state/tasks.checkpoint").exists() {
        let advice = "choose a new folder, or replace it with --overwrite";
        return Err(format!(
            "{} holds an evaluation of other specs, data or flags; {advice}",
            folder.display()
        )
        .into());
    }
    let figures = folder.join("figures").read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_own = |path: &PathBuf| {
        ["pits", "log_scores"]
            .iter()
            .any(|stem| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(stem)))
    };
    let old = ["state/tasks.checkpoint", "report.html"]
        .map(|name| folder.join(name))
        .into_iter()
        .filter(|path| path.exists());
    old.chain(figures.filter(is_own)).try_for_each(fs::remove_file).map_err(failure)?;
    file.set_len(0).and_then(|()| file.write_all(identity.as_bytes())).map_err(failure)?;
    Ok(file)
}

fn as_json(evaluation: &Evaluation) -> Value {
    let of = |(own, base): (&Scores, &Scores)| {
        let forecasts = own.forecasts().iter().map(|one| {
            json!({
                "origin": one.origin.to_string(), "outcome": one.outcome, "mean": one.mean, "median": one.median,
                "log_score": one.log_score, "crps": one.crps, "pit": one.pit,
            })
        });
        json!({
            "model": own.model(), "variable": own.variable(), "horizon": own.horizon(),
            "rmse": own.rmse(), "rmse_ratio": own.rmse() / base.rmse(), "rmse_of_medians": own.rmse_of_medians(),
            "log_score": own.log_score(), "log_score_gain": own.log_score() - base.log_score(),
            "crps": own.crps(), "crps_ratio": own.crps() / base.crps(),
            "cover68": own.coverage(0.68).ok(), "cover90": own.coverage(0.9).ok(),
            "has_density": own.has_density(), "forecasts": Value::from_iter(forecasts),
        })
    };
    let groups = evaluation.scores().chunks(evaluation.models().len());
    json!({
        "benchmark": evaluation.models()[0],
        "rolling": evaluation.rolling(),
        "scores": Value::from_iter(groups.flat_map(|group| group.iter().map(|own| (own, &group[0]))).map(of)),
        "warnings": evaluation.warnings(),
    })
}

fn tests_as_json(tests: &ForecastTests) -> Value {
    let of = |test: Option<TestStatistic>| {
        test.map(|test| json!({ "statistic": test.value, "p_value": test.p_value }))
    };
    Value::from_iter(tests.rows().iter().map(|row| {
        json!({
            "model": row.model, "variable": row.variable, "horizon": row.horizon,
            "diebold_mariano": of(row.diebold_mariano), "giacomini_white": of(row.giacomini_white),
            "confidence_set": row.confidence_set, "calibration": of(row.calibration),
        })
    }))
}

fn as_text(evaluation: &Evaluation) -> String {
    let origins = evaluation.origins();
    format!(
        "Forecasts from {} {} windows that end from {} to {}, against {}\n{}",
        origins.len(),
        if evaluation.rolling().is_some() { "rolling" } else { "expanding" },
        origins[0],
        origins[origins.len() - 1],
        evaluation.models()[0],
        evaluation.table()
    )
}

/// The optimal pool for each variable and horizon, between the benchmark's scores and the equal pool's log score.
fn pools(evaluation: &Evaluation) -> Result<Vec<(&Scores, Pool, f64)>> {
    let firsts = evaluation.scores().iter().step_by(evaluation.models().len());
    let equal = |of: &Scores| evaluation.equal_pool(of.variable(), of.horizon()).map(|pool| pool.log_score());
    firsts.map(|of| Ok((of, evaluation.pool(of.variable(), of.horizon())?, equal(of)?))).collect()
}

fn pools_as_text(evaluation: &Evaluation, pools: &[(&Scores, Pool, f64)]) -> String {
    let line = |(of, pool, equal): &(&Scores, Pool, f64)| {
        let weights = evaluation
            .models()
            .iter()
            .zip(pool.weights())
            .map(|(model, weight)| format!("{model} {weight:.3}"));
        let (weights, score) = (Vec::from_iter(weights).join(", "), pool.log_score());
        format!(
            "\nThe best pool for {} at horizon {} has log score {score:.3}: {weights}; equal weights have {equal:.3}",
            of.variable(),
            of.horizon()
        )
    };
    pools.iter().map(line).collect()
}

pub(crate) fn evaluate(options: &ArgMatches, cluster: Option<&Cluster>) -> Result<String> {
    let (specs, has_walk) = specs(options)?;
    tell_all("note", specs.notes());
    let mut builder = with_flags(specs.builder(), options);
    if has_walk {
        builder = builder.model(RANDOM_WALK, Window::random_walk).benchmark(RANDOM_WALK);
    }
    let (folder, identity) =
        (options.get_one::<PathBuf>("out"), format!("{}\n{builder:?}\n", specs.fingerprint()));
    let take = || folder.map(|folder| claim(folder, &identity, options.get_flag("overwrite"))).transpose();
    let (_lock, stop) =
        (ranks::root_first(cluster, take, || Ok(None))?, folder.map(|_| stop_on_signals()).transpose()?);
    let outcome = watched(cluster, |control| match folder.zip(stop.as_ref()) {
        None => builder.run(&control),
        Some((folder, stop)) => {
            let interval = options.get_one("checkpoint-every").copied().unwrap_or(Duration::from_secs(10));
            let store = Arc::new(CheckpointFolder::new(folder.join("state")));
            builder.run(&control.cancellation(stop).checkpoints(store, interval))
        }
    })?;
    if let Some(stop) = stop {
        if let Some(error) = outcome.as_ref().err().filter(|_| stop.is_cancelled()) {
            return Err(Interrupted(format!("{error}; run the same command again to go on")).into());
        }
        // From here on there is nothing to save, so a signal ends the program.
        stop.cancel();
    }
    let evaluation = outcome?;
    tell_all("warning", evaluation.warnings());
    if let Some(folder) = folder.filter(|_| cluster.is_none_or(Cluster::is_root)) {
        let mut report = Report::new("Forecast evaluation");
        report.add_evaluation(&evaluation);
        evaluation.scores().table().save_csv(folder.join("tables/forecasts.csv"))?;
        report.save(folder)?;
        tell(&format!("the report is {}", folder.join("report.html").display()));
    }
    let pools = if options.get_flag("pool") { pools(&evaluation)? } else { Vec::new() };
    let tests = options.get_one::<String>("tests").map(|name| {
        let loss = match &**name {
            "log-score" => ForecastLoss::LogScore,
            "crps" => ForecastLoss::Crps,
            _ => ForecastLoss::SquaredError,
        };
        (name, evaluation.tests(loss))
    });
    tests.iter().for_each(|(_, tests)| tell_all("warning", tests.warnings()));
    if !options.get_flag("json") {
        let tests = tests
            .map(|(loss, tests)| format!("\n\nTests of equal {loss}, and of calibration\n{}", tests.table()));
        return Ok(as_text(&evaluation) + &pools_as_text(&evaluation, &pools) + &tests.unwrap_or_default());
    }
    let mut all = as_json(&evaluation);
    if let Some((loss, tests)) = tests {
        all["tests"] = json!({ "loss": loss, "rows": tests_as_json(&tests), "warnings": tests.warnings() });
    }
    if !pools.is_empty() {
        all["pools"] = Value::from_iter(pools.iter().map(|(of, pool, equal)| {
            let weights = Value::from_iter(evaluation.models().iter().cloned().zip(pool.weights().iter().copied()));
            json!({
                "variable": of.variable(), "horizon": of.horizon(), "log_score": pool.log_score(), "weights": weights,
                "log_score_of_equal_weights": equal,
            })
        }));
    }
    Ok(all.to_string())
}

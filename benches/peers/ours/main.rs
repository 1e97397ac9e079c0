//! Times one case of `benches/peers/run` in macrobayes.
//!
//! Usage: `peers CASE SECONDS FOLDER`, where the folder holds the inputs that the peer wrote. It
//! prints the fastest and the median call in seconds, the mean CPU time, and a value for the peer to check.

mod dsge;
mod particles;
mod spec;
mod statespace;
mod sweeps;
mod switching;
mod timeseries;

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use macrobayes_examples::Result;

/// This thread's, as of Linux's last tick.
fn cpu_seconds() -> Option<f64> {
    let counts = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(1e-9 * counts.split(' ').next()?.parse::<f64>().ok()?)
}

fn time(seconds: f64, value: f64, mut call: impl FnMut() -> Result<f64>) -> Result {
    let (mut times, before, begin) = (Vec::new(), cpu_seconds(), Instant::now());
    while times.len() < 5 || begin.elapsed().as_secs_f64() < seconds {
        let start = Instant::now();
        black_box(call()?);
        times.push(start.elapsed().as_secs_f64());
    }
    // Where the system does not say, the clock gives an upper bound.
    let used = cpu_seconds().zip(before).map_or(times.iter().sum(), |(after, before)| after - before);
    times.sort_by(f64::total_cmp);
    let (median, cpu) = (times[times.len() / 2], used / times.len() as f64);
    println!("{}", serde_json::json!({ "fastest": times[0], "median": median, "cpu": cpu, "value": value }));
    Ok(())
}

fn main() -> Result {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [case, seconds, folder] = &arguments[..] else {
        println!("This program is one side of a comparison; run benches/peers/run.");
        return Ok(());
    };
    let seconds = seconds.parse()?;
    for task in ["kalman", "draw", "carter_kohn"] {
        if let Some(shape) = case.strip_prefix(&format!("{task}_")) {
            return statespace::run(task, &Path::new(folder).join(format!("{shape}.json")), seconds);
        }
    }
    match &**case {
        "particle_data" => return particles::write_data(Path::new(folder)),
        "dynare_particle" => return particles::run(Path::new(folder), seconds),
        _ => {}
    }
    if let Some(countries) = case.strip_prefix("dynare_large_") {
        return dsge::large(countries, seconds);
    }
    if let Some(model) = case.strip_prefix("dynare_") {
        return dsge::run(model, seconds);
    }
    if ["tvp_var_sweep", "volatility_sweep", "factor_sweep"].iter().any(|name| case.starts_with(name)) {
        return sweeps::run(case, Path::new(folder), seconds);
    }
    if case.starts_with("spec_") {
        return spec::run(&Path::new(folder).join(format!("{case}.toml")), seconds);
    }
    let inputs = Path::new(folder).join(format!("{case}.json"));
    match &**case {
        "hamilton" => switching::hamilton(&inputs, seconds),
        "var_signs" => timeseries::signs(&inputs, seconds),
        "regression" => timeseries::regression(&inputs, seconds),
        _ => Err(format!("there is no case {case:?}").into()),
    }
}

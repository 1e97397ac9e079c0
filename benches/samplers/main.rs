//! Effective draws per second of each DSGE sampler, the cost of a gradient, and the gain from a
//! second thread. An argument selects the rows whose label contains it.

#[path = "../../examples/ireland_2004/model.rs"]
mod ireland;
#[path = "../../examples/sampler_comparison/race.rs"]
mod race;

use std::hint::black_box;
use std::time::Instant;

use macrobayes::mcmc::Target;
use macrobayes::prelude::*;
use macrobayes_examples::Result;
use race::{HEADING, METHODS, Race};

const SMETS_WOUTERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/smets_wouters/smets_wouters.mod");

/// A chain can stay in a minor mode for long, so one seed says little of the two main samplers.
const SEEDS: u64 = 9;

fn is_wanted(label: &str) -> bool {
    let filters: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    filters.is_empty() || filters.iter().any(|filter| label.contains(filter))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn efficiency(model: &str, dsge: &Dsge) -> Result {
    let mut speeds = Vec::new();
    for (name, method) in METHODS {
        let label = format!("{model}/{name}");
        if !is_wanted(&label) {
            continue;
        }
        let is_main = matches!(method, SamplingMethod::Nuts | SamplingMethod::RandomWalk);
        let mut found = Vec::new();
        for seed in 0..if is_main { SEEDS } else { 1 } {
            let race = Race::run(dsge, method, &Sampler::new().chains(2).threads(2).seed(seed))?;
            println!("{label:22}{race}");
            found.push(race.speed());
        }
        speeds.extend(is_main.then(|| median(found)));
    }
    if let [nuts, walk] = speeds[..] {
        println!("{model}: the median speed of NUTS is {:.1} times the random walk's", nuts / walk);
    }
    Ok(())
}

fn gradient_cost(dsge: &Dsge) -> Result<f64> {
    let point = Sampler::new().mode_search().run(dsge)?.point().to_vec();
    let (mut gradient, mut workspace) = (point.clone(), dsge.workspace());
    let mut time = |differentiates: bool| {
        let began = Instant::now();
        for _ in 0..50 {
            black_box(match differentiates {
                true => dsge.gradient(&point, &mut gradient, &mut workspace).and_then(|value| value.ok()),
                false => dsge.log_density(&point, &mut workspace).ok(),
            })
            .expect("the mode has a density and a gradient");
        }
        began.elapsed().as_secs_f64()
    };
    Ok(median((0..41).map(|_| time(true) / time(false)).collect()))
}

/// The median gain of five pairs of runs, and that of the fastest runs, which other load disturbs least.
fn second_thread(dsge: &Dsge, method: SamplingMethod) -> Result<[f64; 2]> {
    let pair = |_| {
        let [one, two] = [1, 2].map(|threads| Race::run(dsge, method, &Sampler::new().threads(threads)));
        let (one, two) = (one?, two?);
        assert!(one.posterior.draws() == two.posterior.draws(), "the threads changed the draws");
        Ok([one.seconds, two.seconds])
    };
    let pairs: Vec<[f64; 2]> = (0..5).map(pair).collect::<Result<_>>()?;
    let [one, two] = [0, 1].map(|i| pairs.iter().map(|pair| pair[i]).fold(f64::NAN, f64::min));
    Ok([median(pairs.iter().map(|[one, two]| one / two).collect()), one / two])
}

fn main() -> Result {
    let ireland = Dsge::builder(ireland::data()?, &ireland::model(0.0)?).build()?;
    println!("{:22}{HEADING}", "two chains");
    for (model, dsge) in [("ireland", &ireland), ("smets_wouters", &ModelFile::read(SMETS_WOUTERS)?.dsge()?)]
    {
        efficiency(model, dsge)?;
        if is_wanted(&format!("{model}/gradient")) {
            println!("{model}/gradient costs {:.2} evaluations of the posterior", gradient_cost(dsge)?);
        }
    }
    for (name, method) in [METHODS[0], METHODS[1], METHODS[5]] {
        if is_wanted(&format!("threads/{name}")) {
            let [gain, best] = second_thread(&ireland, method)?;
            println!(
                "threads/{name}: two are {gain:.2} times faster than one ({best:.2} in the fastest runs), with the same draws"
            );
        }
    }
    Ok(())
}

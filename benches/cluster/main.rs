//! What sequential Monte Carlo sends between ranks, what every rank must repeat, and so how it scales.
//!
//! The target is a cheap stand-in with the 36 parameters of Smets and Wouters (2007). Their
//! posterior's cost is measured apart, and added to each particle's move.

use std::error::Error;
use std::hint::black_box;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use macrobayes::mcmc::{Cluster, Density, Link, Smc, Target};
use macrobayes::prelude::*;

const SMETS_WOUTERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/smets_wouters/smets_wouters.mod");
const PARAMETERS: usize = 36;
const PARTICLES: usize = 10_240;

/// Assumed, not measured: a name, bytes a second into each rank, and seconds for each hop.
const NETWORKS: [(&str, f64, f64); 2] = [("100 Gbit/s", 1e10, 2e-6), ("10 Gbit/s", 1e9, 30e-6)];

#[derive(Default)]
struct Log {
    sizes: Vec<usize>,
    /// The time from the first density after an exchange until the next exchange, which ranks share.
    shared: Duration,
    since: Option<Instant>,
    densities: usize,
}

/// A cluster of one rank, which hears all that the ranks of any cluster together would.
struct Listener(Arc<Mutex<Log>>);

impl Link for Listener {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn exchange(&mut self, message: &[u8]) -> Result<Vec<Vec<u8>>, Box<dyn Error + Send + Sync>> {
        let mut log = self.0.lock().unwrap();
        let shared = log.since.take().map_or(Duration::ZERO, |since| since.elapsed());
        log.shared += shared;
        log.sizes.push(message.len());
        Ok(vec![message.into()])
    }
}

/// The seconds of one evaluation of the real posterior.
fn cost_of_posterior() -> Result<f64, Box<dyn Error>> {
    let model = ModelFile::read(SMETS_WOUTERS)?.dsge()?;
    let (point, workspace) = (model.start(), &mut model.workspace());
    let time = |k: i32| {
        let (near, began) =
            (Vec::from_iter(point.iter().map(|x| x * (1.0 - 1e-6 * f64::from(k)))), Instant::now());
        black_box(model.log_density(&near, workspace)).map(|_| began.elapsed().as_secs_f64())
    };
    let mut times = (0..501).map(time).collect::<Result<Vec<_>, _>>().map_err(|why| why.reason())?;
    times.sort_by(f64::total_cmp);
    Ok(times[250])
}

fn main() -> Result<(), Box<dyn Error>> {
    let log = Arc::new(Mutex::new(Log::default()));
    let target = Density::new((0..PARAMETERS).map(|i| format!("x{i}")), &[0.0; PARAMETERS], |x: &[f64]| {
        let mut log = log.lock().unwrap();
        log.since.get_or_insert_with(Instant::now);
        log.densities += 1;
        -x.windows(2).map(|x| 20.0 * (x[1] - 0.5 * x[0] * x[0]).powi(2) + 0.5 * x[0] * x[0]).sum::<f64>()
    });
    let sampler =
        Sampler::new().draws(PARTICLES / 4).threads(1).cluster(&Cluster::new(Listener(log.clone()))?);
    let began = Instant::now();
    let stages = Smc::new(&target, &[Prior::normal(0.0, 1.0)?; PARAMETERS])?.run(&sampler)?.stages();
    let (elapsed, cost) = (began.elapsed(), cost_of_posterior()?);
    let Log { sizes, shared, densities, .. } = std::mem::take(&mut *log.lock().unwrap());

    let (moves, bytes) = (densities / PARTICLES, sizes.iter().sum::<usize>() as f64);
    let (repeated, shared) =
        ((elapsed - shared).as_secs_f64(), shared.as_secs_f64() + densities as f64 * cost);
    println!("{PARTICLES} particles, {stages} stages, {moves} moves of each, {} exchanges", sizes.len());
    println!(
        "{:.2} MB a move, and {:.2} MB at most",
        1e-6 * bytes / moves as f64,
        1e-6 * sizes.iter().copied().max().unwrap_or(0) as f64
    );
    println!("{shared:.0} s shared, at {:.0} µs a posterior; {repeated:.1} s on every rank", 1e6 * cost);
    for (network, bandwidth, latency) in NETWORKS {
        for ranks in [4.0f64, 16.0, 64.0, 256.0] {
            // Each exchange gathers the lengths and then the messages, at worst around a ring. Each
            // rank adds a heading of about 100 bytes.
            let count = sizes.len() as f64;
            let talk = (bytes + 100.0 * ranks * count) / bandwidth + 2.0 * count * (ranks - 1.0) * latency;
            let time = shared / ranks + repeated + talk;
            println!(
                "{network:>10} {ranks:4} ranks: {time:6.1} s, {talk:4.1} s of it messages, {:.1} times as fast",
                (shared + repeated) / time
            );
        }
    }
    Ok(())
}

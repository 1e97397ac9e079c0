//! What the examples share: their command line, a progress bar, and a folder for figures.

pub mod countries;
pub mod data;
pub mod policy;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};
use macrobayes::prelude::{Posterior, Sampler};
use macrobayes::report::{Figure, Table};

/// The result of any step of an example.
pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const OPTIONS: &str = "\
  --draws N    kept draws in each chain
  --warm-up N  iterations before those
  --chains N   number of chains
  --seed N     seed of the sampler (0)
  --threads N  number of threads (one for each core)";

/// A setter of the sampler, with its value from the command line.
type Setting = (fn(Sampler, usize) -> Sampler, usize);

/// One run of an example.
pub struct Example {
    options: Vec<Setting>,
    figures: PathBuf,
}

impl Example {
    /// Runs `body` with the settings on the command line, and reports any error.
    pub fn run(name: &str, body: impl FnOnce(&Self) -> Result) -> ExitCode {
        let usage = format!("usage: cargo run --release --example {name} -- [OPTION]...\n  {OPTIONS}");
        let arguments: Vec<String> =
            std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into()).collect();
        if arguments.iter().any(|argument| argument == "--help" || argument == "-h") {
            println!("{usage}");
            return ExitCode::SUCCESS;
        }
        let options = match parse(&arguments) {
            Ok(options) => options,
            Err(error) => {
                eprintln!("error: {error}\n{usage}");
                return ExitCode::from(2);
            }
        };
        let figures = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/figures").join(name);
        if let Err(error) = body(&Self { options, figures: figures.clone() }) {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
        let here = std::env::current_dir().unwrap_or_default();
        println!("\nFigures are in {}", figures.strip_prefix(here).unwrap_or(&figures).display());
        ExitCode::SUCCESS
    }

    /// The sampler, with a progress bar on standard error.
    pub fn sampler(&self) -> Sampler {
        self.sampler_from(Sampler::new())
    }

    /// The same with other defaults, which the command line overrides.
    pub fn sampler_from(&self, defaults: Sampler) -> Sampler {
        let sampler = self.options.iter().fold(defaults, |sampler, (set, value)| set(sampler, *value));
        let style = ProgressStyle::with_template("sampling {wide_bar} {percent:>3}%, {eta} left")
            .expect("a valid template");
        let bar = ProgressBar::no_length().with_style(style);
        sampler.on_progress(move |progress| {
            bar.set_length(progress.total);
            bar.set_position(progress.done);
            if progress.done == progress.total {
                bar.finish_and_clear();
            }
        })
    }

    /// The example's folder under `target/figures`.
    pub fn folder(&self) -> &Path {
        &self.figures
    }

    /// Saves a figure in the example's folder under `target/figures`.
    pub fn save(&self, name: &str, figure: Figure) -> Result {
        Ok(figure.save(self.figures.join(name).with_extension("svg"))?)
    }

    /// Saves a table beside the figures.
    pub fn save_table(&self, name: &str, table: Table) -> Result {
        Ok(table.save_csv(self.figures.join(name).with_extension("csv"))?)
    }
}

/// Prints the warnings of a posterior whose summary is not shown.
pub fn warn(label: &str, posterior: &impl Posterior) {
    posterior.summary().warnings().iter().for_each(|warning| println!("warning, {label}: {warning}"));
}

fn parse(arguments: &[String]) -> Result<Vec<Setting>> {
    let mut words = arguments.iter().flat_map(|argument| argument.splitn(2, '='));
    let mut options = Vec::new();
    while let Some(option) = words.next() {
        let set: fn(Sampler, usize) -> Sampler = match option {
            "--draws" => Sampler::draws,
            "--warm-up" => Sampler::warm_up,
            "--chains" => Sampler::chains,
            "--threads" => Sampler::threads,
            "--seed" => |sampler, seed| sampler.seed(seed as u64),
            _ => return Err(format!("unknown option {option:?}").into()),
        };
        let value = words.next().and_then(|value| value.parse().ok());
        options.push((set, value.ok_or(format!("{option} needs a whole number"))?));
    }
    Ok(options)
}

/// The code in the manual is compiled and run as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/data.md")]
    struct Data;
    #[doc = include_str!("../../docs/dsge.md")]
    struct Dsge;
    #[doc = include_str!("../../docs/sampling.md")]
    struct Sampling;
    #[doc = include_str!("../../docs/comparison.md")]
    struct Comparison;
    #[doc = include_str!("../../docs/state-space.md")]
    struct StateSpace;
    #[doc = include_str!("../../docs/evaluation.md")]
    struct Evaluation;
    #[doc = include_str!("../../docs/clusters.md")]
    struct Clusters;
    #[doc = include_str!("../../docs/dynare.md")]
    struct Dynare;
    #[doc = include_str!("../../docs/dynare-commands.md")]
    struct DynareCommands;
    #[doc = include_str!("../../docs/regression.md")]
    struct Regression;
    #[doc = include_str!("../../docs/var.md")]
    struct Var;
    #[doc = include_str!("../../docs/identification.md")]
    struct Identification;
    #[doc = include_str!("../../docs/structural-var.md")]
    struct StructuralVar;
    #[doc = include_str!("../../docs/shrinkage.md")]
    struct Shrinkage;
    #[doc = include_str!("../../docs/errors.md")]
    struct Errors;
    #[doc = include_str!("../../docs/vecm.md")]
    struct Vecm;
    #[doc = include_str!("../../docs/volatility.md")]
    struct Volatility;
    #[doc = include_str!("../../docs/time-variation.md")]
    struct TimeVariation;
    #[doc = include_str!("../../docs/switching.md")]
    struct Switching;
    #[doc = include_str!("../../docs/specs.md")]
    struct Specs;
    #[doc = include_str!("../../docs/results.md")]
    struct Results;
    #[doc = include_str!("../../docs/forecasts.md")]
    struct Forecasts;
    #[doc = include_str!("../../docs/own-model.md")]
    struct OwnModel;
    #[doc = include_str!("../../docs/factors.md")]
    struct Factors;
    #[doc = include_str!("../../docs/mixed-frequency.md")]
    struct MixedFrequency;
    #[doc = include_str!("../../docs/gaps.md")]
    struct Gaps;
    #[doc = include_str!("../../docs/panels.md")]
    struct Panels;
    #[doc = include_str!("../../docs/dsge-shocks.md")]
    struct DsgeShocks;
    #[doc = include_str!("../../docs/dsge-nonlinear.md")]
    struct DsgeNonlinear;
    #[doc = include_str!("../../docs/foresight.md")]
    struct Foresight;
    #[doc = include_str!("../../docs/constraints.md")]
    struct Constraints;
    #[doc = include_str!("../../docs/policy.md")]
    struct Policy;
    #[doc = include_str!("../../docs/indeterminacy.md")]
    struct Indeterminacy;
    #[doc = include_str!("../../docs/dsge-var.md")]
    struct DsgeVar;
}

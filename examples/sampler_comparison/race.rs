//! One timed estimation.

use std::fmt;
use std::time::Instant;

use macrobayes::mcmc::diagnostics::inefficiency_factor;
use macrobayes::models::dsge::DsgePosterior;
use macrobayes::ndarray::Axis;
use macrobayes::prelude::*;

pub(crate) const METHODS: [(&str, SamplingMethod); 6] = [
    ("nuts", SamplingMethod::Nuts),
    ("rwmh", SamplingMethod::RandomWalk),
    ("blocked", SamplingMethod::BlockedRandomWalk),
    ("tarb", SamplingMethod::Tailored(Optimiser::QuasiNewton)),
    ("slice", SamplingMethod::Slice),
    ("smc", SamplingMethod::Smc),
];

pub(crate) const HEADING: &str =
    " seconds  least ESS  per second  inefficiency  R-hat  log marginal likelihood";

pub(crate) struct Race {
    pub(crate) posterior: DsgePosterior,
    /// With the mode search and the warm-up.
    pub(crate) seconds: f64,
}

impl Race {
    pub(crate) fn run(dsge: &Dsge, method: SamplingMethod, sampler: &Sampler) -> Result<Self, ModelError> {
        let began = Instant::now();
        let posterior = dsge.clone().sampled_by(method).sample(sampler)?;
        Ok(Self { posterior, seconds: began.elapsed().as_secs_f64() })
    }

    /// The least bulk effective sample size, for each second.
    pub(crate) fn speed(&self) -> f64 {
        self.posterior.summary().rows().iter().map(|row| row.ess_bulk).fold(f64::NAN, f64::min) / self.seconds
    }
}

/// A row under [`HEADING`], of the worst parameter in each column.
impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (values, seconds, speed) = (self.posterior.draws().values(), self.seconds, self.speed());
        let factor =
            values.axis_iter(Axis(2)).map(|draws| inefficiency_factor(&draws)).fold(f64::NAN, f64::max);
        let rhat = self.posterior.summary().rows().iter().map(|row| row.rhat).fold(f64::NAN, f64::max);
        write!(f, "{seconds:8.1} {:10.0} {speed:11.2} {factor:13.1} {rhat:6.3}  ", speed * seconds)?;
        match self.posterior.marginal_likelihood() {
            Ok(evidence) => write!(f, "{evidence}"),
            Err(error) => write!(f, "{error}"),
        }
    }
}

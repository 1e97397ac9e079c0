use std::fmt;

use macrobayes_distributions::Stream;

use crate::MarginalLikelihood;

/// A point where a density is zero, with the reason, which a sampler counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejection {
    reason: &'static str,
}

impl Rejection {
    /// The point is outside the support.
    pub const OUTSIDE_SUPPORT: Self = Self::new("zero density");

    /// A trajectory's energy ran away; they are counted under the name that follows.
    pub(crate) const DIVERGENCE: Self = Self::new("a divergent trajectory");
    pub(crate) const TRAJECTORIES: &str = "trajectories";

    /// From a few words that complete "rejected for: ...".
    pub const fn new(reason: &'static str) -> Self {
        Self { reason }
    }

    /// The reason.
    pub fn reason(self) -> &'static str {
        self.reason
    }

    /// Turns a log density that is not finite into a rejection.
    pub(crate) fn screen(log_density: Result<f64, Self>) -> Result<f64, Self> {
        match log_density? {
            value if value.is_finite() => Ok(value),
            f64::NEG_INFINITY => Err(Self::OUTSIDE_SUPPORT),
            _ => Err(Self::new("a density that is not a finite number")),
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.reason)
    }
}

/// A density of named scalar parameters, known up to a constant.
///
/// For a marginal likelihood, it must be the product of the normalised prior and likelihood.
pub trait Target: Sync {
    /// Scratch space for one thread. What it holds must not change any result.
    type Workspace;

    /// The names of the parameters.
    fn names(&self) -> Vec<String>;

    /// A point to start from.
    fn start(&self) -> Vec<f64>;

    /// New scratch space.
    fn workspace(&self) -> Self::Workspace;

    /// The log density at a point with a value for each name.
    fn log_density(&self, point: &[f64], workspace: &mut Self::Workspace) -> Result<f64, Rejection>;

    /// The lower and upper bound of each parameter. By default there are none.
    fn bounds(&self) -> Vec<(f64, f64)> {
        vec![(f64::NEG_INFINITY, f64::INFINITY); self.names().len()]
    }

    /// Another point to start from, such as a draw from the prior. By default there is none.
    fn draw_start(&self, _rng: &mut Stream) -> Option<Vec<f64>> {
        None
    }

    /// Writes the gradient of the log density, and returns the log density. Where it returns
    /// `None`, as it does by default, finite differences are used.
    fn gradient(
        &self,
        _point: &[f64],
        _gradient: &mut [f64],
        _workspace: &mut Self::Workspace,
    ) -> Option<Result<f64, Rejection>> {
        None
    }

    /// Completes every estimate of the integral, as by [`MarginalLikelihood::fitted_to`].
    fn annotate(&self, estimate: MarginalLikelihood) -> MarginalLikelihood {
        estimate
    }
}

/// A [`Target`] from a closure that returns the log density.
#[derive(Clone, Debug)]
pub struct Density<F> {
    names: Vec<String>,
    start: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    log_density: F,
}

impl<F: Fn(&[f64]) -> f64 + Sync> Density<F> {
    /// From the parameters' names, a point to start from, and the log density.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>, start: &[f64], log_density: F) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        Self {
            bounds: vec![(f64::NEG_INFINITY, f64::INFINITY); names.len()],
            names,
            start: start.into(),
            log_density,
        }
    }

    /// Sets the lower and upper bound of each parameter.
    #[must_use]
    pub fn with_bounds(self, bounds: &[(f64, f64)]) -> Self {
        Self { bounds: bounds.into(), ..self }
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> Target for Density<F> {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn workspace(&self) {}

    fn log_density(&self, point: &[f64], _: &mut ()) -> Result<f64, Rejection> {
        Ok((self.log_density)(point))
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.bounds.clone()
    }
}

//! What a file estimates.

use crate::Location;

/// The family of a prior.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are those of the distributions")]
pub enum PriorShape {
    Beta,
    Gamma,
    Normal,
    InverseGammaSd,
    InverseGammaVariance,
    Uniform,
    Weibull,
}

/// A shock, or the measurement error of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Noise {
    Shock(usize),
    Error(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Sd(Noise),
    /// The smaller comes first.
    Correlation(Noise, Noise),
    Parameter(usize),
}

impl Target {
    /// What sets this element of a covariance matrix.
    pub(crate) fn of_element((a, b): (Noise, Noise)) -> Self {
        if a == b { Self::Sd(a) } else { Self::Correlation(a, b) }
    }

    /// Whether it belongs to the same covariance matrix as `noise`.
    pub(crate) fn is_beside(self, noise: Noise) -> bool {
        match self {
            Self::Sd(own) | Self::Correlation(own, _) => {
                matches!(own, Noise::Shock(_)) == matches!(noise, Noise::Shock(_))
            }
            Self::Parameter(_) => false,
        }
    }

    /// Its group in Dynare's vector of estimates.
    pub(crate) fn rank(self) -> u8 {
        match self {
            Self::Sd(Noise::Shock(_)) => 0,
            Self::Sd(_) => 1,
            Self::Correlation(Noise::Shock(_), _) => 2,
            Self::Correlation(..) => 3,
            Self::Parameter(_) => 4,
        }
    }
}

/// A line of `estimated_params`.
#[derive(Clone, Debug)]
pub struct Estimated {
    pub(crate) target: Target,
    /// Like `rho`, `stderr e` or `corr e, u`.
    pub name: String,
    /// Where it is declared.
    pub at: Location,
    /// The initial value, if one is given.
    pub initial: Option<f64>,
    /// The lower and upper bound, which may be infinite.
    pub bounds: (f64, f64),
    /// The family of the prior; none under maximum likelihood.
    pub shape: Option<PriorShape>,
    /// The prior's mean, standard deviation, and third and fourth parameter.
    pub prior: [Option<f64>; 4],
}

impl Estimated {
    /// The prior's declared mean and standard deviation. A uniform prior may give its ends instead.
    pub fn moments(&self) -> Option<(f64, f64)> {
        match (self.shape?, self.prior) {
            (PriorShape::Uniform, [_, _, Some(lower), Some(upper)]) => {
                Some((0.5 * (lower + upper), (upper - lower) / 12f64.sqrt()))
            }
            (_, [mean, sd, ..]) => mean.zip(sd),
        }
    }

    /// Its bounds, within what a standard deviation or a correlation can be.
    #[doc(hidden)]
    pub fn natural_bounds(&self) -> (f64, f64) {
        let (lower, upper) = self.bounds;
        match self.target {
            Target::Sd(_) => (lower.max(0.0), upper),
            Target::Correlation(..) => (lower.max(-1.0), upper.min(1.0)),
            Target::Parameter(_) => self.bounds,
        }
    }

    /// The initial value, or else the prior's declared mean.
    pub fn start(&self) -> Option<f64> {
        self.initial.or(self.moments().map(|(mean, _)| mean)).filter(|value| value.is_finite())
    }
}

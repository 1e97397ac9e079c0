//! What a file has said up to some command.

use std::collections::BTreeMap;

use crate::{Graph, Location, Slot};

/// The command at which a [`Stage`] is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// The file ends without either of the others.
    #[default]
    None,
    /// `stoch_simul`.
    StochSimul,
    /// `estimation`.
    Estimation,
}

/// The options in force. As in Dynare, they last from one command to the next.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are Dynare's options of the same names")]
pub struct Options {
    pub linear: bool,
    pub order: Option<usize>,
    pub irf: Option<usize>,
    pub hp_filter: Option<f64>,
    pub conditional_variance_decomposition: Vec<usize>,
    /// The variables listed after the command.
    pub shown: Vec<String>,
    pub loglinear: bool,
    pub qz_criterium: Option<f64>,
    pub nocheck: bool,
    pub datafile: Option<String>,
    pub xls_sheet: Option<String>,
    pub xls_range: Option<String>,
    pub mode_file: Option<String>,
    pub first_obs: Option<usize>,
    pub nobs: Option<usize>,
    pub presample: usize,
    pub prefilter: bool,
    pub logdata: bool,
    pub lik_init: Option<usize>,
    pub diffuse_filter: bool,
    pub kalman_algo: usize,
    pub prior_trunc: Option<f64>,
}

impl Options {
    /// How the filter starts: 1 stationary, 2 wide, 3 diffuse.
    pub fn start(&self) -> usize {
        if self.diffuse_filter { 3 } else { self.lik_init.unwrap_or(1) }
    }
}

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

/// A number, or the line that gave a name a value that cannot be known without MATLAB.
pub(crate) type Known = Result<f64, Location>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) guess: f64,
    pub(crate) predetermined: bool,
    /// The deflator, and whether it is added instead of multiplied.
    pub(crate) deflator: Option<(Slot, bool)>,
    /// What a variable stands for, if the file did not declare it.
    pub(crate) definition: Option<Slot>,
}

#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub(crate) residual: Slot,
    pub(crate) at: Location,
    pub(crate) name: Option<String>,
    pub(crate) in_dynamic: bool,
    pub(crate) in_static: bool,
}

/// The result of `steady_state_model`, in terms of the parameters before it runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct ClosedForm {
    pub(crate) variables: BTreeMap<usize, Slot>,
    pub(crate) parameters: BTreeMap<usize, Slot>,
}

/// The model, values and options in force at a command.
#[derive(Clone, Debug, Default)]
pub struct Stage {
    pub(crate) command: Command,
    pub(crate) at: Option<Location>,
    pub(crate) options: Options,
    pub(crate) graph: Graph,
    pub(crate) variables: Vec<Variable>,
    /// With their values in the steady state.
    pub(crate) shocks: Vec<(String, f64)>,
    pub(crate) parameters: Vec<(String, Option<f64>)>,
    /// Growth factors, and whether they are added instead of multiplied.
    pub(crate) trends: Vec<(Slot, bool)>,
    pub(crate) equations: Vec<Written>,
    pub(crate) closed_form: Option<ClosedForm>,
    /// The smaller of a pair comes first.
    pub(crate) covariances: BTreeMap<(Noise, Noise), f64>,
    pub(crate) correlations: BTreeMap<(Noise, Noise), f64>,
    pub(crate) estimated: Vec<Estimated>,
    pub(crate) observed: Vec<usize>,
    pub(crate) observation_trends: BTreeMap<usize, Slot>,
}

impl Stage {
    /// The command.
    pub fn command(&self) -> Command {
        self.command
    }

    /// The line of the command.
    pub fn location(&self) -> Option<&Location> {
        self.at.as_ref()
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What is estimated, in Dynare's order: standard deviations of shocks and of measurement
    /// errors, their correlations, then parameters.
    pub fn estimated(&self) -> &[Estimated] {
        &self.estimated
    }

    /// The names in `varobs`.
    pub fn observables(&self) -> Vec<String> {
        self.observed.iter().map(|&i| self.variables[i].name.clone()).collect()
    }

    /// Whether there is a `steady_state_model` block.
    pub fn has_closed_form(&self) -> bool {
        self.closed_form.is_some()
    }

    /// The modulus below which a root is stable.
    pub fn radius(&self) -> f64 {
        let stationary = self.command == Command::Estimation && self.options.start() == 1;
        self.options.qz_criterium.unwrap_or(if stationary { 1.0 - 1e-6 } else { 1.0 + 1e-6 })
    }

    pub(crate) fn variance(&self, noise: Noise) -> f64 {
        self.covariances.get(&(noise, noise)).copied().unwrap_or(0.0)
    }

    pub(crate) fn calibrated_value(&self, target: Target) -> Option<f64> {
        match target {
            Target::Parameter(index) => self.parameters[index].1,
            Target::Sd(noise) => Some(self.variance(noise).sqrt()),
            Target::Correlation(a, b) => Some(
                self.covariances
                    .get(&(a, b))
                    .map_or(0.0, |c| c / (self.variance(a) * self.variance(b)).sqrt()),
            ),
        }
    }
}

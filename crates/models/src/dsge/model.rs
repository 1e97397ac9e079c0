use std::fmt;
use std::sync::Arc;

use macrobayes_distributions::Prior;
use macrobayes_equilibrium::{FirstOrder, Piecewise};
use macrobayes_modfile::{PriorTerm, Restriction};
use macrobayes_solver::SolutionMethod;

use super::structure::Structure;
use crate::ModelError;
use crate::analysis::HistoricalDecomposition;
use crate::error::{Result, check_names, position, require};

#[derive(Clone, Debug)]
pub(super) struct Names {
    /// Without the auxiliary variables, which follow them.
    pub(super) variables: Vec<String>,
    pub(super) shocks: Vec<String>,
    pub(super) observables: Vec<String>,
    pub(super) parameters: Vec<String>,
}

/// A rational-expectations model with priors and measurement equations, but no data.
///
/// Make one with [`Equations`](super::Equations) or [`from_matrices`](Self::from_matrices).
/// Cloning is cheap.
#[derive(Clone)]
pub struct DsgeModel {
    pub(super) shared: Arc<Shared>,
    pub(super) method: SolutionMethod,
    /// The modulus below which a root is stable.
    pub(super) radius: f64,
    pub(super) restrictions: Arc<[Restriction]>,
    /// What a model file adds to the log prior density.
    pub(super) prior_term: Option<Arc<PriorTerm>>,
    /// Whether the intercepts are the means of the data, so that only the deviations are explained.
    pub(super) is_demeaned: bool,
}

pub(super) struct Shared {
    pub(super) names: Names,
    pub(super) priors: Vec<Prior>,
    /// The number of variables, auxiliary ones included.
    pub(super) size: usize,
    pub(super) structure: Box<dyn Structure>,
    /// What analyses report: the variables, then observables with other names.
    pub(super) reported: Vec<String>,
    /// For each of those, the observable of that name.
    pub(super) measured_by: Vec<Option<usize>>,
}

/// The mean, or the median if that is infinite.
pub(super) fn centre(prior: &Prior) -> f64 {
    Some(prior.mean()).filter(|mean| mean.is_finite()).unwrap_or_else(|| prior.quantile(0.5))
}

impl fmt::Debug for DsgeModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DsgeModel")
            .field("names", &self.shared.names)
            .field("method", &self.method)
            .finish_non_exhaustive()
    }
}

impl DsgeModel {
    pub(super) fn new(
        names: Names,
        priors: Vec<Prior>,
        size: usize,
        structure: impl Structure + 'static,
    ) -> Result<Self> {
        require(!names.variables.is_empty(), "number of variables", "at least 1")?;
        require(!names.shocks.is_empty(), "number of shocks", "at least 1")?;
        let reserved = [
            HistoricalDecomposition::INITIAL,
            HistoricalDecomposition::DETERMINISTIC,
            HistoricalDecomposition::MEASUREMENT,
        ];
        check_names("variable", &names.variables)?;
        check_names("shock", &[&reserved.map(String::from), &names.shocks[..]].concat())?;
        check_names("observable", &names.observables)?;
        check_names("parameter", &names.parameters)?;
        let others = names.observables.iter().filter(|name| !names.variables.contains(name));
        let reported: Vec<String> = names.variables.iter().chain(others).cloned().collect();
        let measured_by = reported
            .iter()
            .map(|name| names.observables.iter().position(|observable| observable == name))
            .collect();
        let shared = Shared { names, priors, size, structure: Box::new(structure), reported, measured_by };
        Ok(Self {
            shared: Arc::new(shared),
            method: SolutionMethod::default(),
            radius: 1.0 + 1e-6,
            restrictions: Arc::new([]),
            prior_term: None,
            is_demeaned: false,
        })
    }

    /// The same model, solved by another method. The default is Klein's, or for a model from a file
    /// doubling.
    #[must_use]
    pub fn solved_by(self, method: SolutionMethod) -> Self {
        Self { method, ..self }
    }

    /// The names of the variables.
    pub fn variables(&self) -> &[String] {
        &self.shared.names.variables
    }

    /// The names of the shocks.
    pub fn shocks(&self) -> &[String] {
        &self.shared.names.shocks
    }

    /// The names of the observed series.
    pub fn observables(&self) -> &[String] {
        &self.shared.names.observables
    }

    /// The names of the parameters, in the order that every list of values follows.
    pub fn parameters(&self) -> &[String] {
        &self.shared.names.parameters
    }

    /// The names of the constraints that bind now and then.
    pub fn constraints(&self) -> &[String] {
        self.shared.structure.program().map_or(&[], |program| program.constraint_names())
    }

    /// The solution that respects those, if there are any.
    pub(super) fn piecewise(&self, values: &[f64], first: FirstOrder<'_>) -> Result<Option<Piecewise<'_>>> {
        Ok(self.shared.structure.program().map_or(Ok(None), |program| program.piecewise(values, first))?)
    }

    /// The prior of each parameter.
    pub fn priors(&self) -> &[Prior] {
        &self.shared.priors
    }

    /// Each parameter's prior mean, or its median if the mean is infinite.
    pub fn prior_means(&self) -> Vec<f64> {
        self.priors().iter().map(centre).collect()
    }

    /// A list of values: those named, and [prior means](Self::prior_means) for the others.
    pub fn values(&self, named: &[(&str, f64)]) -> Result<Vec<f64>> {
        let mut values = self.prior_means();
        for &(name, value) in named {
            values[position("parameter", self.parameters(), name)?] = value;
        }
        Ok(values)
    }

    /// The sum of the parameters' log prior densities. It is not rescaled for the region where
    /// the model has no unique solution.
    pub fn log_prior(&self, values: &[f64]) -> Result<f64> {
        self.check_values(values)?;
        Ok(self.priors().iter().zip(values).map(|(prior, &value)| prior.log_density(value)).sum())
    }

    pub(super) fn prior_of(&self, name: &str) -> Option<Prior> {
        position("parameter", self.parameters(), name).ok().map(|i| self.priors()[i])
    }

    pub(super) fn check_values(&self, values: &[f64]) -> Result<()> {
        crate::error::check_shape("list of parameter values", &[values.len()], &[self.priors().len()])?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(i) => Err(ModelError::Expression {
                place: format!("parameter {:?}", self.parameters()[i]),
                fault: "is not a finite number",
            }),
            None => Ok(()),
        }
    }
}

use ndarray::{ArrayD, ArrayRef, Dimension};

use super::{LOADINGS, SHOCK_COVARIANCE, Start, StateSpace, TRANSITION};
use crate::StateSpaceError;
use crate::error::Result;

/// Collects the matrices of a [`StateSpace`]. Each is a constant, or has periods as an extra
/// first axis.
///
/// | Part | Symbol | Shape | Default |
/// |---|---|---|---|
/// | `loadings` | `Z` | series, states | required |
/// | `transition` | `T` | states, states | required |
/// | `shock_covariance` | `Q` | shocks, shocks | required |
/// | `shock_loadings` | `R` | states, shocks | the identity |
/// | `measurement_covariance` | `H` | series, series | zero |
/// | `measurement_intercept` | `d` | series | zero |
/// | `state_intercept` | `c` | states | zero |
/// | `start` | | | stationary |
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct StateSpaceBuilder {
    measurement_intercept: Option<ArrayD<f64>>,
    loadings: Option<ArrayD<f64>>,
    measurement_covariance: Option<ArrayD<f64>>,
    state_intercept: Option<ArrayD<f64>>,
    transition: Option<ArrayD<f64>>,
    shock_loadings: Option<ArrayD<f64>>,
    shock_covariance: Option<ArrayD<f64>>,
    start: Start,
}

macro_rules! parts {
    ($($part:ident $symbol:literal),*) => {$(
        #[doc = concat!("Gives `", $symbol, "`.")]
        pub fn $part<D: Dimension>(self, values: &ArrayRef<f64, D>) -> Self {
            Self { $part: Some(values.to_owned().into_dyn()), ..self }
        }
    )*};
}

impl StateSpaceBuilder {
    parts!(measurement_intercept "d", loadings "Z", measurement_covariance "H", state_intercept "c",
           transition "T", shock_loadings "R", shock_covariance "Q");

    /// Gives the law of the first state.
    pub fn start(self, start: Start) -> Self {
        Self { start, ..self }
    }

    /// Checks shapes and covariances.
    pub fn build(self) -> Result<StateSpace> {
        let required =
            |values: Option<ArrayD<f64>>, part| values.ok_or(StateSpaceError::MissingPart { part });
        let rows = |values: &ArrayD<f64>| values.shape().iter().rev().nth(1).copied().unwrap_or(1);
        let loadings = required(self.loadings, LOADINGS)?;
        let transition = required(self.transition, TRANSITION)?;
        let shock_covariance = required(self.shock_covariance, SHOCK_COVARIANCE)?;
        let shocks = rows(if self.shock_loadings.is_some() { &shock_covariance } else { &transition });

        let mut model = StateSpace::new(rows(&transition), rows(&loadings), shocks);
        model.set_transition(&transition)?;
        model.set_loadings(&loadings)?;
        model.set_shock_covariance(&shock_covariance)?;
        self.shock_loadings.map_or(Ok(()), |values| model.set_shock_loadings(&values))?;
        self.measurement_covariance.map_or(Ok(()), |values| model.set_measurement_covariance(&values))?;
        self.measurement_intercept.map_or(Ok(()), |values| model.set_measurement_intercept(&values))?;
        self.state_intercept.map_or(Ok(()), |values| model.set_state_intercept(&values))?;
        model.set_start(self.start)?;
        Ok(model)
    }
}

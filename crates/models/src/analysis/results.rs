//! The kinds of result. Each dereferences to its paths.

use std::ops::Deref;

use macrobayes_data::Dataset;

use super::{Paths, ShockPaths};
use crate::error::Result;

macro_rules! by_shock {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name(pub(crate) ShockPaths);

        impl $name {
            /// The result for these variables, in this order.
            pub fn select(&self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
                self.0.with_variables(variables).map(Self)
            }
        }

        impl Deref for $name {
            type Target = ShockPaths;

            fn deref(&self) -> &ShockPaths {
                &self.0
            }
        }
    )*};
}

by_shock!(
    /// The effect on each variable of each shock of one standard deviation, from horizon 0 on.
    ImpulseResponses,
    /// Each shock's share in the variance of each variable's forecast error, from horizon 1 on.
    ///
    /// The shares sum to one; they are all zero where no shock has yet reached a variable.
    VarianceDecomposition,
    /// Each variable's path split into parts that sum to it in every draw: one for each shock,
    /// then those named by the constants of this type.
    HistoricalDecomposition
);

impl ImpulseResponses {
    /// The responses to these shocks, in this order.
    pub fn select_shocks(&self, shocks: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        self.0.with_shocks(shocks).map(Self)
    }
}

impl HistoricalDecomposition {
    /// The part that the state before the sample leaves behind.
    pub const INITIAL: &str = "initial conditions";
    /// The part from constants and trends.
    pub const DETERMINISTIC: &str = "constant and trend";
    /// The part from measurement errors, in models that have them.
    pub const MEASUREMENT: &str = "measurement error";
}

/// Draws from the predictive distribution, with the data that they continue.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub(crate) paths: Paths,
    pub(crate) history: Dataset,
}

impl Forecast {
    /// The data that the forecast is conditional on.
    pub fn history(&self) -> &Dataset {
        &self.history
    }

    /// The forecast of these variables, in this order.
    pub fn select(&self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { paths: self.paths.select(variables)?, history: self.history.clone() })
    }
}

impl Deref for Forecast {
    type Target = Paths;

    fn deref(&self) -> &Paths {
        &self.paths
    }
}

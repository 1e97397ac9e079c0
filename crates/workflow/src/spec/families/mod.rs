//! Each family's keys, and how its model is built from them.

mod components;
pub(super) mod dsge;
mod errors;
mod extensions;
mod factors;
pub(super) mod minnesota;
mod mixed;
mod panel;
mod regression;
mod shrinkage;
mod svar;
mod switching;
mod tvp;
mod var;
mod volatility;

use std::sync::Arc;

use super::any_model::AnyModel;
use super::inputs::Inputs;
use super::keys::suggestion;
use super::schema::Keys;
use crate::WorkflowError;
use crate::error::Result;

type Built = Result<Arc<dyn AnyModel>>;

fn built(model: impl AnyModel + 'static) -> Built {
    Ok(Arc::new(model))
}

pub(crate) struct Family {
    pub(crate) name: &'static str,
    pub(crate) title: &'static str,
    /// The fewest series that it needs, and the most that a new spec takes.
    pub(super) series: (usize, usize),
    /// Those that not every family has.
    pub(super) keys: &'static [Keys],
    pub(super) build: fn(&Inputs<'_>) -> Built,
}

impl Family {
    /// Whether it explains one series by others.
    pub(super) fn is_equation(&self) -> bool {
        self.name.ends_with("regression")
    }

    /// Whether its series are the returns of assets.
    pub(super) fn is_of_returns(&self) -> bool {
        ["apt", "conditional-capm"].contains(&self.name)
    }

    /// Whether a trend in the data would defeat it: its regimes would split the sample by date, or its factor be
    /// that trend.
    pub(super) fn needs_stationary_data(&self) -> bool {
        let of_regimes = switching::FAMILIES.iter().filter(|family| family.name != "switching-svar");
        let mut all = of_regimes.chain(factors::FAMILIES).chain(panel::FAMILIES);
        self.name == "steady-state-var" || all.any(|family| family.name == self.name)
    }
}

pub(super) fn all() -> impl Iterator<Item = &'static Family> {
    [
        regression::FAMILIES,
        var::FAMILIES,
        tvp::FAMILIES,
        volatility::FAMILIES,
        components::FAMILIES,
        switching::FAMILIES,
        factors::FAMILIES,
        mixed::FAMILIES,
        panel::FAMILIES,
        dsge::FAMILIES,
        extensions::FAMILIES,
    ]
    .into_iter()
    .flatten()
}

pub(super) fn named(name: &str) -> Result<&'static Family> {
    all().find(|family| family.name == name).ok_or_else(|| {
        let hint = suggestion(name, all().map(|family| family.name)).unwrap_or_default();
        WorkflowError::Spec { line: None, message: format!("there is no family {name:?}{hint}") }
    })
}

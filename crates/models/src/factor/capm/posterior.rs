use std::sync::Arc;

use macrobayes_mcmc::Draws;
use ndarray::Array2;

use super::{Asset, Form};
use crate::Posterior;
use crate::analysis::{Path, Paths, Timeline};
use crate::error::Result;
use crate::paths::{Kept, column};

/// The posterior of a [`ConditionalCapm`](super::ConditionalCapm). Its draws hold `a` as `alpha`,
/// `b` as `beta` and `c` as `premium`, with the sizes and the persistence of the shocks.
#[derive(Clone, Debug)]
pub struct CapmPosterior {
    pub(super) form: Arc<Form>,
    pub(super) draws: Arc<Draws>,
    pub(super) kept: Kept,
}

impl Posterior for CapmPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl CapmPosterior {
    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    fn by_asset(&self, value: fn(&Form, &Asset, &[f64], usize) -> f64) -> Result<Paths> {
        let (form, returns) = (&*self.form, &self.form.returns);
        self.kept.paths(returns.names(), Timeline::Periods(returns.periods().into()), |state, _| {
            Ok(Array2::from_shape_fn(returns.values().dim(), |(t, i)| value(form, &form.assets[i], state, t)))
        })
    }

    /// Each asset's beta.
    pub fn betas(&self) -> Result<Paths> {
        self.by_asset(Form::beta)
    }

    /// The part of each asset's expected return that the market does not account for.
    pub fn alphas(&self) -> Result<Paths> {
        self.by_asset(Form::alpha)
    }

    /// The market's return, with draws where it is not observed.
    pub fn market(&self) -> Result<Path> {
        self.kept.path("market", &self.form.returns, |state, _| {
            Ok(column(state[self.form.market.clone()].to_vec()))
        })
    }

    /// The market's expected return, given the instruments of the period before.
    pub fn premium(&self) -> Result<Path> {
        let form = &*self.form;
        self.kept.path("premium", &form.returns, |state, _| {
            Ok(column((0..form.market.len()).map(|t| form.expected_market(state, t))))
        })
    }
}

//! The reduced-form VAR and its sampler.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, Mode, Quantity, Step, Target};
use ndarray::{Array2, ArrayRef2};
use rand::RngExt;

use super::form::Volatility;
use super::hierarchy::{FittedHierarchy, Hierarchy};
use super::law::{Law, Pair, stability};
use super::stability::is_stable;
use super::{Minnesota, ReducedForm, VarPosterior, var_posterior};
use crate::blocks::{ConjugateRegression, NormalLikelihood, Observations, ShrinkageBlock};
use crate::chain::{DRAWS, STEP_TRIES, Sweep, WARM_UP, first_stationary, kernel, redraw};
use crate::design::Design;
use crate::error::Result;
use crate::{ChainState, Generative};

/// A Bayesian VAR.
///
/// The draws are `coefficient[regressor, equation]`, the lower triangle `covariance[row, column]`,
/// and any hyperparameters or `global_scale[group]`. What the prior holds fixed is not among them.
#[derive(Clone, Debug)]
pub struct Bvar {
    pub(crate) design: Arc<Design>,
    pub(super) observations: Observations,
    pub(super) law: Law,
    /// It changes the law's prior of the coefficients.
    pub(crate) shrinkage: Option<ShrinkageBlock>,
    /// The law's; any hyperparameters or global scales follow.
    pub(super) width: usize,
    pub(super) method: Method,
    pub(super) minnesota: Option<Minnesota>,
    /// The number of lags, if the VAR is to be stable.
    pub(crate) stable: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Method {
    /// With the posterior.
    Direct(ConjugateRegression),
    Gibbs,
    Hierarchical(Box<FittedHierarchy>),
}

impl Bvar {
    /// The names of the regressors, in the order of the rows of the coefficients.
    pub fn regressors(&self) -> &[String] {
        &self.design.regressors
    }

    /// The Minnesota prior, if there is one, with its scales and levels filled in. Any estimated
    /// settings are fixed at their [`mode`](Self::mode).
    pub fn minnesota(&self) -> Option<Minnesota> {
        Some(self.minnesota.as_ref()?.at(self.mode().map_or(&[], Mode::point)))
    }

    /// The posterior mode of any hyperparameters. Its density is the marginal likelihood there
    /// times their prior.
    pub fn mode(&self) -> Option<&Mode> {
        if let Method::Hierarchical(fitted) = &self.method { Some(&fitted.mode) } else { None }
    }

    /// The posterior in closed form, before any stability restriction, if the prior is flat or
    /// conjugate with fixed hyperparameters, and not asymmetric.
    pub fn conjugate_posterior(&self) -> Option<&ConjugateRegression> {
        match &self.method {
            Method::Direct(posterior) if posterior.is_symmetric() => Some(posterior),
            _ => None,
        }
    }

    pub(super) fn hierarchy(&self) -> Option<&Hierarchy> {
        if let Method::Hierarchical(fitted) = &self.method { Some(&fitted.hierarchy) } else { None }
    }

    fn global_scales(&self) -> usize {
        self.shrinkage.as_ref().map_or(0, ShrinkageBlock::size)
    }

    pub(super) fn volatility(&self, values: &[f64]) -> Option<Volatility> {
        self.hierarchy()?.volatility(&values[self.width..])
    }

    pub(crate) fn form(&self, values: &[f64]) -> ReducedForm {
        ReducedForm {
            volatility: self.volatility(values),
            ..ReducedForm::of(self.design.lags, self.law.unpack(values))
        }
    }

    pub(super) fn state(&self, pair: &(Array2<f64>, Array2<f64>), point: &[f64]) -> ChainState {
        let mut values = self.law.pack(pair);
        values.extend(point);
        ChainState::new(values)
    }

    /// Whether a state meets any stability restriction.
    fn allows(&self, state: &ChainState) -> bool {
        self.stable.is_none_or(|lags| is_stable(&self.law.unpack(&state.values).0, lags))
    }

    /// One sweep given the data of a `hierarchy`. Under a stability restriction the unrestricted chain runs on
    /// until it is stable again. That chain is reversible, so the state may stay if this takes too long.
    pub(super) fn sweep_hierarchy(
        &self,
        (fitted, hierarchy): (&FittedHierarchy, &Hierarchy),
        state: &mut ChainState,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let mut point = state.values[self.width..].to_vec();
        for _ in 0..STEP_TRIES {
            fitted.move_point(hierarchy, &mut point, step)?;
            let next = self.state(&hierarchy.draw_given(&point, step.rng())?, &point);
            let is_allowed = self.allows(&next);
            self.stable.inspect(|_| step.count_proposal("stationarity", is_allowed));
            if is_allowed {
                *state = next;
                break;
            }
        }
        Ok(())
    }

    /// One sweep, given the data and any rows of `[X Y]` that follow them.
    pub(super) fn sweep_with(
        &self,
        rows: Option<&ArrayRef2<f64>>,
        state: &mut ChainState,
        step: &mut Step<'_>,
    ) -> Result<()> {
        match (&self.method, rows) {
            (Method::Direct(posterior), None) => {
                if let Some(pair) = redraw(stability(self.stable), step, |rng| posterior.draw(rng))? {
                    *state = self.state(&pair, &[]);
                }
            }
            (Method::Hierarchical(fitted), _) => {
                let longer = rows.map(|rows| fitted.hierarchy.and(rows));
                self.sweep_hierarchy((fitted, longer.as_ref().unwrap_or(&fitted.hierarchy)), state, step)?;
            }
            _ => {
                let longer = rows.map(|rows| self.observations.and(rows)).transpose()?;
                self.sweep_given(longer.as_ref().unwrap_or(&self.observations), state, step)?;
            }
        }
        Ok(())
    }

    /// One sweep given other data, for a prior without a hierarchy.
    pub(crate) fn sweep_given(
        &self,
        data: &Observations,
        state: &mut ChainState,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (mut pair, globals) = (self.law.unpack(&state.values), &mut state.values[self.width..]);
        if let Some(shrinkage) = &self.shrinkage {
            let region =
                self.stable.map(|lags| move |coefficients: &Array2<f64>| is_stable(coefficients, lags));
            let region = region.as_ref().map(|region| region as _);
            let mut likelihood = NormalLikelihood::new(&pair.0, &pair.1, data)?;
            let prior = shrinkage.update(&mut likelihood, region, &mut pair.0, globals, step)?;
            prior.update_given(likelihood, region, &mut pair.0, step)?;
            self.law.update_covariance(&mut pair, data, step.rng())?;
        } else {
            self.law.update(&mut pair, data, self.stable, step)?;
        }
        *state = self.state(&pair, globals);
        Ok(())
    }

    /// A draw from the prior before any stability restriction, with any hyperparameters or global scales.
    fn draw_uncut_state(&self, rng: &mut Stream) -> Result<(Pair, Vec<f64>)> {
        if let Some(hierarchy) = self.hierarchy() {
            let point = hierarchy.draw_prior(rng);
            return Ok((hierarchy.prior(&point).draw(rng)?, point));
        }
        let Some(shrinkage) = &self.shrinkage else {
            return Ok((self.law.draw_prior(None, rng)?, Vec::new()));
        };
        let mut globals = vec![0.0; shrinkage.size()];
        let law = self.law.with_coefficients(shrinkage.draw_prior(&mut globals, rng)?);
        Ok((law.draw_prior(None, rng)?, globals))
    }

    /// The same without those.
    pub(super) fn draw_uncut_prior(&self, rng: &mut Stream) -> Result<Pair> {
        Ok(self.draw_uncut_state(rng)?.0)
    }

    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, mut draws: Draws) -> Result<BvarPosterior> {
        self.mode().into_iter().flat_map(Mode::warnings).for_each(|warning| draws.warn(warning));
        let model = self.clone();
        let var = VarPosterior::of(self, &self.design, draws, move |values| Ok(model.form(values)))?;
        Ok(BvarPosterior { model: self.clone(), var })
    }
}

impl Sweep for Bvar {
    fn layout(&self) -> Vec<Quantity> {
        let estimated = self.hierarchy().into_iter().flat_map(|hierarchy| hierarchy.names());
        self.law
            .layout(self.regressors(), self.design.names())
            .into_iter()
            .chain(estimated.map(Quantity::scalar))
            .chain(self.shrinkage.as_ref().and_then(ShrinkageBlock::quantity))
            .collect()
    }

    fn width(&self) -> usize {
        self.width + self.hierarchy().map_or(self.global_scales(), |hierarchy| hierarchy.size())
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        let pair = match &self.method {
            Method::Direct(posterior) => first_stationary(stability(self.stable), || posterior.draw(rng))?,
            Method::Gibbs => self.law.first(&self.observations, self.stable, rng)?,
            Method::Hierarchical(fitted) => {
                return first_stationary(Some(|state: &ChainState| self.allows(state)), || {
                    let point = fitted.first_point(rng)?;
                    Ok(self.state(&fitted.hierarchy.draw_given(&point, rng)?, &point))
                });
            }
        };
        let globals = Vec::from_iter((0..self.global_scales()).map(|_| rng.random_range(-1.0..0.5f64).exp()));
        Ok(self.state(&pair, &globals))
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        self.sweep_with(None, state, step)
    }

    fn is_direct(&self) -> bool {
        matches!(self.method, Method::Direct(_))
    }

    /// Global scales mix slowly, but the draws of a large VAR must fit in memory.
    fn draws(&self) -> usize {
        if self.global_scales() > 0 && self.width <= 500 { 4 * DRAWS } else { DRAWS }
    }

    fn warm_up(&self) -> usize {
        if self.hierarchy().is_some() { FittedHierarchy::WARM_UP } else { WARM_UP }
    }
}

kernel!(Bvar);

/// Simulated data keep the periods that are conditioned on.
impl Generative for Bvar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        first_stationary(Some(|state: &ChainState| self.allows(state)), || {
            self.draw_uncut_state(rng).map(|(pair, point)| self.state(&pair, &point))
        })
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.form(parameters.checked(self.width())?).simulate(&self.design, rng)
    }
}

/// The posterior of a [`Bvar`]. It dereferences to the [`VarPosterior`] that has the analyses.
#[derive(Clone, Debug)]
pub struct BvarPosterior {
    pub(crate) model: Bvar,
    pub(crate) var: VarPosterior,
}

impl BvarPosterior {
    pub(crate) fn scalar_prior(&self, name: &str) -> Option<Prior> {
        let hierarchy = self.model.hierarchy()?;
        hierarchy.priors().nth(hierarchy.names().iter().position(|known| known == name)?)?
    }
}

var_posterior!(Bvar, BvarPosterior, BvarPosterior::scalar_prior);

//! Priors that learn which coefficients are near zero.

mod coordinates;
mod global_local;
mod local;
mod search;

use std::ops::Range;

pub(crate) use coordinates::ShrinkageCoordinates;
use global_local::GlobalLocal;
use local::LocalLaw;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array1, Array2};
use search::StochasticSearch;

use super::IndependentRegression;
use super::independent::Region;
use crate::error::{Result, require};

/// Makes each coefficient's independent normal prior a mixture, which shrinks small coefficients hard
/// and leaves large ones alone. It applies to the lags and to exogenous series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shrinkage(Kind);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Search { inclusion: f64, spike: f64 },
    GlobalLocal(LocalLaw),
}

impl Shrinkage {
    /// The stochastic search of George, Sun and Ni (2008). With probability `inclusion` a coefficient has its
    /// normal prior. Otherwise it is normal around zero, with `spike` times that prior's standard
    /// deviation. The usual values are 0.5 and 0.01; `spike` may be from 0.0001 to 0.5.
    pub fn stochastic_search(inclusion: f64, spike: f64) -> Self {
        Self(Kind::Search { inclusion, spike })
    }

    /// The horseshoe (Carvalho, Polson and Scott 2010). A coefficient keeps its prior mean, and its prior
    /// standard deviation is multiplied by a local scale of its own and by the `global_scale` of its group: own
    /// lags, other lags or exogenous series. All these scales are standard half-Cauchy.
    pub fn horseshoe() -> Self {
        Self(Kind::GlobalLocal(LocalLaw::HalfCauchy))
    }

    /// The normal-gamma prior (Griffin and Brown 2010). It is the [horseshoe](Self::horseshoe), but the square
    /// of a local scale is gamma with mean 1 and this `shape`, from 0.05 to 1. The usual 0.1 puts most
    /// coefficients very near their means, and 1 is the Bayesian lasso.
    pub fn normal_gamma(shape: f64) -> Self {
        Self(Kind::GlobalLocal(LocalLaw::Gamma { shape }))
    }

    /// Applies it to the free coefficients but for the `deterministic` regressors, which follow the lags.
    pub(crate) fn on(
        self,
        prior: &IndependentRegression,
        deterministic: Range<usize>,
    ) -> Result<ShrinkageBlock> {
        let places = Vec::from_iter(prior.free().filter(|(regressor, _)| !deterministic.contains(regressor)));
        require(!places.is_empty(), "number of coefficients to search over or shrink", "at least 1")?;
        Ok(match self.0 {
            Kind::Search { inclusion, spike } => {
                ShrinkageBlock::Search(StochasticSearch::new(prior, places, inclusion, spike)?)
            }
            Kind::GlobalLocal(law) => ShrinkageBlock::GlobalLocal(GlobalLocal::new(
                prior,
                &places,
                deterministic.start,
                law.checked()?,
            )),
        })
    }
}

/// The log-likelihood of the coefficients given the law of the errors. It is a parabola, which is followed as
/// they move.
pub(crate) trait CoefficientLikelihood {
    /// Its curvature in each coefficient alone.
    fn curvatures(&self) -> Array2<f64>;

    /// Its curvature and slope in the coefficients of one equation.
    fn of_equation(&self, equation: usize) -> (Array2<f64>, Array1<f64>);

    /// Follows a `change` in those.
    fn move_equation(&mut self, equation: usize, change: &Array1<f64>);

    /// Follows a move along a `direction`, by the distance that `choose` gives for the curvature and the slope.
    fn move_along(&mut self, direction: &Array2<f64>, choose: &mut dyn FnMut(f64, f64) -> f64);
}

/// A [`Shrinkage`] of given coefficients. Whatever belongs to a single one is drawn afresh from it, so a state
/// holds only any global scales.
#[derive(Clone, Debug)]
pub(crate) enum ShrinkageBlock {
    Search(StochasticSearch),
    GlobalLocal(GlobalLocal),
}

impl ShrinkageBlock {
    pub(crate) fn search(&self) -> Option<&StochasticSearch> {
        if let Self::Search(search) = self { Some(search) } else { None }
    }

    fn group_names(&self) -> Vec<&'static str> {
        if let Self::GlobalLocal(block) = self { block.group_names() } else { Vec::new() }
    }

    /// The number of global scales.
    pub(crate) fn size(&self) -> usize {
        if let Self::GlobalLocal(block) = self { block.size() } else { 0 }
    }

    pub(crate) fn quantity(&self) -> Option<Quantity> {
        (self.size() > 0).then(|| Quantity::scalar("global_scale").axis(self.group_names()))
    }

    /// Draws the `globals`, and the normal prior of the coefficients.
    pub(crate) fn draw_prior(&self, globals: &mut [f64], rng: &mut Stream) -> Result<IndependentRegression> {
        match self {
            Self::Search(search) => search.prior_given(&search.draw_prior(rng)),
            Self::GlobalLocal(block) => block.draw_prior(globals, rng),
        }
    }

    /// Moves the `globals` and the `coefficients`, and returns the normal prior under which the latter are to be
    /// drawn next.
    pub(crate) fn update(
        &self,
        likelihood: &mut dyn CoefficientLikelihood,
        region: Option<Region<'_>>,
        coefficients: &mut Array2<f64>,
        globals: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<IndependentRegression> {
        match self {
            Self::Search(search) => search.update(likelihood, region, coefficients, step),
            Self::GlobalLocal(block) => block.update(likelihood, region, coefficients, globals, step.rng()),
        }
    }
}

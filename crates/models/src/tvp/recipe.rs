//! A checked sample and prior, and the sampler that is assembled from them.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Prior;
use ndarray::Array2;

use super::TvpVar;
use super::coefficients::{Coefficients, DriftSearch};
use super::errors::{Common, Constant, Drifting, ErrorLaw, Factor, Stochastic, TailLaw, Tails};
use super::gaps::{GapSampler, Gaps};
use super::places::Places;
use super::training::Estimate;
use crate::blocks::{CoefficientPath, IndependentRegression, ShrinkageBlock, VolatilityPrior};
use crate::design::Design;
use crate::error::Result;
use crate::paths::Layout;

#[derive(Debug)]
pub(super) enum CoefficientLaw {
    Constant(Box<IndependentRegression>, Option<Box<ShrinkageBlock>>),
    Drifting(Box<CoefficientPath>, Option<Box<DriftSearch>>),
}

#[derive(Debug)]
pub(super) enum Covariance {
    Constant,
    Stochastic(Box<VolatilityPrior>),
    Drifting,
    Common(Box<VolatilityPrior>),
    /// With the number of factors.
    Factor(usize, Box<VolatilityPrior>),
}

impl Covariance {
    /// Whether each orthogonal error has a volatility of its own.
    pub(super) fn has_own_volatilities(&self) -> bool {
        matches!(self, Self::Stochastic(_) | Self::Drifting)
    }
}

#[derive(Debug)]
pub(super) struct Recipe {
    /// With its gaps and any training sample.
    pub(super) data: Dataset,
    /// Of all the periods to explain.
    pub(super) design: Design,
    pub(super) estimate: Estimate,
    pub(super) coefficients: CoefficientLaw,
    pub(super) persistence: Option<Prior>,
    pub(super) covariance: Covariance,
    /// The scale and degrees of freedom of the inverse Wishart prior of a constant or common covariance.
    pub(super) wishart: (Array2<f64>, f64),
    pub(super) tails: Option<TailLaw>,
    pub(super) relations_drift: bool,
    pub(super) stable: bool,
    pub(super) is_regression: bool,
    pub(super) reuses_training: bool,
    /// Still empty.
    pub(super) layout: Layout,
}

impl Recipe {
    /// The model of so many first `periods`. Its prior is the same however many they are, but for any
    /// restriction on drifting coefficients.
    pub(super) fn assemble(self: &Arc<Self>, periods: usize) -> Result<TvpVar> {
        let (design, estimate, mut layout) =
            (self.design.first_periods(periods)?, &self.estimate, self.layout.clone());
        let last = design.period(design.end() - 1);
        let mut coefficients = match &self.coefficients {
            CoefficientLaw::Constant(prior, shrinkage) => {
                let has_steady_relations = matches!(self.covariance, Covariance::Factor(..));
                let prior = (&**prior, shrinkage.as_deref());
                Coefficients::constant(prior, &design, self.stable, has_steady_relations, &mut layout)?
            }
            CoefficientLaw::Drifting(block, search) => Coefficients::drifting(
                (**block).clone(),
                search.as_deref(),
                &design,
                self.stable,
                &mut layout,
            )?,
        };
        self.persistence.inspect(|&prior| coefficients.estimate_persistence(prior, &mut layout));
        let covariance: Box<dyn ErrorLaw> = match &self.covariance {
            Covariance::Constant => Box::new(Constant::new(self.wishart.clone(), &design, &mut layout)?),
            Covariance::Stochastic(prior) => {
                Box::new(Stochastic::new(**prior, self.relations_drift, estimate, &design, &mut layout)?)
            }
            Covariance::Drifting => Box::new(Drifting::new(estimate, &design, &mut layout)?),
            Covariance::Common(prior) => {
                let constant = Constant::new(self.wishart.clone(), &design, &mut layout)?;
                Box::new(Common::new(constant, **prior, &design, &mut layout)?)
            }
            Covariance::Factor(count, prior) => {
                Box::new(Factor::new((*count, **prior), estimate, &design, &mut layout)?)
            }
        };
        let tails = self.tails.map(|law| Tails::new(law, &design, &mut layout)).transpose()?;
        let ((relations, log_variances), gaps) =
            (covariance.places(), Gaps::new(&self.data, &design, &mut layout)?);
        let (rows, errors) = (design.rows.clone(), Array2::zeros(design.y().dim()));
        let places = Places {
            data: self.data.between(self.data.periods()[0], last)?,
            design: design.into(),
            gaps,
            coefficients: coefficients.track,
            relations,
            log_variances,
            tails: tails.as_ref().map(Tails::places),
            is_regression: self.is_regression,
        };
        Ok(TvpVar {
            places: places.into(),
            layout,
            coefficients,
            covariance,
            tails,
            warnings: Vec::new(),
            recipe: self.clone(),
            gaps: GapSampler::default(),
            rows,
            variances: errors.clone(),
            errors,
        })
    }
}

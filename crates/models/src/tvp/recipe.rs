//! A checked sample and prior, and the sampler that is assembled from them.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Prior;
use ndarray::Array2;

use super::TvpVar;
use super::coefficients::Coefficients;
use super::errors::{Constant, Drifting, ErrorLaw, Stochastic};
use super::gaps::{GapSampler, Gaps};
use super::places::Places;
use super::training::Estimate;
use crate::blocks::{CoefficientPath, IndependentRegression, VolatilityPrior};
use crate::design::Design;
use crate::error::Result;
use crate::paths::Layout;

#[derive(Debug)]
pub(super) enum CoefficientLaw {
    Constant(Box<IndependentRegression>),
    Drifting(Box<CoefficientPath>),
}

#[derive(Debug)]
pub(super) enum Covariance {
    Constant,
    Stochastic(Box<VolatilityPrior>),
    Drifting,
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
            CoefficientLaw::Constant(prior) => {
                Coefficients::constant(prior, &design, self.stable, &mut layout)?
            }
            CoefficientLaw::Drifting(block) => {
                Coefficients::drifting((**block).clone(), &design, self.stable, &mut layout)?
            }
        };
        self.persistence.inspect(|&prior| coefficients.estimate_persistence(prior, &mut layout));
        let covariance: Box<dyn ErrorLaw> = match &self.covariance {
            Covariance::Constant => Box::new(Constant::new(estimate, &design, &mut layout)?),
            Covariance::Stochastic(prior) => {
                Box::new(Stochastic::new(**prior, self.relations_drift, estimate, &design, &mut layout)?)
            }
            Covariance::Drifting => Box::new(Drifting::new(estimate, &design, &mut layout)?),
        };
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
            is_regression: self.is_regression,
        };
        Ok(TvpVar {
            places: places.into(),
            layout,
            coefficients,
            covariance,
            warnings: Vec::new(),
            recipe: self.clone(),
            gaps: GapSampler::default(),
            rows,
            variances: errors.clone(),
            errors,
        })
    }
}

//! A shrinkage prior in a marginal likelihood whose coefficients are integrated out.

use std::f64::consts::FRAC_2_PI;
use std::ops::Range;

use macrobayes_distributions::Stream;
use ndarray::Array2;

use super::{GlobalLocal, ShrinkageBlock, StochasticSearch};
use crate::blocks::IndependentRegression;
use crate::error::Result;
use crate::evidence::{Indicators, Integral, POSITIVE, States, UNBOUNDED, log_normal_density, no_estimate};

/// The most local scales. Beyond that no proposal comes near their posterior.
const MOST_LOCALS: usize = 2000;

/// The indicators or the local scales, as the last values of a state.
pub(crate) enum ShrinkageCoordinates<'a> {
    Search(&'a StochasticSearch, Indicators),
    GlobalLocal { block: &'a GlobalLocal, globals: Range<usize>, start: usize },
}

impl<'a> ShrinkageCoordinates<'a> {
    /// For `states` with global scales from `globals` on, which the coordinates will follow from `start` on.
    pub(crate) fn new(
        block: &'a ShrinkageBlock,
        (globals, start): (usize, usize),
        states: &States<'_>,
        coefficients: &dyn Fn(&[f64]) -> Array2<f64>,
    ) -> Result<Self> {
        match block {
            ShrinkageBlock::Search(search) => {
                let chances = |state: &[f64]| search.probabilities(&coefficients(state));
                Ok(Self::Search(search, Indicators::fit(start, states, chances)))
            }
            ShrinkageBlock::GlobalLocal(block) if block.places().count() <= MOST_LOCALS => {
                Ok(Self::GlobalLocal { block, globals: globals..globals + block.size(), start })
            }
            ShrinkageBlock::GlobalLocal(_) => {
                Err(no_estimate("bridge sampling", "it integrates over at most 2,000 local scales"))
            }
        }
    }

    /// Draws them given a `state`, whose `coefficients` these are.
    pub(crate) fn draw(&self, state: &[f64], coefficients: &Array2<f64>, rng: &mut Stream) -> Vec<f64> {
        match self {
            Self::Search(search, indicators) => {
                indicators.coordinates(&search.draw_included(coefficients, rng), rng)
            }
            Self::GlobalLocal { block, globals, .. } => {
                let locals = block.draw_locals(coefficients, &state[globals.clone()], rng);
                locals.into_iter().map(|local| block.law.coordinate(local)).collect()
            }
        }
    }

    pub(crate) fn declare(&self, integral: &mut Integral<'_>) {
        match self {
            Self::Search(_, indicators) => indicators.declare(integral),
            Self::GlobalLocal { block, globals, start } => {
                integral.scalars(globals.clone().map(|place| (place, POSITIVE)));
                // Those of one equation compete for the same variation.
                for equation in 0..=block.places().map(|place| place.1).max().unwrap_or(0) {
                    let own = (*start..).zip(block.places()).filter(|(_, place)| place.1 == equation);
                    integral.scalars(own.map(|(place, _)| (place, UNBOUNDED)));
                }
            }
        }
    }

    /// The normal prior that a state gives the coefficients, and the log prior density of what sets it.
    pub(crate) fn read(&self, state: &[f64]) -> Result<(IndependentRegression, f64)> {
        match self {
            Self::Search(search, indicators) => {
                let (included, log_density) = indicators.read(state);
                Ok((search.prior_given(&included)?, log_density + search.log_prior(&included)))
            }
            Self::GlobalLocal { block, globals, start } => {
                let globals = &state[globals.clone()];
                let mut total: f64 =
                    globals.iter().map(|scale| (FRAC_2_PI / (1.0 + scale * scale)).ln()).sum();
                let locals = Vec::from_iter(state[*start..].iter().map(|&coordinate| {
                    let (local, log_ratio) = block.law.at_coordinate(coordinate);
                    total += log_ratio + log_normal_density(coordinate, (0.0, 1.0));
                    local
                }));
                Ok((block.prior_given(globals, &locals)?, total))
            }
        }
    }
}

//! The coefficients, integrated out of the likelihood.

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::Cholesky;
use ndarray::{Array2, Axis, s};

use super::{CoefficientBlock, Coefficients, DriftSearch, Equations, interleave};
use crate::blocks::ShrinkageCoordinates;
use crate::dense::{normal_from_precision, product};
use crate::error::Result;
use crate::evidence::{Indicators, Integral, States, no_estimate};
use crate::tvp::factors::{flat, orthogonalise, residuals, row_start};
use crate::tvp::places::Places;

/// The most constant coefficients. Each evaluation factors their joint precision.
const MOST_CONSTANT: usize = 2000;

/// The joint law of constant coefficients given all else, an equation at a time, as changes from their
/// prior mean.
struct Joint {
    precision: Cholesky,
    shift: Vec<f64>,
    log_likelihood: f64,
}

impl Equations {
    fn joint(
        &self,
        places: &Places,
        rows: &Array2<f64>,
        variances: &Array2<f64>,
        state: &[f64],
    ) -> Result<Joint> {
        let ((k, n), mean) = (places.design.shape(), self.prior_mean());
        let (x, mut shocks) = (rows.slice(s![.., ..k]), vec![0.0; n]);
        // Each period's precision of the errors, as a lower triangle, and its product with them.
        let mut weights = Array2::<f64>::zeros((rows.nrows(), row_start(n + 1)));
        let (mut scores, mut total) = (Array2::<f64>::zeros(variances.dim()), 0.0);
        for (t, row) in flat(rows).chunks_exact(k + n).enumerate() {
            let relations = places.relations.at(state, t);
            residuals(&mean, row, &mut shocks);
            orthogonalise(relations, &mut shocks);
            for (j, (shock, variance)) in shocks.iter().zip(variances.row(t)).enumerate() {
                total -= 0.5 * (LN_TWO_PI + variance.ln() + shock * shock / variance);
                let a = |i: usize| if i == j { 1.0 } else { relations[row_start(j) + i] };
                for i in 0..=j {
                    scores[[t, i]] += a(i) * shock / variance;
                    (0..=i).for_each(|m| weights[[t, row_start(i + 1) + m]] += a(i) * a(m) / variance);
                }
            }
        }
        let mut precision = Array2::zeros((k * n, k * n));
        for (i, m) in (0..n).flat_map(|i| (0..=i).map(move |m| (i, m))) {
            let mut block =
                product(&x.t(), &(&x * &weights.column(row_start(i + 1) + m).insert_axis(Axis(1))));
            block = 0.5 * (&block + &block.t());
            if i == m {
                block += &self.priors[i].precision;
                total += 0.5 * self.priors[i].precision.diag().ln().sum();
            }
            for (row, column) in [(i, m), (m, i)] {
                precision.slice_mut(s![row * k..(row + 1) * k, column * k..(column + 1) * k]).assign(&block);
            }
        }
        let (precision, shift) = (Cholesky::new(&precision)?, Vec::from_iter(product(&scores.t(), &x)));
        let mut whitened = shift.clone();
        precision.solve_lower(&mut whitened);
        total += 0.5 * (whitened.iter().map(|z| z * z).sum::<f64>() - precision.log_determinant());
        Ok(Joint { precision, shift, log_likelihood: total })
    }
}

/// Values that follow a state, and set the normal prior of the coefficients or of their drift.
pub(in crate::tvp) enum PriorCoordinates<'a> {
    None,
    Shrinkage(ShrinkageCoordinates<'a>),
    Drift(&'a DriftSearch, Indicators),
}

impl Coefficients {
    /// For these `states`, which they will follow from `start` on.
    pub(in crate::tvp) fn coordinates(
        &self,
        places: &Places,
        start: usize,
        states: &States<'_>,
    ) -> Result<PriorCoordinates<'_>> {
        Ok(if let Some((block, globals)) = &self.shrinkage {
            let coefficients = |state: &[f64]| places.coefficients_at(state, 0);
            PriorCoordinates::Shrinkage(ShrinkageCoordinates::new(
                block,
                (globals.start, start),
                states,
                &coefficients,
            )?)
        } else if let Some(search) = &self.drift_search {
            let drifts =
                |state: &[f64]| search.drifts(&state[self.at.clone()]).into_iter().map(f64::from).collect();
            PriorCoordinates::Drift(search, Indicators::fit(start, states, drifts))
        } else {
            PriorCoordinates::None
        })
    }

    /// Draws them given a state.
    pub(in crate::tvp) fn draw_coordinates(
        &self,
        coordinates: &PriorCoordinates<'_>,
        places: &Places,
        state: &[f64],
        rng: &mut Stream,
    ) -> Vec<f64> {
        match coordinates {
            PriorCoordinates::None => Vec::new(),
            PriorCoordinates::Shrinkage(own) => own.draw(state, &places.coefficients_at(state, 0), rng),
            PriorCoordinates::Drift(search, indicators) => {
                search.coordinates(indicators, &state[self.at.clone()], rng)
            }
        }
    }

    /// A copy with the prior that the coordinates of a `state` give, and the log prior density of the parameters of
    /// the coefficients' law.
    pub(in crate::tvp) fn given(
        &self,
        coordinates: &PriorCoordinates<'_>,
        state: &mut [f64],
    ) -> Result<(Self, f64)> {
        let (mut own, at) = (self.clone(), self.at.clone());
        let log_prior = match (coordinates, &mut own.law) {
            (PriorCoordinates::Shrinkage(coordinates), CoefficientBlock::Constant(equations)) => {
                let (prior, log_density) = coordinates.read(state)?;
                equations.set_prior(&prior);
                log_density
            }
            (PriorCoordinates::Drift(search, indicators), _) => {
                let whole = state.to_vec();
                search.read(indicators, &whole, &mut state[at])
            }
            (_, CoefficientBlock::Drifting(block, _)) => block.log_prior_of_drift(&state[at])?,
            _ => 0.0,
        };
        let persistence =
            self.persistence.map_or(0.0, |(prior, place)| prior.log_density(state[place]) - prior.log_mass());
        Ok((own, log_prior + persistence))
    }

    /// Declares the parameters of the coefficients' law.
    pub(in crate::tvp) fn declare(
        &self,
        coordinates: &PriorCoordinates<'_>,
        integral: &mut Integral<'_>,
    ) -> Result<()> {
        match coordinates {
            PriorCoordinates::None => {}
            PriorCoordinates::Shrinkage(own) => own.declare(integral),
            PriorCoordinates::Drift(_, indicators) => indicators.declare(integral),
        }
        integral.scalars(self.persistence.iter().map(|(prior, place)| (*place, prior.support())));
        match self.block() {
            Some(_) if self.searches_drift() => Ok(()),
            Some(block) => block.declare_drift(self.at.start, integral),
            None if self.at.len() <= MOST_CONSTANT => Ok(()),
            None => Err(no_estimate("bridge sampling", "it integrates out at most 2,000 coefficients")),
        }
    }

    /// The log-likelihood without the coefficients. It does not allow for a restriction to stable values.
    pub(in crate::tvp) fn log_marginal(
        &mut self,
        places: &Places,
        rows: &Array2<f64>,
        variances: &Array2<f64>,
        state: &[f64],
    ) -> Result<f64> {
        if let CoefficientBlock::Constant(equations) = &self.law {
            return Ok(equations.joint(places, rows, variances, state)?.log_likelihood);
        }
        self.prepare(places, rows, state);
        let (CoefficientBlock::Drifting(block, loadings), own) = (&mut self.law, &state[self.at.clone()])
        else {
            unreachable!("the coefficients are constant or drift")
        };
        block.log_likelihood(loadings, variances, &self.orthogonal, own)
    }

    /// Whether a draw of the coefficients given all else, without the restriction, meets it.
    pub(in crate::tvp) fn draws_stable(
        &mut self,
        places: &Places,
        rows: &Array2<f64>,
        variances: &Array2<f64>,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<bool> {
        self.prepare(places, rows, state);
        match &mut self.law {
            CoefficientBlock::Drifting(block, loadings) => {
                block.draw_path(loadings, variances, &self.orthogonal, &mut state[self.at.clone()], rng)?;
            }
            CoefficientBlock::Constant(equations) => {
                let Joint { precision, shift, .. } = equations.joint(places, rows, variances, state)?;
                let changes = normal_from_precision(&precision, shift, Some(rng));
                let changes = interleave(changes.chunks(places.design.shape().0).map(Vec::from).collect());
                let drawn =
                    equations.prior_mean().into_iter().zip(changes).map(|(mean, change)| mean + change);
                state[self.at.clone()].iter_mut().zip(drawn).for_each(|(to, from)| *to = from);
            }
        }
        Ok(self.is_allowed(&state[self.at.clone()]))
    }

    /// The same for a draw from the prior.
    pub(in crate::tvp) fn prior_draws_stable(&self, periods: usize, rng: &mut Stream) -> Result<bool> {
        let globals = &mut vec![0.0; self.shrinkage().map_or(0, |block| block.size())];
        self.draw_uncut_prior(self.block(), periods, globals, rng).map(|own| self.is_allowed(&own))
    }
}

//! The relations between the errors, which are constant or drift.

use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::Cholesky;
use macrobayes_linalg::kernels::{Matrix, exponentiate};
use macrobayes_mcmc::{Quantity, Step};
use ndarray::{Array2, Array3, aview1, s};

use super::walk::Walk;
use crate::blocks::{CoefficientPath, NormalPrior, WeightedRegression};
use crate::design::Design;
use crate::error::Result;
use crate::evidence::{Integral, UNBOUNDED};
use crate::paths::Layout;
use crate::tvp::factors::{flat, flat_mut, pairs, row_start};
use crate::tvp::places::{Realised, Track};
use crate::tvp::training::Estimate;

#[derive(Clone, Debug)]
pub(super) enum Relations {
    Constant(Box<ConstantRelations>),
    Drifting(Box<Walk>, Vec<DriftingRow>),
}

/// The relations in one row of `A`: the drifting coefficients of one error's regression on those before
/// it. Given the errors, the rows are independent.
#[derive(Clone, Debug)]
pub(super) struct DriftingRow {
    block: CoefficientPath,
    state: Vec<f64>,
    loadings: Array3<f64>,
    responses: Array2<f64>,
    variances: Array2<f64>,
}

impl DriftingRow {
    fn new(block: CoefficientPath, periods: usize) -> Self {
        let (size, column) = (block.size(), Array2::zeros((periods, 1)));
        let (state, loadings) = (vec![0.0; (size + periods) * size], Array3::zeros((periods, 1, size)));
        Self { block, state, loadings, responses: column.clone(), variances: column }
    }

    fn update(
        &mut self,
        walk: &Walk,
        errors: &Array2<f64>,
        log_variances: Realised,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (j, all) = (self.block.size(), walk.block.size());
        let (responses, variances) = (flat_mut(&mut self.responses), flat_mut(&mut self.variances));
        let periods =
            flat_mut(&mut self.loadings).chunks_exact_mut(j).zip(flat(errors).chunks_exact(errors.ncols()));
        for (t, (loadings, errors)) in periods.enumerate() {
            loadings.iter_mut().zip(errors).for_each(|(loading, error)| *loading = -error);
            (responses[t], variances[t]) = (errors[j], log_variances.at(state, t, j));
        }
        exponentiate(variances);
        // The walk's state has a row for each row of the drift's covariance, and then for each period.
        let own = row_start(j)..row_start(j + 1);
        let (drift, path) = state[walk.at.clone()].split_at_mut(all * all);
        let drift = &mut drift[own.start * all..own.end * all];
        for (to, from) in self.state.chunks_exact_mut(j).zip(drift.chunks_exact(all)) {
            to.copy_from_slice(&from[own.clone()]);
        }
        // The update draws a new path without reading the old one.
        self.block.update(&self.loadings, &self.variances, &self.responses, &mut self.state, step)?;
        let rows = drift.chunks_exact_mut(all).chain(path.chunks_exact_mut(all));
        for (to, from) in rows.zip(self.state.chunks_exact(j)) {
            to[own.start..].iter_mut().zip(from).for_each(|(to, from)| *to = *from);
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub(super) struct ConstantRelations {
    /// For the rows of `A` after the first.
    priors: Vec<NormalPrior>,
    track: Track,
    regression: WeightedRegression,
    earlier: Matrix,
}

fn quantity(name: &str, names: &[String]) -> Quantity {
    Quantity::scalar(name).axis(pairs(names.len()).map(|(j, i)| format!("{}, {}", names[j], names[i])))
}

impl ConstantRelations {
    fn row(&self, j: usize) -> Range<usize> {
        self.track.start + row_start(j)..self.track.start + row_start(j + 1)
    }

    fn rows(&self) -> impl Iterator<Item = (Range<usize>, &NormalPrior)> {
        (1..).map(|j| self.row(j)).zip(&self.priors)
    }

    fn update(
        &mut self,
        errors: &Array2<f64>,
        log_variances: Realised,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        for (j, prior) in (1..).zip(&self.priors) {
            let row = self.row(j);
            self.earlier.assign(&errors.slice(s![.., ..j]));
            self.regression.weights.clear();
            self.regression.scores.clear();
            for t in 0..errors.nrows() {
                let explained: f64 =
                    self.earlier.row(t).iter().zip(&state[row.clone()]).map(|(u, a)| u * a).sum();
                let weight = (-log_variances.at(state, t, j)).exp();
                self.regression.weights.push(weight);
                self.regression.scores.push(-weight * (errors[[t, j]] + explained));
            }
            let change = self.regression.step(prior, self.earlier.rows(), |i| state[row.start + i], rng)?;
            state[row].iter_mut().zip(change).for_each(|(a, change)| *a += change);
        }
        Ok(())
    }
}

impl Relations {
    /// One series has none, so nothing drifts there.
    pub(super) fn new(
        drifts: bool,
        estimate: &Estimate,
        design: &Design,
        layout: &mut Layout,
    ) -> Result<Self> {
        let (n, periods) = (design.variables(), design.periods());
        if drifts && n > 1 {
            let drift = quantity("relation_drift_sd", design.names());
            let walk = Walk::new(estimate.relation_path()?, drift, periods, layout);
            let rows = walk.block.separate_walks()?.into_iter().map(|block| DriftingRow::new(block, periods));
            return Ok(Self::Drifting(walk.into(), rows.collect()));
        }
        let track = Track::constant(layout.reserve(row_start(n)).start, row_start(n));
        layout.show(quantity("relation", design.names()), track.range(0), |x| x);
        let (priors, (regression, earlier)) =
            ((1..n).map(|j| estimate.relation_row(j)).collect(), Default::default());
        Ok(Self::Constant(ConstantRelations { priors, track, regression, earlier }.into()))
    }

    pub(super) fn track(&self) -> Track {
        match self {
            Self::Constant(own) => own.track,
            Self::Drifting(walk, ..) => walk.track(),
        }
    }

    /// Starts at the prior mean.
    pub(super) fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        match self {
            Self::Constant(own) => {
                own.rows().for_each(|(row, prior)| state[row].copy_from_slice(&prior.mean))
            }
            Self::Drifting(walk, ..) => walk.start(state, rng)?,
        }
        Ok(())
    }

    pub(super) fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        match self {
            Self::Constant(own) => own
                .rows()
                .try_for_each(|(row, prior)| prior.draw(rng).map(|drawn| state[row].copy_from_slice(&drawn))),
            Self::Drifting(walk, ..) => walk.draw_prior(state, rng),
        }
    }

    /// Each error is a regression on those before it.
    pub(super) fn update(
        &mut self,
        errors: &Array2<f64>,
        log_variances: Realised,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        match self {
            Self::Constant(own) => own.update(errors, log_variances, state, step.rng()),
            Self::Drifting(walk, rows) => {
                rows.iter_mut().try_for_each(|row| row.update(walk, errors, log_variances, state, step))
            }
        }
    }

    /// Draws those of the periods after the sample, a row for each.
    pub(super) fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Array2<f64>> {
        match self {
            Self::Constant(own) => {
                Ok(Array2::from_shape_fn((horizon, own.track.width), |(_, j)| state[own.track.start + j]))
            }
            Self::Drifting(walk, ..) => walk.forecast(state, horizon, rng),
        }
    }

    pub(super) fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        match self {
            Self::Constant(own) => {
                own.rows().for_each(|(row, _)| integral.scalars(row.map(|at| (at, UNBOUNDED))))
            }
            Self::Drifting(walk, ..) => walk.declare(integral)?,
        }
        Ok(())
    }

    /// The log prior density of constant relations, or of the covariance of their drift.
    pub(super) fn log_prior(&self, state: &[f64]) -> Result<f64> {
        let of_row = |(row, prior): (Range<usize>, &NormalPrior)| {
            let gaps = &aview1(&state[row]) - &aview1(&prior.mean);
            let constant = Cholesky::new(&prior.precision)?.log_determinant() - gaps.len() as f64 * LN_TWO_PI;
            Ok(0.5 * (constant - gaps.dot(&prior.precision.dot(&gaps))))
        };
        match self {
            Self::Constant(own) => own.rows().map(of_row).sum(),
            Self::Drifting(walk, ..) => walk.log_prior(state),
        }
    }
}

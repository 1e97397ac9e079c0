//! The coefficients' step of a sweep.

mod drift_search;
mod equations;
mod evidence;
mod likelihood;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub(super) use drift_search::DriftSearch;
use equations::{Equations, interleave};
pub(super) use evidence::PriorCoordinates;
use likelihood::WeightedLikelihood;
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{Interval, Quantity, Step};
use ndarray::{Array2, Array3, s};
use rand::RngExt;
use rand::distr::Distribution;

use super::errors::orthogonalise_all;
use super::factors::{flat, flat_mut, row_start};
use super::places::{Places, Track};
use crate::blocks::{CoefficientPath, IndependentRegression, ShrinkageBlock, accepts};
use crate::chain::first_stationary;
use crate::dense::unpack;
use crate::design::Design;
use crate::error::{Result, check_shape, require};
use crate::paths::Layout;
use crate::var::{Stability, is_stable};

#[derive(Clone, Debug)]
pub(super) struct Coefficients {
    law: CoefficientBlock,
    at: Range<usize>,
    pub(super) track: Track,
    stability: Option<Stability>,
    /// The prior and the place of an unknown persistence.
    persistence: Option<(Prior, usize)>,
    /// Of constant coefficients, with the places of its global scales.
    shrinkage: Option<(Arc<ShrinkageBlock>, Range<usize>)>,
    /// It takes the place of the prior of `Q`.
    drift_search: Option<Box<DriftSearch>>,
    /// The responses, or the errors, times `A`.
    orthogonal: Array2<f64>,
}

#[derive(Clone, Debug)]
enum CoefficientBlock {
    Drifting(Box<CoefficientPath>, Array3<f64>),
    Constant(Box<Equations>),
}

impl Coefficients {
    pub(super) fn drifting(
        block: CoefficientPath,
        search: Option<&DriftSearch>,
        design: &Design,
        stable: bool,
        layout: &mut Layout,
    ) -> Result<Self> {
        let ((k, n), periods, size) = (design.shape(), design.periods(), block.size());
        check_shape("prior of the coefficients", &[size], &[k * n])?;
        let at = layout.reserve(block.offset() + periods * size);
        let track = Track::varying(at.start + block.offset(), size);
        layout.show(named("last_coefficient", design), track.range(periods - 1), |x| x);
        layout.show(named("drift_sd", design), (0..size).map(|j| at.start + j * (size + 1)), f64::sqrt);
        let law = CoefficientBlock::Drifting(block.into(), Array3::zeros((periods, n, size)));
        Ok(Self { drift_search: search.cloned().map(Box::new), ..Self::new(law, at, track, design, stable) })
    }

    pub(super) fn constant(
        (prior, shrinkage): (&IndependentRegression, Option<&ShrinkageBlock>),
        design: &Design,
        stable: bool,
        has_steady_relations: bool,
        layout: &mut Layout,
    ) -> Result<Self> {
        require(
            prior.sd().iter().all(|&sd| sd > 0.0),
            "prior standard deviation of each coefficient",
            "positive",
        )?;
        let equations = Equations::new(prior, design.names(), has_steady_relations);
        let at = layout.reserve(prior.mean().len());
        layout.show(named("coefficient", design), at.clone(), |x| x);
        let shrinkage = shrinkage.map(|block| {
            let globals = layout.reserve(block.size());
            block.quantity().into_iter().for_each(|quantity| layout.show(quantity, globals.clone(), |x| x));
            (Arc::new(block.clone()), globals)
        });
        let (law, track) =
            (CoefficientBlock::Constant(equations.into()), Track::constant(at.start, at.len()));
        Ok(Self { shrinkage, ..Self::new(law, at, track, design, stable) })
    }

    fn new(law: CoefficientBlock, at: Range<usize>, track: Track, design: &Design, stable: bool) -> Self {
        let stability = stable.then(|| Stability::new(design));
        Self {
            law,
            at,
            track,
            stability,
            persistence: None,
            shrinkage: None,
            drift_search: None,
            orthogonal: Array2::zeros(design.y().dim()),
        }
    }

    /// Makes the persistence of mean-reverting coefficients unknown.
    pub(super) fn estimate_persistence(&mut self, prior: Prior, layout: &mut Layout) {
        self.persistence = Some((prior, layout.width));
        layout.show_each(&["coefficient_persistence".into()]);
    }

    /// The block, with the persistence of a state.
    fn block_at(&self, state: &[f64]) -> Option<Cow<'_, CoefficientPath>> {
        let mut block = Cow::Borrowed(self.block()?);
        self.persistence.inspect(|(_, place)| block.to_mut().set_persistence(state[*place]));
        Some(block)
    }

    pub(super) fn block(&self) -> Option<&CoefficientPath> {
        if let CoefficientBlock::Drifting(block, _) = &self.law { Some(block) } else { None }
    }

    pub(super) fn shrinkage(&self) -> Option<&ShrinkageBlock> {
        self.shrinkage.as_ref().map(|(block, _)| &**block)
    }

    pub(super) fn searches_drift(&self) -> bool {
        self.drift_search.is_some()
    }

    pub(super) fn is_restricted(&self) -> bool {
        self.stability.is_some()
    }

    /// Starts at the prior mean, shrunk if it has to be stable.
    pub(super) fn start(&self, periods: usize, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let mut mean = match &self.law {
            CoefficientBlock::Drifting(block, _) => block.normal_prior().0.to_vec(),
            CoefficientBlock::Constant(equations) => equations.prior_mean(),
        };
        self.stability.clone().iter_mut().for_each(|stability| stability.impose(&mut mean));
        let own = self.block().map_or(Ok(mean.clone()), |block| block.start(&mean, periods, rng))?;
        state[self.at.clone()].copy_from_slice(&own);
        self.persistence.inspect(|(prior, place)| state[*place] = prior.quantile(0.5));
        self.shrinkage.iter().for_each(|(_, globals)| state[globals.clone()].fill(1.0));
        Ok(())
    }

    /// Whether its own part of a state meets any restriction in every period.
    fn is_allowed(&self, own: &[f64]) -> bool {
        let mut periods = own[self.track.start - self.at.start..].chunks(self.track.width);
        self.stability.clone().is_none_or(|mut stability| periods.all(|values| stability.holds(values)))
    }

    fn draw_uncut_prior(
        &self,
        block: Option<&CoefficientPath>,
        periods: usize,
        globals: &mut [f64],
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        if let Some(shrinkage) = self.shrinkage() {
            return Ok(shrinkage.draw_prior(globals, rng)?.draw_prior(rng).into_iter().collect());
        } else if let (Some(search), Some(block)) = (&self.drift_search, block) {
            let mut own = block.draw_prior(1, rng)?;
            search.draw_drift(&mut own, rng);
            let later = block.forecast(&own, periods - 1, rng)?;
            return Ok(own.into_iter().chain(later).collect());
        }
        match &self.law {
            CoefficientBlock::Drifting(own, _) => block.unwrap_or(own).draw_prior(periods, rng),
            CoefficientBlock::Constant(equations) => {
                equations.priors.iter().map(|prior| prior.draw(rng)).collect::<Result<_>>().map(interleave)
            }
        }
    }

    pub(super) fn draw_prior(&self, periods: usize, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.persistence.inspect(|(prior, place)| state[*place] = prior.sample(rng));
        let (block, holds) = (self.block_at(state), |own: &Vec<f64>| self.is_allowed(own));
        let globals = &mut state[self.shrinkage.as_ref().map_or(0..0, |(_, globals)| globals.clone())];
        let own =
            first_stationary(Some(holds), || self.draw_uncut_prior(block.as_deref(), periods, globals, rng))?;
        state[self.at.clone()].copy_from_slice(&own);
        Ok(())
    }

    pub(super) fn forecast(
        &self,
        design: &Design,
        state: &[f64],
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<Vec<Array2<f64>>> {
        let (own, mut stability) = (&state[self.at.clone()], self.stability.clone());
        let Some(block) = self.block_at(state) else { return Ok(vec![unpack(design.shape(), own)]) };
        let mut allowed = |values: &[f64]| stability.as_mut().is_none_or(|stability| stability.holds(values));
        let path = block.forecast_within(&mut allowed, own, horizon, rng)?;
        Ok(flat(&path).chunks(block.size()).map(|values| unpack(design.shape(), values)).collect())
    }

    /// Sets the orthogonal responses or errors, and the loadings and persistence of drifting coefficients.
    fn prepare(&mut self, places: &Places, rows: &Array2<f64>, state: &[f64]) {
        let (k, n) = places.design.shape();
        match &self.law {
            CoefficientBlock::Drifting(..) => self.orthogonal.assign(&rows.slice(s![.., k..])),
            CoefficientBlock::Constant(_) => places.errors(state, rows, &mut self.orthogonal),
        }
        orthogonalise_all(places.relations, state, &mut self.orthogonal);
        let CoefficientBlock::Drifting(block, loadings) = &mut self.law else { return };
        self.persistence.inspect(|(_, place)| block.set_persistence(state[*place]));
        // Equation j of `A y` loads on the coefficients of the equations up to j.
        for (t, (loadings, row)) in
            flat_mut(loadings).chunks_exact_mut(n * k * n).zip(flat(rows).chunks_exact(k + n)).enumerate()
        {
            let relations = places.relations.at(state, t);
            for (j, loadings) in loadings.chunks_exact_mut(k * n).enumerate() {
                for i in 0..=j {
                    let weight = if i < j { relations[row_start(j) + i] } else { 1.0 };
                    loadings.chunks_exact_mut(n).zip(row).for_each(|(loadings, x)| loadings[i] = weight * x);
                }
            }
        }
    }

    /// Moves an unknown persistence with the path integrated out, since given the path it would hardly move.
    /// The path must be drawn next.
    fn update_persistence(
        &mut self,
        variances: &Array2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (Some((prior, place)), CoefficientBlock::Drifting(block, loadings)) =
            (self.persistence, &mut self.law)
        else {
            return Ok(());
        };
        let interval = Interval::new(prior.support().0, prior.support().1);
        let mut log_density = |coordinate: f64| -> Result<f64> {
            let (persistence, slope) = interval.constrain(coordinate);
            block.set_persistence(persistence);
            let fit = block.log_likelihood(loadings, variances, &self.orthogonal, &state[self.at.clone()])?;
            Ok(fit + prior.log_density(persistence) + slope.ln())
        };
        // Steps of many sizes need no tuning.
        let (current, size) = (interval.free(state[place]), step.rng().random_range(-2.0..1.0f64).exp());
        let proposed = current + size * standard_normal(step.rng());
        let gain = log_density(proposed).unwrap_or(f64::NEG_INFINITY) - log_density(current)?;
        let accepted = accepts(gain, step.rng());
        step.count_proposal("persistence", accepted);
        if accepted {
            state[place] = interval.constrain(proposed).0;
        }
        block.set_persistence(state[place]);
        Ok(())
    }

    /// Gives constant coefficients the normal prior that any shrinkage draws for them.
    fn update_shrinkage(
        &mut self,
        places: &Places,
        (rows, variances): (&Array2<f64>, &Array2<f64>),
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (Some((block, at)), CoefficientBlock::Constant(equations)) = (&self.shrinkage, &mut self.law)
        else {
            return Ok(());
        };
        let (mut coefficients, mut globals) = (places.coefficients_at(state, 0), state[at.clone()].to_vec());
        let (regressors, shocks) = (rows.slice(s![.., ..coefficients.nrows()]), &mut self.orthogonal);
        let mut likelihood =
            WeightedLikelihood { regressors, shocks, variances, relations: places.relations, state };
        let region = |coefficients: &Array2<f64>| is_stable(coefficients, places.design.lags);
        let region = self.stability.as_ref().map(|_| &region as _);
        equations.set_prior(&block.update(&mut likelihood, region, &mut coefficients, &mut globals, step)?);
        state[self.at.clone()].copy_from_slice(flat(&coefficients));
        state[at.clone()].copy_from_slice(&globals);
        Ok(())
    }

    fn update_drift_search(
        &mut self,
        places: &Places,
        (rows, variances): (&Array2<f64>, &Array2<f64>),
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let Some(search) = &mut self.drift_search else { return Ok(()) };
        let (mut own, shocks) = (state[self.at.clone()].to_vec(), &mut Array2::zeros(variances.dim()));
        places.errors(state, rows, shocks);
        orthogonalise_all(places.relations, state, shocks);
        let (regressors, relations) = (rows.slice(s![.., ..places.design.shape().0]), places.relations);
        search.update(
            &mut WeightedLikelihood { regressors, shocks, variances, relations, state },
            &mut own,
            step,
        )?;
        state[self.at.clone()].copy_from_slice(&own);
        Ok(())
    }

    /// `rows` are `[X Y]`, and `variances` those of the orthogonal errors.
    pub(super) fn update(
        &mut self,
        places: &Places,
        rows: &Array2<f64>,
        variances: &Array2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        self.prepare(places, rows, state);
        self.update_persistence(variances, state, step)?;
        self.update_shrinkage(places, (rows, variances), state, step)?;
        self.update_drift_search(places, (rows, variances), state, step)?;
        let (own, orthogonal) = (self.at.clone(), &mut self.orthogonal);
        match (&mut self.law, &mut self.stability) {
            (CoefficientBlock::Constant(equations), stability) => {
                equations.regressors.assign(&rows.slice(s![.., ..places.design.shape().0]));
                equations.update(places, stability, orthogonal, variances, state, step)
            }
            (CoefficientBlock::Drifting(block, loadings), Some(test)) => {
                block.update_within(|b| test.holds(b), loadings, variances, orthogonal, &mut state[own], step)
            }
            (CoefficientBlock::Drifting(block, loadings), None) if self.drift_search.is_some() => {
                block.draw_path(loadings, variances, orthogonal, &mut state[own], step.rng())
            }
            (CoefficientBlock::Drifting(block, loadings), None) => {
                block.update(loadings, variances, orthogonal, &mut state[own], step)
            }
        }
    }
}

pub(super) fn named(name: &str, design: &Design) -> Quantity {
    Quantity::scalar(name).axis(&design.regressors).axis(design.names())
}

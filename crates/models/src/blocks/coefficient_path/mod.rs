mod collapsed;
mod evidence;

use std::f64::consts::TAU;

use macrobayes_distributions::Stream;
use macrobayes_linalg::SemidefiniteCholesky;
use macrobayes_linalg::kernels::{Matrix, add_transposed_product};
use macrobayes_mcmc::Step;
use macrobayes_statespace::{SimulationSmoother, Start, StateSpace};
use ndarray::{
    Array1, Array2, ArrayD, ArrayRef, ArrayRef1, ArrayRef2, ArrayView1, ArrayView2, Axis, Dimension, Slice,
    aview1, s,
};
use rand::RngExt;

use super::CovarianceBlock;
use super::few_coefficients::{FewCoefficients, Walk};
use crate::dense::{lower_root, normals};
use crate::error::{Result, check_shape, require};

/// The most points tried on an ellipse, and the most tries at one step of a restricted forecast.
const TRIES: usize = 60;

/// A test of one period's coefficients.
pub(crate) type Allowed<'a> = &'a mut dyn FnMut(&[f64]) -> bool;

/// Drifting coefficients `b[t]` of `y[t] = Z[t] b[t] + e[t]`, with the covariance `Q` of their
/// shocks. The errors `e[t]` are uncorrelated, with known variances.
///
/// `b[t]` is a random walk from a normal first value, unless it is [mean reverting](Self::mean_reverting).
/// `Q` is block diagonal, with an inverse Wishart prior for each block. The state is one list, which
/// [`path`](Self::path) and [`drift`](Self::drift) read. The block keeps its scratch space: give each
/// chain a clone.
#[derive(Clone, Debug)]
#[must_use]
pub struct CoefficientPath {
    mean: Array1<f64>,
    covariance: Array2<f64>,
    blocks: Vec<CovarianceBlock>,
    persistence: Option<f64>,
    system: Option<StateSpace>,
    smoother: SimulationSmoother,
    few: FewCoefficients,
    doubled: ArrayD<f64>,
    shocks: Matrix,
    squares: Matrix,
    /// The conditional mean, a draw, and a point on their ellipse.
    ellipse: [Vec<f64>; 3],
}

impl CoefficientPath {
    /// From the mean and covariance of the first coefficients, and the scale and degrees of freedom
    /// of each block of `Q` in turn. Blocks of order 1 make `Q` diagonal.
    pub fn new(
        mean: &ArrayRef1<f64>,
        covariance: &ArrayRef2<f64>,
        drift: impl IntoIterator<Item = (Array2<f64>, f64)>,
    ) -> Result<Self> {
        let blocks = drift.into_iter().map(|(scale, degrees)| CovarianceBlock::new(scale, degrees));
        let (blocks, size) = (blocks.collect::<Result<Vec<_>>>()?, mean.len());
        require(
            size > 0 && mean.iter().all(|x| x.is_finite()),
            "prior mean of a path",
            "finite and not empty",
        )?;
        check_shape("prior covariance of the coefficients", covariance.shape(), &[size, size])?;
        check_shape(
            "blocks of the drift together",
            &[blocks.iter().map(CovarianceBlock::order).sum()],
            &[size],
        )?;
        lower_root(covariance)?;
        let (smoother, few, doubled, shocks, squares, ellipse) = Default::default();
        let (mean, covariance) = (mean.to_owned(), covariance.to_owned());
        Ok(Self {
            mean,
            covariance,
            blocks,
            persistence: None,
            system: None,
            smoother,
            few,
            doubled,
            shocks,
            squares,
            ellipse,
        })
    }

    /// Makes the path the stationary `b[t] = m + persistence (b[t-1] - m) + v[t]`. The normal prior
    /// is then that of `m`.
    pub fn mean_reverting(self, persistence: f64) -> Result<Self> {
        require(persistence.abs() < 1.0, "persistence of the coefficients", "between -1 and 1")?;
        Ok(Self { persistence: Some(persistence), system: None, ..self })
    }

    /// Changes the persistence of a mean-reverting path.
    pub(crate) fn set_persistence(&mut self, persistence: f64) {
        (self.persistence, self.system) = (Some(persistence), None);
    }

    /// The mean and covariance of the normal prior.
    pub fn normal_prior(&self) -> (ArrayView1<'_, f64>, ArrayView2<'_, f64>) {
        (self.mean.view(), self.covariance.view())
    }

    /// The scale and degrees of freedom of each block of `Q`.
    pub fn drift_priors(&self) -> impl Iterator<Item = (ArrayView2<'_, f64>, f64)> {
        self.blocks.iter().map(|block| (block.scale.view(), block.degrees))
    }

    /// A random walk for each block of `Q`. They are this one if the first coefficients are uncorrelated
    /// between the blocks too.
    pub(crate) fn separate_walks(&self) -> Result<Vec<Self>> {
        let mut end = 0;
        let walks = self.blocks.iter().map(|block| {
            let own = end..end + block.order();
            end = own.end;
            let (mean, covariance) =
                (self.mean.slice(s![own.clone()]), self.covariance.slice(s![own.clone(), own]));
            Self::new(&mean, &covariance, [(block.scale.clone(), block.degrees)])
        });
        walks.collect()
    }

    pub(crate) fn size(&self) -> usize {
        self.mean.len()
    }

    /// Where the path begins in a state: after `Q`, and `m` if there is one.
    pub(crate) fn offset(&self) -> usize {
        self.size() * (self.size() + usize::from(self.persistence.is_some()))
    }

    /// `Q` of a state.
    pub fn drift<'a>(&self, state: &'a [f64]) -> Result<ArrayView2<'a, f64>> {
        self.path(state)?;
        Ok(rows_of(&state[..self.size().pow(2)], self.size()))
    }

    /// The coefficients of a state, with a row for each period.
    pub fn path<'a>(&self, state: &'a [f64]) -> Result<ArrayView2<'a, f64>> {
        let whole = state.len() > self.offset() && state.len().is_multiple_of(self.size());
        require(whole, "state of a coefficient path", "one that this block made")?;
        Ok(rows_of(&state[self.offset()..], self.size()))
    }

    /// A state to start a chain from: the path stays at `coefficients`, and `Q` is drawn near its prior.
    pub fn start(&self, coefficients: &[f64], periods: usize, rng: &mut Stream) -> Result<Vec<f64>> {
        check_shape("coefficients", &[coefficients.len()], &[self.size()])?;
        let mut drift = Array2::zeros((self.size(), self.size()));
        let mut first = 0;
        for block in &self.blocks {
            let own = first..first + block.order();
            let factor = rng.random_range(-1.0..1.0f64).exp() / block.degrees;
            drift.slice_mut(s![own.clone(), own]).assign(&(&block.scale * factor));
            first += block.order();
        }
        let rows = periods + usize::from(self.persistence.is_some());
        Ok(drift.into_iter().chain(coefficients.repeat(rows)).collect())
    }

    /// Draws a state from the prior.
    pub fn draw_prior(&self, periods: usize, rng: &mut Stream) -> Result<Vec<f64>> {
        require(periods > 0, "number of periods", "at least 1")?;
        let (size, mut state) = (self.size(), vec![0.0; self.size().pow(2)]);
        draw_blocks(&mut self.blocks.clone(), &Array2::zeros((size, size)), 0, &mut state, rng)?;
        let centre =
            &self.mean + lower_root(&self.covariance)?.dot(&normals((size, 1), rng)).column(0).to_owned();
        state.extend(&centre);
        if let Some(persistence) = self.persistence {
            let shock = shock_of(&rows_of(&state[..size * size], size))?(rng);
            state.extend(centre + shock / (1.0 - persistence * persistence).sqrt());
        }
        let later = self.forecast(&state, periods - 1, rng)?;
        Ok(state.into_iter().chain(later).collect())
    }

    /// Draws the coefficients of the `horizon` periods after those of `state`.
    pub fn forecast(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Array2<f64>> {
        self.forecast_within(&mut |_| true, state, horizon, rng)
    }

    /// The same, with each step redrawn until it is `allowed`, or else not made.
    pub(crate) fn forecast_within(
        &self,
        allowed: Allowed<'_>,
        state: &[f64],
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<Array2<f64>> {
        let (size, shock) = (self.size(), shock_of(&self.drift(state)?)?);
        let (centre, pull) = (aview1(&state[size * size..][..size]), 1.0 - self.persistence.unwrap_or(1.0));
        let (mut now, mut path) =
            (aview1(&state[state.len() - size..]).to_owned(), Array2::zeros((horizon, size)));
        for mut row in path.rows_mut() {
            let mean = &now + pull * (&centre - &now);
            let mut tries = (0..TRIES).map(|_| shock(rng) + &mean);
            now = tries.find(|next| next.as_slice().is_some_and(&mut *allowed)).unwrap_or(now);
            row.assign(&now);
        }
        Ok(path)
    }

    /// Draws the path given `Q`, and then `Q`. For a random walk of up to four coefficients, `Q` first moves
    /// with the path integrated out.
    ///
    /// `responses` and the errors' `variances` have a row for
    /// each period, and NaN marks a missing response. The `loadings` are by period, response and
    /// coefficient, or a matrix if they are constant.
    pub fn update<D: Dimension>(
        &mut self,
        loadings: &ArrayRef<f64, D>,
        variances: &ArrayRef2<f64>,
        responses: &ArrayRef2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (size, (periods, series)) = (self.size(), responses.dim());
        let fits = self.path(state)?.nrows() == periods
            && variances.dim() == (periods, series)
            && [&[periods, series, size][..], &[series, size]].contains(&loadings.shape());
        let (drift, path) = state.split_at_mut(size * size);
        let walk = loadings.as_slice().filter(|_| fits && self.persistence.is_none()).map(|loadings| Walk {
            mean: &self.mean,
            covariance: &self.covariance,
            loadings,
            variances,
            responses,
        });
        if let Some(walk) = &walk {
            collapsed::update(walk, &self.blocks, drift, step.rng());
        }
        if walk.is_some_and(|walk| self.few.draw(&walk, drift, step.rng())) {
            path.copy_from_slice(&self.few.path);
        } else {
            self.draw_path(loadings, variances, responses, state, step.rng())?;
        }
        self.update_drift(state, step.rng())
    }

    /// The same, with the joint prior of the path and `Q` cut to paths that are `allowed` in every
    /// period, as the state's own must be.
    ///
    /// A draw without the restriction is taken if it is allowed, and counted under `stationarity`.
    /// Otherwise the path moves by elliptical slice sampling (Murray, Adams and MacKay 2010).
    pub fn update_within<D: Dimension>(
        &mut self,
        mut allowed: impl FnMut(&[f64]) -> bool,
        loadings: &ArrayRef<f64, D>,
        variances: &ArrayRef2<f64>,
        responses: &ArrayRef2<f64>,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let system = self.system(loadings, variances, responses, state)?;
        let (size, skipped) = (self.size(), self.offset() - self.size().pow(2));
        let (current, mut worst) = (&mut state[size * size..], 0);
        // The period that failed last is the likeliest to fail again.
        let mut holds = |values: &[f64]| {
            let periods = responses.nrows();
            let failed =
                (worst..periods).chain(0..worst).find(|t| !allowed(&values[skipped + t * size..][..size]));
            worst = failed.unwrap_or(worst);
            failed.is_none()
        };
        self.ellipse.iter_mut().for_each(|values| values.resize(current.len(), 0.0));
        let [mean, other, point] = &mut self.ellipse;
        store(&self.smoother.draw_states(&system, responses, step.rng())?, size, point);
        let mut found = holds(point);
        step.count_proposal("stationarity", found);
        if !found {
            let rng = step.rng();
            store(&self.smoother.mean_states_and_shocks(&system, responses)?.states(), size, mean);
            store(&self.smoother.draw_states(&system, responses, rng)?, size, other);
            let mut angle = TAU * rng.random::<f64>();
            let (mut lower, mut upper) = (angle - TAU, angle);
            found = (0..TRIES).any(|_| {
                let (sin, cos) = angle.sin_cos();
                for (((to, mean), now), other) in point.iter_mut().zip(&*mean).zip(&*current).zip(&*other) {
                    *to = mean + cos * (now - mean) + sin * (other - mean);
                }
                *(if angle < 0.0 { &mut lower } else { &mut upper }) = angle;
                angle = lower + (upper - lower) * rng.random::<f64>();
                holds(point)
            });
        }
        if found {
            current.copy_from_slice(point);
        }
        self.system = Some(system);
        self.update_drift(state, step.rng())
    }

    /// The state-space form, whose states are `b[t]`, or `b[t] - m` and `m`.
    fn system<D: Dimension>(
        &mut self,
        loadings: &ArrayRef<f64, D>,
        variances: &ArrayRef2<f64>,
        responses: &ArrayRef2<f64>,
        state: &[f64],
    ) -> Result<StateSpace> {
        let (size, series) = (self.size(), responses.ncols());
        check_shape("path in the state", self.path(state)?.shape(), &[responses.nrows(), size])?;
        check_shape("rows of the loadings", &[loadings.shape().last().copied().unwrap_or(0)], &[size])?;
        let mut system = match self.system.take().filter(|system| system.series() == series) {
            Some(system) => system,
            None => {
                let states = if self.persistence.is_some() { 2 * size } else { size };
                let (mut system, mut diagonal) =
                    (StateSpace::new(states, series, size), Array1::ones(states));
                diagonal.slice_mut(s![..size]).fill(self.persistence.unwrap_or(1.0));
                system.set_transition(&Array2::from_diag(&diagonal))?;
                let known: Vec<usize> = (states - size..states).collect();
                system.set_start(Start::stationary().with_known(&known, &self.mean, &self.covariance))?;
                system
            }
        };
        if self.persistence.is_some() {
            let (last, mut shape) = (Axis(loadings.ndim() - 1), loadings.raw_dim().into_dyn());
            shape[last.0] *= 2;
            if self.doubled.raw_dim() != shape {
                self.doubled = ArrayD::zeros(shape);
            }
            for half in [0..size, size..2 * size] {
                self.doubled.slice_axis_mut(last, Slice::from(half)).assign(loadings);
            }
            system.set_loadings(&self.doubled)?;
        } else {
            system.set_loadings(loadings)?;
        }
        system.set_measurement_variances(variances)?;
        system.set_shock_covariance(&self.drift(state)?)?;
        Ok(system)
    }

    fn update_drift(&mut self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let (size, offset) = (self.size(), self.offset());
        let (drift, values) = state.split_at_mut(size * size);
        let (centre, count) = (&values[..size], values.len() / size - 1);
        let path = &values[offset - size * size..];
        self.shocks.reset(count, size);
        let pull = 1.0 - self.persistence.unwrap_or(1.0);
        for (t, (before, now)) in path.chunks_exact(size).zip(path[size..].chunks_exact(size)).enumerate() {
            for (((shock, now), before), centre) in
                self.shocks.row_mut(t).iter_mut().zip(now).zip(before).zip(centre)
            {
                *shock = now - before + pull * (before - centre);
            }
        }
        if let Some(persistence) = self.persistence {
            let factor = (1.0 - persistence * persistence).sqrt();
            (0..size).for_each(|j| self.shocks[[count - 1, j]] = factor * (path[j] - centre[j]));
        }
        self.squares.reset(size, size);
        add_transposed_product(&mut self.squares, 1.0, self.shocks.rows(), self.shocks.rows());
        draw_blocks(&mut self.blocks, &self.squares.view(), count, drift, rng)
    }
}

fn rows_of(values: &[f64], width: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((values.len() / width, width), values).expect("the rows are whole")
}

/// Draws shocks with this covariance.
fn shock_of(covariance: &ArrayRef2<f64>) -> Result<impl Fn(&mut Stream) -> Array1<f64> + use<>> {
    let root = SemidefiniteCholesky::new(covariance)?.root().to_owned();
    Ok(move |rng: &mut Stream| root.dot(&normals((root.ncols(), 1), rng).column(0)))
}

/// Copies the smoother's states to any `m` and the path.
fn store(states: &ArrayView2<'_, f64>, size: usize, values: &mut [f64]) {
    let (centre, path) = values.split_at_mut(states.ncols() - size);
    centre.iter_mut().enumerate().for_each(|(j, x)| *x = states[[0, size + j]]);
    for (to, from) in path.chunks_exact_mut(size).zip(states.rows()) {
        match from.as_slice() {
            Some(from) => to.copy_from_slice(&from[..size]),
            None => to.iter_mut().zip(from).for_each(|(to, from)| *to = *from),
        }
        to.iter_mut().zip(&*centre).for_each(|(to, centre)| *to += centre);
    }
}

fn draw_blocks(
    blocks: &mut [CovarianceBlock],
    squares: &ArrayRef2<f64>,
    count: usize,
    drift: &mut [f64],
    rng: &mut Stream,
) -> Result<()> {
    let (size, mut first) = (squares.nrows(), 0);
    for block in blocks {
        let end = first + block.order();
        let drawn = block.draw(&squares.slice(s![first..end, first..end]), count, rng)?;
        for (i, row) in drawn.rows().into_iter().enumerate() {
            drift[(first + i) * size + first..].iter_mut().zip(row).for_each(|(to, from)| *to = *from);
        }
        first = end;
    }
    Ok(())
}

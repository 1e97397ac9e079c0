//! The system matrices, checked as they are set.

mod builder;
mod schedule;
mod start;

pub use builder::StateSpaceBuilder;
use macrobayes_linalg::kernels::{Line, Matrix, Rows, combination};
use macrobayes_linalg::{Cholesky, LinalgError, SemidefiniteCholesky};
use ndarray::{ArrayRef, ArrayRef2, Dimension};
use schedule::{Given, Schedule};
pub(crate) use start::InitialDistribution;
pub use start::Start;

use crate::StateSpaceError;
use crate::error::Result;

const MEASUREMENT_INTERCEPT: &str = "measurement intercept";
const LOADINGS: &str = "matrix of loadings";
const MEASUREMENT_COVARIANCE: &str = "measurement covariance";
const STATE_INTERCEPT: &str = "state intercept";
const TRANSITION: &str = "transition";
const SHOCK_LOADINGS: &str = "matrix of shock loadings";
const SHOCK_COVARIANCE: &str = "shock covariance";

/// A linear Gaussian state-space model, in the notation of the [crate].
///
/// Each setter takes a constant, or an array with periods as an extra first axis. There must be
/// as many periods as the data have rows; `c`, `T`, `R` and `Q` of period `t` lead to the state
/// of period `t + 1`, so their last one may be left off. A setter that fails changes nothing,
/// and one that repeats a shape allocates nothing.
#[derive(Clone, Debug)]
pub struct StateSpace {
    states: usize,
    series: usize,
    shocks: usize,
    pub(crate) measurement_intercept: Schedule,
    pub(crate) loadings: Schedule,
    /// `H` if `correlated`, else its diagonal as one row.
    pub(crate) measurement_noise: Schedule,
    pub(crate) correlated: bool,
    pub(crate) state_intercept: Schedule,
    pub(crate) has_state_intercept: bool,
    pub(crate) transition: Schedule,
    pub(crate) shock_loadings: Schedule,
    pub(crate) shock_roots: ShockRoots,
    pub(crate) start: Start,
    spare_roots: ShockRoots,
    triangular: Cholesky,
    cholesky: SemidefiniteCholesky,
}

/// For each period, `U` with `Q = U' U`.
#[derive(Clone, Debug, Default)]
pub(crate) struct ShockRoots {
    pub(crate) schedule: Schedule,
    ranks: Vec<usize>,
}

impl ShockRoots {
    #[inline]
    pub(crate) fn at(&self, t: usize) -> Rows<'_> {
        self.schedule.at(t).range(0..self.ranks[self.schedule.slot(t)])
    }
}

impl StateSpace {
    /// Builds a model whose sizes follow from its matrices.
    pub fn builder() -> StateSpaceBuilder {
        StateSpaceBuilder::default()
    }

    /// A model to fill through the setters. Until then `Q` is the identity, `R` has ones on its
    /// diagonal, all else is zero, and the start is stationary.
    pub fn new(states: usize, series: usize, shocks: usize) -> Self {
        let shock_roots = ShockRoots { schedule: Schedule::identity(shocks, shocks), ranks: vec![shocks] };
        Self {
            states,
            series,
            shocks,
            measurement_intercept: Schedule::zeros(1, series),
            loadings: Schedule::zeros(series, states),
            measurement_noise: Schedule::zeros(1, series),
            correlated: false,
            state_intercept: Schedule::zeros(1, states),
            has_state_intercept: false,
            transition: Schedule::zeros(states, states),
            shock_loadings: Schedule::identity(states, shocks),
            spare_roots: shock_roots.clone(),
            shock_roots,
            start: Start::stationary(),
            triangular: Cholesky::default(),
            cholesky: SemidefiniteCholesky::default(),
        }
    }

    /// The length of `x`.
    #[inline]
    pub fn states(&self) -> usize {
        self.states
    }

    /// The length of `y`.
    #[inline]
    pub fn series(&self) -> usize {
        self.series
    }

    /// The length of `u`.
    pub fn shocks(&self) -> usize {
        self.shocks
    }

    /// Sets `d`.
    pub fn set_measurement_intercept<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        self.measurement_intercept.assign(&Given::new(MEASUREMENT_INTERCEPT, values, &[self.series])?);
        Ok(())
    }

    /// Sets `Z`.
    pub fn set_loadings<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        self.loadings.assign(&Given::new(LOADINGS, values, &[self.series, self.states])?);
        Ok(())
    }

    /// Sets `H`.
    pub fn set_measurement_covariance<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        let given = Given::new(MEASUREMENT_COVARIANCE, values, &[self.series, self.series])?;
        let correlated = !given.is_diagonal();
        if correlated {
            for (t, covariance) in given.periods().enumerate() {
                self.cholesky.factor(&covariance).map_err(|cause| given.invalid(t, cause))?;
            }
            self.measurement_noise.assign(&given);
        } else {
            check_variances(&given)?;
            self.measurement_noise.assign_diagonals(&given);
        }
        self.correlated = correlated;
        Ok(())
    }

    /// Sets a diagonal `H`, in time and memory linear in the number of series.
    pub fn set_measurement_variances<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        let given = Given::new(MEASUREMENT_COVARIANCE, values, &[self.series])?;
        check_variances(&given)?;
        self.measurement_noise.assign(&given);
        self.correlated = false;
        Ok(())
    }

    /// Sets `c`.
    pub fn set_state_intercept<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        self.state_intercept.assign(&Given::new(STATE_INTERCEPT, values, &[self.states])?);
        self.has_state_intercept = values.iter().any(|&c| c != 0.0);
        Ok(())
    }

    /// Sets `T`.
    pub fn set_transition<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        self.transition.assign(&Given::new(TRANSITION, values, &[self.states, self.states])?);
        Ok(())
    }

    /// Sets `R`.
    pub fn set_shock_loadings<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        self.shock_loadings.assign(&Given::new(SHOCK_LOADINGS, values, &[self.states, self.shocks])?);
        Ok(())
    }

    /// Sets `Q`.
    pub fn set_shock_covariance<D: Dimension>(&mut self, values: &ArrayRef<f64, D>) -> Result<()> {
        let given = Given::new(SHOCK_COVARIANCE, values, &[self.shocks, self.shocks])?;
        let roots = &mut self.spare_roots;
        roots.schedule.clear_like(&given, self.shocks, self.shocks);
        roots.ranks.clear();
        for (t, covariance) in given.periods().enumerate() {
            // A triangular root halves the work of the square-root filter.
            let root = if self.triangular.factor(&covariance).is_ok() {
                self.triangular.root_rows()
            } else {
                self.cholesky.factor(&covariance).map_err(|cause| given.invalid(t, cause))?;
                self.cholesky.root_rows()
            };
            roots.schedule.push(root);
            roots.ranks.push(root.nrows());
        }
        std::mem::swap(&mut self.shock_roots, roots);
        Ok(())
    }

    /// Sets `Q` to `root diag(scales)² root'` without factoring it, for `scales` that may vary.
    #[doc(hidden)]
    pub fn set_scaled_shocks<D: Dimension>(
        &mut self,
        root: &ArrayRef2<f64>,
        scales: &ArrayRef<f64, D>,
    ) -> Result<()> {
        Given::new(SHOCK_COVARIANCE, root, &[self.shocks, self.shocks])?;
        let scales = Given::new(SHOCK_COVARIANCE, scales, &[self.shocks])?;
        let ShockRoots { schedule, ranks } = &mut self.shock_roots;
        schedule.assign_scaled_columns(root, &scales);
        ranks.clear();
        ranks.resize(schedule.periods().unwrap_or(1), self.shocks);
        Ok(())
    }

    /// Sets the law of the first state.
    pub fn set_start(&mut self, start: Start) -> Result<()> {
        self.start = start.resolve(self.states)?;
        Ok(())
    }

    #[inline]
    pub(crate) fn measurement_varies(&self) -> bool {
        self.loadings.varies() || self.measurement_noise.varies()
    }

    #[inline]
    pub(crate) fn noise_varies(&self) -> bool {
        self.shock_loadings.varies() || self.shock_roots.schedule.varies()
    }

    /// Whether covariances evolve by the same rule in all periods. Intercepts play no part.
    #[inline]
    pub(crate) fn is_time_invariant(&self) -> bool {
        !(self.measurement_varies() || self.transition.varies() || self.noise_varies())
    }

    /// `c[t]`, unless it is always zero.
    #[inline]
    pub(crate) fn intercept(&self, t: usize) -> Option<&[Line]> {
        self.has_state_intercept.then(|| self.state_intercept.at(t).lines(0))
    }

    /// Sets `shocks` to standard normals: row `t + 1` is `e[t]`, with `u[t] = U[t]' e[t]`.
    pub(crate) fn draw_standardised_shocks(
        &self,
        periods: usize,
        mut normal: impl FnMut() -> f64,
        shocks: &mut Matrix,
    ) {
        shocks.reset(periods, if self.noise_varies() { self.shocks } else { self.shock_roots.at(0).nrows() });
        for t in 1..periods {
            shocks.row_mut(t)[..self.shock_roots.at(t - 1).nrows()].fill_with(&mut normal);
        }
    }

    /// Sets row `t` of `shocks` to `u[t]`, from standardised shocks laid out as above.
    pub(crate) fn scale_shocks(&self, standardised: &Matrix, shocks: &mut Matrix) {
        shocks.reset(standardised.nrows() - 1, self.shocks);
        for t in 0..shocks.nrows() {
            let root = self.shock_roots.at(t);
            combination(shocks.lines_mut(t), &standardised.row(t + 1)[..root.nrows()], root);
        }
    }

    /// The variance of `R u` in period `t`, for a single state.
    pub(crate) fn scalar_noise(&self, t: usize) -> f64 {
        let (root, loadings) = (self.shock_roots.at(t), self.shock_loadings.at(t).row(0));
        let impact = |k: usize| root.row(k).iter().zip(loadings).map(|(u, r)| u * r).sum::<f64>();
        (0..root.nrows()).map(|k| impact(k).powi(2)).sum()
    }

    /// `H[t][i, j]`.
    pub(crate) fn measurement_covariance(&self, t: usize, i: usize, j: usize) -> f64 {
        match self.correlated {
            true => self.measurement_noise.element(t, i, j),
            false if i == j => self.measurement_noise.element(t, 0, i),
            false => 0.0,
        }
    }

    pub(crate) fn check_periods(&self, expected: usize) -> Result<()> {
        if expected == 0 {
            return Err(StateSpaceError::NoPeriods);
        }
        // A stationary start reads the dynamics of period 0, even if that is the only period.
        let steps = (expected - 1).max(1);
        for (part, schedule, least) in [
            (MEASUREMENT_INTERCEPT, &self.measurement_intercept, expected),
            (LOADINGS, &self.loadings, expected),
            (MEASUREMENT_COVARIANCE, &self.measurement_noise, expected),
            (STATE_INTERCEPT, &self.state_intercept, steps),
            (TRANSITION, &self.transition, steps),
            (SHOCK_LOADINGS, &self.shock_loadings, steps),
            (SHOCK_COVARIANCE, &self.shock_roots.schedule, steps),
        ] {
            if let Some(found) = schedule.periods().filter(|found| !(least..=expected).contains(found)) {
                return Err(StateSpaceError::Periods { part, expected, found });
            }
        }
        Ok(())
    }
}

fn check_variances(given: &Given<'_>) -> Result<()> {
    given
        .check_elements(|variance| variance >= 0.0, |_, pivot| LinalgError::NotPositiveSemidefinite { pivot })
}

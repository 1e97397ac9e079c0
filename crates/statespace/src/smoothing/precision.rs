//! The precision sampler (Chan and Jeliazkov 2009): the whole path is normal with a block
//! tridiagonal precision `K` and mean `K⁻¹ b`.

use macrobayes_linalg::kernels::Matrix;
use macrobayes_linalg::{BandedCholesky, BandedMatrix, Cholesky};

use ndarray::{ArrayView2, aview1};

use super::DrawMethod;
use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::{Initial, select};
use crate::observations::Observations;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// A pivot smaller than this, relative to its diagonal element, has lost half its digits.
const LEAST_PIVOT_SHARE: f64 = 1e-8;

const EXACT_SERIES: &str = "a series has no measurement error of its own";
const EXACT_STATE: &str = "the covariance of the state noise is singular";
const EXACT_START: &str = "the start covariance is singular";
const ILL_CONDITIONED: &str = "the precision matrix is too near singular";

fn refusal(reason: &'static str) -> StateSpaceError {
    StateSpaceError::NotApplicable { method: DrawMethod::Precision, reason }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Precision {
    system: NormalEquations,
    banded: BandedCholesky,
    initial: Initial,
    dynamics: Dynamics,
    observations: Observations,
    cholesky: Cholesky,
    /// Equations in the states with independent unit errors, a row each.
    equations: Matrix,
    proper: Vec<usize>,
    column: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
struct NormalEquations {
    precision: BandedMatrix,
    right: Vec<f64>,
}

impl NormalEquations {
    /// Adds `value = row' x[first..] + N(0, 1 / weight)`.
    fn add(&mut self, first: usize, row: &[f64], value: f64, weight: f64) {
        for (j, &coefficient) in row.iter().enumerate().filter(|(_, coefficient)| **coefficient != 0.0) {
            let scale = weight * coefficient;
            self.right[first + j] += scale * value;
            self.precision
                .column_mut(first + j)
                .iter_mut()
                .zip(&row[j..])
                .for_each(|(to, from)| *to += scale * from);
        }
    }
}

impl Precision {
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut normal: impl FnMut() -> f64,
    ) -> Result<()> {
        let (n, m) = (sample.periods(), model.states());
        self.initial.begin(model, &mut self.dynamics)?;
        self.system.precision.reset(n * m, (2 * m).saturating_sub(1));
        self.system.right.clear();
        self.system.right.resize(n * m, 0.0);
        self.add_start(m)?;
        if m == 1 && !model.correlated {
            self.add_single_state(model, sample)?;
        } else {
            self.add_observations(model, sample)?;
            self.add_transitions(model, n)?;
        }
        if self.banded.factor(&self.system.precision).is_err()
            || self.banded.smallest_pivot_share() < LEAST_PIVOT_SHARE
        {
            return Err(refusal(ILL_CONDITIONED));
        }
        let path = &mut self.system.right;
        self.banded.solve_lower(path);
        path.iter_mut().for_each(|x| *x += normal());
        self.banded.solve_upper(path);
        match aview1(path).fold(true, |finite, x| finite & x.is_finite()) {
            true => Ok(()),
            false => Err(StateSpaceError::Overflow { period: n - 1 }),
        }
    }

    /// The last draw.
    pub(super) fn states(&self, shape: (usize, usize)) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape(shape, &self.system.right).expect("the shape of the last draw")
    }

    fn add_start(&mut self, m: usize) -> Result<()> {
        let Initial { mean, covariance, diffuse, .. } = &self.initial;
        self.proper.clear();
        self.proper.extend((0..m).filter(|&state| (0..diffuse.nrows()).all(|k| diffuse[[k, state]] == 0.0)));
        select(&mut self.equations, covariance.rows(), &self.proper);
        self.cholesky.factor(&self.equations.view()).map_err(|_| refusal(EXACT_START))?;
        let proper = &self.proper;
        whiten(&self.cholesky, &mut self.equations, m + 1, &mut self.column, |i, j| {
            if j < m { f64::from(proper[i] == j) } else { mean[proper[i]] }
        });
        (0..proper.len())
            .for_each(|i| self.system.add(0, &self.equations.row(i)[..m], self.equations[[i, m]], 1.0));
        Ok(())
    }

    fn add_observations(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Result<()> {
        self.observations.begin(true);
        for t in 0..sample.periods() {
            self.observations.read(model, sample, t)?;
            let Observations { loadings, variances, values, .. } = &self.observations;
            for (i, &variance) in variances.iter().enumerate() {
                if variance == 0.0 {
                    return Err(refusal(EXACT_SERIES));
                }
                self.system.add(t * model.states(), loadings.row(i), values[i], variance.recip());
            }
        }
        Ok(())
    }

    /// Adds `c = x[t+1] - T x[t] + noise`, whitened.
    fn add_transitions(&mut self, model: &StateSpace, n: usize) -> Result<()> {
        let m = model.states();
        let varies = model.transition.varies() || model.state_intercept.varies() || model.noise_varies();
        for t in 0..n - 1 {
            if t == 0 || model.noise_varies() {
                let singular = model.shock_roots.at(t).nrows() < m
                    || self.cholesky.factor(&self.dynamics.noise(model, t).view()).is_err();
                if singular {
                    return Err(refusal(EXACT_STATE));
                }
            }
            if t == 0 || varies {
                whiten(&self.cholesky, &mut self.equations, 2 * m + 1, &mut self.column, |i, j| {
                    match j / m {
                        0 => -model.transition.element(t, i, j),
                        1 => f64::from(j == m + i),
                        _ => model.state_intercept.element(t, 0, i),
                    }
                });
            }
            (0..m).for_each(|i| {
                self.system.add(t * m, &self.equations.row(i)[..2 * m], self.equations[[i, 2 * m]], 1.0)
            });
        }
        Ok(())
    }

    /// Observations and transitions in scalars: the case of every volatility or trend path.
    fn add_single_state(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Result<()> {
        let NormalEquations { precision, right } = &mut self.system;
        for i in 0..model.series() {
            let parts = model
                .loadings
                .over_time(i, 0)
                .zip(model.measurement_noise.over_time(0, i))
                .zip(model.measurement_intercept.over_time(0, i));
            for (t, (right, ((loading, variance), intercept))) in right.iter_mut().zip(parts).enumerate() {
                let value = sample.value(t, i) - intercept;
                if !value.is_nan() {
                    if variance == 0.0 {
                        return Err(refusal(EXACT_SERIES));
                    }
                    precision.column_mut(t)[0] += loading / variance * loading;
                    *right += loading / variance * value;
                }
            }
        }
        let (mut weight, varies) = (0.0, model.noise_varies());
        let parts = model.transition.over_time(0, 0).zip(model.state_intercept.over_time(0, 0));
        for (t, (slope, intercept)) in (0..sample.periods() - 1).zip(parts) {
            if t == 0 || varies {
                weight = model.scalar_noise(t).recip();
                if !weight.is_finite() {
                    return Err(refusal(EXACT_STATE));
                }
            }
            let column = precision.column_mut(t);
            column[0] += weight * slope * slope;
            column[1] = -weight * slope;
            precision.column_mut(t + 1)[0] += weight;
            right[t] -= weight * slope * intercept;
            right[t + 1] += weight * intercept;
        }
        Ok(())
    }
}

/// Sets `equations` to `L⁻¹ A`, where `A` has `width` columns and the given elements.
fn whiten(
    cholesky: &Cholesky,
    equations: &mut Matrix,
    width: usize,
    column: &mut Vec<f64>,
    element: impl Fn(usize, usize) -> f64,
) {
    equations.reset(cholesky.order(), width);
    for j in 0..width {
        column.clear();
        column.extend((0..cholesky.order()).map(|i| element(i, j)));
        cholesky.solve_lower(column);
        column.iter().enumerate().for_each(|(i, &x)| equations[[i, j]] = x);
    }
}

//! The VAR that holds in one regime. Densities, simulations and responses need nothing else.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{Matrix, Vector, combination};
use ndarray::{Array1, Array2};

use crate::analysis::Simulated;
use crate::dense::{gram, lower_root, solve_lower};
use crate::error::Result;
use crate::var::ReducedForm;

/// `y[t] = coefficients' x[t] + impact e[t]`, with standard normal shocks `e`.
#[derive(Clone, Debug)]
pub(super) struct Form {
    pub(super) coefficients: Array2<f64>,
    pub(super) impact: Array2<f64>,
    /// The inverse of `impact`.
    pub(super) whitening: Array2<f64>,
    /// `ln |det whitening|`.
    pub(super) log_scale: f64,
    /// If there is one, `y` and its lags are each taken less the mean of their own regime.
    pub(super) mean: Option<Array1<f64>>,
    /// If there is one, that mean also holds the sum of the growth of all regimes so far.
    pub(super) growth: Option<Array1<f64>>,
}

impl Form {
    /// With recursive shocks.
    pub(super) fn new(coefficients: Array2<f64>, covariance: &Array2<f64>) -> Result<Self> {
        let impact = lower_root(covariance)?;
        let whitening = solve_lower(&impact, &Array2::eye(impact.nrows()));
        Ok(Self {
            coefficients,
            log_scale: whitening.diag().ln().sum(),
            impact,
            whitening,
            mean: None,
            growth: None,
        })
    }

    /// The VAR of an economy that stays in this regime. A `mean` becomes its constant, and any `growth` its trend.
    pub(super) fn reduced(&self, lags: usize) -> ReducedForm {
        let mut form = ReducedForm::of(lags, (self.coefficients.clone(), gram(&self.impact.t())));
        if let Some(mean) = &self.mean {
            let constant = form.mean_reversion().dot(mean);
            form.coefficients.row_mut(lags * mean.len()).assign(&constant);
        }
        if let Some(growth) = &self.growth {
            let (trend, row) = (form.mean_reversion().dot(growth), lags * growth.len());
            let constant =
                (1..=lags).fold(trend.clone(), |sum, lag| sum + lag as f64 * form.lag(lag).dot(growth));
            form.coefficients.row_mut(row).scaled_add(1.0, &constant);
            form.coefficients.row_mut(row + 1).assign(&trend);
        }
        form
    }

    /// The mean in each period of a path of states, or zero.
    pub(super) fn means_along(forms: &[Self], path: &[usize]) -> Array2<f64> {
        let n = forms[0].impact.nrows();
        let (mut means, mut trend) = (Array2::zeros((path.len(), n)), Array1::zeros(n));
        for (mut row, &state) in means.rows_mut().into_iter().zip(path).filter(|_| forms[0].mean.is_some()) {
            forms[state].growth.iter().for_each(|growth| trend += growth);
            forms[state].mean.iter().chain([&trend]).for_each(|part| row += part);
        }
        means
    }

    /// Adds `weight` times the expected value to `next`. `past` ends with the latest period.
    #[inline]
    pub(super) fn add_expected(&self, past: &[f64], terms: &[f64], weight: f64, next: &mut [f64]) {
        let (n, flat) = (next.len(), self.coefficients.as_slice().unwrap_or_default());
        let (lagged, others) = flat.split_at(flat.len() - n * terms.len());
        for (block, values) in lagged.chunks_exact(n * n).zip(past.rchunks_exact(n)).chain([(others, terms)])
        {
            for (row, value) in block.chunks_exact(n).zip(values) {
                next.iter_mut().zip(row).for_each(|(sum, b)| *sum += weight * value * b);
            }
        }
    }

    /// `path`, whose row in each period holds what the form of that period makes of its `shocks`.
    pub(super) fn simulated<'a>(
        path: Array2<f64>,
        shocks: &Array2<f64>,
        form: impl Fn(usize) -> &'a Self,
    ) -> Simulated {
        let means = Array2::from_shape_fn(path.dim(), |(t, i)| {
            path[[t, i]] - form(t).impact.row(i).dot(&shocks.row(t))
        });
        let variances =
            Array2::from_shape_fn(path.dim(), |(t, i)| form(t).impact.row(i).dot(&form(t).impact.row(i)));
        Simulated { path, means, variances }
    }

    #[inline]
    pub(super) fn add_shocks(&self, shocks: &[f64], next: &mut [f64]) {
        for (i, sum) in next.iter_mut().enumerate() {
            *sum += shocks.iter().enumerate().map(|(j, shock)| self.impact[[i, j]] * shock).sum::<f64>();
        }
    }
}

/// For each history of `memory + 1` states, what their means add to the shocks.
fn offsets(forms: &[Form], memory: usize, n: usize) -> Vec<f64> {
    let mut sums = vec![0.0; n];
    for lag in (0..=memory).rev() {
        let effect = |form: &Form, i: usize| match &form.mean {
            Some(mean) if lag == 0 => mean[i],
            Some(mean) => -(0..n).map(|j| mean[j] * form.coefficients[[(lag - 1) * n + j, i]]).sum::<f64>(),
            None => 0.0,
        };
        let effects: Vec<f64> = forms.iter().flat_map(|form| (0..n).map(|i| effect(form, i))).collect();
        let mut longer = Vec::with_capacity(sums.len() * forms.len());
        for sum in sums.chunks_exact(n) {
            longer.extend(effects.iter().zip(sum.iter().cycle()).map(|(effect, sum)| effect + sum));
        }
        sums = longer;
    }
    let whitened = sums.chunks(n).zip(forms.iter().cycle()).flat_map(|(sum, form)| {
        (0..n).map(move |i| (0..n).map(|j| form.whitening[[i, j]] * sum[j]).sum::<f64>())
    });
    whitened.collect()
}

/// The shocks of each period under each form, before any means are taken out.
fn shocks(columns: &Matrix, forms: &[Form], n: usize) -> Vec<f64> {
    let (width, mut series, mut weights) = (forms.len() * n, Vector::zeros(columns.ncols()), Vec::new());
    let mut all = vec![0.0; columns.ncols() * width];
    for (place, (form, i)) in forms.iter().flat_map(|form| (0..n).map(move |i| (form, i))).enumerate() {
        let weight =
            |r: usize| -(0..n).map(|j| form.coefficients[[r, j]] * form.whitening[[i, j]]).sum::<f64>();
        weights.clear();
        weights
            .extend((0..form.coefficients.nrows()).map(weight).chain((0..n).map(|j| form.whitening[[i, j]])));
        combination(series.lines_mut(), &weights, columns.rows());
        all.chunks_exact_mut(width).zip(series.iter()).for_each(|(row, &shock)| row[place] = shock);
    }
    all
}

/// The log density of each period under each history, for the Hamilton filter. `columns` is `[X Y]'`.
pub(super) fn log_densities(columns: &Matrix, forms: &[Form], memory: usize) -> Array2<f64> {
    let (periods, n) = (columns.ncols(), forms[0].impact.nrows());
    let (shocks, offsets) = (&shocks(columns, forms, n), offsets(forms, memory, n));
    let constants: Vec<f64> = forms.iter().map(|form| form.log_scale - 0.5 * n as f64 * LN_TWO_PI).collect();
    let mut logs = vec![0.0; periods * offsets.len() / n];
    // Known sizes let the compiler unroll Hamilton's model.
    match (forms.len(), n) {
        (2, 1) => fill(2, 1, shocks, &offsets, &constants, &mut logs),
        (states, 1) => fill(states, 1, shocks, &offsets, &constants, &mut logs),
        (states, n) => fill(states, n, shocks, &offsets, &constants, &mut logs),
    }
    Array2::from_shape_vec((periods, offsets.len() / n), logs).expect("a value for each history")
}

#[inline(always)]
fn fill(states: usize, n: usize, shocks: &[f64], offsets: &[f64], constants: &[f64], logs: &mut [f64]) {
    for (row, shocks) in logs.chunks_exact_mut(offsets.len() / n).zip(shocks.chunks_exact(states * n)) {
        for (logs, offsets) in row.chunks_exact_mut(states).zip(offsets.chunks_exact(states * n)) {
            for state in 0..states {
                let mut squares = 0.0;
                for i in state * n..(state + 1) * n {
                    squares += (shocks[i] - offsets[i]) * (shocks[i] - offsets[i]);
                }
                logs[state] = constants[state] - 0.5 * squares;
            }
        }
    }
}

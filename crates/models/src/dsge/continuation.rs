//! A solved model after any data.

use macrobayes_data::Dataset;
use macrobayes_equilibrium::ordered_root;
use macrobayes_linalg::solve;
use macrobayes_statespace::StateSpace;
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use super::DsgeSolution;
use super::conditions::Conditions;
use crate::ModelError;
use crate::dense::unpack;
use crate::error::Result;
use crate::forecasting::{Curved, LinearPath, PathLaw, StateRow, Window};

/// A path that begins in row `known`, and the first node of all variables in the row before. Those are the
/// filtered states of a model, given these `deviations`, times `to_variables`.
pub(super) fn after_filter(
    model: &StateSpace,
    deviations: &ArrayRef2<f64>,
    to_variables: &ArrayRef2<f64>,
    known: usize,
) -> Result<(LinearPath, usize)> {
    let mut path = LinearPath::new(known);
    let (states, weights) = (path.add_filtered(model, deviations)?, path.store(to_variables));
    let variables = path.add_rows(std::iter::repeat_n(0.0, to_variables.nrows()), &[(weights, states)]);
    Ok((path, variables))
}

impl DsgeSolution {
    /// `J` of `x[t] = transition x[t-1] + sum over k of J^k impact e[t+k]`, for shocks that are known ahead.
    fn anticipation(&self) -> Result<Array2<f64>> {
        if self.matrices.expectation_errors.is_some() {
            return Err(ModelError::NotOffered {
                result: "announced shocks, since it is in Sims's form or its policy is discretionary",
            });
        }
        let form = &self.matrices.form;
        Ok(-solve(&(&form.current() + form.leads().dot(&self.transition())), &form.leads())?)
    }

    /// The deviations of all variables by period, when these shocks are known from the first.
    #[doc(hidden)]
    pub fn announced_path(&self, shocks: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        let (ahead, mut path) = (self.anticipation()?, shocks.dot(&self.impact().t()));
        let mut carry = |to: usize, from: usize, effect: &ArrayRef2<f64>| {
            let added = effect.dot(&path.row(from));
            path.row_mut(to).scaled_add(1.0, &added);
        };
        (1..shocks.nrows()).rev().for_each(|t| carry(t - 1, t, &ahead));
        (1..shocks.nrows()).for_each(|t| carry(t, t - 1, &self.transition()));
        Ok(path)
    }

    /// The law of a model that this solution approximates, after all the window's data. `smoothed` has the reported
    /// variables over those, and `exact` gives them afterwards, from standard shocks by period.
    pub(super) fn curved<'a>(
        &self,
        window: &Window,
        smoothed: Array2<f64>,
        exact: impl Fn(Array2<f64>) -> Array2<f64> + 'a,
    ) -> Result<PathLaw<'a>> {
        let (known, dynamics, count) = (window.rows(), self.dynamics(), self.model.shocks().len());
        let (mut before, rows) = (smoothed.slice_move(s![window.first.., ..]), window.end - known);
        for ((t, i), value) in before.indexed_iter_mut() {
            let seen = self.model.shared.measured_by[i].map(|j| window.data.values()[[window.first + t, j]]);
            *value = seen.filter(|seen| !seen.is_nan()).unwrap_or(*value);
        }
        let mut path = window.path_after(known, &before, count);
        let impact = dynamics.impact.dot(&ordered_root(&self.matrices.shock_covariance));
        let errors = self.as_reported(&ordered_root(&self.matrices.measurement_covariance).t());
        let blocks =
            StateRow::new(&mut path, [&dynamics.transition, &impact, &dynamics.loadings, &errors.t()]);
        let zeros = [impact.nrows(), before.ncols()].map(|size| vec![0.0; size]);
        let first = path.nodes(zeros[0].clone());
        (0..rows).fold(first, |state, t| path.add_state_row(blocks, [state, path.shocks[t]], &zeros, None));
        path.drivers = window.drivers(self.model.shocks())?;
        let exact = Box::new(move |later: &[f64]| exact(unpack((rows, count), later).to_owned()));
        Ok(PathLaw::Curved(Curved { path, shocks: count, exact }))
    }

    /// The law of the reported variables from row `known` on, given the window's data before it. Any `conditions`
    /// are those of the sample and of the rows after it.
    pub(super) fn law(
        mut self,
        conditions: Option<[Conditions; 2]>,
        window: &Window,
        known: usize,
    ) -> Result<LinearPath> {
        let conditions = conditions.map(|[past, future]| Conditions {
            scales: concatenate![Axis(0), past.scales, future.scales],
            drift: past.drift.zip(future.drift).map(|(past, future)| concatenate![Axis(0), past, future]),
        });
        let first_rows = |all: &Array2<f64>| all.slice(s![..=known, ..]).to_owned();
        let before = conditions.as_ref().map(|all| Conditions {
            scales: first_rows(&all.scales),
            drift: all.drift.as_ref().map(first_rows),
        });
        let extra = match before {
            Some(before) => before.impose(&mut self.reduced, &self.matrices)?,
            None if self.dated.is_empty() => 0,
            None => self.dated.impose(&mut self.reduced, &self.matrices, known)?,
        };
        let (mut deviations, size) = (Array2::zeros((0, 0)), self.steady_state().len());
        self.matrices.padded_deviations(&window.data.values().slice(s![..known, ..]), extra, &mut deviations);
        let to_variables = self.reduced.variables(&Array2::eye(self.reduced.model.states()), size);
        let (mut path, mut state) = after_filter(&self.reduced.model, &deviations, &to_variables.t(), known)?;

        let (dynamics, rows) = (self.dynamics(), window.end - known);
        let impact = dynamics.impact.dot(&ordered_root(&self.matrices.shock_covariance));
        let (errors, count) =
            (self.as_reported(&ordered_root(&self.matrices.measurement_covariance).t()), impact.ncols());
        let usual =
            StateRow::new(&mut path, [&dynamics.transition, &impact, &dynamics.loadings, &errors.t()]);
        let blocks = Vec::from_iter((known..window.end).map(|row| match &conditions {
            Some(all) => StateRow { impact: path.store(&(&impact * &all.scales.row(row + 1))), ..usual },
            None if self.dated.touch(row..row + 1) => {
                let root = ordered_root(&self.dated.covariance(&self.matrices.shock_covariance, row));
                StateRow { impact: path.store(&dynamics.impact.dot(&root)), ..usual }
            }
            None => usual,
        }));
        path.add_shocks(rows, count);
        path.drivers = window.drivers(self.model.shocks())?;
        // What the announced shocks of each row and of all later ones add to it, last row first.
        let mut expected = Vec::new();
        if window.is_announced {
            let (ahead, identity) = (path.store(&self.anticipation()?), path.store(&Array2::eye(size)));
            path.drivers.get_or_insert_with(|| Array2::eye(count));
            for own in blocks[window.rows() - known..].iter().rev() {
                let shocks = path.nodes(std::iter::repeat_n(0.0, count));
                let later = expected.last().map(|&(_, node)| (ahead, node));
                let terms = Vec::from_iter([(own.impact, shocks)].into_iter().chain(later));
                expected.push((identity, path.add_rows(std::iter::repeat_n(0.0, size), &terms)));
                path.announced.insert(0, shocks);
            }
        }
        let (levels, no_drift) = (self.deterministic(known + 1, rows), Array1::zeros(size));
        for (t, own) in blocks.into_iter().enumerate() {
            let drift =
                conditions.as_ref().and_then(|all| all.drift.as_ref()).map(|all| all.row(known + t + 1));
            let constants = [&*drift.unwrap_or(no_drift.view()), &*levels.row(t)].map(|own| own.to_vec());
            state = path.add_state_row(
                own,
                [state, path.shocks[t]],
                &constants,
                expected.get(rows - 1 - t).copied(),
            );
        }
        Ok(path)
    }
}

/// The rows of a window that a filter takes in. If a draw has `latent` scales or regimes, it knows them only
/// over the sample.
pub(super) fn filtered_rows(window: &Window, sample: &Dataset, latent: bool) -> usize {
    if latent { window.first.min(sample.periods().len()) } else { window.first }.max(1)
}

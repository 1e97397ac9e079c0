//! Idiosyncratic terms that follow one VAR with uncorrelated shocks (Canova 2007, section 11.1).
//!
//! The series then have no gaps, and the first equations are theirs.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::Step;

use super::FactorModel;
use super::equation::{Errors, Loading, Regressors};
use super::loadings::free;
use super::plan::Plan;
use super::regression::ColumnRegression;
use super::var::FactorVar;
use crate::error::Result;

impl Plan {
    /// Each series less the terms that are `taken`.
    fn remainders(
        &self,
        taken: fn(Loading) -> bool,
        state: &[f64],
        regressors: &Regressors,
    ) -> Vec<Vec<f64>> {
        let mut all = vec![Vec::new(); self.units.len()];
        for (equation, values) in self.equations.iter().zip(&mut all) {
            equation.remainder(|_, loading| taken(loading), state, regressors, &Errors::default(), values);
        }
        all
    }

    /// The idiosyncratic terms over the sample.
    pub(super) fn idiosyncratic_terms(&self, state: &[f64], regressors: &Regressors) -> Vec<Vec<f64>> {
        self.remainders(|_| true, state, regressors)
    }

    /// Draws the loadings of all series at once, since each term moves the shocks of all, and then the VAR.
    pub(super) fn draw_spillovers(
        &self,
        var: &FactorVar,
        regressors: &Regressors,
        regression: &mut ColumnRegression,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (whitening, series) = (var.whitening(&var.form(state))?, self.units.len());
        let loadings =
            Vec::from_iter((0..series).flat_map(|i| free(&self.equations[i]).map(move |own| (i, own))));
        let columns = regression.columns(loadings.len());
        columns.iter_mut().for_each(|column| *column = vec![0.0; series * self.periods()]);
        for (&(i, (j, _)), column) in loadings.iter().zip(columns.iter_mut()) {
            whitening.add_shocks(i, &regressors[j], column);
        }
        let responses = self.remainders(|loading| !matches!(loading, Loading::Free(_)), state, regressors);
        for (i, response) in responses.iter().enumerate() {
            whitening.add_shocks(i, response, &mut columns[loadings.len()]);
        }
        let (mut drawn, prior) = (Vec::new(), |a: usize| (&self.equations[loadings[a].0], loadings[a].1.0));
        regression.draw(|a| self.loading_prior(prior(a).0, prior(a).1, state), &mut drawn, step.rng())?;
        loadings.iter().zip(drawn).for_each(|(&(_, (_, place)), value)| state[place] = value);
        var.update(&self.idiosyncratic_terms(state, regressors), state, step).map(drop)
    }
}

impl FactorModel {
    /// The terms of all series over the periods of the `regressors`, if they follow a VAR: with or without
    /// regard to the data.
    pub(super) fn draw_joint_errors(
        &self,
        given_data: bool,
        (state, regressors): (&[f64], &Regressors),
        rng: &mut Stream,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let (plan, Some(var)) = (&*self.plan, &self.plan.error_var) else { return Ok(None) };
        let mut errors = if given_data {
            plan.idiosyncratic_terms(state, regressors)
        } else {
            vec![Vec::new(); plan.units.len()]
        };
        var.extend(state, &mut errors, regressors[0].len(), rng).map(|()| Some(errors))
    }
}

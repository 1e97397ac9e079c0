//! Runs a factor model forwards: from its prior, through its gaps, and past its sample.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Stream, standard_normal};
use ndarray::Array2;

use super::FactorModel;
use super::equation::{Errors, Loading, Regressors, Subject};
use super::filter::Filter;
use crate::dense::add_multiple;
use crate::error::Result;
use crate::paths::like;
use crate::{ChainState, Generative};

impl FactorModel {
    /// Draws the factors until `horizon` periods after the sample. They have all of it, or none.
    pub(super) fn extend_factors(
        &self,
        state: &[f64],
        regressors: &mut Regressors,
        horizon: usize,
        rng: &mut Stream,
    ) -> Result<()> {
        let (plan, length) = (&*self.plan, self.plan.periods() + horizon);
        regressors[plan.factors.len()].resize(length, 1.0);
        if let Some(var) = &plan.var {
            return var.extend(state, regressors, length, rng);
        }
        for (equation, law) in plan.equations.iter().zip(&self.laws) {
            let (Subject::Factor(own), mut path) = (equation.subject, Vec::new()) else { continue };
            if !regressors[own].is_empty() {
                equation.residuals(state, regressors, &Errors::default(), &mut path);
            }
            law.extend(state, (0, horizon), &mut path, rng)?;
            for &(j, loading) in equation.loadings.iter().filter(|(j, _)| *j != own) {
                loading.weight(state).add_product(1.0, 0, &regressors[j], &mut path);
            }
            regressors[own] = path;
        }
        Ok(())
    }

    /// The intercept and the factors' part of an equation, over the periods of the `regressors`.
    pub(super) fn common_part(
        &self,
        e: usize,
        state: &[f64],
        regressors: &Regressors,
        rng: &mut Stream,
    ) -> Vec<f64> {
        let (periods, mut values) = (self.plan.periods(), vec![0.0; regressors[0].len()]);
        let ahead = self.loadings_ahead(e, state, values.len() - periods, rng);
        for &(j, loading) in &self.plan.equations[e].loadings {
            loading.weight(state).add_product(1.0, 0, &regressors[j], &mut values[..periods]);
            (periods..values.len()).for_each(|t| values[t] += ahead[[t - periods, j]] * regressors[j][t]);
        }
        values
    }

    /// Draws an equation's loadings after the sample, by period and regressor.
    pub(super) fn loadings_ahead(
        &self,
        e: usize,
        state: &[f64],
        horizon: usize,
        rng: &mut Stream,
    ) -> Array2<f64> {
        let mut ahead = Array2::zeros((horizon, self.plan.factors.len() + 1));
        for &(j, loading) in &self.plan.equations[e].loadings {
            let mut now = loading.weight(state).at(self.plan.periods() - 1);
            for value in ahead.column_mut(j) {
                if let Loading::Drifting(place) = loading {
                    now += state[place - 1].sqrt() * standard_normal(rng);
                }
                *value = now;
            }
        }
        ahead
    }

    /// An equation's errors from its first value to its last, with draws in its gaps.
    pub(super) fn known_errors(
        &self,
        e: usize,
        state: &[f64],
        regressors: &Regressors,
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        let (equation, mut errors, mut path) = (&self.plan.equations[e], Errors::default(), Vec::new());
        self.laws[e].set_filter(state, equation.span.clone(), &mut errors.filter);
        equation.draw_gaps(state, regressors, &mut errors, rng)?;
        equation.residuals(state, regressors, &errors, &mut path);
        Ok(path)
    }

    /// An equation's errors over the periods of the `regressors`, with or without regard to the data.
    fn draw_errors(
        &self,
        e: usize,
        given_data: bool,
        state: &[f64],
        regressors: &Regressors,
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        let (equation, law) = (&self.plan.equations[e], &self.laws[e]);
        let mut path = if given_data { self.known_errors(e, state, regressors, rng)? } else { Vec::new() };
        law.extend(state, (equation.span.start, regressors[0].len() - self.plan.periods()), &mut path, rng)?;
        if equation.span.start > 0 {
            // A stationary autoregression has the same law backwards.
            let mut early: Vec<f64> =
                path[..self.plan.periods() - equation.span.start].iter().rev().copied().collect();
            let mut filter = Filter::default();
            law.set_filter(state, (0..self.plan.periods()).rev(), &mut filter);
            filter.extend(&mut early, self.plan.periods(), rng);
            path.splice(..0, early.into_iter().rev().take(equation.span.start));
        }
        Ok(path)
    }

    /// Some columns in their own units, from what `standardised` gives for the equation of each.
    pub(super) fn in_units(
        &self,
        columns: &[usize],
        regressors: &Regressors,
        mut standardised: impl FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Array2<f64>> {
        let (plan, mut values) = (&*self.plan, Array2::zeros((regressors[0].len(), columns.len())));
        for (&i, mut column) in columns.iter().zip(values.columns_mut()) {
            let own = match plan.role(i) {
                Ok(e) => standardised(e)?,
                Err(factor) => regressors[factor].clone(),
            };
            column.iter_mut().zip(own).for_each(|(to, x)| *to = plan.units[i].0 + plan.units[i].1 * x);
        }
        Ok(values)
    }

    /// Draws some columns over the periods of the `regressors`.
    pub(super) fn draw_series(
        &self,
        columns: &[usize],
        given_data: bool,
        (state, regressors): (&[f64], &Regressors),
        rng: &mut Stream,
    ) -> Result<Array2<f64>> {
        let joint = self.draw_joint_errors(given_data, (state, regressors), rng)?;
        self.in_units(columns, regressors, |e| {
            let mut values = self.common_part(e, state, regressors, rng);
            match &joint {
                Some(errors) => add_multiple(&mut values, 1.0, &errors[e]),
                None => {
                    add_multiple(&mut values, 1.0, &self.draw_errors(e, given_data, state, regressors, rng)?)
                }
            }
            Ok(values)
        })
    }
}

/// The parameters include the factors, observed or not.
impl Generative for FactorModel {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (plan, mut state) = (&*self.plan, vec![0.0; self.layout.width]);
        plan.draw_prior_loadings(&mut state, rng);
        self.laws.iter().try_for_each(|law| law.draw_prior(&mut state, rng))?;
        plan.var.iter().chain(&plan.error_var).try_for_each(|var| var.draw_prior(&mut state, rng))?;
        let mut regressors = vec![Vec::new(); plan.factors.len() + 1];
        self.extend_factors(&state, &mut regressors, 0, rng)?;
        self.finish(&mut regressors, &mut state);
        for (e, equation) in plan.equations.iter().enumerate() {
            let Some(sums) = &equation.sums else { continue };
            let mut values = self.common_part(e, &state, &regressors, rng);
            add_multiple(&mut values, 1.0, &self.draw_errors(e, false, &state, &regressors, rng)?);
            state[sums.place..][..equation.span.len()].copy_from_slice(&values[equation.span.clone()]);
        }
        Ok(ChainState::new(state))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let (state, columns) =
            (parameters.checked(self.layout.width)?, Vec::from_iter(0..self.plan.units.len()));
        let mut values = self.draw_series(&columns, false, (state, &self.plan.stored(state)), rng)?;
        for one in &self.plan.aggregates {
            let sums =
                one.of(values.column(one.column)).into_iter().enumerate().filter(|(_, sum)| !sum.is_nan());
            sums.for_each(|(place, sum)| values[[one.rows(place).end - 1, one.column]] = sum);
        }
        like(&self.plan.data, values)
    }
}

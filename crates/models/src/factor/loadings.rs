//! The loadings' steps of a sweep.

use macrobayes_distributions::{Stream, standard_normal};
use rand::distr::Distribution;

use super::equation::{Equation, EquationGivenFactors, Loading, Subject, Weight};
use super::errors::Scratch;
use super::plan::Plan;
use super::precision::PathPrecision;
use crate::blocks::draw_variance;
use crate::error::Result;

/// The regressor and the place of each constant loading that is estimated.
pub(super) fn free(equation: &Equation) -> impl Iterator<Item = (usize, usize)> {
    equation
        .loadings
        .iter()
        .filter_map(|&(j, loading)| if let Loading::Free(place) = loading { Some((j, place)) } else { None })
}

/// The same for those that drift.
pub(super) fn drifting(equation: &Equation) -> impl Iterator<Item = (usize, usize)> {
    equation.loadings.iter().filter_map(|&(j, loading)| {
        if let Loading::Drifting(place) = loading { Some((j, place)) } else { None }
    })
}

impl Plan {
    /// The prior mean and variance of a loading on a factor, unless its variance is that factor's.
    pub(super) fn fixed_prior(&self, equation: &Equation, factor: usize) -> Option<(f64, f64)> {
        let own = self.loading_priors.get(&(equation.subject, factor)).copied();
        own.or(self.prior.fixed_loadings).map(|(mean, sd)| (mean, sd * sd))
    }

    /// The prior mean and variance of a loading, or of a drifting one's first value.
    pub(super) fn loading_prior(&self, equation: &Equation, regressor: usize, state: &[f64]) -> (f64, f64) {
        match equation.subject {
            _ if regressor < self.factors.len() => {
                self.fixed_prior(equation, regressor).unwrap_or((0.0, state[self.spreads + regressor]))
            }
            Subject::Series(_) => {
                (self.pricing.map_or(0.0, |place| state[place]), self.prior.intercept_sd.powi(2))
            }
            // A factor's mean in the APT, which is its Sharpe ratio.
            Subject::Factor(_) => (0.0, 1.0),
        }
    }

    /// The log prior density, up to a constant, of this `value` of a loading.
    pub(super) fn log_loading_prior(
        &self,
        equation: &Equation,
        regressor: usize,
        value: f64,
        state: &[f64],
    ) -> f64 {
        let (mean, variance) = self.loading_prior(equation, regressor, state);
        -0.5 * (value - mean).powi(2) / variance
    }

    /// Draws an equation's constant loadings and its intercept.
    pub(super) fn draw_loadings(
        &self,
        EquationGivenFactors { equation, errors, regressors }: EquationGivenFactors<'_>,
        state: &mut [f64],
        Scratch { regression, drawn, shocks: raw, .. }: &mut Scratch,
        rng: &mut Stream,
    ) -> Result<()> {
        let count = free(equation).count();
        if count == 0 {
            return Ok(());
        }
        let columns = regression.columns(count);
        for ((j, _), column) in free(equation).zip(columns.iter_mut()) {
            raw.clear();
            raw.extend_from_slice(&regressors[j][equation.span.clone()]);
            equation.clear_gaps(raw);
            errors.filter.apply(raw, column);
        }
        equation.remainder(|_, loading| !matches!(loading, Loading::Free(_)), state, regressors, errors, raw);
        errors.filter.shocks(raw, &mut columns[count]);
        let regressor = |a: usize| free(equation).nth(a).map_or(0, |(j, _)| j);
        regression.draw(|a| self.loading_prior(equation, regressor(a), state), drawn, rng)?;
        free(equation).zip(drawn).for_each(|((_, place), value)| state[place] = *value);
        Ok(())
    }

    /// Draws an equation's drifting loadings at once, and then the variances of their steps.
    pub(super) fn draw_loading_paths(
        &self,
        EquationGivenFactors { equation, errors, regressors }: EquationGivenFactors<'_>,
        state: &mut [f64],
        precision: &mut PathPrecision,
        scratch: &mut Scratch,
        rng: &mut Stream,
    ) -> Result<()> {
        let (count, periods) = (drifting(equation).count(), self.periods());
        if count == 0 {
            return Ok(());
        }
        precision.reset(count, periods, errors.filter.order.max(1));
        for (a, (j, place)) in drifting(equation).enumerate() {
            let (mean, variance) = self.loading_prior(equation, j, state);
            precision.shift(a)[0] += mean / variance;
            precision.window.push((a, variance.sqrt().recip()));
            precision.add_window(1);
            let weight = state[place - 1].sqrt().recip();
            precision.window.extend([(a, -weight), (count + a, weight)]);
            precision.add_window(periods - 1);
        }
        let terms: Vec<_> =
            drifting(equation).map(|(j, _)| Weight::Path(&regressors[j])).enumerate().collect();
        let is_constant = |_, loading| !matches!(loading, Loading::Drifting(_));
        equation.remainder(is_constant, state, regressors, errors, &mut scratch.drawn);
        equation.inform(&terms, &errors.filter, &mut scratch.drawn, &mut scratch.shocks, precision);
        let mut paths = vec![vec![0.0; periods]; count];
        precision.draw(|_, _| false, &mut paths, rng)?;
        for ((_, place), path) in drifting(equation).zip(paths) {
            let squares = path.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            state[place - 1] =
                draw_variance(&self.prior.of_loading_drift(), squares, periods as f64 - 1.0, rng)?;
            state[place..place + periods].copy_from_slice(&path);
        }
        Ok(())
    }

    /// Draws the variance of each factor's loadings.
    pub(super) fn draw_loading_variances(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        let mut sums = vec![(0.0, 0.0); self.factors.len() + 1];
        for equation in &self.equations {
            for (j, place) in free(equation).chain(drifting(equation)) {
                if self.fixed_prior(equation, j).is_none() {
                    sums[j] = (sums[j].0 + state[place].powi(2), sums[j].1 + 1.0);
                }
            }
        }
        for (j, (squares, count)) in sums.into_iter().enumerate().take(self.factors.len()) {
            state[self.spreads + j] = draw_variance(&self.prior.of_spread(), squares, count, rng)?;
        }
        Ok(())
    }

    pub(super) fn draw_prior_loadings(&self, state: &mut [f64], rng: &mut Stream) {
        state[self.spreads..][..self.factors.len()].fill_with(|| self.prior.of_spread().sample(rng));
        self.pricing.into_iter().for_each(|place| state[place] = standard_normal(rng));
        for equation in &self.equations {
            for (j, place) in free(equation).chain(drifting(equation)) {
                let (mean, variance) = self.loading_prior(equation, j, state);
                state[place] = mean + variance.sqrt() * standard_normal(rng);
            }
            for (_, place) in drifting(equation) {
                state[place - 1] = self.prior.of_loading_drift().sample(rng);
                for t in place + 1..place + self.periods() {
                    state[t] = state[t - 1] + state[place - 1].sqrt() * standard_normal(rng);
                }
            }
        }
    }

    /// Gives the variances that the first draws of the loadings rest on their typical values.
    pub(super) fn start_loadings(&self, state: &mut [f64]) {
        state[self.spreads..][..self.factors.len()].fill(self.prior.of_spread().mean());
        let places = self.equations.iter().flat_map(drifting);
        places.for_each(|(_, place)| state[place - 1] = self.prior.of_loading_drift().mean());
    }
}

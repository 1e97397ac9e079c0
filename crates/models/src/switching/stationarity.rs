//! The restriction that each regime would be stationary if it lasted for ever.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Array2;

use super::equations::Structure;
use crate::chain::first_stationary;
use crate::error::Result;
use crate::evidence::stationary_share;
use crate::var::Stability;

/// Draws of one regime after which a sweep keeps its present values.
const MOST_TRIES: usize = 100;

impl Structure {
    fn is_stable(&self, coefficients: &Array2<f64>) -> bool {
        Stability::new(&self.design).holds(&Vec::from_iter(coefficients.iter().copied()))
    }

    fn is_stationary_in(&self, values: &[f64], state: usize) -> bool {
        self.equations.form(self, values, state).is_ok_and(|form| self.is_stable(&form.coefficients))
    }

    pub(super) fn is_stationary(&self, values: &[f64]) -> bool {
        (0..self.layout.states()).all(|state| self.is_stationary_in(values, state))
    }

    /// The first `draw` of one regime whose `coefficients` meet any restriction, if that does not take too long.
    pub(super) fn allowed_draw<T>(
        &self,
        mut draw: impl FnMut() -> Result<T>,
        coefficients: fn(&T) -> &Array2<f64>,
    ) -> Result<Option<T>> {
        for _ in 0..MOST_TRIES {
            let candidate = draw()?;
            if !self.stationary || self.is_stable(coefficients(&candidate)) {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    fn uncut_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let mut values = vec![0.0; self.layout.width];
        self.equations.draw_prior(&self.layout, &mut values, rng).map(|()| values)
    }

    /// Draws from the prior, cut to where all regimes are stationary.
    pub(super) fn draw_stationary_prior(&self, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        if !self.equations.has_separate_regimes() {
            let holds = |draw: &Vec<f64>| self.is_stationary(draw);
            values[..self.layout.width]
                .copy_from_slice(&first_stationary(Some(holds), || self.uncut_prior(rng))?);
            return Ok(());
        }
        (0..self.layout.states()).try_for_each(|state| {
            let holds = |draw: &Vec<f64>| self.is_stationary_in(draw, state);
            first_stationary(Some(holds), || self.uncut_prior(rng))
                .map(|draw| self.layout.copy_state(state, &draw, values))
        })
    }

    /// The same if there is that restriction, and otherwise from the whole prior.
    pub(super) fn draw_prior(&self, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        match self.stationary {
            true => self.draw_stationary_prior(values, rng),
            false => self.equations.draw_prior(&self.layout, values, rng),
        }
    }

    /// The prior probability that all regimes are stationary.
    pub(super) fn stationary_mass(&self) -> Result<MarginalLikelihood> {
        if !self.equations.has_separate_regimes() {
            return stationary_share(1, &|rng| Ok(self.is_stationary(&self.uncut_prior(rng)?)));
        }
        let one = stationary_share(1, &|rng| Ok(self.is_stationary_in(&self.uncut_prior(rng)?, 0)))?;
        let count = self.layout.states() as f64;
        Ok(MarginalLikelihood::new(
            one.method(),
            count * one.log_value(),
            one.standard_error().map(|error| count * error),
        ))
    }
}

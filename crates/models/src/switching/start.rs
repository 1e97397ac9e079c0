//! Where a chain with hidden regimes begins.
//!
//! The posterior has minor modes, such as one with an empty regime, that a chain is slow to leave.
//! So each chain makes a few short runs from unlike guesses of the path, and goes on from the best.

use macrobayes_distributions::Stream;
use rand::RngExt;

use super::equations::GibbsState;
use super::markov::Markov;
use crate::blocks::RegimeChain;
use crate::error::Result;

const PILOTS: usize = 18;
const SWEEPS: usize = 20;

impl Markov {
    /// Cuts the periods, in the order of time or of one variable's local level or volatility, into
    /// groups of random size.
    fn guess(&self, chain: &RegimeChain, pilot: usize, rng: &mut Stream) -> Vec<usize> {
        let (data, periods) = (self.frame.design.data.values(), chain.periods);
        let (y, reach) = (data.column(rng.random_range(0..data.ncols())), rng.random_range(0..4usize));
        let score = |t: usize| {
            let row = t + y.len() - periods;
            let near = row.saturating_sub(reach)..(row + reach + 1).min(y.len());
            let each = |s: usize| match y[s] - y[s.saturating_sub(1)] {
                change if pilot % 3 != 1 => change.abs(),
                change if self.frame.equations.has_trend() => change,
                _ => y[s],
            };
            near.clone().map(each).sum::<f64>() / near.len() as f64
        };
        let mut order: Vec<usize> = (0..periods).collect();
        if !chain.has_breaks && !pilot.is_multiple_of(3) {
            let scores: Vec<f64> = (0..periods).map(score).collect();
            order.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        }
        let mut path = vec![0; periods];
        for cut in 1..chain.count {
            let share = (cut as f64 + rng.random_range(-0.7..0.7)) / chain.count as f64;
            order[(share * periods as f64) as usize..].iter().for_each(|&t| path[t] += 1);
        }
        path
    }

    fn pilot(&self, pilot: usize, rng: &mut Stream) -> Result<(f64, Vec<f64>)> {
        let (frame, mut values) = (&*self.frame, self.typical());
        let mut path = vec![0; self.chains[0].law.periods];
        for (i, chain) in self.chains.iter().enumerate() {
            let guess = self.guess(&chain.law, pilot + i, rng);
            path.iter_mut().zip(guess).for_each(|(state, regime)| *state = *state * chain.law.count + regime);
        }
        frame.draw_prior(&mut values, rng)?;
        let is_stationary = |values: &[f64]| frame.is_stationary(values);
        let region = frame.stationary.then_some(&is_stationary as &dyn Fn(&[f64]) -> bool);
        (0..3).try_for_each(|_| {
            frame.equations.update(frame, &path, &mut GibbsState::new(&mut values, region, rng))
        })?;
        self.sort(&mut values);
        for _ in 0..SWEEPS {
            let path = self.draw_path(&values, rng)?;
            self.update(&path, &mut GibbsState::new(&mut values, region, rng))?;
        }
        Ok((self.log_likelihood(&values)? + frame.equations.log_prior(&frame.layout, &values)?, values))
    }

    pub(super) fn best_pilot(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let pilots = (0..PILOTS).map(|pilot| self.pilot(pilot, rng)).collect::<Result<Vec<_>>>()?;
        Ok(pilots.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1)
    }
}

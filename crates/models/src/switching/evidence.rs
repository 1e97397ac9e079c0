//! The marginal likelihood of a model with hidden regimes.
//!
//! The integral is over the values that keep the ordering, where the prior of `K` regimes is `K!`
//! times that without it. The Hamilton filter sums over the paths. So nothing depends on whether a
//! chain visits the copies of a mode, which is what biases Chib's estimate.

use macrobayes_distributions::functions::ln_gamma;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::bridge::bridge;
use super::markov::Markov;
use super::posterior::analysed;
use super::proposal::Relabelling;
use crate::chain::sample_draws;
use crate::error::Result;

/// With more relabellings than this, which are those of five regimes, the proposal ignores them.
const MOST_RELABELLINGS: f64 = 120.0;

/// Every order of some regimes, beginning with the rising one.
fn orders(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, new| {
        let longer = |order: &Vec<usize>, at: usize| [&order[..at], &[new], &order[at..]].concat();
        shorter.iter().flat_map(|order| (0..=new).rev().map(move |at| longer(order, at))).collect()
    })
}

impl Markov {
    /// The values in coordinates that have no bounds.
    fn free(&self, values: &[f64]) -> Result<Vec<f64>> {
        let (frame, mut values) = (&self.frame, values.to_vec());
        frame.equations.standardise(&frame.layout, &mut values)?;
        self.unbounded(&values)
    }

    fn unbounded(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut free = self.frame.layout.free(values)?;
        self.chains.iter().for_each(|chain| chain.law.push_free(&values[chain.range.clone()], &mut free));
        Ok(free)
    }

    /// The standardised values at a point, and the log of the Jacobian times the transitions' prior.
    fn bounded(&self, free: &[f64]) -> (Vec<f64>, f64) {
        let free = &mut free.iter().copied();
        let (mut values, mut sum) = self.frame.layout.take_free(free);
        for chain in &self.chains {
            let (parameters, log_prior) = chain.law.take_free(free);
            values.extend(parameters);
            sum += log_prior;
        }
        (values, sum)
    }

    /// The relabellings that leave the prior as it is, without the identity. On the `size` free
    /// coordinates they are linear maps of whole numbers, so unit vectors reveal them.
    fn relabellings(&self, size: usize) -> Result<Vec<Relabelling>> {
        let mut all: Vec<Vec<(usize, Vec<usize>)>> = vec![Vec::new()];
        for (i, chain) in self.chains.iter().enumerate().filter(|(_, chain)| chain.key.is_some()) {
            let own = orders(chain.law.count).into_iter().filter(|order| chain.law.is_symmetric(order));
            all = own
                .flat_map(|order| all.iter().map(move |rest| [&rest[..], &[(i, order.clone())]].concat()))
                .collect();
        }
        let map = |orders: &Vec<(usize, Vec<usize>)>| {
            let mut elements = Vec::new();
            for from in 0..size {
                let (mut values, _) = self.bounded(&Vec::from_iter((0..size).map(|i| f64::from(i == from))));
                orders.iter().for_each(|(chain, order)| self.relabel(*chain, order, &mut values));
                let image = self.unbounded(&values)?.into_iter().map(f64::round).enumerate();
                elements.extend(image.filter(|(_, x)| *x != 0.0).map(|(to, x)| (to, from, x)));
            }
            Ok(Relabelling(elements))
        };
        all[1..].iter().map(map).collect()
    }

    /// The density where the values are in order, or if it `sorts` can be put in order.
    fn log_kernel(&self, free: &[f64], sorts: bool) -> Result<f64> {
        let (frame, (mut values, sum)) = (&self.frame, self.bounded(free));
        let log_jacobian = frame.equations.restore(&frame.layout, &mut values)?;
        let is_ordered = if sorts { self.can_sort(&values) } else { self.disorders(&values).is_empty() };
        if !is_ordered || frame.stationary && !frame.is_stationary(&values) {
            return Ok(f64::NEG_INFINITY);
        }
        Ok(sum
            + log_jacobian
            + frame.equations.log_prior(&frame.layout, &values)?
            + self.log_likelihood(&values)?)
    }

    pub(super) fn marginal_likelihood(&self, draws: &Draws) -> Result<MarginalLikelihood> {
        if let Some(hidden) = &self.gaps {
            return hidden.marginal_likelihood(self, draws, |complete, sampler| {
                complete.marginal_likelihood(&sample_draws(&complete, sampler)?)
            });
        }
        let ordered = self.chains.iter().filter(|chain| chain.key.is_some());
        let log_orders: f64 = ordered.map(|chain| ln_gamma(chain.law.count as f64 + 1.0)).sum();
        let constant = log_orders - self.chains.iter().map(|chain| chain.law.log_mass()).sum::<f64>();
        let sorts = log_orders.exp().round() <= MOST_RELABELLINGS;
        let size = self.free(analysed(draws, 1)?[0])?.len();
        let relabellings = if sorts { self.relabellings(size)? } else { Vec::new() };
        // A proposal so far out that a covariance is singular has no density.
        let log_density =
            |free: &[f64]| self.log_kernel(free, sorts).map_or(f64::NEG_INFINITY, |log| log + constant);
        let mut estimate = bridge(draws, &relabellings, |values| self.free(values), log_density)?;
        if self.frame.stationary {
            estimate = estimate.divided_by(&self.frame.stationary_mass()?);
        }
        Ok(estimate.fitted_to(self.frame.design.y()))
    }
}

//! Log variances in a marginal likelihood.

use std::ops::Range;

use ndarray::Array2;

use super::VolatilityPath;
use crate::blocks::volatility_prior::Shock;
use crate::evidence::{Integral, PathPrior, UNBOUNDED, log_normal_density};

impl VolatilityPath {
    /// The place and the bounds of each free parameter, for a state that begins at `start`.
    pub(crate) fn bounds(&self, start: usize) -> impl Iterator<Item = (usize, (f64, f64))> + use<> {
        let variances = match self.priors.shock {
            Shock::Variance(prior) => prior.support(),
            Shock::FixedSd(_) => UNBOUNDED,
        };
        let [persistence, degrees] = [self.priors.persistence, self.tails]
            .map(|prior| prior.map_or(UNBOUNDED, |prior| prior.support()));
        let all = [UNBOUNDED, persistence, (variances.0.sqrt(), variances.1.sqrt()), degrees];
        (start..).zip(self.slots().map(move |(i, _)| all[i]))
    }

    /// The log prior density of the free parameters.
    pub(crate) fn log_prior(&self, state: &[f64]) -> f64 {
        let (law, degrees) = self.read(state);
        let variance = if let Shock::Variance(prior) = self.priors.shock { Some(prior) } else { None };
        let priors = [self.priors.persistence, variance, self.tails].into_iter().flatten();
        self.log_prior_of_dynamics(state) - priors.map(|prior| prior.log_mass()).sum::<f64>()
            + self.priors.persistence.map_or(0.0, |_| log_normal_density(law.level, self.priors.level))
            + self.tails.zip(degrees).map_or(0.0, |(prior, degrees)| prior.log_density(degrees))
    }

    /// Makes `h` one `element` of a path.
    fn add_path_prior(&self, state: &[f64], element: usize, prior: &mut PathPrior) {
        let law = self.read(state).0;
        prior.add_innovation(&[(0, element, self.priors.first_variance(&law).sqrt().recip())]);
        for t in 0..self.log_variances(state).len() {
            prior.set_mean(t, element, law.level);
            if t > 0 {
                prior.add_innovation(&[
                    (t - 1, element, -law.persistence / law.sd),
                    (t, element, law.sd.recip()),
                ]);
            }
        }
    }

    /// Declares the parameters and the log variances of some blocks, each with the places of its state. They
    /// form one path, which suits volatilities that the data hardly tell apart.
    pub(crate) fn declare<'a>(blocks: Vec<(&'a Self, Range<usize>)>, integral: &mut Integral<'a>) {
        blocks.iter().for_each(|(block, at)| integral.scalars(block.bounds(at.start)));
        let periods = blocks[0].1.len() - blocks[0].0.slots().count();
        let places = Array2::from_shape_fn((periods, blocks.len()), |(t, i)| blocks[i].1.end - periods + t);
        integral.path(places, 1, move |state, prior| {
            for (element, (block, at)) in blocks.iter().enumerate() {
                block.add_path_prior(&state[at.clone()], element, prior);
            }
            Ok(())
        });
    }
}

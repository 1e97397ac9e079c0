use macrobayes_distributions::{Prior, Stream};
use macrobayes_equilibrium::ordered_root;
use macrobayes_mcmc::Draws;
use ndarray::{Array2, Axis, s};

use super::MixtureDsge;
use crate::Posterior;
use crate::analysis::{Paths, collect};
use crate::dsge::analyses::{Given, Histories, analyses};
use crate::dsge::conditions::Conditions;
use crate::dsge::latent::{Sampled, latent_model};
use crate::dsge::{Dsge, DsgeSolution};
use crate::error::Result;

/// The posterior of a [`MixtureDsge`].
///
/// Responses and variance shares use each shock's variance averaged over the sample. Forecasts
/// draw future scales.
#[derive(Clone, Debug)]
pub struct MixtureDsgePosterior {
    pub(in crate::dsge) model: MixtureDsge,
    pub(in crate::dsge) sampled: Sampled,
}

latent_model!(MixtureDsge, MixtureDsgePosterior);
analyses!(MixtureDsgePosterior);

impl Posterior for MixtureDsgePosterior {
    fn draws(&self) -> &Draws {
        &self.sampled.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        let mut further = self.model.scales.iter().flat_map(|scales| &scales.parameters);
        self.model.dsge.model.prior_of(name).or_else(|| further.find(|(own, ..)| own == name)?.2)
    }
}

impl MixtureDsgePosterior {
    pub(in crate::dsge) fn has_volatilities(&self) -> bool {
        self.model.scales.iter().any(|scales| scales.volatility.is_some())
    }

    fn by_shock(&self, analyse: impl Fn(&[f64]) -> Result<Array2<f64>> + Sync) -> Result<Paths> {
        let draws = collect("scale of a shock", self.analysed(), |draw| analyse(self.sampled.state(draw)))?;
        Ok(Paths::new(self.dsge().model.shocks().into(), self.dsge().timeline(), draws))
    }

    /// The whole factor on each shock's standard deviation in each period. It is well above one
    /// where a shock was unusually large.
    pub fn scales(&self) -> Result<Paths> {
        self.by_shock(|state| Ok(self.model.conditions(state).scales.slice_move(s![1.., ..])))
    }

    /// Each shock's standard deviation times `exp(h[t] / 2)`, without the Student-t factor. A shock that
    /// is correlated with earlier ones also has their parts.
    pub fn volatilities(&self) -> Result<Paths> {
        self.by_shock(|state| {
            let root = ordered_root(&self.dsge().solve(self.model.own(state))?.matrices.shock_covariance);
            Ok(Array2::from_shape_fn((self.dsge().data.periods().len(), root.nrows()), |(t, j)| {
                let variance = |k: usize| {
                    let logs = self.model.scales[k].paths(state).1;
                    let log = t.checked_sub(self.dsge().presample).and_then(|t| logs.get(t));
                    root[[j, k]].powi(2) * log.map_or(1.0, |h| h.exp())
                };
                (0..=j).filter(|&k| root[[j, k]] != 0.0).map(variance).sum::<f64>().sqrt()
            }))
        })
    }
}

impl Histories for MixtureDsgePosterior {
    fn dsge(&self) -> &Dsge {
        &self.model.dsge
    }

    fn analysed(&self) -> usize {
        self.sampled.analysed()
    }

    fn solution(&self, draw: usize) -> Result<DsgeSolution> {
        let (model, state) = (&self.model, self.sampled.state(draw));
        let sums =
            model.conditions(state).scales.slice(s![1 + model.dsge.presample.., ..]).pow2().sum_axis(Axis(0));
        Ok(model.dsge.solve(model.own(state))?.with_variance_factors(&(sums / model.periods() as f64)))
    }

    fn given(&self, draw: usize, horizon: usize, rng: &mut Stream) -> Result<Given> {
        let (model, state) = (&self.model, self.sampled.state(draw));
        let (solution, data) = (model.dsge.solve(model.own(state))?, model.dsge.data.values());
        let (laws, last) =
            (model.laws(state)?, |scales: &super::Scales| scales.paths(state).1.last().copied());
        let mut logs = Vec::from_iter(model.scales.iter().map(|scales| last(scales).unwrap_or(0.0)));
        let scales = Array2::from_shape_fn((horizon, laws.len()), |(t, j)| {
            laws[j].draw(data.nrows() + t, &mut logs[j], rng)
        });
        Ok((solution, Some([model.conditions(state), Conditions { scales, drift: None }])))
    }
}

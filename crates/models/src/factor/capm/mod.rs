//! The conditional CAPM.

mod builder;
mod capabilities;
mod evidence;
#[cfg(test)]
mod evidence_tests;
#[cfg(test)]
mod joint_tests;
mod market;
mod posterior;
mod sweep;

use std::ops::Range;
use std::sync::Arc;

pub use builder::CapmBuilder;
use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Stream, TruncatedNormal, standard_normal};
use macrobayes_mcmc::Run;
use ndarray::Array2;
pub use posterior::CapmPosterior;
use rand::distr::Distribution;

use crate::blocks::{Normals, ScalarPath};
use crate::dense::inner;
use crate::error::Result;
use crate::paths::{Layout, like, path_model};
use crate::{ChainState, Generative};

/// Returns whose alphas and betas move with the last period's instruments `x` (Canova 2007,
/// section 11.1.2):
///
/// ```text
/// r[i, t] = x[t-1]' a[i] + (x[t-1]' b[i] + v[i, t]) m[t] + e[i, t]
///    m[t] = x[t-1]' c + u[t]
/// ```
///
/// `v[i]` is a stationary AR(1), the part of a beta that the instruments miss. An alpha may have
/// [such a part](CapmBuilder::alpha_shocks) too. The market's return
/// `m` is observed or latent. Returns, the market's included, may have gaps.
#[derive(Clone, Debug)]
pub struct ConditionalCapm {
    form: Arc<Form>,
    layout: Layout,
    scalar: ScalarPath,
}

/// Where a state holds one asset's parameters.
#[derive(Clone, Debug)]
struct Asset {
    /// `a`, then `b`.
    coefficients: Range<usize>,
    /// `v`.
    beta: Deviation,
    alpha: Option<Deviation>,
    error_sd: usize,
    returns: Vec<f64>,
}

/// Where a state holds a stationary AR(1) that is added to an alpha or a beta.
#[derive(Clone, Debug)]
struct Deviation {
    persistence: usize,
    /// Its stationary standard deviation, whose half-normal prior has this `scale`.
    sd: usize,
    scale: f64,
    path: Range<usize>,
}

impl Deviation {
    fn draw_law(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        state[self.persistence] = TruncatedNormal::new(0.0, 1.0, -1.0, 1.0)?.sample(rng);
        state[self.sd] = self.scale * standard_normal(rng).abs();
        Ok(())
    }

    /// Up to a constant.
    fn log_prior_of(&self, persistence: f64, sd: f64) -> f64 {
        -0.5 * (persistence * persistence + (sd / self.scale).powi(2))
    }

    fn draw_path(&self, state: &mut [f64], rng: &mut Stream) {
        let (persistence, sd) = (state[self.persistence], state[self.sd]);
        let mut now = sd * standard_normal(rng);
        for value in &mut state[self.path.clone()] {
            *value = now;
            now = persistence * now + sd * (1.0 - persistence * persistence).sqrt() * standard_normal(rng);
        }
    }
}

impl Asset {
    /// The part of its alpha that the instruments miss.
    fn alpha_deviation(&self, state: &[f64], t: usize) -> f64 {
        self.alpha.as_ref().map_or(0.0, |deviation| state[deviation.path.start + t])
    }
}

#[derive(Debug)]
struct Form {
    /// The assets, any market and the instruments, with the row before the explained ones.
    data: Dataset,
    /// The returns of the explained periods.
    returns: Dataset,
    /// A constant and the lagged instruments, by period.
    instruments: Vec<Vec<f64>>,
    assets: Vec<Asset>,
    /// The market's observed returns, unless it is latent.
    observed: Option<Vec<f64>>,
    market: Range<usize>,
    premium: Range<usize>,
    market_sd: usize,
    /// The typical size of a return, and the standard deviation of a latent market's shocks.
    unit: f64,
    asset_prior: Normals,
    premium_prior: Normals,
    variance_prior: InverseGammaVariance,
}

path_model!(ConditionalCapm, CapmPosterior);

impl Form {
    fn alpha(&self, asset: &Asset, state: &[f64], t: usize) -> f64 {
        inner(&self.instruments[t], &state[asset.coefficients.clone()]) + asset.alpha_deviation(state, t)
    }

    /// The part of a beta that the instruments explain.
    fn expected_beta(&self, asset: &Asset, state: &[f64], t: usize) -> f64 {
        inner(&self.instruments[t], &state[asset.coefficients.start + self.premium.len()..])
    }

    fn beta(&self, asset: &Asset, state: &[f64], t: usize) -> f64 {
        self.expected_beta(asset, state, t) + state[asset.beta.path.start + t]
    }

    fn fitted(&self, asset: &Asset, state: &[f64], t: usize) -> f64 {
        self.alpha(asset, state, t) + self.beta(asset, state, t) * state[self.market.start + t]
    }

    fn expected_market(&self, state: &[f64], t: usize) -> f64 {
        inner(&self.instruments[t], &state[self.premium.clone()])
    }

    /// Multiplies a latent market by `factor`, and divides the betas by it.
    fn rescale(&self, factor: f64, state: &mut [f64]) {
        self.market.clone().chain(self.premium.clone()).for_each(|place| state[place] *= factor);
        for asset in &self.assets {
            asset
                .coefficients
                .clone()
                .skip(self.premium.len())
                .chain(asset.beta.path.clone())
                .for_each(|place| state[place] /= factor);
            state[asset.beta.sd] /= factor.abs();
        }
    }

    fn has_wrong_sign(&self, state: &[f64]) -> bool {
        self.assets.iter().map(|asset| state[asset.coefficients.start + self.premium.len()]).sum::<f64>()
            < 0.0
    }

    /// Gives a latent market the sign under which the average beta is positive.
    fn normalise(&self, state: &mut [f64]) {
        if self.observed.is_none() && self.has_wrong_sign(state) {
            self.rescale(-1.0, state);
        }
    }
}

impl ConditionalCapm {
    /// A latent market starts near the average return.
    fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let (form, mut state) = (&*self.form, vec![0.0; self.layout.width]);
        for (t, market) in state[form.market.clone()].iter_mut().enumerate() {
            let known = form.assets.iter().map(|asset| asset.returns[t]).filter(|x| !x.is_nan());
            *market = known.clone().sum::<f64>() / known.count().max(1) as f64
                + 0.3 * form.unit * standard_normal(rng);
        }
        state[form.market_sd] = form.unit;
        for asset in &form.assets {
            (state[asset.beta.sd], state[asset.error_sd]) =
                (asset.beta.scale * (0.5 * standard_normal(rng)).exp(), form.unit);
            state[asset.coefficients.start + form.premium.len()] = 1.0;
            asset.alpha.iter().for_each(|alpha| state[alpha.sd] = 0.5 * alpha.scale);
        }
        Ok(state)
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<CapmPosterior> {
        let (draws, kept) = self.layout.finish(self, run)?;
        Ok(CapmPosterior { form: self.form.clone(), draws: draws.into(), kept })
    }
}

/// The parameters include the market's returns. Simulated data keep the instruments and the first row.
impl Generative for ConditionalCapm {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (form, mut state) = (&*self.form, vec![0.0; self.layout.width]);
        form.premium_prior.draw(&mut state[form.premium.clone()], rng);
        state[form.market_sd] =
            if form.observed.is_some() { form.variance_prior.sample(rng).sqrt() } else { form.unit };
        for (t, place) in form.market.clone().enumerate() {
            state[place] = form.expected_market(&state, t) + state[form.market_sd] * standard_normal(rng);
        }
        for asset in &form.assets {
            form.asset_prior.draw(&mut state[asset.coefficients.clone()], rng);
            asset.beta.draw_law(&mut state, rng)?;
            state[asset.error_sd] = form.variance_prior.sample(rng).sqrt();
            asset.beta.draw_path(&mut state, rng);
            if let Some(alpha) = &asset.alpha {
                alpha.draw_law(&mut state, rng)?;
                alpha.draw_path(&mut state, rng);
            }
        }
        form.normalise(&mut state);
        Ok(ChainState::new(state))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.form.simulate(parameters.checked(self.layout.width)?, rng)
    }
}

impl Form {
    fn simulate(&self, state: &[f64], rng: &mut Stream) -> Result<Dataset> {
        let values = Array2::from_shape_fn(self.data.values().dim(), |(row, i)| {
            match (row.checked_sub(1), self.assets.get(i)) {
                (Some(t), Some(asset)) => {
                    self.fitted(asset, state, t) + state[asset.error_sd] * standard_normal(rng)
                }
                (Some(t), None) if i == self.assets.len() && self.observed.is_some() => {
                    state[self.market.start + t]
                }
                _ => Some(self.data.values()[[row, i]]).filter(|x| !x.is_nan()).unwrap_or(0.0),
            }
        });
        like(&self.data, values)
    }
}

//! The law of one shock's scale, and its draw given the shock.

use std::ops::Range;

use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_mcmc::{Quantity, Step};
use macrobayes_statespace::ScaleLaw;
use rand::distr::Distribution;

use crate::blocks::{ShiftDensity, VolatilityPath, VolatilityPrior, remove_tails};
use crate::error::{Result, require};
use crate::paths::Layout;

/// The prior sd of a log variance's level. The model's own parameter gives the level instead.
const PINNED: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
enum Tails {
    Normal,
    Fixed(f64),
    Estimated(Prior),
}

/// The distribution of a shock of a [`MixtureDsge`](super::MixtureDsge).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ShockLaw {
    tails: Tails,
    volatility: Option<VolatilityPrior>,
}

impl ShockLaw {
    /// As in the plain model.
    pub fn normal() -> Self {
        Self { tails: Tails::Normal, volatility: None }
    }

    /// Student t with these degrees of freedom. The model's standard deviation becomes its scale.
    pub fn student(degrees_of_freedom: f64) -> Self {
        Self { tails: Tails::Fixed(degrees_of_freedom), volatility: None }
    }

    /// The same, with a prior of the degrees of freedom.
    pub fn student_with_prior(degrees_of_freedom: Prior) -> Self {
        Self { tails: Tails::Estimated(degrees_of_freedom), volatility: None }
    }

    /// Multiplies the variance by `exp(h[t])`. The prior's level is not used: `h` has mean zero, or as
    /// a random walk starts at zero.
    pub fn with_volatility(self, prior: VolatilityPrior) -> Self {
        Self { volatility: Some(prior), ..self }
    }
}

/// A law with its places in the state.
#[derive(Clone, Debug)]
pub(super) struct Scales {
    tails: Tails,
    pub(super) volatility: Option<VolatilityPath>,
    /// Any estimated degrees of freedom, the mixing variances, and the state of the volatility.
    degrees: Range<usize>,
    mixing: Range<usize>,
    path: Range<usize>,
    /// The name, place and any own prior of each parameter.
    pub(super) parameters: Vec<(String, usize, Option<Prior>)>,
}

fn mixing_law(degrees: f64) -> Result<InverseGammaVariance> {
    Ok(InverseGammaVariance::from_shape_scale(0.5 * degrees, 0.5 * degrees)?)
}

impl Scales {
    pub(super) fn new(law: ShockLaw, shock: &str, periods: usize, layout: &mut Layout) -> Result<Self> {
        let (prior, is_sound) = match law.tails {
            Tails::Normal => (None, true),
            Tails::Fixed(degrees) => (None, (0.5..=1e12).contains(&degrees)),
            Tails::Estimated(prior) => (Some(prior), prior.support().0 >= 0.0),
        };
        require(is_sound, "degrees of freedom", "from 0.5 to 1e12, or have a prior on positive values")?;
        let volatility =
            law.volatility.map(|prior| VolatilityPath::new(prior.level(0.0, PINNED), 1.0)).transpose()?;
        let degrees = layout.reserve(usize::from(prior.is_some()));
        let mixing = layout.reserve(if matches!(law.tails, Tails::Normal) { 0 } else { periods });
        let path = layout.reserve(volatility.as_ref().map_or(0, |block| block.parameters().len() + periods));
        let mut parameters =
            Vec::from_iter(prior.map(|_| (format!("degrees_of_freedom[{shock}]"), degrees.start, prior)));
        if let Some(block) = &volatility {
            let free = block.parameters().into_iter().zip(path.clone()).filter(|(name, _)| *name != "level");
            parameters.extend(
                free.map(|(name, place)| (format!("volatility_{name}[{shock}]"), place, block.prior(name))),
            );
        }
        parameters.iter().for_each(|(name, place, _)| layout.show(Quantity::scalar(name), [*place], |x| x));
        Ok(Self { tails: law.tails, volatility, degrees, mixing, path, parameters })
    }

    pub(super) fn is_normal(&self) -> bool {
        self.mixing.is_empty() && self.path.is_empty()
    }

    fn degrees(&self, state: &[f64]) -> Option<f64> {
        match self.tails {
            Tails::Normal => None,
            Tails::Fixed(degrees) => Some(degrees),
            Tails::Estimated(_) => Some(state[self.degrees.start]),
        }
    }

    /// The mixing variances and the log variances; each is empty if the law has none.
    pub(super) fn paths<'a>(&self, state: &'a [f64]) -> (&'a [f64], &'a [f64]) {
        let logs = self.volatility.as_ref().map(|block| block.log_variances(&state[self.path.clone()]));
        (&state[self.mixing.clone()], logs.unwrap_or_default())
    }

    /// The prior density of any log variances, as they all rise by the same amount.
    pub(super) fn shift_density(&self, state: &[f64]) -> Option<ShiftDensity> {
        self.volatility.as_ref().map(|block| block.shift_density(&state[self.path.clone()]))
    }

    pub(super) fn shift_log_variances(&self, shift: f64, state: &mut [f64]) {
        let periods = self.paths(state).1.len();
        state[self.path.end - periods..self.path.end].iter_mut().for_each(|h| *h += shift);
    }

    /// The factor on the shock's standard deviation in each period, for ever.
    pub(super) fn factors<'a>(&self, state: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        let (mixing, logs) = self.paths(state);
        (0..).map(|t| (mixing.get(t).unwrap_or(&1.0) * logs.get(t).map_or(1.0, |h| h.exp())).sqrt())
    }

    /// The law at the parameters in a state, from period `first` on.
    pub(super) fn law(&self, state: &[f64], first: usize) -> Result<ScaleLaw> {
        let volatility = self.volatility.as_ref().map(|block| block.dynamics(&state[self.path.clone()]));
        let is_sound =
            volatility.is_none_or(|[_, sd, first_sd]| sd >= 0.0 && (0.0..f64::INFINITY).contains(&first_sd));
        require(
            is_sound,
            "law of a volatility",
            "stationary, with a standard deviation that is not negative",
        )?;
        Ok(ScaleLaw { mixing: self.degrees(state).map(mixing_law).transpose()?, volatility, first })
    }

    pub(super) fn log_prior(&self, state: &[f64]) -> f64 {
        let tails = if let Tails::Estimated(prior) = self.tails {
            prior.log_density(state[self.degrees.start])
        } else {
            0.0
        };
        tails
            + self
                .volatility
                .as_ref()
                .map_or(0.0, |block| block.log_prior_of_dynamics(&state[self.path.clone()]))
    }

    pub(super) fn draw_prior(&self, periods: usize, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        if let Tails::Estimated(prior) = self.tails {
            state[self.degrees.start] = prior.sample(rng);
        }
        if let Some(law) = self.degrees(state).map(mixing_law).transpose()? {
            state[self.mixing.clone()].fill_with(|| law.sample(rng));
        }
        if let Some(block) = &self.volatility {
            state[self.path.clone()].copy_from_slice(&block.draw_prior(periods, rng));
        }
        Ok(())
    }

    /// Starts with parameters from the prior, and scales that stay near one.
    pub(super) fn start(&self, periods: usize, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.draw_prior(periods, state, rng)?;
        state[self.mixing.clone()].fill(1.0);
        if !self.path.is_empty() {
            let logs = &mut state[self.path.end - periods..self.path.end];
            let shrinkage = logs.iter().fold(1.0, |top: f64, h| top.max(h.abs())).recip();
            logs.iter_mut().for_each(|h| *h *= shrinkage);
        }
        Ok(())
    }

    /// Draws the degrees of freedom, the mixing variances and then the volatility, given the shocks
    /// over the model's standard deviation. NaN marks one that the model does not use.
    pub(super) fn update(&self, shocks: &mut [f64], state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let logs = self.paths(state).1;
        let square = |t: usize| shocks[t] * shocks[t] * logs.get(t).map_or(1.0, |h| (-h).exp());
        let mut squares = Vec::from_iter((0..self.mixing.len()).map(square));
        match self.tails {
            Tails::Normal => {}
            Tails::Fixed(degrees) => {
                let (unit, prior) = (
                    InverseGammaVariance::from_shape_scale(0.5 * (degrees + 1.0), 0.5)?,
                    mixing_law(degrees)?,
                );
                for (variance, square) in state[self.mixing.clone()].iter_mut().zip(squares) {
                    let rng = step.rng();
                    *variance = if square.is_nan() {
                        prior.sample(rng)
                    } else {
                        (degrees + square) * unit.sample(rng)
                    };
                }
            }
            Tails::Estimated(prior) => {
                let (mut mixing, level) = (Vec::new(), vec![0.0; squares.len()]);
                remove_tails(
                    &prior,
                    &mut state[self.degrees.start],
                    &level,
                    (&mut squares, &mut mixing),
                    step.rng(),
                )?;
                state[self.mixing.clone()].copy_from_slice(&mixing);
            }
        }
        if let Some(block) = &self.volatility {
            shocks
                .iter_mut()
                .zip(&state[self.mixing.clone()])
                .for_each(|(shock, variance)| *shock /= variance.sqrt());
            block.clone().update(shocks, &mut state[self.path.clone()], step)?;
        }
        Ok(())
    }
}

use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::slice_step;
use rand::distr::Distribution;

use crate::error::{Result, require};

/// The law of a log variance `h[t]`, with the priors of its parameters.
///
/// | | `autoregressive()` | `random_walk()` |
/// |---|---|---|
/// | Law | `h[t] = mu + phi (h[t-1] - mu) + sigma e[t]`, started stationary | `h[t] = h[t-1] + sigma e[t]` |
/// | [`level`](Self::level) | `mu`, with sd 10 | The first `h`, with sd 3 |
/// | [`persistence`](Self::persistence) | `(phi + 1) / 2 ~ Beta(5, 1.5)` | |
/// | [`shock_variance`](Self::shock_variance) | `sigma` is half-normal with scale 1 | with scale 0.3 |
///
/// By default the level is centred on the size of the data, so their units do not matter.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct VolatilityPrior {
    reverts: bool,
    level: Option<(f64, f64)>,
    persistence: Option<Prior>,
    shock: Option<Shock>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Shock {
    Variance(Prior),
    FixedSd(f64),
}

impl VolatilityPrior {
    /// A stationary AR(1).
    pub fn autoregressive() -> Self {
        Self { reverts: true, level: None, persistence: None, shock: None }
    }

    /// A random walk.
    pub fn random_walk() -> Self {
        Self { reverts: false, ..Self::autoregressive() }
    }

    /// Sets the normal prior of `mu`, or of a random walk's first value.
    pub fn level(self, mean: f64, sd: f64) -> Self {
        Self { level: Some((mean, sd)), ..self }
    }

    /// Sets the prior of `phi`, which must lie between -1 and 1.
    pub fn persistence(self, prior: Prior) -> Self {
        Self { persistence: Some(prior), ..self }
    }

    /// Sets `(phi + 1) / 2 ~ Beta(a, b)`.
    pub fn persistence_shapes(self, a: f64, b: f64) -> Result<Self> {
        Ok(self.persistence(stretched_beta(a, b)?))
    }

    /// Sets the prior of `sigma²`.
    pub fn shock_variance(self, prior: Prior) -> Self {
        Self { shock: Some(Shock::Variance(prior)), ..self }
    }

    /// Holds `sigma` at this value.
    pub fn fixed_shock_sd(self, sd: f64) -> Self {
        Self { shock: Some(Shock::FixedSd(sd)), ..self }
    }

    pub(crate) fn has_level(&self) -> bool {
        self.level.is_some()
    }

    /// With this level, unless one was set.
    pub(crate) fn or_level(self, mean: f64, sd: f64) -> Self {
        Self { level: self.level.or(Some((mean, sd))), ..self }
    }

    /// For a log variance whose size other parameters carry. It reverts to zero, or starts at a standard normal value.
    pub(crate) fn centred(self) -> Self {
        self.level(0.0, if self.reverts { 1e-6 } else { 1.0 })
    }

    pub(super) fn resolved(self, typical_variance: f64) -> Result<Priors> {
        let (level_sd, scale) = if self.reverts { (10.0, 1.0) } else { (3.0, 0.3) };
        let level = self.level.unwrap_or((typical_variance.ln(), level_sd));
        let valid = level.0.abs() < 700.0 && (1e-100..1e100).contains(&level.1);
        require(valid, "prior of a log variance's level", "finite, with a positive standard deviation")?;
        require(self.reverts || self.persistence.is_none(), "persistence of a random walk", "left unset")?;
        let persistence = self.persistence.map_or_else(|| stretched_beta(5.0, 1.5), Ok)?;
        let (lower, upper) = persistence.support();
        require(lower >= -1.0 && upper <= 1.0, "prior of a volatility's persistence", "between -1 and 1")?;
        let shock =
            self.shock.unwrap_or(Shock::Variance(Prior::gamma_shape_scale(0.5, 2.0 * scale * scale)?));
        let positive = match shock {
            Shock::Variance(prior) => prior.support().0 >= 0.0,
            Shock::FixedSd(sd) => (1e-100..1e100).contains(&sd),
        };
        require(positive, "size of the shocks to a log variance", "positive")?;
        Ok(Priors { level, persistence: self.reverts.then_some(persistence), shock })
    }
}

fn stretched_beta(a: f64, b: f64) -> Result<Prior> {
    let unit = Prior::beta_shapes(a, b)?;
    Ok(Prior::beta_between(2.0 * unit.mean() - 1.0, 2.0 * unit.sd(), -1.0, 1.0)?)
}

/// A checked prior. A random walk has no persistence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Priors {
    pub(super) level: (f64, f64),
    pub(super) persistence: Option<Prior>,
    pub(super) shock: Shock,
}

/// `mu`, `phi` and `sigma`. A random walk has `phi = 1`, and the prior mean of its start as `mu`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Law {
    pub(super) level: f64,
    pub(super) persistence: f64,
    pub(super) sd: f64,
}

impl Law {
    pub(super) fn next(&self, now: f64, rng: &mut Stream) -> f64 {
        self.level + self.persistence * (now - self.level) + self.sd * standard_normal(rng)
    }
}

impl Priors {
    /// The law whose persistence and shock variance `pick` takes from their priors.
    pub(super) fn law(&self, level: f64, mut pick: impl FnMut(&Prior) -> f64) -> Law {
        let sd = match &self.shock {
            Shock::Variance(prior) => pick(prior).sqrt(),
            Shock::FixedSd(sd) => *sd,
        };
        match &self.persistence {
            Some(prior) => Law { level, persistence: pick(prior), sd },
            None => Law { level: self.level.0, persistence: 1.0, sd },
        }
    }

    pub(super) fn draw(&self, rng: &mut Stream) -> Law {
        self.law(self.level.0 + self.level.1 * standard_normal(rng), |prior| prior.sample(rng))
    }

    pub(super) fn first_variance(&self, law: &Law) -> f64 {
        match self.persistence {
            Some(_) => law.sd * law.sd / (1.0 - law.persistence * law.persistence),
            None => self.level.1 * self.level.1,
        }
    }

    /// The log prior density of `u`, where `sigma = sd exp(u)`, unless `sigma` is fixed.
    pub(super) fn of_log_factor(&self, sd: f64) -> Option<impl Fn(f64) -> f64 + use<>> {
        let Shock::Variance(prior) = self.shock else { return None };
        Some(move |u: f64| prior.log_density(sd * sd * (2.0 * u).exp()) + 2.0 * u)
    }

    /// Updates the parameters given the path.
    pub(super) fn update(&self, law: &mut Law, path: &[f64], rng: &mut Stream) {
        let (mut sum, mut squares, mut products, mut changes) = (0.0, 0.0, 0.0, 0.0);
        for pair in path.windows(2) {
            let (before, change) = (pair[0] - law.level, pair[1] - pair[0]);
            sum += before;
            squares += before * before;
            products += before * change;
            changes += change * change;
        }
        let (first, steps) = (path[0] - law.level, (path.len() - 1) as f64);
        let squared_shocks = |phi: f64| {
            (1.0 - phi * phi) * first * first
                + changes
                + (1.0 - phi) * (2.0 * products + (1.0 - phi) * squares)
        };
        if let Some(prior) = &self.persistence {
            let log_density = |phi: f64| {
                prior.log_density(phi)
                    + 0.5 * ((1.0 - phi * phi).ln() - squared_shocks(phi) / (law.sd * law.sd))
            };
            law.persistence = slice_step(law.persistence, 0.2, log_density, rng);
        }
        if let Some(log_prior) = self.of_log_factor(law.sd) {
            let count = steps + f64::from(self.persistence.is_some());
            let fit = 0.5 * squared_shocks(law.persistence) / (law.sd * law.sd);
            law.sd *= slice_step(0.0, 0.3, |u| log_prior(u) - count * u - fit * (-2.0 * u).exp(), rng).exp();
        }
        if self.persistence.is_some() {
            let (pull, stationary) = (1.0 - law.persistence, 1.0 - law.persistence * law.persistence);
            let (weight, own) = (law.sd.powi(-2), self.level.1.powi(-2));
            let precision = weight * (stationary + steps * pull * pull) + own;
            let shift = weight * (stationary * first + pull * (path[path.len() - 1] - path[0] + pull * sum))
                + own * (self.level.0 - law.level);
            law.level += shift / precision + standard_normal(rng) / precision.sqrt();
        }
    }
}

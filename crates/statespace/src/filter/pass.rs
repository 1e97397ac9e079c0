//! The forward pass that the likelihood, the filter and the Durbin-Koopman smoother share.

use macrobayes_linalg::kernels::{Sweep, Vector};

use super::Shortcuts;
use super::chandrasekhar::Chandrasekhar;
use super::gains::Gains;
use super::riccati::Riccati;
use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::observations::Observations;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// Watches or perturbs a pass. Only with [`Pass::plain`] is `pass.riccati` always up to date.
pub(crate) trait Visitor {
    /// Before the first period, and again if the pass has to start over.
    fn starting(&mut self, _initial: &mut Initial) -> Result<()> {
        Ok(())
    }

    /// The mean is the predicted one, and the observations hold their values.
    fn predicted(&mut self, _t: usize, _pass: &mut Pass) {}

    /// The mean is the filtered one, and the observations hold their forecast errors.
    fn updated(&mut self, _t: usize, _pass: &Pass, _step: Step) {}
}

impl Visitor for () {}

#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) new_loadings: bool,
    pub(crate) new_gains: bool,
    pub(crate) log_density: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Pass {
    /// Take no shortcut.
    pub(crate) plain: bool,
    pub(crate) shortcuts: Shortcuts,
    pub(crate) initial: Initial,
    pub(crate) dynamics: Dynamics,
    pub(crate) observations: Observations,
    pub(crate) riccati: Riccati,
    pub(crate) gains: Gains,
    pub(crate) mean: Vector,
    chandrasekhar: Chandrasekhar,
    convergence: Convergence,
}

impl Pass {
    pub(crate) fn plain() -> Self {
        Self { plain: true, ..Self::default() }
    }

    /// Filters the sample and returns its log-likelihood.
    pub(crate) fn run(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        visitor: &mut impl Visitor,
    ) -> Result<f64> {
        let mut chandrasekhar = !self.plain && model.is_time_invariant() && sample.is_complete();
        loop {
            if let Some(log_likelihood) = self.attempt(model, sample, visitor, chandrasekhar)? {
                return Ok(log_likelihood);
            }
            chandrasekhar = false;
        }
    }

    /// Returns `None` only if the Chandrasekhar recursions were tried and lost precision.
    fn attempt(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        visitor: &mut impl Visitor,
        try_chandrasekhar: bool,
    ) -> Result<Option<f64>> {
        let periods = sample.periods();
        self.initial.begin(model, &mut self.dynamics)?;
        visitor.starting(&mut self.initial)?;
        self.observations.begin(!self.plain);
        self.riccati.begin(&self.initial);
        self.convergence.begin(model.states(), periods);
        self.mean.reset(model.states());
        self.mean.copy_from_slice(&self.initial.mean);
        self.shortcuts = Shortcuts::default();
        let may_settle = !self.plain && model.is_time_invariant();

        let (mut total, mut steady) = (0.0, false);
        for t in 0..periods {
            let new_loadings = self.observations.read(model, sample, t)?;
            self.shortcuts.collapsed |= self.observations.collapsed;
            steady &= !new_loadings;
            visitor.predicted(t, self);
            if steady {
                self.shortcuts.steady_periods += 1;
            } else if !self.shortcuts.chandrasekhar {
                self.riccati.update(model, t, &self.observations, &mut self.gains)?;
            } else if !self.chandrasekhar.step(&mut self.gains) {
                return Ok(None);
            }

            let Observations { loadings, values, log_remainder, .. } = &mut self.observations;
            Sweep::new(loadings.rows(), self.gains.directions.rows(), &self.gains.weights)
                .forward(self.mean.lines_mut(), values);
            let log_density = self.gains.log_density(values) + *log_remainder;
            total += log_density;
            if !total.is_finite() {
                return Err(StateSpaceError::Overflow { period: t });
            }
            visitor.updated(t, self, Step { new_loadings, new_gains: !steady, log_density });
            if t + 1 == periods {
                break;
            }

            self.dynamics.advance_mean(model, t, &mut self.mean);
            if !steady {
                if t == 0 && try_chandrasekhar && self.suits_chandrasekhar(model) {
                    let start = &self.initial.covariance;
                    self.shortcuts.chandrasekhar = self.chandrasekhar.begin(
                        model,
                        start,
                        &self.observations,
                        &self.gains,
                        &mut self.dynamics,
                    );
                }
                if !self.shortcuts.chandrasekhar {
                    self.riccati.predict(model, t, &mut self.dynamics);
                }
                let restart = new_loadings || self.riccati.diffuse.nrows() > 0;
                steady = may_settle && self.convergence.is_reached(&self.gains.weights, restart);
            }
        }
        match self.riccati.diffuse.nrows() {
            0 => Ok(Some(total)),
            remaining => Err(StateSpaceError::DiffuseUnresolved { remaining }),
        }
    }

    fn suits_chandrasekhar(&self, model: &StateSpace) -> bool {
        self.initial.diffuse.nrows() == 0 && (1..=model.states()).contains(&self.observations.len())
    }
}

/// Decides when the gains have stopped changing.
///
/// It watches the forecast variances, which carry no units of the states. A change in the state
/// covariance that the data can see at all shows in them within as many periods as there are
/// states, so they must stay still for that long.
#[derive(Clone, Debug, Default)]
struct Convergence {
    previous: Vec<f64>,
    still: usize,
    needed: usize,
    tolerance: f64,
}

impl Convergence {
    fn begin(&mut self, states: usize, periods: usize) {
        // Freezing a slow drift of d a period costs at most d n^2 / 2 in the log-likelihood.
        self.tolerance = (1e-6 / (periods as f64).powi(2)).clamp(4.0 * f64::EPSILON, 1e-11);
        self.needed = states + 1;
    }

    #[inline]
    fn is_reached(&mut self, weights: &[f64], restart: bool) -> bool {
        let still = !restart
            && weights
                .iter()
                .zip(&self.previous)
                .all(|(now, before)| (now - before).abs() <= self.tolerance * now);
        self.still = if still { self.still + 1 } else { 0 };
        self.previous.clear();
        self.previous.extend_from_slice(weights);
        self.still >= self.needed && !weights.is_empty()
    }
}

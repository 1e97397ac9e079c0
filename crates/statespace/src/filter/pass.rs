//! The forward pass that the likelihood, the filter and the Durbin-Koopman smoother share.

use macrobayes_linalg::kernels::{Matrix, Vector, add_scaled};

use super::chandrasekhar::Chandrasekhar;
use super::fused::{BATCH, FusedSteps};
use super::gains::Gains;
use super::riccati::Riccati;
use super::{LogProduct, Shortcuts};
use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::observations::Observations;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// Watches or perturbs a pass.
pub(crate) trait Visitor {
    /// Before the first period, and again if the pass has to start over.
    fn starting(&mut self, _initial: &mut Initial) -> Result<()> {
        Ok(())
    }

    /// May change a period's values, which have these error variances.
    fn observing(&mut self, _values: &mut [f64], _variances: &[f64]) {}

    /// What to add to the state of each period after the first, beside the intercept.
    fn shifts(&self) -> Option<&Matrix> {
        None
    }

    /// The mean is the predicted one. Only in a plain pass is the covariance up to date.
    fn predicted(&mut self, _t: usize, _pass: &Pass) {}

    /// The mean is the filtered one, and the observations hold their forecast errors.
    fn updated(&mut self, _t: usize, _pass: &Pass, _step: Step) {}

    /// Instead of the two above, the forecast errors of a period like the one before it.
    fn repeated(&mut self, _errors: &[f64]) {}
}

impl Visitor for () {}

#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) new_loadings: bool,
    pub(crate) new_gains: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Pass {
    /// Take no shortcut.
    pub(crate) plain: bool,
    /// The first periods, which are filtered but left out of the log-likelihood.
    pub(crate) presample: usize,
    pub(crate) shortcuts: Shortcuts,
    pub(crate) initial: Initial,
    pub(crate) dynamics: Dynamics,
    pub(crate) observations: Observations,
    pub(crate) riccati: Riccati,
    pub(crate) gains: Gains,
    pub(crate) mean: Vector,
    chandrasekhar: Chandrasekhar,
    convergence: Convergence,
    fused: FusedSteps,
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

    /// The same, but the covariance then is the last filtered one. `None` if that failed.
    pub(super) fn run_to_filtered(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Option<f64> {
        let log_likelihood = self.attempt(model, sample, &mut (), false).ok()?;
        self.riccati.settle();
        log_likelihood.filter(|_| self.shortcuts.steady_periods == 0)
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

        let (mut total, mut determinant, mut steady, mut t) = (0.0, LogProduct::default(), false, 0);
        let mut new_loadings = self.observations.read(model, sample, 0)?;
        loop {
            self.shortcuts.collapsed |= self.observations.collapsed;
            visitor.predicted(t, self);
            visitor.observing(&mut self.observations.values, &self.observations.variances);
            if steady || self.shortcuts.chandrasekhar {
                self.shortcuts.steady_periods += usize::from(steady);
                if !steady && !self.chandrasekhar.step(&mut self.gains) {
                    return Ok(None);
                }
                let Observations { loadings, values, .. } = &mut self.observations;
                self.gains.sweep(loadings).forward(self.mean.lines_mut(), values);
            } else {
                self.riccati.update(model, t, &mut self.observations, &mut self.gains, &mut self.mean)?;
                if self.plain {
                    self.riccati.settle();
                }
            }
            total += self.observations.log_remainder - 0.5 * self.gains.squares(&self.observations.values);
            determinant.join(self.gains.determinant);
            visitor.updated(t, self, Step { new_loadings, new_gains: !steady });
            if !total.is_finite() {
                return Err(StateSpaceError::Overflow { period: t });
            }
            if t < self.presample {
                (total, determinant) = (0.0, LogProduct::default());
            }
            if t + 1 == periods {
                break;
            }

            self.dynamics.advance(model, t, &mut self.mean);
            if let Some(intercept) = model.intercept(t) {
                add_scaled(self.mean.lines_mut(), 1.0, intercept);
            }
            if let Some(shifts) = visitor.shifts() {
                add_scaled(self.mean.lines_mut(), 1.0, shifts.lines(t + 1));
            }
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
                steady = (may_settle && self.convergence.is_reached(&self.gains.weights, restart))
                    || (self.shortcuts.chandrasekhar && self.chandrasekhar.has_converged());
            }
            t += 1;
            new_loadings = self.observations.read(model, sample, t)?;
            if steady
                && !new_loadings
                && t >= self.presample
                && FusedSteps::pays(model.states(), self.observations.len(), periods - t)
            {
                new_loadings = self.run_fused(model, sample, visitor, &mut t, &mut total)?;
            }
            steady &= !new_loadings;
        }
        total -= 0.5 * determinant.value();
        match self.riccati.diffuse.nrows() {
            0 if total.is_finite() => Ok(Some(total)),
            0 => Err(StateSpaceError::Overflow { period: t }),
            remaining => Err(StateSpaceError::DiffuseUnresolved { remaining }),
        }
    }

    /// Runs with frozen gains from period `t`, which has been read, up to the last period or a
    /// new pattern of missing values. Returns whether it met such a pattern.
    fn run_fused(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        visitor: &mut impl Visitor,
        t: &mut usize,
        total: &mut f64,
    ) -> Result<bool> {
        let (states, count) = (model.states(), self.observations.len());
        self.fused.tabulate(states, count, |mean, values| {
            self.gains.sweep(&self.observations.loadings).forward(mean.lines_mut(), values);
            self.dynamics.advance(model, 0, mean);
        });
        while self.observations.has_pattern_of(sample, *t) && *t + 1 < sample.periods() {
            let batch = self.observations.alike(sample, *t..(*t + BATCH).min(sample.periods() - 1));
            *t = batch.end;
            *total +=
                self.fused.begin_reading(&self.mean, &mut self.observations, model, sample, batch.clone());
            for k in 0..batch.len() {
                visitor.observing(self.fused.values(k), &self.observations.variances);
            }
            if let Some(shifts) = visitor.shifts() {
                self.fused.shift(shifts.rows().range(batch.start + 1..batch.end + 1));
            }
            self.fused.run(&mut self.mean);
            *total += self.gains.log_density_of_run(self.fused.residuals());
            self.fused.residuals().for_each(|errors| visitor.repeated(errors));
            self.shortcuts.steady_periods += self.fused.len();
        }
        self.observations.read(model, sample, *t)
    }

    fn suits_chandrasekhar(&self, model: &StateSpace) -> bool {
        self.initial.diffuse.nrows() == 0 && (1..=model.states()).contains(&self.observations.len())
    }
}

/// The relative change in a period below which a covariance counts as converged.
pub(crate) fn steady_tolerance(periods: usize) -> f64 {
    // Freezing a slow drift of d a period costs at most d n^2 / 2 in the log-likelihood.
    (1e-6 / (periods as f64).powi(2)).clamp(4.0 * f64::EPSILON, 1e-11)
}

/// Decides when the gains have stopped changing.
///
/// It watches the forecast variances, which carry no units of the states. A change in the state
/// covariance that the data can see at all shows in them within as many periods as there are
/// states, so they must stay still for that long.
#[derive(Clone, Debug, Default)]
pub(crate) struct Convergence {
    previous: Vec<f64>,
    still: usize,
    needed: usize,
    tolerance: f64,
}

impl Convergence {
    pub(crate) fn begin(&mut self, states: usize, periods: usize) {
        self.tolerance = steady_tolerance(periods);
        self.needed = states + 1;
    }

    #[inline]
    pub(crate) fn is_reached(&mut self, weights: &[f64], restart: bool) -> bool {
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

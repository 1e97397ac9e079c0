//! What the abrupt and the smooth transition share: their data, draws and dynamics.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::{Draws, MarginalLikelihood, Quantity, Step};
use ndarray::{Array1, Array2, s};
use rand::RngExt;

use super::abrupt::{Abrupt, Threshold};
use super::smooth::Smooth;
use crate::analysis::Simulated;
use crate::chain::{DRAWS, Sweep, first_stationary, kernel};
use crate::dense::{normals, unpack};
use crate::error::{Result, require};
use crate::evidence::{no_estimate, stationary_share};
use crate::switching::equations::{GibbsState, Structure};
use crate::switching::form::Form;
use crate::var::{Completable, Gaps, Minnesota};
use crate::{ChainState, ModelError};

/// The data, and the variable that splits them.
#[derive(Clone, Debug)]
pub(super) struct Split {
    pub(super) frame: Arc<Structure>,
    /// With the whole presample, of which the design has only what its lags need.
    pub(super) data: Dataset,
    /// Its values, row by row.
    pub(super) series: Vec<f64>,
    pub(super) presample: usize,
    pub(super) variable: Signal,
    pub(super) delays: Vec<usize>,
    pub(super) minnesota: Option<Minnesota>,
}

/// What sets the regime.
#[derive(Clone, Debug)]
pub(super) enum Signal {
    /// The place of one of the VAR's series.
    Own(usize),
    /// Another series, by row of the data and for as long as it is known.
    Outside { name: String, values: Vec<f64> },
}

impl Split {
    /// The variable in some `row` of a `series` that begins in row `first` of the data.
    #[inline]
    fn variable_in(&self, series: &[f64], first: usize, row: usize) -> f64 {
        match &self.variable {
            Signal::Own(i) => series[row * self.data.names().len() + i],
            Signal::Outside { values, .. } => values[first + row],
        }
    }

    /// The variable over the sample and the presample.
    pub(super) fn variable_values(&self) -> Array1<f64> {
        let rows = match &self.variable {
            Signal::Own(_) => self.data.periods().len(),
            Signal::Outside { values, .. } => values.len().min(self.data.periods().len()),
        };
        (0..rows).map(|row| self.variable_in(&self.series, 0, row)).collect()
    }

    /// Whether the variable sets the regime, at every delay, for `count` periods from an explained `period` on.
    pub(super) fn is_known(&self, period: usize, count: usize) -> bool {
        let needed = (self.presample + period - self.delays[0]).saturating_add(count);
        !matches!(&self.variable, Signal::Outside { values, .. } if values.len() < needed)
    }

    /// Fails unless it [does](Self::is_known).
    pub(super) fn check_known(&self, period: usize, count: usize) -> Result<()> {
        match &self.variable {
            Signal::Outside { name, values } if !self.is_known(period, count) => Err(ModelError::Missing {
                series: name.clone(),
                period: self.data.periods()[0].offset(values.len() as i64),
            }),
            _ => Ok(()),
        }
    }

    /// The delayed variable, for each period that is explained.
    pub(super) fn signal(&self, delay: usize) -> impl Iterator<Item = f64> + Clone {
        (0..self.frame.design.periods())
            .map(move |t| self.variable_in(&self.series, 0, self.presample + t - delay))
    }

    /// The presample's length of values before a period that is explained, or the one after them all.
    pub(super) fn history(&self, period: usize) -> &[f64] {
        let n = self.data.names().len();
        &self.series[period * n..(period + self.presample) * n]
    }

    pub(super) fn draw_delay(&self, rng: &mut Stream) -> usize {
        self.delays[rng.random_range(0..self.delays.len())]
    }
}

/// One value of the parameters of the transition.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    pub(super) threshold: f64,
    /// `None` for an abrupt change.
    pub(super) speed: Option<f64>,
    pub(super) delay: usize,
}

impl Rule {
    /// The weight of the second regime.
    #[inline]
    pub(super) fn weight(&self, signal: f64) -> f64 {
        match self.speed {
            Some(speed) => (1.0 + (speed * (self.threshold - signal)).exp()).recip(),
            None => f64::from(signal > self.threshold),
        }
    }
}

#[derive(Debug)]
pub(super) enum Transition {
    Abrupt(Abrupt),
    Smooth(Smooth),
}

#[derive(Clone, Debug)]
pub(super) struct Observed {
    pub(super) split: Arc<Split>,
    pub(super) transition: Arc<Transition>,
    /// Whether the prior is cut to stationary regimes. Only an abrupt transition may be.
    pub(super) stationary: bool,
    pub(super) gaps: Gaps,
    /// Whether the transition was fitted to other values of the series, so that it can only propose.
    pub(super) is_refilled: bool,
}

/// The model at one draw.
pub(super) struct Dynamics<'a> {
    split: &'a Split,
    pub(super) forms: Vec<Form>,
    pub(super) rule: Rule,
}

impl Dynamics<'_> {
    /// Adds the mean of the period after `past`, in which the second regime has this `weight`. It returns the
    /// form whose shocks that period has.
    #[inline]
    pub(super) fn add_expected(&self, past: &[f64], weight: f64, next: &mut [f64]) -> &Form {
        for (form, weight) in
            self.forms.iter().zip([1.0 - weight, weight]).filter(|(_, weight)| *weight > 0.0)
        {
            form.add_expected(past, &[1.0], weight, next);
        }
        &self.forms[usize::from(weight > 0.5)]
    }

    /// Appends a period for each row of `shocks` to `series`, which begins with the history before `period`.
    pub(super) fn extend(&self, period: usize, series: &mut Vec<f64>, shocks: &[f64]) {
        let n = self.split.data.names().len();
        for shocks in shocks.chunks_exact(n) {
            let known = series.len();
            let weight =
                self.rule.weight(self.split.variable_in(series, period, known / n - self.rule.delay));
            series.resize(known + n, 0.0);
            let (past, next) = series.split_at_mut(known);
            self.add_expected(past, weight, next).add_shocks(shocks, next);
        }
    }

    /// The history before `period`, and `count` random periods after it.
    pub(super) fn run(&self, period: usize, count: usize, rng: &mut Stream) -> Array2<f64> {
        let (mut series, n) = (self.split.history(period).to_vec(), self.split.data.names().len());
        self.extend(period, &mut series, &(0..count * n).map(|_| standard_normal(rng)).collect::<Vec<_>>());
        Array2::from_shape_vec((series.len() / n, n), series).expect("whole rows")
    }

    /// `count` random periods after the sample.
    pub(super) fn forecast(&self, count: usize, rng: &mut Stream) -> Simulated {
        let Split { frame, presample, data, .. } = self.split;
        let (mut series, n) = (self.split.history(frame.design.periods()).to_vec(), data.names().len());
        let shocks = normals((count, n), rng);
        self.extend(frame.design.periods(), &mut series, shocks.as_slice().unwrap_or_default());
        let signal = |t: usize| {
            self.split.variable_in(&series, frame.design.periods(), presample + t - self.rule.delay)
        };
        let path = unpack((count, n), &series[presample * n..]);
        Form::simulated(path, &shocks, |t| &self.forms[usize::from(self.rule.weight(signal(t)) > 0.5)])
    }
}

impl Observed {
    pub(super) fn threshold(&self) -> Threshold {
        match &*self.transition {
            Transition::Abrupt(abrupt) => abrupt.threshold,
            Transition::Smooth(smooth) => Threshold::Estimated(smooth.threshold),
        }
    }

    /// Whether the threshold, the speed and the delay are among the draws.
    fn recorded(&self) -> [bool; 3] {
        let is_smooth = matches!(*self.transition, Transition::Smooth(_));
        [matches!(self.threshold(), Threshold::Estimated(_)), is_smooth, self.split.delays.len() > 1]
    }

    pub(super) fn rule(&self, values: &[f64]) -> Result<Rule> {
        let mut rest = values[self.split.frame.layout.width..].iter().copied();
        let [threshold, speed, delay] =
            self.recorded().map(|is_there| if is_there { rest.next() } else { None });
        let delay = self.split.delays.iter().find(|&&known| delay.is_none_or(|delay| delay == known as f64));
        require(
            delay.is_some() && speed.is_none_or(|speed| speed > 0.0),
            "delay and speed of a draw",
            "ones that the model allows",
        )?;
        let fixed = if let Threshold::Fixed(value) = self.threshold() { value } else { 0.0 };
        Ok(Rule { threshold: threshold.unwrap_or(fixed), speed, delay: delay.map_or(1, |&delay| delay) })
    }

    pub(super) fn dynamics(&self, values: &[f64]) -> Result<Dynamics<'_>> {
        Ok(Dynamics { split: &self.split, forms: self.split.frame.forms(values)?, rule: self.rule(values)? })
    }

    fn state(&self, mut values: Vec<f64>, rule: Rule) -> ChainState {
        let all = [rule.threshold, rule.speed.unwrap_or(0.0), rule.delay as f64];
        values.extend(
            all.into_iter().zip(self.recorded()).filter(|(_, is_there)| *is_there).map(|(value, _)| value),
        );
        ChainState::new(values)
    }

    /// The rule, with a draw of the VARs given it.
    pub(super) fn complete(&self, rule: Rule, rng: &mut Stream) -> Result<ChainState> {
        let (frame, mut values) = (&self.split.frame, vec![0.0; self.split.frame.layout.width]);
        match &*self.transition {
            Transition::Abrupt(_) => {
                let path: Vec<usize> =
                    self.split.signal(rule.delay).map(|z| usize::from(z > rule.threshold)).collect();
                frame.equations.update(frame, &path, &mut GibbsState::new(&mut values, None, rng))?;
            }
            Transition::Smooth(smooth) => values = Smooth::draw(&smooth.given(&self.split, rule), rng)?,
        }
        Ok(self.state(values, rule))
    }

    /// A state to start from, which under an abrupt transition is a draw from the unrestricted posterior.
    fn uncut_first(&self, rng: &mut Stream) -> Result<ChainState> {
        let rule = match &*self.transition {
            Transition::Abrupt(abrupt) => abrupt.draw_posterior(rng),
            Transition::Smooth(smooth) => smooth.first(&self.split, rng)?,
        };
        self.complete(rule, rng)
    }

    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (frame, mut values) = (&self.split.frame, vec![0.0; self.split.frame.layout.width]);
        let rule = match &*self.transition {
            Transition::Abrupt(abrupt) => {
                match self.stationary {
                    true => frame.draw_stationary_prior(&mut values, rng)?,
                    false => frame.draw_prior(&mut values, rng)?,
                }
                abrupt.draw_prior(rng)
            }
            Transition::Smooth(smooth) => {
                values = Smooth::draw(&smooth.stacked, rng)?;
                smooth.draw_prior(&self.split, rng)
            }
        };
        self.with_simulated_gaps(self.state(values, rule), rng, Self::simulate)
    }

    pub(super) fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        if let Some(hidden) = &self.gaps {
            return self.simulate_with_gaps(hidden, parameters, rng, Self::simulate);
        }
        let (split, design) = (&self.split, &self.split.frame.design);
        let series = self.dynamics(parameters.checked(self.width())?)?.run(0, design.periods(), rng);
        design.with_path(&series.slice(s![split.presample.., ..]))?;
        Ok(Dataset::new(design.names(), split.data.periods()[0], series)?)
    }

    pub(super) fn marginal_likelihood(&self, draws: Option<&Draws>) -> Result<MarginalLikelihood> {
        if let Some(hidden) = &self.gaps {
            let draws = draws.ok_or_else(|| no_estimate("exact", "the data have gaps; ask the posterior"))?;
            return hidden.marginal_likelihood(self, draws, Self::evidence_of_refilled);
        }
        let estimate = match (&*self.transition, draws) {
            (Transition::Abrupt(abrupt), _) if self.stationary => {
                let frame = &self.split.frame;
                let kept =
                    stationary_share(2, &|rng| Ok(frame.is_stationary(&self.uncut_first(rng)?.values)))?;
                let value = abrupt.log_evidence + kept.log_value();
                MarginalLikelihood::new(kept.method(), value, kept.standard_error())
                    .divided_by(&frame.stationary_mass()?)
            }
            (Transition::Abrupt(abrupt), _) => MarginalLikelihood::new("exact", abrupt.log_evidence, None),
            (Transition::Smooth(smooth), Some(draws)) => smooth.marginal_likelihood(self, draws)?,
            (Transition::Smooth(_), None) => {
                return Err(no_estimate("exact", "a smooth transition needs draws"));
            }
        };
        Ok(estimate.fitted_to(self.split.frame.design.y()))
    }
}

impl Sweep for Observed {
    fn layout(&self) -> Vec<Quantity> {
        let names = ["threshold", "speed", "delay"]
            .into_iter()
            .zip(self.recorded())
            .filter(|(_, is_there)| *is_there);
        self.split
            .frame
            .layout
            .quantities()
            .into_iter()
            .chain(names.map(|(name, _)| Quantity::scalar(name)))
            .chain(self.gap_quantity())
            .collect()
    }

    fn width(&self) -> usize {
        self.split.frame.layout.width
            + self.recorded().iter().filter(|is_there| **is_there).count()
            + self.gap_width()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        if let Some(hidden) = &self.gaps {
            return self.first_with_gaps(hidden, rng);
        }
        let holds = |state: &ChainState| self.split.frame.is_stationary(&state.values);
        first_stationary(self.stationary.then_some(holds), || self.uncut_first(rng))
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        *state = match &*self.transition {
            Transition::Abrupt(abrupt) if self.is_refilled => {
                return self.move_threshold(abrupt, state, step);
            }
            Transition::Abrupt(_) => self.first(step.rng())?,
            Transition::Smooth(smooth) => {
                let (rule, posterior) = smooth.update(&self.split, self.rule(&state.values)?, step)?;
                self.state(Smooth::draw(&posterior, step.rng())?, rule)
            }
        };
        Ok(())
    }

    fn is_direct(&self) -> bool {
        matches!(*self.transition, Transition::Abrupt(_)) && self.gaps.is_none()
    }

    fn draws(&self) -> usize {
        if self.is_direct() { DRAWS } else { 2 * DRAWS }
    }
}

kernel!(Observed);

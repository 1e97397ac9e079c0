//! The autoregression of one equation's errors, which may drift and have stochastic volatility.

mod evidence;

use std::ops::Range;

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::{Step, slice_step};
use ndarray::{Array1, Array2, Array3};
use rand::distr::Distribution;

use super::FactorPrior;
use super::filter::Filter;
use super::prior::DRIFT_DEGREES;
use super::regression::ColumnRegression;
use crate::blocks::{CoefficientPath, VolatilityPath, VolatilityPrior, accepts, draw_variance};
use crate::chain::first_stationary;
use crate::dense::inner;
use crate::error::Result;
use crate::paths::{Layout, sd_of_log_variance};

/// What a standardised series' shocks are taken to be before the data are seen.
const TYPICAL_VARIANCE: f64 = 0.25;

/// The prior mean and standard deviation of a stochastic trend's mean change.
const TREND_DRIFT: (f64, f64) = (0.0, 1.0);

#[derive(Clone, Debug)]
pub(super) enum Variance {
    Unit,
    Constant,
    Stochastic(Box<VolatilityPath>),
}

impl Variance {
    pub(super) fn free(volatility: Option<VolatilityPrior>) -> Result<Self> {
        let path = volatility.map(|prior| VolatilityPath::new(prior, TYPICAL_VARIANCE)).transpose()?;
        Ok(path.map_or(Self::Constant, |path| Self::Stochastic(path.into())))
    }
}

#[derive(Clone, Debug)]
pub(super) struct ErrorLaw {
    pub(super) order: usize,
    /// The number of coefficients: the lags', and any constant.
    pub(super) size: usize,
    periods: usize,
    prior: FactorPrior,
    pub(super) drift: Option<Box<CoefficientPath>>,
    pub(super) variance: Variance,
    pub(super) coefficients_at: Range<usize>,
    pub(super) variance_at: Range<usize>,
    /// For a stochastic trend, the place of its mean change. The autoregression is then that of its changes.
    pub(super) trend_drift: Option<usize>,
}

/// Scratch space that all laws share.
#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    pub(super) regression: ColumnRegression,
    pub(super) drawn: Vec<f64>,
    pub(super) shocks: Vec<f64>,
    trial: Filter,
}

impl ErrorLaw {
    /// `drifting` is the number of coefficients, if they drift.
    pub(super) fn new(
        order: usize,
        drifting: Option<usize>,
        variance: Variance,
        (prior, periods): (FactorPrior, usize),
        layout: &mut Layout,
    ) -> Result<Self> {
        let size = drifting.unwrap_or(order);
        let drift = drifting.filter(|&size| size > 0).map(|size| {
            let spreads: Array1<f64> =
                (0..size).map(|l| prior.lag_sd(if l < order { l + 1 } else { 1 }).powi(2)).collect();
            let step = (Array2::eye(1) * DRIFT_DEGREES * prior.coefficient_drift.powi(2), DRIFT_DEGREES);
            CoefficientPath::new(&Array1::zeros(size), &Array2::from_diag(&spreads), vec![step; size])
                .map(Box::new)
        });
        let drift = drift.transpose()?;
        let coefficients_at =
            layout.reserve(drift.as_ref().map_or(size, |block| block.offset() + periods * size));
        let variance_at = layout.reserve(match &variance {
            Variance::Unit => 0,
            Variance::Constant => 1,
            Variance::Stochastic(block) => block.parameters().len() + periods,
        });
        Ok(Self {
            order,
            size,
            periods,
            prior,
            drift,
            variance,
            coefficients_at,
            variance_at,
            trend_drift: None,
        })
    }

    /// The number of earlier errors that a shock depends on.
    pub(super) fn reach(&self) -> usize {
        self.order + usize::from(self.trend_drift.is_some())
    }

    /// Whether nothing changes, so that the first errors have their stationary law.
    fn is_steady(&self) -> bool {
        self.drift.is_none() && !matches!(self.variance, Variance::Stochastic(_))
    }

    /// Where the coefficients of a period stand.
    pub(super) fn coefficients(&self, t: usize) -> Range<usize> {
        let start = self.coefficients_at.start
            + self.drift.as_ref().map_or(0, |block| block.offset() + t * self.size);
        start..start + self.size
    }

    pub(super) fn sd(&self, state: &[f64], t: usize) -> f64 {
        match &self.variance {
            Variance::Unit => 1.0,
            Variance::Constant => state[self.variance_at.start].sqrt(),
            Variance::Stochastic(_) => sd_of_log_variance(state[self.variance_at.end - self.periods + t]),
        }
    }

    /// The variance that the errors would settle at under one period's parameters.
    pub(super) fn settled_variance(&self, state: &[f64], t: usize, filter: &mut Filter) -> f64 {
        let stationary = filter.set_stationary(&state[self.coefficients(t)][..self.order], self.sd(state, t));
        if stationary { filter.at(0)[0].powi(-2) } else { f64::NAN }
    }

    /// Sets the filter for errors in these periods of the sample.
    pub(super) fn set_filter(
        &self,
        state: &[f64],
        periods: impl ExactSizeIterator<Item = usize>,
        filter: &mut Filter,
    ) {
        let length = periods.len();
        self.set_autoregression(state, periods, filter);
        self.trend_drift.inspect(|&place| filter.integrate(state[place], length));
    }

    /// The same, but for the changes of a stochastic trend.
    fn set_autoregression(&self, state: &[f64], periods: impl Iterator<Item = usize>, filter: &mut Filter) {
        if self.is_steady() {
            filter.set_stationary(&state[self.coefficients(0)], self.sd(state, 0));
        } else {
            filter.begin(self.order);
            periods.for_each(|t| filter.push(&state[self.coefficients(t)], self.sd(state, t)));
        }
    }

    /// Draws further `errors`, which begin in period `first`, until `horizon` periods after the sample.
    pub(super) fn extend(
        &self,
        state: &[f64],
        (first, horizon): (usize, usize),
        errors: &mut Vec<f64>,
        rng: &mut Stream,
    ) -> Result<()> {
        self.filter_ahead(state, (first, horizon), rng)?.extend(errors, self.periods + horizon - first, rng);
        Ok(())
    }

    /// The filter of those errors, with a draw of whatever goes on changing.
    pub(super) fn filter_ahead(
        &self,
        state: &[f64],
        (first, horizon): (usize, usize),
        rng: &mut Stream,
    ) -> Result<Filter> {
        let (mut filter, mut trial) = (Filter::default(), Filter::default());
        self.set_filter(state, first..self.periods + if self.is_steady() { horizon } else { 0 }, &mut filter);
        if !self.is_steady() && horizon > 0 {
            let mut allowed = |values: &[f64]| trial.set_stationary(&values[..self.order], 1.0);
            let own = &state[self.coefficients_at.clone()];
            let path = self
                .drift
                .as_ref()
                .map(|block| block.forecast_within(&mut allowed, own, horizon, rng))
                .transpose()?;
            let sds = match &self.variance {
                Variance::Stochastic(block) => block
                    .forecast(&state[self.variance_at.clone()], horizon, rng)
                    .into_iter()
                    .map(sd_of_log_variance)
                    .collect(),
                _ => vec![self.sd(state, 0); horizon],
            };
            for (h, sd) in sds.into_iter().enumerate() {
                filter.push(&path.as_ref().map_or_else(|| own.to_vec(), |path| path.row(h).to_vec()), sd);
            }
        }
        Ok(filter)
    }

    /// Starts at white noise.
    pub(super) fn start(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        if let Some(block) = &self.drift {
            let own = block.start(&vec![0.0; self.size], self.periods, rng)?;
            state[self.coefficients_at.clone()].copy_from_slice(&own);
        }
        let own = &mut state[self.variance_at.clone()];
        match &self.variance {
            Variance::Stochastic(block) => {
                let errors: Vec<f64> =
                    (0..self.periods).map(|_| TYPICAL_VARIANCE.sqrt() * standard_normal(rng)).collect();
                own.copy_from_slice(&block.start(&errors, rng)?);
            }
            _ => own.fill(TYPICAL_VARIANCE),
        }
        Ok(())
    }

    /// Whether its `own` coefficients are stationary in every period.
    fn is_stationary(&self, own: &[f64]) -> bool {
        let (skipped, mut trial) =
            (self.coefficients(0).start - self.coefficients_at.start, Filter::default());
        own[skipped..].chunks(self.size.max(1)).all(|values| trial.set_stationary(&values[..self.order], 1.0))
    }

    fn draw_uncut_coefficients(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        match &self.drift {
            Some(block) => block.draw_prior(self.periods, rng),
            None => Ok((1..=self.order).map(|lag| self.prior.lag_sd(lag) * standard_normal(rng)).collect()),
        }
    }

    pub(super) fn draw_prior(&self, state: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.trend_drift
            .inspect(|&place| state[place] = TREND_DRIFT.0 + TREND_DRIFT.1 * standard_normal(rng));
        let holds = |own: &Vec<f64>| self.is_stationary(own);
        let own = first_stationary(Some(holds), || self.draw_uncut_coefficients(rng))?;
        state[self.coefficients_at.clone()].copy_from_slice(&own);
        let own = &mut state[self.variance_at.clone()];
        match &self.variance {
            Variance::Stochastic(block) => own.copy_from_slice(&block.draw_prior(self.periods, rng)),
            _ => own.fill_with(|| self.prior.of_variance().sample(rng)),
        }
        Ok(())
    }

    /// Draws the coefficients and the variance given the `errors` from period `first` on, and leaves
    /// the `filter` at them.
    pub(super) fn update(
        &mut self,
        first: usize,
        errors: &[f64],
        filter: &mut Filter,
        state: &mut [f64],
        scratch: &mut Scratch,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let Some(place) = self.trend_drift else {
            return self.update_autoregression(first, errors, filter, state, scratch, step);
        };
        let mut changes = Vec::from_iter(errors.windows(2).map(|pair| pair[1] - pair[0]));
        self.set_autoregression(state, 0..changes.len(), filter);
        let columns = scratch.regression.columns(1);
        filter.apply(&vec![1.0; changes.len()], &mut columns[0]);
        filter.apply(&changes, &mut columns[1]);
        scratch.regression.draw(
            |_| (TREND_DRIFT.0, TREND_DRIFT.1.powi(2)),
            &mut scratch.drawn,
            step.rng(),
        )?;
        state[place] = scratch.drawn[0];
        changes.iter_mut().for_each(|change| *change -= state[place]);
        self.update_autoregression(first, &changes, filter, state, scratch, step)?;
        self.set_filter(state, first..first + errors.len(), filter);
        Ok(())
    }

    fn update_autoregression(
        &mut self,
        first: usize,
        errors: &[f64],
        filter: &mut Filter,
        state: &mut [f64],
        scratch: &mut Scratch,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let span = first..first + errors.len();
        if self.drift.is_some() {
            self.update_path(first, errors, &mut scratch.trial, state, step)?;
        } else if self.order > 0 {
            self.update_coefficients(errors, filter, state, scratch, step)?;
        }
        self.set_autoregression(state, span.clone(), filter);
        filter.shocks(errors, &mut scratch.shocks);
        let skipped = if self.is_steady() { 0 } else { self.order.min(errors.len()) };
        let (shocks, own) = (&scratch.shocks[skipped..], &mut state[self.variance_at.clone()]);
        match &mut self.variance {
            Variance::Unit => return Ok(()),
            Variance::Constant => {
                let squares = own[0] * inner(shocks, shocks);
                own[0] = draw_variance(&self.prior.of_variance(), squares, shocks.len() as f64, step.rng())?;
            }
            Variance::Stochastic(block) => {
                scratch.drawn.clear();
                scratch.drawn.resize(self.periods, f64::NAN);
                for (s, shock) in (skipped..).zip(shocks) {
                    scratch.drawn[first + s] = shock / filter.at(s)[0];
                }
                block.update(&scratch.drawn, own, step)?;
            }
        }
        self.set_autoregression(state, span, filter);
        Ok(())
    }

    /// Chib and Greenberg's (1994) step: the regression on the later errors proposes, and the law of
    /// the first ones decides.
    fn update_coefficients(
        &self,
        errors: &[f64],
        filter: &Filter,
        state: &mut [f64],
        Scratch { regression, drawn, trial, .. }: &mut Scratch,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (order, sd, steady) = (self.order, self.sd(state, 0), self.is_steady());
        for (c, column) in regression.columns(order).iter_mut().enumerate() {
            let lagged = errors.get(order - (c + 1) % (order + 1)..).unwrap_or_default();
            let lagged = &lagged[..errors.len().saturating_sub(order)];
            column.clear();
            if steady {
                column.extend(lagged.iter().map(|e| e * sd.recip()));
            } else {
                column.extend((order..).zip(lagged).map(|(s, e)| e * filter.at(s)[0]));
            }
        }
        regression.draw(|l| (0.0, self.prior.lag_sd(l + 1).powi(2)), drawn, step.rng())?;
        let mut log_first = |values: &[f64]| match trial.set_stationary(values, sd) {
            true if steady => trial.log_density_of_first(errors),
            true => 0.0,
            false => f64::NEG_INFINITY,
        };
        let (own, proposed) = (&mut state[self.coefficients(0)], log_first(drawn));
        if proposed == f64::NEG_INFINITY {
            // Errors that look explosive would never move. The chance of this branch does not
            // depend on the current coefficients, so any valid step may stand in it.
            for l in 0..order {
                let current = own[l];
                let log_density = |x: f64| {
                    own[l] = x;
                    regression.log_density(own) + log_first(own)
                };
                own[l] = slice_step(current, 0.1, log_density, step.rng());
            }
            return Ok(());
        }
        let accepted = accepts(proposed - log_first(own), step.rng());
        step.count_proposal("autoregressions", accepted);
        if accepted {
            own.copy_from_slice(drawn);
        }
        Ok(())
    }

    fn update_path(
        &mut self,
        first: usize,
        errors: &[f64],
        trial: &mut Filter,
        state: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (order, shape) = (self.order, (self.periods, 1));
        let variances = Array2::from_shape_fn(shape, |(t, _)| self.sd(state, t).powi(2));
        let (mut lagged, mut responses) =
            (Array3::ones((self.periods, 1, self.size)), Array2::from_elem(shape, f64::NAN));
        for s in order..errors.len() {
            responses[[first + s, 0]] = errors[s];
            (0..order).for_each(|l| lagged[[first + s, 0, l]] = errors[s - 1 - l]);
        }
        let (Some(block), own) = (&mut self.drift, &mut state[self.coefficients_at.clone()]) else {
            return Ok(());
        };
        let allowed = |values: &[f64]| trial.set_stationary(&values[..order], 1.0);
        block.update_within(allowed, &lagged, &variances, &responses, own, step)
    }
}

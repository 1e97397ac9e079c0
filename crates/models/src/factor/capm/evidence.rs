//! The marginal likelihood of a conditional CAPM.
//!
//! The Kalman filter integrates out the deviations of the alphas and betas. Unobserved returns of the market
//! are tied closely to the parameters, and to each other, so each enters as its distance from the filter's guess.

use std::f64::consts::LN_2;

use macrobayes_distributions::functions::{LN_TWO_PI, normal_cdf};
use macrobayes_mcmc::MarginalLikelihood;

use super::{Asset, CapmPosterior, Deviation, Form};
use crate::dense::inner;
use crate::error::Result;
use crate::evidence::{Integral, POSITIVE, States, UNBOUNDED, log_normal_density};

impl Deviation {
    /// Its persistence and stationary variance.
    fn law(&self, state: &[f64]) -> (f64, f64) {
        (state[self.persistence], state[self.sd].powi(2))
    }

    fn log_prior(&self, state: &[f64]) -> f64 {
        log_normal_density(state[self.persistence], (0.0, 1.0)) - (2.0 * normal_cdf(1.0) - 1.0).ln()
            + log_normal_density(state[self.sd], (0.0, self.scale))
            + LN_2
    }
}

impl Asset {
    fn deviations(&self) -> impl Iterator<Item = &Deviation> {
        [&self.beta].into_iter().chain(&self.alpha)
    }
}

/// The Kalman filter of one asset's deviations.
struct Tracker<'a> {
    asset: &'a Asset,
    /// The persistence and the stationary variance of the beta's deviation, and of the alpha's.
    laws: [(f64, f64); 2],
    means: [f64; 2],
    covariance: [[f64; 2]; 2],
    error_variance: f64,
}

impl<'a> Tracker<'a> {
    fn new(asset: &'a Asset, state: &[f64]) -> Self {
        let laws = [asset.beta.law(state), asset.alpha.as_ref().map_or((0.0, 0.0), |alpha| alpha.law(state))];
        let (covariance, error_variance) =
            ([[laws[0].1, 0.0], [0.0, laws[1].1]], state[asset.error_sd].powi(2));
        Self { asset, laws, means: [0.0; 2], covariance, error_variance }
    }

    /// The expected beta, and the return less the expected alpha.
    fn expect(&self, form: &Form, state: &[f64], t: usize) -> (f64, f64) {
        let alpha = inner(&form.instruments[t], &state[self.asset.coefficients.clone()]) + self.means[1];
        (form.expected_beta(self.asset, state, t) + self.means[0], self.asset.returns[t] - alpha)
    }

    /// Takes in a `surprise`, which may be missing, and goes on to the next period. Returns its log density.
    fn advance(&mut self, market: f64, surprise: f64) -> f64 {
        let with_return = self.covariance.map(|row| row[0] * market + row[1]);
        let variance = with_return[0] * market + with_return[1] + self.error_variance;
        let (weight, gap) = if surprise.is_nan() { (0.0, 0.0) } else { (variance.recip(), surprise) };
        for (i, &(persistence, settled)) in self.laws.iter().enumerate() {
            self.means[i] = persistence * (self.means[i] + with_return[i] * weight * gap);
            for j in 0..2 {
                let updated = self.covariance[i][j] - with_return[i] * with_return[j] * weight;
                let settled = if i == j { settled } else { 0.0 };
                self.covariance[i][j] = settled + persistence * self.laws[j].0 * (updated - settled);
            }
        }
        if surprise.is_nan() { 0.0 } else { -0.5 * (LN_TWO_PI + variance.ln() + gap * gap * weight) }
    }
}

impl Form {
    fn is_unknown(&self, t: usize) -> bool {
        self.observed.as_ref().is_none_or(|values| values[t].is_nan())
    }

    /// A mean and a standard deviation for the market's return, given that period's returns and all before.
    fn guess(&self, trackers: &[Tracker<'_>], state: &[f64], t: usize) -> (f64, f64) {
        let (expected, own) = (self.expected_market(state, t), state[self.market_sd].powi(-2));
        let given_square = |square: f64| {
            let (mut precision, mut shift) = (own, own * expected);
            for tracker in trackers.iter().filter(|tracker| !tracker.asset.returns[t].is_nan()) {
                let (beta, excess) = tracker.expect(self, state, t);
                let variance =
                    tracker.error_variance + tracker.covariance[1][1] + tracker.covariance[0][0] * square;
                precision += beta * beta / variance;
                shift += beta * excess / variance;
            }
            (shift / precision, precision.recip())
        };
        let first = given_square(expected * expected + own.recip());
        let (mean, variance) = given_square(first.0 * first.0 + first.1);
        (mean, variance.sqrt())
    }

    /// The log density of the returns and of the distances of the unknown ones. `unknown` gives each of those
    /// returns, from its period and its guess.
    fn filter(&self, state: &[f64], mut unknown: impl FnMut(usize, (f64, f64)) -> f64) -> f64 {
        let (mut trackers, mut total) =
            (Vec::from_iter(self.assets.iter().map(|asset| Tracker::new(asset, state))), 0.0);
        for t in 0..self.market.len() {
            let mut market = state[self.market.start + t];
            if self.is_unknown(t) {
                let guess = self.guess(&trackers, state, t);
                (market, total) = (unknown(t, guess), total + guess.1.ln());
            }
            total += log_normal_density(market, (self.expected_market(state, t), state[self.market_sd]));
            for tracker in &mut trackers {
                let (beta, excess) = tracker.expect(self, state, t);
                total += tracker.advance(market, excess - beta * market);
            }
        }
        total
    }

    fn log_prior(&self, state: &[f64]) -> f64 {
        let of_sd = |sd: f64| self.variance_prior.log_density(sd * sd) + (2.0 * sd).ln();
        let mut total = self.premium_prior.log_density(&state[self.premium.clone()]);
        total += match &self.observed {
            Some(_) => of_sd(state[self.market_sd]),
            // The draws have one of a latent market's two signs, which are equally likely.
            None if self.has_wrong_sign(state) => f64::NEG_INFINITY,
            None => LN_2,
        };
        for asset in &self.assets {
            total += self.asset_prior.log_density(&state[asset.coefficients.clone()])
                + of_sd(state[asset.error_sd]);
            total += asset.deviations().map(|deviation| deviation.log_prior(state)).sum::<f64>();
        }
        total
    }
}

impl CapmPosterior {
    /// The marginal likelihood of the returns, an observed market's included. The deviations of the alphas and
    /// betas are integrated out exactly, and all else by bridge sampling.
    ///
    /// # Errors
    /// If the run kept too few paths. If the weights collapse, the estimate has a warning.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (form, first, mut integral) = (&*self.form, self.form.market.start, Integral::default());
        for asset in &form.assets {
            let laws =
                asset.deviations().flat_map(|own| [(own.persistence, (-1.0, 1.0)), (own.sd, POSITIVE)]);
            let coefficients = asset.coefficients.clone().map(|place| (place, UNBOUNDED));
            integral.scalars(coefficients.chain(laws).chain([(asset.error_sd, POSITIVE)]));
        }
        let market_sd = form.observed.as_ref().map(|_| (form.market_sd, POSITIVE));
        integral.scalars(form.premium.clone().map(|place| (place, UNBOUNDED)).chain(market_sd));
        for t in (0..form.market.len()).filter(|&t| form.is_unknown(t)) {
            integral.scalars([(first + t, UNBOUNDED)]);
        }
        let states = States::of_kept(&self.kept, &self.draws).mapped(|state| {
            let mut mapped = state.to_vec();
            form.filter(state, |t, (mean, sd)| {
                mapped[first + t] = (state[first + t] - mean) / sd;
                state[first + t]
            });
            mapped
        });
        let integrand = |state: &[f64]| {
            Ok(form.log_prior(state) + form.filter(state, |t, (mean, sd)| mean + sd * state[first + t]))
        };
        let series = form.assets.len() + usize::from(form.observed.is_some());
        Ok(integral
            .estimate(&states, &integrand)?
            .fitted_to(form.data.values().slice(ndarray::s![1.., ..series])))
    }
}

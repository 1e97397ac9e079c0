//! The marginal likelihood of a conditional CAPM.
//!
//! The Kalman filter integrates out the deviations of the alphas and betas. Unobserved returns of the market
//! are tied closely to the parameters, so they enter as distances from a guess that moves with those.

use std::f64::consts::LN_2;

use macrobayes_distributions::functions::{LN_TWO_PI, normal_cdf};
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Array2;

use super::{Asset, CapmPosterior, Deviation, Form};
use crate::error::Result;
use crate::evidence::{Integral, POSITIVE, States, UNBOUNDED, log_normal_density};
use crate::factor::filter::inner;

/// A guess claims this much less precision than it has, which leaves the proposal room to narrow it.
const CAUTION: f64 = 1.2;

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

impl Form {
    fn is_unknown(&self, t: usize) -> bool {
        self.observed.as_ref().is_none_or(|values| values[t].is_nan())
    }

    /// A return less the alpha that the instruments explain.
    fn excess(&self, asset: &Asset, state: &[f64], t: usize) -> f64 {
        asset.returns[t] - inner(&self.instruments[t], &state[asset.coefficients.clone()])
    }

    /// A mean and a standard deviation for the market's return, from the parameters and that period's returns.
    fn guess(&self, state: &[f64], t: usize) -> (f64, f64) {
        let (expected, own) = (self.expected_market(state, t), state[self.market_sd].powi(-2));
        let given_size = |size: f64| {
            let (mut precision, mut shift) = (own, own * expected);
            for asset in self.assets.iter().filter(|asset| !asset.returns[t].is_nan()) {
                let of_alpha = asset.alpha.as_ref().map_or(0.0, |alpha| alpha.law(state).1);
                let variance = state[asset.error_sd].powi(2) + of_alpha + asset.beta.law(state).1 * size;
                let beta = self.expected_beta(asset, state, t);
                precision += beta * beta / variance;
                shift += beta * self.excess(asset, state, t) / variance;
            }
            (shift / precision, precision.recip())
        };
        let first = given_size(expected * expected + own.recip());
        let (mean, variance) = given_size(first.0 * first.0 + first.1);
        (mean, CAUTION * variance.sqrt())
    }

    /// The log density of an asset's returns given the `market`, by a filter of both deviations.
    fn log_likelihood(&self, asset: &Asset, state: &[f64], market: &[f64]) -> f64 {
        let ((p, of_beta), (q, of_alpha)) =
            (asset.beta.law(state), asset.alpha.as_ref().map_or((0.0, 0.0), |alpha| alpha.law(state)));
        let ([mut beta, mut alpha], [mut bb, mut ba, mut aa], mut total) =
            ([0.0; 2], [of_beta, 0.0, of_alpha], 0.0);
        for (t, &m) in market.iter().enumerate() {
            let surprise =
                self.excess(asset, state, t) - (self.expected_beta(asset, state, t) + beta) * m - alpha;
            if !surprise.is_nan() {
                let (with_beta, with_alpha) = (bb * m + ba, ba * m + aa);
                let weight = (with_beta * m + with_alpha + state[asset.error_sd].powi(2)).recip();
                total += 0.5 * (weight.ln() - LN_TWO_PI - surprise * surprise * weight);
                (beta, alpha) =
                    (beta + with_beta * weight * surprise, alpha + with_alpha * weight * surprise);
                bb -= with_beta * with_beta * weight;
                ba -= with_beta * with_alpha * weight;
                aa -= with_alpha * with_alpha * weight;
            }
            (beta, alpha) = (p * beta, q * alpha);
            (bb, ba, aa) = (of_beta + p * p * (bb - of_beta), p * q * ba, of_alpha + q * q * (aa - of_alpha));
        }
        total
    }

    /// The integrand, at a state with distances for the unknown returns. Those count as standard normal paths.
    fn log_joint(&self, state: &[f64]) -> f64 {
        let of_sd = |sd: f64| self.variance_prior.log_density(sd * sd) + (2.0 * sd).ln();
        let mut total = self.premium_prior.log_density(&state[self.premium.clone()]);
        total += match &self.observed {
            Some(_) => of_sd(state[self.market_sd]),
            None if self.has_wrong_sign(state) => f64::NEG_INFINITY,
            None => LN_2,
        };
        let mut market = state[self.market.clone()].to_vec();
        for (t, value) in market.iter_mut().enumerate() {
            if self.is_unknown(t) {
                let (mean, sd) = self.guess(state, t);
                total += sd.ln() - log_normal_density(*value, (0.0, 1.0));
                *value = mean + sd * *value;
            }
            total += log_normal_density(*value, (self.expected_market(state, t), state[self.market_sd]));
        }
        for asset in &self.assets {
            total += self.asset_prior.log_density(&state[asset.coefficients.clone()])
                + of_sd(state[asset.error_sd]);
            total += asset.deviations().map(|deviation| deviation.log_prior(state)).sum::<f64>();
            total += self.log_likelihood(asset, state, &market);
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
        let form = &*self.form;
        let unknown = Vec::from_iter((0..form.market.len()).filter(|&t| form.is_unknown(t)));
        let mut integral = Integral::default();
        for asset in &form.assets {
            let laws =
                asset.deviations().flat_map(|own| [(own.persistence, (-1.0, 1.0)), (own.sd, POSITIVE)]);
            let coefficients = asset.coefficients.clone().map(|place| (place, UNBOUNDED));
            integral.scalars(coefficients.chain(laws).chain([(asset.error_sd, POSITIVE)]));
        }
        let market_sd = form.observed.as_ref().map(|_| (form.market_sd, POSITIVE));
        integral.scalars(form.premium.clone().map(|place| (place, UNBOUNDED)).chain(market_sd));
        if !unknown.is_empty() {
            let places =
                Array2::from_shape_fn((unknown.len(), 1), |(row, _)| form.market.start + unknown[row]);
            integral.path(places, 0, |_, prior| {
                (0..unknown.len()).for_each(|row| prior.add_innovation(&[(row, 0, 1.0)]));
                Ok(())
            });
        }
        integral.scores(|state, scores| {
            for &t in &unknown {
                let ((mean, sd), (precision, shift)) =
                    (form.guess(state, t), form.market_given_all(state, t));
                let distance = state[form.market.start + t];
                scores[form.market.start + t] = distance + sd * (shift - precision * (mean + sd * distance));
            }
            Ok(())
        });
        let states = States::of_kept(&self.kept, &self.draws).mapped(|state| {
            let mut mapped = state.to_vec();
            for &t in &unknown {
                let (mean, sd) = form.guess(state, t);
                mapped[form.market.start + t] = (state[form.market.start + t] - mean) / sd;
            }
            mapped
        });
        let explained = form
            .data
            .values()
            .slice_move(ndarray::s![1.., ..form.assets.len() + usize::from(form.observed.is_some())]);
        Ok(integral.estimate(&states, &|state| Ok(form.log_joint(state)))?.fitted_to(explained))
    }
}

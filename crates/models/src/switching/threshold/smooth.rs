//! The sampler of a logistic transition.
//!
//! Given its parameters the model is one conjugate regression on weighted regressors, so they are
//! moved with the VARs integrated out.

use std::sync::OnceLock;

use macrobayes_distributions::draw_place;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{Draws, MarginalLikelihood, Step};
use ndarray::{Array2, s};
use rand::RngExt;
use rand::distr::Distribution;

use super::cells::Cells;
use super::model::{Observed, Rule, Split};
use crate::blocks::{ConjugateRegression, accepts};
use crate::dense::pack_symmetric;
use crate::error::Result;
use crate::switching::bridge::bridge;

/// Draws from the prior among which a chain picks its start, by their likelihood.
const CANDIDATES: usize = 100;

#[derive(Debug)]
pub(super) struct Smooth {
    pub(super) threshold: Prior,
    pub(super) speed: Prior,
    /// The prior of both regimes' coefficients, one above the other, and of the covariance.
    pub(super) stacked: ConjugateRegression,
    /// The prior's interquartile ranges of the threshold and of the log speed.
    spreads: [f64; 2],
    /// Fitted when a chain first needs them.
    cells: OnceLock<Box<Cells>>,
}

impl Smooth {
    pub(super) fn new(prior: &ConjugateRegression, threshold: Prior, speed: Prior) -> Self {
        let ([k, n], root) = (prior.shape(), &prior.root);
        let mut rows = Array2::zeros((2 * k + n, 2 * k + n));
        rows.slice_mut(s![k.., k..]).assign(root);
        rows.slice_mut(s![..k, ..k]).assign(&root.slice(s![..k, ..k]));
        rows.slice_mut(s![..k, 2 * k..]).assign(&root.slice(s![..k, k..]));
        let spreads = [
            threshold.quantile(0.75) - threshold.quantile(0.25),
            (speed.quantile(0.75) / speed.quantile(0.25)).ln(),
        ];
        let stacked = ConjugateRegression::of_rows(&rows, 2 * k, prior.nu);
        Self { threshold, speed, stacked, spreads, cells: OnceLock::new() }
    }

    pub(super) fn cells(&self, split: &Split) -> Result<&Cells> {
        if let Some(cells) = self.cells.get() {
            return Ok(cells);
        }
        let (priors, periods) = ([self.threshold, self.speed], split.frame.design.periods());
        let cells =
            Cells::new(priors, &split.delays, periods, &|rule| self.given(split, rule).log_normaliser())?;
        Ok(self.cells.get_or_init(|| cells.into()))
    }

    /// The posterior of the VARs.
    pub(super) fn given(&self, split: &Split, rule: Rule) -> ConjugateRegression {
        let (design, (k, n)) = (&split.frame.design, split.frame.design.shape());
        let mut rows = Vec::with_capacity((2 * k + n + design.periods()) * (2 * k + n));
        rows.extend(&self.stacked.root);
        for (row, signal) in
            design.rows.as_slice().unwrap_or_default().chunks(k + n).zip(split.signal(rule.delay))
        {
            let weight = rule.weight(signal);
            [1.0 - weight, weight]
                .into_iter()
                .for_each(|weight| rows.extend(row[..k].iter().map(|x| weight * x)));
            rows.extend_from_slice(&row[k..]);
        }
        let rows = Array2::from_shape_vec((rows.len() / (2 * k + n), 2 * k + n), rows).expect("whole rows");
        ConjugateRegression::of_rows(&rows, 2 * k, self.stacked.nu + design.periods() as f64)
    }

    /// The values of the VARs in a draw.
    pub(super) fn draw(law: &ConjugateRegression, rng: &mut Stream) -> Result<Vec<f64>> {
        let (coefficients, covariance) = law.draw(rng)?;
        Ok(coefficients.into_iter().chain(pack_symmetric(&covariance)).collect())
    }

    /// The prior density of the threshold and the log speed.
    fn log_prior(&self, rule: Rule) -> f64 {
        let speed = rule.speed.unwrap_or(0.0);
        let log = self.threshold.log_density(rule.threshold) + self.speed.log_density(speed) + speed.ln();
        if log.is_finite() { log } else { f64::NEG_INFINITY }
    }

    pub(super) fn draw_prior(&self, split: &Split, rng: &mut Stream) -> Rule {
        let (threshold, speed) = (self.threshold.sample(rng), self.speed.sample(rng).max(f64::MIN_POSITIVE));
        Rule { threshold, speed: Some(speed), delay: split.draw_delay(rng) }
    }

    pub(super) fn first(&self, split: &Split, rng: &mut Stream) -> Result<Rule> {
        let rules: Vec<Rule> = (0..CANDIDATES).map(|_| self.draw_prior(split, rng)).collect();
        let logs =
            rules.iter().map(|&rule| self.given(split, rule).log_normaliser()).collect::<Result<Vec<_>>>()?;
        let total = log_sum_exp(&logs);
        Ok(rules[draw_place(logs.iter().map(|log| (log - total).exp()), rng)])
    }

    /// Proposals from the [cells](Cells), which cross between modes and delays, and then random-walk steps
    /// whose sizes are spread widely enough to need no tuning.
    pub(super) fn update(
        &self,
        split: &Split,
        mut rule: Rule,
        step: &mut Step<'_>,
    ) -> Result<(Rule, ConjugateRegression)> {
        let (cells, mut posterior) = (self.cells(split)?, self.given(split, rule));
        for block in ["jump", "jump", "jump", "threshold", "speed"] {
            let (rng, mut candidate) = (step.rng(), rule);
            let noise = standard_normal(rng) * 2.0 * 0.03f64.powf(rng.random::<f64>().powi(2));
            match block {
                "jump" => candidate = cells.draw(rng),
                "threshold" => candidate.threshold += noise * 0.5 * self.spreads[0],
                _ => candidate.speed = rule.speed.map(|speed| speed * (noise * self.spreads[1]).exp()),
            }
            let log_odds = match self.log_prior(candidate) {
                f64::NEG_INFINITY => f64::NEG_INFINITY,
                _ if block == "jump" => cells.log_weight(rule) - cells.log_weight(candidate),
                log_prior => log_prior - self.log_prior(rule),
            };
            let mut accepted = false;
            if log_odds > f64::NEG_INFINITY {
                let other = self.given(split, candidate);
                accepted = accepts(log_odds + other.log_normaliser()? - posterior.log_normaliser()?, rng);
                if accepted {
                    (rule, posterior) = (candidate, other);
                }
            }
            step.count_proposal(block, accepted);
        }
        Ok((rule, posterior))
    }

    /// Bridge sampling over the threshold and the log speed, with all else summed out.
    pub(super) fn marginal_likelihood(&self, model: &Observed, draws: &Draws) -> Result<MarginalLikelihood> {
        let (split, before) = (&model.split, self.stacked.log_normaliser()?);
        let free = |values: &[f64]| {
            model.rule(values).map(|rule| vec![rule.threshold, rule.speed.unwrap_or(0.0).ln()])
        };
        let log_density = |free: &[f64]| {
            let rule = Rule { threshold: free[0], speed: Some(free[1].exp()), delay: 0 };
            let each = |&delay: &usize| self.given(split, Rule { delay, ..rule }).log_normaliser();
            match self.log_prior(rule) {
                f64::NEG_INFINITY => f64::NEG_INFINITY,
                log_prior => {
                    split.delays.iter().map(each).collect::<Result<Vec<_>>>().map_or(f64::NAN, |logs| {
                        log_prior + log_sum_exp(&logs) - before - (logs.len() as f64).ln()
                    })
                }
            }
        };
        bridge(draws, &[], free, log_density)
    }
}

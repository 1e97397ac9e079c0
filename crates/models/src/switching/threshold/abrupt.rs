//! The exact posterior of a threshold and a delay.
//!
//! All thresholds between two neighbouring values of the variable split the sample alike, and each
//! split has a marginal likelihood in closed form. So there is nothing to tune, unlike in the
//! random-walk step of Blake and Mumtaz (2017).

use macrobayes_distributions::draw_place;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_distributions::{Prior, Stream};
use ndarray::{Axis, s};
use rand::RngExt;

use super::model::{Rule, Split};
use crate::ModelError;
use crate::blocks::ConjugateRegression;
use crate::design::Design;
use crate::error::{Result, require};

#[derive(Clone, Copy, Debug)]
pub(super) enum Threshold {
    Fixed(f64),
    Estimated(Prior),
}

/// The thresholds from `lower` up to, but without, `upper`.
#[derive(Clone, Copy, Debug)]
struct Cell {
    delay: usize,
    lower: f64,
    upper: f64,
    prior: f64,
    posterior: f64,
}

#[derive(Debug)]
pub(super) struct Abrupt {
    pub(super) threshold: Threshold,
    cells: Vec<Cell>,
    pub(super) log_evidence: f64,
}

impl Threshold {
    fn mass(&self, lower: f64, upper: f64) -> f64 {
        match self {
            Self::Fixed(value) => f64::from((lower..upper).contains(value)),
            Self::Estimated(prior) => prior.cdf(upper) - prior.cdf(lower),
        }
    }
}

/// The log marginal likelihood of the first 0, 1, ... of these rows.
fn running<'a>(
    design: &Design,
    prior: &ConjugateRegression,
    rows: impl Iterator<Item = &'a usize>,
) -> Result<Vec<f64>> {
    let (mut law, before, mut logs) = (prior.clone(), prior.log_normaliser()?, vec![0.0]);
    for &t in rows {
        let rows = ndarray::concatenate![Axis(0), law.root, design.rows.slice(s![t..=t, ..])];
        law = ConjugateRegression::of_rows(&rows, law.regressors, law.nu + 1.0);
        logs.push(law.log_normaliser()? - before);
    }
    Ok(logs)
}

impl Abrupt {
    pub(super) fn new(
        split: &Split,
        prior: &ConjugateRegression,
        threshold: Threshold,
        least: usize,
    ) -> Result<Self> {
        require(!matches!(threshold, Threshold::Fixed(value) if !value.is_finite()), "threshold", "finite")?;
        let (design, periods) = (&split.frame.design, split.frame.design.periods());
        let (mut cells, mut logs) = (Vec::new(), Vec::new());
        for &delay in &split.delays {
            let (signal, mut order): (Vec<f64>, Vec<usize>) = split.signal(delay).zip(0..).unzip();
            order.sort_by(|&a, &b| signal[a].total_cmp(&signal[b]));
            let edges: Vec<f64> = [f64::NEG_INFINITY]
                .into_iter()
                .chain(order.iter().map(|&t| signal[t]))
                .chain([f64::INFINITY])
                .collect();
            // The rows in the first regime, with their prior probability.
            let mut splits: Vec<(usize, f64)> =
                (0..=periods).map(|low| (low, threshold.mass(edges[low], edges[low + 1]))).collect();
            splits.retain(|(_, mass)| *mass > 0.0);
            let found = splits.iter().map(|&(low, _)| low.min(periods - low)).max().unwrap_or(0);
            if found < least || splits.is_empty() {
                return Err(ModelError::ThinRegime { delay, found, periods, needed: least });
            }
            splits.retain(|&(low, _)| low.min(periods - low) >= least);
            let total = split.delays.len() as f64 * splits.iter().map(|(_, mass)| mass).sum::<f64>();
            let (below, above) =
                (running(design, prior, order.iter())?, running(design, prior, order.iter().rev())?);
            for (low, mass) in splits {
                cells.push(Cell {
                    delay,
                    lower: edges[low],
                    upper: edges[low + 1],
                    prior: mass / total,
                    posterior: 0.0,
                });
                logs.push((mass / total).ln() + below[low] + above[periods - low]);
            }
        }
        let log_evidence = log_sum_exp(&logs);
        cells.iter_mut().zip(logs).for_each(|(cell, log)| cell.posterior = (log - log_evidence).exp());
        Ok(Self { threshold, cells, log_evidence })
    }

    fn draw(&self, weight: fn(&Cell) -> f64, rng: &mut Stream) -> Rule {
        let Cell { delay, lower, upper, .. } = self.cells[draw_place(self.cells.iter().map(weight), rng)];
        let threshold = match self.threshold {
            Threshold::Fixed(value) => value,
            Threshold::Estimated(prior) => {
                let probability = prior.cdf(lower) + rng.random::<f64>() * self.threshold.mass(lower, upper);
                prior
                    .quantile(probability.clamp(f64::MIN_POSITIVE, 1.0f64.next_down()))
                    .clamp(lower, upper.next_down())
            }
        };
        Rule { threshold, speed: None, delay }
    }

    pub(super) fn draw_prior(&self, rng: &mut Stream) -> Rule {
        self.draw(|cell| cell.prior, rng)
    }

    pub(super) fn draw_posterior(&self, rng: &mut Stream) -> Rule {
        self.draw(|cell| cell.posterior, rng)
    }
}

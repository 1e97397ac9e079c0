//! The exact posterior of a threshold and a delay.
//!
//! All thresholds between two neighbouring values of the variable split the sample alike, and each
//! split has a marginal likelihood in closed form. So there is nothing to tune, unlike in the
//! random-walk step of Blake and Mumtaz (2017).

use macrobayes_distributions::draw_place;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::Step;
use ndarray::{Axis, s};
use rand::RngExt;

use super::model::{Rule, Split};
use crate::ModelError;
use crate::blocks::{ConjugateRegression, accepts};
use crate::design::Design;
use crate::error::{Result, require};

/// With gaps: the share of the prior in a jump's proposal, and the most cells that a short step crosses.
const FROM_PRIOR: f64 = 0.2;
const NEARBY: usize = 3;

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
    prior: ConjugateRegression,
    least: usize,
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
        Ok(Self { threshold, cells, log_evidence, prior: prior.clone(), least })
    }

    /// For other values of the series, but the same of the variable.
    pub(super) fn refitted(&self, split: &Split) -> Result<Self> {
        Self::new(split, &self.prior, self.threshold, self.least)
    }

    /// A reversible step from a `rule` for such values, with the VARs integrated out: to a cell nearby, or to one
    /// that this posterior or the prior favours.
    pub(super) fn step(&self, split: &Split, rule: Rule, step: &mut Step<'_>) -> Result<Rule> {
        let holds =
            |cell: &Cell| cell.delay == rule.delay && (cell.lower..cell.upper).contains(&rule.threshold);
        let now = self.cells.iter().position(holds);
        let now =
            now.ok_or_else(|| ModelError::setting("threshold of a draw", "one that the model allows"))?;
        let (chance, rng) =
            (|cell: &Cell| (1.0 - FROM_PRIOR) * cell.posterior + FROM_PRIOR * cell.prior, step.rng());
        let (next, log_odds) = if rng.random() {
            let next = draw_place(self.cells.iter().map(chance), rng);
            (next, (chance(&self.cells[now]) / chance(&self.cells[next])).ln())
        } else {
            ((now + rng.random_range(0..=2 * NEARBY)).wrapping_sub(NEARBY), 0.0)
        };
        let log_density = |cell: &Cell| {
            let path = Vec::from_iter(split.signal(cell.delay).map(|z| usize::from(z > cell.lower)));
            let each = (0..2)
                .map(|regime| self.prior.update(&split.frame.observations(&path, regime)?)?.log_normaliser());
            Ok::<_, ModelError>(cell.prior.ln() + each.sum::<Result<f64>>()?)
        };
        let accepted = match self.cells.get(next) {
            Some(cell) => {
                next == now || accepts(log_odds + log_density(cell)? - log_density(&self.cells[now])?, rng)
            }
            None => false,
        };
        step.count_proposal("threshold", accepted);
        Ok(self.within(if accepted { next } else { now }, step.rng()))
    }

    fn draw(&self, weight: fn(&Cell) -> f64, rng: &mut Stream) -> Rule {
        self.within(draw_place(self.cells.iter().map(weight), rng), rng)
    }

    fn within(&self, cell: usize, rng: &mut Stream) -> Rule {
        let Cell { delay, lower, upper, .. } = self.cells[cell];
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

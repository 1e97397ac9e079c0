//! A proposal for a smooth transition that knows where its likelihood is high.

use macrobayes_distributions::{Prior, Stream, draw_place};
use rand::RngExt;

use super::model::Rule;
use crate::error::Result;

/// The share of proposals that come from the prior itself. They find any peak that the cells' centres miss.
const FROM_PRIOR: f64 = 0.2;

/// The prior, cut by delay and by quantiles of the threshold and the speed into equally likely cells, and reweighted
/// by the likelihood at their centres.
#[derive(Debug)]
pub(super) struct Cells {
    /// The priors of the threshold and of the speed, each with its number of bins.
    axes: [(Prior, usize); 2],
    delays: Vec<usize>,
    /// By delay, threshold and speed.
    chances: Vec<f64>,
}

impl Cells {
    /// The likelihood has the more detail, the more `periods` there are.
    pub(super) fn new(
        [threshold, speed]: [Prior; 2],
        delays: &[usize],
        periods: usize,
        log_likelihood: &dyn Fn(Rule) -> Result<f64>,
    ) -> Result<Self> {
        let axes = [(threshold, (periods / 8).clamp(2, 32)), (speed, (periods / 16).clamp(2, 12))];
        let (cells, count) =
            (Self { axes, delays: delays.into(), chances: Vec::new() }, delays.len() * axes[0].1 * axes[1].1);
        let logs =
            (0..count).map(|cell| log_likelihood(cells.rule(cell, [0.5; 2]))).collect::<Result<Vec<_>>>()?;
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = logs.iter().map(|log| (log - top).exp()).sum();
        let chance = |log: &f64| FROM_PRIOR / count as f64 + (1.0 - FROM_PRIOR) * (log - top).exp() / total;
        Ok(Self { chances: logs.iter().map(chance).collect(), ..cells })
    }

    /// The rule that lies these `shares` of the way through a cell.
    fn rule(&self, cell: usize, shares: [f64; 2]) -> Rule {
        let [(threshold, rows), (speed, columns)] = self.axes;
        let probability = |bin: usize, bins: usize, share: f64| ((bin % bins) as f64 + share) / bins as f64;
        Rule {
            threshold: threshold.quantile(probability(cell / columns, rows, shares[0])),
            speed: Some(speed.quantile(probability(cell, columns, shares[1])).max(f64::MIN_POSITIVE)),
            delay: self.delays[cell / (rows * columns)],
        }
    }

    pub(super) fn draw(&self, rng: &mut Stream) -> Rule {
        self.rule(draw_place(self.chances.iter().copied(), rng), [rng.random(), rng.random()])
    }

    /// The log of the proposal's density over the prior's, up to a constant.
    pub(super) fn log_weight(&self, rule: Rule) -> f64 {
        let delay = self.delays.iter().position(|&delay| delay == rule.delay).unwrap_or(0);
        let values = self.axes.iter().zip([rule.threshold, rule.speed.unwrap_or(0.0)]);
        let cell = values.fold(delay, |cell, ((prior, bins), x)| {
            cell * bins + ((prior.cdf(x) * *bins as f64) as usize).min(bins - 1)
        });
        self.chances[cell].ln()
    }
}

#[cfg(test)]
mod joint_tests {
    use macrobayes_mcmc::Step;
    use rand::distr::Distribution;

    use super::*;
    use crate::blocks::accepts;
    use crate::joint_tests::JointLaw;

    /// Without data, jumps must keep the prior whatever the cells favour. The control takes them for draws from it.
    #[test]
    fn the_weight_of_a_cell_is_that_of_its_draws() {
        let priors = [Prior::normal(1.0, 2.0).unwrap(), Prior::lognormal(2.0, 1.0).unwrap()];
        let favoured = |rule: Rule| Ok(0.3 * rule.threshold * rule.delay as f64 - rule.speed.unwrap());
        let cells = Cells::new(priors, &[2, 4], 50, &favoured).unwrap();
        let law = JointLaw::<Rule, ()> {
            draw_prior: &|rng| {
                let [threshold, speed] = priors.map(|prior| prior.sample(rng));
                Ok(Rule { threshold, speed: Some(speed), delay: if rng.random() { 2 } else { 4 } })
            },
            simulate: &|_, _| Ok(()),
            statistics: &|rule, ()| vec![rule.threshold, rule.speed.unwrap(), rule.delay as f64],
        };
        let jump = |share: f64, rule: &mut Rule, step: &mut Step<'_>| {
            let candidate = cells.draw(step.rng());
            if accepts(share * (cells.log_weight(*rule) - cells.log_weight(candidate)), step.rng()) {
                *rule = candidate;
            }
            Ok(())
        };
        law.check(2000, &|rule, (), step| jump(1.0, rule, step), &|rule, (), step| jump(0.0, rule, step));
    }
}

//! A path that is nearly or piecewise linear in its shocks.

use macrobayes_distributions::Stream;
use ndarray::Array2;

use super::LinearPath;
use super::candidate::{Candidate, Conditioned};
use super::conditions::Conditions;
use super::scenario::Target;
use crate::ModelError;
use crate::dense::inner;
use crate::error::Result;

const MOST_ROUNDS: usize = 500;

/// Once the path is near its end, the values of ranges and distributions stay as they were drawn.
const FREE_ROUNDS: usize = 3;

/// The rows after the data without measurement errors, from the structural shocks of those rows.
type Exact<'a> = dyn Fn(&[f64]) -> Array2<f64> + 'a;

pub(crate) struct Curved<'a> {
    /// The first-order effects of the shocks.
    pub(crate) path: LinearPath,
    /// The number of structural shocks in a period.
    pub(crate) shocks: usize,
    pub(crate) exact: Box<Exact<'a>>,
}

/// The share of the gaps to add, by Aitken's rule. Where a bound makes shocks more potent, whole steps would overshoot.
fn next_pace(pace: f64, last: &[f64], gaps: &[f64]) -> f64 {
    let change = Vec::from_iter(last.iter().zip(gaps).map(|(last, gap)| last - gap));
    Some(pace * inner(last, &change) / inner(&change, &change))
        .filter(|own| *own > 0.0)
        .map_or(1.0, |own| own.clamp(0.02, 1.0))
}

impl Curved<'_> {
    /// Meets the conditions on the linear path, adds what that lacks at those shocks, and goes round until nothing
    /// changes. The result is a path of the model. Its shocks and its weight are right to first order.
    pub(super) fn draw(mut self, conditions: &Conditions, rng: &mut Stream) -> Result<Candidate> {
        let nodes = Vec::from_iter(self.path.shocks.iter().flat_map(|&first| first..first + self.shocks));
        let (mut shocks, mut conditions, mut first) =
            (vec![0.0; nodes.len()], conditions.clone(), None::<Candidate>);
        let (mut pace, mut last) = (1.0, Vec::new());
        for round in 0..MOST_ROUNDS {
            let (exact, linear) = ((self.exact)(&shocks), self.path.run(&nodes, &shocks));
            let cells = self.path.cells[self.path.cells.len() - exact.len()..].to_vec();
            let gaps = Vec::from_iter(cells.iter().zip(&exact).map(|(&node, value)| value - linear[node]));
            let size = exact.fold(f64::MIN_POSITIVE, |top, value| top.max(value.abs()));
            if round > FREE_ROUNDS + 1 {
                pace = next_pace(pace, &last, &gaps);
            }
            cells.iter().zip(&gaps).for_each(|(&node, &gap)| self.path.raise(node, pace * gap));
            last.clone_from(&gaps);
            let (own, stream) = (Conditioned { path: &self.path, width: conditions.width }, &mut rng.clone());
            let (candidate, all) = own.draw_nodes(&conditions, None, stream)?;
            if round > 0 && gaps.iter().all(|gap| gap.abs() <= 1e-11 * size) {
                let log_weight = first.map_or(candidate.log_weight, |own| own.log_weight);
                return Ok(Candidate { log_weight, ..candidate });
            } else if gaps.iter().any(|gap| !gap.is_finite()) {
                break;
            } else if round == FREE_ROUNDS {
                let values = own.values(&conditions.list, &all);
                conditions
                    .list
                    .iter_mut()
                    .zip(values)
                    .for_each(|(one, value)| one.target = Target::Within(value, value));
                first = Some(candidate);
            }
            shocks = nodes.iter().map(|&node| all[node]).collect();
        }
        let detail =
            "no shocks were found that meet the conditions at second order or within the constraints; they may lie too far out".into();
        Err(ModelError::Contradiction { detail })
    }
}

//! A path that is nearly linear in its shocks.

use macrobayes_distributions::Stream;
use ndarray::Array2;

use super::LinearPath;
use super::candidate::{Candidate, Conditioned};
use super::conditions::Conditions;
use super::scenario::Target;
use crate::ModelError;
use crate::error::Result;

const MOST_ROUNDS: usize = 200;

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

impl Curved<'_> {
    /// Meets the conditions on the linear path, adds what that lacks at those shocks, and goes round until nothing
    /// changes. The result is a path of the model. Its shocks and its weight are right to first order.
    pub(super) fn draw(mut self, conditions: &Conditions, rng: &mut Stream) -> Result<Candidate> {
        let nodes = Vec::from_iter(self.path.shocks.iter().flat_map(|&first| first..first + self.shocks));
        let (mut shocks, mut conditions, mut first) =
            (vec![0.0; nodes.len()], conditions.clone(), None::<Candidate>);
        for round in 0..MOST_ROUNDS {
            let (exact, linear) = ((self.exact)(&shocks), self.path.run(&nodes, &shocks));
            let cells = self.path.cells[self.path.cells.len() - exact.len()..].to_vec();
            let gaps = Vec::from_iter(cells.iter().zip(&exact).map(|(&node, value)| value - linear[node]));
            let size = exact.fold(f64::MIN_POSITIVE, |top, value| top.max(value.abs()));
            cells.iter().zip(&gaps).for_each(|(&node, &gap)| self.path.raise(node, gap));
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
            "no shocks were found that meet the conditions at second order; they may lie too far out".into();
        Err(ModelError::Contradiction { detail })
    }
}

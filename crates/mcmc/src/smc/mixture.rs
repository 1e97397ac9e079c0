//! A mixture of Student t laws fitted to particles, and a proposal that is reversible under it.
//!
//! Within a component the proposal is an autoregression (Grumitt, Karamanis and Seljak 2024). With
//! a small innovation it is a random walk, and with a full one an independent draw, so it suits a
//! good fit and a poor one. Now and then it carries the point over to another component.

use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_distributions::{Stream, draw_place, standard_normal};
use macrobayes_linalg::{Cholesky, symmetric_eigen};
use ndarray::{Array1, Array2, ArrayView1, Axis, aview1};
use rand::RngExt;
use rand_distr::ChiSquared;

use crate::McmcError;
use crate::error::Result;
use crate::evidence::moments;

const MOST_COMPONENTS: usize = 8;

/// The chance that a proposal draws its component afresh.
const JUMP: f64 = 0.3;

/// The rounds in which two clusters trade points.
const ROUNDS: usize = 8;

struct Component {
    centre: Array1<f64>,
    root: Cholesky,
    count: f64,
    /// The log of the count over the volume.
    log_height: f64,
}

fn squares(z: &[f64]) -> f64 {
    z.iter().map(|z| z * z).sum()
}

impl Component {
    fn new(points: &Array2<f64>) -> Option<Self> {
        let ((centre, mut covariance), count) = (moments(points), points.nrows() as f64);
        // Copies of a few particles span too few directions.
        covariance.diag_mut().mapv_inplace(|variance| variance * (1.0 + 1e-6));
        let root = Cholesky::new(&covariance).ok()?;
        Some(Self { log_height: count.ln() - root.lower().diag().ln().sum(), centre, root, count })
    }

    fn standardised(&self, point: ArrayView1<'_, f64>) -> Vec<f64> {
        let mut z: Vec<f64> = point.iter().zip(&self.centre).map(|(x, centre)| x - centre).collect();
        self.root.solve_lower(&mut z);
        z
    }

    /// The log of the count times the normal density at each row, less a constant.
    fn fit_of(&self, points: &Array2<f64>) -> Array1<f64> {
        points.map_axis(Axis(1), |point| self.log_height - 0.5 * squares(&self.standardised(point)))
    }
}

/// Two clusters, if they fit better than the `whole` by more than their parameters explain.
fn split(points: &Array2<f64>, whole: &Component) -> Option<[(Array2<f64>, Component); 2]> {
    let (d, covariance) = (points.ncols(), moments(points).1);
    let sd = covariance.diag().sqrt();
    let axes = symmetric_eigen(&(covariance / &sd / sd.view().insert_axis(Axis(1)))).ok()?;
    let longest = (0..d).max_by(|&a, &b| axes.0[a].total_cmp(&axes.0[b]))?;
    let mut scores = (points - &whole.centre).dot(&(&axes.1.column(longest) / sd));
    let mut best = None;
    for _ in 0..ROUNDS {
        let side = |is_first: bool| {
            let rows = Vec::from_iter((0..scores.len()).filter(|&i| (scores[i] > 0.0) == is_first));
            let part = (rows.len() > 3 * d + 3).then(|| points.select(Axis(0), &rows))?;
            Component::new(&part).map(|component| (part, component))
        };
        let Some((a, b)) = side(true).zip(side(false)) else { break };
        let (first, second) = (a.1.fit_of(points), b.1.fit_of(points));
        scores = &first - &second;
        best = Some(([a, b], first, second));
    }
    let (parts, first, second) = best?;
    let fit: f64 = first.iter().zip(&second).map(|(&a, &b)| log_sum_exp(&[a, b])).sum();
    (fit - whole.fit_of(points).sum() > ((d + 1) * (d + 2)) as f64).then_some(parts)
}

pub(super) struct Mixture {
    components: Vec<Component>,
    freedom: f64,
    mixing: ChiSquared<f64>,
}

impl Mixture {
    pub(super) fn fit(points: Array2<f64>) -> Result<Self> {
        let whole = Component::new(&points).ok_or(McmcError::Weights {
            reason: "the particles have collapsed on one point; use more of them",
        })?;
        let d = points.ncols() as f64;
        let (mut open, mut components) = (std::collections::VecDeque::from([(points, whole)]), Vec::new());
        while let Some((points, whole)) = open.pop_front() {
            let has_room = open.len() + components.len() + 2 <= MOST_COMPONENTS;
            match has_room.then(|| split(&points, &whole)).flatten() {
                Some(parts) => open.extend(parts),
                None => components.push(whole),
            }
        }
        // Heavy tails reach the ground that the next stage will favour.
        let freedom = (0.5 * d).max(4.0);
        Ok(Self { components, freedom, mixing: ChiSquared::new(freedom + d).map_err(McmcError::model)? })
    }

    /// The log of each component's part in the density, less a constant.
    fn parts(&self, point: &[f64]) -> Vec<f64> {
        let power = 0.5 * (self.freedom + point.len() as f64);
        let part = |one: &Component| {
            one.log_height - power * (self.freedom + squares(&one.standardised(aview1(point)))).ln()
        };
        self.components.iter().map(part).collect()
    }

    fn choose(&self, weights: impl Iterator<Item = f64> + Clone, rng: &mut Stream) -> &Component {
        &self.components[draw_place(weights, rng)]
    }

    /// Returns a candidate and the log of the Hastings correction.
    pub(super) fn propose(&self, from: &[f64], innovation: f64, rng: &mut Stream) -> (Vec<f64>, f64) {
        let parts = self.parts(from);
        let before = log_sum_exp(&parts);
        let mut component = self.choose(parts.iter().map(|part| (part - before).exp()), rng);
        let mut z = component.standardised(aview1(from));
        let variance = (self.freedom + squares(&z)) / rng.sample(self.mixing);
        let (kept, new) = ((1.0 - innovation).sqrt(), (innovation * variance).sqrt());
        z.iter_mut().for_each(|z| *z = kept * *z + new * standard_normal(rng));
        if rng.random_bool(JUMP) {
            component = self.choose(self.components.iter().map(|one| one.count), rng);
        }
        component.root.multiply_lower(&mut z);
        z.iter_mut().zip(&component.centre).for_each(|(z, centre)| *z += centre);
        let correction = before - log_sum_exp(&self.parts(&z));
        (z, correction)
    }
}

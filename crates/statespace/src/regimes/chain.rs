//! The law of the regimes.

use ndarray::{ArrayRef2, ArrayRef3, ArrayView2};

use crate::StateSpaceError;
use crate::error::Result;

/// The most combinations of current and lagged regimes that are enumerated.
const MOST_HISTORIES: usize = 1 << 14;

/// A Markov chain on regimes `0, 1, ...`, for the [`Hamilton`](super::Hamilton) filter.
///
/// Element `[i, j]` of a transition matrix is the probability that regime `j` follows regime `i`.
/// Any of them may be zero.
#[derive(Clone, Debug, PartialEq)]
pub struct MarkovChain {
    pub(super) regimes: usize,
    /// One matrix for all periods, or one for each.
    transitions: Vec<f64>,
    varies: bool,
    pub(super) initial: Vec<f64>,
    /// Whether the last period may be in each regime.
    pub(super) ends: Vec<bool>,
    pub(super) memory: usize,
}

fn is_law(probabilities: &[f64]) -> bool {
    probabilities.iter().all(|&p| p >= 0.0) && (probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-9
}

/// The elimination of Grassmann, Taksar and Heyman (1985). It never subtracts, so it keeps its
/// digits for regimes that are hardly ever left.
fn stationary(mut matrix: Vec<f64>, k: usize) -> Result<Vec<f64>> {
    let (mut left, mut removed): (Vec<usize>, Vec<(usize, f64)>) = ((0..k).collect(), Vec::new());
    while left.len() > 1 {
        let outflow = |i: usize| left.iter().filter(|&&j| j != i).map(|j| matrix[i * k + j]).sum::<f64>();
        let next = left.iter().map(|&i| (i, outflow(i))).find(|(_, outflow)| *outflow > 0.0);
        let (gone, outflow) = next.ok_or(StateSpaceError::NoStationaryRegime)?;
        left.retain(|&i| i != gone);
        for &i in &left {
            for &j in &left {
                matrix[i * k + j] += matrix[i * k + gone] * (matrix[gone * k + j] / outflow);
            }
        }
        removed.push((gone, outflow));
    }
    let mut law = vec![0.0; k];
    law[left[0]] = 1.0;
    for (gone, outflow) in removed.into_iter().rev() {
        let inflow: f64 = (0..k).map(|i| law[i] * matrix[i * k + gone]).sum();
        law.iter_mut().for_each(|p| *p *= outflow / (inflow + outflow));
        law[gone] = inflow / (inflow + outflow);
    }
    Ok(law)
}

impl MarkovChain {
    /// With one transition matrix for all periods. The first regime has the `initial`
    /// probabilities, or without them the stationary ones.
    pub fn new(transition: &ArrayRef2<f64>, initial: Option<&[f64]>) -> Result<Self> {
        Self::checked(transition.shape(), transition.iter().copied().collect(), initial)
    }

    /// With a matrix for each period, which leads from it to the next; the last period needs
    /// none. Without `initial` probabilities it starts from the stationary ones of the first matrix.
    pub fn varying(transitions: &ArrayRef3<f64>, initial: Option<&[f64]>) -> Result<Self> {
        Self::checked(transitions.shape(), transitions.iter().copied().collect(), initial)
    }

    fn checked(shape: &[usize], transitions: Vec<f64>, initial: Option<&[f64]>) -> Result<Self> {
        let (k, varies) = (shape[shape.len() - 1], shape.len() == 3);
        if transitions.is_empty() || shape[shape.len() - 2] != k {
            let (part, expected) = ("transition matrix", vec![k.max(1); 2]);
            return Err(StateSpaceError::Shape { part, expected, found: shape.into() });
        }
        if let Some(row) = transitions.chunks(k).position(|row| !is_law(row)) {
            let period = varies.then_some(row / k);
            return Err(StateSpaceError::TransitionRow { regime: row % k, period });
        }
        let initial = match initial {
            Some(law) if law.len() == k && is_law(law) => law.into(),
            Some(_) => return Err(StateSpaceError::InitialRegime { regimes: k }),
            None => stationary(transitions[..k * k].into(), k)?,
        };
        Ok(Self { regimes: k, transitions, varies, initial, ends: vec![true; k], memory: 0 })
    }

    /// Counts only paths whose last period is in `regime`, as a change-point model does. The
    /// likelihood is then the joint density of the data and of that event.
    pub fn ending_in(self, regime: usize) -> Result<Self> {
        match regime < self.regimes {
            true => Ok(Self { ends: (0..self.regimes).map(|j| j == regime).collect(), ..self }),
            false => Err(StateSpaceError::UnknownRegime { regime, regimes: self.regimes }),
        }
    }

    /// Lets the density of a period depend on this many earlier regimes too. The chain then
    /// begins as many periods before the first density.
    pub fn with_memory(self, memory: usize) -> Result<Self> {
        let histories = u32::try_from(memory).ok().and_then(|lags| self.regimes.checked_pow(lags));
        match histories.is_some_and(|count| count <= MOST_HISTORIES / self.regimes) {
            true => Ok(Self { memory, ..self }),
            false => Err(StateSpaceError::TooManyHistories {
                regimes: self.regimes,
                memory,
                limit: MOST_HISTORIES,
            }),
        }
    }

    /// Two independent chains as one, with the longer of their memories. Regime `i` of this chain
    /// with regime `j` of the other is regime `i * other.regimes() + j`.
    pub fn and(&self, other: &Self) -> Result<Self> {
        let (inner, k) = (other.regimes, self.regimes * other.regimes);
        let steps = [self, other].iter().filter_map(|chain| chain.steps()).min();
        let mut transitions = Vec::new();
        for step in 0..steps.unwrap_or(1) {
            for first in self.matrix(step).chunks(self.regimes) {
                for second in other.matrix(step).chunks(inner) {
                    transitions.extend(first.iter().flat_map(|p| second.iter().map(move |q| p * q)));
                }
            }
        }
        let both = Self {
            regimes: k,
            transitions,
            varies: steps.is_some(),
            initial: (0..k).map(|j| self.initial[j / inner] * other.initial[j % inner]).collect(),
            ends: (0..k).map(|j| self.ends[j / inner] && other.ends[j % inner]).collect(),
            memory: 0,
        };
        both.with_memory(self.memory.max(other.memory))
    }

    /// The number of regimes.
    pub fn regimes(&self) -> usize {
        self.regimes
    }

    /// The number of combinations of a regime with those that are remembered.
    pub fn histories(&self) -> usize {
        self.regimes.pow(self.memory as u32 + 1)
    }

    /// The probabilities of the first regime.
    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    /// The matrix that leads from `period` to the next, if there is one.
    pub fn transition(&self, period: usize) -> Option<ArrayView2<'_, f64>> {
        let known = self.steps().is_none_or(|steps| period < steps);
        known.then(|| ArrayView2::from_shape([self.regimes; 2], self.matrix(period)).expect("it is square"))
    }

    /// The number of matrices, if they vary.
    pub(super) fn steps(&self) -> Option<usize> {
        self.varies.then(|| self.transitions.len() / self.regimes.pow(2))
    }

    pub(super) fn matrix(&self, step: usize) -> &[f64] {
        let size = self.regimes * self.regimes;
        &self.transitions[if self.varies { step * size } else { 0 }..][..size]
    }

    /// Whether it has one matrix, no memory and a free end.
    pub(crate) fn is_plain(&self) -> bool {
        !self.varies && self.memory == 0 && !self.ends.contains(&false)
    }

    pub(super) fn has_transition_below(&self, limit: f64) -> bool {
        self.transitions.iter().any(|&p| p > 0.0 && p < limit)
    }
}

//! What switches, where its parameters lie, and the chain that it follows.

use macrobayes_distributions::{Stream, draw_place};
use macrobayes_statespace::MarkovChain;
use ndarray::{Array2, aview1, s};

use crate::dsge::DsgeModel;
use crate::error::Result;

/// After the model's own parameters come the probabilities of staying, and then, for the later regimes,
/// each mean, each scale and each switching parameter.
#[derive(Debug)]
pub(super) struct Switches {
    pub(super) base: DsgeModel,
    pub(super) count: usize,
    /// The shocks concerned.
    pub(super) means: Vec<usize>,
    pub(super) scales: Vec<usize>,
    /// The model's own parameters that are concerned.
    pub(super) parameters: Vec<usize>,
}

pub(super) struct Transitions {
    pub(super) chain: MarkovChain,
    pub(super) moves: Array2<f64>,
}

impl Switches {
    pub(super) fn has_slopes(&self) -> bool {
        !self.parameters.is_empty()
    }

    /// The place of the probability of staying in a regime.
    pub(super) fn staying(&self, regime: usize) -> usize {
        self.base.priors().len() + regime
    }

    /// The places, in the later regimes, of one of the things that switch.
    pub(super) fn later(&self, index: usize) -> std::ops::Range<usize> {
        let first = self.staying(self.count) + index * (self.count - 1);
        first..first + self.count - 1
    }

    /// The place of one of the switching parameters in a regime.
    pub(super) fn place(&self, index: usize, regime: usize) -> usize {
        match regime {
            0 => self.parameters[index],
            _ => self.later(self.means.len() + self.scales.len() + index).start + regime - 1,
        }
    }

    /// The model's own parameters in a regime.
    pub(super) fn values_in(&self, regime: usize, values: &[f64]) -> Vec<f64> {
        let mut own = values[..self.staying(0)].to_vec();
        self.parameters.iter().enumerate().for_each(|(index, &i)| own[i] = values[self.place(index, regime)]);
        own
    }

    /// Both by regime and shock.
    pub(super) fn means_and_scales(&self, values: &[f64]) -> (Array2<f64>, Array2<f64>) {
        let shape = (self.count, self.base.shocks().len());
        let (mut means, mut scales) = (Array2::zeros(shape), Array2::ones(shape));
        for (index, &j) in self.means.iter().chain(&self.scales).enumerate() {
            let table = if index < self.means.len() { &mut means } else { &mut scales };
            table.slice_mut(s![1.., j]).assign(&aview1(&values[self.later(index)]));
        }
        (means, scales)
    }

    pub(super) fn transitions(&self, values: &[f64]) -> Result<Transitions> {
        let moves = Array2::from_shape_fn((self.count, self.count), |(i, j)| {
            let staying = values[self.staying(i)];
            if i == j { staying } else { (1.0 - staying) / (self.count - 1) as f64 }
        });
        Ok(Transitions { chain: MarkovChain::new(&moves, None)?, moves })
    }
}

impl Transitions {
    /// The `count` regimes that follow one.
    pub(super) fn after(&self, mut regime: usize, count: usize, rng: &mut Stream) -> Vec<usize> {
        let next = |_| {
            regime = draw_place(self.moves.row(regime).iter().copied(), rng);
            regime
        };
        (0..count).map(next).collect()
    }

    /// The regimes of a whole sample.
    pub(super) fn draw(&self, periods: usize, rng: &mut Stream) -> Vec<usize> {
        let first = draw_place(self.chain.initial().iter().copied(), rng);
        [vec![first], self.after(first, periods - 1, rng)].concat()
    }
}

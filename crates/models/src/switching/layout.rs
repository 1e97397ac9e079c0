//! Where each regime's parameters lie among the values of a draw.
//!
//! There are one or two chains. A *state* is a regime of each, with the second running fastest.

use std::f64::consts::LN_2;
use std::ops::Range;

use macrobayes_mcmc::Quantity;
use ndarray::Array2;

use crate::chain::covariance_quantity;
use crate::dense::{gram, lower_root, pack_symmetric, unpack_symmetric};
use crate::error::{Result, position};

/// The values that a part can take.
#[derive(Clone, Copy, Debug)]
pub(super) enum Support {
    Real,
    /// The lower triangle of a positive definite matrix of this order.
    Covariance(usize),
    /// Positive numbers, each with a product of one over the regimes. Their prior is a density of
    /// the logs of all but the last.
    UnitProduct,
    /// Numbers that each have a mean of one over the regimes. Their prior is a density of all but the last.
    UnitMean,
}

/// Parameters that switch together, with a copy for each regime of their chain, or else just one.
#[derive(Clone, Debug)]
pub(super) struct Part {
    /// Without the axis of the regimes.
    pub(super) quantity: Quantity,
    pub(super) chain: Option<usize>,
    pub(super) support: Support,
}

impl Part {
    pub(super) fn real(name: &str, axes: &[&[String]], chain: Option<usize>) -> Self {
        let quantity = axes.iter().fold(Quantity::scalar(name), |quantity, &labels| quantity.axis(labels));
        Self { quantity, chain, support: Support::Real }
    }

    /// Factors on some groups of coefficients, which switch with the first chain.
    pub(super) fn factors(groups: &[String]) -> Self {
        Self { support: Support::UnitMean, ..Self::real("factor", &[groups], Some(0)) }
    }

    pub(super) fn covariance(names: &[String], chain: Option<usize>) -> Self {
        let quantity =
            if names.len() == 1 { Quantity::scalar("variance") } else { covariance_quantity(names) };
        Self { quantity, chain, support: Support::Covariance(names.len()) }
    }

    /// The names of the elements of one copy.
    fn names(&self) -> Vec<String> {
        let lists = self.quantity.axes().iter().fold(vec![Vec::new()], |lists, axis| {
            lists
                .iter()
                .flat_map(|list| axis.iter().map(move |label| [&list[..], &[&**label]].concat()))
                .collect()
        });
        let name = self.quantity.name();
        let named = |list: &Vec<&str>| {
            if list.is_empty() { name.into() } else { format!("{name}[{}]", list.join(", ")) }
        };
        lists.iter().map(named).collect()
    }
}

/// A part, and an element of each of its copies.
pub(super) type Key = (usize, usize);

#[derive(Clone, Debug)]
pub(super) struct Layout {
    parts: Vec<Part>,
    /// The start of each part, and the size of one copy.
    places: Vec<(usize, usize)>,
    /// The regimes of each chain; a chain that is not there has one.
    pub(super) counts: [usize; 2],
    pub(super) width: usize,
}

impl Layout {
    pub(super) fn new(parts: Vec<Part>, counts: [usize; 2]) -> Self {
        let mut layout = Self { parts, places: Vec::new(), counts, width: 0 };
        for part in 0..layout.parts.len() {
            layout.places.push((layout.width, layout.parts[part].quantity.size()));
            layout.width = layout.all(part).end;
        }
        layout
    }

    pub(super) fn quantities(&self) -> Vec<Quantity> {
        let with_regimes = |part: &Part| {
            let regimes =
                part.chain.map(|chain| (1..=self.counts[chain]).map(|regime| regime.to_string()).collect());
            regimes
                .iter()
                .chain(part.quantity.axes())
                .fold(Quantity::scalar(part.quantity.name()), Quantity::axis)
        };
        self.parts.iter().map(with_regimes).filter(|quantity| quantity.size() > 0).collect()
    }

    pub(super) fn states(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    /// The regime of one chain in a state.
    pub(super) fn regime(&self, chain: usize, state: usize) -> usize {
        if chain == 0 { state / self.counts[1] } else { state % self.counts[1] }
    }

    pub(super) fn copies(&self, part: usize) -> usize {
        self.parts[part].chain.map_or(1, |chain| self.counts[chain])
    }

    /// Which copy holds in a state.
    pub(super) fn copy_in(&self, part: usize, state: usize) -> usize {
        self.parts[part].chain.map_or(0, |chain| self.regime(chain, state))
    }

    pub(super) fn copy(&self, part: usize, copy: usize) -> Range<usize> {
        let (start, size) = self.places[part];
        start + copy * size..start + (copy + 1) * size
    }

    /// The copy that holds in a state.
    pub(super) fn of(&self, part: usize, state: usize) -> Range<usize> {
        self.copy(part, self.copy_in(part, state))
    }

    pub(super) fn all(&self, part: usize) -> Range<usize> {
        self.places[part].0..self.copy(part, self.copies(part)).start
    }

    /// Copies all that holds in a state.
    pub(super) fn copy_state(&self, state: usize, from: &[f64], to: &mut [f64]) {
        (0..self.parts.len())
            .for_each(|part| to[self.of(part, state)].copy_from_slice(&from[self.of(part, state)]));
    }

    /// The names and keys of all that switches with a chain.
    fn switching(&self, chain: usize) -> (Vec<String>, Vec<Key>) {
        let parts = self.parts.iter().enumerate().filter(|(_, part)| part.chain == Some(chain));
        parts
            .flat_map(|(p, part)| part.names().into_iter().enumerate().map(move |(i, name)| (name, (p, i))))
            .unzip()
    }

    /// The key of the `chosen` parameter, or else of the `usual` one if that switches with the chain,
    /// or else of the first that does.
    pub(super) fn key(&self, chain: usize, chosen: Option<&str>, usual: &str) -> Result<Option<Key>> {
        let (names, keys) = self.switching(chain);
        let place = match chosen.filter(|_| !names.is_empty()) {
            Some(name) => position("switching parameter", &names, name)?,
            None => names.iter().position(|name| name == usual).unwrap_or(0),
        };
        Ok(keys.get(place).copied())
    }

    /// The regimes in rising order of a key.
    pub(super) fn order(&self, (part, element): Key, values: &[f64]) -> Vec<usize> {
        let level = |&regime: &usize| values[self.copy(part, regime).start + element];
        let mut order: Vec<usize> = (0..self.copies(part)).collect();
        order.sort_by(|a, b| level(a).total_cmp(&level(b)));
        order
    }

    /// Calls regime `order[i]` of a chain `i`.
    pub(super) fn relabel(&self, chain: usize, order: &[usize], values: &mut [f64]) {
        let before = values.to_vec();
        for part in (0..self.parts.len()).filter(|&part| self.parts[part].chain == Some(chain)) {
            for (new, &old) in order.iter().enumerate() {
                values[self.copy(part, new)].copy_from_slice(&before[self.copy(part, old)]);
            }
        }
    }

    /// The values in coordinates that have no bounds.
    pub(super) fn free(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut free = Vec::with_capacity(values.len());
        for (p, part) in self.parts.iter().enumerate() {
            for copy in 0..self.copies(p) {
                let own = &values[self.copy(p, copy)];
                match part.support {
                    Support::Real => free.extend(own),
                    Support::Covariance(n) => {
                        let mut root = lower_root(&unpack_symmetric(n, own))?;
                        root.diag_mut().mapv_inplace(f64::ln);
                        free.extend(pack_symmetric(&root));
                    }
                    Support::UnitProduct if copy + 1 < self.copies(p) => {
                        free.extend(own.iter().map(|x| x.ln()))
                    }
                    Support::UnitMean if copy + 1 < self.copies(p) => {
                        free.extend(own.iter().map(|x| x - 1.0))
                    }
                    Support::UnitProduct | Support::UnitMean => {}
                }
            }
        }
        Ok(free)
    }

    /// The values at the next such coordinates, and the log Jacobian.
    pub(super) fn take_free(&self, free: &mut impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
        let (mut values, mut log_jacobian) = (Vec::<f64>::with_capacity(self.width), 0.0);
        for (p, part) in self.parts.iter().enumerate() {
            let (start, size) = self.places[p];
            for copy in 0..self.copies(p) {
                match part.support {
                    Support::Real => values.extend(free.take(size)),
                    Support::Covariance(n) => {
                        let mut root = Array2::zeros((n, n));
                        for i in 0..n {
                            root.row_mut(i).iter_mut().zip(free.take(i + 1)).for_each(|(to, x)| *to = x);
                            log_jacobian += LN_2 + (n - i + 1) as f64 * root[[i, i]];
                        }
                        root.diag_mut().mapv_inplace(f64::exp);
                        values.extend(pack_symmetric(&gram(&root.t())));
                    }
                    Support::UnitProduct if copy + 1 < self.copies(p) => {
                        values.extend(free.take(size).map(f64::exp))
                    }
                    Support::UnitMean if copy + 1 < self.copies(p) => {
                        values.extend(free.take(size).map(|x| x + 1.0))
                    }
                    Support::UnitMean => (0..size).for_each(|i| {
                        values.push(
                            1.0 + (0..copy).map(|other| 1.0 - values[start + other * size + i]).sum::<f64>(),
                        );
                    }),
                    Support::UnitProduct => (0..size).for_each(|i| {
                        values
                            .push((0..copy).map(|other| values[start + other * size + i].recip()).product());
                    }),
                }
            }
        }
        (values, log_jacobian)
    }
}

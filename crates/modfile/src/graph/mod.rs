//! Expressions as one graph, in which equal parts are shared and constants are folded.
//!
//! Operands come before their results, so no pass recurses.

mod operation;
mod tape;

use rustc_hash::{FxHashMap, FxHashSet};

pub use operation::Operation;
pub use tape::Tape;

use crate::limits;

/// The place of an expression in its [`Graph`].
pub type Slot = usize;

/// A variable or a shock, at some distance in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "an index among its kind, and periods ahead")]
pub enum Term {
    Variable { index: usize, offset: i64 },
    Shock { index: usize, offset: i64 },
}

impl Term {
    /// The same, `steps` periods later.
    #[must_use]
    pub fn shifted(mut self, steps: i64) -> Self {
        let (Self::Variable { offset, .. } | Self::Shock { offset, .. }) = &mut self;
        *offset += steps;
        self
    }

    pub(crate) fn today(mut self) -> Self {
        let (Self::Variable { offset, .. } | Self::Shock { offset, .. }) = &mut self;
        *offset = 0;
        self
    }
}

/// What an expression depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Leaf {
    /// A parameter.
    Parameter(usize),
    /// A variable or a shock.
    Term(Term),
    /// The steady state of one, which does not move with it.
    Steady(Term),
    /// A trend and its offset. None is left in a [`System`](crate::System).
    Trend(usize, i64),
    /// A call of a MATLAB function, and one of its results. None is left in a system either.
    #[doc(hidden)]
    Output(usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Node {
    Number(u64),
    Leaf(Leaf),
    Apply(Operation, Slot, Slot),
}

/// Expressions that can be differentiated any number of times.
///
/// # Panics
///
/// Like slice indexing, a method panics on a [`Slot`] that is not of this graph.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Whether each node depends on a [`Leaf::Term`].
    moves: Vec<bool>,
    slots: FxHashMap<Node, Slot>,
    steps: usize,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), moves: Vec::new(), slots: FxHashMap::default(), steps: 0 };
        for value in [0.0, 1.0, -1.0] {
            graph.number(value);
        }
        graph
    }
}

impl Graph {
    /// The number 0.
    pub const ZERO: Slot = 0;
    /// The number 1.
    pub const ONE: Slot = 1;
    /// The number -1.
    pub const MINUS_ONE: Slot = 2;

    fn push(&mut self, node: Node, moves: bool) -> Slot {
        self.steps += 1;
        *self.slots.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.moves.push(moves);
            self.nodes.len() - 1
        })
    }

    /// A constant.
    pub fn number(&mut self, value: f64) -> Slot {
        // Adding zero turns -0 into 0.
        self.push(Node::Number((value + 0.0).to_bits()), false)
    }

    /// A parameter, variable or shock.
    pub fn leaf(&mut self, leaf: Leaf) -> Slot {
        self.push(Node::Leaf(leaf), matches!(leaf, Leaf::Term(_)))
    }

    /// The value of an expression, if it is a constant.
    pub fn value(&self, slot: Slot) -> Option<f64> {
        if let Node::Number(bits) = self.nodes[slot] { Some(f64::from_bits(bits)) } else { None }
    }

    /// `operation` on `a` and `b`. A function of one number ignores `b`.
    pub fn apply(&mut self, operation: Operation, a: Slot, b: Slot) -> Slot {
        use Operation::*;
        let b = if operation.is_unary() { Self::ZERO } else { b };
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return self.number(operation.evaluate(a, b));
        }
        match (operation, a, b) {
            (Add | Sub, _, Self::ZERO) | (Mul | Div | Power, _, Self::ONE) | (Mul | Div, Self::ZERO, _) => a,
            (Add, Self::ZERO, _) | (Mul, Self::ONE, _) | (Mul, _, Self::ZERO) => b,
            (Power, _, Self::ZERO) => Self::ONE,
            (Sub, ..) if a == b => Self::ZERO,
            _ => self.push(Node::Apply(operation, a, b), self.moves[a] || self.moves[b]),
        }
    }

    /// Applies each operation in turn, with the result so far as its first operand.
    pub(crate) fn chain(&mut self, first: Slot, steps: &[(Operation, Slot)]) -> Slot {
        steps.iter().fold(first, |a, &(operation, b)| self.apply(operation, a, b))
    }

    /// Whether the graph has taken far more work than any real model needs.
    pub fn is_too_large(&self) -> bool {
        self.steps > limits::GRAPH_STEPS
    }

    /// All that `roots` depend on, operands first.
    fn parts(&mut self, roots: &[Slot]) -> Vec<Slot> {
        let (mut seen, mut waiting) = (FxHashSet::default(), roots.to_vec());
        while let Some(slot) = waiting.pop() {
            if let (true, Node::Apply(_, a, b)) = (seen.insert(slot), self.nodes[slot]) {
                waiting.extend([a, b]);
            }
        }
        self.steps += seen.len();
        let mut parts = Vec::from_iter(seen);
        parts.sort_unstable();
        parts
    }

    /// What an expression depends on.
    pub fn leaves(&mut self, root: Slot) -> Vec<Leaf> {
        let parts = self.parts(&[root]).into_iter();
        parts
            .filter_map(|slot| if let Node::Leaf(leaf) = self.nodes[slot] { Some(leaf) } else { None })
            .collect()
    }

    /// The expression with each leaf replaced, unless `replace` gives `None`.
    pub(crate) fn substitute(
        &mut self,
        root: Slot,
        mut replace: impl FnMut(&mut Self, Leaf) -> Option<Slot>,
    ) -> Slot {
        let mut new = FxHashMap::default();
        for slot in self.parts(&[root]) {
            let replacement = match self.nodes[slot] {
                Node::Number(_) => slot,
                Node::Leaf(_) if self.is_too_large() => slot,
                Node::Leaf(leaf) => replace(self, leaf).unwrap_or(slot),
                Node::Apply(operation, a, b) => self.apply(operation, new[&a], new[&b]),
            };
            new.insert(slot, replacement);
        }
        new[&root]
    }

    /// The expression dated `steps` periods later.
    #[doc(hidden)]
    pub fn shift(&mut self, root: Slot, steps: i64) -> Slot {
        self.substitute(root, |graph, leaf| match leaf {
            Leaf::Term(term) => Some(graph.leaf(Leaf::Term(term.shifted(steps)))),
            Leaf::Trend(index, offset) => Some(graph.leaf(Leaf::Trend(index, offset + steps))),
            _ => None,
        })
    }

    /// The expression without shocks, and with every variable dated today.
    #[doc(hidden)]
    pub fn at_rest(&mut self, root: Slot) -> Slot {
        self.substitute(root, |graph, leaf| match leaf {
            Leaf::Term(Term::Shock { .. }) => Some(Self::ZERO),
            Leaf::Term(term) | Leaf::Steady(term) => Some(graph.leaf(Leaf::Term(term.today()))),
            _ => None,
        })
    }

    /// The expression with each shock at one of these values, at all dates.
    #[doc(hidden)]
    pub fn with_shocks(&mut self, root: Slot, values: &[f64]) -> Slot {
        self.substitute(root, |graph, leaf| match leaf {
            Leaf::Term(Term::Shock { index, .. }) => Some(graph.number(values[index])),
            _ => None,
        })
    }

    /// The expression with each variable and shock held at its steady state.
    #[doc(hidden)]
    pub fn held(&mut self, root: Slot) -> Slot {
        self.substitute(root, |graph, leaf| match leaf {
            Leaf::Term(term) => Some(graph.leaf(Leaf::Steady(term.today()))),
            _ => None,
        })
    }

    /// For each `max` and `min` of variables in an expression, what is 1 on one of its branches and 0 on the other.
    #[doc(hidden)]
    pub fn branches(&mut self, root: Slot) -> Vec<Slot> {
        let parts = self.parts(&[root]);
        let kink = |slot: Slot| match self.nodes[slot] {
            Node::Apply(Operation::Min | Operation::Max, a, b) if self.moves[slot] => Some((a, b)),
            _ => None,
        };
        let kinks = Vec::from_iter(parts.into_iter().filter_map(kink));
        kinks.into_iter().map(|(a, b)| self.apply(Operation::Less, a, b)).collect()
    }

    /// The derivative in each variable and shock of an expression, in their order, by reverse
    /// accumulation.
    pub fn derivatives(&mut self, root: Slot) -> Vec<(Term, Slot)> {
        let (mut adjoints, mut found) = (FxHashMap::from_iter([(root, Self::ONE)]), Vec::new());
        for slot in self.parts(&[root]).into_iter().rev() {
            let Some(&adjoint) = adjoints.get(&slot) else { continue };
            match self.nodes[slot] {
                Node::Leaf(Leaf::Term(term)) => found.push((term, adjoint)),
                Node::Apply(operation, a, b) => {
                    for (operand, second) in [(a, false), (b, true)] {
                        if self.moves[operand] {
                            let partial = operation.partial(self, [a, b, slot], second);
                            let sum = adjoints.entry(operand).or_insert(Self::ZERO);
                            *sum = self.chain(adjoint, &[(Operation::Mul, partial), (Operation::Add, *sum)]);
                        }
                    }
                }
                _ => {}
            }
        }
        found.sort_unstable();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::Operation::*;
    use super::*;

    #[test]
    fn first_and_second_derivatives_match_differences() {
        let all = [
            Add, Sub, Mul, Div, Power, Min, Max, Less, Equal, Sqrt, Cbrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos,
            Atan, Sinh, Cosh, Tanh, Abs, Sign, Floor, Erf, Erfc,
        ];
        for operation in all {
            let mut graph = Graph::default();
            let [x, y] = [0, 1].map(|index| graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 })));
            let mut root = graph.chain(x, &[(operation, y), (Mul, x), (Mul, y)]);
            for _order in 1..=2 {
                let slopes = graph.derivatives(root);
                for &(term, slope) in &slopes {
                    let Term::Variable { index, .. } = term else { unreachable!() };
                    let tape = graph.compile(&[root, slope]);
                    let at = |step: f64| {
                        let mut point = [0.4, 0.7];
                        point[index] += step;
                        tape.evaluate(&[], &point, &mut Vec::new()).to_vec()
                    };
                    let difference = (at(1e-6)[0] - at(-1e-6)[0]) / 2e-6;
                    assert!((at(0.0)[1] - difference).abs() < 1e-8, "{operation:?} in {term:?}");
                    let (mut scratch, mut pulled) = (Vec::new(), [0.0; 2]);
                    tape.evaluate(&[], &[0.4, 0.7], &mut scratch);
                    tape.pull_back(&[1.0, 0.0], &mut scratch, &mut [], &mut pulled);
                    assert!((pulled[index] - difference).abs() < 1e-8, "{operation:?} on the tape");
                }
                root = slopes[0].1;
            }
        }
    }
}

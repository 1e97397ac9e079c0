//! A path that is linear in standard normal inputs, as a list of weighted sums.
//!
//! Each node is a constant plus weighted sums of runs of earlier nodes. One pass forwards gives a path, and one
//! backwards gives the effect of every input on one value, so a family only says how its periods follow each other.

use std::ops::Range;

use macrobayes_linalg::symmetric_eigen;
use macrobayes_statespace::StateSpace;
use ndarray::{Array2, ArrayRef2, Axis};

use crate::dense::{add_multiple, inner};
use crate::error::Result;

/// A stored matrix, which many periods may share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    start: usize,
    width: usize,
}

/// The matrices of one period of a state-space model, with standard normal shocks and measurement errors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StateRow {
    pub(crate) transition: Block,
    pub(crate) impact: Block,
    pub(crate) loadings: Block,
    pub(crate) errors: Block,
}

impl StateRow {
    /// Stores them, in the order of the fields.
    pub(crate) fn new(
        path: &mut LinearPath,
        [transition, impact, loadings, errors]: [&ArrayRef2<f64>; 4],
    ) -> Self {
        let used =
            Vec::from_iter((0..errors.ncols()).filter(|&j| errors.column(j).iter().any(|&x| x != 0.0)));
        let [transition, impact, loadings] = [transition, impact, loadings].map(|matrix| path.store(matrix));
        Self { transition, impact, loadings, errors: path.store(&errors.select(Axis(1), &used)) }
    }
}

/// `nodes[to] += weights[at..][..length] · nodes[from..]`.
#[derive(Clone, Copy, Debug)]
struct Sum {
    to: usize,
    from: usize,
    at: usize,
    length: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LinearPath {
    constants: Vec<f64>,
    weights: Vec<f64>,
    /// In the order of their nodes.
    sums: Vec<Sum>,
    /// The nodes that are standard normal.
    pub(super) inputs: Vec<usize>,
    /// The row of the data at which the path begins.
    pub(super) first_row: usize,
    /// The node of each series, row after row.
    pub(crate) cells: Vec<usize>,
    /// The first node of the structural shocks of each row, up to the last.
    pub(crate) shocks: Vec<usize>,
    /// The same for shocks that are announced after the data. They are zero unless a scenario sets them.
    pub(crate) announced: Vec<usize>,
    /// If chosen shocks meet a scenario: orthonormal columns that give them as sums of the structural ones.
    pub(crate) drivers: Option<Array2<f64>>,
    /// If there are any: for each revision of the window, a node that is zero and whose rise by one repeats it.
    pub(crate) revisions: Vec<usize>,
}

impl LinearPath {
    pub(crate) fn new(first_row: usize) -> Self {
        Self { first_row, ..Self::default() }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.constants.len()
    }

    /// Adds nodes that depend on nothing yet, and returns the first.
    pub(crate) fn nodes(&mut self, constants: impl IntoIterator<Item = f64>) -> usize {
        let first = self.constants.len();
        self.constants.extend(constants);
        first
    }

    /// Adds standard normal nodes, and returns the first.
    pub(crate) fn normals(&mut self, count: usize) -> usize {
        let first = self.nodes(std::iter::repeat_n(0.0, count));
        self.inputs.extend(first..first + count);
        first
    }

    /// Adds `count` structural shocks for each of so many rows, which end with the last.
    pub(crate) fn add_shocks(&mut self, rows: usize, count: usize) {
        let first = self.normals(rows * count);
        self.shocks = (0..rows).map(|t| first + t * count).collect();
    }

    pub(super) fn raise(&mut self, node: usize, value: f64) {
        self.constants[node] += value;
    }

    /// Adds to the last node.
    pub(crate) fn add_constant(&mut self, value: f64) {
        self.constants.last_mut().into_iter().for_each(|constant| *constant += value);
    }

    /// Adds a weighted sum of the nodes from `from` on to the last node.
    pub(crate) fn add_sum(&mut self, from: usize, weights: impl IntoIterator<Item = f64>) {
        let at = self.weights.len();
        self.weights.extend(weights);
        self.sums.push(Sum { to: self.constants.len() - 1, from, at, length: self.weights.len() - at });
    }

    pub(crate) fn store(&mut self, matrix: &ArrayRef2<f64>) -> Block {
        let start = self.weights.len();
        self.weights.extend_from_slice(matrix.as_standard_layout().as_slice().unwrap_or_default());
        Block { start, width: matrix.ncols() }
    }

    /// Stores the weights of a VAR on its `lags` earlier rows, from `coefficients` with a column for each equation.
    pub(crate) fn store_lags(&mut self, coefficients: &ArrayRef2<f64>, lags: usize) -> Block {
        let (start, n) = (self.weights.len(), coefficients.ncols());
        let flat = coefficients.as_standard_layout();
        self.weights.resize(start + lags * n * n, 0.0);
        for (r, row) in flat.as_slice().unwrap_or_default().chunks_exact(n).take(lags * n).enumerate() {
            let place = (lags - 1 - r / n) * n + r % n;
            row.iter()
                .enumerate()
                .for_each(|(i, &weight)| self.weights[start + i * lags * n + place] = weight);
        }
        Block { start, width: lags * n }
    }

    /// Adds a node for each constant, plus that row of each block times the nodes from its partner on. It returns
    /// the first.
    pub(crate) fn add_rows(
        &mut self,
        constants: impl IntoIterator<Item = f64>,
        terms: &[(Block, usize)],
    ) -> usize {
        let first = self.nodes(constants);
        for to in first..self.constants.len() {
            for &(Block { start, width }, from) in terms.iter().filter(|term| term.0.width > 0) {
                self.sums.push(Sum { to, from, at: start + (to - first) * width, length: width });
            }
        }
        first
    }

    /// Adds a row of a VAR whose lags are the last nodes, and returns its first node.
    pub(crate) fn add_var_row(
        &mut self,
        constants: impl IntoIterator<Item = f64>,
        [lags, impact]: [Block; 2],
        shocks: usize,
    ) -> usize {
        self.add_rows(constants, &[(lags, self.constants.len() - lags.width), (impact, shocks)])
    }

    /// Makes the last nodes, from `first` on, the cells of further rows.
    pub(crate) fn show_from(&mut self, first: usize) {
        self.cells.extend(first..self.constants.len());
    }

    /// Adds the states of a period, from the first nodes of the last `state` and of the `shocks`, and shows the series.
    /// The constants are those of the states and of the series. It returns the first node of the new states.
    pub(crate) fn add_state_row(
        &mut self,
        blocks: StateRow,
        [state, shocks]: [usize; 2],
        constants: &[Vec<f64>; 2],
        further: Option<(Block, usize)>,
    ) -> usize {
        let terms =
            Vec::from_iter([(blocks.transition, state), (blocks.impact, shocks)].into_iter().chain(further));
        let (next, errors) =
            (self.add_rows(constants[0].iter().copied(), &terms), self.normals(blocks.errors.width));
        let series =
            self.add_rows(constants[1].iter().copied(), &[(blocks.loadings, next), (blocks.errors, errors)]);
        self.show_from(series);
        next
    }

    /// Adds the states of a model in the last row of some data, given them all, and returns the first node.
    pub(crate) fn add_filtered(&mut self, model: &StateSpace, data: &ArrayRef2<f64>) -> Result<usize> {
        let (filtered, last) = (model.filter(data)?, data.nrows() - 1);
        let mean = filtered.state_means().index_axis_move(Axis(0), last);
        // Rounding leaves a singular covariance indefinite, which a triangular root would amplify.
        let (variances, directions) =
            symmetric_eigen(&filtered.state_covariances().index_axis(Axis(0), last))?;
        let root = self.store(&(directions * variances.mapv(|variance| variance.max(0.0).sqrt())));
        let normals = self.normals(root.width);
        Ok(self.add_rows(mean.iter().copied(), &[(root, normals)]))
    }

    /// Adds the last `unknowns` of a normal vector whose precision is `L L'`, by back substitution. `whitened` is
    /// `L⁻¹` times the precision times the mean. Each `step` gives a pivot's inverse and the weights of the later
    /// unknowns; `further` may add to a node, given that inverse. Unknown `j` is the result less `j`.
    pub(crate) fn add_last_unknowns(
        &mut self,
        unknowns: Range<usize>,
        whitened: &[f64],
        step: &dyn Fn(usize) -> (f64, Vec<f64>),
        further: &dyn Fn(&mut Self, usize, f64),
    ) -> usize {
        let normals = self.normals(unknowns.len());
        for j in unknowns.clone().rev() {
            let (scale, mut later) = step(j);
            later.truncate(unknowns.end - 1 - j);
            let node = self.nodes([scale * whitened[j]]);
            self.add_sum(normals + j - unknowns.start, [scale]);
            self.add_sum(node - later.len(), later.iter().rev().map(|weight| -weight));
            further(self, j, scale);
        }
        (self.constants.len() + unknowns.start).saturating_sub(1)
    }

    /// All nodes, where the `given` ones are raised by these values.
    pub(super) fn run(&self, given: &[usize], values: &[f64]) -> Vec<f64> {
        let mut nodes = self.constants.clone();
        given.iter().zip(values).for_each(|(&node, value)| nodes[node] += value);
        for &Sum { to, from, at, length } in &self.sums {
            nodes[to] += inner(&self.weights[at..at + length], &nodes[from..]);
        }
        nodes
    }

    /// The effects on all nodes of raising the `given` ones by each column of `changes`.
    pub(super) fn effects(&self, given: &[usize], changes: &ArrayRef2<f64>) -> Array2<f64> {
        let (count, mut nodes) = (changes.ncols(), Array2::zeros((self.constants.len(), changes.ncols())));
        given
            .iter()
            .zip(changes.axis_iter(Axis(0)))
            .for_each(|(&node, row)| nodes.row_mut(node).assign(&row));
        let mut is_moved = Vec::from_iter(nodes.rows().into_iter().map(|row| row.iter().any(|&x| x != 0.0)));
        let flat = nodes.as_slice_mut().expect("it is new");
        for &Sum { to, from, at, length } in &self.sums {
            let (before, now) = flat.split_at_mut(to * count);
            for (node, &weight) in (from..).zip(&self.weights[at..at + length]) {
                if weight != 0.0 && is_moved[node] {
                    add_multiple(&mut now[..count], weight, &before[node * count..]);
                    is_moved[to] = true;
                }
            }
        }
        nodes
    }

    /// Sets `slopes` to the effect of each node on a weighted sum of some.
    pub(super) fn slopes(&self, terms: impl Iterator<Item = (usize, f64)>, slopes: &mut Vec<f64>) {
        slopes.clear();
        slopes.resize(self.constants.len(), 0.0);
        let last = terms.fold(0, |last, (node, weight)| {
            slopes[node] += weight;
            last.max(node)
        });
        for &Sum { to, from, at, length } in
            self.sums[..self.sums.partition_point(|sum| sum.to <= last)].iter().rev()
        {
            let slope = slopes[to];
            if slope != 0.0 {
                add_multiple(&mut slopes[from..], slope, &self.weights[at..at + length]);
            }
        }
    }
}

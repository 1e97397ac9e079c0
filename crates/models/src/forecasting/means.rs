//! The mean of the paths in a window, and the effect on it of further values.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::ImportanceWeights;
use ndarray::{Array1, Array2, Array3, Axis, s};

use super::candidate::Conditioned;
use super::conditions::{Condition, Conditions};
use super::scenario::Target;
use super::{Continuation, Continues, LinearPath, PathLaw, Window};
use crate::ModelError;
use crate::analysis::{collect, stream_of_draw};
use crate::dense::add_multiple;
use crate::error::Result;
use crate::parallel::try_map;

/// Sums over draws are made in this many pieces, whatever the number of threads.
const PIECES: usize = 8;

/// The laws of a window, with the data that they have yet to see.
pub(super) struct Means<'a> {
    pub(super) laws: Continuation<'a>,
    conditions: Conditions,
    rows: usize,
}

/// What some releases do to a mean.
pub(super) struct Effects {
    /// Before them, by row and series.
    pub(super) mean: Array2<f64>,
    /// By row, series and source: each release, and then each of the window's revisions if the family gives those.
    pub(super) parts: Array3<f64>,
}

fn value_of(condition: &Condition) -> (f64, f64) {
    match condition.target {
        Target::Within(value, _) | Target::Normal { mean: value, .. } => (value, value),
    }
}

impl<'a> Means<'a> {
    pub(super) fn new(source: &'a dyn Continues, window: &'a Window) -> Result<Self> {
        let laws = source.continuation(window)?;
        Ok(Self {
            conditions: Conditions::of_data(source, window, &laws)?,
            laws,
            rows: window.end - window.first,
        })
    }

    fn law(&self, draw: usize) -> Result<PathLaw<'a>> {
        (self.laws.law)(draw, &mut stream_of_draw(draw))
    }

    fn shape(&self) -> (usize, usize) {
        (self.rows, self.laws.names.len())
    }

    /// All nodes at their means given the window's data, the log density of its new values, and the least change of
    /// the inputs that accounts for each of the `releases`.
    fn at_means(&self, path: &LinearPath, releases: &[Condition]) -> Result<(Vec<f64>, f64, Array2<f64>)> {
        let (own, all) =
            (Conditioned { path, width: self.shape().1 }, [&self.conditions.list, releases].concat());
        let (nodes, seen) = (path.run(&[], &[]), self.conditions.list.len());
        if all.is_empty() {
            return Ok((nodes, 0.0, Array2::zeros((path.inputs.len(), 0))));
        }
        let (conditioner, centre) = (own.by_all(&all)?, own.values(&all, &nodes));
        let bounds = Vec::from_iter(all.iter().map(value_of));
        let [mut coordinates, logs] = conditioner.in_turn(&centre, &bounds[..seen], None)?;
        coordinates.resize(all.len(), 0.0);
        let (expected, mut inputs) =
            (conditioner.values(&centre, &coordinates), vec![0.0; path.inputs.len()]);
        let gaps = Vec::from_iter((seen..all.len()).map(|c| bounds[c].0 - expected[c]));
        let moves = if gaps.is_empty() {
            Array2::zeros((inputs.len(), 0))
        } else {
            conditioner.single_moves(seen, &gaps)
        };
        if seen == 0 {
            return Ok((nodes, 0.0, moves));
        }
        conditioner.reach(&centre, &expected, &mut inputs);
        Ok((path.run(&path.inputs, &inputs), logs[self.conditions.of_sample..].iter().sum(), moves))
    }

    /// The cells of the window among those of a path.
    fn shown<'b, T>(&self, cells: &'b [T]) -> &'b [T] {
        &cells[cells.len() - self.rows * self.shape().1..]
    }

    /// The mean over all draws, and their weights. A law that is not linear gives one path in place of its mean.
    pub(super) fn average(&self) -> Result<(Array2<f64>, ImportanceWeights)> {
        let of_draw = |draw: usize| {
            let rng = &mut stream_of_draw(draw);
            let (cells, log) = match (self.laws.law)(draw, rng)? {
                PathLaw::Linear(path) => {
                    let (nodes, log, _) = self.at_means(&path, &[])?;
                    (Vec::from_iter(self.shown(&path.cells).iter().map(|&node| nodes[node])), log)
                }
                other => {
                    let own = other.draw(
                        &self.conditions,
                        self.laws.known,
                        None,
                        &mut Stream::new(1, draw as u64),
                    )?;
                    (self.shown(own.path.as_slice().unwrap_or_default()).to_vec(), own.log_weight)
                }
            };
            Ok(Array1::from_iter(cells.into_iter().chain([log.max(f64::MIN)])))
        };
        let all = collect("news", self.laws.count, of_draw)?;
        let logs = all.column(all.ncols() - 1).mapv(|log| if self.laws.is_weighted { log } else { 0.0 });
        let weights = ImportanceWeights::new(&logs.to_vec())?;
        let mean = ndarray::aview1(weights.weights()).dot(&all.slice(s![.., ..-1]));
        Ok((mean.into_shape_with_order(self.shape()).expect("whole rows"), weights))
    }

    /// `None` unless the laws are linear.
    pub(super) fn effects(&self, releases: &[Condition]) -> Result<Option<Effects>> {
        let PathLaw::Linear(first) = self.law(0)? else { return Ok(None) };
        let (count, (rows, width)) = (self.laws.count, self.shape());
        let is_even = !self.laws.is_weighted || self.conditions.of_sample == self.conditions.of_data;
        let weights =
            if is_even { vec![1.0 / count as f64; count] } else { self.average()?.1.weights().to_vec() };
        let sources = releases.len() + first.revisions.len();
        let of_piece = |piece: usize| {
            let mut sums = Array2::<f64>::zeros((rows * width, 1 + sources));
            for draw in (piece..count).step_by(PIECES) {
                let PathLaw::Linear(path) = self.law(draw)? else { continue };
                let (nodes, _, moves) = self.at_means(&path, releases)?;
                let effects = [
                    path.effects(&path.inputs, &moves),
                    path.effects(&path.revisions, &Array2::eye(path.revisions.len())),
                ];
                for (mut sum, &node) in sums.rows_mut().into_iter().zip(self.shown(&path.cells)) {
                    let (sum, [released, revised]) = (sum.as_slice_mut().unwrap_or_default(), &effects);
                    sum[0] += weights[draw] * nodes[node];
                    add_multiple(
                        &mut sum[1..],
                        weights[draw],
                        released.row(node).to_slice().unwrap_or_default(),
                    );
                    let revised = revised.row(node).to_slice().unwrap_or_default();
                    add_multiple(&mut sum[1 + releases.len()..], weights[draw], revised);
                }
            }
            Ok(sums)
        };
        let sums =
            try_map(PIECES, of_piece)?.into_iter().reduce(|sum, piece| sum + piece).unwrap_or_default();
        if sums.iter().any(|x| !x.is_finite()) {
            return Err(ModelError::Overflow { analysis: "news" });
        }
        let all = sums.into_shape_with_order((rows, width, 1 + sources)).expect("whole rows");
        Ok(Some(Effects {
            mean: all.index_axis(Axis(2), 0).to_owned(),
            parts: all.slice_move(s![.., .., 1..]),
        }))
    }
}

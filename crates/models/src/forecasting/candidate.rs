//! One path that meets its conditions, and the weight that they give its draw.

use macrobayes_distributions::{Stream, standard_normal};
use ndarray::{Array1, Array2, ArrayRef2, aview1, s};

use super::conditioner::{Bounds, Conditioner, lengths};
use super::conditions::{Condition, Conditions};
use super::scenario::Target;
use super::{LinearPath, PathLaw, Stepwise};
use crate::dense::{gram, product};
use crate::error::Result;

pub(super) struct Candidate {
    /// By row and series, up to the last row.
    pub(super) path: Array2<f64>,
    /// The log density of the new values and of any assumed ones that count as evidence, up to a constant.
    pub(super) log_weight: f64,
    /// For each assumed condition, the size of the shock that meets it given those before it.
    pub(super) shocks: Vec<f64>,
}

/// A value for each condition that has a distribution, and the bounds of the others.
fn bounds(conditions: &[Condition], rng: &mut Stream) -> Vec<Bounds> {
    let of = |condition: &Condition| match condition.target {
        Target::Within(lower, upper) => (lower, upper),
        Target::Normal { mean, sd } => {
            let value = mean + sd * standard_normal(rng);
            (value, value)
        }
    };
    conditions.iter().map(of).collect()
}

/// A linear path, with the conditions on it.
pub(super) struct Conditioned<'a> {
    pub(super) path: &'a LinearPath,
    pub(super) width: usize,
}

impl Conditioned<'_> {
    fn node(&self, row: usize, column: usize) -> usize {
        self.path.cells[(row - self.path.first_row) * self.width + column]
    }

    pub(super) fn values(&self, conditions: &[Condition], nodes: &[f64]) -> Vec<f64> {
        conditions.iter().map(|one| one.value(|row, column| nodes[self.node(row, column)])).collect()
    }

    /// For each list of nodes, their effects on each condition.
    fn rows<const N: usize>(&self, conditions: &[Condition], lists: [&[usize]; N]) -> [Array2<f64>; N] {
        let (mut all, mut slopes) =
            (lists.map(|nodes| Vec::with_capacity(conditions.len() * nodes.len())), Vec::new());
        for one in conditions {
            let terms = one.terms.iter().map(|&(row, column, weight)| (self.node(row, column), weight));
            self.path.slopes(terms, &mut slopes);
            all.iter_mut()
                .zip(lists)
                .for_each(|(rows, nodes)| rows.extend(nodes.iter().map(|&node| slopes[node])));
        }
        let mut lists = lists.into_iter();
        all.map(|rows| {
            let shape = (conditions.len(), lists.next().map_or(0, <[usize]>::len));
            Array2::from_shape_vec(shape, rows).expect("a row for each condition")
        })
    }

    /// Conditions that all inputs help to meet.
    pub(super) fn by_all(&self, conditions: &[Condition]) -> Result<Conditioner> {
        let [rows] = self.rows(conditions, [&self.path.inputs]);
        let sizes = lengths(&rows);
        Conditioner::new(rows, &sizes).map_err(|c| conditions[c].unreachable(false))
    }

    pub(super) fn cells(&self, nodes: &[f64]) -> Array2<f64> {
        let values = Vec::from_iter(self.path.cells.iter().map(|&node| nodes[node]));
        Array2::from_shape_vec((values.len() / self.width, self.width), values).expect("whole rows")
    }

    /// A candidate, and all its nodes. `last` has the values of the conditions at which a Markov chain stands.
    pub(super) fn draw_nodes(
        &self,
        conditions: &Conditions,
        last: Option<&[f64]>,
        rng: &mut Stream,
    ) -> Result<(Candidate, Vec<f64>)> {
        let (path, all) = (self.path, &conditions.list);
        let mut inputs = Vec::from_iter(path.inputs.iter().map(|_| standard_normal(rng)));
        let bounds = bounds(all, rng);
        let is_imposed =
            (path.drivers.is_some() || !path.announced.is_empty()) && !conditions.assumed().is_empty();
        let (observed, mut log_weight, mut shocks) =
            (if is_imposed { conditions.of_data } else { all.len() }, 0.0, Vec::new());
        if observed > 0 {
            let (own, bounds) = (&all[..observed], &bounds[..observed]);
            let conditioner = self.by_all(own)?;
            let centre = conditioner.centre(&self.values(own, &path.run(&path.inputs, &inputs)), &inputs);
            let [mut coordinates, logs] = conditioner.in_turn(&centre, bounds, Some(rng))?;
            conditioner.draw_jointly((&centre, bounds), &mut coordinates, last, rng)?;
            conditioner.reach(&centre, &conditioner.values(&centre, &coordinates), &mut inputs);
            (log_weight, shocks) =
                (logs[conditions.of_sample..].iter().sum(), coordinates.split_off(conditions.of_data));
        }
        let mut given = path.inputs.clone();
        if is_imposed {
            shocks = self.impose(conditions, &bounds[observed..], (&mut given, &mut inputs), rng)?;
        }
        let nodes = path.run(&given, &inputs);
        Ok((Candidate { path: self.cells(&nodes), log_weight, shocks }, nodes))
    }

    /// Meets the assumed conditions by shocks after the data alone. It adds to the `given` nodes and their values.
    fn impose(
        &self,
        conditions: &Conditions,
        bounds: &[Bounds],
        (given, values): (&mut Vec<usize>, &mut Vec<f64>),
        rng: &mut Stream,
    ) -> Result<Vec<f64>> {
        let (path, assumed, periods) = (self.path, conditions.assumed(), conditions.future.len());
        let drivers = path.drivers.as_ref().expect("an announcement names its shocks");
        let (count, chosen) = drivers.dim();
        let each = |firsts: &[usize]| Vec::from_iter(firsts.iter().flat_map(|&first| first..first + count));
        let (surprises, announced) =
            (each(&path.shocks[path.shocks.len() - periods..]), each(&path.announced));
        let [all, of_surprises, mut of_announced] =
            self.rows(assumed, [&path.inputs, &surprises, &announced]);
        let sizes = lengths(&all);
        let by_chosen = |rows: Array2<f64>| {
            let by_period =
                rows.into_shape_with_order((assumed.len() * periods, count)).expect("whole periods");
            let rows = product(&by_period, drivers).into_shape_with_order((assumed.len(), periods * chosen));
            Conditioner::new(rows.expect("as many"), &sizes).map_err(|c| assumed[c].unreachable(true))
        };
        let in_shocks =
            |own: &[f64]| Vec::from_iter(own.chunks(chosen).flat_map(|own| drivers.dot(&aview1(own))));
        // The structural shocks are among the inputs in their order.
        let first = given.partition_point(|&node| node < surprises[0]);
        let drawn = first..first + surprises.len();
        let mut expected = None;
        if !announced.is_empty() {
            // Later shocks would move the conditions too, and so the result would depend on the horizon.
            let end = assumed.iter().map(|one| one.last_row() + 1).max().unwrap_or(0);
            of_announced.slice_mut(s![.., end.saturating_sub(conditions.future.start) * count..]).fill(0.0);
            let (conditioner, mut calm) = (by_chosen(of_announced)?, values.clone());
            calm[drawn.start..].fill(0.0);
            let (centre, mut own) =
                (self.values(assumed, &path.run(given, &calm)), vec![0.0; periods * chosen]);
            let [coordinates, _] = conditioner.in_turn(&centre, bounds, None)?;
            conditioner.reach(&centre, &conditioner.values(&centre, &coordinates), &mut own);
            given.extend(announced);
            values.extend(in_shocks(&own));
            expected = Some(coordinates);
        }
        let conditioner = by_chosen(of_surprises)?;
        let before =
            Vec::from_iter(values[drawn.clone()].chunks(count).flat_map(|all| aview1(all).dot(drivers)));
        let centre = conditioner.centre(&self.values(assumed, &path.run(given, values)), &before);
        let ([mut coordinates, _], mut after) =
            (conditioner.in_turn(&centre, bounds, Some(rng))?, before.clone());
        conditioner.draw_jointly((&centre, bounds), &mut coordinates, None, rng)?;
        conditioner.reach(&centre, &conditioner.values(&centre, &coordinates), &mut after);
        let changes =
            in_shocks(&Vec::from_iter(after.iter().zip(before).map(|(after, before)| after - before)));
        values[drawn].iter_mut().zip(changes).for_each(|(value, change)| *value += change);
        Ok(expected.unwrap_or(coordinates))
    }
}

/// A draw of the rows after the data. `last` has those at which a Markov chain stands.
pub(crate) fn meet_conditions(
    path: &LinearPath,
    conditions: &Conditions,
    last: Option<&ArrayRef2<f64>>,
    rng: &mut Stream,
) -> Result<Array2<f64>> {
    let (future, own) = (&conditions.future, Conditioned { path, width: conditions.width });
    let value =
        |one: &Condition, last: &ArrayRef2<f64>| one.value(|row, column| last[[row - future.start, column]]);
    let last = last.map(|last| Vec::from_iter(conditions.list.iter().map(|one| value(one, last))));
    Ok(own
        .draw_nodes(conditions, last.as_deref(), rng)?
        .0
        .path
        .slice_move(s![future.start - path.first_row.., ..]))
}

impl Stepwise<'_> {
    /// Each condition is met by the shocks of its last period, and its density given the path so far is its
    /// weight. Any `later` stream draws the conditions that have a distribution, and the periods after the last.
    pub(super) fn draw(
        mut self,
        conditions: &Conditions,
        known: usize,
        rng: &mut Stream,
        mut later: Option<&mut Stream>,
    ) -> Result<Candidate> {
        let (all, first) = (&conditions.list, known - self.before.nrows());
        let (bounds, last) =
            (bounds(all, later.as_deref_mut().unwrap_or(rng)), all.iter().map(Condition::last_row).max());
        let (mut log_weight, mut shocks) = (0.0, vec![0.0; all.len()]);
        if let Some(past) = all.iter().find(|one| one.last_row() < known) {
            return Err(past.unreachable(false));
        }
        let mut path = Array2::zeros((conditions.future.end - first, conditions.width));
        path.slice_mut(s![..known - first, ..]).assign(&self.before);
        for row in known..conditions.future.end {
            let rng = later.as_deref_mut().filter(|_| last < Some(row)).unwrap_or(rng);
            let (mean, impact) = (self.step)(path.slice(s![..row - first, ..]))?;
            let mut normals = Array1::from_shape_simple_fn(impact.ncols(), || standard_normal(rng));
            path.row_mut(row - first).assign(&(&mean + impact.dot(&normals)));
            let due = Vec::from_iter((0..all.len()).filter(|&c| all[c].last_row() == row));
            if due.is_empty() {
                continue;
            }
            let mut rows = Array2::zeros((due.len(), impact.ncols()));
            for (mut effects, &c) in rows.rows_mut().into_iter().zip(&due) {
                let now = all[c].terms.iter().filter(|term| term.0 == row);
                now.for_each(|&(_, column, weight)| effects.scaled_add(weight, &impact.row(column)));
            }
            let (sizes, drivers) =
                (lengths(&rows), self.drivers.as_ref().filter(|_| row >= conditions.future.start));
            let rows = drivers.map(|drivers| product(&rows, &gram(&drivers.t()))).unwrap_or(rows);
            let conditioner =
                Conditioner::new(rows, &sizes).map_err(|c| all[due[c]].unreachable(drivers.is_some()))?;
            let values = Vec::from_iter(due.iter().map(|&c| all[c].value(|row, i| path[[row - first, i]])));
            let (inputs, own) =
                (normals.as_slice_mut().expect("it is new"), Vec::from_iter(due.iter().map(|&c| bounds[c])));
            let centre = conditioner.centre(&values, inputs);
            let [mut coordinates, logs] = conditioner.in_turn(&centre, &own, Some(rng))?;
            if drivers.is_some() {
                conditioner.draw_jointly((&centre, &own), &mut coordinates, None, rng)?;
            }
            conditioner.reach(&centre, &conditioner.values(&centre, &coordinates), inputs);
            path.row_mut(row - first).assign(&(mean + impact.dot(&normals)));
            for ((&c, log), coordinate) in due.iter().zip(logs).zip(coordinates) {
                log_weight += if c >= conditions.of_sample && drivers.is_none() { log } else { 0.0 };
                shocks[c] = coordinate;
            }
        }
        Ok(Candidate { path, log_weight, shocks: shocks.split_off(conditions.of_data) })
    }
}

impl PathLaw<'_> {
    /// Any `first` stream draws the part of a path that its weight depends on.
    pub(super) fn draw(
        self,
        conditions: &Conditions,
        known: usize,
        first: Option<&mut Stream>,
        own: &mut Stream,
    ) -> Result<Candidate> {
        match self {
            Self::Linear(path) => Conditioned { path: &path, width: conditions.width }
                .draw_nodes(conditions, None, own)
                .map(|own| own.0),
            Self::Curved(curved) => curved.draw(conditions, own),
            Self::Stepwise(stepwise) => match first {
                Some(rng) => stepwise.draw(conditions, known, rng, Some(own)),
                None => stepwise.draw(conditions, known, own, None),
            },
        }
    }
}

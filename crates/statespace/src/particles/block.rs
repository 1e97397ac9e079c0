//! The steps of a particle filter on a block of particles, each variable in a row of its own.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::kernels::{Matrix, add_product, product};
use ndarray::{Array2, s};

use super::measurement::Measurement;
use super::{Guide, Pruned};

/// Particles in a block: several vectors wide, and small enough for the first cache.
pub(super) const BLOCK: usize = 64;

/// The auxiliary filter looks ahead with a Student t, so that no second-stage weight explodes.
const LOOK_AHEAD_DEGREES: f64 = 8.0;

/// Where things are among the rows of a stored block, which begins with the first-order state.
pub(super) struct Plan<'a> {
    model: &'a Pruned,
    guide: Guide,
    /// The rows of the state, with any second-order part. The log variances follow.
    carried: usize,
    pub(super) shocks: usize,
    /// The forecast errors, then the log first-stage weight.
    errors: usize,
    pub(super) rows: usize,
    /// From `[state, shocks, 1, products]` to `[state, series]`.
    map: Matrix,
}

/// A random stream, and scratch space.
pub(super) struct Worker {
    pub(super) rng: Stream,
    features: Matrix,
    /// The first-order state, then any second-order one.
    states: [Matrix; 2],
    errors: Matrix,
    expected: Matrix,
    shocks: Matrix,
    room: Matrix,
}

pub(super) fn row(block: &mut [f64], i: usize) -> &mut [f64] {
    &mut block[i * BLOCK..][..BLOCK]
}

impl<'a> Plan<'a> {
    pub(super) fn new(model: &'a Pruned, guide: Guide) -> Self {
        let (n, linear) = (model.states(), &model.linear);
        let (k, series) = (linear.ncols() - n, linear.nrows() - n);
        let carried = if model.quadratic.is_some() { 2 * n } else { n };
        let products = model.quadratic.as_ref().map_or(0, |terms| terms.ncols());
        let mut map = Array2::zeros((carried + series, carried + k + products));
        for (to, from) in [(0..n, 0..n), (carried..carried + series, n..n + series)] {
            map.slice_mut(s![to.clone(), ..n]).assign(&linear.slice(s![from.clone(), ..n]));
            map.slice_mut(s![to, carried..carried + k]).assign(&linear.slice(s![from, n..]));
        }
        if let Some(terms) = &model.quadratic {
            map.slice_mut(s![n.., n..carried]).assign(&linear.slice(s![.., ..n]));
            map.slice_mut(s![n.., carried + k..]).assign(terms);
        }
        let shocks = carried + model.scales.len();
        let (errors, map) = (shocks + k, Matrix::from(&*map));
        Self { model, guide, carried, shocks, errors, rows: errors + series + 1, map }
    }

    pub(super) fn worker(&self, rng: Stream) -> Worker {
        let (shocks, series) = (self.errors - self.shocks, self.rows - self.errors - 1);
        let [features, errors, expected, shocks, room] =
            [self.map.ncols(), series, series, shocks, 0].map(|rows| Matrix::zeros(rows, BLOCK));
        Worker { rng, features, states: Default::default(), errors, expected, shocks, room }
    }

    pub(super) fn begin(&self, block: &mut [f64], worker: &mut Worker) {
        let (n, root) = (self.model.states(), &self.model.start_root);
        worker.room.reset(n, BLOCK);
        (0..n).for_each(|i| worker.room.row_mut(i).fill_with(|| standard_normal(&mut worker.rng)));
        product(&mut worker.states[0], Matrix::from(&**root).rows(), worker.room.rows());
        (0..n).for_each(|i| row(block, i).copy_from_slice(worker.states[0].row(i)));
        (n..self.carried).for_each(|i| row(block, i).fill(self.model.start_mean[i - n]));
    }

    /// From the state and shocks in `features` to their products, and to the errors in `values`.
    fn apply(&self, values: &[f64], worker: &mut Worker) {
        let Worker { features, errors, .. } = worker;
        if self.model.quadratic.is_some() {
            let (n, mut next) = (self.model.states(), self.carried + self.errors - self.shocks);
            let factors = (0..n).chain(self.carried..next);
            features.row_mut(next).fill(1.0);
            for (place, i) in factors.clone().enumerate() {
                let left: [f64; BLOCK] = features.row(i).try_into().expect("a whole block");
                for j in factors.clone().take(place + 1) {
                    let right: &[f64; BLOCK] = features.row(j).try_into().expect("a whole block");
                    let products: [f64; BLOCK] = std::array::from_fn(|p| left[p] * right[p]);
                    next += 1;
                    features.row_mut(next).copy_from_slice(&products);
                }
            }
        }
        product(errors, self.map.rows().range(self.carried..self.map.nrows()), features.rows());
        for (i, &value) in values.iter().enumerate() {
            errors.row_mut(i).iter_mut().for_each(|mean| *mean = value - *mean);
        }
    }

    /// Gives each particle its first-stage weight, from where it would go without shocks.
    pub(super) fn look_ahead(
        &self,
        (measurement, values): (&Measurement, &[f64]),
        block: &mut [f64],
        logs: &mut [f64],
        worker: &mut Worker,
    ) {
        (0..self.carried).for_each(|i| worker.features.row_mut(i).copy_from_slice(row(block, i)));
        (0..worker.shocks.nrows()).for_each(|j| worker.features.row_mut(self.carried + j).fill(0.0));
        self.apply(values, worker);
        logs.fill(0.0);
        measurement.forecast.add_squares(1.0, &worker.errors, &mut worker.room, logs);
        let power = -0.5 * (LOOK_AHEAD_DEGREES + measurement.present.len() as f64);
        match self.guide {
            Guide::Optimal => logs.iter_mut().for_each(|x| *x = measurement.forecast.log_constant - 0.5 * *x),
            _ => logs.iter_mut().for_each(|x| *x = power * (1.0 + *x / LOOK_AHEAD_DEGREES).ln()),
        }
        (0..values.len()).for_each(|i| row(block, self.errors + i).copy_from_slice(worker.errors.row(i)));
        row(block, self.rows - 1).copy_from_slice(logs);
    }

    /// Draws period `t` of a block from its `parents` in the `old` swarm, and weighs it.
    pub(super) fn advance(
        &self,
        (t, measurement, values): (usize, &Measurement, &[f64]),
        (old, parents): (&[f64], &[usize]),
        block: &mut [f64],
        logs: &mut [f64],
        worker: &mut Worker,
    ) {
        let mut places = [0; BLOCK];
        places.iter_mut().zip(parents).for_each(|(to, p)| *to = p / BLOCK * self.rows * BLOCK + p % BLOCK);
        let inherit = |i: usize, to: &mut [f64]| {
            let old = &old[i * BLOCK..];
            to.iter_mut().zip(&places).for_each(|(to, &place)| *to = old[place]);
        };
        (0..self.carried).for_each(|i| inherit(i, worker.features.row_mut(i)));
        let Worker { rng, features, expected, shocks, room, .. } = worker;
        let mut local = rng.clone();
        (0..shocks.nrows()).for_each(|j| shocks.row_mut(j).fill_with(|| standard_normal(&mut local)));
        *rng = local;
        for (j, law) in self.model.scales.iter().enumerate() {
            inherit(self.carried + j, row(block, self.carried + j));
            let pairs = shocks.row_mut(j).iter_mut().zip(row(block, self.carried + j));
            pairs.for_each(|(shock, log_variance)| *shock *= law.draw(t, log_variance, rng));
        }
        logs.fill(measurement.error.log_constant);
        if self.guide == Guide::Optimal {
            (0..values.len()).for_each(|i| inherit(self.errors + i, expected.row_mut(i)));
            product(room, measurement.root.rows(), shocks.rows());
            add_product(room, 1.0, measurement.gain.rows(), expected.rows());
            std::mem::swap(room, shocks);
            logs.fill(0.0);
        } else if self.guide == Guide::Auxiliary {
            inherit(self.rows - 1, logs);
            logs.iter_mut().for_each(|log| *log = measurement.error.log_constant - *log);
        }
        for j in 0..shocks.nrows() {
            features.row_mut(self.carried + j).copy_from_slice(shocks.row(j));
            row(block, self.shocks + j).copy_from_slice(shocks.row(j));
        }
        self.apply(values, worker);
        let Worker { features, states: [first, second], errors, expected, shocks, room, .. } = worker;
        let (n, linear) = (self.model.states(), self.carried + shocks.nrows());
        product(first, self.map.rows().range(0..n).leading(linear), features.rows().range(0..linear));
        product(second, self.map.rows().range(n..self.carried), features.rows());
        (0..n).for_each(|i| row(block, i).copy_from_slice(first.row(i)));
        (n..self.carried).for_each(|i| row(block, i).copy_from_slice(second.row(i - n)));
        if self.guide != Guide::Optimal || self.model.quadratic.is_some() {
            measurement.error.add_squares(-0.5, errors, room, logs);
        }
        // The proposal is exact but for the terms of second order in this period's shocks.
        if self.guide == Guide::Optimal && self.model.quadratic.is_some() {
            add_product(expected, -1.0, measurement.impact.rows(), shocks.rows());
            measurement.error.add_squares(0.5, expected, room, logs);
        }
    }
}

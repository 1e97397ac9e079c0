//! Test models, kept as plain arrays so that the oracle shares no code with the filters.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::eigenvalues;
use macrobayes_statespace::{Start, StateSpace};
use macrobayes_testing::{Value, array, matrix, vector};
use ndarray::{Array1, Array2, ArrayD, ArrayView, Axis, Dimension, stack};
use rand::RngExt;

#[derive(Clone, Debug)]
pub(crate) struct System {
    pub(crate) d: ArrayD<f64>,
    pub(crate) z: ArrayD<f64>,
    pub(crate) h: ArrayD<f64>,
    pub(crate) c: ArrayD<f64>,
    pub(crate) t: ArrayD<f64>,
    pub(crate) r: ArrayD<f64>,
    pub(crate) q: ArrayD<f64>,
    pub(crate) a1: Array1<f64>,
    pub(crate) p1: Array2<f64>,
    /// The first `diffuse` states start diffuse.
    pub(crate) diffuse: usize,
    pub(crate) y: Array2<f64>,
}

/// A part in period `t`, whether it varies or not.
pub(crate) fn at<D: Dimension>(part: &ArrayD<f64>, t: usize) -> ArrayView<'_, f64, D> {
    let view = if Some(part.ndim()) == D::NDIM { part.view() } else { part.index_axis(Axis(0), t) };
    view.into_dimensionality().unwrap()
}

pub(crate) fn normals(rng: &mut Stream, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || standard_normal(rng))
}

pub(crate) fn covariance(rng: &mut Stream, order: usize, rank: usize) -> Array2<f64> {
    let root =
        normals(rng, order, rank) + 2.0 * Array2::from_shape_fn((order, rank), |(i, j)| f64::from(i == j));
    root.dot(&root.t()) / order as f64
}

pub(crate) fn with_radius(rng: &mut Stream, order: usize, radius: f64) -> Array2<f64> {
    let t = normals(rng, order, order);
    &t * (radius / eigenvalues(&t).unwrap()[0].norm())
}

impl System {
    pub(crate) fn from_reference(inputs: &Value) -> Self {
        let [d, z, h, c, t, r, q] = ["d", "Z", "H", "c", "T", "R", "Q"].map(|key| array(&inputs[key]));
        let diffuse = inputs["n_diffuse"].as_u64().unwrap() as usize;
        Self {
            d,
            z,
            h,
            c,
            t,
            r,
            q,
            a1: vector(&inputs["a1"]),
            p1: matrix(&inputs["P1"]),
            diffuse,
            y: matrix(&inputs["y"]),
        }
    }

    /// A small model with a random choice of every feature: time variation in each part, singular
    /// and correlated noise, wide panels, gaps, and diffuse states.
    pub(crate) fn random(seed: u64) -> Self {
        let rng = &mut Stream::new(seed, 0);
        let (m, n) = ([1usize, 2, 3, 5, 9][rng.random_range(0..5)], 12);
        let (p, shocks) =
            ([1usize, 2, 3, 11][rng.random_range(0..4)], rng.random_range::<usize, _>(1..=m + 1));
        let shock_rank = if rng.random_bool(0.7) { shocks } else { shocks.div_ceil(2) };
        // Enough noise must remain for the data to have a density.
        let noise_rank = if rng.random_bool(0.6) { p } else { p - 1 };
        let correlated = rng.random_bool(0.5);
        let mut part = |make: &dyn Fn(&mut Stream) -> ArrayD<f64>| {
            if rng.random_bool(0.75) {
                return make(rng);
            }
            let periods: Vec<_> = (0..n).map(|_| make(rng)).collect();
            stack(Axis(0), &periods.iter().map(|a| a.view()).collect::<Vec<_>>()).unwrap()
        };
        let mut system = Self {
            d: part(&|rng| normals(rng, 1, p).row(0).to_owned().into_dyn()),
            z: part(&|rng| normals(rng, p, m).into_dyn()),
            h: part(&|rng| match correlated {
                true => covariance(rng, p, noise_rank).into_dyn(),
                false => Array2::from_diag(&Array1::from_shape_fn(p, |i| {
                    f64::from(i < noise_rank) * rng.random_range(0.2..2.0)
                }))
                .into_dyn(),
            }),
            c: part(&|rng| normals(rng, 1, m).row(0).to_owned().into_dyn()),
            t: part(&|rng| with_radius(rng, m, 0.9).into_dyn()),
            r: part(&|rng| normals(rng, m, shocks).into_dyn()),
            q: part(&|rng| covariance(rng, shocks, shock_rank).into_dyn()),
            a1: normals(rng, 1, m).row(0).to_owned(),
            p1: {
                let rank = if rng.random_bool(0.7) { m } else { m.div_ceil(2) };
                covariance(rng, m, rank)
            },
            diffuse: 0,
            y: Array2::zeros((n, p)),
        };
        system.y = system.model().simulate(n, rng).unwrap().series().to_owned();
        if rng.random_bool(0.5) {
            system.y.mapv_inplace(|y| if rng.random_bool(0.2) { f64::NAN } else { y });
        }
        if rng.random_bool(0.4) {
            system.diffuse = rng.random_range(1..=m.min(2));
        }
        system
    }

    pub(crate) fn model(&self) -> StateSpace {
        self.model_from(Start::known(&self.a1, &self.p1))
    }

    pub(crate) fn model_from(&self, start: Start) -> StateSpace {
        StateSpace::builder()
            .measurement_intercept(&self.d)
            .loadings(&self.z)
            .measurement_covariance(&self.h)
            .state_intercept(&self.c)
            .transition(&self.t)
            .shock_loadings(&self.r)
            .shock_covariance(&self.q)
            .start(start.with_diffuse(&(0..self.diffuse).collect::<Vec<_>>()))
            .build()
            .unwrap()
    }
}

//! An equation whose current coefficients switch, while its lags are common up to a factor on each variable.
//!
//! Its column of `F` is `G a(s) + factors(s) d`, where `G a` is the prior mean given the column `a` of `A`
//! (Sims and Zha 2006). Under the prior `d` is then independent of `a`.

use std::ops::Range;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::slice_step;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, concatenate, s};

use crate::dense::{norm, normals, solve_upper, triangle};
use crate::switching::equations::{GibbsState, put};
use crate::switching::factors::{Factors, StateRows};

/// Slice steps for each coefficient of `A`. They cost little beside the rest of a sweep.
const STEPS: usize = 4;

#[derive(Debug)]
pub(super) struct SharedLags {
    /// Where `d` lies, and each regime's `a`.
    gaps: Range<usize>,
    currents: Vec<Range<usize>>,
    /// `G`.
    centre: Array2<f64>,
    /// The prior's roots of the precision of `d`, and of `a`.
    roots: [Array2<f64>; 2],
    factors: Option<Factors>,
}

/// What the periods in one state say of the equation.
pub(super) struct StateData {
    pub(super) regime: usize,
    /// A root of the cross-products of the regressors and the equation's variables, over the shock's sd.
    pub(super) rows: Array2<f64>,
    pub(super) periods: f64,
    /// Up to a factor, the determinant of `A` is `a` times these.
    pub(super) cofactors: Array1<f64>,
}

impl SharedLags {
    /// `prior` times `[-f; a]` is standard normal in an equation that switches as a whole.
    pub(super) fn new(
        prior: &Array2<f64>,
        gaps: Range<usize>,
        currents: Vec<Range<usize>>,
        factors: Option<Factors>,
    ) -> Self {
        let k = gaps.len();
        let roots = [prior.slice(s![..k, ..k]).to_owned(), prior.slice(s![k.., k..]).to_owned()];
        Self { centre: solve_upper(&roots[0], &prior.slice(s![..k, k..])), gaps, currents, roots, factors }
    }

    /// The factor on each regressor.
    fn scales(&self, values: &[f64], regime: usize) -> Array1<f64> {
        self.factors
            .as_ref()
            .map_or_else(|| Array1::ones(self.gaps.len()), |all| all.scales(values, regime).into())
    }

    /// `[-f; a]`.
    pub(super) fn weights(&self, values: &[f64], regime: usize) -> Array1<f64> {
        let current = aview1(&values[self.currents[regime].clone()]);
        let lagged =
            self.centre.dot(&current) + self.scales(values, regime) * aview1(&values[self.gaps.clone()]);
        concatenate![Axis(0), -lagged, current]
    }

    pub(super) fn draw_prior(&self, values: &mut [f64], rng: &mut Stream) {
        let mut draw = |root: &Array2<f64>| solve_upper(root, &normals((root.nrows(), 1), rng));
        put(&mut values[self.gaps.clone()], draw(&self.roots[0]));
        for range in &self.currents {
            let current = draw(&self.roots[1]);
            put(&mut values[range.clone()], &current * current[[0, 0]].signum());
        }
        self.factors.iter().for_each(|factors| factors.draw_prior(values, rng));
    }

    pub(super) fn log_prior(&self, values: &[f64]) -> f64 {
        let normal = |root: &Array2<f64>, range: &Range<usize>| {
            root.diag().ln().sum()
                - 0.5 * (root.dot(&aview1(&values[range.clone()])).pow2() + LN_TWO_PI).sum()
        };
        // The sign convention keeps half of each normal.
        let side = |range: &Range<usize>| f64::ln(if values[range.start] > 0.0 { 2.0 } else { 0.0 });
        normal(&self.roots[0], &self.gaps)
            + self.currents.iter().map(|range| normal(&self.roots[1], range) + side(range)).sum::<f64>()
            + self.factors.as_ref().map_or(0.0, |factors| factors.log_prior(values))
    }

    /// The regressors, and the variables less their prior mean.
    fn split<'a>(&self, data: &'a StateData) -> (ArrayView2<'a, f64>, Array2<f64>) {
        let (x, y) = data.rows.view().split_at(Axis(1), self.gaps.len());
        (x, &y - x.dot(&self.centre))
    }

    /// Moves all regimes' `a` with `d` integrated out, and draws `d`; and then the same for any factors.
    pub(super) fn update(&self, data: &[StateData], gibbs: &mut GibbsState<'_>) {
        let ((k, m), regimes) = (self.centre.dim(), self.currents.len());
        let (size, block) = (k + regimes * m, |regime: usize| k + regime * m..k + (regime + 1) * m);
        // These rows times `[-d; a(1); a(2); ...]` are standard normal, but for the determinants.
        let mut rows = Array2::zeros((size + data.len() * (k + m), size));
        rows.slice_mut(s![..k, ..k]).assign(&self.roots[0]);
        (0..regimes)
            .for_each(|regime| rows.slice_mut(s![block(regime), block(regime)]).assign(&self.roots[1]));
        for (own, mut rows) in
            data.iter().zip(rows.slice_mut(s![size.., ..]).axis_chunks_iter_mut(Axis(0), k + m))
        {
            let (x, z) = self.split(own);
            let root = triangle(&concatenate![Axis(1), &x * self.scales(gibbs.values, own.regime), z]);
            rows.slice_mut(s![.., ..k]).assign(&root.slice(s![.., ..k]));
            rows.slice_mut(s![.., block(own.regime)]).assign(&root.slice(s![.., k..]));
        }
        let root = triangle(&rows);
        let marginal = root.slice(s![k.., k..]);
        let mut currents =
            Array1::from_iter(self.currents.iter().flat_map(|range| gibbs.values[range.clone()].to_vec()));
        for _ in 0..STEPS * currents.len() {
            self.slice(&marginal, data, &mut currents, gibbs.rng);
        }
        let mut coordinates = normals((size, 1), gibbs.rng);
        coordinates.slice_mut(s![k.., 0]).assign(&marginal.dot(&currents));
        put(&mut gibbs.values[self.gaps.clone()], -solve_upper(&root, &coordinates));
        for (range, own) in self.currents.iter().zip(currents.exact_chunks(m)) {
            put(&mut gibbs.values[range.clone()], own.iter().copied());
        }
        gibbs.settle();
        self.update_factors(data, gibbs);
    }

    /// One slice step in a random direction. `marginal` times the `currents` is standard normal, but for the
    /// determinants and the signs.
    fn slice(
        &self,
        marginal: &ArrayView2<'_, f64>,
        data: &[StateData],
        currents: &mut Array1<f64>,
        rng: &mut Stream,
    ) {
        let (m, noise) = (self.centre.ncols(), normals((currents.len(), 1), rng));
        let unit = &noise / norm(&noise.column(0));
        let (direction, offset) = (
            solve_upper(marginal, &unit).remove_axis(Axis(1)),
            marginal.dot(&*currents).dot(&unit.column(0)),
        );
        let determinants = Vec::from_iter(data.iter().map(|own| {
            let of =
                |all: &Array1<f64>| own.cofactors.dot(&all.slice(s![own.regime * m..(own.regime + 1) * m]));
            (of(currents), of(&direction), own.periods)
        }));
        let log_density = |step: f64| {
            if !(0..currents.len()).step_by(m).all(|first| currents[first] + step * direction[first] > 0.0) {
                return f64::NEG_INFINITY;
            }
            let logs =
                determinants.iter().map(|(now, slope, periods)| periods * (now + step * slope).abs().ln());
            logs.sum::<f64>() - 0.5 * (offset + step).powi(2)
        };
        let step = slice_step(0.0, 3.0, log_density, rng);
        currents.scaled_add(step, &direction);
    }

    fn update_factors(&self, data: &[StateData], gibbs: &mut GibbsState<'_>) {
        let Some(factors) = &self.factors else { return };
        let of_state = |own: &StateData| {
            let (x, z) = self.split(own);
            let response =
                z.dot(&aview1(&gibbs.values[self.currents[own.regime].clone()])).insert_axis(Axis(1));
            StateRows {
                regime: own.regime,
                rows: concatenate![Axis(1), x, response],
                places: (0..x.ncols()).collect(),
            }
        };
        let data = Vec::from_iter(data.iter().map(of_state));
        let prior = concatenate![Axis(1), self.roots[0], Array2::zeros((self.gaps.len(), 1))];
        let gaps = factors.update(&prior, &data, gibbs.values, gibbs.rng);
        put(&mut gibbs.values[self.gaps.clone()], gaps);
        gibbs.settle();
    }
}

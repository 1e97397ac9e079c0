use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::PrunedSolution;
use macrobayes_solver::{SecondOrder, ThirdOrder};
use macrobayes_statespace::Pruned;
use ndarray::{Array1, Array2, Array3, ArrayRef1, ArrayRef2, ArrayView1, ArrayView2, ArrayView3, Axis, s};

use crate::analysis::{ImpulseResponses, ShockPaths, Timeline, collect};
use crate::dense::normals;
use crate::dsge::DsgeSolution;
use crate::error::{Result, position, require};

/// A model solved to second order around its steady state, from exact derivatives.
///
/// With `z` the deviations of last period's [`states`](Self::states) and then this period's shocks,
/// the deviations are `slopes z + (z' curvature z + risk) / 2`. Paths are pruned (Kim, Kim,
/// Schaumburg and Sims 2008): the square is of the first-order part alone, so they cannot explode.
/// Rows are the declared variables, then any auxiliary ones.
#[derive(Clone, Debug)]
pub struct SecondOrderSolution {
    pub(super) first: DsgeSolution,
    pruned: PrunedSolution,
}

impl DsgeSolution {
    /// The solution to second order. For linear equations the further terms are zero.
    pub fn second_order(&self) -> Result<SecondOrderSolution> {
        self.perturbation(2)
    }

    /// The same, but from order 3 on its paths and responses have the terms of third order.
    #[doc(hidden)]
    pub fn perturbation(&self, order: usize) -> Result<SecondOrderSolution> {
        Ok(SecondOrderSolution { first: self.clone(), pruned: self.pruned(order)? })
    }

    pub(in crate::dsge) fn pruned(&self, order: usize) -> Result<PrunedSolution> {
        let (mut second, mut third) = (Vec::new(), (order > 2).then(Vec::new));
        if let Some((curvature, program)) = self.model.shared.structure.curvature()?.zip(self.model.program())
        {
            let parameters = program.extended(&self.values)?;
            second = curvature.at(&parameters, &self.matrices)?;
            if order > 2 {
                third = program
                    .third_derivatives()?
                    .map(|own| own.at(&parameters, &self.matrices))
                    .transpose()?;
            }
        }
        let states = self.carried().into_iter().map(|(state, ..)| state).collect();
        Ok(PrunedSolution::new(self.first_order(), states, &second, third.as_deref())?)
    }
}

impl SecondOrderSolution {
    /// The names of the states, like `k(-1)`.
    pub fn states(&self) -> Vec<String> {
        self.first.carried().into_iter().map(|(_, name, lag)| format!("{name}(-{lag})")).collect()
    }

    /// The pruned deviations of all variables by period, from those before the first.
    #[doc(hidden)]
    pub fn path(&self, start: &Array1<f64>, shocks: &ArrayRef2<f64>) -> Array2<f64> {
        let states = &self.pruned.states;
        self.pruned.path([start.select(Axis(0), states), Array1::zeros(states.len())], shocks)
    }

    /// By variable and element of `z`: Dynare's `ghx` and `ghu`.
    pub fn slopes(&self) -> ArrayView2<'_, f64> {
        self.pruned.terms.slopes.view()
    }

    /// By variable and two elements of `z`: Dynare's `ghxx`, `ghxu` and `ghuu`.
    pub fn curvature(&self) -> ArrayView3<'_, f64> {
        self.pruned.terms.curvature.view()
    }

    /// By variable: Dynare's `ghs2`.
    pub fn risk(&self) -> ArrayView1<'_, f64> {
        self.pruned.terms.risk.view()
    }

    /// The mean of each declared variable along a pruned path. It is NaN for one with a unit root.
    /// For the others, as in Dynare, the states are held at zero along any unit root.
    pub fn ergodic_mean(&self) -> Result<Array1<f64>> {
        self.shifted(self.pruned.mean_shift(self.first.first_order())?)
    }

    /// Where a pruned path of each declared variable comes to rest, if shocks are feared but never come (Coeurdacier,
    /// Rey and Winant 2011). Unit roots count as in the [mean](Self::ergodic_mean).
    pub fn stochastic_steady_state(&self) -> Result<Array1<f64>> {
        self.shifted(self.pruned.risk_shift(self.first.first_order())?)
    }

    fn shifted(&self, shift: Array1<f64>) -> Result<Array1<f64>> {
        let sds = self.first.moments(None)?.standard_deviations().to_owned();
        let level =
            |i: usize| if sds[i].is_finite() { self.first.steady_state()[i] + shift[i] } else { f64::NAN };
        Ok(Array1::from_shape_fn(sds.len(), level))
    }

    #[doc(hidden)]
    pub fn third_terms(&self) -> Option<&ThirdOrder> {
        self.pruned.third.as_ref()
    }

    /// Without any terms of third order.
    pub(super) fn truncated(&self) -> Self {
        let PrunedSolution { states, terms, shock_root, .. } = &self.pruned;
        let pruned = PrunedSolution {
            states: states.clone(),
            terms: terms.clone(),
            third: None,
            shock_root: shock_root.clone(),
        };
        Self { first: self.first.clone(), pruned }
    }

    /// The reported variables in periods 1, 2, ..., from a filter's start and standard shocks.
    pub(super) fn reported(
        &self,
        system: &Pruned,
        start: Array1<f64>,
        shocks: &ArrayRef2<f64>,
    ) -> Array2<f64> {
        let path = self.pruned.path([start, system.start_mean.clone()], &self.in_own_units(shocks));
        self.first.reported(&path, 1)
    }

    pub(super) fn in_own_units(&self, shocks: &ArrayRef2<f64>) -> Array2<f64> {
        shocks.dot(&self.pruned.shock_root.t())
    }

    /// Draws undated observables. The first-order state starts from its stationary distribution,
    /// and the second-order one at its mean.
    pub fn simulate(&self, periods: usize, rng: &mut Stream) -> Result<Dataset> {
        Timeline::horizons(0, periods)?;
        let (system, model) = (self.swarm_model()?, &self.first.model);
        let start = system.start_root.dot(&normals((self.pruned.states.len(), 1), rng).column(0));
        let shocks = normals((periods, model.shocks().len()), rng);
        let values = self.reported(&system, start, &shocks) + self.first.errors(periods, rng);
        Ok(Dataset::new(&model.shared.reported, Period::undated(1), values)?.select(model.observables())?)
    }

    /// How a shock of `size` standard deviations changes the expected path (Koop, Pesaran and
    /// Potter 1996), exactly.
    ///
    /// `from` gives some [`states`](Self::states) first-order deviations. With none, the responses
    /// are also their average over the stationary distribution.
    pub fn generalised_responses(
        &self,
        horizons: usize,
        size: f64,
        from: &[(&str, f64)],
    ) -> Result<ImpulseResponses> {
        let (timeline, model) = (Timeline::horizons(0, horizons)?, &self.first.model);
        let draws = collect("impulse response", 1, |_| self.responses(horizons, size, from))?;
        Ok(ImpulseResponses(ShockPaths::new(&model.shared.reported, model.shocks(), timeline, draws)))
    }

    pub(super) fn responses(&self, horizons: usize, size: f64, from: &[(&str, f64)]) -> Result<Array3<f64>> {
        let finite = size.is_finite() && from.iter().all(|(_, value)| value.is_finite());
        require(finite, "size and starting point of a response", "finite")?;
        let (names, mut start) = (self.states(), Array1::zeros(self.pruned.states.len()));
        for &(name, value) in from {
            start[position("state", &names, name)?] = value;
        }
        let (count, loadings) = (self.pruned.shock_root.nrows(), self.first.dynamics().loadings);
        // At second order, the other shocks and the second part of the states add the same to both expected paths.
        let (first, states) = (self.first.first_order(), &self.pruned.states);
        let (shift, covariance) = match (&self.pruned.third, from) {
            (None, _) => (Array1::zeros(loadings.ncols()), None),
            (_, []) => (self.pruned.mean_shift(first)?, Some(self.pruned.state_covariance(first)?)),
            _ => (self.pruned.risk_shift(first)?, Some(Array2::zeros((states.len(), states.len())))),
        };
        let after = |impulse: &ArrayRef1<f64>| {
            let mut shocks = Array2::zeros((horizons, count));
            shocks.row_mut(0).scaled_add(size, impulse);
            self.pruned
                .mean_path([start.clone(), shift.select(Axis(0), states)], &shocks, covariance.clone())
                .dot(&loadings.t())
        };
        let (calm, mut responses) =
            (after(&Array1::zeros(count)), Array3::zeros((horizons, loadings.nrows(), count)));
        (0..count).for_each(|j| {
            responses.slice_mut(s![.., .., j]).assign(&(after(&self.pruned.shock_root.column(j)) - &calm))
        });
        Ok(responses)
    }

    pub(super) fn swarm_model(&self) -> Result<Pruned> {
        let mut system = self.first.swarm_model(&self.pruned.states, Vec::new())?;
        let SecondOrder { curvature, risk, slopes } = &self.pruned.terms;
        if curvature.iter().chain(risk).any(|&x| x != 0.0) {
            let ((size, m), n) = (slopes.dim(), self.pruned.states.len());
            let (mut units, mut rows) = (Array2::eye(m), Array2::zeros((size, 1 + m * (m + 1) / 2)));
            units.slice_mut(s![n.., n..]).assign(&self.pruned.shock_root);
            for (v, mut row) in rows.rows_mut().into_iter().enumerate() {
                let form = &units.t().dot(&curvature.index_axis(Axis(0), v)).dot(&units);
                let products =
                    (0..m).flat_map(|i| (0..=i).map(move |j| form[[i, j]] / (1.0 + f64::from(i == j))));
                row.assign(&Array1::from_iter([0.5 * risk[v]].into_iter().chain(products)));
            }
            system.quadratic = Some(self.first.filtered_rows(&self.pruned.states, &rows));
            system.start_mean =
                self.pruned.mean_shift(self.first.first_order())?.select(Axis(0), &self.pruned.states);
        }
        Ok(system)
    }
}

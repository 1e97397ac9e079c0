use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::{DsgeMoments, Filter, FilteredMoments, FirstOrder, Matrices, ordered_root};
use macrobayes_linalg::Lyapunov;
use macrobayes_modfile::Term;
use macrobayes_solver::{Determinacy, Solution};
use macrobayes_statespace::StateSpaceError;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2, Axis, s};

use super::dated::DatedShocks;
use super::evaluation::Reduced;
use super::{DsgeModel, DsgeStart, DsgeWorkspace};
use crate::ModelError;
use crate::analysis::{ImpulseResponses, LinearSystem, Systems, VarianceDecomposition};
use crate::dense::normals;
use crate::error::{Result, position};

/// A model solved at one value of its parameters:
/// `x(t) - steady_state = transition (x(t-1) - steady_state) + impact e(t)`.
///
/// `x` holds the declared variables, then any auxiliary ones that carry further leads and lags.
/// Analyses report the declared variables and the observables; a variable that shares its name
/// with an observable is reported as that observable. Responses and variance decompositions make
/// correlated shocks independent by a Cholesky factor, in the order of declaration.
#[derive(Clone, Debug)]
pub struct DsgeSolution {
    pub(super) model: DsgeModel,
    pub(super) matrices: Matrices,
    pub(super) reduced: Reduced,
    pub(super) values: Vec<f64>,
    pub(super) solution: Solution,
    steady_state: Array1<f64>,
    /// Those of any data that it was solved for.
    pub(super) dated: DatedShocks,
}

impl DsgeModel {
    /// Solves the model at these values, which need not be possible under the prior.
    pub fn solve(&self, values: &[f64]) -> Result<DsgeSolution> {
        DsgeSolution::new(self, values, DsgeStart::Stationary)
    }
}

impl DsgeSolution {
    pub(super) fn new(model: &DsgeModel, values: &[f64], start: DsgeStart) -> Result<Self> {
        let mut workspace = DsgeWorkspace::new(model);
        let solution = workspace.solve(model, values, start)?.clone();
        let DsgeWorkspace { matrices, reduced, steady_state, .. } = workspace;
        Ok(Self {
            model: model.clone(),
            matrices,
            reduced,
            values: values.into(),
            solution,
            steady_state,
            dated: DatedShocks::default(),
        })
    }

    /// The declared variables, which come first in the states.
    pub fn variables(&self) -> &[String] {
        self.model.variables()
    }

    /// The value of a parameter.
    pub fn parameter(&self, name: &str) -> Result<f64> {
        Ok(self.values[position("parameter", self.model.parameters(), name)?])
    }

    /// The place of a variable in the steady state, the matrices and the moments.
    pub fn index_of(&self, variable: &str) -> Result<usize> {
        position("variable", self.model.variables(), variable)
    }

    /// The steady state.
    pub fn steady_state(&self) -> ArrayView1<'_, f64> {
        self.steady_state.view()
    }

    /// The effect of last period's variables.
    pub fn transition(&self) -> ArrayView2<'_, f64> {
        self.solution.transition()
    }

    /// The effect of a unit of each shock.
    pub fn impact(&self) -> ArrayView2<'_, f64> {
        self.solution.impact()
    }

    /// The covariance of the shocks.
    pub fn shock_covariance(&self) -> ArrayView2<'_, f64> {
        self.matrices.shock_covariance.view()
    }

    /// The Blanchard-Kahn counts and the roots.
    pub fn determinacy(&self) -> &Determinacy {
        self.solution.determinacy()
    }

    /// The stationary standard deviation of each declared variable.
    pub fn standard_deviations(&self) -> Result<Array1<f64>> {
        let impact = self.system(0)?.impact;
        let mut lyapunov = Lyapunov::new();
        let covariance =
            lyapunov.solve(&self.transition(), &impact.dot(&impact.t())).map_err(|_| ModelError::UnitRoot)?;
        Ok(covariance.diag().slice(s![..self.model.variables().len()]).abs().sqrt())
    }

    /// The stationary moments, or those of the Hodrick-Prescott cycle with this smoothing
    /// parameter, which exist with unit roots too.
    pub fn moments(&self, hp_filter: Option<f64>) -> Result<DsgeMoments> {
        Ok(self.first_order().moments(self.model.variables().len(), hp_filter)?)
    }

    /// The responses over `horizons` periods, the first being that of the shock.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.responses(horizons)
    }

    /// The shares in forecast errors 1 to `horizons` periods ahead, without measurement errors.
    pub fn variance_decomposition(&self, horizons: usize) -> Result<VarianceDecomposition> {
        self.variance_shares(horizons, &[])
    }

    /// The shares in the stationary variance, without measurement errors.
    pub fn long_run_variance_decomposition(&self) -> Result<VarianceDecomposition> {
        self.long_run_variance_shares()
    }

    /// Draws undated observables, starting from the stationary distribution.
    pub fn simulate(&self, periods: usize, rng: &mut Stream) -> Result<Dataset> {
        let mut series = match self.reduced.model.simulate(periods, rng) {
            Err(StateSpaceError::NotStationary) => return Err(ModelError::UnitRoot),
            path => path?.series().to_owned(),
        };
        self.matrices.add_deterministic(1.0, 1, &mut series);
        Ok(Dataset::new(self.model.observables(), Period::undated(1), series)?)
    }

    /// Each variable that carries over: its place, the name of what it holds, and the lag at which
    /// the next period sees that.
    #[doc(hidden)]
    pub fn carried(&self) -> Vec<(usize, String, usize)> {
        let (model, program) = (&self.model, self.model.program());
        let states =
            program.map_or_else(|| self.first_order().states(), |program| program.pattern().lagged.clone());
        let origin = |state: usize| {
            let own = (Term::Variable { index: state, offset: 0 }, 1);
            match program.map_or(own, |program| program.origin(state)) {
                (Term::Shock { index, .. }, lag) => (state, model.shocks()[index].clone(), lag),
                (Term::Variable { index, .. }, lag) => {
                    let hidden = || format!("auxiliary{}", index + 1 - model.variables().len());
                    (state, model.variables().get(index).map_or_else(hidden, String::clone), lag)
                }
            }
        };
        states.into_iter().map(origin).collect()
    }

    #[doc(hidden)]
    pub fn filtered_moments(
        &self,
        variables: &[usize],
        filter: Filter,
        lags: usize,
        points: usize,
    ) -> Result<FilteredMoments> {
        Ok(self.first_order().filtered_moments(variables, filter, lags, points)?)
    }

    /// The stationary variances of the observables, with their measurement errors.
    #[doc(hidden)]
    pub fn variances_of_observables(&self) -> Result<Array1<f64>> {
        let impact = self.reduced.impact.dot(&ordered_root(&self.matrices.shock_covariance));
        let mut lyapunov = Lyapunov::new();
        let states = lyapunov
            .solve(&self.reduced.transition, &impact.dot(&impact.t()))
            .map_err(|_| ModelError::UnitRoot)?;
        let loadings = &self.reduced.loadings;
        Ok((loadings.dot(&states) * loadings).sum_axis(Axis(1)) + self.matrices.measurement_covariance.diag())
    }

    /// Adds to the variables of a model file, by period from `first` on, what their observations have
    /// beyond the steady state.
    #[doc(hidden)]
    pub fn add_trends(&self, first: usize, paths: &mut Array2<f64>) {
        let all = self.deterministic(first, paths.nrows());
        for i in 0..self.model.variables().len() {
            paths.column_mut(i).scaled_add(1.0, &(&all.column(i) - self.steady_state[i]));
        }
    }

    pub(super) fn first_order(&self) -> FirstOrder<'_> {
        FirstOrder { matrices: &self.matrices, solution: &self.solution }
    }

    /// With each orthogonalised shock's variance multiplied by a factor.
    pub(super) fn with_variance_factors(mut self, factors: &Array1<f64>) -> Self {
        let root = ordered_root(&self.matrices.shock_covariance) * factors.sqrt();
        self.matrices.shock_covariance = root.dot(&root.t());
        self
    }

    /// The dynamics of the reported variables, driven by shocks in their own units.
    pub(super) fn dynamics(&self) -> LinearSystem {
        let measured_by = &self.model.shared.measured_by;
        let loadings = Array2::from_shape_fn((measured_by.len(), self.steady_state.len()), |(i, j)| {
            measured_by[i].map_or(f64::from(i == j), |observable| self.matrices.loadings[[observable, j]])
        });
        LinearSystem { transition: self.transition().to_owned(), impact: self.impact().to_owned(), loadings }
    }

    /// The reported variables, from the deviations of all variables by period from `first` on.
    pub(super) fn reported(&self, deviations: &Array2<f64>, first: usize) -> Array2<f64> {
        deviations.dot(&self.dynamics().loadings.t()) + self.deterministic(first, deviations.nrows())
    }

    /// Draws of the measurement errors, in the places of the reported variables.
    pub(super) fn errors(&self, periods: usize, rng: &mut Stream) -> Array2<f64> {
        let root = ordered_root(&self.matrices.measurement_covariance);
        self.as_reported(&normals((periods, root.nrows()), rng).dot(&root.t()))
    }

    /// The deviations of all variables by period, from those before the first.
    #[doc(hidden)]
    pub fn path(&self, start: &Array1<f64>, shocks: &ArrayRef2<f64>) -> Array2<f64> {
        let states = self.first_order().states();
        let lagged = self.transition().select(Axis(1), &states);
        let (transition, direct) = (lagged.select(Axis(0), &states), shocks.dot(&self.impact().t()));
        let (mut before, mut now) =
            (Array2::zeros((shocks.nrows(), states.len())), start.select(Axis(0), &states));
        for (mut row, direct) in before.outer_iter_mut().zip(direct.outer_iter()) {
            row.assign(&now);
            now = transition.dot(&now) + direct.select(Axis(0), &states);
        }
        before.dot(&lagged.t()) + direct
    }

    /// The constants and trends of the reported variables, for `count` periods from `first` on.
    pub(super) fn deterministic(&self, first: usize, count: usize) -> Array2<f64> {
        let mut observed = Array2::zeros((count, self.model.observables().len()));
        self.matrices.add_deterministic(1.0, first, &mut observed);
        let mut all = self.as_reported(&observed);
        for (i, mut column) in all
            .axis_iter_mut(Axis(1))
            .enumerate()
            .filter(|(i, _)| self.model.shared.measured_by[*i].is_none())
        {
            column.fill(self.steady_state[i]);
        }
        all
    }

    /// Moves columns of the observables to their places among the reported variables.
    pub(super) fn as_reported(&self, observed: &ArrayRef2<f64>) -> Array2<f64> {
        let measured_by = &self.model.shared.measured_by;
        Array2::from_shape_fn((observed.nrows(), measured_by.len()), |(t, i)| {
            measured_by[i].map_or(0.0, |j| observed[[t, j]])
        })
    }
}

impl Systems for DsgeSolution {
    fn labels(&self) -> (&[String], &[String]) {
        (&self.model.shared.reported, self.model.shocks())
    }

    fn count(&self) -> usize {
        1
    }

    fn system(&self, _: usize) -> Result<LinearSystem> {
        let dynamics = self.dynamics();
        Ok(LinearSystem {
            impact: dynamics.impact.dot(&ordered_root(&self.matrices.shock_covariance)),
            ..dynamics
        })
    }
}

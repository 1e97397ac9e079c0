//! How much of each series the factors account for.

use macrobayes_linalg::companion_matrix;
use ndarray::{Array2, Array3, Axis, s};

use super::FactorPosterior;
use super::builder::Changes;
use super::equation::Subject;
use super::filter::Filter;
use super::var::FactorVar;
use crate::analysis::{LinearSystem, ShockPaths, Timeline, VarianceDecomposition, collect, shares};
use crate::error::{Result, require};

impl FactorVar {
    /// The variance that each recursive shock gives each row of `loadings` times the VAR's members.
    fn long_run_variances(&self, state: &[f64], loadings: &Array2<f64>) -> Result<Array2<f64>> {
        let (form, select) =
            (self.form(state), Array2::eye(self.size() * self.lags).slice_move(s![..self.size(), ..]));
        let (transition, impact) = (companion_matrix(&form.coefficients.t())?, select.t().dot(&form.root()?));
        let system = LinearSystem { transition, impact, loadings: loadings.dot(&select) };
        Ok(system.long_run_variances()?.remove_axis(Axis(0)))
    }
}

impl FactorPosterior {
    /// The loadings of the chosen standardised series on the factors in one period.
    pub(super) fn loading_matrix(&self, state: &[f64], t: usize) -> Array2<f64> {
        let plan = &self.model.plan;
        let mut matrix = Array2::zeros((self.columns.len(), plan.factors.len()));
        for (&i, mut row) in self.columns.iter().zip(matrix.rows_mut()) {
            match plan.role(i) {
                Ok(e) => {
                    let loadings = plan.equations[e].loadings.iter().filter(|(j, _)| *j < plan.factors.len());
                    loadings.for_each(|&(j, loading)| row[j] = loading.weight(state).at(t));
                }
                Err(factor) => row[factor] = 1.0,
            }
        }
        matrix
    }

    /// The variance that each factor's shocks give each series, under the parameters of one period.
    fn common_variances(&self, state: &[f64], t: usize, filter: &mut Filter) -> Result<Array2<f64>> {
        let (plan, mut loadings) = (&self.model.plan, self.loading_matrix(state, t));
        if let Some(var) = &plan.var {
            return var.long_run_variances(state, &loadings);
        }
        // Children come last, and hand their loadings up to their parents.
        for (equation, law) in plan.equations.iter().zip(&self.model.laws).rev() {
            let Subject::Factor(own) = equation.subject else { break };
            let column = loadings.column(own).to_owned();
            for &(parent, loading) in
                equation.loadings.iter().filter(|(j, _)| (own + 1..plan.factors.len()).contains(j))
            {
                loadings.column_mut(parent).scaled_add(loading.weight(state).at(t), &column);
            }
            loadings.column_mut(own).assign(&(column.pow2() * law.settled_variance(state, t, filter)));
        }
        Ok(loadings)
    }

    /// The shares of each series' variance that come from each factor's shocks and from its
    /// [own](Self::IDIOSYNCRATIC). Correlated shocks are taken in the recursive order of the factors.
    ///
    /// A model that changes over time has shares for each period: those that its parameters would
    /// lead to if they stayed as they are. Stochastic trends have no variance, and so no shares.
    pub fn variance_shares(&self) -> Result<VarianceDecomposition> {
        let (plan, states) = (&self.model.plan, self.kept.analysed());
        require(!plan.trends, "factors for shares of a variance", "stationary, not stochastic trends")?;
        let (timeline, periods) = if plan.changes != Changes::default() {
            (self.timeline(), plan.periods())
        } else {
            (Timeline::LongRun, 1)
        };
        let size = plan.factors.len();
        let draws = collect("variance decomposition", states.len(), |draw| {
            let (state, filter) = (states[draw], &mut Filter::default());
            let mut variances = Array3::zeros((periods, self.columns.len(), size + 1));
            for (t, mut variances) in variances.outer_iter_mut().enumerate() {
                variances.slice_mut(s![.., ..size]).assign(&self.common_variances(state, t, filter)?);
                for (row, &i) in self.columns.iter().enumerate() {
                    variances[[row, size]] =
                        plan.role(i).map_or(0.0, |e| self.model.laws[e].settled_variance(state, t, filter));
                }
            }
            if let Some(var) = &plan.error_var {
                let own =
                    var.long_run_variances(state, &Array2::eye(var.size()).select(Axis(0), &self.columns))?;
                variances.slice_mut(s![0, .., size]).assign(&own.sum_axis(Axis(1)));
            }
            Ok(shares(variances))
        })?;
        let sources = [&plan.factors[..], &[Self::IDIOSYNCRATIC.into()]].concat();
        Ok(VarianceDecomposition(ShockPaths::new(&self.names, &sources, timeline, draws)))
    }
}

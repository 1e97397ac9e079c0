//! The model at one value of its parameters, if some of them differ by regime.
//!
//! Variables are deviations from the point around which the first regime is written.

use macrobayes_equilibrium::{Matrices, Scratch, ordered_root};
use macrobayes_solver::{Solver, SwitchingSolution, Verdict};
use macrobayes_statespace::{Kim, Start, StateSpace};
use ndarray::{Array1, Array2, Axis, s};

use super::switches::{Switches, Transitions};
use crate::ModelError;
use crate::analysis::LinearSystem;
use crate::dsge::{Dsge, DsgeModel, DsgeStart};
use crate::error::Result;

/// Steady states this close, relative to their size, differ only by the tolerance of their search.
const SAME_LEVEL: f64 = 1e-7;

/// The reason for which a model with these parameters is refused.
pub(super) const UNSUITED: &str = "a switching parameter that is not supported";

pub(super) struct Slopes {
    pub(super) transitions: Transitions,
    /// For each regime. The constants and intercepts are those of the deviations.
    pub(super) matrices: Vec<Matrices>,
    /// For each regime, the shocks as multiples of standard normal ones.
    pub(super) roots: Vec<Array2<f64>>,
    pub(super) solution: SwitchingSolution,
}

/// What the first period starts from, in one regime.
pub(super) struct Inheritance {
    /// The mean of all variables in the period before. Only the lagged ones are set.
    pub(super) mean: Array1<f64>,
    /// Their covariance, unless the start is wide.
    pub(super) covariance: Option<Array2<f64>>,
}

/// Rewrites a later regime around the first one's steady state.
fn align(model: &DsgeModel, first: &Matrices, later: &mut Matrices) -> Result<()> {
    let unsuited = |detail: &str| Err(ModelError::Rejected { reason: UNSUITED, detail: detail.into() });
    if later.trend != first.trend {
        return unsuited("it moves the trend of an observable, which would then jump with the regime");
    }
    let shift = &later.level - &first.level;
    let is_linear = || matches!(model.shared.structure.curvature(), Ok(None));
    let moves =
        shift.iter().zip(&first.level).any(|(gap, level)| gap.abs() > SAME_LEVEL * level.abs().max(1e-3));
    if moves && model.is_demeaned {
        return unsuited("it moves the steady state, which `prefilter` replaces by the means of the data");
    } else if moves && !is_linear() {
        return unsuited(
            "it moves the steady state of a nonlinear model, so the regimes have no one point to be \
             approximated around; write the model in linear form, with constants",
        );
    } else if !model.is_demeaned && is_linear() {
        later.constant -= &(&later.form.leads() + &later.form.current() + later.form.lags()).dot(&shift);
        later.intercept -= &later.loadings.dot(&shift);
    }
    later.level.assign(&first.level);
    Ok(())
}

impl Switches {
    /// The model as it is written in each regime.
    pub(super) fn matrices(&self, values: &[f64], scratch: &mut Scratch) -> Result<Vec<Matrices>> {
        let mut all: Vec<Matrices> = Vec::with_capacity(self.count);
        for regime in 0..self.count {
            let mut own = self.base.matrices();
            self.base.shared.structure.fill(&self.values_in(regime, values), &mut own, scratch)?;
            if own.expectation_errors.is_some() {
                let requirement = "written with leads, not with expectation errors or sunspots";
                return Err(ModelError::setting("model whose parameters switch", requirement));
            }
            all.first().map_or(Ok(()), |first| align(&self.base, first, &mut own))?;
            all.push(own);
        }
        Ok(all)
    }

    /// The solution, whatever its verdict.
    pub(super) fn slopes(
        &self,
        values: &[f64],
        solver: &mut Solver,
        scratch: &mut Scratch,
    ) -> Result<Slopes> {
        let (transitions, matrices) = (self.transitions(values)?, self.matrices(values, scratch)?);
        let (means, scales) = self.means_and_scales(values);
        let (mut constants, mut roots) = (Array2::zeros((self.count, self.base.shared.size)), Vec::new());
        for (k, own) in matrices.iter().enumerate() {
            constants.row_mut(k).assign(&(own.form.shocks().dot(&means.row(k)) + &own.constant));
            roots.push(ordered_root(&own.shock_covariance) * scales.row(k));
        }
        let forms = Vec::from_iter(matrices.iter().map(|own| own.form.clone()));
        let solution = solver.solve_switching(&forms, &constants, &transitions.moves)?;
        Ok(Slopes { transitions, matrices, roots, solution })
    }

    /// The same, in new storage.
    pub(super) fn solve(&self, values: &[f64]) -> Result<Slopes> {
        let mut solver = Solver::new().method(self.base.method).radius(self.base.radius);
        self.slopes(values, &mut solver, &mut Scratch::default())
    }
}

impl Slopes {
    /// Fails unless the solution is the only stable one.
    pub(super) fn unique(self) -> Result<Self> {
        let (reason, detail) = match self.solution.verdict() {
            Verdict::Unique => return Ok(self),
            Verdict::Indeterminate => {
                ("indeterminacy", "the switching model has sunspots that are stable in mean square")
            }
            Verdict::NoStableSolution => {
                ("no stable solution", "the switching model is not stable in mean square")
            }
        };
        Err(ModelError::Rejected { reason, detail: detail.into() })
    }

    /// The variables that matter to the data: those that carry over, and then those that are observed.
    pub(super) fn states(&self) -> Vec<usize> {
        let (lagged, size) = (self.solution.lagged(), self.matrices[0].level.len());
        let is_seen =
            |j: usize| self.matrices.iter().any(|own| own.loadings.column(j).iter().any(|&x| x != 0.0));
        lagged.iter().copied().chain((0..size).filter(|&j| is_seen(j) && !lagged.contains(&j))).collect()
    }

    /// The effect of each standard normal shock.
    pub(super) fn impact(&self, regime: usize) -> Array2<f64> {
        self.solution.impact(regime).dot(&self.roots[regime])
    }

    /// The mean of the variables a period after `before`.
    pub(super) fn expected(&self, regime: usize, before: &Array1<f64>) -> Array1<f64> {
        self.solution.transition(regime).dot(before) + self.solution.constant(regime)
    }

    /// For each first regime, the stationary moments of an economy that has been switching all along.
    pub(super) fn inheritances(&self, start: DsgeStart) -> Result<Vec<Inheritance>> {
        let (shares, lagged) = (self.transitions.chain.initial(), self.solution.lagged());
        let covariances = (start == DsgeStart::Stationary)
            .then(|| self.solution.inherited_covariances(shares, &self.roots).ok_or(ModelError::UnitRoot))
            .transpose()?;
        let means = self.solution.inherited_means(shares).ok_or(ModelError::NoSteadyState)?;
        let size = self.matrices[0].level.len();
        let of_regime = |regime: usize| {
            let mut mean = Array1::zeros(size);
            lagged.iter().zip(means.row(regime)).for_each(|(&j, &value)| mean[j] = value);
            let covariance = covariances.as_ref().map(|all| {
                let mut whole = Array2::zeros((size, size));
                all[regime].indexed_iter().for_each(|((i, j), &x)| whole[[lagged[i], lagged[j]]] = x);
                whole
            });
            Inheritance { mean, covariance }
        };
        Ok((0..shares.len()).map(of_regime).collect())
    }

    /// The law of some `states` in the first period.
    pub(super) fn first(
        &self,
        regime: usize,
        before: &Inheritance,
        start: DsgeStart,
        states: &[usize],
    ) -> Start {
        let mut covariance = Array2::zeros((states.len(), states.len()));
        if let DsgeStart::Wide(variance) = start {
            covariance.diag_mut().fill(variance);
        } else if let Some(inherited) = &before.covariance {
            let [transition, impact] = [self.solution.transition(regime), self.impact(regime).view()]
                .map(|all| all.select(Axis(0), states));
            covariance = transition.dot(inherited).dot(&transition.t()) + impact.dot(&impact.t());
        }
        Start::known(&self.expected(regime, &before.mean).select(Axis(0), states), &covariance)
    }

    /// The data less their trend.
    pub(super) fn detrended(&self, dsge: &Dsge) -> Array2<f64> {
        let (data, trend) = (dsge.data.values(), &self.matrices[0].trend);
        Array2::from_shape_fn(data.dim(), |(t, i)| data[[t, i]] - trend[i] * (t + 1) as f64)
    }

    pub(super) fn filter(&self, dsge: &Dsge) -> Result<Kim> {
        let (states, mut models) = (self.states(), Vec::new());
        for (k, (own, before)) in self.matrices.iter().zip(self.inheritances(dsge.start)?).enumerate() {
            let mut model = StateSpace::new(states.len(), own.intercept.len(), self.roots[k].ncols());
            model.set_transition(
                &self.solution.transition(k).select(Axis(0), &states).select(Axis(1), &states),
            )?;
            model.set_state_intercept(&self.solution.constant(k).select(Axis(0), &states))?;
            model.set_shock_loadings(&self.impact(k).select(Axis(0), &states))?;
            model.set_loadings(&own.loadings.select(Axis(1), &states))?;
            model.set_measurement_intercept(&own.intercept)?;
            model.set_measurement_covariance(&own.measurement_covariance)?;
            model.set_start(self.first(k, &before, dsge.start, &states))?;
            models.push(model);
        }
        Ok(Kim::filter(&self.transitions.chain, &models, &self.detrended(dsge))?)
    }

    /// The reported variables' loadings on all variables.
    pub(super) fn reported(&self, model: &DsgeModel, regime: usize) -> Array2<f64> {
        let (measured_by, own) = (&model.shared.measured_by, &self.matrices[regime]);
        Array2::from_shape_fn((measured_by.len(), own.level.len()), |(i, j)| {
            measured_by[i].map_or(f64::from(i == j), |observable| own.loadings[[observable, j]])
        })
    }

    /// The dynamics while a regime lasts.
    pub(super) fn lasting(&self, model: &DsgeModel, regime: usize) -> LinearSystem {
        let transition = self.solution.transition(regime).to_owned();
        LinearSystem { transition, impact: self.impact(regime), loadings: self.reported(model, regime) }
    }

    /// The dynamics of the expected values after a shock in the `first` regime. For each regime, the state
    /// holds the response in it times its probability.
    pub(super) fn expected_from(&self, model: &DsgeModel, first: usize) -> LinearSystem {
        let (moves, n) = (&self.transitions.moves, self.matrices[0].level.len());
        let size = moves.nrows() * n;
        let transition = Array2::from_shape_fn((size, size), |(a, b)| {
            moves[[b / n, a / n]] * self.solution.transition(a / n)[[a % n, b % n]]
        });
        let mut impact = Array2::zeros((size, self.roots[first].ncols()));
        impact.slice_mut(s![first * n..(first + 1) * n, ..]).assign(&self.impact(first));
        let each = Vec::from_iter((0..moves.nrows()).map(|regime| self.reported(model, regime)));
        let loadings = Array2::from_shape_fn((each[0].nrows(), size), |(i, b)| each[b / n][[i, b % n]]);
        LinearSystem { transition, impact, loadings }
    }
}

//! The posterior of a model's own parameters, given all else.

use std::borrow::Cow;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Rejection, Target};
use macrobayes_statespace::{SimulationSmoother, StatesAndShocks};
use ndarray::{Array1, s};

use super::Latent;
use super::following::Following;
use crate::dsge::conditions::Conditions;
use crate::dsge::estimation::rejection;
use crate::dsge::{Dsge, DsgeWorkspace};
use crate::error::Result;

/// A series with an intercept of its own, and the place of that among the parameters.
#[derive(Clone, Debug)]
pub(in crate::dsge) struct FreeIntercept {
    pub(in crate::dsge) series: usize,
    pub(in crate::dsge) parameter: usize,
    /// How the series moves with each of the plain model's observables.
    pub(in crate::dsge) slopes: Vec<f64>,
}

impl FreeIntercept {
    /// The series' mean, less what the means of those observables account for.
    fn own_mean(&self, means: &Array1<f64>) -> f64 {
        means[self.series] - self.slopes.iter().zip(means).map(|(slope, mean)| slope * mean).sum::<f64>()
    }
}

/// What the density is conditional on, and the model solved at the current and the proposed values.
pub(in crate::dsge) struct LatentValues {
    /// All parameters of the [full model](Latent::full).
    pub(in crate::dsge) values: Vec<f64>,
    pub(in crate::dsge) conditions: Option<Conditions>,
    pub(super) following: Following,
    /// While the model's own parameters move, the series that keep their own means, with those means.
    anchors: Vec<(FreeIntercept, f64)>,
    solved: [(Vec<f64>, DsgeWorkspace); 2],
    smoother: SimulationSmoother,
}

impl LatentValues {
    /// Solves the model unless it has just been, and says where it is, how many unobserved periods it has, and
    /// the log prior density of any volatilities and intercepts that have followed the parameters.
    fn prepare(&mut self, dsge: &Dsge) -> Result<(usize, usize, f64)> {
        let place = usize::from(self.solved[0].0 != self.values);
        let (known, workspace) = &mut self.solved[place];
        if *known != self.values {
            known.clear();
            workspace.solve(&dsge.model, &self.values, dsge.start)?;
            known.extend(&self.values);
        }
        let DsgeWorkspace { reduced, matrices, deviations, .. } = workspace;
        let (mut conditions, mut log_prior) = (self.conditions.as_ref().map(Cow::Borrowed), 0.0);
        if let Some(conditions) = &mut conditions {
            for (path, shift) in self.following.shifts(&self.values) {
                let mut scales = conditions.to_mut().scales.slice_mut(s![1 + dsge.presample.., path.shock]);
                scales *= (0.5 * shift).exp();
                log_prior += path.prior.at(shift);
            }
        }
        let extra = conditions.map_or(Ok(0), |conditions| conditions.impose(reduced, matrices))?;
        matrices.padded_deviations(&dsge.data.values(), extra, deviations);
        for (intercept, mean) in &self.anchors {
            let shift = mean - intercept.own_mean(&matrices.intercept);
            deviations.column_mut(intercept.series).mapv_inplace(|deviation| deviation - shift);
            let place = intercept.parameter;
            log_prior += dsge.model.priors()[place].log_density(self.values[place] + shift);
        }
        Ok((place, extra, log_prior))
    }

    /// From now on these intercepts move so that their series keep their own means, a shear with a Jacobian of
    /// one. A precise series would otherwise hold the observables' means where they are.
    pub(super) fn anchor(&mut self, dsge: &Dsge, intercepts: &[FreeIntercept]) -> Result<()> {
        self.anchors.clear();
        if !intercepts.is_empty() {
            let place = self.prepare(dsge)?.0;
            let means = &self.solved[place].1.matrices.intercept;
            self.anchors.extend(intercepts.iter().map(|own| (own.clone(), own.own_mean(means))));
        }
        Ok(())
    }

    /// Ends that, and moves the intercepts in `state` by what they have made up.
    pub(super) fn release(&mut self, dsge: &Dsge, state: &mut [f64]) -> Result<()> {
        if !self.anchors.is_empty() {
            let place = self.prepare(dsge)?.0;
            for (intercept, mean) in self.anchors.drain(..) {
                state[intercept.parameter] +=
                    mean - intercept.own_mean(&self.solved[place].1.matrices.intercept);
                self.values[intercept.parameter] = state[intercept.parameter];
            }
        }
        Ok(())
    }

    /// Keeps the solution at these values, if there is one, from being overwritten.
    pub(super) fn hold(&mut self, own: &[f64]) {
        self.values[..own.len()].copy_from_slice(own);
        if self.solved[1].0 == self.values {
            self.solved.swap(0, 1);
        }
    }

    /// Draws the reduced model's states and shocks, over any unobserved periods and the data.
    pub(in crate::dsge) fn draw(
        &mut self,
        dsge: &Dsge,
        rng: &mut Stream,
    ) -> Result<(&DsgeWorkspace, StatesAndShocks<'_>)> {
        let place = self.prepare(dsge)?.0;
        let workspace = &self.solved[place].1;
        Ok((
            workspace,
            self.smoother.draw_states_and_shocks(&workspace.reduced.model, &workspace.deviations, rng)?,
        ))
    }
}

pub(in crate::dsge) struct Conditional<'a>(pub(in crate::dsge) &'a dyn Latent);

impl Target for Conditional<'_> {
    type Workspace = LatentValues;

    fn names(&self) -> Vec<String> {
        self.0.base().names()
    }

    fn start(&self) -> Vec<f64> {
        self.0.base().initial.clone()
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.0.base().bounds()
    }

    fn workspace(&self) -> LatentValues {
        let full = self.0.full();
        let solved = [(); 2].map(|()| (Vec::new(), full.workspace()));
        LatentValues {
            values: full.initial.clone(),
            conditions: None,
            following: Following::default(),
            anchors: Vec::new(),
            solved,
            smoother: SimulationSmoother::new(),
        }
    }

    fn log_density(&self, point: &[f64], given: &mut LatentValues) -> std::result::Result<f64, Rejection> {
        let (base, full) = (self.0.base(), self.0.full());
        let log_prior = base.log_prior(point)? + base.log_beliefs(point).map_err(rejection)?;
        given.values[..point.len()].copy_from_slice(point);
        let (place, extra, of_followers) = given.prepare(full).map_err(rejection)?;
        let DsgeWorkspace { kalman, reduced, deviations, .. } = &mut given.solved[place].1;
        let value = kalman.log_likelihood_after(&reduced.model, deviations, extra + full.presample);
        Ok(log_prior + of_followers + value.map_err(|error| rejection(error.into()))?)
    }
}

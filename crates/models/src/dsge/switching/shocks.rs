//! The model at one value of its parameters, if only the means and scales of its shocks switch.

use macrobayes_equilibrium::{Matrices, ordered_root};
use macrobayes_solver::Solver;
use macrobayes_statespace::Kim;
use ndarray::{Array2, Axis, s};

use super::switches::{Switches, Transitions};
use crate::dsge::Dsge;
use crate::dsge::conditions::Conditions;
use crate::dsge::evaluation::Reduced;
use crate::error::Result;

pub(super) struct ShockRegimes {
    pub(super) transitions: Transitions,
    /// A row for each regime.
    pub(super) each: Conditions,
}

impl Switches {
    pub(super) fn shock_regimes(&self, values: &[f64], matrices: &Matrices) -> Result<ShockRegimes> {
        let (count, (size, shocks)) = (self.count, matrices.form.shocks().dim());
        let (transitions, (means, scales)) = (self.transitions(values)?, self.means_and_scales(values));
        let mut drift = None;
        if !self.means.is_empty() {
            // Agents forecast the regime's indicators as they would a VAR. A unit of one then has
            // the effect of being in that regime, what it foretells included.
            let mut larger = Matrices::zeros(size + count, shocks + count, matrices.intercept.len());
            larger.embed(matrices);
            larger
                .form
                .current_mut()
                .slice_mut(s![..size, size..])
                .assign(&matrices.form.shocks().dot(&means.t()));
            larger.form.current_mut().slice_mut(s![size.., size..]).diag_mut().fill(-1.0);
            larger.form.lags_mut().slice_mut(s![size.., size..]).assign(&transitions.moves.t());
            larger.form.shocks_mut().slice_mut(s![size.., shocks..]).diag_mut().fill(1.0);
            drift =
                Some(larger.solve(&mut Solver::new())?.impact().slice(s![..size, shocks..]).t().to_owned());
        }
        Ok(ShockRegimes { transitions, each: Conditions { scales, drift } })
    }
}

impl ShockRegimes {
    pub(super) fn filter(&self, dsge: &Dsge, reduced: &Reduced, matrices: &Matrices) -> Result<Kim> {
        let (mut models, root) =
            (vec![reduced.model.clone(); self.each.scales.nrows()], ordered_root(&matrices.shock_covariance));
        for (k, model) in models.iter_mut().enumerate() {
            model.set_scaled_shocks(&root, &self.each.scales.row(k))?;
            if let Some(drift) = &self.each.drift {
                model.set_state_intercept(&drift.row(k).select(Axis(0), &reduced.states))?;
            }
        }
        let (data, room) = (dsge.data.values(), &mut Array2::zeros((0, 0)));
        Ok(Kim::filter(&self.transitions.chain, &models, matrices.deviations(&data, room))?)
    }

    pub(super) fn along(&self, path: &[usize]) -> Conditions {
        let pick = |rows: &Array2<f64>| rows.select(Axis(0), path);
        Conditions { scales: pick(&self.each.scales), drift: self.each.drift.as_ref().map(pick) }
    }
}

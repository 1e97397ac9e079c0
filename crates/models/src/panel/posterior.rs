use std::sync::Arc;

use macrobayes_mcmc::Draws;
use ndarray::{Array2, Axis, s};

use super::PanelVar;
use crate::Posterior;
use crate::analysis::{Forecast, Paths};
use crate::error::Result;
use crate::paths::Kept;
use crate::tvp::IdentifiedAt;
use crate::var::{Identification, ReducedForm, VarPosterior};

/// The posterior of a [`PanelVar`].
///
/// Its [draws](Posterior::draws) hold what is constant, and the last period of what is not. The
/// analyses use 2,000 evenly spaced paths.
#[derive(Clone, Debug)]
pub struct PanelPosterior {
    pub(super) model: Arc<PanelVar>,
    pub(super) draws: Arc<Draws>,
    pub(super) kept: Kept,
}

impl Posterior for PanelPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl PanelPosterior {
    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    /// The parameters over time, which Canova and Ciccarelli call factors. The constants come last.
    pub fn parameters(&self) -> Result<Paths> {
        let (names, design) = (&self.model.pooling.terms.names, &self.model.pooling.design);
        self.kept.paths(names, design.timeline(), |state, _| {
            Ok(Array2::from_shape_fn((design.periods(), names.len()), |(t, j)| {
                self.model.parameters(state, t)[j]
            }))
        })
    }

    /// Each parameter times the lags that it multiplies: leading indicators of the common cycle, of
    /// each unit's, and so on. One that differs between its equations is averaged over them.
    pub fn indicators(&self) -> Result<Paths> {
        let (terms, design) = (&self.model.pooling.terms, &self.model.pooling.design);
        let names = &terms.names[..terms.names.len() - design.variables()];
        let mut weights = Array2::zeros((terms.owners.len(), names.len()));
        for (j, mut column) in weights.columns_mut().into_iter().enumerate() {
            column.iter_mut().zip(&terms.owners).for_each(|(weight, &owner)| *weight = f64::from(owner == j));
            let reached = terms.equations.dot(&column).iter().filter(|&&count| count > 0.0).count();
            column *= &(terms.equations.sum_axis(Axis(0)) / reached as f64);
        }
        self.kept.paths(names, design.timeline(), |state, _| {
            Ok(self.model.contributions(state, &self.model.rows(state)).dot(&weights))
        })
    }

    /// The data, with draws in their gaps.
    pub fn completed_data(&self) -> Result<Paths> {
        let data = &self.model.pooling.hidden.data;
        let timeline = crate::analysis::Timeline::Periods(data.periods().into());
        self.kept.paths(data.names(), timeline, |state, _| Ok(self.model.completed(state)))
    }

    /// The predictive distribution for `horizon` periods after the last row of the data. Drifting
    /// parameters go on drifting.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let model = &*self.model;
        let joined = self.kept.forecast(&model.pooling.hidden.data, horizon, |state, rng| {
            let own = &state[model.parameters_at.clone()];
            let path = model.drift.as_ref().map(|block| block.forecast(own, horizon, rng)).transpose()?;
            let parameters: Vec<&[f64]> = (0..horizon)
                .map(|h| path.as_ref().and_then(|path| path.row(h).to_slice()).unwrap_or(own))
                .collect();
            Ok(model.run(&model.completed(state), &parameters, &model.spread(state), rng)?.joined())
        });
        joined.map(Forecast::unjoined)
    }

    /// The structural shocks under any scheme, with the parameters and the errors' covariance held
    /// at those of a date of the sample, and no further deviations.
    pub fn identify_at(&self, date: impl ToString, scheme: &impl Identification) -> Result<IdentifiedAt> {
        let design = &self.model.pooling.design;
        let (t, lags) =
            (design.row_of(&date.to_string(), design.lags..design.end())? - design.lags, design.lags);
        let (own, other) = (self.clone(), self.clone());
        let form = move |draw: usize| {
            let (model, state) = (&own.model, own.kept.state(draw));
            let spread = model.spread(state);
            let inflation = spread.inflation(&model.sizes(&model.rows(state).slice(s![t..=t, ..])))[0];
            ReducedForm::of(
                lags,
                (model.pooling.terms.coefficients(model.parameters(state, t)), spread.covariance * inflation),
            )
        };
        let errors = move |draw: usize| {
            let (model, state) = (&other.model, other.kept.state(draw));
            let rows = model.rows(state);
            let inflation = model.spread(state).inflation(&model.sizes(&rows));
            model.residuals(state, &rows) * (inflation[t] / &inflation).sqrt().insert_axis(Axis(1))
        };
        let var = VarPosterior::at_a_date(design.clone(), self.kept.count(), form, errors)?;
        var.with_analysis_draws(self.kept.wanted).identify(scheme).map(IdentifiedAt)
    }
}

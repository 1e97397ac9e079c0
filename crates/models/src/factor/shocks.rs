//! Structural shocks to the factors, and what they do to each series.

use macrobayes_data::Dataset;
use ndarray::{Array2, Array3, ArrayView3, Axis, concatenate};

use super::FactorPosterior;
use crate::ModelError;
use crate::analysis::{
    ImpulseResponses, ShockPaths, Timeline, VarianceDecomposition, collect, error_variances, pick, shares,
    with_remainder,
};
use crate::design::{Design, Terms};
use crate::error::Result;
use crate::var::{Identification, Identified, VarPosterior};

/// Identified shocks to the VAR of the factors.
#[derive(Clone, Debug)]
pub struct FactorShocks {
    pub(super) posterior: FactorPosterior,
    pub(super) identified: Identified,
}

impl FactorPosterior {
    /// The structural shocks of the factors' VAR under any scheme. Restrictions name factors, latent
    /// or observed. Under [`Recursive`](crate::var::Recursive), the shock to a FAVAR's last observed
    /// factor moves no slow series on impact.
    pub fn identify(&self, scheme: &impl Identification) -> Result<FactorShocks> {
        let plan = &self.model.plan;
        let var =
            plan.var.clone().ok_or_else(|| ModelError::setting("factors with structural shocks", "a VAR"))?;
        // Only its names and dates count: each draw has factors, and so errors, of its own.
        let frame = Dataset::new(
            &plan.factors,
            plan.data.periods()[0],
            Array2::zeros((plan.periods(), plan.factors.len())),
        )?;
        let design = Design::new(frame, var.lags, Terms::default())?;
        let (kept, own, law) = (self.kept.clone(), self.clone(), var.clone());
        let errors = move |draw: usize| {
            let state = own.kept.state(draw);
            law.residuals(&law.form(state), &own.model.plan.stored(state))
        };
        let var = VarPosterior::at_a_date(
            design.into(),
            kept.count(),
            move |draw| var.form(kept.state(draw)),
            errors,
        )?;
        Ok(FactorShocks {
            identified: var.with_analysis_draws(self.kept.wanted).identify(scheme)?,
            posterior: self.clone(),
        })
    }
}

impl FactorShocks {
    /// From the factors' responses by horizon, factor and shock to the standardised series'.
    fn of_series(&self, state: &[f64], factors: ArrayView3<'_, f64>) -> Array3<f64> {
        let loadings = self.posterior.loading_matrix(state, 0);
        let mut responses = Array3::zeros((factors.dim().0, loadings.nrows(), factors.dim().2));
        responses
            .outer_iter_mut()
            .zip(factors.outer_iter())
            .for_each(|(mut to, from)| to.assign(&loadings.dot(&from)));
        responses
    }

    pub(super) fn state(&self, draw: usize) -> &[f64] {
        self.posterior.kept.state(self.identified.places[draw])
    }

    /// The responses of the series, each in its own units, over `horizons` periods.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        let (posterior, factors) = (&self.posterior, self.identified.impulse_responses(horizons)?);
        let scales = posterior.scales();
        let draws = collect("impulse response", self.identified.places.len(), |draw| {
            Ok(self.of_series(self.state(draw), factors.draws().index_axis(Axis(0), draw)) * &scales)
        })?;
        Ok(ImpulseResponses(ShockPaths::new(
            &posterior.names,
            factors.shocks(),
            factors.timeline().clone(),
            draws,
        )))
    }

    /// The responses of the factors themselves. Observed ones are standardised.
    pub fn factor_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.identified.impulse_responses(horizons)
    }

    /// The shares in the series' forecast errors 1 to `horizons` periods ahead: the shocks', any
    /// [others'](Identified::OTHER), and each series' [own](FactorPosterior::IDIOSYNCRATIC).
    pub fn variance_decomposition(&self, horizons: usize) -> Result<VarianceDecomposition> {
        self.cumulated_variance_decomposition(horizons, &[""; 0])
    }

    /// The same, but for the growth rates in `cumulated` the shares are those of their levels.
    pub fn cumulated_variance_decomposition(
        &self,
        horizons: usize,
        cumulated: &[impl AsRef<str>],
    ) -> Result<VarianceDecomposition> {
        let (posterior, factors) = (&self.posterior, self.identified.impulse_responses(horizons)?);
        let (model, partial) = (&posterior.model, factors.shocks().len() < factors.variables().len());
        let levels = pick("variable", &posterior.names, cumulated)?.1;
        let draws = collect("variance decomposition", self.identified.places.len(), |draw| {
            let state = self.state(draw);
            let of_series =
                |factors: ArrayView3<'_, f64>| error_variances(self.of_series(state, factors), &levels);
            let mut variances = of_series(factors.draws().index_axis(Axis(0), draw));
            if let (Some(var), true) = (&model.plan.var, partial) {
                let form = var.form(state);
                variances =
                    with_remainder(variances, &of_series(form.responses(&form.root()?, horizons).view()));
            }
            let mut own = Array3::zeros((horizons, posterior.columns.len(), 1));
            for (row, law) in posterior
                .columns
                .iter()
                .enumerate()
                .filter_map(|(row, &i)| Some((row, &model.laws[model.plan.role(i).ok()?])))
            {
                let mut weights = vec![law.sd(state, 0)];
                for h in 0..horizons {
                    own[[h, row, 0]] = weights[h];
                    weights.push(
                        state[law.coefficients(0)].iter().zip(weights.iter().rev()).map(|(a, w)| a * w).sum(),
                    );
                }
            }
            if let Some(var) = &model.plan.error_var {
                let form = var.form(state);
                own = form.responses(&form.root()?, horizons).select(Axis(1), &posterior.columns);
            }
            let own = error_variances(own, &levels).sum_axis(Axis(2)).insert_axis(Axis(2));
            Ok(shares(concatenate![Axis(2), variances, own]))
        })?;
        let rest = partial.then_some(Identified::OTHER).into_iter().chain([FactorPosterior::IDIOSYNCRATIC]);
        let sources: Vec<String> = factors.shocks().iter().cloned().chain(rest.map(String::from)).collect();
        Ok(VarianceDecomposition(ShockPaths::new(
            &posterior.names,
            &sources,
            Timeline::horizons(1, horizons)?,
            draws,
        )))
    }

    /// Named figures on how the identification went.
    pub fn diagnostics(&self) -> &[(&'static str, f64)] {
        self.identified.diagnostics()
    }

    /// Reasons to distrust the result.
    pub fn warnings(&self) -> &[String] {
        self.identified.warnings()
    }
}

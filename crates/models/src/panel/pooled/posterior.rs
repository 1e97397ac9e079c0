//! The posterior of pooled VARs, and what it can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Prior;
use macrobayes_mcmc::{Draws, MarginalLikelihood};
use ndarray::{Array2, Axis};

use super::PooledVar;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Projects, ShockAnalysis, ShockCase, Structural,
};
use crate::error::{Result, position, require};
use crate::forecasting::Continues;
use crate::tvp::IdentifiedAt;
use crate::var::{Identification, Recursive, ReducedForm, VarPosterior, var_posterior};

/// The posterior of a [`PooledVar`]. It dereferences to the [`VarPosterior`] of all series together, which has the
/// forecasts. Structural shocks are those of [one unit](Self::unit) or of [the mean](Self::identify_mean).
#[derive(Clone, Debug)]
pub struct PooledPosterior {
    var: VarPosterior,
    pub(super) model: PooledVar,
}

var_posterior!(PooledVar, PooledPosterior, PooledPosterior::scalar_prior);

impl PooledVar {
    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, draws: Draws) -> Result<PooledPosterior> {
        let pool = self.0.clone();
        let var = VarPosterior::of(self, &self.0.design, draws, move |state| Ok(pool.whole_form(state)))?;
        Ok(PooledPosterior { var: var.hiding(self.0.hidden.clone()), model: self.clone() })
    }
}

impl PooledPosterior {
    fn scalar_prior(&self, name: &str) -> Option<Prior> {
        (name == "looseness").then_some(self.model.0.looseness)
    }

    fn unit_at(&self, place: usize) -> VarPosterior {
        let (pool, unit) = (self.model.0.clone(), &self.model.0.units[place]);
        self.var
            .of_part(unit.design.clone(), move |state| Ok(pool.form(place, state)))
            .hiding(unit.hidden.clone())
    }

    /// The VAR of one unit, whose series have the names of the variables.
    ///
    /// # Errors
    /// [`UnknownName`](crate::ModelError::UnknownName) if there is no such unit.
    pub fn unit(&self, name: &str) -> Result<VarPosterior> {
        let names = Vec::from_iter(self.model.0.units.iter().map(|unit| unit.name.clone()));
        Ok(self.unit_at(position("unit", &names, name)?))
    }

    /// The shocks of the VAR with the mean coefficients and the average of the units' covariances. It has no data,
    /// so instruments and narrative restrictions take the sum of the units' errors, scaled to that covariance.
    ///
    /// # Errors
    /// If the identification fails.
    pub fn identify_mean(&self, scheme: &impl Identification) -> Result<IdentifiedAt> {
        self.mean_var()?.identify(scheme).map(IdentifiedAt)
    }

    fn mean_var(&self) -> Result<VarPosterior> {
        let (own, count) = (self.clone(), self.model.0.units.len());
        let units = Vec::from_iter((0..count).map(|place| self.unit_at(place)));
        let form = move |draw: usize| {
            let (pool, state) = (&*own.model.0, own.var.values(draw).unwrap_or_default());
            let (mut coefficients, n) = (pool.mean(state), pool.shape().1);
            let sum =
                (0..count).fold(Array2::zeros((n, n)), |sum, unit| sum + pool.form(unit, state).covariance);
            coefficients.append(Axis(0), Array2::zeros((1, n)).view()).expect("they are equally wide");
            ReducedForm::of(pool.design.lags, (coefficients, sum / count as f64))
        };
        let design = self.model.0.units[0].design.clone();
        let shape = design.y().dim();
        let errors = move |draw: usize| {
            let each = units.iter().map(|unit| unit.errors(draw, &unit.reduced_form(draw)?));
            let all = each.map(|errors| errors.unwrap_or_else(|_| Array2::from_elem(shape, f64::NAN)));
            all.fold(Array2::zeros(shape), |sum, errors| sum + errors) / (count as f64).sqrt()
        };
        Ok(VarPosterior::at_a_date(design, self.count(), form, errors)?.with_analysis_draws(self.wanted))
    }
}

impl Analysable for PooledPosterior {
    fn observed(&self) -> &Dataset {
        self.var.observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        self.var.capabilities().with_projections(self).with_structural(self).with_evidence(self)
    }
}

impl Evidence for PooledPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Projects for PooledPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(self.projected_with(settings, |var| {
            require(
                settings.scheme.is_recursive(),
                "shocks that meet a scenario of pooled VARs",
                "recursive",
            )?;
            var.identify(&Recursive)
        }))
    }
}

impl Structural for PooledPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let identified = move |var: VarPosterior| var.analysed_by(settings).identify(&settings.scheme);
        let mean = ShockCase::new(&ShockAnalysis::AHEAD, move || identified(self.mean_var()?));
        let units = self.model.0.units.iter().enumerate().map(|(place, unit)| {
            ShockCase::new(&ShockAnalysis::ALL, move || identified(self.unit_at(place)))
                .within(&unit.name, &format!("in {}", unit.name))
        });
        let cases = [mean.within("mean", "in the mean VAR")].into_iter().chain(units);
        cases.map(|case| case.identified_by(settings.scheme.description())).collect()
    }
}

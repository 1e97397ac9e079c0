//! The spectrum of a VAR, and the shares in its unconditional variance.

use macrobayes_linalg::companion_matrix;
use ndarray::{Array2, ArrayRef2, Axis, s};

use super::stability::is_stable;
use super::{Identified, ReducedForm, VarPosterior};
use crate::ModelError;
use crate::analysis::{LabelledArray, LinearSystem, spectra, unconditional_shares, with_remainder};
use crate::error::Result;

impl ReducedForm {
    /// The companion form, for shocks with this `impact`.
    fn system(&self, impact: &ArrayRef2<f64>) -> Result<LinearSystem> {
        let (n, order) = (self.variables(), self.lags * self.variables());
        let loadings = Array2::from_shape_fn((n, order), |(i, j)| f64::from(i == j));
        let transition = companion_matrix(&self.coefficients.slice(s![..order, ..]).t())?;
        Ok(LinearSystem { transition, impact: loadings.t().dot(impact), loadings })
    }
}

impl VarPosterior {
    /// The reduced form at a draw, if it is stationary.
    fn stationary_form(&self, draw: usize) -> Result<Option<ReducedForm>> {
        if self.integrated {
            return Err(ModelError::UnitRoot);
        }
        Ok(Some(self.reduced_form(draw)?).filter(|form| is_stable(&form.coefficients, form.lags)))
    }

    fn spectrum_of(&self, places: &[usize], frequencies: usize) -> Result<LabelledArray> {
        let system =
            |i: usize| self.stationary_form(places[i])?.map(|form| form.system(&form.root()?)).transpose();
        spectra(self.design.names(), (places.len(), &system), Some(self.design.variables()), frequencies)
    }

    /// The spectral density of each series around its deterministic path, at so many `frequencies` from 0 to pi.
    /// The axes are `draw`, `frequency` and `series`. Draws that are not stationary are left out, and the result
    /// then has a [warning](LabelledArray::warnings).
    ///
    /// # Errors
    /// If no draw is stationary, or the frequencies are not from 2 to 1,000.
    pub fn spectrum(&self, frequencies: usize) -> Result<LabelledArray> {
        self.spectrum_of(&self.analysed()?, frequencies)
    }
}

impl Identified {
    /// The [spectrum](VarPosterior::spectrum) over the draws that these shocks are of.
    pub(crate) fn spectrum_of_draws(&self, frequencies: usize) -> Result<LabelledArray> {
        self.posterior.spectrum_of(&self.places, frequencies)
    }

    /// Each shock's share in the unconditional variance of each series (Del Negro and Schorfheide 2010, equation
    /// 27): the limit of the [`variance_decomposition`](Self::variance_decomposition). Draws that are not
    /// stationary are left out, and the result then has a [warning](LabelledArray::warnings).
    ///
    /// # Errors
    /// If no draw is stationary.
    pub fn unconditional_variance_shares(&self) -> Result<LabelledArray> {
        unconditional_shares((self.design().names(), &self.sources()), self.places.len(), &|i| {
            let Some(form) = self.posterior.stationary_form(self.places[i])? else { return Ok(None) };
            let variances = form.system(&self.impacts().index_axis(Axis(0), i))?.long_run_variances()?;
            Ok(Some(match self.is_partial() {
                true => with_remainder(variances, &form.system(&form.root()?)?.long_run_variances()?),
                false => variances,
            }))
        })
    }
}

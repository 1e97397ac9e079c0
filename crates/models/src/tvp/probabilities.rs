//! What a search over the coefficients, or over their drift, has found.

use ndarray::{Array2, s};

use super::TvpPosterior;
use crate::analysis::LabelledArray;
use crate::blocks::ShrinkageBlock;
use crate::error::Result;
use crate::{ModelError, Posterior};

impl TvpPosterior {
    pub(super) fn searches_coefficients(&self) -> bool {
        self.shrinkage().is_some_and(|shrinkage| shrinkage.search().is_some())
    }

    pub(super) fn searches_drift(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.coefficients.searches_drift())
    }

    fn shrinkage(&self) -> Option<&ShrinkageBlock> {
        self.model.as_ref()?.coefficients.shrinkage()
    }

    /// Each draw of a quantity that has a value for each coefficient. Those come first, and this is at that `place`.
    fn by_coefficient(&self, place: usize) -> Result<impl ExactSizeIterator<Item = Array2<f64>>> {
        self.draws().require("probabilities of coefficients", 1)?;
        let (k, n) = self.places.design.shape();
        Ok(self.draws().spaced(usize::MAX).into_iter().map(move |draw| {
            let own = draw.slice(s![place * k * n..]);
            Array2::from_shape_fn((k, n), |(r, i)| own[r * n + i])
        }))
    }

    /// [Those of a VAR](crate::var::BvarPosterior::inclusion_probabilities), for constant coefficients.
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) if the model has no stochastic search.
    pub fn inclusion_probabilities(&self) -> Result<LabelledArray> {
        let search = self.shrinkage().and_then(ShrinkageBlock::search);
        let search = search.ok_or(ModelError::NotOffered { result: "inclusion probabilities" })?;
        self.places.design.probability_table(search.inclusion(&mut self.by_coefficient(0)?))
    }

    /// Under [`drift_shrinkage`](super::TrainingSample::drift_shrinkage), the posterior probability that each
    /// coefficient is constant. The axes are `regressor`, `equation` and the one `statistic`, `probability`.
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) under any other prior.
    pub fn constancy_probabilities(&self) -> Result<LabelledArray> {
        if !self.searches_drift() {
            return Err(ModelError::NotOffered {
                result: "probabilities that its coefficients are constant",
            });
        }
        let (sds, design) = (self.by_coefficient(1)?, &self.places.design);
        let count = sds.len() as f64;
        let zeros = sds
            .fold(Array2::<f64>::zeros(design.shape()), |sum, sds| sum + sds.mapv(|sd| f64::from(sd == 0.0)));
        design.probability_table(zeros / count)
    }
}

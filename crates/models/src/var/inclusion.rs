//! What a stochastic search has found.

use super::BvarPosterior;
use crate::analysis::LabelledArray;
use crate::blocks::ShrinkageBlock;
use crate::error::Result;
use crate::{ModelError, Posterior};

impl BvarPosterior {
    /// Under a [stochastic search](crate::blocks::Shrinkage::stochastic_search), the posterior probability that
    /// each coefficient is included. The axes are `regressor`, `equation` and the one `statistic`,
    /// `probability`. A deterministic term has 1, and a coefficient that is held at zero has 0.
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) if the model has no search.
    pub fn inclusion_probabilities(&self) -> Result<LabelledArray> {
        let search = self.model.shrinkage.as_ref().and_then(ShrinkageBlock::search);
        let search = search.ok_or(ModelError::NotOffered { result: "inclusion probabilities" })?;
        self.draws().require("inclusion probabilities", 1)?;
        let draws = self.draws().spaced(usize::MAX).into_iter();
        let mut coefficients = draws.map(|draw| self.model.law.unpack(&draw.to_vec()).0);
        self.design.probability_table(search.inclusion(&mut coefficients))
    }
}

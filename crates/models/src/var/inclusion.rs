//! What a stochastic search has found.

use ndarray::{Array1, Axis};

use super::BvarPosterior;
use super::law::Law;
use crate::analysis::{LabelledArray, LabelledAxis};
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
        let (Some(search), Law::Independent(slab, _)) = (&self.model.search, &self.model.law) else {
            return Err(ModelError::NotOffered { result: "inclusion probabilities" });
        };
        self.draws().require("inclusion probabilities", 1)?;
        let mut table = (&slab.sd() + &slab.mean().abs()).mapv(|size| f64::from(size > 0.0));
        let (draws, mut sums) = (self.draws().spaced(usize::MAX), Array1::<f64>::zeros(search.places.len()));
        for draw in &draws {
            sums += &Array1::from(search.probabilities(&self.model.law.unpack(&draw.to_vec()).0));
        }
        search.places.iter().zip(sums).for_each(|(&at, sum)| table[at] = sum / draws.len() as f64);
        let axes = vec![
            LabelledAxis::new("regressor", self.model.regressors()),
            LabelledAxis::new("equation", self.design.names()),
            LabelledAxis::new(LabelledAxis::STATISTIC, ["probability"]),
        ];
        LabelledArray::new(table.insert_axis(Axis(2)), axes)
    }
}

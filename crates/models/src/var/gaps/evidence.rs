//! The marginal likelihood of a model with gaps, by Chib's (1995) identity: that of the data completed at one point,
//! over the posterior density of that point.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};
use ndarray::{Array1, Array2};

use super::Completable;
use crate::error::Result;
use crate::evidence::{log_mean, no_estimate};
use crate::parallel;
use crate::spacing::spaced;
use crate::var::Hidden;

const METHOD: &str = "Chib's identity in the missing values";

/// The draws that place the point, and the most of a chain that give its density.
const DRAWS: (usize, usize) = (200, 2500);

/// With a larger standard error, a few draws carry the average and the error is itself unsure.
const LARGEST_ERROR: f64 = 0.5;

impl Hidden {
    /// That of a `model` with these gaps, from its `draws`. `of_complete` gives that of a model without gaps, with a
    /// sampler for any draws that it needs.
    pub(crate) fn marginal_likelihood<M: Completable>(
        &self,
        model: &M,
        draws: &Draws,
        of_complete: impl FnOnce(M, &Sampler) -> Result<MarginalLikelihood>,
    ) -> Result<MarginalLikelihood> {
        draws.require("the marginal likelihood of a model with gaps", 50)?;
        let (all, few) = (draws.values(), draws.spaced(DRAWS.0));
        let seed = few[0].sum().to_bits();
        let law = |draw: Vec<f64>, stream: usize| {
            let (from, law) =
                model.law_of_gaps(self, &draw, |_| (), &mut Stream::new(seed, stream as u64))?;
            Ok((Array1::from(from), law))
        };
        let means = parallel::try_map(few.len(), |i| -> Result<Array1<f64>> {
            law(few[i].to_vec(), i).and_then(|(from, law)| Ok(from + Array1::from(law.mean()?)))
        })?;
        let point =
            means.iter().fold(Array1::zeros(self.count()), |sum, mean| sum + mean) / means.len() as f64;

        let places = Vec::from_iter(spaced(draws.per_chain(), draws.per_chain().min(DRAWS.1)));
        let logs = parallel::try_map(draws.chains() * places.len(), |i| {
            let draw = all.slice(ndarray::s![i / places.len(), places[i % places.len()], ..]).to_vec();
            law(draw, DRAWS.0 + i).and_then(|(from, law)| law.log_density(&(&point - from).to_vec()))
        })?;
        let logs = Array2::from_shape_vec((draws.chains(), places.len()), logs).expect("one for each draw");
        let (ordinate, error) = log_mean(logs);
        if !(error < LARGEST_ERROR) {
            return Err(no_estimate(METHOD, "too many values are missing for so few draws"));
        }

        let steps = (&point - Array1::from(self.missing_in(&self.guesses.values()))).to_vec();
        let divisor = ordinate - self.log_prior_of_steps(model.presample(), &steps);
        let complete = model.with_data(self.filled(&point.to_vec()), None)?;
        let ratio = of_complete(complete, &Sampler::new().seed(seed))?.divided_by(&MarginalLikelihood::new(
            METHOD,
            divisor,
            Some(error),
        ));
        let estimate = MarginalLikelihood::new(METHOD, ratio.log_value(), ratio.standard_error());
        let estimate = ratio.warning().into_iter().fold(estimate, MarginalLikelihood::with_warning);
        Ok(estimate.fitted_to(self.explained(model.presample())))
    }
}

//! Estimation on both sides of the boundary of determinacy.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};

use super::{Dsge, DsgePosterior, SamplingMethod, Sunspots};
use crate::analysis::Forecast;
use crate::error::Result;
use crate::{Comparison, Generative, Model, ModelError, Posterior};

/// A model whose prior covers a determinate and an indeterminate region, each sampled on its own
/// (Lubik and Schorfheide 2004).
///
/// The prior of the model's parameters sets the regions' prior probabilities. Unless the [`Dsge`] names a
/// method, both use a random walk that fits its proposal to the warm-up, since a posterior often leans on the boundary.
#[derive(Clone, Debug)]
pub struct Indeterminacy {
    determinate: Dsge,
    indeterminate: Dsge,
}

impl Indeterminacy {
    /// From a model with data, which is the determinate region, and the sunspots of the other.
    pub fn new(dsge: &Dsge, sunspots: &Sunspots) -> Result<Self> {
        dsge.check_unconstrained()?;
        let method = dsge.method.or(Some(SamplingMethod::RandomWalk));
        let determinate = Dsge { method, fits_its_walk: dsge.method.is_none(), mass: None, ..dsge.clone() };
        let indeterminate = determinate.extended(dsge.model.with_sunspots(sunspots)?, None);
        indeterminate.feasible_start().map_err(|cause| ModelError::Setting {
            setting: "sunspots",
            requirement: format!(
                "on forward-looking variables, as many as part of the prior has stable roots too many; but {cause}"
            ),
        })?;
        Ok(Self { determinate, indeterminate })
    }

    /// The model in the determinate region.
    pub fn determinate(&self) -> &Dsge {
        &self.determinate
    }

    /// The model in the indeterminate region, whose last parameters are those of the sunspots.
    pub fn indeterminate(&self) -> &Dsge {
        &self.indeterminate
    }

    /// From the posterior of each region, however it was sampled.
    fn posterior(&self, regions: [DsgePosterior; 2]) -> IndeterminacyPosterior {
        let evidence = regions.each_ref().map(|region| region.marginal_likelihood().ok());
        let height = |i: usize| match &evidence {
            [Some(first), Some(second)] => [first, second][i].log_value(),
            _ => -(i as f64),
        };
        let best = usize::from(height(1) > height(0));
        let mut draws = regions[best].draws.clone();
        let other = regions[1 - best].summary();
        let label = ["determinate", "indeterminate"][1 - best];
        other.warnings().iter().for_each(|warning| draws.warn(format!("in the {label} region, {warning}")));
        if let Some(i) = evidence.iter().position(Option::is_none)
            && let Err(cause) = regions[i].marginal_likelihood()
        {
            draws.warn(format!(
                "these draws are of the determinate region, which may be the less probable: {cause}"
            ));
        }
        IndeterminacyPosterior { regions, evidence, draws, best }
    }
}

impl Model for Indeterminacy {
    type Posterior = IndeterminacyPosterior;

    fn sample(&self, sampler: &Sampler) -> Result<IndeterminacyPosterior> {
        let determinate = self.determinate.sample(&sampler.nested("determinate"))?;
        let regions = [determinate, self.indeterminate.sample(&sampler.nested("indeterminate"))?];
        Ok(sampler.install(|| self.posterior(regions))?)
    }
}

/// The parameters are those of the region that they fall in.
impl Generative for Indeterminacy {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        for _ in 0..20_000 {
            let mut values = self.indeterminate.draw_untruncated(rng);
            let own = self.determinate.initial.len();
            if self.determinate.check_at(&values[..own]).is_ok() {
                values.truncate(own);
            }
            let region = self.region_of(&values);
            let height = region.log_likelihood(&values).and_then(|_| region.log_beliefs(&values));
            if height.is_ok_and(|height| crate::blocks::accepts(height, rng)) {
                return Ok(values);
            }
        }
        Err(ModelError::setting("prior", "such that one draw in 20,000 has a stable solution"))
    }

    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        self.region_of(values).simulate(values, rng)
    }
}

impl Indeterminacy {
    fn region_of(&self, values: &[f64]) -> &Dsge {
        if values.len() == self.determinate.initial.len() { &self.determinate } else { &self.indeterminate }
    }
}

/// The posterior of an [`Indeterminacy`]. Its own draws are those of the more probable region, with
/// the warnings of both.
#[derive(Clone, Debug)]
pub struct IndeterminacyPosterior {
    regions: [DsgePosterior; 2],
    evidence: [Option<MarginalLikelihood>; 2],
    draws: Draws,
    /// The region that the draws are of.
    best: usize,
}

impl Posterior for IndeterminacyPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.regions[1].prior(name)
    }
}

impl IndeterminacyPosterior {
    /// Sets how many draws of each region the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { regions: self.regions.map(|region| region.with_analysis_draws(count)), ..self }
    }

    pub(super) fn likelier_region(&self) -> &DsgePosterior {
        &self.regions[self.best]
    }

    /// The posterior given determinacy.
    pub fn determinate(&self) -> &DsgePosterior {
        &self.regions[0]
    }

    /// The posterior given indeterminacy.
    pub fn indeterminate(&self) -> &DsgePosterior {
        &self.regions[1]
    }

    /// The integral of prior times likelihood over each region, and their posterior probabilities.
    pub fn comparison(&self) -> Result<Comparison> {
        let [first, second] = [0, 1]
            .map(|i| self.evidence[i].clone().map_or_else(|| self.regions[i].marginal_likelihood(), Ok));
        Comparison::new([("determinacy", first?), ("indeterminacy", second?)])
    }

    /// The marginal likelihood over both regions. Its standard error is an upper bound.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let regions = self.comparison()?;
        let (best, probabilities) = (regions.best(), regions.probabilities());
        let error =
            regions.models()[1 - best].1.standard_error().map(|error| error * probabilities[1 - best]);
        let share = MarginalLikelihood::new("share", probabilities[best].ln(), error);
        Ok(regions.models()[best].1.clone().divided_by(&share))
    }

    /// The predictive distribution over both regions, for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let forecasts = [self.regions[0].forecast(horizon)?, self.regions[1].forecast(horizon)?];
        self.comparison()?.average_forecasts(&forecasts)
    }

    /// The posterior probability of determinacy.
    pub fn probability_of_determinacy(&self) -> Result<f64> {
        Ok(self.comparison()?.probabilities()[0])
    }
}

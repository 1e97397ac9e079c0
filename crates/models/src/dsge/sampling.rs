//! Runs and resumes the samplers of a model with data.

use macrobayes_mcmc::{Blocked, Metropolis, Mode, Nuts, Optimiser, Sampler, Slice, Smc, Target};

use super::run::Chains;
use super::{Dsge, DsgePosterior, DsgeRun, SamplingMethod};
use crate::Model;
use crate::error::Result;

/// Searches for the mode, then runs the [chosen method](Dsge::sampled_by).
impl Model for Dsge {
    type Posterior = DsgePosterior;

    fn sample(&self, sampler: &Sampler) -> Result<DsgePosterior> {
        let (search, mode) = (sampler.mode_search(), sampler.find_mode(&self.smooth())?);
        let blocked = |optimiser| -> Result<Chains> {
            let run = sampler.run_stored(&self.blocked(&mode, optimiser)?)?;
            Ok(Chains::Blocked { search: search.clone(), optimiser, run })
        };
        let chains = match self.method_at(mode.point()) {
            SamplingMethod::Nuts => Chains::Nuts(sampler.run_stored(&Nuts::new(self, &mode)?)?),
            SamplingMethod::RandomWalk if self.fits_its_walk => {
                Chains::FittedWalk(sampler.run_stored(&Metropolis::fitted_walk(self, &mode)?)?)
            }
            SamplingMethod::RandomWalk => {
                Chains::RandomWalk(sampler.run_stored(&Metropolis::random_walk(self, &mode)?)?)
            }
            SamplingMethod::BlockedRandomWalk => blocked(None)?,
            SamplingMethod::Tailored(optimiser) => blocked(Some(optimiser))?,
            SamplingMethod::Slice => {
                Chains::Slice { run: sampler.run_stored(&Slice::new(self, &mode)?)?, search }
            }
            SamplingMethod::Smc => Chains::Smc(self.smc()?.run(sampler)?),
        };
        self.finish(mode, chains)
    }
}

impl Dsge {
    /// The same model, sampled by this method. The default is NUTS where the model has an exact
    /// gradient, and the random walk elsewhere.
    #[must_use]
    pub fn sampled_by(mut self, method: SamplingMethod) -> Self {
        (self.method, self.fits_its_walk) = (Some(method), false);
        self
    }

    /// Finishes a run that was cancelled, or extends its chains to the sampler's number of draws.
    /// It keeps its method, and the draws are those of an unbroken run.
    pub fn resume(&self, sampler: &Sampler, run: &DsgeRun) -> Result<DsgePosterior> {
        let search = match &run.0 {
            Chains::Blocked { search, .. } | Chains::Slice { search, .. } => search.clone(),
            _ => sampler.mode_search(),
        };
        let (mode, mut chains) = (sampler.install(|| search.run(&self.smooth()))??, run.0.clone());
        match &mut chains {
            Chains::RandomWalk(run) => sampler.advance_stored(&Metropolis::random_walk(self, &mode)?, run)?,
            Chains::FittedWalk(run) => sampler.advance_stored(&Metropolis::fitted_walk(self, &mode)?, run)?,
            Chains::Nuts(run) => sampler.advance_stored(&Nuts::new(self, &mode)?, run)?,
            Chains::Blocked { optimiser, run, .. } => {
                sampler.advance_stored(&self.blocked(&mode, *optimiser)?, run)?
            }
            Chains::Slice { run, .. } => sampler.advance_stored(&Slice::new(self, &mode)?, run)?,
            Chains::Smc(particles) => self.smc()?.advance(sampler, particles)?,
        }
        self.finish(mode, chains)
    }

    /// The model whose mode the chains start around.
    fn smooth(&self) -> Self {
        Self { likelihood: self.likelihood.clone().filter(|own| !own.has_jumps()), ..self.clone() }
    }

    fn method_at(&self, point: &[f64]) -> SamplingMethod {
        let is_smooth = || self.gradient(point, &mut point.to_vec(), &mut self.workspace()).is_some();
        self.method.unwrap_or_else(|| match Nuts::<Self>::IS_AVAILABLE && is_smooth() {
            true => SamplingMethod::Nuts,
            false => SamplingMethod::RandomWalk,
        })
    }

    fn finish(&self, mode: Mode, chains: Chains) -> Result<DsgePosterior> {
        let mut draws = match &chains {
            Chains::RandomWalk(run) => run.draws(),
            Chains::FittedWalk(run) => run.draws(),
            Chains::Nuts(run) => run.draws(),
            Chains::Blocked { run, .. } => run.draws(),
            Chains::Slice { run, .. } => run.draws(),
            Chains::Smc(particles) => self.smc()?.draws(particles)?,
        };
        if !matches!(chains, Chains::Smc(_)) && !self.likelihood.as_ref().is_some_and(|own| own.has_jumps()) {
            mode.warnings_for(&draws).into_iter().for_each(|warning| draws.warn(warning));
        }
        if self.likelihood.is_none() && !self.model.constraints().is_empty() {
            draws.warn("this is the posterior of the model whose constraints never bind; a `ConstrainedDsge` respects them".to_owned());
        }
        Ok(DsgePosterior::new(self.clone(), mode, draws, DsgeRun(chains)))
    }

    fn blocked(&self, mode: &Mode, optimiser: Option<Optimiser>) -> Result<Blocked<'_, Self>> {
        Ok(match optimiser {
            Some(optimiser) => Blocked::tailored(self, mode, optimiser)?,
            None => Blocked::random_walk(self, mode)?,
        })
    }

    pub(super) fn smc(&self) -> Result<Smc<'_, Self>> {
        Ok(Smc::new(self, self.model.priors())?)
    }
}

use macrobayes_distributions::Prior;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Mode, bridge_sampling, modified_harmonic_mean};

use super::analyses::{Histories, analyses};
use super::{Dsge, DsgeRun, DsgeSolution, LocalIdentification};
use crate::Posterior;
use crate::analysis::{ANALYSIS_DRAWS, Paths};
use crate::error::Result;

/// The posterior of a [`Dsge`].
///
/// Analyses use 2,000 evenly spaced draws, in the conventions of [`DsgeSolution`]. Those that
/// depend on the data draw the states and shocks too, so their bands hold all the uncertainty.
#[derive(Clone, Debug)]
pub struct DsgePosterior {
    pub(super) dsge: Dsge,
    mode: Mode,
    pub(super) draws: Draws,
    run: DsgeRun,
    pub(super) analysed: Vec<Vec<f64>>,
}

impl Posterior for DsgePosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.dsge.model.prior_of(name)
    }
}

impl DsgePosterior {
    pub(super) fn new(dsge: Dsge, mode: Mode, draws: Draws, run: DsgeRun) -> Self {
        Self { dsge, mode, draws, run, analysed: Vec::new() }.with_analysis_draws(ANALYSIS_DRAWS)
    }

    /// Sets how many draws the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { analysed: self.draws.spaced(count).iter().map(|draw| draw.to_vec()).collect(), ..self }
    }

    /// The model and the data that it is of.
    pub fn dsge(&self) -> &Dsge {
        &self.dsge
    }

    /// The posterior mode. Its [`laplace`](Mode::laplace) approximates the marginal likelihood.
    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// Every variable given the data up to and including its period, with the parameters of the whole
    /// sample. It begins where any diffuse start is resolved. The draws give each period's bands, and are no paths.
    pub fn filtered_variables(&self) -> Result<Paths> {
        self.dsge.filtered_paths(&self.analysed)
    }

    /// The model solved at the posterior mean, which fails if the mean has no unique solution.
    pub fn solution_at_mean(&self) -> Result<DsgeSolution> {
        let means = self.dsge.model.parameters().iter().map(|name| self.draws.mean(name));
        self.dsge.solve(&means.collect::<std::result::Result<Vec<_>, _>>()?)
    }

    /// The model solved at the posterior mode.
    pub fn solution_at_mode(&self) -> Result<DsgeSolution> {
        self.dsge.solve(self.mode.point())
    }

    /// The state of the chains.
    pub fn run(&self) -> &DsgeRun {
        &self.run
    }

    /// The [modified harmonic mean](modified_harmonic_mean). After sequential Monte Carlo it is that
    /// method's own estimate, or [`bridge_sampling`] if that fails its checks.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        Ok(match self.run.particles() {
            Some(particles) => (self.dsge.smc()?.marginal_likelihood(particles))
                .or_else(|error| bridge_sampling(&self.dsge, &self.draws, 0).map_err(|_| error))?,
            None => modified_harmonic_mean(&self.dsge, &self.draws)?,
        })
    }

    /// The [identification check](super::DsgeModel::identification) at a draw, since the mode may
    /// lie on a bound.
    pub fn identification(&self) -> Result<LocalIdentification> {
        self.draws.require("the identification check", 1)?;
        self.dsge.model.identification(&self.draws.spaced(1)[0].to_vec())
    }
}

analyses!(DsgePosterior);

impl Histories for DsgePosterior {
    fn dsge(&self) -> &Dsge {
        &self.dsge
    }

    fn analysed(&self) -> usize {
        self.analysed.len()
    }

    fn filtered(&self) -> Result<Paths> {
        self.filtered_variables()
    }

    fn solution(&self, draw: usize) -> Result<DsgeSolution> {
        self.dsge.solve(&self.analysed[draw])
    }
}

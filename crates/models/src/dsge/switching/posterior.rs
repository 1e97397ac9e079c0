//! The posterior of a switching model, and its analyses.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Mode, Sampler};
use macrobayes_statespace::Kim;
use ndarray::{Array2, Axis, aview1, stack};

use super::SwitchingDsge;
use super::path::SwitchingPath;
use super::shocks::ShockRegimes;
use super::slopes::Slopes;
use crate::analysis::{
    Durations, ImpulseResponses, LinearSystem, RegimeProbabilities, ShockPaths, Systems, Timeline, collect,
};
use crate::dsge::analyses::{Given, Histories, SamplePath, analyses, path_of};
use crate::dsge::extension::wraps_posterior;
use crate::dsge::{Dsge, DsgePosterior, DsgeRun, DsgeSolution};
use crate::error::{Result, require};
use crate::forecasting::{LinearPath, Window};
use crate::{Model, ModelError};

/// Swapped labels with more than this share of the draws' own weight get a warning.
const NEGLIGIBLE_MIRROR: f64 = 0.05;

impl Model for SwitchingDsge {
    type Posterior = SwitchingDsgePosterior;

    fn sample(&self, sampler: &Sampler) -> Result<SwitchingDsgePosterior> {
        Ok(self.posterior(self.dsge.sample(sampler)?))
    }
}

impl SwitchingDsge {
    /// Finishes or extends a run, as [`Dsge::resume`] does.
    pub fn resume(&self, sampler: &Sampler, run: &DsgeRun) -> Result<SwitchingDsgePosterior> {
        Ok(self.posterior(self.dsge.resume(sampler, run)?))
    }

    fn posterior(&self, mut inner: DsgePosterior) -> SwitchingDsgePosterior {
        let count = if self.switches.has_slopes() { self.switches.count } else { 0 };
        let pairs = (0..count).flat_map(|second| (0..second).map(move |first| [first, second]));
        let mut weights = pairs.map(|pair| (pair, self.mirror_weight(&inner.analysed, pair)));
        if let Some(([first, second], weight)) = weights.find(|(_, weight)| *weight > NEGLIGIBLE_MIRROR) {
            // The later regimes share their priors.
            let advice = if first == 0 { "; bound the priors so that they do not overlap" } else { "" };
            inner.draws.warn(format!(
                "the priors hardly tell regimes {} and {} apart: with their labels swapped, the draws have {weight:.2} \
                 times their own weight. Either the results mix the two, or the marginal likelihood misses that mass{advice}",
                first + 1,
                second + 1
            ));
        }
        SwitchingDsgePosterior { inner, model: self.clone(), held: None }
    }

    /// The posterior mass of some draws with two labels swapped, over their own. The likelihood is the same.
    fn mirror_weight(&self, draws: &[Vec<f64>], pair: [usize; 2]) -> f64 {
        let (switches, priors) = (&self.switches, self.dsge.model.priors());
        let shocks = switches.means.len() + switches.scales.len();
        // The first regime's means and scales are fixed, and so tell it from the others.
        if pair[0] == 0 && shocks > 0 {
            return 0.0;
        }
        let places =
            (0..switches.parameters.len()).map(|index| pair.map(|regime| switches.place(index, regime)));
        let places = Vec::from_iter(places);
        let ratio = |values: &Vec<f64>| {
            let gain = |to: usize, from: usize| {
                priors[to].log_density(values[from]) - priors[to].log_density(values[to])
            };
            places.iter().map(|&[a, b]| gain(a, b) + gain(b, a)).sum::<f64>().exp()
        };
        draws.iter().map(ratio).sum::<f64>() / draws.len().max(1) as f64
    }
}

/// The posterior of a [`SwitchingDsge`].
///
/// If only means and scales switch, responses and variance shares use each shock's variance averaged over
/// the regimes. If parameters switch, they need a [`regime`](Self::regime). Either way they leave out what a
/// change of regime does by itself, and decompositions count that among the constants.
#[derive(Clone, Debug)]
pub struct SwitchingDsgePosterior {
    inner: DsgePosterior,
    pub(in crate::dsge) model: SwitchingDsge,
    /// The regime of responses and variance shares.
    held: Option<usize>,
}

wraps_posterior!(SwitchingDsgePosterior, inner);
analyses!(SwitchingDsgePosterior);

impl SwitchingDsgePosterior {
    /// Sets how many draws the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { inner: self.inner.with_analysis_draws(count), ..self }
    }

    /// The posterior mode.
    pub fn mode(&self) -> &Mode {
        self.inner.mode()
    }

    /// The regimes, from 1, if they differ in their responses.
    pub(in crate::dsge) fn regimes_of_slopes(&self) -> std::ops::RangeInclusive<usize> {
        1..=if self.model.switches.has_slopes() { self.model.switches.count } else { 0 }
    }

    fn place_of(&self, regime: usize) -> Result<usize> {
        let count = self.model.switches.count;
        require((1..=count).contains(&regime), "regime", &format!("from 1 to {count}")).map(|()| regime - 1)
    }

    /// A copy whose responses and variance shares are those of a regime, from 1, that happens to last. Its
    /// agents still expect it to end. The other analyses stay as they are.
    ///
    /// # Errors
    /// If there is no such regime.
    pub fn regime(&self, regime: usize) -> Result<Self> {
        Ok(Self { held: Some(self.place_of(regime)?), ..self.clone() })
    }

    /// The change in expected values after each shock hits in `regime`, when regimes go on switching.
    /// It is exact at each draw.
    ///
    /// # Errors
    /// If there is no such regime, or no horizon.
    pub fn generalised_responses(&self, regime: usize, horizons: usize) -> Result<ImpulseResponses> {
        let (first, model) = (self.place_of(regime)?, &self.dsge().model);
        if !self.model.switches.has_slopes() {
            return self.regime(regime)?.impulse_responses(horizons);
        }
        let timeline = Timeline::horizons(0, horizons)?;
        let draws = collect("impulse response", self.analysed(), |draw| {
            Ok(self.slopes(draw)?.expected_from(model, first).responses(horizons))
        })?;
        Ok(ImpulseResponses(ShockPaths::new(&model.shared.reported, model.shocks(), timeline, draws)))
    }

    fn slopes(&self, draw: usize) -> Result<Slopes> {
        self.model.switches.solve(&self.inner.analysed[draw])
    }

    fn shock_regimes(&self, draw: usize) -> Result<(DsgeSolution, ShockRegimes)> {
        let solution = self.inner.solution(draw)?;
        let regimes = self.model.switches.shock_regimes(&solution.values, &solution.matrices)?;
        Ok((solution, regimes))
    }

    fn filter(&self, draw: usize) -> Result<Kim> {
        if self.model.switches.has_slopes() {
            return self.slopes(draw)?.filter(self.dsge());
        }
        let (solution, regimes) = self.shock_regimes(draw)?;
        regimes.filter(self.dsge(), &solution.reduced, &solution.matrices)
    }

    /// The probability of each regime in each period, and the regimes' durations.
    pub fn regimes(&self) -> Result<RegimeProbabilities> {
        let (dsge, switches) = (self.dsge(), &self.model.switches);
        let draws = collect("regime probability", self.analysed(), |draw| {
            let filter = self.filter(draw)?;
            Ok(stack![Axis(0), filter.smoothed(), filter.filtered()])
        })?;
        let means = draws.sum_axis(Axis(0)) / self.analysed() as f64;
        let duration =
            |(draw, k): (usize, usize)| (1.0 - self.inner.analysed[draw][switches.staying(k)]).recip();
        Ok(RegimeProbabilities {
            periods: dsge.data.periods().into(),
            smoothed: means.index_axis(Axis(0), 0).to_owned(),
            filtered: means.index_axis(Axis(0), 1).to_owned(),
            durations: Durations(Array2::from_shape_fn((self.analysed(), switches.count), duration)),
            has_breaks: false,
        })
    }
}

fn needs_regime() -> ModelError {
    ModelError::setting(
        "dynamics of a model whose parameters switch",
        "those of one regime; ask `regime(k)` for them",
    )
}

impl Histories for SwitchingDsgePosterior {
    fn dsge(&self) -> &Dsge {
        &self.inner.dsge
    }

    fn analysed(&self) -> usize {
        self.inner.analysed.len()
    }

    fn solution(&self, draw: usize) -> Result<DsgeSolution> {
        if self.model.switches.has_slopes() {
            return Err(needs_regime());
        }
        let (solution, regimes) = self.shock_regimes(draw)?;
        let variances = regimes.each.scales.pow2();
        Ok(solution.with_variance_factors(&match self.held {
            Some(regime) => variances.row(regime).to_owned(),
            None => aview1(regimes.transitions.chain.initial()).dot(&variances),
        }))
    }

    fn system(&self, draw: usize) -> Result<LinearSystem> {
        match self.held.filter(|_| self.model.switches.has_slopes()) {
            Some(regime) => Ok(self.slopes(draw)?.lasting(&self.dsge().model, regime)),
            None => self.solution(draw)?.system(0),
        }
    }

    fn given(&self, draw: usize, horizon: usize, rng: &mut Stream) -> Result<Given> {
        let (solution, regimes) = self.shock_regimes(draw)?;
        let mut path = regimes.filter(self.dsge(), &solution.reduced, &solution.matrices)?.draw_regimes(rng);
        path.insert(0, path[0]);
        let future = regimes.along(&regimes.transitions.after(path[path.len() - 1], horizon, rng));
        Ok((solution, Some([regimes.along(&path), future])))
    }

    fn path(&self, draw: usize, horizon: usize, rng: &mut Stream) -> Result<Box<dyn SamplePath>> {
        if self.model.switches.has_slopes() {
            return Ok(Box::new(SwitchingPath::draw(self.dsge(), self.slopes(draw)?, rng)?));
        }
        path_of(self.dsge(), self.given(draw, horizon, rng)?, rng)
    }

    fn law(&self, draw: usize, window: &Window, known: usize, rng: &mut Stream) -> Result<LinearPath> {
        if self.model.switches.has_slopes() {
            return self.slopes(draw)?.law(self.dsge(), window, known, rng);
        }
        let (solution, conditions) = self.given(draw, window.end - self.dsge().data.periods().len(), rng)?;
        solution.law(conditions, window, known)
    }
}

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_equilibrium::ordered_root;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Mode, modified_harmonic_mean};
use macrobayes_statespace::{SimulationSmoother, Start, StateSpace};
use ndarray::{Array2, s};

use super::StateSpaceModel;
use crate::Posterior;
use crate::analysis::{ANALYSIS_DRAWS, Forecast, Paths, Simulated, Timeline};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, LinearPath, StateRow, Window};
use crate::paths::Kept;

/// The posterior of a [`StateSpaceModel`]. Its analyses use 2,000 evenly spaced draws.
#[derive(Clone, Debug)]
pub struct StateSpacePosterior {
    pub(super) model: StateSpaceModel,
    mode: Mode,
    /// As sampled, and with any derived quantities after the parameters.
    sampled: Draws,
    shown: Option<Draws>,
    pub(super) kept: Kept,
}

impl Posterior for StateSpacePosterior {
    fn draws(&self) -> &Draws {
        self.shown.as_ref().unwrap_or(&self.sampled)
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.model
            .names
            .iter()
            .zip(&self.model.priors)
            .find(|(known, _)| *known == name)
            .map(|(_, prior)| *prior)
    }
}

fn kept_of(draws: &Draws, count: usize) -> Kept {
    let values = draws.spaced(count.max(1)).into_iter().flatten().copied().collect();
    Kept::new(values, draws.names().len()).wanting(count)
}

impl StateSpacePosterior {
    pub(super) fn new(model: StateSpaceModel, mode: Mode, mut sampled: Draws) -> Result<Self> {
        mode.warnings_for(&sampled).into_iter().for_each(|warning| sampled.warn(warning));
        let mut shown: Option<Draws> = None;
        for (name, function) in &model.derived {
            shown = Some(shown.as_ref().unwrap_or(&sampled).with_derived(name, &**function)?);
        }
        let kept = kept_of(&sampled, ANALYSIS_DRAWS);
        Ok(Self { model, mode, sampled, shown, kept })
    }

    /// A copy whose analyses use this many draws: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: kept_of(&self.sampled, count), ..self.clone() }
    }

    /// The posterior mode.
    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// The marginal likelihood, by the [modified harmonic mean](modified_harmonic_mean). With diffuse
    /// states its level is arbitrary, and a [`Comparison`](crate::Comparison) refuses it.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        Ok(modified_harmonic_mean(&self.model, &self.sampled)?)
    }

    fn draw_states(&self, parameters: &[f64], rng: &mut Stream) -> Result<(StateSpace, Array2<f64>)> {
        let system = self.model.system(parameters)?;
        let states =
            SimulationSmoother::new().draw_states(&system, &self.model.data.values(), rng)?.to_owned();
        Ok((system, states))
    }

    /// The named states over the sample, gaps included.
    pub fn states(&self) -> Result<Paths> {
        let (names, timeline) = (&self.model.states, Timeline::Periods(self.model.data.periods().into()));
        self.kept.paths(names, timeline, |parameters, rng| {
            Ok(self.draw_states(parameters, rng)?.1.slice_move(s![.., ..names.len()]))
        })
    }

    /// The predictive distribution for `horizon` periods after the sample. If a matrix varies over
    /// time, this is an error: add periods of NaN to the data instead, and read the states.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        self.model.system(self.mode.point())?.forecast(&self.model.data.values(), 2)?;
        let joined = self.kept.forecast(&self.model.data, horizon, |parameters, rng| {
            let (mut system, states) = self.draw_states(parameters, rng)?;
            let known = Array2::zeros((states.ncols(), states.ncols()));
            system.set_start(Start::known(&states.row(states.nrows() - 1), &known))?;
            let path = system.simulate(horizon + 1, rng)?.series().slice(s![1.., ..]).to_owned();
            let moments = system.forecast(&Array2::from_elem((1, path.ncols()), f64::NAN), horizon)?;
            let variances =
                Array2::from_shape_fn(path.dim(), |(t, i)| moments.series_covariances()[[t, i, i]]);
            Ok(Simulated { path, means: moments.series_means().to_owned(), variances }.joined())
        });
        joined.map(Forecast::unjoined)
    }
}

impl Continues for StateSpacePosterior {
    fn sample(&self) -> &Dataset {
        &self.model.data
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        window.check_no_shocks()?;
        // This fails if a matrix varies over time.
        self.model.system(self.mode.point())?.forecast(&self.model.data.values(), 2)?;
        let (known, kept) = (window.first.max(1), &self.kept);
        Ok(Continuation::linear(
            window.data.names(),
            kept.spaced(kept.wanted).len(),
            known,
            move |draw, _| {
                let (system, mut path) =
                    (self.model.system(kept.spaced_at(draw, kept.wanted))?, LinearPath::new(known));
                let (mut state, own) = (
                    path.add_filtered(&system, &window.data.values().slice(s![..known, ..]))?,
                    system.constant_system(),
                );
                let errors = ordered_root(&own.measurement_covariance);
                let blocks = StateRow::new(&mut path, [&own.transition, &own.impact, &own.loadings, &errors]);
                let constants = [own.state_intercept.to_vec(), own.measurement_intercept.to_vec()];
                path.add_shocks(window.end - known, own.impact.ncols());
                for t in 0..window.end - known {
                    state = path.add_state_row(blocks, [state, path.shocks[t]], &constants, None);
                }
                Ok(path)
            },
        ))
    }
}

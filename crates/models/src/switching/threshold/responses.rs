//! Generalised impulse responses, by simulation.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::Draws;
use ndarray::Array3;
use rand::RngExt;

use super::model::{Observed, Rule, Split};
use crate::analysis::{ImpulseResponses, ShockPaths, Timeline, collect, stream_of_draw};
use crate::error::{Result, require};
use crate::switching::posterior::analysed;
use crate::var::Completable;

/// The settings of a generalised impulse response.
///
/// At each draw, histories are picked from the sample. Each is continued with and without the
/// shock, under the same later shocks, and the gaps are averaged. So bands show doubt about the
/// parameters, and a simulation error that falls with the number of histories. A variable outside
/// the VAR keeps its observed path, so only histories after which it is known for long enough are used.
///
/// | Setting | Default |
/// |---|---|
/// | `from_regime` | either |
/// | `size` | 1 |
/// | `histories` | 100 |
/// | `draws` | 500 |
#[derive(Clone, Debug)]
#[must_use]
pub struct Experiment {
    horizons: usize,
    regime: Option<usize>,
    size: f64,
    histories: usize,
    draws: usize,
}

impl Experiment {
    /// Responses over `horizons` periods, the first being that of the shock.
    pub fn new(horizons: usize) -> Self {
        Self { horizons, regime: None, size: 1.0, histories: 100, draws: 500 }
    }

    /// Lets the shock hit only in periods on this side of the threshold: 1 below, 2 above. Draws
    /// that have no such period are left out.
    pub fn from_regime(self, regime: usize) -> Self {
        Self { regime: Some(regime), ..self }
    }

    /// Sets the size and sign of the shock, in standard deviations. Responses are not divided by it.
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }

    /// Sets the number of histories at each draw.
    pub fn histories(self, histories: usize) -> Self {
        Self { histories, ..self }
    }

    /// Sets the most draws that are used.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// The periods in which the shock may hit.
    fn starts(&self, split: &Split, rule: Rule) -> Vec<usize> {
        let holds =
            |signal: f64| self.regime.is_none_or(|regime| regime == 1 + usize::from(signal > rule.threshold));
        split
            .signal(rule.delay)
            .enumerate()
            .filter(|(_, signal)| holds(*signal))
            .map(|(t, _)| t)
            .filter(|&t| split.is_known(t, self.horizons))
            .collect()
    }

    /// By horizon, variable and shock.
    fn at(&self, model: &Observed, values: &[f64], rng: &mut Stream) -> Result<Array3<f64>> {
        let (model, values) = model.at_draw(values)?;
        let (dynamics, n) = (model.dynamics(values)?, model.split.data.names().len());
        let (starts, mut sums) = (self.starts(&model.split, dynamics.rule), vec![0.0; self.horizons * n * n]);
        let (mut shocks, mut plain, mut shocked) = (vec![0.0; self.horizons * n], Vec::new(), Vec::new());
        for _ in 0..self.histories {
            let start = starts[rng.random_range(0..starts.len())];
            let history = model.split.history(start);
            shocks.fill_with(|| standard_normal(rng));
            history.clone_into(&mut plain);
            dynamics.extend(start, &mut plain, &shocks);
            for j in 0..n {
                let usual = shocks[j];
                shocks[j] += self.size;
                history.clone_into(&mut shocked);
                dynamics.extend(start, &mut shocked, &shocks);
                shocks[j] = usual;
                let gaps =
                    shocked.iter().zip(&plain).skip(history.len()).map(|(with, without)| with - without);
                sums[j..].iter_mut().step_by(n).zip(gaps).for_each(|(sum, gap)| *sum += gap);
            }
        }
        Ok(Array3::from_shape_vec((self.horizons, n, n), sums).expect("a sum for each")
            / self.histories as f64)
    }

    pub(super) fn run(&self, model: &Observed, draws: &Draws) -> Result<ImpulseResponses> {
        let (timeline, frame) = (Timeline::horizons(0, self.horizons)?, &model.split.frame);
        self.regime.map(|regime| frame.state(regime)).transpose()?;
        require(self.size.is_finite(), "size of the shock", "finite")?;
        require((1..=1_000_000).contains(&self.histories), "number of histories", "from 1 to a million")?;
        require(self.draws > 0, "number of draws of an experiment", "at least 1")?;
        model.split.check_known(0, self.horizons)?;
        let mut draws = analysed(draws, self.draws)?;
        draws.retain(|values| {
            model.rule(values).map_or(true, |rule| !self.starts(&model.split, rule).is_empty())
        });
        require(
            !draws.is_empty(),
            "regime that a shock hits in",
            "one that holds in some period of the sample",
        )?;
        let responses =
            collect("impulse response", draws.len(), |i| self.at(model, draws[i], &mut stream_of_draw(i)))?;
        Ok(ImpulseResponses(ShockPaths::new(frame.design.names(), &frame.shocks, timeline, responses)))
    }
}

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::Draws;
use ndarray::{Array2, ArrayView2, s};

use super::recursion::{Recursion, Scratch};
use crate::Posterior;
use crate::analysis::{Forecast, Path, Simulated, Timeline};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Stepwise, Window};
use crate::paths::{Kept, column};

/// The posterior of a [`Garch`](super::Garch) regression.
#[derive(Clone, Debug)]
pub struct GarchPosterior {
    pub(super) model: Recursion,
    pub(super) draws: Draws,
    pub(in crate::volatility) kept: Kept,
}

impl Posterior for GarchPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        let place = self.draws.names().iter().position(|known| known == name)?;
        // `arch` and `garch` have only a joint prior.
        self.model.priors.get(place).copied()
    }
}

impl GarchPosterior {
    /// A copy whose analyses use this many draws: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    pub(in crate::volatility) fn response(&self) -> &Dataset {
        &self.model.data
    }

    pub(in crate::volatility) fn simulated_response(
        &self,
        state: &[f64],
        rng: &mut Stream,
    ) -> Result<Dataset> {
        self.model.simulate(state, rng)
    }

    /// The regressors that are not lags, up to `horizon` periods after the sample.
    fn terms(&self, horizon: usize) -> Result<Array2<f64>> {
        Timeline::horizons(1, horizon)?;
        self.model.design.terms_from(self.model.design.lags, self.model.design.periods() + horizon)
    }

    fn run(&self, state: &[f64], terms: &Array2<f64>, rng: &mut Stream) -> Scratch {
        let (mut scratch, periods) = (Scratch::default(), self.model.design.periods());
        self.model.run(state, terms, &mut scratch, |t| (t >= periods).then(|| standard_normal(rng)));
        scratch
    }

    /// The conditional standard deviation over the sample.
    pub fn volatility(&self) -> Result<Path> {
        let paths = self.kept.paths(&["volatility"], self.model.design.timeline(), |state, rng| {
            Ok(column(self.run(state, &self.model.terms, rng).variances).sqrt())
        });
        paths?.variable("volatility")
    }

    /// The response, with draws in its gaps.
    pub fn completed_data(&self) -> Result<Path> {
        self.kept.completed(&self.model.data, |state, rng| {
            Ok(column(self.run(state, &self.model.terms, rng).values))
        })
    }

    /// The predictive distribution for `horizon` periods after the last value of the response.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let (terms, end) = (self.terms(horizon)?, self.model.design.end());
        let joined = self.kept.forecast(&self.model.data, horizon, |state, rng| {
            let (mut scratch, periods) = (Scratch::default(), self.model.design.periods());
            let shocks = column((0..horizon).map(|_| standard_normal(rng)));
            self.model.run(state, &terms, &mut scratch, |t| t.checked_sub(periods).map(|h| shocks[[h, 0]]));
            let (path, variances) =
                (column(scratch.values.split_off(end)), column(scratch.variances.split_off(periods)));
            Ok(Simulated { means: &path - variances.sqrt() * shocks, path, variances }.joined())
        });
        joined.map(Forecast::unjoined)
    }

    /// The conditional standard deviation in those periods, draw by draw as in the forecast.
    pub fn volatility_forecast(&self, horizon: usize) -> Result<Path> {
        let (terms, end) = (self.terms(horizon)?, self.model.design.periods());
        self.kept.path_ahead("volatility", &self.model.data, horizon, |state, rng| {
            Ok(column(self.run(state, &terms, rng).variances.split_off(end)).sqrt())
        })
    }
}

impl Continues for GarchPosterior {
    fn sample(&self) -> &Dataset {
        &self.model.data
    }

    fn regressors(&self) -> Option<Dataset> {
        self.model.design.terms.exogenous.clone()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        window.check_no_shocks()?;
        let (design, kept, known) = (&self.model.design, &self.kept, self.model.data.periods().len());
        let terms = Arc::new(design.terms_in(window, design.lags, 0)?);
        // The sample's gaps keep their drawn errors, and all else is as the new data have it.
        let mut model = Recursion::clone(&self.model);
        let revised = Array2::from_shape_fn((known, 1), |cell| {
            match (model.data.values()[cell], window.data.values()[cell]) {
                (old, new) if old.is_nan() || new.is_nan() => old,
                (_, new) => new,
            }
        });
        model.data = Dataset::new(design.names(), design.period(0), revised)?;
        Ok(Continuation::stepwise(design.names(), kept.spaced(kept.wanted).len(), known, move |draw, _| {
            let (state, mut scratch, terms) =
                (kept.spaced_at(draw, kept.wanted), Scratch::default(), terms.clone());
            // One period more gives the next variance.
            model.run(state, &terms.slice(s![..=design.periods(), ..]), &mut scratch, |t| {
                (t == design.periods()).then_some(0.0)
            });
            let before = window.before(known, design.lags, &column(scratch.values[..known].to_vec()), known);
            let (k, earlier) = (model.units.len(), before.nrows());
            let (mut variance, mut mean) = (scratch.variances[design.periods()], 0.0);
            let step = move |past: ArrayView2<'_, f64>| {
                let ahead = past.nrows() - earlier;
                if ahead > 0 {
                    variance = state[k]
                        + state[k + 1] * (past[[past.nrows() - 1, 0]] - mean).powi(2)
                        + state[k + 2] * variance;
                }
                let lagged = past.slice(s![..;-1, 0]).into_iter().take(design.lags);
                mean = lagged
                    .chain(terms.row(design.periods() + ahead))
                    .zip(state)
                    .map(|(x, b)| x * b)
                    .sum::<f64>();
                Ok((ndarray::arr1(&[mean]), column([variance.sqrt()])))
            };
            Ok(Stepwise { before, step: Box::new(step), drivers: None })
        }))
    }
}

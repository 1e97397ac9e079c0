mod continuation;
mod evidence;

use std::ops::Range;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::{Draws, Quantity, Run, Step};
use ndarray::Array2;

use super::trend_cycle::changes;
use crate::analysis::{Forecast, Path, Paths, Simulated, Timeline};
use crate::blocks::{ScalarPath, VolatilityPath, VolatilityPrior};
use crate::error::{Result, require};
use crate::paths::{Kept, Layout, PathSweep, column, like, observed, path_model, sd_of_log_variance};
use crate::{ChainState, Generative, Posterior};

const PARTS: [&str; 2] = ["trend", "noise"];

/// A random-walk trend plus noise, each with a stochastic volatility (Stock and Watson 2007).
///
/// By default both log variances are random walks whose shocks have a standard deviation of 0.2,
/// and the first trend is normal at the first value, with ten times the spread of the series.
#[derive(Clone, Debug)]
pub struct TrendInflation {
    pub(super) data: Dataset,
    first: (f64, f64),
    /// For the shocks to the trend, whose first is unused, and for the noise.
    volatilities: [(VolatilityPath, Range<usize>); 2],
    trend: Range<usize>,
    layout: Layout,
    scalar: ScalarPath,
    errors: Vec<f64>,
}

/// Checks a [`TrendInflation`].
#[derive(Debug)]
#[must_use]
pub struct TrendInflationBuilder {
    data: std::result::Result<Dataset, DataError>,
    priors: [VolatilityPrior; 2],
    first: Option<(f64, f64)>,
    kept: Option<usize>,
}

impl TrendInflationBuilder {
    /// Sets the laws of the log variances of the trend's shocks and of the noise.
    pub fn volatilities(self, trend: VolatilityPrior, noise: VolatilityPrior) -> Self {
        Self { priors: [trend, noise], ..self }
    }

    /// Sets the normal prior of the trend in the first period.
    pub fn first_trend(self, mean: f64, sd: f64) -> Self {
        Self { first: Some((mean, sd)), ..self }
    }

    /// Sets the most paths that a chain keeps; see [`ChainState`].
    pub fn kept_paths(self, most: usize) -> Self {
        Self { kept: Some(most), ..self }
    }

    /// Checks the data and the prior.
    pub fn build(self) -> Result<TrendInflation> {
        let (data, mut layout) = (self.data?, Layout::keeping(self.kept)?);
        let (known, periods) = (ndarray::Array1::from(observed(&data, 0)?), data.periods().len());
        let (first, variance) =
            (self.first.unwrap_or((known[0], 10.0 * known.std(0.0))), changes(&data)?.1.powi(2) / 3.0);
        let valid = first.0.is_finite() && first.1 > 0.0 && first.1.powi(2).is_normal();
        require(valid, "prior of the first trend", "finite, with a positive standard deviation")?;
        let trend = layout.reserve(periods);
        layout.show(Quantity::scalar("last_trend"), [trend.end - 1], |x| x);
        let mut part = |i: usize| {
            let block = VolatilityPath::new(self.priors[i], variance)?;
            let at = layout.reserve(block.parameters().len() + periods);
            for (place, name) in at.clone().zip(block.parameters()) {
                layout.show(Quantity::scalar(format!("{}_volatility_{name}", PARTS[i])), [place], |x| x);
            }
            layout.show(
                Quantity::scalar(format!("last_{}_volatility", PARTS[i])),
                [at.end - 1],
                sd_of_log_variance,
            );
            Ok::<_, crate::ModelError>((block, at))
        };
        let volatilities = [part(0)?, part(1)?];
        Ok(TrendInflation {
            data,
            first,
            volatilities,
            trend,
            layout,
            scalar: ScalarPath::default(),
            errors: Vec::new(),
        })
    }
}

path_model!(TrendInflation, TrendInflationPosterior);

impl PathSweep for TrendInflation {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let (data, first) = (self.data.values(), (self.first.0, self.first.1.powi(2)));
        let [(shocks, of_shocks), (noise, of_noise)] = &mut self.volatilities;
        // Small noise and a trend that follows the data hold each other in place, so the noise first moves without it.
        let (before, own) = state.split_at_mut(of_noise.start);
        let of_trend = shocks.log_variances(&before[of_shocks.clone()]);
        noise.bend(
            |path| log_likelihood(&self.data, first, [of_trend, path], &mut self.scalar),
            own,
            step.rng(),
        );
        self.scalar.measurements.clear();
        self.scalar.measurements.extend(measurements(&self.data, noise.log_variances(own)));
        // So do a smooth trend and small shocks.
        let (trend, own) = state[..of_shocks.end].split_at_mut(of_shocks.start);
        shocks.bend(|path| self.scalar.log_likelihood(first, path), own, step.rng());
        let log_variances = shocks.log_variances(own);
        self.scalar.draw(first, 1.0, |t| log_variances[t].exp(), trend, step.rng());

        self.errors.clear();
        self.errors.extend(
            [f64::NAN].into_iter().chain(state[self.trend.clone()].windows(2).map(|pair| pair[1] - pair[0])),
        );
        shocks.update(&self.errors, &mut state[of_shocks.clone()], step)?;
        self.errors.clear();
        self.errors.extend(data.iter().zip(&*state).map(|(y, trend)| y - trend));
        noise.update(&self.errors, &mut state[of_noise.clone()], step)
    }
}

/// Each value as a measurement of the trend, with its precision, given the log variances of the noise.
fn measurements(data: &Dataset, noise: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    data.values().into_iter().zip(noise).map(|(&y, h)| if y.is_nan() { (0.0, 0.0) } else { (y, (-h).exp()) })
}

/// The log density of the data, given the log variances of the trend's shocks and of the noise.
fn log_likelihood(
    data: &Dataset,
    first: (f64, f64),
    [shocks, noise]: [&[f64]; 2],
    trend: &mut ScalarPath,
) -> f64 {
    trend.measurements.clear();
    trend.measurements.extend(measurements(data, noise));
    let seen = data.values().into_iter().zip(noise).filter(|(y, _)| !y.is_nan());
    trend.log_likelihood(first, shocks) - 0.5 * seen.map(|(_, h)| h + LN_TWO_PI).sum::<f64>()
}

/// Normal errors with these log variances.
fn errors(log_variances: &[f64], rng: &mut Stream) -> Vec<f64> {
    log_variances.iter().map(|&h| sd_of_log_variance(h) * standard_normal(rng)).collect()
}

fn walk(mut level: f64, steps: Vec<f64>) -> impl Iterator<Item = f64> {
    steps.into_iter().map(move |step| {
        level += step;
        level
    })
}

impl TrendInflation {
    /// A model of one series.
    pub fn builder(data: impl IntoDataset, series: &str) -> TrendInflationBuilder {
        let data = data.into_dataset().and_then(|data| data.select([series]));
        let priors = [VolatilityPrior::random_walk().fixed_shock_sd(0.2); 2];
        TrendInflationBuilder { data, priors, first: None, kept: None }
    }

    fn log_variances<'a>(&self, state: &'a [f64]) -> [&'a [f64]; 2] {
        self.volatilities.each_ref().map(|(block, at)| block.log_variances(&state[at.clone()]))
    }

    fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let (mut state, typical) =
            (vec![self.first.0; self.trend.end], 2.0 * changes(&self.data)?.1.ln() - 1.0);
        for (block, _) in &self.volatilities {
            state.extend(block.start(&errors(&vec![typical; self.trend.end], rng), rng)?);
        }
        Ok(state)
    }

    fn draw_values(&self, state: &[f64], rng: &mut Stream) -> Array2<f64> {
        column(
            errors(self.log_variances(state)[1], rng)
                .into_iter()
                .zip(state)
                .map(|(noise, trend)| trend + noise),
        )
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<TrendInflationPosterior> {
        self.layout.finish(self, run).map(|(draws, kept)| TrendInflationPosterior {
            model: self.clone(),
            draws,
            kept,
        })
    }
}

impl Generative for TrendInflation {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let mut state = vec![0.0; self.trend.end];
        self.volatilities.iter().for_each(|(block, _)| state.extend(block.draw_prior(self.trend.end, rng)));
        let mut steps = errors(self.log_variances(&state)[0], rng);
        steps[0] = self.first.1 * standard_normal(rng);
        state.splice(self.trend.clone(), walk(self.first.0, steps));
        Ok(ChainState::new(state))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        like(&self.data, self.draw_values(parameters.checked(self.layout.width)?, rng))
    }
}

/// The posterior of a [`TrendInflation`] model.
#[derive(Clone, Debug)]
pub struct TrendInflationPosterior {
    pub(super) model: TrendInflation,
    draws: Draws,
    pub(super) kept: Kept,
}

impl Posterior for TrendInflationPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl TrendInflationPosterior {
    /// A copy whose analyses use this many draws: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    /// The trend over the sample.
    pub fn trend(&self) -> Result<Path> {
        self.kept
            .path("trend", &self.model.data, |state, _| Ok(column(state[self.model.trend.clone()].to_vec())))
    }

    /// The standard deviations of the shocks to the `trend`, and of the `noise`.
    pub fn volatilities(&self) -> Result<Paths> {
        self.kept.paths(&PARTS, Timeline::Periods(self.model.data.periods().into()), |state, _| {
            let parts = self.model.log_variances(state);
            Ok(Array2::from_shape_fn((parts[0].len(), 2), |(t, i)| sd_of_log_variance(parts[i][t])))
        })
    }

    /// The series, with draws in its gaps.
    pub fn completed_data(&self) -> Result<Path> {
        self.kept.completed(&self.model.data, |state, rng| Ok(self.model.draw_values(state, rng)))
    }

    /// The predictive distribution for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let model = &self.model;
        let joined = self.kept.forecast(&model.data, horizon, |state, rng| {
            let [(step_variances, steps), (noise_variances, noise)] =
                model.volatilities.each_ref().map(|(block, at)| {
                    let logs = block.forecast(&state[at.clone()], horizon, rng);
                    (Vec::from_iter(logs.iter().map(|&h| sd_of_log_variance(h).powi(2))), errors(&logs, rng))
                });
            let last = state[model.trend.end - 1];
            let path = column(walk(last, steps)) + column(noise);
            let variances = column(walk(0.0, step_variances)) + column(noise_variances);
            Ok(Simulated { means: Array2::from_elem(path.dim(), last), path, variances }.joined())
        });
        joined.map(Forecast::unjoined)
    }
}

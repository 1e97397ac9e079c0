//! The origins of an evaluation, and its run over them.

use std::hash::{DefaultHasher, Hasher};

use macrobayes_data::{Dataset, Period};
use macrobayes_mcmc::Sampler;
use ndarray::s;

use super::builder::{Forecaster, Settings};
use super::real_time::{RealTime, unpublished};
use super::scoring::{Sheet, score};
use super::{Evaluation, EvaluationBuilder, Window};
use crate::ModelError;
use crate::analysis::Timeline;
use crate::error::{Result, check_names, position, require};

impl Settings {
    fn origins(&self, data: &Dataset, real_time: &RealTime) -> Result<Vec<Period>> {
        let (periods, horizons) = (data.periods(), &self.horizons);
        require(self.step > 0, "step between origins", "at least 1")?;
        require(
            horizons.first().is_some_and(|&least| least > 0 || real_time.is_on()),
            "horizons",
            "one or more, from 1 on; 0, a nowcast, needs vintages or publication lags",
        )?;
        Timeline::horizons(1, horizons[horizons.len() - 1].max(1))?;
        let ([first, last], middle) = (self.origins.clone(), periods[(periods.len() - 1) / 2]);
        let default = real_time.first_origin(data).filter(|first| first.position() > middle.position());
        let first = first.unwrap_or_else(|| default.unwrap_or(middle).to_string());
        let span = data.between(first, last.unwrap_or_else(|| periods[periods.len() - 1].to_string()))?;
        let (first, longest) = (span.periods()[0], horizons[horizons.len() - 1]);
        let known = first.since(periods[0])? as usize + 1;
        let requirement =
            format!("at least {longest} periods before the end of the data, {}", periods[periods.len() - 1]);
        require(known + longest <= periods.len(), "first origin", &requirement)?;
        let requirement = format!("from 1 to {known}, the periods up to the first origin, {first}");
        require(
            self.rolling.is_none_or(|length| (1..=known).contains(&length)),
            "length of a rolling window",
            &requirement,
        )?;
        Ok(span
            .periods()
            .iter()
            .copied()
            .take(periods.len() + 1 - known - horizons[0])
            .step_by(self.step)
            .collect())
    }

    /// The `outcomes` without those of the periods that are left out.
    fn scored(&self, outcomes: &Dataset) -> Result<Dataset> {
        let (first, mut values) = (outcomes.periods()[0], outcomes.values().to_owned());
        for [from, to] in &self.left_out {
            let span = outcomes.between(from, to)?;
            let start = span.periods()[0].since(first)? as usize;
            values.slice_mut(s![start..start + span.periods().len(), ..]).fill(f64::NAN);
        }
        Ok(Dataset::new(outcomes.names(), first, values)?)
    }
}

fn hash_values(data: &Dataset, hash: &mut DefaultHasher) {
    data.values().iter().filter(|x| !x.is_nan()).for_each(|x| hash.write_u64(x.to_bits()));
}

impl EvaluationBuilder<'_> {
    /// Estimates and scores each model in each window, in parallel. The result does not depend on
    /// the sampler's threads or cluster.
    ///
    /// A cancelled evaluation is an error. With [checkpoints](Sampler::checkpoints), another run
    /// keeps the windows that are done; it cannot tell if a model of the same name has changed.
    pub fn run(self, sampler: &Sampler) -> Result<Evaluation> {
        let (data, settings, real_time, mut models) =
            (self.data?, self.settings, self.real_time, self.models);
        let mut names = Vec::from_iter(models.iter().map(|(name, _)| name.clone()));
        require(!names.is_empty(), "number of models to evaluate", "at least 1")?;
        check_names("model", &names)?;
        let benchmark = settings.benchmark.as_ref().map_or(Ok(0), |name| position("model", &names, name))?;
        names[..=benchmark].rotate_right(1);
        models[..=benchmark].rotate_right(1);
        real_time.check(&data)?;
        let (origins, outcomes) =
            (settings.origins(&data, &real_time)?, settings.scored(&real_time.outcomes(&data)?)?);
        let Settings { horizons, rolling, variables, left_out, .. } = settings;
        variables.iter().try_for_each(|names| data.select(names).map(drop))?;
        let known_at = |origin: Period| {
            let first = rolling.map_or(data.periods()[0], |length| origin.offset(1 - length as i64));
            real_time.known(data.between(first, origin)?)
        };
        let sheet = |forecaster: &Forecaster<'_>, origin: Period| -> Result<Sheet> {
            let window =
                Window::new(known_at(origin)?, (rolling.is_some(), real_time.is_on()), &horizons, sampler);
            let forecast = forecaster(&window)?;
            // A series that the model never sees, like monthly GDP, is not the one in the data.
            let is_seen = |name: &str| {
                forecast.history().series(name).is_ok_and(|own| own.values().iter().any(|x| !x.is_nan()))
            };
            let is_forecast = |name: &&String| forecast.names().contains(name) && is_seen(name);
            let scored = variables
                .clone()
                .unwrap_or_else(|| data.names().iter().filter(is_forecast).cloned().collect());
            let requirement = || format!("of a series of the data, which are {}", data.names().join(", "));
            require(!scored.is_empty(), "forecast", &requirement())?;
            window.warn(real_time.rebased(window.data(), &outcomes, &scored)?);
            score(&forecast, window, (&outcomes, &scored), &horizons)
        };

        let (mut hash, mut lags) = (DefaultHasher::new(), vec![0; data.names().len()]);
        hash_values(&data, &mut hash);
        hash.write(
            format!("{:?}", (data.names(), data.periods()[0], &origins, rolling, &variables)).as_bytes(),
        );
        if real_time.is_on() || !left_out.is_empty() {
            hash_values(&outcomes, &mut hash);
        }
        for &origin in origins.iter().filter(|_| real_time.is_on()) {
            let known = known_at(origin)?;
            hash_values(&known, &mut hash);
            for (lag, series) in lags.iter_mut().zip(known.values().columns()) {
                *lag = unpublished(series).max(*lag);
            }
        }
        let variables_or_all = variables.clone().unwrap_or_else(|| data.names().into());
        let lag_of = |name: &str| position("series", data.names(), name).map_or(0, |i| lags[i]);
        let what =
            format!("evaluating {names:?} at horizons {horizons:?} on the windows {:016x}", hash.finish());
        let sheets = sampler.run_tasks(&what, origins.len() * names.len(), |task| {
            let (origin, (model, forecaster)) = (origins[task / names.len()], &models[task % names.len()]);
            sheet(forecaster, origin).map_err(|cause| ModelError::Window {
                model: model.clone(),
                origin,
                cause: cause.into(),
            })
        })?;
        let (scores, warnings) = (Vec::new(), Vec::new());
        Evaluation {
            models: names,
            variables: variables_or_all,
            horizons,
            origins,
            rolling,
            scores,
            warnings,
        }
        .filled(&sheets, &lag_of)
    }
}

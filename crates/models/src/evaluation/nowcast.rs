//! A posterior's forecast for a window, which may have to begin with values that are not yet published.

use std::sync::atomic::Ordering;

use macrobayes_data::Dataset;
use ndarray::{Array2, Array3, Axis, concatenate, s};

use super::Window;
use super::real_time::unpublished;
use crate::ModelError;
use crate::analysis::Forecast;
use crate::capability::{AnalysisSettings, Capabilities};
use crate::error::{Result, require};
use crate::forecasting::Outputs;

impl Window {
    /// The forecast of a posterior of the `observed` data, which may have a higher frequency than the window.
    #[doc(hidden)]
    pub fn predict(
        &self,
        able: &Capabilities<'_>,
        observed: &Dataset,
        settings: &AnalysisSettings,
    ) -> Result<Forecast> {
        let (last, origin) = (observed.periods()[observed.periods().len() - 1], self.origin());
        self.is_all_given
            .store(last.offset(1).position() > origin.offset(1).position() - 1e-9, Ordering::Relaxed);
        if observed.frequency() != self.data().frequency() {
            return self.of_aggregates(able, observed, settings);
        }
        let over = |forecast_horizon| AnalysisSettings { forecast_horizon, ..settings.clone() };
        let forecast = self.covering(0, |horizon| able.forecast(&over(horizon)))?;
        let behind = origin.offset(1).since(forecast.periods()[0])?;
        if self.has_nowcast && behind == 0 {
            self.with_origin(&forecast, able, over(1))
        } else {
            Ok(forecast)
        }
    }

    /// A `forecast` of enough periods to reach the horizon. At first it is taken to start so far `behind`.
    fn covering(&self, behind: usize, forecast: impl Fn(usize) -> Result<Forecast>) -> Result<Forecast> {
        let first = forecast((self.horizon() + behind).max(1))?;
        let needed = self.origin().since(first.periods()[0])? + 1 + self.horizon() as i64;
        if needed > first.periods().len() as i64 { forecast(needed as usize) } else { Ok(first) }
    }

    /// Puts the origin before a forecast that follows a ragged end. Its draws are independent of the later ones,
    /// and have no density.
    fn with_origin(
        &self,
        forecast: &Forecast,
        able: &Capabilities<'_>,
        mut settings: AnalysisSettings,
    ) -> Result<Forecast> {
        let names = Vec::from_iter(
            forecast.names().iter().filter(|name| self.data().names().contains(name)).cloned(),
        );
        let earlier = |name: &String| format!("{name} at the origin");
        settings.outputs =
            names.iter().fold(settings.outputs, |outputs, name| outputs.lagged(earlier(name), name));
        let (now, later) =
            (able.forecast(&settings)?.select(names.iter().map(earlier))?, forecast.select(&names)?);
        let count = later.draws().dim().0;
        let first = now
            .draws()
            .select(Axis(0), &Vec::from_iter((0..count).map(|draw| draw * now.draws().dim().0 / count)));
        let history = forecast.history.select(&names)?;
        let history = history.between(history.periods()[0], self.origin().offset(-1))?;
        let whole = Forecast::new(history, concatenate![Axis(1), first, later.draws()])?;
        let dense = Vec::from_iter(names.into_iter().filter(|name| later.has_density_of(name)));
        if dense.is_empty() {
            return Ok(whole);
        }
        let with_density = whole.select(&dense)?.with_moments(move |draw| {
            let none = Array2::zeros((1, dense.len()));
            Ok(later.moments_of_draw(draw, &dense)?.map(|all| concatenate![Axis(0), none, all]))
        });
        Ok(Forecast { normals: with_density.normals, ..whole })
    }

    /// The nowcasts of the window's series, side by side from the first value that any of them lacks.
    fn of_aggregates(
        &self,
        able: &Capabilities<'_>,
        observed: &Dataset,
        settings: &AnalysisSettings,
    ) -> Result<Forecast> {
        let posterior = able.new_data.ok_or(ModelError::NotOffered { result: "nowcast" })?;
        let mut nowcasts = Vec::new();
        for name in self.data().names().iter().filter(|name| observed.names().contains(name)) {
            let own = |nowcasts| AnalysisSettings { nowcasts, outputs: Outputs::new(), ..settings.clone() };
            let behind = unpublished(self.data().series(name)?.values());
            nowcasts.push(self.covering(behind, |count| posterior.nowcast_from(&[], name, &own(count)))?);
        }
        let series = nowcasts.iter().map(|one| Ok((&one.names()[0], one.history.series(&one.names()[0])?)));
        require(!nowcasts.is_empty(), "model of another frequency", "of some series of the window")?;
        let known = Dataset::from_series(series.collect::<Result<Vec<_>>>()?)?;
        let start =
            nowcasts.iter().map(|one| one.periods()[0]).min_by(|a, b| a.position().total_cmp(&b.position()));
        let start = start.unwrap_or(self.origin());
        let (length, row) = (
            (self.origin().since(start)? + 1 + self.horizon() as i64).max(1) as usize,
            start.since(known.periods()[0])? as usize,
        );
        let mut draws = Array3::zeros((nowcasts[0].draws().dim().0, length, nowcasts.len()));
        for (i, one) in nowcasts.iter().enumerate() {
            let seen = (one.periods()[0].since(start)? as usize).min(length);
            // Those values are not scored, so that a gap among them may stand as zero.
            let values =
                known.values().slice(s![row..row + seen, i]).mapv(|x| if x.is_nan() { 0.0 } else { x });
            draws.slice_mut(s![.., ..seen, i]).assign(&values);
            draws.slice_mut(s![.., seen.., i]).assign(&one.draws().slice(s![.., ..length - seen, 0]));
        }
        Forecast::new(known.between(known.periods()[0], start.offset(-1))?, draws)
    }
}

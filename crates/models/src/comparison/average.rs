//! Mixtures of the models' draws.

use ndarray::{Array, Axis, RemoveAxis, concatenate};

use super::Comparison;
use crate::analysis::{Forecast, ImpulseResponses, Paths, ShockPaths, Timeline};
use crate::error::{Result, check_shape, require};
use crate::spacing::spaced;

/// With this many draws, a model's share is right to 0.0005.
const LEAST_DRAWS: usize = 2000;

impl Comparison {
    /// The predictive distribution under all models, from each one's forecast in order. It has
    /// the variables that they share.
    pub fn average_forecasts(&self, forecasts: &[Forecast]) -> Result<Forecast> {
        let timeline = self.shared_timeline(forecasts.iter().map(|forecast| forecast.timeline()))?;
        let names = shared_names("variables to average", forecasts.iter().map(|forecast| forecast.names()))?;
        let part = |forecast: &Forecast| Ok(forecast.select(&names)?.draws().to_owned());
        let draws = self.mix(&forecasts.iter().map(part).collect::<Result<Vec<_>>>()?);
        Ok(Forecast::of(Paths::new(names, timeline, draws), forecasts[0].history.clone()))
    }

    /// The responses under all models, from each one's in order. They have the variables and
    /// shocks whose names the models share.
    pub fn average_responses(&self, responses: &[ImpulseResponses]) -> Result<ImpulseResponses> {
        let timeline = self.shared_timeline(responses.iter().map(|one| one.timeline()))?;
        let variables = shared_names("variables to average", responses.iter().map(|one| one.variables()))?;
        let shocks = shared_names("shocks to average", responses.iter().map(|one| one.shocks()))?;
        let part =
            |one: &ImpulseResponses| Ok(one.select(&variables)?.select_shocks(&shocks)?.draws().to_owned());
        let draws = self.mix(&responses.iter().map(part).collect::<Result<Vec<_>>>()?);
        Ok(ImpulseResponses(ShockPaths::new(&variables, &shocks, timeline, draws)))
    }

    fn shared_timeline<'a>(&self, timelines: impl Iterator<Item = &'a Timeline>) -> Result<Timeline> {
        let timelines: Vec<_> = timelines.collect();
        check_shape("list of results to average", &[timelines.len()], &[self.models.len()])?;
        let are_equal = timelines.iter().all(|timeline| *timeline == timelines[0]);
        require(are_equal, "results to average", "for the same periods or horizons")?;
        Ok(timelines[0].clone())
    }

    fn mix<D: RemoveAxis>(&self, parts: &[Array<f64, D>]) -> Array<f64, D> {
        let counts = Vec::from_iter(parts.iter().map(|part| part.len_of(Axis(0))));
        let draws = mixed_draws(&counts, &self.probabilities());
        let picked = draws.iter().map(|&(part, draw)| parts[part].slice_axis(Axis(0), (draw..=draw).into()));
        concatenate(Axis(0), &Vec::from_iter(picked)).expect("the shapes were aligned")
    }
}

/// The part and the draw behind each draw of a mixture: evenly spaced ones of each part, in proportion to its share.
pub(crate) fn mixed_draws(counts: &[usize], shares: &[f64]) -> Vec<(usize, usize)> {
    let (total, mut reach) = (counts.iter().copied().fold(LEAST_DRAWS, usize::max) as f64, 0.0);
    let of_part = |(part, share): (usize, &f64)| {
        let count = ((reach + share) * total).round() - (reach * total).round();
        reach += share;
        spaced(counts[part], count as usize).map(move |draw| (part, draw))
    };
    shares.iter().enumerate().flat_map(of_part).collect()
}

/// The names in every list, in the order of the first.
pub(crate) fn shared_names<'a>(
    what: &'static str,
    mut lists: impl Iterator<Item = &'a [String]>,
) -> Result<Vec<String>> {
    let mut names = lists.next().unwrap_or_default().to_vec();
    lists.for_each(|list| names.retain(|name| list.contains(name)));
    require(!names.is_empty(), what, "named alike in every model, and none is").map(|()| names)
}

//! The usual benchmark.

use macrobayes_distributions::{InverseGammaVariance, standard_normal};
use ndarray::Array3;
use rand::distr::Distribution;

use super::Window;
use crate::analysis::{ANALYSIS_DRAWS, Forecast, stream_of_draw};
use crate::error::{Result, require};

impl Window {
    /// The forecast of a normal random walk without drift, for each series that has changed. Under
    /// the prior `1 / variance`, it is a Student t around the last known value.
    pub fn random_walk(&self) -> Result<Forecast> {
        // In real time it starts with the origin, for which some series may need a nowcast.
        let nowcasts = usize::from(self.is_real_time());
        let (data, horizon, mut walks) = (self.data(), self.horizon() + nowcasts, Vec::new());
        for (name, values) in data.names().iter().zip(data.values().columns()) {
            let steps = values.windows(2).into_iter().map(|pair| (pair[1] - pair[0]).powi(2));
            let squares = Vec::from_iter(steps.filter(|x| !x.is_nan()));
            let last = values.iter().rev().enumerate().find(|(_, x)| !x.is_nan());
            let law = InverseGammaVariance::from_shape_scale(
                0.5 * squares.len() as f64,
                0.5 * squares.iter().sum::<f64>(),
            );
            walks.extend(law.ok().zip(last).map(|(law, (age, &last))| (name, last, law, age)));
        }
        require(!walks.is_empty(), "series of a random walk", "seen to change from one period to the next")?;
        let means = Array3::from_shape_fn((ANALYSIS_DRAWS, horizon, walks.len()), |(.., i)| walks[i].1);
        let (mut draws, mut variances) = (means.clone(), Array3::zeros(means.dim()));
        for draw in 0..ANALYSIS_DRAWS {
            let rng = &mut stream_of_draw(draw);
            for (i, (_, _, law, age)) in walks.iter().enumerate() {
                let (variance, mut sum) = (law.sample(rng), 0.0);
                for t in 0..horizon {
                    let steps = if t == 0 { age + 1 - nowcasts } else { 1 };
                    sum += (variance * steps as f64).sqrt() * standard_normal(rng);
                    draws[[draw, t, i]] += sum;
                    variances[[draw, t, i]] =
                        (variance * (age + t + 1 - nowcasts) as f64).max(f64::MIN_POSITIVE);
                }
            }
        }
        let history = data.select(walks.iter().map(|walk| walk.0))?;
        let history = history.between(data.periods()[0], self.origin().offset(-(nowcasts as i64)))?;
        Forecast::new(history, draws)?.with_normals(means, variances)
    }
}

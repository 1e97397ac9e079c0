//! Entropic tilting (Robertson, Tallman and Whiteman 2005).

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::ImportanceWeights;
use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use super::conditions::row_of;
use crate::ModelError;
use crate::analysis::{Forecast, Paths};
use crate::error::{Result, position, require};

const MOST_STEPS: usize = 200;

/// A moment from outside the model, such as a survey's mean, that a forecast is [tilted](Forecast::tilted) to.
#[derive(Clone, Debug, PartialEq)]
pub struct Tilt {
    pub(super) series: String,
    pub(super) period: String,
    moment: Moment,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Moment {
    Mean(f64),
    MeanAndSd(f64, f64),
    Quantile { probability: f64, value: f64 },
}

impl Tilt {
    fn new(series: &str, period: impl ToString, moment: Moment) -> Self {
        Self { series: series.into(), period: period.to_string(), moment }
    }

    /// A series or output has this mean in a period.
    pub fn mean(series: &str, period: impl ToString, mean: f64) -> Self {
        Self::new(series, period, Moment::Mean(mean))
    }

    /// It has this mean and this standard deviation.
    pub fn mean_and_sd(series: &str, period: impl ToString, mean: f64, sd: f64) -> Self {
        Self::new(series, period, Moment::MeanAndSd(mean, sd))
    }

    /// It lies at or below `value` with this probability.
    pub fn quantile(series: &str, period: impl ToString, probability: f64, value: f64) -> Self {
        Self::new(series, period, Moment::Quantile { probability, value })
    }

    /// Functions of the draws whose weighted means are to be zero.
    fn gaps(&self, values: ArrayView1<'_, f64>) -> Result<Vec<Array1<f64>>> {
        let gaps = match self.moment {
            Moment::Mean(mean) => vec![&values - mean],
            Moment::MeanAndSd(mean, sd) => {
                require(sd > 0.0, "standard deviation of a tilt", "positive")?;
                vec![&values - mean, (&values - mean).pow2() - sd * sd]
            }
            Moment::Quantile { probability, value } => {
                require(probability > 0.0 && probability < 1.0, "probability of a tilt", "between 0 and 1")?;
                vec![values.mapv(|x| f64::from(x <= value) - probability)]
            }
        };
        let is_reached = |gap: &Array1<f64>| gap.iter().any(|&x| x < 0.0) && gap.iter().any(|&x| x > 0.0);
        if gaps.iter().all(is_reached) {
            return Ok(gaps);
        }
        let [least, most] = [f64::min, f64::max].map(|side| values.fold(values[0], |end, &x| side(end, x)));
        let Self { series, period, .. } = self;
        let detail = format!(
            "no weights give {series:?} in {period} the moment of its tilt, since its draws run from {least:.4} to \
             {most:.4}; use a condition"
        );
        Err(ModelError::Contradiction { detail })
    }
}

/// The log weights nearest to equal ones under which each column has mean zero, by Newton's method on the dual.
fn log_weights(mut gaps: Array2<f64>) -> Option<Array1<f64>> {
    gaps /= &gaps.std_axis(Axis(0), 0.0);
    let dual = |logs: &Array1<f64>| log_sum_exp(logs.as_slice().unwrap_or_default());
    let mut logs = Array1::zeros(gaps.nrows());
    for _ in 0..MOST_STEPS {
        let level = dual(&logs);
        let weights = (&logs - level).exp();
        let slope = weights.dot(&gaps);
        if slope.iter().all(|x| x.abs() < 1e-7) {
            return Some(logs);
        }
        let centred = (&gaps - &slope) * weights.sqrt().insert_axis(Axis(1));
        let step = Cholesky::new(&centred.t().dot(&centred)).ok()?.solve(&slope.insert_axis(Axis(1))).ok()?;
        let change = gaps.dot(&step.column(0));
        let mut shorter = (0..40).map(|halvings| &logs - &change * 0.5f64.powi(halvings));
        logs = shorter.find(|next| dual(next) <= level + 1e-13)?;
    }
    None
}

impl Forecast {
    /// The distribution nearest to this one, in relative entropy, that has these moments (Robertson, Tallman and
    /// Whiteman 2005). The draws are resampled, so the moments hold up to a small error; see
    /// [`effective_draws`](Self::effective_draws). The result has no density, and no events until
    /// [outputs are applied](super::Outputs::apply) again.
    ///
    /// # Errors
    /// [`ModelError::Contradiction`] if no weights on these draws give the moments.
    pub fn tilted(&self, tilts: &[Tilt]) -> Result<Self> {
        let (draws, periods) = (self.draws(), self.periods());
        let (count, mut gaps, mut first) = (draws.dim().0, Array2::zeros((draws.dim().0, 0)), None);
        for tilt in tilts {
            let t = row_of(&tilt.period, periods[0], 0..periods.len() as i64, true)?;
            let values = draws.slice(s![.., t as usize, position("variable", self.names(), &tilt.series)?]);
            first.get_or_insert(values);
            tilt.gaps(values)?
                .iter()
                .for_each(|gap| gaps.push_column(gap.view()).expect("one for each draw"));
        }
        let Some(first) = first else { return Ok(self.clone()) };
        let detail = "no weights on the draws give all the moments of the tilts".into();
        let logs = log_weights(gaps).ok_or(ModelError::Contradiction { detail })?;
        // In the order of the first tilted value, systematic resampling keeps its moments almost exactly.
        let mut order = Vec::from_iter(0..count);
        order.sort_by(|&a, &b| first[a].total_cmp(&first[b]));
        let weights = ImportanceWeights::new(&Vec::from_iter(order.iter().map(|&draw| logs[draw])))?;
        let mut chosen = weights.resample(count, &mut Stream::new(0, 0));
        chosen.iter_mut().for_each(|place| *place = order[*place]);
        chosen.sort_unstable();
        let paths = Paths::new(self.names().into(), self.timeline().clone(), draws.select(Axis(0), &chosen));
        let mut tilted = Self { paths, normals: None, ..self.clone() };
        let share = self.effective_draws().map_or(1.0, |size| (size / count as f64).min(1.0));
        tilted.remarks.events.clear();
        tilted.set_effective_draws(
            share * weights.effective_size(),
            "the tilts",
            "tilt less, or use a condition",
        );
        Ok(tilted)
    }
}

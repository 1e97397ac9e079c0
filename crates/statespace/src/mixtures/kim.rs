use macrobayes_distributions::draw_place;
use macrobayes_linalg::kernels::{Matrix, add_scaled, add_transposed_product, scaled};
use ndarray::{Array2, Array3, ArrayRef2, ArrayView2, s};
use rand::Rng;

use super::step::{Gain, Normal, Stepper};
use crate::error::Result;
use crate::sample::Sample;
use crate::{MarkovChain, StateSpace, StateSpaceError};

/// Covariances this close, as a share of the predicted one, differ by rounding only.
const SETTLED: f64 = 1e-13;

/// Kim's (1994) filter, for a state-space model that switches with a Markov chain.
///
/// Each regime has a [`StateSpace`] with constant matrices. The regime of a period gives its
/// measurement equation and the transition into it, and that of the first period the start. After
/// each period the normals that end in the same regime are merged into one. That is exact for two
/// periods, and wherever the data reveal the state; otherwise it is an approximation.
#[derive(Clone, Debug)]
pub struct Kim {
    log_densities: Vec<f64>,
    filtered: Array2<f64>,
    /// By period, regime and the regime before: its probability given that and the data so far.
    origins: Array3<f64>,
}

impl Kim {
    /// Runs the filter on `data`, with a model for each regime of the chain.
    pub fn filter(chain: &MarkovChain, models: &[StateSpace], data: &ArrayRef2<f64>) -> Result<Self> {
        let (count, periods) = (chain.regimes(), data.nrows());
        let size = |model: &StateSpace| (model.states(), model.series());
        if models.len() != count || models.iter().any(|model| size(model) != size(&models[0])) {
            return Err(StateSpaceError::Unsupported {
                reason: "each regime needs one model, all of one size",
            });
        } else if !chain.is_plain() {
            return Err(StateSpaceError::Unsupported { reason: "the chain varies, remembers or has an end" });
        }
        let sample = Sample::new(&models[0], data)?;
        models.iter().try_for_each(|model| model.check_periods(periods))?;
        let mut steppers = models.iter().map(Stepper::new).collect::<Result<Vec<_>>>()?;
        let moves = chain.transition(0).expect("the chain is constant");
        let mut merged: Vec<Normal> = steppers.iter().map(|stepper| stepper.start.clone()).collect();
        let (mut parts, mut weights) = (vec![Part::default(); count * count], vec![0.0; count * count]);
        let (mut filtered, mut origins) =
            (Array2::zeros((periods, count)), Array3::zeros((periods, count, count)));
        let (mut log_densities, mut gaps) = (Vec::with_capacity(periods), Matrix::default());
        for t in 0..periods {
            for (place, (part, weight)) in parts.iter_mut().zip(&mut weights).enumerate() {
                let (to, from) = (place / count, place % count);
                let prior = match t {
                    0 => f64::from(to == from) * chain.initial()[to],
                    _ => filtered[[t - 1, from]] * moves[[from, to]],
                };
                *weight = f64::ln(prior);
                if prior > 0.0 {
                    *weight += part.step(&mut steppers[to], &merged[from], &sample, t)?;
                }
            }
            let top = weights.iter().fold(f64::NEG_INFINITY, |top, &x| top.max(x));
            weights.iter_mut().for_each(|weight| *weight = (*weight - top).exp());
            let total: f64 = weights.iter().sum();
            log_densities.push(top + total.ln());
            for (to, (weights, parts)) in weights.chunks_mut(count).zip(parts.chunks(count)).enumerate() {
                let sum: f64 = weights.iter().sum();
                filtered[[t, to]] = sum / total;
                if sum > 0.0 {
                    weights.iter_mut().for_each(|weight| *weight /= sum);
                    (0..count).for_each(|from| origins[[t, to, from]] = weights[from]);
                    merge(weights, parts, &mut merged[to], &mut gaps);
                }
            }
        }
        Ok(Self { log_densities, filtered, origins })
    }

    /// The log density of all the data.
    pub fn log_likelihood(&self) -> f64 {
        self.log_densities.iter().sum()
    }

    /// The log density of each period given those before.
    pub fn log_densities(&self) -> &[f64] {
        &self.log_densities
    }

    /// The probabilities given the data up to each period, by period and regime.
    pub fn filtered(&self) -> ArrayView2<'_, f64> {
        self.filtered.view()
    }

    /// The probabilities given all the data. Data more than a period later inform on a regime
    /// only through the next one, which is exact where the data reveal the state.
    pub fn smoothed(&self) -> Array2<f64> {
        let mut smoothed = self.filtered.clone();
        for t in (1..smoothed.nrows()).rev() {
            let before = smoothed.row(t).dot(&self.origins.slice(s![t, .., ..]));
            smoothed.row_mut(t - 1).assign(&before);
        }
        smoothed
    }

    /// Draws a path of regimes whose probabilities are the [smoothed](Self::smoothed) ones.
    pub fn draw_regimes<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<usize> {
        let periods = self.filtered.nrows();
        let mut path = vec![draw_place(self.filtered.row(periods - 1).iter().copied(), rng); periods];
        for t in (1..periods).rev() {
            path[t - 1] = draw_place(self.origins.slice(s![t, path[t], ..]).iter().copied(), rng);
        }
        path
    }
}

/// The state's law given one regime and the one before.
#[derive(Clone, Default)]
struct Part {
    law: Normal,
    gain: Gain,
    /// The covariance that the gain came from; without rows if the gain cannot serve again.
    source: Matrix,
    /// The standard deviations that were predicted from it.
    spreads: Vec<f64>,
}

impl Part {
    /// Filters period `t`. Where the data reveal the state, or the filter has settled, the
    /// covariances repeat and only the mean needs work.
    fn step(
        &mut self,
        stepper: &mut Stepper<'_>,
        from: &Normal,
        sample: &Sample<'_>,
        t: usize,
    ) -> Result<f64> {
        let complete = sample.is_complete() || sample.present(t).count() == stepper.series();
        if t == 0 {
            self.law.clone_from(from);
        } else {
            stepper.predict_mean(&from.mean, &mut self.law.mean);
        }
        if !(complete && self.came_from(&from.covariance)) {
            self.source.reset(0, 0);
            if t > 0 {
                stepper.predict_covariance(
                    &from.covariance,
                    std::iter::repeat(1.0),
                    &mut self.law.covariance,
                );
            }
            if t > 0 && complete {
                self.source.copy_from(from.covariance.rows());
                self.spreads.clear();
                self.spreads.extend(self.law.covariance.diagonal().map(|variance| variance.abs().sqrt()));
            }
            stepper.update_covariance(sample, t, &mut self.law.covariance, &mut self.gain)?;
        }
        stepper.update_mean(sample, t, &mut self.law.mean, &self.gain)
    }

    fn came_from(&self, covariance: &Matrix) -> bool {
        let same_row = |(i, spread): (usize, &f64)| {
            let gaps = self.source.row(i)[..=i].iter().zip(covariance.row(i)).map(|(a, b)| (a - b).abs());
            gaps.zip(&self.spreads).all(|(gap, other)| gap <= SETTLED * spread * other)
        };
        self.source.nrows() > 0 && self.spreads.iter().enumerate().all(same_row)
    }
}

/// The normal with the mean and covariance of a mixture.
fn merge(weights: &[f64], parts: &[Part], whole: &mut Normal, gaps: &mut Matrix) {
    let size = whole.mean.len();
    let present =
        || weights.iter().zip(parts.iter().map(|part| &part.law)).filter(|(weight, _)| **weight > 0.0);
    whole.mean.reset(size);
    whole.covariance.reset(size, size);
    gaps.reset(parts.len(), size);
    present().for_each(|(&weight, part)| add_scaled(whole.mean.lines_mut(), weight, part.mean.lines()));
    for (k, (&weight, part)) in present().enumerate() {
        scaled(gaps.lines_mut(k), -weight.sqrt(), whole.mean.lines());
        add_scaled(gaps.lines_mut(k), weight.sqrt(), part.mean.lines());
        (0..size).for_each(|i| add_scaled(whole.covariance.lines_mut(i), weight, part.covariance.lines(i)));
    }
    add_transposed_product(&mut whole.covariance, 1.0, gaps.rows(), gaps.rows());
}

//! One period of the Kalman filter for one component of a mixture.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{
    Matrix, Vector, add_combination, add_scaled, add_transposed_product, combination, dot, product, scaled,
};

use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// A forecast variance below this share of the one before the period's other series is rounding.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub(super) struct Normal {
    pub(super) mean: Vector,
    pub(super) covariance: Matrix,
}

/// The part of an update that depends on which series are present, but not on their values.
#[derive(Clone, Debug, Default)]
pub(super) struct Gain {
    /// The state's covariance with each series' standardised forecast error, given the series before.
    images: Matrix,
    /// At `[i, j]`, the slope of the later series `j` on that error.
    slopes: Matrix,
    /// One over that error's standard deviation, or zero for a missing value.
    scales: Vec<f64>,
    /// The log density of errors of zero.
    peak: f64,
}

/// A model with constant matrices, and room for a step.
pub(super) struct Stepper<'a> {
    model: &'a StateSpace,
    pub(super) start: Normal,
    /// `T'` and `Z'`.
    transposed: [Matrix; 2],
    /// A row for each standardised shock.
    impacts: Matrix,
    room: [Matrix; 2],
    /// A number for each series.
    each: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub(super) fn new(model: &'a StateSpace) -> Result<Self> {
        let unsupported = |reason| Err(StateSpaceError::Unsupported { reason });
        if !model.is_time_invariant() || model.state_intercept.varies() {
            return unsupported("the matrices vary over time");
        }
        let mut initial = Initial::default();
        initial.begin(model, &mut Dynamics::default())?;
        if initial.diffuse.nrows() > 0 {
            return unsupported("the start is diffuse");
        }
        let transposed =
            [&model.transition, &model.loadings].map(|part| Matrix::from(&*part.at(0).view().t()));
        let impacts = model.shock_roots.at(0).view().dot(&model.shock_loadings.at(0).view().t());
        let mut start = Normal { mean: Vector::zeros(model.states()), covariance: initial.covariance };
        start.mean.copy_from_slice(&initial.mean);
        let (impacts, room) = (Matrix::from(&*impacts), Default::default());
        Ok(Self { model, start, transposed, impacts, room, each: Vec::new() })
    }

    pub(super) fn series(&self) -> usize {
        self.model.series()
    }

    /// Moves a mean a period on.
    pub(super) fn predict_mean(&self, from: &Vector, to: &mut Vector) {
        to.reset(from.len());
        combination(to.lines_mut(), from, self.transposed[0].rows());
        if let Some(intercept) = self.model.intercept(0) {
            add_scaled(to.lines_mut(), 1.0, intercept);
        }
    }

    /// Moves a covariance a period on, with each standardised shock multiplied by its scale.
    pub(super) fn predict_covariance(
        &mut self,
        from: &Matrix,
        scales: impl Iterator<Item = f64>,
        to: &mut Matrix,
    ) {
        let [half, impacts] = &mut self.room;
        product(half, from.rows(), self.transposed[0].rows());
        product(to, self.model.transition.at(0), half.rows());
        impacts.reset(self.impacts.nrows(), from.nrows());
        for (j, scale) in (0..impacts.nrows()).zip(scales) {
            scaled(impacts.lines_mut(j), scale, self.impacts.lines(j));
        }
        add_transposed_product(to, 1.0, impacts.rows(), impacts.rows());
    }

    /// Conditions a covariance on period `t`, and sets the gain.
    pub(super) fn update_covariance(
        &mut self,
        sample: &Sample<'_>,
        t: usize,
        covariance: &mut Matrix,
        Gain { images, slopes, scales, peak }: &mut Gain,
    ) -> Result<()> {
        let (model, series, forecast) = (self.model, self.model.series(), &mut self.room[0]);
        product(images, model.loadings.at(0), covariance.rows());
        product(forecast, images.rows(), self.transposed[1].rows());
        for i in 0..series {
            (0..series).for_each(|j| forecast[[i, j]] += model.measurement_covariance(0, i, j));
        }
        self.each.clear();
        self.each.extend(forecast.diagonal());
        slopes.reset(series, series);
        scales.clear();
        *peak = 0.0;
        for (i, before) in self.each.iter().enumerate() {
            let variance = forecast[[i, i]];
            if sample.value(t, i).is_nan() {
                images.row_mut(i).fill(0.0);
                scales.push(0.0);
                continue;
            } else if !(variance > NEGLIGIBLE * before) {
                return Err(StateSpaceError::StochasticSingularity { period: t, series: i });
            }
            let scale = variance.sqrt().recip();
            for j in i + 1..series {
                let slope = forecast[[j, i]] / variance;
                slopes[[i, j]] = forecast[[j, i]] * scale;
                images.add_row(j, -slope, i);
                forecast.add_row(j, -slope, i);
            }
            images.row_mut(i).iter_mut().for_each(|x| *x *= scale);
            scales.push(scale);
            *peak -= 0.5 * (LN_TWO_PI + variance.ln());
        }
        add_transposed_product(covariance, -1.0, images.rows(), images.rows());
        Ok(())
    }

    /// Conditions a mean on period `t`, and returns that period's log density.
    pub(super) fn update_mean(
        &mut self,
        sample: &Sample<'_>,
        t: usize,
        mean: &mut Vector,
        gain: &Gain,
    ) -> Result<f64> {
        let (model, errors) = (self.model, &mut self.each);
        let forecast = |i| {
            model.measurement_intercept.element(t, 0, i) + dot(model.loadings.at(0).lines(i), mean.lines())
        };
        errors.clear();
        errors.extend((0..model.series()).map(|i| sample.value(t, i) - forecast(i)));
        let mut total = gain.peak;
        for (i, &scale) in gain.scales.iter().enumerate() {
            let error = if sample.value(t, i).is_nan() { 0.0 } else { errors[i] * scale };
            let later = errors.iter_mut().zip(gain.slopes.row(i)).skip(i + 1);
            later.for_each(|(later, slope)| *later -= slope * error);
            errors[i] = error;
            total -= 0.5 * error * error;
        }
        add_combination(mean.lines_mut(), 1.0, errors, gain.images.rows());
        if total.is_finite() { Ok(total) } else { Err(StateSpaceError::Overflow { period: t }) }
    }
}

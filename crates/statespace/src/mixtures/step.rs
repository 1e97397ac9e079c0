//! One period of the Kalman filter for one component of a mixture.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{
    Matrix, Vector, add_scaled, add_transposed_product, combination, dot, product, scaled,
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

/// A model with constant matrices, and room for a step.
pub(super) struct Stepper<'a> {
    model: &'a StateSpace,
    pub(super) start: Normal,
    /// `T'` and `Z'`.
    transposed: [Matrix; 2],
    /// A row for each standardised shock.
    impacts: Matrix,
    room: [Matrix; 2],
    /// Each series' forecast error and first variance.
    errors: Vec<(f64, f64)>,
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
        Ok(Self { model, start, transposed, impacts, room, errors: Vec::new() })
    }

    /// Moves a period on, with each standardised shock multiplied by its scale.
    pub(super) fn predict(&mut self, from: &Normal, scales: impl Iterator<Item = f64>, to: &mut Normal) {
        let [half, impacts] = &mut self.room;
        to.mean.reset(from.mean.len());
        combination(to.mean.lines_mut(), &from.mean, self.transposed[0].rows());
        if let Some(intercept) = self.model.intercept(0) {
            add_scaled(to.mean.lines_mut(), 1.0, intercept);
        }
        product(half, from.covariance.rows(), self.transposed[0].rows());
        product(&mut to.covariance, self.model.transition.at(0), half.rows());
        impacts.reset(self.impacts.nrows(), from.mean.len());
        for (j, scale) in (0..impacts.nrows()).zip(scales) {
            scaled(impacts.lines_mut(j), scale, self.impacts.lines(j));
        }
        add_transposed_product(&mut to.covariance, 1.0, impacts.rows(), impacts.rows());
    }

    /// Conditions on period `t`, and returns its log density.
    pub(super) fn update(&mut self, sample: &Sample<'_>, t: usize, law: &mut Normal) -> Result<f64> {
        let (model, [images, forecast]) = (self.model, &mut self.room);
        let (loadings, series) = (model.loadings.at(0), model.series());
        product(images, loadings, law.covariance.rows());
        product(forecast, images.rows(), self.transposed[1].rows());
        self.errors.clear();
        for i in 0..series {
            (0..series).for_each(|j| forecast[[i, j]] += model.measurement_covariance(0, i, j));
            let mean =
                model.measurement_intercept.element(t, 0, i) + dot(loadings.lines(i), law.mean.lines());
            self.errors.push((sample.value(t, i) - mean, forecast[[i, i]]));
        }
        let mut total = 0.0;
        for i in 0..series {
            let ((error, before), variance) = (self.errors[i], forecast[[i, i]]);
            if error.is_nan() {
                images.row_mut(i).fill(0.0);
                continue;
            } else if !(variance > NEGLIGIBLE * before) {
                return Err(StateSpaceError::StochasticSingularity { period: t, series: i });
            }
            for j in i + 1..series {
                let slope = forecast[[j, i]] / variance;
                self.errors[j].0 -= slope * error;
                images.add_row(j, -slope, i);
                forecast.add_row(j, -slope, i);
            }
            add_scaled(law.mean.lines_mut(), error / variance, images.lines(i));
            let scale = variance.sqrt().recip();
            images.row_mut(i).iter_mut().for_each(|x| *x *= scale);
            total -= 0.5 * (LN_TWO_PI + variance.ln() + error * error / variance);
        }
        add_transposed_product(&mut law.covariance, -1.0, images.rows(), images.rows());
        if total.is_finite() { Ok(total) } else { Err(StateSpaceError::Overflow { period: t }) }
    }
}

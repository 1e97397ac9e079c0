//! A change of one coordinate that takes out its skew and the weight of its tails.
//!
//! Logs and logits leave long tails and bend straight ridges, which no covariance can undo.

use ndarray::{Array1, ArrayView1};
use serde::{Deserialize, Serialize};

use crate::mode::{Summit, Surface, bfgs};

/// In standard deviations, so that the change is gentle across the bulk of the draws.
const WIDTH: f64 = 2.5;

/// The most skew and log power. Beyond them a fit has followed a stuck chain.
const LIMITS: [f64; 2] = [2.0, 1.0];

/// Pulls a fit to few points towards no change.
const PENALTY: f64 = 2.0;

/// The sinh-arcsinh transformation (Jones and Pewsey 2009), placed to be the identity at `middle`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Warp {
    middle: f64,
    width: f64,
    skew: f64,
    power: f64,
}

pub(super) struct Warped {
    pub(super) coordinate: f64,
    /// The derivative of the new coordinate in the old one.
    pub(super) stretch: f64,
    /// Of the new coordinate's log density.
    pub(super) slope: f64,
}

impl Warp {
    /// The warp under which these points and the log density's slopes at them look most like a normal's.
    pub(super) fn fit(coordinates: ArrayView1<'_, f64>, slopes: ArrayView1<'_, f64>) -> Option<Self> {
        let (middle, width) = (coordinates.mean()?, WIDTH * coordinates.std(0.0));
        let mut fit = Fit { middle, width, coordinates: coordinates.view(), slopes: slopes.view() };
        let mut top = Summit { value: fit.height(&[0.0; 2]), point: vec![0.0; 2] };
        // The spread of a chain that never moved is rounding error.
        (top.value.is_finite() && width > 1e-10 * middle.abs()).then_some(())?;
        let scales = Array1::from_elem(2, (coordinates.len() as f64).sqrt().recip());
        bfgs(&mut fit, &mut top, &scales, false, 1e-2);
        Some(fit.warp(&top.point))
    }

    /// Carries over a coordinate, and the `slope` of its log density.
    pub(super) fn apply(self, coordinate: f64, slope: f64) -> Warped {
        let t = (coordinate - self.middle) / self.width;
        let (angle, reach) = (self.power * t.asinh() - self.skew, t.hypot(1.0));
        let stretch = angle.cosh() / (reach * self.skew.cosh());
        let bend = (self.power * angle.tanh() - t / reach) / (reach * self.width);
        let coordinate = self.middle + self.unit() * (angle.sinh() + self.skew.sinh());
        Warped { coordinate, stretch, slope: (slope - bend) / stretch }
    }

    pub(super) fn undo(self, warped: f64) -> f64 {
        let angle = ((warped - self.middle) / self.unit() - self.skew.sinh()).asinh();
        self.middle + self.width * ((angle + self.skew) / self.power).sinh()
    }

    fn unit(self) -> f64 {
        self.width / (self.power * self.skew.cosh())
    }
}

/// How well each skew and log power suits some draws.
struct Fit<'a> {
    middle: f64,
    width: f64,
    coordinates: ArrayView1<'a, f64>,
    slopes: ArrayView1<'a, f64>,
}

impl Fit<'_> {
    fn warp(&self, at: &[f64]) -> Warp {
        Warp { middle: self.middle, width: self.width, skew: at[0], power: at[1].exp() }
    }
}

impl Surface for Fit<'_> {
    /// Minus half the squared gaps between the slopes and those of the nearest normal, in its units.
    fn height(&mut self, at: &[f64]) -> f64 {
        if !at.iter().zip(LIMITS).all(|(x, limit)| x.abs() < limit) {
            return f64::NEG_INFINITY;
        }
        let warp = self.warp(at);
        let warped = self.coordinates.iter().zip(self.slopes).map(|(&x, &slope)| warp.apply(x, slope));
        let lists: (Vec<f64>, Vec<f64>) = warped.map(|point| (point.coordinate, point.slope)).unzip();
        let [x, slopes] = [lists.0, lists.1].map(Array1::from).map(|x| &x - x.sum() / x.len() as f64);
        -(x.dot(&x) * slopes.dot(&slopes)).sqrt() - x.dot(&slopes) - PENALTY * (at[0].powi(2) + at[1].powi(2))
    }

    fn slope(&mut self, _: &[f64]) -> Option<Array1<f64>> {
        None
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use macrobayes_distributions::{Stream, standard_normal};

    use super::*;

    #[test]
    fn the_inverse_and_the_derivatives_agree_with_differences() {
        let (warp, step) = (Warp { middle: 0.4, width: 1.5, skew: -1.2, power: 0.6 }, 1e-5);
        let derivative = |f: &dyn Fn(f64) -> f64, x: f64| (f(x + step) - f(x - step)) / (2.0 * step);
        let log_density = |w: f64| warp.undo(w).sin() - warp.apply(warp.undo(w), 0.0).stretch.ln();
        for x in [-9.0, -1.0, 0.4, 2.0, 30.0f64] {
            let Warped { coordinate, stretch, slope } = warp.apply(x, x.cos());
            assert_abs_diff_eq!(warp.undo(coordinate), x, epsilon = 1e-12);
            assert_abs_diff_eq!(stretch, derivative(&|x| warp.apply(x, 0.0).coordinate, x), epsilon = 1e-7);
            assert_abs_diff_eq!(slope, derivative(&log_density, coordinate), epsilon = 1e-6);
        }
    }

    #[test]
    fn a_fit_leaves_a_normal_alone_and_straightens_a_skewed_law_in_any_units() {
        let mut rng = Stream::new(0, 0);
        let normal = Array1::from_shape_simple_fn(400, || standard_normal(&mut rng));
        let plain = Warp::fit(normal.view(), (-&normal).view()).unwrap();
        assert_abs_diff_eq!([plain.skew, plain.power][..], [0.0, 1.0][..], epsilon = 1e-3);

        // A lognormal, whose log is the normal.
        let skewed = (0.3 * &normal).exp();
        let slopes = -(&normal / 0.3 + 1.0) / &skewed;
        let misfit = |x: Array1<f64>| {
            1.0 - (&x - x.mean().unwrap()).dot(&normal) / 400.0 / x.std(0.0) / normal.std(0.0)
        };
        for unit in [1e-8, 1.0, 1e8] {
            let warp = Warp::fit((unit * &skewed).view(), (&slopes / unit).view()).unwrap();
            let straightened = skewed.mapv(|x| warp.apply(unit * x, 0.0).coordinate);
            assert!(misfit(straightened) < 0.05 * misfit(skewed.clone()), "{warp:?}");
        }
    }

    #[test]
    fn a_chain_that_never_moved_gives_no_fit() {
        let stuck = Array1::from_elem(60, 0.1);
        assert_eq!(Warp::fit(stuck.view(), stuck.view()), None);
    }
}

//! A VAR of its own in each regime, whose coefficients and covariance are independent beforehand.

use macrobayes_distributions::{InverseWishart, Stream};
use ndarray::Array2;

use super::equations::{Equations, GibbsState, Structure, put};
use super::form::Form;
use super::layout::Layout;
use super::var::{COEFFICIENTS, COVARIANCE, load};
use crate::blocks::{IndependentRegression, Normals, draw_covariance};
use crate::dense::pack_symmetric;
use crate::error::Result;

/// The prior of one regime (Blake and Mumtaz 2017, section 4.7.1).
#[derive(Debug)]
pub(super) struct Independent {
    coefficients: IndependentRegression,
    /// The same, for its density.
    normals: Normals,
    covariance: InverseWishart,
    scale: Array2<f64>,
    nu: f64,
}

impl Independent {
    pub(super) fn new((coefficients, scale, nu): (IndependentRegression, Array2<f64>, f64)) -> Result<Self> {
        let moments = coefficients.mean().iter().copied().zip(coefficients.sd().iter().copied()).collect();
        let normals = Normals::new("prior of each coefficient", moments)?;
        Ok(Self { coefficients, normals, covariance: InverseWishart::new(nu, &scale)?, scale, nu })
    }

    fn pair(&self, layout: &Layout, values: &[f64], state: usize) -> (Array2<f64>, Array2<f64>) {
        load(layout, state, self.coefficients.mean().dim().into(), values)
    }
}

impl Equations for Independent {
    fn form(&self, frame: &Structure, values: &[f64], state: usize) -> Result<Form> {
        let (coefficients, covariance) = self.pair(&frame.layout, values, state);
        Form::new(coefficients, &covariance)
    }

    fn has_separate_regimes(&self) -> bool {
        true
    }

    fn draw_prior(&self, layout: &Layout, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        for state in 0..layout.states() {
            self.normals.draw(&mut values[layout.of(COEFFICIENTS, state)], rng);
            put(
                &mut values[layout.of(COVARIANCE, state)],
                pack_symmetric(&draw_covariance(&self.scale, self.nu, rng)?),
            );
        }
        Ok(())
    }

    fn log_prior(&self, layout: &Layout, values: &[f64]) -> Result<f64> {
        (0..layout.states()).try_fold(0.0, |sum, state| {
            let covariance = self.covariance.log_density(&self.pair(layout, values, state).1)?;
            Ok(sum + self.normals.log_density(&values[layout.of(COEFFICIENTS, state)]) + covariance)
        })
    }

    fn update(&self, frame: &Structure, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()> {
        let layout = &frame.layout;
        let data =
            (0..layout.states()).map(|state| frame.observations(path, state)).collect::<Result<Vec<_>>>()?;
        for (state, own) in data.iter().enumerate() {
            let law = self.coefficients.given(&self.pair(layout, gibbs.values, state).1, own)?;
            if let Some(coefficients) = frame.allowed_draw(|| Ok(law.draw(gibbs.rng)), |draw| draw)? {
                put(&mut gibbs.values[layout.of(COEFFICIENTS, state)], coefficients.iter().copied());
            }
        }
        gibbs.settle();
        for (state, own) in data.iter().enumerate() {
            let scale = own.squared_residuals(&self.pair(layout, gibbs.values, state).0)? + &self.scale;
            let covariance = draw_covariance(&scale, self.nu + own.count, gibbs.rng)?;
            put(&mut gibbs.values[layout.of(COVARIANCE, state)], pack_symmetric(&covariance));
        }
        gibbs.settle();
        Ok(())
    }
}

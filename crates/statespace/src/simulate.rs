use macrobayes_distributions::standard_normal;
use macrobayes_linalg::SemidefiniteCholesky;
use macrobayes_linalg::kernels::{Matrix, dot};
use ndarray::{Array1, Array2, ArrayView2, aview1};
use rand::Rng;

use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::{StateSpace, StateSpaceError};

/// A path drawn from a model, with a row for each period.
#[derive(Clone, Debug)]
pub struct Simulation {
    states: Array2<f64>,
    shocks: Array2<f64>,
    series: Array2<f64>,
}

impl StateSpace {
    /// Draws states and data for `periods` periods. No state may start diffuse.
    pub fn simulate<R: Rng + ?Sized>(&self, periods: usize, rng: &mut R) -> Result<Simulation> {
        self.check_periods(periods)?;
        let (mut dynamics, mut initial) = (Dynamics::default(), Initial::default());
        initial.begin(self, &mut dynamics)?;
        if initial.diffuse.nrows() > 0 {
            return Err(StateSpaceError::DiffuseSimulation);
        }
        initial.perturb(|| standard_normal(rng))?;
        let (mut standardised, mut shocks) = (Matrix::default(), Matrix::default());
        self.draw_standardised_shocks(periods, || standard_normal(rng), &mut standardised);
        self.scale_shocks(&standardised, &mut shocks);
        let mut states = Matrix::zeros(periods, self.states());
        states.row_mut(0).copy_from_slice(&initial.mean);
        dynamics.add_shocks(self, &standardised, &mut states);
        dynamics.accumulate(self, &mut states);

        let mut normals = |count: usize| Array1::from_shape_simple_fn(count, || standard_normal(rng));
        let (mut series, mut cholesky) =
            (Array2::zeros((periods, self.series())), SemidefiniteCholesky::default());
        for t in 0..periods {
            let noise = self.measurement_noise.at(t);
            let errors = if self.correlated {
                if t == 0 || self.measurement_noise.varies() {
                    cholesky.factor(&noise.view()).expect("the setter factored it");
                }
                cholesky.root().dot(&normals(cholesky.rank()))
            } else {
                aview1(noise.row(0)).sqrt() * normals(self.series())
            };
            for (i, value) in series.row_mut(t).iter_mut().enumerate() {
                *value = self.measurement_intercept.element(t, 0, i)
                    + dot(self.loadings.at(t).lines(i), states.lines(t))
                    + errors[i];
            }
            if states.row(t).iter().chain(series.row(t)).any(|x| !x.is_finite()) {
                return Err(StateSpaceError::Overflow { period: t });
            }
        }
        Ok(Simulation { states: states.view().to_owned(), shocks: shocks.view().to_owned(), series })
    }
}

impl Simulation {
    /// The states `x`.
    pub fn states(&self) -> ArrayView2<'_, f64> {
        self.states.view()
    }

    /// The shocks `u`. Row `t` leads to the state of period `t + 1`, so there is one row fewer.
    pub fn shocks(&self) -> ArrayView2<'_, f64> {
        self.shocks.view()
    }

    /// The data `y`.
    pub fn series(&self) -> ArrayView2<'_, f64> {
        self.series.view()
    }
}

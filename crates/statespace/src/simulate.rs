use macrobayes_distributions::standard_normal;
use macrobayes_linalg::SemidefiniteCholesky;
use macrobayes_linalg::kernels::dot;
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
        let mut normals = |count: usize| Array1::from_shape_simple_fn(count, || standard_normal(rng));
        let mut path = Simulation {
            states: Array2::zeros((periods, self.states())),
            shocks: Array2::zeros((periods - 1, self.shocks())),
            series: Array2::zeros((periods, self.series())),
        };
        let (mut state, mut cholesky) = (initial.mean, SemidefiniteCholesky::default());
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
            for (i, value) in path.series.row_mut(t).iter_mut().enumerate() {
                *value = self.measurement_intercept.element(t, 0, i)
                    + dot(self.loadings.at(t).lines(i), state.lines())
                    + errors[i];
            }
            if state.iter().chain(path.series.row(t)).any(|x| !x.is_finite()) {
                return Err(StateSpaceError::Overflow { period: t });
            }
            path.states.row_mut(t).assign(&aview1(&state));
            if t + 1 < periods {
                let root = self.shock_roots.at(t);
                let standardised = normals(root.nrows());
                path.shocks.row_mut(t).assign(&standardised.dot(&root.view()));
                dynamics.advance_mean(self, t, &mut state);
                dynamics.add_shocks(self, t, &standardised.to_vec(), &mut state);
            }
        }
        Ok(path)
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

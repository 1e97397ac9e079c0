//! Paths of the states given all the data: their moments, and draws.

mod carter_kohn;
mod durbin_koopman;
mod moments;
mod precision;
mod record;
mod square_root;

use durbin_koopman::DurbinKoopman;
use macrobayes_distributions::standard_normal;
use macrobayes_linalg::kernels::Matrix;
pub use moments::Smoothed;
use ndarray::{ArrayRef2, ArrayView2, Axis, aview1};
use precision::Precision;
use rand::Rng;

use self::carter_kohn::{CarterKohn, SingleState};
use crate::error::Result;
use crate::filter::has_single_state;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

/// A way to draw the states. All give the same distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DrawMethod {
    /// Forward filtering and backward sampling (Carter and Kohn 1994), in square-root form where
    /// covariances are near singular. It applies to every model, and is the most accurate.
    CarterKohn,
    /// Smoothing a randomly perturbed model (Durbin and Koopman 2002). It applies unless the
    /// transition is so explosive, or the start so wide, that rounding errors build up.
    DurbinKoopman,
    /// One draw from the banded precision of the whole path (Chan and Jeliazkov 2009). It needs
    /// `H`, `R Q R'` and the start covariance to be positive definite, and gives no shocks.
    Precision,
}

/// Draws the states given the data, in storage that it keeps.
#[derive(Clone, Debug, Default)]
pub struct SimulationSmoother {
    required: Option<DrawMethod>,
    last: Option<DrawMethod>,
    carter_kohn: CarterKohn,
    single_state: SingleState,
    durbin_koopman: DurbinKoopman,
    precision: Precision,
    path: Path,
    shocks: Matrix,
}

/// What each method fills in.
#[derive(Clone, Debug, Default)]
struct Path {
    states: Matrix,
    /// As [`StateSpace::draw_standardised_shocks`] lays them out.
    standardised_shocks: Matrix,
}

/// A path of the states with the shocks that drive it, borrowed from a [`SimulationSmoother`].
#[derive(Clone, Copy, Debug)]
pub struct StatesAndShocks<'a> {
    states: ArrayView2<'a, f64>,
    shocks: ArrayView2<'a, f64>,
}

impl<'a> StatesAndShocks<'a> {
    /// The states `x`, a row for each period.
    pub fn states(&self) -> ArrayView2<'a, f64> {
        self.states
    }

    /// The shocks `u`. Row `t` leads to the state of period `t + 1`, so there is one row fewer.
    pub fn shocks(&self) -> ArrayView2<'a, f64> {
        self.shocks
    }
}

impl SimulationSmoother {
    /// A smoother that takes the fastest method that applies: Carter-Kohn for the path of a single
    /// state, else Durbin-Koopman, else Carter-Kohn.
    pub fn new() -> Self {
        Self::default()
    }

    /// A smoother that takes `method`, or fails with [`StateSpaceError::NotApplicable`].
    pub fn with_method(method: DrawMethod) -> Self {
        Self { required: Some(method), ..Self::default() }
    }

    /// The method of the last call that succeeded.
    pub fn last_method(&self) -> Option<DrawMethod> {
        self.last
    }

    /// Draws the states given `data`, a row for each period.
    pub fn draw_states<R: Rng + ?Sized>(
        &mut self,
        model: &StateSpace,
        data: &ArrayRef2<f64>,
        rng: &mut R,
    ) -> Result<ArrayView2<'_, f64>> {
        let (sample, mut normal) = (Sample::new(model, data)?, || standard_normal(rng));
        if self.required.is_none_or(|method| method == DrawMethod::CarterKohn)
            && has_single_state(model)
            && self.single_state.draw(model, &sample, &mut normal).is_some()
        {
            self.last = Some(DrawMethod::CarterKohn);
            return Ok(aview1(&self.single_state.path).insert_axis(Axis(1)));
        }
        self.run(model, &sample, false, normal)?;
        Ok(match self.last {
            Some(DrawMethod::Precision) => self.precision.states((data.nrows(), model.states())),
            _ => self.path.states.view(),
        })
    }

    /// Draws the states and shocks jointly, given `data`.
    pub fn draw_states_and_shocks<R: Rng + ?Sized>(
        &mut self,
        model: &StateSpace,
        data: &ArrayRef2<f64>,
        rng: &mut R,
    ) -> Result<StatesAndShocks<'_>> {
        self.run(model, &Sample::new(model, data)?, true, || standard_normal(rng))?;
        Ok(self.with_shocks(model))
    }

    /// The means of the states and shocks given `data`: those of [`StateSpace::smooth`], at the
    /// cost of a draw.
    pub fn mean_states_and_shocks(
        &mut self,
        model: &StateSpace,
        data: &ArrayRef2<f64>,
    ) -> Result<StatesAndShocks<'_>> {
        self.run(model, &Sample::new(model, data)?, true, || 0.0)?;
        Ok(self.with_shocks(model))
    }

    fn run(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        shocks: bool,
        mut normal: impl FnMut() -> f64,
    ) -> Result<()> {
        use DrawMethod::*;
        let candidates = match &self.required {
            Some(method) => std::slice::from_ref(method),
            None => &[DurbinKoopman, CarterKohn][..],
        };
        let mut outcome = Ok(());
        for &method in candidates {
            outcome = match method {
                Precision if shocks => {
                    Err(StateSpaceError::NotApplicable { method, reason: "it draws no shocks" })
                }
                Precision => self.precision.draw(model, sample, &mut normal),
                DurbinKoopman => self.durbin_koopman.draw(model, sample, &mut normal, &mut self.path),
                CarterKohn => self.carter_kohn.draw(model, sample, shocks, &mut normal, &mut self.path),
            };
            match outcome {
                Ok(()) => self.last = Some(method),
                Err(StateSpaceError::NotApplicable { .. }) => continue,
                Err(_) => {}
            }
            break;
        }
        outcome
    }

    fn with_shocks(&mut self, model: &StateSpace) -> StatesAndShocks<'_> {
        model.scale_shocks(&self.path.standardised_shocks, &mut self.shocks);
        StatesAndShocks { states: self.path.states.view(), shocks: self.shocks.view() }
    }
}

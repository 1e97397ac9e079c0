//! What sets one switching model apart from another: its equations, given the regimes.

use std::fmt::Debug;
use std::sync::Arc;

use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::Matrix;
use macrobayes_mcmc::{Draws, Kernel};
use ndarray::{Array2, Axis};

use super::form::Form;
use super::layout::Layout;
use super::svar::System;
use crate::blocks::Observations;
use crate::design::Design;
use crate::error::{Result, position};
use crate::var::{Identified, VarPosterior};

/// The prior must be the same for all regimes, so that every ordering of them is as likely.
pub(super) trait Equations: Debug + Send + Sync {
    fn form(&self, frame: &Structure, values: &[f64], state: usize) -> Result<Form>;

    fn draw_prior(&self, layout: &Layout, values: &mut [f64], rng: &mut Stream) -> Result<()>;

    fn log_prior(&self, layout: &Layout, values: &[f64]) -> Result<f64>;

    /// Whether no parameter is common to two regimes, or tied to another regime's by the prior.
    fn has_separate_regimes(&self) -> bool {
        false
    }

    /// Whether its forms have a `growth`.
    fn has_trend(&self) -> bool {
        false
    }

    /// Its equations, if they are structural ones of which only the variances switch.
    fn with_switching_variances(&self) -> Option<&System> {
        None
    }

    /// Changes the values to ones whose posterior is nearer to a normal, for the marginal likelihood.
    fn standardise(&self, _layout: &Layout, _values: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// Undoes that, and gives the log Jacobian.
    fn restore(&self, _layout: &Layout, _values: &mut [f64]) -> Result<f64> {
        Ok(0.0)
    }

    /// One sweep given the state in each period of the chain. Each block must be reversible, must
    /// treat all regimes alike, and must be followed by [`GibbsState::settle`].
    fn update(&self, frame: &Structure, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()>;
}

/// The values during a sweep, and the region that they must stay in.
pub(super) struct GibbsState<'a> {
    pub(super) values: &'a mut [f64],
    pub(super) rng: &'a mut Stream,
    /// The block and the fate of each proposal.
    pub(super) proposals: Vec<(&'static str, bool)>,
    region: Option<(Region<'a>, Vec<f64>)>,
}

type Region<'a> = &'a dyn Fn(&[f64]) -> bool;

impl<'a> GibbsState<'a> {
    /// What the moves that must stay in the region are counted as.
    pub(super) const REGION: &'static str = "ordering";

    pub(super) fn new(values: &'a mut [f64], region: Option<Region<'a>>, rng: &'a mut Stream) -> Self {
        Self { region: region.map(|region| (region, values.to_vec())), values, rng, proposals: Vec::new() }
    }

    /// Undoes the last block if it left the region, which makes it a Metropolis step.
    pub(super) fn settle(&mut self) {
        if let Some((region, saved)) = &mut self.region {
            let inside = region(self.values);
            if inside {
                saved.copy_from_slice(self.values)
            } else {
                self.values.copy_from_slice(saved)
            }
            self.proposals.push((Self::REGION, inside));
        }
    }
}

/// Equations with their data.
#[derive(Debug)]
pub(super) struct Structure {
    pub(super) design: Arc<Design>,
    /// The design's `[X Y]`, transposed.
    pub(super) columns: Matrix,
    pub(super) layout: Arc<Layout>,
    pub(super) equations: Arc<dyn Equations>,
    pub(super) shocks: Vec<String>,
    /// `None` for a single equation.
    pub(super) source: Option<ShockSource>,
    /// Whether the prior, and so each sweep, is cut to stationary regimes.
    pub(super) stationary: bool,
}

/// What identifies the shocks within a regime.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ShockSource {
    AnyScheme,
    Equations,
}

impl Structure {
    /// With shocks that are named after the variables.
    pub(super) fn new(design: Design, layout: Layout, equations: impl Equations + 'static) -> Self {
        let (shocks, columns) = (design.names().into(), Matrix::from(&*design.rows.t()));
        Self {
            shocks,
            columns,
            source: None,
            stationary: false,
            design: design.into(),
            layout: layout.into(),
            equations: Arc::new(equations),
        }
    }

    /// The same equations for other values of the series.
    pub(super) fn with_values(&self, values: Array2<f64>) -> Result<Self> {
        let design = self.design.with_values(values)?;
        Ok(Self {
            columns: Matrix::from(&*design.rows.t()),
            design: design.into(),
            layout: self.layout.clone(),
            equations: self.equations.clone(),
            shocks: self.shocks.clone(),
            ..*self
        })
    }

    /// The form of each state.
    pub(super) fn forms(&self, values: &[f64]) -> Result<Vec<Form>> {
        (0..self.layout.states()).map(|state| self.equations.form(self, values, state)).collect()
    }

    /// The rows of `[X Y]` in one state.
    pub(super) fn observations(&self, path: &[usize], state: usize) -> Result<Observations> {
        Observations::of_rows(
            &rows_where(&self.design.rows, |t| path[t] == state),
            self.design.regressors.len(),
        )
    }

    /// What a user calls each state: `2`, or with two chains `"2, 1"`.
    pub(super) fn state_names(&self) -> Vec<String> {
        let name = |state: usize| match [0, 1].map(|chain| self.layout.regime(chain, state) + 1) {
            [only, _] if self.layout.counts[1] == 1 => only.to_string(),
            [first, second] => format!("{first}, {second}"),
        };
        (0..self.layout.states()).map(name).collect()
    }

    pub(super) fn state(&self, regime: impl ToString) -> Result<usize> {
        position("regime", &self.state_names(), &regime.to_string())
    }

    /// The VAR of one state, at each of the draws of `kernel`.
    pub(super) fn var(
        self: &Arc<Self>,
        kernel: &impl Kernel,
        draws: &Draws,
        state: usize,
    ) -> Result<VarPosterior> {
        let frame = self.clone();
        VarPosterior::of(kernel, &self.design, draws.clone(), move |values| {
            Ok(frame.equations.form(&frame, values, state)?.reduced(frame.design.lags))
        })
    }

    /// The model's own shocks in that VAR.
    pub(super) fn identified(&self, var: &VarPosterior, state: usize) -> Result<Identified> {
        let places = var.analysed()?;
        let impact = |i: usize| Ok(self.equations.form(self, var.values(places[i])?, state)?.impact);
        Identified::new(var, &self.shocks, places.clone(), impact)
    }
}

pub(super) fn rows_where(rows: &Array2<f64>, holds: impl Fn(usize) -> bool) -> Array2<f64> {
    let mut flat = Vec::with_capacity(rows.len());
    for (_, row) in rows.axis_iter(Axis(0)).enumerate().filter(|(t, _)| holds(*t)) {
        match row.as_slice() {
            Some(row) => flat.extend_from_slice(row),
            None => flat.extend(row),
        }
    }
    Array2::from_shape_vec((flat.len() / rows.ncols(), rows.ncols()), flat).expect("whole rows")
}

pub(super) fn put(to: &mut [f64], from: impl IntoIterator<Item = f64>) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from);
}

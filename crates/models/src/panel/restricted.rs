use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_linalg::Svd;
use macrobayes_mcmc::{Draws, Quantity, Step};
use ndarray::{Array1, Array2, Axis, s};

use super::pooling::{Looseness, Pooling, Spread};
use crate::blocks::Observations;
use crate::chain::{Sweep, kernel};
use crate::dense::{lower_root, normals, unpack};
use crate::error::Result;
use crate::var::{ReducedForm, VarPosterior, var_posterior};
use crate::{ChainState, Generative};

/// A VAR whose coefficients are `M parameters + deviations` (Del Negro and Schorfheide 2010,
/// equations 106 to 108). The deviations are normal, and zero unless a looseness is set.
///
/// The draws are each `parameter`, the `covariance`, any `looseness` and, if the restrictions are
/// soft, each `coefficient`. Missing values are drawn too.
#[derive(Clone, Debug)]
pub struct RestrictedVar {
    pub(super) pooling: Arc<Pooling>,
    /// The parameters, and what sets the errors' size, end here.
    pub(super) ends: [usize; 2],
    pub(super) soft: bool,
    /// Unless the data have gaps.
    pub(super) rotated: Option<Arc<Rotated>>,
}

/// Rows with the cross-products of the data, turned so that each meets one combination of the
/// deviations alone.
#[derive(Debug)]
pub(super) struct Rotated {
    pub(super) rows: Array2<f64>,
    /// The square of each row's loading on its combination.
    pub(super) sizes: Array1<f64>,
    /// The deviations that a unit of each combination stands for.
    directions: Array2<f64>,
}

impl RestrictedVar {
    pub(super) fn new(pooling: Pooling) -> Result<Self> {
        let (count, soft) = (pooling.terms.names.len(), !matches!(pooling.looseness, Looseness::Fixed(0.0)));
        let ends = [count, count + pooling.spread_quantities().iter().map(Quantity::size).sum::<usize>()];
        let mut model = Self { pooling: pooling.into(), ends, soft, rotated: None };
        if model.pooling.hidden.is_empty() {
            model.rotated = Some(model.rotate(model.pooling.design.observations()?)?.into());
        }
        Ok(model)
    }

    pub(super) fn rotate(&self, Observations { root, .. }: Observations) -> Result<Rotated> {
        let (scales, mut sizes) = (self.pooling.lag_scales(), Array1::zeros(root.nrows()));
        if !self.soft {
            return Ok(Rotated { rows: root, sizes, directions: Array2::zeros((0, 0)) });
        }
        let svd = Svd::new(&(&root.slice(s![.., ..scales.len()]) / &scales))?;
        sizes.slice_mut(s![..scales.len()]).assign(&svd.values().pow2());
        Ok(Rotated {
            rows: svd.u().t().dot(&root),
            sizes,
            directions: &svd.v() / &scales.insert_axis(Axis(1)),
        })
    }

    pub(super) fn form(&self, values: &[f64]) -> ReducedForm {
        let (pooling, design) = (&*self.pooling, &self.pooling.design);
        let coefficients = if self.soft {
            unpack(design.shape(), &values[self.ends[1]..])
        } else {
            pooling.terms.coefficients(values)
        };
        ReducedForm::of(design.lags, (coefficients, pooling.unpack(&values[self.ends[0]..]).covariance))
    }

    /// Completes a state. `deviations` gets normal rows with the errors' covariance times the squared
    /// looseness, and the restricted coefficients.
    fn state(
        &self,
        (mut values, spread): (Vec<f64>, &Spread),
        deviations: impl FnOnce(Array2<f64>, &Array2<f64>) -> Array2<f64>,
        rng: &mut Stream,
    ) -> Result<ChainState> {
        let (pooling, design) = (&*self.pooling, &self.pooling.design);
        values.extend(pooling.pack(spread));
        if self.soft {
            let mut coefficients = pooling.terms.coefficients(&values);
            let noise =
                normals((design.lagged(), design.variables()), rng).dot(&lower_root(&spread.covariance)?.t());
            let deviations = deviations(noise * spread.looseness, &coefficients);
            coefficients.slice_mut(s![..design.lagged(), ..]).scaled_add(1.0, &deviations);
            values.extend(coefficients.iter());
        }
        Ok(ChainState::new(values))
    }

    /// The deviations are integrated out until the last step.
    fn draw_given(&self, data: &Rotated, mut spread: Spread, rng: &mut Stream) -> Result<ChainState> {
        let (pooling, k, lagged) =
            (&*self.pooling, self.pooling.design.regressors.len(), self.pooling.design.lagged());
        let residuals = |coefficients: &Array2<f64>| {
            &data.rows.slice(s![.., k..]) - data.rows.slice(s![.., ..k]).dot(coefficients)
        };
        let parameters = pooling.draw_parameters(&data.rows, &data.sizes, &spread, rng)?;
        pooling.draw_spread(
            &residuals(&pooling.terms.coefficients(&parameters)),
            &data.sizes,
            &mut spread,
            rng,
        )?;
        let deviations = |noise: Array2<f64>, coefficients: &Array2<f64>| {
            let sizes = data.sizes.slice(s![..lagged]);
            let (inflation, slopes) =
                (spread.inflation(&sizes).insert_axis(Axis(1)), sizes.sqrt().insert_axis(Axis(1)));
            let means =
                residuals(coefficients).slice_move(s![..lagged, ..]) * slopes * spread.looseness.powi(2)
                    / &inflation;
            data.directions.dot(&(means + noise / inflation.sqrt()))
        };
        self.state((parameters, &spread), deviations, rng)
    }

    /// The posterior from the draws of a run of this model.
    pub fn posterior(&self, draws: Draws) -> Result<RestrictedPosterior> {
        let model = self.clone();
        let var = VarPosterior::of(self, &self.pooling.design, draws, move |values| Ok(model.form(values)))?;
        Ok(RestrictedPosterior { var: var.hiding(self.pooling.hidden.clone()), model: self.clone() })
    }
}

impl Sweep for RestrictedVar {
    fn layout(&self) -> Vec<Quantity> {
        let (pooling, design) = (&*self.pooling, &self.pooling.design);
        let coefficients =
            self.soft.then(|| Quantity::scalar("coefficient").axis(&design.regressors).axis(design.names()));
        let parameters = Quantity::scalar("parameter").axis(&pooling.terms.names);
        [parameters].into_iter().chain(pooling.spread_quantities()).chain(coefficients).collect()
    }

    fn width(&self) -> usize {
        let (k, n) = self.pooling.design.shape();
        self.ends[1] + if self.soft { k * n } else { 0 }
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        self.draw_given(
            &self.rotate(self.pooling.design.observations()?)?,
            self.pooling.first_spread(rng)?,
            rng,
        )
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        let (pooling, rng) = (&*self.pooling, step.rng());
        let data = match &self.rotated {
            Some(data) => data.clone(),
            None => self
                .rotate(pooling.hidden.observations(&pooling.design, &self.form(&state.values), rng)?)?
                .into(),
        };
        *state = self.draw_given(&data, pooling.unpack(&state.values[self.ends[0]..]), rng)?;
        Ok(())
    }
}

kernel!(RestrictedVar);

/// Simulated data keep the periods that are conditioned on.
impl Generative for RestrictedVar {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (pooling, mut parameters) = (&*self.pooling, vec![0.0; self.ends[0]]);
        pooling.prior.draw(&mut parameters, rng);
        let deviations = |noise, _: &Array2<f64>| noise / pooling.lag_scales().insert_axis(Axis(1));
        self.state((parameters, &pooling.draw_prior_spread(rng)?), deviations, rng)
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        self.pooling.hidden.simulate(&self.pooling.design, &self.form(parameters.checked(self.width())?), rng)
    }
}

/// The posterior of a [`RestrictedVar`]. It dereferences to the [`VarPosterior`] that has the analyses.
#[derive(Clone, Debug)]
pub struct RestrictedPosterior {
    var: VarPosterior,
    pub(super) model: RestrictedVar,
}

impl RestrictedPosterior {
    fn scalar_prior(&self, name: &str) -> Option<Prior> {
        if let (Looseness::Estimated(prior), "looseness") = (self.model.pooling.looseness, name) {
            Some(prior)
        } else {
            None
        }
    }
}

var_posterior!(RestrictedVar, RestrictedPosterior, RestrictedPosterior::scalar_prior);

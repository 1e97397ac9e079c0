//! A VAR whose prior comes from a DSGE model (Del Negro and Schorfheide 2004).

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_equilibrium::{Matrices, ordered_root};
use macrobayes_linalg::Lyapunov;
use macrobayes_mcmc::{Draws, Mode, Quantity, Sampler};
use ndarray::{Array1, Array2, Axis, s};

use super::analyses::{Analyses, Histories};
use super::estimation::Likelihood;
use super::evaluation::Reduced;
use super::extension::wraps_posterior;
use super::{Dsge, DsgePosterior, DsgeRun, DsgeStart, DsgeWorkspace};
use crate::analysis::{Forecast, ImpulseResponses, Systems, collect, stream_of_draw};
use crate::blocks::{ConjugateRegression, Observations};
use crate::chain::covariance_quantity;
use crate::dense::{gram, lower_root, pack_symmetric, solve_lower, unpack, unpack_symmetric};
use crate::design::{Design, Terms};
use crate::error::{Result, require};
use crate::var::{Identified, ReducedForm, VarPosterior};
use crate::{Comparison, Generative, Model, ModelError};

#[derive(Clone, Copy, Debug)]
enum Weight {
    Fixed(f64),
    Estimated(Prior),
}

/// Sets the lags and the weight of a [`DsgeVar`].
#[derive(Clone, Debug)]
#[must_use]
pub struct DsgeVarBuilder {
    dsge: Dsge,
    lags: usize,
    weight: Weight,
}

impl DsgeVarBuilder {
    /// Sets the number of lags. The default is 4.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Sets `lambda`, the model's artificial observations for each real one. The default is 1.
    pub fn weight(self, weight: f64) -> Self {
        Self { weight: Weight::Fixed(weight), ..self }
    }

    /// Estimates `lambda` as a last parameter, `weight`, with this prior.
    pub fn weight_prior(self, prior: Prior) -> Self {
        Self { weight: Weight::Estimated(prior), ..self }
    }

    /// Samples the model at each of these weights, and compares their marginal likelihoods. A
    /// label ends in `(see its summary)` if that run has warnings.
    pub fn compare_weights(&self, weights: &[f64], sampler: &Sampler) -> Result<Comparison> {
        let models: Vec<_> =
            weights.iter().map(|&weight| self.clone().weight(weight).build()).collect::<Result<_>>()?;
        let evidence = models.iter().zip(weights).map(|(model, weight)| {
            let posterior = model.dsge.sample(&sampler.nested(&format!("weight{weight}")))?;
            let note =
                if posterior.draws.summary().warnings().is_empty() { "" } else { " (see its summary)" };
            Ok((format!("weight {weight}{note}"), posterior.marginal_likelihood()?))
        });
        Comparison::new(evidence.collect::<Result<Vec<_>>>()?)
    }

    /// Checks that the data are complete, and the weight large enough for a proper prior.
    pub fn build(self) -> Result<DsgeVar> {
        self.dsge.check_extensible()?;
        let Self { dsge, lags, weight } = self;
        require(lags > 0, "number of lags", "at least 1")?;
        let (presample, data) = (dsge.presample.max(lags), &dsge.data);
        let rows = data.values().slice(s![presample - lags.., ..]).to_owned();
        let data = Dataset::new(data.names(), data.periods()[presample - lags], rows)?;
        let design = Design::checked(data, lags, Terms::constant())?;
        let (needed, periods) = (design.shape().0 + design.variables(), design.periods());
        let (least, parameters) = match weight {
            Weight::Fixed(weight) => (weight, Vec::new()),
            Weight::Estimated(prior) => (prior.support().0, vec![("weight".into(), prior)]),
        };
        if !(least * periods as f64 >= needed as f64 - 1e-9 && least <= 1e8) {
            return Err(ModelError::Setting {
                setting: "weight of a DSGE-VAR",
                requirement: format!(
                    "from {:.4} to 1e8, but it reaches {least}: a proper prior needs {needed} artificial observations, \
                     and there are {periods} real ones",
                    (1e4 * needed as f64 / periods as f64).ceil() / 1e4
                ),
            });
        }
        let link = Arc::new(VarLikelihood { observations: design.observations()?, design, weight });
        let extended = dsge.extended(dsge.model.with_parameters(parameters)?, Some(link.clone()));
        let dsge = Dsge { presample, start: DsgeStart::Stationary, ..extended };
        dsge.feasible_start().map(|_| DsgeVar { dsge, link })
    }
}

#[derive(Debug)]
struct VarLikelihood {
    design: Design,
    observations: Observations,
    weight: Weight,
}

impl Reduced {
    /// `E[y(t) y(t - h)']` of the observables' deviations, for `h` from 0 to `lags`.
    pub(super) fn autocovariances(&self, matrices: &Matrices, lags: usize) -> Result<Vec<Array2<f64>>> {
        let noise = gram(&self.impact.dot(&ordered_root(&matrices.shock_covariance)).t());
        let mut lyapunov = Lyapunov::new();
        let states = lyapunov.solve(&self.transition, &noise).map_err(|_| ModelError::UnitRoot)?;
        let crossed =
            std::iter::successors(Some(states.dot(&self.loadings.t())), |now| Some(self.transition.dot(now)));
        let mut found = Vec::from_iter(crossed.take(lags + 1).map(|crossed| self.loadings.dot(&crossed)));
        found[0] += &matrices.measurement_covariance;
        Ok(found)
    }
}

impl VarLikelihood {
    /// The VAR's prior: that from artificial observations with the model's moments.
    fn prior(
        &self,
        dsge: &Dsge,
        values: &[f64],
        workspace: &mut DsgeWorkspace,
    ) -> Result<ConjugateRegression> {
        workspace.solve(&dsge.model, values, dsge.start)?;
        let (matrices, lags, (k, n)) = (&workspace.matrices, self.design.lags, self.design.shape());
        require(
            matrices.trend.iter().all(|&slope| slope == 0.0),
            "observables of a DSGE-VAR",
            "free of trends",
        )?;
        let lagged = workspace.reduced.autocovariances(matrices, lags)?;
        // The lag and the series of each column of `[X Y]` but the constant.
        let column = |c: usize| (c + 1 != k).then(|| if c < k { (c / n + 1, c % n) } else { (0, c - k) });
        let means = Array1::from_shape_fn(k + n, |c| column(c).map_or(1.0, |(_, i)| matrices.intercept[i]));
        let covariance =
            Array2::from_shape_fn((k + n, k + n), |(a, b)| match (column(a.max(b)), column(a.min(b))) {
                (Some((g, i)), Some((h, j))) if g <= h => lagged[h - g][[i, j]],
                (Some((g, i)), Some((h, j))) => lagged[g - h][[j, i]],
                _ => 0.0,
            });
        let mut rows = ordered_root(&covariance).reversed_axes();
        rows.row_mut(k - 1).assign(&means);
        let weight = if let Weight::Fixed(weight) = self.weight { weight } else { values[values.len() - 1] };
        let count = weight * self.design.periods() as f64;
        let prior = ConjugateRegression::of_rows(&(rows * count.sqrt()), k, count - k as f64);
        let detail = || "the weight is too small, or the observables have singular moments".into();
        if prior.is_proper() {
            Ok(prior)
        } else {
            Err(ModelError::Rejected { reason: "an improper prior", detail: detail() })
        }
    }
}

impl Likelihood for VarLikelihood {
    fn log_value(&self, dsge: &Dsge, values: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64> {
        self.prior(dsge, values, workspace)?.log_marginal_likelihood(&self.observations)
    }
}

/// A VAR with a constant in the observables of a [`Dsge`], whose prior is centred on that model
/// (Del Negro and Schorfheide 2010, Algorithm 4.3).
///
/// The model's parameters are sampled with the VAR's integrated out. The first `lags` periods, or
/// a longer presample, are conditioned on.
#[derive(Clone, Debug)]
pub struct DsgeVar {
    dsge: Dsge,
    link: Arc<VarLikelihood>,
}

impl DsgeVar {
    /// Starts from a model with its data, prior and sampling method.
    pub fn builder(dsge: &Dsge) -> DsgeVarBuilder {
        DsgeVarBuilder { dsge: dsge.clone(), lags: 4, weight: Weight::Fixed(1.0) }
    }

    /// The density that the chains follow.
    #[doc(hidden)]
    pub fn target(&self) -> &Dsge {
        &self.dsge
    }

    /// The names of all parameters, in the order that lists of values follow.
    pub fn parameters(&self) -> &[String] {
        self.dsge.model.parameters()
    }

    /// The log density of the data at these values, with the VAR integrated out.
    pub fn log_likelihood(&self, values: &[f64]) -> Result<f64> {
        self.dsge.log_likelihood(values)
    }

    /// Finishes or extends a run, as [`Dsge::resume`] does.
    pub fn resume(&self, sampler: &Sampler, run: &DsgeRun) -> Result<DsgeVarPosterior> {
        Ok(DsgeVarPosterior { inner: self.dsge.resume(sampler, run)?, link: self.link.clone() })
    }
}

impl Model for DsgeVar {
    type Posterior = DsgeVarPosterior;

    fn sample(&self, sampler: &Sampler) -> Result<DsgeVarPosterior> {
        Ok(DsgeVarPosterior { inner: self.dsge.sample(sampler)?, link: self.link.clone() })
    }
}

/// A simulation draws a VAR from its prior given the parameters, and then the data.
impl Generative for DsgeVar {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        self.dsge.draw_prior(rng)
    }

    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        let prior = self.link.prior(&self.dsge, values, &mut DsgeWorkspace::new(&self.dsge.model))?;
        let drawn =
            ReducedForm::of(self.link.design.lags, prior.draw(rng)?).simulate(&self.link.design, rng)?;
        let (data, mut values) = (&self.dsge.data, self.dsge.data.values().to_owned());
        values.slice_mut(s![self.dsge.presample - self.link.design.lags.., ..]).assign(&drawn.values());
        Ok(Dataset::new(data.names(), data.periods()[0], values)?)
    }
}

/// The posterior of a [`DsgeVar`]. Its draws are of the model's parameters.
#[derive(Clone, Debug)]
pub struct DsgeVarPosterior {
    link: Arc<VarLikelihood>,
    pub(super) inner: DsgePosterior,
}

wraps_posterior!(DsgeVarPosterior, inner);

impl DsgeVarPosterior {
    /// Sets how many draws the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { inner: self.inner.with_analysis_draws(count), ..self }
    }

    /// The posterior mode.
    pub fn mode(&self) -> &Mode {
        self.inner.mode()
    }

    /// Data from a VAR that is drawn from its posterior given these parameters of the model.
    pub(super) fn simulate_var(&self, values: &[f64], rng: &mut Stream) -> Result<Dataset> {
        let (dsge, VarLikelihood { design, observations, .. }) = (&self.inner.dsge, &*self.link);
        let prior = self.link.prior(dsge, values, &mut DsgeWorkspace::new(&dsge.model))?;
        ReducedForm::of(design.lags, prior.update(observations)?.draw(rng)?).simulate(design, rng)
    }

    /// A draw of the VAR for each analysed draw, for conditional forecasts and other identifications.
    pub fn var(&self) -> Result<VarPosterior> {
        let (dsge, design) = (&self.inner.dsge, &self.link.design);
        let ((k, n), lags) = (design.shape(), design.lags);
        let values = collect("VAR", self.inner.analysed.len(), |draw| {
            let prior =
                self.link.prior(dsge, &self.inner.analysed[draw], &mut DsgeWorkspace::new(&dsge.model))?;
            // Not the stream of this draw's forecast.
            let rng = &mut stream_of_draw(draw + (1 << 30));
            let (coefficients, covariance) = prior.update(&self.link.observations)?.draw(rng)?;
            Ok(Array1::from_iter(coefficients.iter().copied().chain(pack_symmetric(&covariance))))
        })?;
        let coefficient = Quantity::scalar("coefficient").axis(&design.regressors).axis(design.names());
        let draws =
            Draws::new(vec![coefficient, covariance_quantity(design.names())], values.insert_axis(Axis(0)))?;
        let form = move |values: &[f64]| {
            Ok(ReducedForm::of(lags, (unpack((k, n), values), unpack_symmetric(n, &values[k * n..]))))
        };
        Ok(VarPosterior::new(&design.data, lags, draws, form)?.with_analysis_draws(self.inner.analysed.len()))
    }

    /// The VAR with the model's shocks: its Cholesky factor takes the rotation that turns the
    /// model's own factor into the model's impact. It needs as many shocks as observables.
    pub fn identified(&self) -> Result<Identified> {
        let (var, model) = (self.var()?, &self.inner.dsge.model);
        let (shocks, series) = (model.shocks().len(), model.observables().len());
        if shocks != series {
            let reason = format!(
                "the model's rotation needs as many shocks as observables, not {shocks} and {series}"
            );
            return Err(ModelError::NotIdentified { reason });
        }
        Identified::new(&var, model.shocks(), (0..var.count()).collect(), |draw| {
            let solution = self.inner.solution(draw)?;
            let root = ordered_root(&solution.matrices.shock_covariance);
            let impact = solution.matrices.loadings.dot(&solution.impact()).dot(&root);
            let reason = || "the shocks' impact on the observables is singular".into();
            let factor =
                lower_root(&gram(&impact.t())).map_err(|_| ModelError::NotIdentified { reason: reason() })?;
            Ok(var.reduced_form(draw)?.root()?.dot(&solve_lower(&factor, &impact)))
        })
    }

    /// The VAR's responses to the [identified](Self::identified) shocks.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.identified()?.impulse_responses(horizons)
    }

    /// The DSGE model's own responses at the same draws, to hold those against.
    pub fn model_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        Analyses(&self.inner).responses(horizons)?.select(self.link.design.names())
    }

    /// The VAR's predictive distribution for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        self.var()?.forecast(horizon)
    }
}

//! A model given by its matrices.

use macrobayes_distributions::Prior;
use macrobayes_solver::StructuralForm;
use ndarray::{Array1, Array2, ArrayRef2, ArrayViewMut1, ArrayViewMut2};

use super::DsgeModel;
use super::model::{Names, Scratch, Structure};
use crate::error::{Result, check_shape};

/// The matrices of a linear model at one value of its parameters:
///
/// ```text
/// 0    = constant + leads E[x(t+1)] + current x(t) + lags x(t-1) + shocks e(t)
/// y(t) = intercept + trend t + loadings x(t) + v(t),    t = 1, 2, ...
/// ```
///
/// with `e ~ N(0, shock_covariance)` and `v ~ N(0, measurement_covariance)`. Before each filling,
/// the shock covariance is the identity and all else is zero.
#[derive(Clone, Debug)]
pub struct DsgeMatrices {
    pub(super) form: StructuralForm,
    /// `Pi`, for a model in Sims's form.
    pub(super) expectation_errors: Option<Array2<f64>>,
    pub(super) constant: Array1<f64>,
    /// What `x` deviates from, in the approximation to a nonlinear model.
    pub(super) level: Array1<f64>,
    pub(super) shock_covariance: Array2<f64>,
    pub(super) loadings: Array2<f64>,
    pub(super) intercept: Array1<f64>,
    pub(super) trend: Array1<f64>,
    pub(super) measurement_covariance: Array2<f64>,
}

macro_rules! accessors {
    ($($method:ident $shape:literal -> $view:ident = $($path:ident).+),* $(,)?) => {$(
        #[doc = concat!("To write; its shape is (", $shape, ").")]
        pub fn $method(&mut self) -> $view<'_, f64> {
            self.$($path).+()
        }
    )*};
}

impl DsgeMatrices {
    pub(super) fn zeros(variables: usize, shocks: usize, observables: usize) -> Self {
        Self {
            form: StructuralForm::zeros(variables, shocks),
            expectation_errors: None,
            constant: Array1::zeros(variables),
            level: Array1::zeros(variables),
            shock_covariance: Array2::zeros((shocks, shocks)),
            loadings: Array2::zeros((observables, variables)),
            intercept: Array1::zeros(observables),
            trend: Array1::zeros(observables),
            measurement_covariance: Array2::zeros((observables, observables)),
        }
    }

    pub(super) fn reset(&mut self) {
        self.form.clear();
        self.expectation_errors = None;
        [&mut self.constant, &mut self.level, &mut self.intercept, &mut self.trend]
            .into_iter()
            .for_each(|a| a.fill(0.0));
        [&mut self.shock_covariance, &mut self.loadings, &mut self.measurement_covariance]
            .into_iter()
            .for_each(|a| a.fill(0.0));
        self.shock_covariance.diag_mut().fill(1.0);
    }

    accessors!(
        leads_mut "equations, variables" -> ArrayViewMut2 = form.leads_mut,
        current_mut "equations, variables" -> ArrayViewMut2 = form.current_mut,
        lags_mut "equations, variables" -> ArrayViewMut2 = form.lags_mut,
        shocks_mut "equations, shocks" -> ArrayViewMut2 = form.shocks_mut,
        constant_mut "equations" -> ArrayViewMut1 = constant.view_mut,
        shock_covariance_mut "shocks, shocks" -> ArrayViewMut2 = shock_covariance.view_mut,
        loadings_mut "observables, variables" -> ArrayViewMut2 = loadings.view_mut,
        intercept_mut "observables" -> ArrayViewMut1 = intercept.view_mut,
        trend_mut "observables" -> ArrayViewMut1 = trend.view_mut,
        measurement_covariance_mut "observables, observables" -> ArrayViewMut2 = measurement_covariance.view_mut,
    );

    /// Gives the equations as `gamma0 x(t) = gamma1 x(t-1) + constant + psi e(t) + pi eta(t)`,
    /// in place of leads, current, lags and shocks. Such a model is always solved by gensys.
    pub fn set_sims_form(
        &mut self,
        gamma0: &ArrayRef2<f64>,
        gamma1: &ArrayRef2<f64>,
        psi: &ArrayRef2<f64>,
        pi: &ArrayRef2<f64>,
    ) -> Result<()> {
        check_shape("matrix gamma0", gamma0.shape(), self.form.current().shape())?;
        check_shape("matrix gamma1", gamma1.shape(), self.form.lags().shape())?;
        check_shape("matrix psi", psi.shape(), self.form.shocks().shape())?;
        check_shape("matrix pi", pi.shape(), &[gamma0.nrows(), pi.ncols()])?;
        self.form.clear();
        self.form.current_mut().scaled_add(-1.0, gamma0);
        self.form.lags_mut().assign(gamma1);
        self.form.shocks_mut().assign(psi);
        self.expectation_errors = Some(pi.to_owned());
        Ok(())
    }
}

/// Names the parts of a model whose [`DsgeMatrices`] a closure fills.
///
/// ```
/// # use macrobayes_distributions::Prior;
/// # use macrobayes_models::dsge::DsgeModel;
/// let model = DsgeModel::from_matrices(["x"], ["e"], ["y"])
///     .parameter("rho", Prior::beta(0.5, 0.2)?)
///     .build(|parameters, m| {
///         m.current_mut()[[0, 0]] = -1.0;
///         m.lags_mut()[[0, 0]] = parameters[0];
///         m.shocks_mut()[[0, 0]] = 1.0;
///         m.loadings_mut()[[0, 0]] = 1.0;
///         Ok(())
///     })?;
/// assert_eq!(model.solve(&[0.9])?.impulse_responses(2)?.of("y", "e")?.mean()[1], 0.9);
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MatricesBuilder {
    names: Names,
    priors: Vec<Prior>,
}

impl DsgeModel {
    /// Begins a model given by matrices, whose rows and columns follow the order of these names.
    pub fn from_matrices(
        variables: impl IntoIterator<Item = impl Into<String>>,
        shocks: impl IntoIterator<Item = impl Into<String>>,
        observables: impl IntoIterator<Item = impl Into<String>>,
    ) -> MatricesBuilder {
        let names = Names {
            variables: variables.into_iter().map(Into::into).collect(),
            shocks: shocks.into_iter().map(Into::into).collect(),
            observables: observables.into_iter().map(Into::into).collect(),
            parameters: Vec::new(),
        };
        MatricesBuilder { names, priors: Vec::new() }
    }
}

impl MatricesBuilder {
    /// Declares the next parameter to estimate.
    pub fn parameter(mut self, name: &str, prior: Prior) -> Self {
        self.names.parameters.push(name.into());
        self.priors.push(prior);
        self
    }

    /// Finishes the model. `fill` gets the parameters in the order of their declaration; in a
    /// sampler, its error is a rejection.
    pub fn build(
        self,
        fill: impl Fn(&[f64], &mut DsgeMatrices) -> Result<()> + Send + Sync + 'static,
    ) -> Result<DsgeModel> {
        let size = self.names.variables.len();
        DsgeModel::new(self.names, self.priors, size, Closure(fill))
    }
}

struct Closure<F>(F);

impl<F: Fn(&[f64], &mut DsgeMatrices) -> Result<()> + Send + Sync> Structure for Closure<F> {
    fn fill(&self, parameters: &[f64], matrices: &mut DsgeMatrices, _: &mut Scratch) -> Result<()> {
        (self.0)(parameters, matrices)?;
        let place = if matrices
            .constant
            .iter()
            .chain(&matrices.intercept)
            .chain(&matrices.trend)
            .any(|x| !x.is_finite())
        {
            "the constant, intercept or trend"
        } else if matrices.loadings.iter().any(|x| !x.is_finite()) {
            "the matrix of loadings"
        } else {
            return Ok(());
        };
        Err(crate::ModelError::Expression {
            place: place.into(),
            fault: "has an element that is not a finite number",
        })
    }
}

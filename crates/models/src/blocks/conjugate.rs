use std::f64::consts::PI;
use std::sync::Arc;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::ln_multivariate_gamma;
use ndarray::{Array2, ArrayRef2, ArrayView2, Axis, concatenate, s};

use super::asymmetry::Asymmetry;
use super::scales::draw_covariance_root;
use super::{Observations, OwnLags};
use crate::ModelError;
use crate::dense::{
    first_dependent, gram, lower_root, solve_lower, solve_upper, solve_with_noise, stacked_triangle, triangle,
};
use crate::error::{Result, check_shape, require};

/// The normal-inverse-Wishart law of a regression, as a prior or a posterior:
/// `Sigma ~ IW(S, nu)` and `vec(B) ~ N(vec(M), Sigma ⊗ V)`.
///
/// It is held as dummy observations in triangular form. So it may be improper, an update is one QR
/// decomposition, and no Kronecker product is formed.
#[derive(Clone, Debug, PartialEq)]
pub struct ConjugateRegression {
    /// `[R, R M; 0, U]`, with `R' R = V⁻¹` and `U' U = S`.
    pub(crate) root: Array2<f64>,
    pub(crate) regressors: usize,
    pub(crate) nu: f64,
    proper: bool,
    /// What an asymmetric prior changes in the law of `root`. Such a law never leaves the crate.
    own_lags: Option<Arc<OwnLags>>,
    asymmetry: Option<Arc<Asymmetry>>,
}

impl ConjugateRegression {
    /// From `M`, `V`, `S` and `nu`.
    pub fn new(
        mean: &ArrayRef2<f64>,
        row_covariance: &ArrayRef2<f64>,
        scale: &ArrayRef2<f64>,
        degrees_of_freedom: f64,
    ) -> Result<Self> {
        let (k, n) = mean.dim();
        check_shape("prior covariance of the coefficients", row_covariance.shape(), &[k, k])?;
        check_shape("prior scale of the covariance", scale.shape(), &[n, n])?;
        let mut rows = Array2::zeros((k + n, k + n));
        let coefficients = concatenate![Axis(1), Array2::eye(k), mean.view()];
        rows.slice_mut(s![..k, ..]).assign(&solve_lower(&lower_root(row_covariance)?, &coefficients));
        rows.slice_mut(s![k.., k..]).assign(&lower_root(scale)?.t());
        let law = Self::of_rows(&rows, k, degrees_of_freedom);
        require(
            n > 0 && law.proper,
            "conjugate prior",
            "finite, with more degrees of freedom than equations less 1",
        )?;
        Ok(law)
    }

    /// The improper prior proportional to `det(Sigma)^(-(n + 1) / 2)`. Updated with dummy
    /// observations, it gives the prior that they stand for.
    pub fn flat(regressors: usize, equations: usize) -> Self {
        let size = regressors + equations;
        let (root, nu) = (Array2::zeros((size, size)), -(regressors as f64));
        Self { root, regressors, nu, proper: false, own_lags: None, asymmetry: None }
    }

    /// From dummy observations `[X Y]`, however many degrees of freedom they are to count for.
    pub(crate) fn of_rows(rows: &ArrayRef2<f64>, regressors: usize, nu: f64) -> Self {
        Self::of_root(triangle(rows), regressors, nu)
    }

    fn of_root(root: Array2<f64>, regressors: usize, nu: f64) -> Self {
        let enough = nu.is_finite() && nu > (root.ncols() - regressors) as f64 - 1.0;
        let proper = enough && first_dependent(&root).is_none();
        Self { root, regressors, nu, proper, own_lags: None, asymmetry: None }
    }

    /// The same with any other prior for each series' own lags. It is improper if rounding has left it so.
    pub(crate) fn with_own_lags(self, own_lags: Option<Arc<OwnLags>>) -> Self {
        let Some(own) = own_lags.as_deref().filter(|_| self.proper) else { return Self { own_lags, ..self } };
        let asymmetry =
            Asymmetry::new(own, &self.root, self.nu).ok().filter(|own| own.log_factor.is_finite());
        Self { proper: asymmetry.is_some(), asymmetry: asymmetry.map(Arc::new), own_lags, ..self }
    }

    /// Whether `root` and `nu` say all of it.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.own_lags.is_none()
    }

    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.regressors, self.root.ncols() - self.regressors]
    }

    /// The law given some more data.
    pub fn update(&self, data: &Observations) -> Result<Self> {
        check_shape("regressors and equations", &data.shape(), &self.shape())?;
        let root = stacked_triangle(&self.root, &[&data.root]);
        Ok(Self::of_root(root, self.regressors, self.nu + data.count).with_own_lags(self.own_lags.clone()))
    }

    /// The law given the `data` and further `rows` of `[X Y]`, in one decomposition.
    pub(crate) fn update_with_rows(&self, data: &Observations, rows: &ArrayRef2<f64>) -> Self {
        let nu = self.nu + data.count + rows.nrows() as f64;
        // With the triangle last, each reflection stops where its zeros begin.
        Self::of_root(stacked_triangle(&self.root, &[rows, &data.root]), self.regressors, nu)
            .with_own_lags(self.own_lags.clone())
    }

    /// Whether it integrates to one. Otherwise it has no mean, draws or marginal likelihood.
    pub fn is_proper(&self) -> bool {
        self.proper
    }

    fn check(&self) -> Result<()> {
        if self.proper { Ok(()) } else { Err(ModelError::ImproperPrior) }
    }

    /// `U`.
    pub(crate) fn scale_root(&self) -> ArrayView2<'_, f64> {
        self.root.slice(s![self.regressors.., self.regressors..])
    }

    /// `M + R⁻¹ noise`, where the rows of `noise` have the covariance of the errors.
    pub(crate) fn coefficients(&self, noise: &ArrayRef2<f64>) -> Array2<f64> {
        let k = self.regressors;
        solve_upper(&self.root.slice(s![..k, ..k]), &(&self.root.slice(s![..k, k..]) + &noise.view()))
    }

    /// `M`.
    pub fn mean(&self) -> Result<Array2<f64>> {
        self.check().map(|()| self.coefficients(&Array2::zeros(self.shape())))
    }

    /// `V`.
    pub fn row_covariance(&self) -> Result<Array2<f64>> {
        let k = self.regressors;
        self.check().map(|()| gram(&solve_upper(&self.root.slice(s![..k, ..k]), &Array2::eye(k)).t()))
    }

    /// `S`.
    pub fn scale(&self) -> Array2<f64> {
        gram(&self.scale_root())
    }

    /// `nu`.
    pub fn degrees_of_freedom(&self) -> f64 {
        self.nu
    }

    /// Draws the coefficients and the covariance.
    pub fn draw(&self, rng: &mut Stream) -> Result<(Array2<f64>, Array2<f64>)> {
        self.check()?;
        if let Some(asymmetry) = &self.asymmetry {
            return asymmetry.draw(&self.scale_root(), rng);
        }
        let root = draw_covariance_root(&self.scale_root(), self.nu, rng)?;
        let (upper, centre) = self.root.slice(s![..self.regressors, ..]).split_at(Axis(1), self.regressors);
        Ok((solve_with_noise(&upper, &centre, &root, rng), gram(&root)))
    }

    pub(crate) fn log_normaliser(&self) -> Result<f64> {
        self.check()?;
        let ([k, n], logs) = (self.shape(), self.root.diag().ln());
        Ok(ln_multivariate_gamma(n, 0.5 * self.nu)
            + self.asymmetry.as_ref().map_or(0.0, |asymmetry| asymmetry.log_factor)
            - n as f64 * (logs.slice(s![..k]).sum() + 0.5 * self.nu * PI.ln())
            - self.nu * logs.slice(s![k..]).sum())
    }

    /// The log density of the coefficients and of the lower triangle of the covariance.
    pub(crate) fn log_density(
        &self,
        coefficients: &ArrayRef2<f64>,
        covariance: &ArrayRef2<f64>,
    ) -> Result<f64> {
        let [k, n] = self.shape();
        let dummies = Observations { root: self.root.clone(), regressors: k, count: self.nu + k as f64 };
        let root = lower_root(covariance)?;
        let log_jeffreys = -((n + 1) as f64) * root.diag().ln().sum();
        let own_lags = self.own_lags.as_ref().map_or(0.0, |own| own.log_kernel(coefficients, &root.t()));
        Ok(dummies.log_likelihood(coefficients, covariance)? + own_lags + log_jeffreys
            - self.log_normaliser()?)
    }

    /// The exact log density of the responses in `data`, with this law as the prior.
    pub fn log_marginal_likelihood(&self, data: &Observations) -> Result<f64> {
        Ok(self.update(data)?.log_normaliser()? - self.log_normaliser()?)
    }
}

use ndarray::{Array2, ArrayRef2, aview1};

use super::law::{Covariance, Law};
use super::{Frame, Minnesota};
use crate::ModelError;
use crate::blocks::{ConjugateRegression, IndependentRegression};
use crate::dense::lower_root;
use crate::design::Design;
use crate::error::{Result, check_shape, require};

/// The prior of a VAR's coefficients and error covariance.
///
/// A [`Minnesota`] converts into its conjugate form, and a [`ConjugateRegression`] into itself.
/// Matrices of coefficients are laid out as in [`ReducedForm`](super::ReducedForm).
#[derive(Clone, Debug)]
pub struct VarPrior(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Flat,
    Conjugate(ConjugateRegression),
    Independent(IndependentRegression, Covariance),
    Minnesota(Minnesota, Form),
}

/// The forms that are not conjugate carry the tightness of other variables' lags.
#[derive(Clone, Copy, Debug)]
enum Form {
    Conjugate,
    Fixed(f64),
    Independent(f64),
}

impl From<Minnesota> for VarPrior {
    fn from(minnesota: Minnesota) -> Self {
        Self(Kind::Minnesota(minnesota, Form::Conjugate))
    }
}

impl From<ConjugateRegression> for VarPrior {
    fn from(law: ConjugateRegression) -> Self {
        Self(Kind::Conjugate(law))
    }
}

impl Minnesota {
    /// Litterman's form: the error covariance is fixed at the squared scales. The standard
    /// deviations of other variables' lags are multiplied by `cross`, for which 0.5 is usual.
    pub fn fixed_covariance(self, cross: f64) -> VarPrior {
        VarPrior(Kind::Minnesota(self, Form::Fixed(cross)))
    }

    /// The same coefficients, independent of an inverse Wishart covariance.
    pub fn independent(self, cross: f64) -> VarPrior {
        VarPrior(Kind::Minnesota(self, Form::Independent(cross)))
    }

    /// The asymmetric conjugate form (Chan 2022), for a [`Bvar`](super::Bvar). Draws are independent and the
    /// marginal likelihood is exact, yet the standard deviations of other variables' lags are multiplied by `cross`,
    /// from 0.0001 to 100. With 1 it is the usual conjugate form.
    ///
    /// It is stated for the regression of each variable on the lags and on the errors of the variables before it, so
    /// it depends on their order. The reduced form keeps the Minnesota means.
    pub fn asymmetric(mut self, cross: f64) -> VarPrior {
        self.asymmetry = Some(cross);
        self.into()
    }
}

impl VarPrior {
    /// The improper prior proportional to `det(Sigma)^(-(n + 1) / 2)`.
    pub fn flat() -> Self {
        Self(Kind::Flat)
    }

    /// Normal coefficients, independent of an inverse Wishart covariance.
    pub fn independent(
        coefficients: IndependentRegression,
        scale: &ArrayRef2<f64>,
        degrees_of_freedom: f64,
    ) -> Self {
        Self(Kind::Independent(coefficients, Covariance::Wishart(scale.to_owned(), degrees_of_freedom)))
    }

    pub(crate) fn minnesota(&self) -> Option<&Minnesota> {
        if let Kind::Minnesota(minnesota, _) = &self.0 { Some(minnesota) } else { None }
    }

    /// Whether the coefficients do not depend on the covariance.
    pub(crate) fn is_independent(&self) -> bool {
        matches!(self.0, Kind::Independent(..) | Kind::Minnesota(_, Form::Independent(_) | Form::Fixed(_)))
    }

    /// With whatever was left to the data taken from the first `periods` of them.
    pub(crate) fn resolved(self, design: &Design, periods: usize) -> Result<Self> {
        Ok(Self(match self.0 {
            Kind::Minnesota(minnesota, form) => Kind::Minnesota(minnesota.resolved(design, periods)?, form),
            other => other,
        }))
    }

    /// With these scales, if it is a Minnesota prior that has none yet.
    pub(super) fn or_scales(mut self, scales: impl FnOnce() -> Result<Vec<f64>>) -> Result<Self> {
        if let Kind::Minnesota(minnesota, _) = &mut self.0
            && minnesota.scales.is_empty()
        {
            minnesota.scales = scales()?;
        }
        Ok(self)
    }

    /// Fails unless it is in a form that any model can take.
    pub(super) fn check_fixed(&self) -> Result<()> {
        self.minnesota().into_iter().try_for_each(Minnesota::check_symmetric)?;
        let fixed = self.minnesota().is_none_or(|minnesota| minnesota.hyperpriors.is_empty());
        require(fixed, "hyperparameters of this model", "fixed; only a conjugate Bvar estimates them")
    }

    /// A resolved prior for a model that takes only conjugate ones.
    pub(crate) fn conjugate_law(&self, frame: &Frame) -> Result<ConjugateRegression> {
        self.check_fixed()?;
        match self.law(frame)? {
            Law::Conjugate(law) => Ok(law),
            Law::Independent(..) => Err(ModelError::setting("prior of this model", "flat or conjugate")),
        }
    }

    /// A resolved prior for a model that takes only independent ones: the coefficients', and the
    /// scale and degrees of freedom of the covariance's.
    pub(crate) fn independent_law(&self, frame: &Frame) -> Result<(IndependentRegression, Array2<f64>, f64)> {
        self.check_fixed()?;
        match self.law(frame)? {
            Law::Independent(law, Covariance::Wishart(scale, nu)) => Ok((law, scale, nu)),
            _ => Err(ModelError::setting(
                "prior of this model",
                "independent, with an inverse Wishart covariance",
            )),
        }
    }

    /// A resolved prior in numbers.
    pub(super) fn law(&self, frame: &Frame) -> Result<Law> {
        let [k, n] = frame.shape();
        let law = match &self.0 {
            Kind::Flat => Law::Conjugate(ConjugateRegression::flat(k, n)),
            Kind::Conjugate(law) => Law::Conjugate(law.clone()),
            Kind::Independent(coefficients, covariance) => {
                Law::Independent(coefficients.clone(), covariance.clone())
            }
            Kind::Minnesota(minnesota, Form::Conjugate) => Law::Conjugate(minnesota.conjugate_law(frame)),
            Kind::Minnesota(minnesota, form @ (Form::Fixed(cross) | Form::Independent(cross))) => {
                require(!minnesota.has_dummies(), "prior with dummy observations", "conjugate")?;
                let ((mean, sd), scales) = (minnesota.moments(frame), aview1(&minnesota.scales));
                let sd = Array2::from_shape_fn((k, n), |(r, i)| {
                    sd[r] * scales[i] * if r < frame.lags * n && r % n != i { *cross } else { 1.0 }
                });
                let (squares, (weight, nu)) =
                    (Array2::from_diag(&scales.pow2()), minnesota.covariance_prior(n));
                let covariance = match form {
                    Form::Fixed(_) => Covariance::Fixed(squares),
                    _ => Covariance::Wishart(squares * weight, nu),
                };
                Law::Independent(IndependentRegression::new(&mean, &sd)?, covariance)
            }
        };
        check_shape("prior of the coefficients", &law.shape(), &[k, n])?;
        if let Law::Independent(_, Covariance::Wishart(scale, nu)) = &law {
            check_shape("prior scale of the covariance", scale.shape(), &[n, n])?;
            let proper = lower_root(scale).is_ok() && nu.is_finite() && *nu > n as f64 - 1.0;
            require(proper, "prior of the covariance", "positive definite, with enough degrees of freedom")?;
        }
        Ok(law)
    }
}

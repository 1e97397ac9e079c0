//! The Minnesota prior, and what it comes to in numbers.

use std::sync::Arc;

use macrobayes_distributions::Prior;
use macrobayes_linalg::solve;
use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, s};

use crate::blocks::{ConjugateRegression, OwnLags};
use crate::dense::{first_dependent, triangle};
use crate::design::Design;
use crate::error::{Result, check_shape, require};

/// A setting of the [`Minnesota`] prior that can be estimated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hyperparameter {
    /// See [`Minnesota::tightness`].
    Tightness,
    /// See [`Minnesota::decay`].
    Decay,
    /// See [`Minnesota::sum_of_coefficients`].
    SumOfCoefficients,
    /// See [`Minnesota::co_persistence`].
    CoPersistence,
    /// The [scale](Minnesota::scales) of the variable at this place.
    Scale(usize),
    /// The factor on other variables' lags in the [asymmetric](Minnesota::asymmetric) form.
    CrossTightness,
    /// The looseness of the combination at this place in the [prior for the long run](Minnesota::long_run).
    LongRun(usize),
}

/// Shrinks each equation towards a random walk, and distant lags the most.
///
/// The coefficient of lag `l` of variable `j` in equation `i` has standard deviation
/// `tightness * (s[i] / s[j]) / l^decay`, where `s` are the [scales](Self::scales). By default
/// the prior is conjugate: the error's own standard deviation then stands for `s[i]`.
///
/// | Setting | Default |
/// |---|---|
/// | `tightness`, `decay`, `own_lag` | 0.2, 1, 1 |
/// | `deterministic_sd` | `sqrt(1e7)` |
/// | `sum_of_coefficients`, `co_persistence`, `long_run` | off |
/// | `degrees_of_freedom` | the number of variables plus 2 |
/// | `scales` | residual standard deviations of autoregressions with the model's lags |
/// | `levels` | the means of the periods that are conditioned on |
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Minnesota {
    tightness: f64,
    decay: f64,
    /// One for all variables, or one for each.
    own_lags: Vec<f64>,
    deterministic_sd: f64,
    sum_of_coefficients: f64,
    co_persistence: f64,
    long_run: Option<LongRunPrior>,
    /// The factor on other variables' lags, if the conjugate form is asymmetric.
    pub(super) asymmetry: Option<f64>,
    spread: Spread,
    pub(crate) scales: Vec<f64>,
    pub(crate) levels: Vec<f64>,
    pub(super) hyperpriors: Vec<(Hyperparameter, Prior)>,
}

#[derive(Clone, Debug, PartialEq)]
struct LongRunPrior {
    /// A row for each.
    combinations: Array2<f64>,
    looseness: Vec<f64>,
    /// Of the combinations, once the prior is resolved.
    inverse: Array2<f64>,
}

impl LongRunPrior {
    fn resolve(&mut self, n: usize) -> Result<()> {
        let what = "combinations of the prior for the long run";
        check_shape(what, self.combinations.shape(), &[n, n])?;
        require(self.combinations.iter().all(|x| x.is_finite()), what, "finite")?;
        require(first_dependent(&triangle(&self.combinations.t())).is_none(), what, "linearly independent")?;
        if let [looseness] = self.looseness[..] {
            self.looseness = vec![looseness; n];
        }
        let what = "looseness of the prior for the long run (one for each combination or one for all)";
        check_shape(what, &[self.looseness.len()], &[n])?;
        require(self.looseness.iter().all(|&x| x > 0.0 && x.is_finite()), what, "positive and finite")?;
        self.inverse = solve(&self.combinations, &Array2::eye(n))?;
        Ok(())
    }

    /// A row for each combination: the values that the variables and all their lags have in its dummy observation.
    fn observations(&self, levels: &[f64]) -> Array2<f64> {
        let sizes = self.combinations.dot(&aview1(levels)) / aview1(&self.looseness);
        (&self.inverse * &sizes).reversed_axes()
    }
}

/// The prior of the error covariance.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Spread {
    /// With the squared scales as its mean, and maybe chosen degrees of freedom.
    Centred(Option<f64>),
    /// This many dummy observations of each variable at its scale.
    Dummies(f64),
}

/// What a prior needs to know of a model's regressors.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) variables: usize,
    pub(crate) lags: usize,
    /// For each regressor that is not a lag, its root mean square and its first value.
    pub(crate) terms: Vec<(f64, f64)>,
}

impl Frame {
    pub(crate) fn of(design: &Design) -> Self {
        // Over a whole year, seasonal dummies drop out of the first value.
        let first = if design.terms.seasonal { design.periods().min(12) } else { 1 };
        let terms = design.x().slice_move(s![.., design.lagged()..]);
        let terms = terms.columns().into_iter().map(|term| {
            ((term.dot(&term) / term.len() as f64).sqrt(), term.slice(s![..first]).sum() / first as f64)
        });
        Self { variables: design.variables(), lags: design.lags, terms: terms.collect() }
    }

    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.lags * self.variables + self.terms.len(), self.variables]
    }
}

impl Default for Minnesota {
    fn default() -> Self {
        Self {
            tightness: 0.2,
            decay: 1.0,
            own_lags: vec![1.0],
            deterministic_sd: 1e7f64.sqrt(),
            sum_of_coefficients: f64::INFINITY,
            co_persistence: f64::INFINITY,
            long_run: None,
            asymmetry: None,
            spread: Spread::Centred(None),
            scales: Vec::new(),
            levels: Vec::new(),
            hyperpriors: Vec::new(),
        }
    }
}

impl Minnesota {
    /// The dummy observations of Blake and Mumtaz (2017, section 2.5): overall tightness `tau`, lag
    /// decay `d`, the constant's tightness `c`, and weights `gamma` on the sum of coefficients and
    /// `delta` on a common trend. A weight of zero leaves its rows out.
    pub fn blake_mumtaz(tau: f64, d: f64, c: f64, gamma: f64, delta: f64) -> Self {
        let dummies = Self { spread: Spread::Dummies(1.0), ..Self::default() };
        dummies
            .tightness(tau)
            .decay(d)
            .deterministic_sd(c)
            .sum_of_coefficients(gamma.recip())
            .co_persistence(delta.recip())
    }

    /// The dummy observations of Del Negro and Schorfheide (2010, section 2.2), from their
    /// `lambda[1]` to `lambda[5]`. They take [`scales`](Self::scales) and [`levels`](Self::levels)
    /// from the standard deviations and means of a presample.
    pub fn del_negro_schorfheide(lambda: [f64; 5]) -> Self {
        let rest = Self::blake_mumtaz(lambda[0].recip(), lambda[1], f64::INFINITY, lambda[3], lambda[4]);
        Self { spread: Spread::Dummies(lambda[2]), ..rest }
    }

    /// The prior of Sims and Zha (1998) for an [`Svar`](super::Svar): overall tightness `lambda0`,
    /// that of the lags `lambda1`, their decay `lambda3`, the constant's `lambda4`, and the weights
    /// `mu5` on the sum of coefficients and `mu6` on co-persistence.
    pub fn sims_zha(lambda0: f64, lambda1: f64, lambda3: f64, lambda4: f64, mu5: f64, mu6: f64) -> Self {
        let rest = Self::blake_mumtaz(lambda0 * lambda1, lambda3, lambda0 * lambda4, mu5, mu6);
        Self { spread: Spread::Dummies(lambda0.powi(-2)), ..rest }
    }

    /// Sets the standard deviation of each variable's own first lag.
    pub fn tightness(self, tightness: f64) -> Self {
        Self { tightness, ..self }
    }

    /// Sets the power of the lag by which standard deviations fall.
    pub fn decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// Sets the mean of every variable's own first lag: 1 for levels, 0 for growth rates.
    pub fn own_lag(self, mean: f64) -> Self {
        self.own_lags(&[mean])
    }

    /// Sets that mean for each variable.
    pub fn own_lags(self, means: &[f64]) -> Self {
        Self { own_lags: means.into(), ..self }
    }

    /// Sets the standard deviation of the constant, in units of the error's. Other regressors that
    /// are not lags get the same, divided by their root mean square. It may be infinite.
    pub fn deterministic_sd(self, deterministic_sd: f64) -> Self {
        Self { deterministic_sd, ..self }
    }

    /// Adds dummy observations, the [`levels`](Self::levels) divided by `looseness`, which say that
    /// each variable has a unit root of its own. Give a stationary variable a level of zero.
    pub fn sum_of_coefficients(self, looseness: f64) -> Self {
        Self { sum_of_coefficients: looseness, ..self }
    }

    /// Adds one such observation, which says that the variables stay at their levels together.
    pub fn co_persistence(self, looseness: f64) -> Self {
        Self { co_persistence: looseness, ..self }
    }

    /// Adds the prior for the long run of Giannone, Lenza and Primiceri (2019). Each row `h` of `combinations`
    /// weighs the variables, such as a common trend or a ratio; there are as many as variables, and they are linearly
    /// independent. The pull of `h y[t-1]` on the changes in `y[t]` is shrunk to zero, with a standard deviation of
    /// `looseness / |h levels|` times the error's. So a combination that starts far from zero is held hardest.
    ///
    /// `looseness` has one value for each combination, or one for all; 1 is usual. With an identity matrix this is
    /// the [sum of coefficients](Self::sum_of_coefficients).
    pub fn long_run(self, combinations: &ArrayRef2<f64>, looseness: &[f64]) -> Self {
        let (combinations, inverse) = (combinations.to_owned(), Array2::zeros((0, 0)));
        Self { long_run: Some(LongRunPrior { combinations, looseness: looseness.into(), inverse }), ..self }
    }

    /// Sets the degrees of freedom of the error covariance, whose mean is the squared scales. They
    /// must exceed the number of variables by more than 1.
    pub fn degrees_of_freedom(self, degrees_of_freedom: f64) -> Self {
        Self { spread: Spread::Centred(Some(degrees_of_freedom)), ..self }
    }

    /// Sets the typical size of each variable's error.
    pub fn scales(self, scales: &[f64]) -> Self {
        Self { scales: scales.into(), ..self }
    }

    /// Sets each variable's level at the start of the sample.
    pub fn levels(self, levels: &[f64]) -> Self {
        Self { levels: levels.into(), ..self }
    }

    /// Estimates a setting of the conjugate prior, as Giannone, Lenza and Primiceri (2015) do.
    /// Under a uniform `prior`, the mode is the value with the highest marginal likelihood.
    pub fn hyperprior(mut self, setting: Hyperparameter, prior: Prior) -> Self {
        self.hyperpriors.retain(|(other, _)| *other != setting);
        self.hyperpriors.push((setting, prior));
        self
    }

    /// The scales: those that were set or, in a [built model's](super::Bvar::minnesota) prior, estimated.
    pub fn resolved_scales(&self) -> &[f64] {
        &self.scales
    }

    /// The levels, likewise.
    pub fn resolved_levels(&self) -> &[f64] {
        &self.levels
    }

    /// With the estimated settings at these values, which come first in `point`.
    pub(super) fn at(&self, point: &[f64]) -> Self {
        let mut fixed = Self { hyperpriors: Vec::new(), ..self.clone() };
        for (&(setting, _), &value) in self.hyperpriors.iter().zip(point) {
            let unused = &mut 0.0;
            *match setting {
                Hyperparameter::Tightness => &mut fixed.tightness,
                Hyperparameter::Decay => &mut fixed.decay,
                Hyperparameter::SumOfCoefficients => &mut fixed.sum_of_coefficients,
                Hyperparameter::CoPersistence => &mut fixed.co_persistence,
                Hyperparameter::Scale(i) => &mut fixed.scales[i],
                Hyperparameter::CrossTightness => fixed.asymmetry.as_mut().unwrap_or(unused),
                Hyperparameter::LongRun(i) => {
                    fixed.long_run.as_mut().map_or(unused, |own| &mut own.looseness[i])
                }
            } = value;
        }
        fixed
    }

    /// Checked, and with whatever was left to the data taken from the first `periods` of them.
    pub(crate) fn resolved(mut self, design: &Design, periods: usize) -> Result<Self> {
        let n = design.variables();
        if self.scales.is_empty() {
            self.scales = design.residual_scales(periods)?.to_vec();
        }
        if self.levels.is_empty() {
            require(design.lags > 0, "number of lags under a Minnesota prior", "at least 1")?;
            self.levels = (design.data.values().slice(s![..design.lags, ..]).sum_axis(Axis(0))
                / design.lags as f64)
                .to_vec();
        }
        if let [mean] = self.own_lags[..] {
            self.own_lags = vec![mean; n];
        }
        for (what, values) in [
            ("prior scales (`scales`, one for each variable)", &self.scales),
            ("prior levels (`levels`, one for each variable)", &self.levels),
            ("own lags (`own_lags`, one for each variable or one for all)", &self.own_lags),
        ] {
            check_shape(what, &[values.len()], &[n])?;
            require(values.iter().all(|x| x.is_finite()), what, "finite")?;
        }
        require(self.scales.iter().all(|&x| x > 0.0), "prior scales", "positive")?;
        require(self.decay >= 0.0 && self.decay.is_finite(), "lag decay", "finite and not negative")?;
        let sizes = [self.tightness, self.deterministic_sd, self.sum_of_coefficients, self.co_persistence];
        require(sizes.iter().all(|&x| x > 0.0), "tightness of each part of a Minnesota prior", "positive")?;
        let (weight, nu) = self.covariance_prior(n);
        require(
            weight >= 0.0 && nu.is_finite(),
            "weight or degrees of freedom of the covariance's prior",
            "large enough",
        )?;
        self.long_run.iter_mut().try_for_each(|long_run| long_run.resolve(n))?;
        if let Some(cross) = self.asymmetry {
            require(
                (1e-4..=100.0).contains(&cross),
                "cross tightness of an asymmetric prior",
                "from 0.0001 to 100",
            )?;
            require(self.tightness.is_finite(), "tightness of an asymmetric prior", "finite")?;
        }
        for (setting, prior) in &self.hyperpriors {
            require(
                *setting != Hyperparameter::CrossTightness || self.asymmetry.is_some(),
                "prior whose cross tightness is estimated",
                "asymmetric",
            )?;
            require(
                !matches!(setting, Hyperparameter::LongRun(i) if *i >= n || self.long_run.is_none()),
                "place of an estimated looseness",
                "that of a combination in a prior for the long run",
            )?;
            require(prior.support().0 >= 0.0, "prior of a hyperparameter", "on positive values")?;
            require(
                !matches!(setting, Hyperparameter::Scale(i) if *i >= n),
                "place of a scale",
                "that of a variable",
            )?;
        }
        Ok(self)
    }

    /// The multiple of the squared scales in the inverse Wishart prior, and its degrees of freedom.
    pub(super) fn covariance_prior(&self, n: usize) -> (f64, f64) {
        match self.spread {
            Spread::Centred(None) => (1.0, n as f64 + 2.0),
            Spread::Centred(Some(nu)) => (nu - n as f64 - 1.0, nu),
            Spread::Dummies(count) => (count, count * n as f64),
        }
    }

    /// Fails if it is asymmetric, for a model that needs more of its prior than draws and marginal likelihoods.
    pub(super) fn check_symmetric(&self) -> Result<()> {
        require(
            self.asymmetry.is_none(),
            "prior of this model",
            "symmetric; only a Bvar takes the asymmetric form",
        )
    }

    pub(crate) fn has_dummies(&self) -> bool {
        self.sum_of_coefficients.is_finite() || self.co_persistence.is_finite() || self.long_run.is_some()
    }

    /// The prior mean, and each regressor's standard deviation for an error of unit size.
    pub(super) fn moments(&self, frame: &Frame) -> (Array2<f64>, Array1<f64>) {
        let mean = Array2::from_shape_fn(frame.shape(), |(r, i)| {
            if r == i && frame.lags > 0 { self.own_lags[i] } else { 0.0 }
        });
        let lagged = (1..=frame.lags).flat_map(|lag| {
            self.scales.iter().map(move |scale| self.tightness / (scale * (lag as f64).powf(self.decay)))
        });
        (mean, lagged.chain(frame.terms.iter().map(|(size, _)| self.deterministic_sd / size)).collect())
    }

    pub(crate) fn conjugate_law(&self, frame: &Frame) -> ConjugateRegression {
        let ([k, n], (mean, mut sd)) = (frame.shape(), self.moments(frame));
        let own_lags = self.asymmetry.map(|cross| {
            let (shape, row) = ((frame.lags, n), |(lag, i): (usize, usize)| lag * n + i);
            let lost_precisions =
                Array2::from_shape_fn(shape, |at| (cross.powi(-2) - 1.0) / sd[row(at)].powi(2));
            sd.slice_mut(s![..frame.lags * n]).mapv_inplace(|sd| cross * sd);
            Arc::new(OwnLags {
                means: Array2::from_shape_fn(shape, |at| mean[[row(at), at.1]]),
                lost_precisions,
            })
        });
        let (weight, mut nu) = self.covariance_prior(n);
        nu -= sd.iter().filter(|sd| sd.is_infinite()).count() as f64;
        let mut rows = Array2::zeros((k + 2 * n + 1, k + n));
        for r in 0..k {
            rows[[r, r]] = sd[r].recip();
            rows.slice_mut(s![r, k..]).assign(&(&mean.row(r) / sd[r]));
        }
        let (own, common) = (self.sum_of_coefficients.recip(), self.co_persistence.recip());
        for i in 0..n {
            rows[[k + i, k + i]] = weight.sqrt() * self.scales[i];
            for column in (0..frame.lags).map(|lag| lag * n + i).chain([k + i]) {
                rows[[k + n + i, column]] = own * self.levels[i];
                rows[[k + 2 * n, column]] = common * self.levels[i];
            }
        }
        for (column, (_, first)) in (frame.lags * n..).zip(&frame.terms) {
            rows[[k + 2 * n, column]] = common * first;
        }
        nu += f64::from(own > 0.0) * n as f64 + f64::from(common > 0.0);
        if let Some(long_run) = &self.long_run {
            let (observations, mut more) = (long_run.observations(&self.levels), Array2::zeros((n, k + n)));
            for first in (0..frame.lags).map(|lag| lag * n).chain([k]) {
                more.slice_mut(s![.., first..first + n]).assign(&observations);
            }
            rows.append(Axis(0), more.view()).expect("they are equally wide");
            nu += n as f64;
        }
        ConjugateRegression::of_rows(&rows, k, nu).with_own_lags(own_lags)
    }
}

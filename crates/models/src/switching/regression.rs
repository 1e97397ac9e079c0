//! One equation, some of whose coefficients switch.

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{InverseGammaVariance, Stream};
use ndarray::{Array2, array};
use rand::distr::Distribution;

use super::equations::{Equations, GibbsState, Structure, put};
use super::factors::{Factors, StateRows};
use super::family::hidden_regimes;
use super::form::Form;
use super::layout::{Layout, Part};
use super::markov::{Markov, Plan, Variance};
use crate::blocks::{Normals, draw_variance};
use crate::design::{Design, Terms};
use crate::error::{Result, check_names, position, require};
use crate::var::Hidden;

const SWITCHING: usize = 0;
const COMMON: usize = 1;
const VARIANCE: usize = 2;
const FACTOR: usize = 3;

/// `y[t] = x[t]' b(s[t]) + e[t]`, where `x[t]` may hold lags of `y`. Each coefficient, and the
/// variance, switches with the regime `s[t]` or is common to all regimes.
///
/// The draws are `coefficient[regime, regressor]`, `common[regressor]`, `variance[regime]` or
/// `variance`, any `factor[regime, group]`, and the [transitions](crate::blocks::RegimeChain::quantity). Unless told otherwise,
/// regimes are ordered by the constant, or else by the first parameter that switches.
///
/// All regimes have the same independent priors:
///
/// | Parameter | Default |
/// |---|---|
/// | A lag | `N(0, 1)` |
/// | Another regressor `x` | mean 0, sd `2 sd(y) / sd(x)` |
/// | The constant | mean that of `y`; variance `4 var(y)`, plus that of each other term at its regressor's mean |
/// | The variance | inverse gamma, shape 2, with the residual variance of an autoregression as its mean |
#[derive(Clone, Debug)]
pub struct SwitchingRegression {
    pub(super) inner: Markov,
    coefficients: Vec<(f64, f64)>,
    variance: InverseGammaVariance,
}

/// Checks a [`SwitchingRegression`].
#[derive(Debug)]
#[must_use]
pub struct SwitchingRegressionBuilder {
    data: std::result::Result<Dataset, DataError>,
    response: String,
    regressors: Vec<String>,
    terms: Terms,
    common: Vec<String>,
    groups: Vec<(String, Vec<String>)>,
    spread: Option<f64>,
    priors: Vec<(String, (f64, f64))>,
    variance: Option<InverseGammaVariance>,
    plan: Plan,
}

hidden_regimes!(SwitchingRegression, SwitchingRegressionBuilder, variances);

impl SwitchingRegression {
    /// A regression of the series `response` on a constant, in which everything switches. Periods
    /// after the response ends hold the regressors for forecasts.
    pub fn builder(data: impl IntoDataset, response: &str) -> SwitchingRegressionBuilder {
        SwitchingRegressionBuilder {
            data: data.into_dataset(),
            response: response.into(),
            regressors: Vec::new(),
            terms: Terms::constant(),
            common: Vec::new(),
            groups: Vec::new(),
            spread: None,
            priors: Vec::new(),
            variance: None,
            plan: Plan::new(0, Variance::Switching),
        }
    }

    /// The prior mean and standard deviation of a regressor's coefficient, before any ordering.
    pub fn coefficient_prior(&self, regressor: &str) -> Result<(f64, f64)> {
        Ok(self.coefficients[position("regressor", &self.inner.frame.design.regressors, regressor)?])
    }

    /// The prior of the variance, before any ordering.
    pub fn variance_prior(&self) -> InverseGammaVariance {
        self.variance
    }
}

/// The default prior of each coefficient.
fn scaled_to(design: &Design) -> Vec<(f64, f64)> {
    let (x, y, spread) = (design.x(), design.y(), 2.0 * design.y().std(0.0));
    let sd = |(r, x): (usize, ndarray::ArrayView1<'_, f64>)| match x.iter().all(|&value| value == x[0]) {
        _ if r < design.lags => 1.0,
        true => spread / x[0].abs(),
        false => spread / x.std(0.0),
    };
    let mut moments: Vec<(f64, f64)> =
        x.columns().into_iter().enumerate().map(|column| (0.0, sd(column))).collect();
    if design.terms.constant {
        let parts =
            x.columns().into_iter().zip(&moments).map(|(x, (_, sd))| (sd * x.sum() / x.len() as f64).powi(2));
        moments[design.lags] = (y.sum() / y.len() as f64, parts.sum::<f64>().sqrt());
    }
    moments
}

impl SwitchingRegressionBuilder {
    /// Sets the series on the right-hand side.
    pub fn regressors(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { regressors: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Leaves the constant out.
    pub fn without_constant(self) -> Self {
        Self { terms: Terms::default(), ..self }
    }

    /// Sets the regressors whose coefficients do not switch, such as `constant` or `infl(-2)`. The
    /// response's name stands for all its lags.
    pub fn common(self, regressors: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { common: regressors.into_iter().map(Into::into).collect(), ..self }
    }

    /// Makes a group of regressors, such as the lags of one series, switch only by one factor on their common
    /// coefficients (Canova 2007, equation 11.24). They are named as for [`common`](Self::common). The factor
    /// has a mean of one over the regimes.
    pub fn switching_factor(
        mut self,
        group: &str,
        regressors: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.groups.push((group.into(), regressors.into_iter().map(Into::into).collect()));
        self
    }

    /// Gives each switching factor the prior `N(1, sd²)`, conditional on their mean. The default is 1.
    pub fn factor_spread(self, sd: f64) -> Self {
        Self { spread: Some(sd), ..self }
    }

    /// Sets the normal prior of a coefficient, named as for [`common`](Self::common).
    pub fn coefficient_prior(mut self, regressor: &str, mean: f64, sd: f64) -> Self {
        self.priors.push((regressor.into(), (mean, sd)));
        self
    }

    /// Sets the prior of the variance.
    pub fn variance_prior(self, prior: InverseGammaVariance) -> Self {
        Self { variance: Some(prior), ..self }
    }

    /// Checks the data, the prior and the regimes.
    pub fn build(self) -> Result<SwitchingRegression> {
        let design =
            Design::of_response(&self.data?, self.response, &self.regressors, self.plan.lags, self.terms)?;
        let places = |name: &String| match *name == design.names()[0] && design.lags > 0 {
            true => Ok(0..design.lags),
            false => position("regressor", &design.regressors, name).map(|r| r..r + 1),
        };
        let (mut coefficients, mut is_common) = (scaled_to(&design), vec![false; design.regressors.len()]);
        self.priors
            .iter()
            .try_for_each(|(name, prior)| places(name).map(|places| coefficients[places].fill(*prior)))?;
        self.common.iter().try_for_each(|name| places(name).map(|places| is_common[places].fill(true)))?;
        let (groups, mut group_of) =
            (Vec::from_iter(self.groups.iter().map(|(name, _)| name.clone())), vec![None; is_common.len()]);
        check_names("switching factor", &groups)?;
        require(
            self.spread.is_none() || !groups.is_empty(),
            "number of switching factors with a spread",
            "at least 1",
        )?;
        for (group, (_, members)) in self.groups.iter().enumerate() {
            require(!members.is_empty(), "number of regressors under a switching factor", "at least 1")?;
            for r in members.iter().map(places).collect::<Result<Vec<_>>>()?.into_iter().flatten() {
                require(
                    !is_common[r],
                    "regressors under a switching factor",
                    "neither common nor named twice",
                )?;
                (is_common[r], group_of[r]) = (true, Some(group));
            }
        }
        let variance = match self.variance {
            Some(prior) => prior,
            None => InverseGammaVariance::from_shape_scale(
                2.0,
                design.residual_scales(design.periods())?[0].powi(2),
            )?,
        };
        let (common, switching): (Vec<usize>, Vec<usize>) = (0..is_common.len()).partition(|&r| is_common[r]);
        let names = |rows: &[usize]| rows.iter().map(|&r| design.regressors[r].clone()).collect::<Vec<_>>();
        let chains = self.plan.chains(&design, 0)?;
        let parts = vec![
            Part::real("coefficient", &[&names(&switching)], Some(0)),
            Part::real("common", &[&names(&common)], None),
            Part::covariance(design.names(), chains.variance),
            Part::factors(&groups),
        ];
        let layout = Layout::new(parts, chains.counts);
        let moments =
            switching.repeat(chains.counts[0]).iter().chain(&common).map(|&r| coefficients[r]).collect();
        let places = Array2::from_shape_fn((layout.states(), is_common.len()), |(state, r)| {
            let (part, group) = if is_common[r] { (COMMON, &common) } else { (SWITCHING, &switching) };
            layout.of(part, state).start + group.partition_point(|&other| other < r)
        });
        let factors =
            Factors::new(&layout, FACTOR, 0..groups.len(), group_of, self.spread.unwrap_or(Factors::SPREAD))?;
        let equation = Equation {
            places,
            factors,
            prior: Normals::new("prior of each coefficient", moments)?,
            variance,
        };
        let inner = Markov::new(Structure::new(design, layout, equation), chains, "coefficient[constant]")?;
        Ok(SwitchingRegression { inner, coefficients, variance })
    }

    /// As [`build`](Self::build), for a response with gaps, which are drawn with the parameters. Without lags of the
    /// response, a period that lacks a regressor counts as such a gap.
    ///
    /// # Errors
    /// Those of `build`. With lags, a regressor still needs all its values, since nothing models them.
    pub fn build_with_gaps(self) -> Result<SwitchingRegression> {
        let (guesses, gaps) =
            Hidden::guessed_response(self.data?, &self.response, &self.regressors, self.plan.lags)?;
        let mut model = Self { data: Ok(guesses), ..self }.build()?;
        model.inner.gaps = gaps;
        Ok(model)
    }
}

#[derive(Debug)]
struct Equation {
    /// Where the coefficient of each regressor lies, by state.
    places: Array2<usize>,
    /// Of all coefficients, which come first among the values.
    prior: Normals,
    variance: InverseGammaVariance,
    factors: Factors,
}

impl Equation {
    /// Moves the factors and all coefficients.
    fn update_with_factors(
        &self,
        frame: &Structure,
        path: &[usize],
        gibbs: &mut GibbsState<'_>,
    ) -> Result<()> {
        let (layout, size) = (&frame.layout, self.prior.0.len());
        let of_state = |state: usize| {
            let rows =
                frame.observations(path, state)?.root / gibbs.values[layout.of(VARIANCE, state).start].sqrt();
            Ok(StateRows { regime: layout.regime(0, state), rows, places: self.places.row(state).to_vec() })
        };
        let data = (0..layout.states()).map(of_state).collect::<Result<Vec<_>>>()?;
        let prior = Array2::from_shape_fn((size, size + 1), |(i, j)| {
            let (mean, sd) = self.prior.0[i];
            if j == size { mean / sd } else { f64::from(i == j) / sd }
        });
        let coefficients = self.factors.update(&prior, &data, gibbs.values, gibbs.rng);
        put(&mut gibbs.values[..size], coefficients);
        gibbs.settle();
        Ok(())
    }
}

impl Equations for Equation {
    fn form(&self, frame: &Structure, values: &[f64], state: usize) -> Result<Form> {
        let scales = self.factors.scales(values, frame.layout.regime(0, state));
        let coefficients =
            Array2::from_shape_fn(frame.design.shape(), |(r, _)| scales[r] * values[self.places[[state, r]]]);
        Form::new(coefficients, &array![[values[frame.layout.of(VARIANCE, state).start]]])
    }

    fn draw_prior(&self, layout: &Layout, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        self.prior.draw(values, rng);
        values[layout.all(VARIANCE)].fill_with(|| self.variance.sample(rng));
        self.factors.draw_prior(values, rng);
        Ok(())
    }

    fn log_prior(&self, layout: &Layout, values: &[f64]) -> Result<f64> {
        let variances = values[layout.all(VARIANCE)].iter().map(|&x| self.variance.log_density(x));
        Ok(self.prior.log_density(values) + variances.sum::<f64>() + self.factors.log_prior(values))
    }

    fn update(&self, frame: &Structure, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()> {
        let (layout, k, size) = (&frame.layout, self.places.ncols(), self.prior.0.len());
        let rows = || frame.design.rows.as_slice().unwrap_or_default().chunks_exact(k + 1).zip(path);
        let copy_in: Vec<usize> = (0..layout.states()).map(|state| layout.copy_in(VARIANCE, state)).collect();
        if self.factors.groups() > 0 {
            self.update_with_factors(frame, path, gibbs)?;
        } else if size > 0 {
            let (mut equations, mut x) = (self.prior.equations(), vec![0.0; size]);
            for (row, &state) in rows() {
                x.fill(0.0);
                (0..k).for_each(|r| x[self.places[[state, r]]] = row[r]);
                equations.add(&x, row[k], gibbs.values[size + copy_in[state]].recip());
            }
            gibbs.values[..size].copy_from_slice(&equations.draw(gibbs.rng)?);
            gibbs.settle();
        }
        let scales = Vec::from_iter(
            (0..layout.states()).map(|state| self.factors.scales(gibbs.values, layout.regime(0, state))),
        );
        let mut sums = vec![(0.0, 0.0); layout.copies(VARIANCE)];
        for (row, &state) in rows() {
            let term = |r: usize| scales[state][r] * row[r] * gibbs.values[self.places[[state, r]]];
            let error = row[k] - (0..k).map(term).sum::<f64>();
            let (squares, count) = &mut sums[copy_in[state]];
            (*squares, *count) = (*squares + error * error, *count + 1.0);
        }
        for (copy, (squares, count)) in sums.into_iter().enumerate() {
            gibbs.values[size + copy] = draw_variance(&self.variance, squares, count, gibbs.rng)?;
        }
        gibbs.settle();
        Ok(())
    }
}

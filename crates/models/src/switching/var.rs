//! A VAR of its own in each regime.

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Stream;
use ndarray::Array2;

use super::equations::{Equations, GibbsState, ShockSource, Structure, put};
use super::family::hidden_regimes;
use super::form::Form;
use super::independent::Independent;
use super::layout::{Layout, Part};
use super::markov::{Markov, Plan, Variance};
use crate::blocks::ConjugateRegression;
use crate::dense::{lower_root, pack_symmetric, solve_lower, unpack, unpack_symmetric};
use crate::design::{Design, Terms};
use crate::error::{Result, require};
use crate::var::{Frame, Hidden, Minnesota, VarPrior};

pub(super) const COEFFICIENTS: usize = 0;
pub(super) const COVARIANCE: usize = 1;

/// A VAR whose coefficients and covariance all switch, with the same prior in each regime: a conjugate one
/// (Del Negro and Schorfheide 2010, Algorithm 5.2) or an independent one (Blake and Mumtaz 2017, section 4.7.1).
///
/// The draws are `coefficient[regime, regressor, equation]`, `covariance[regime, row, column]` and
/// the [transitions](crate::blocks::RegimeChain::quantity). Unless told otherwise, regimes are
/// ordered by the variance of the first variable's error.
#[derive(Clone, Debug)]
pub struct SwitchingVar {
    pub(super) inner: Markov,
    minnesota: Option<Minnesota>,
}

/// Checks a [`SwitchingVar`].
#[derive(Debug)]
#[must_use]
pub struct SwitchingVarBuilder {
    data: std::result::Result<Dataset, DataError>,
    prior: VarPrior,
    plan: Plan,
}

hidden_regimes!(SwitchingVar, SwitchingVarBuilder);

/// A regime with few periods is drawn from its prior, so the constant's must not be too wide.
pub(super) fn usual_prior() -> VarPrior {
    Minnesota::default().deterministic_sd(10.0).into()
}

impl SwitchingVar {
    /// A VAR of all the series with one lag, a constant, and the prior
    /// `Minnesota::default().deterministic_sd(10.0)`.
    pub fn builder(data: impl IntoDataset) -> SwitchingVarBuilder {
        SwitchingVarBuilder {
            data: data.into_dataset(),
            prior: usual_prior(),
            plan: Plan::new(1, Variance::Switching),
        }
    }

    /// The Minnesota prior, if there is one, with its scales and levels filled in.
    pub fn minnesota(&self) -> Option<Minnesota> {
        self.minnesota.clone()
    }
}

impl SwitchingVarBuilder {
    /// Sets the prior of each regime. It must be proper, and conjugate or [independent](Minnesota::independent).
    pub fn prior(self, prior: impl Into<VarPrior>) -> Self {
        Self { prior: prior.into(), ..self }
    }

    /// Checks the data, the prior and the regimes.
    ///
    /// # Errors
    ///
    /// - [`Missing`](crate::ModelError::Missing) or [`TooFewRows`](crate::ModelError::TooFewRows) if the
    ///   data have a gap, or are too short for the lags.
    /// - [`Setting`](crate::ModelError::Setting) if the prior or the regimes are not allowed.
    pub fn build(self) -> Result<SwitchingVar> {
        let design = var_design(self.data?, self.plan.lags)?;
        let (prior, chains) =
            (self.prior.resolved(&design, design.periods())?, self.plan.chains(&design, 0)?);
        let usual = match design.names() {
            [_] => "variance".into(),
            names => format!("covariance[{0}, {0}]", names[0]),
        };
        let minnesota = prior.minnesota().cloned();
        let frame = match prior.is_independent() {
            true => structure(
                Independent::new(prior.independent_law(&Frame::of(&design))?)?,
                design,
                chains.counts[0],
                true,
            ),
            false => structure(Conjugate(proper_prior(prior, &design)?.0), design, chains.counts[0], true),
        };
        Ok(SwitchingVar { inner: Markov::new(frame, chains, &usual)?, minnesota })
    }

    /// As [`build`](Self::build), for data with gaps, which are drawn with the parameters.
    ///
    /// # Errors
    /// Those of `build`, but for the gaps.
    pub fn build_with_gaps(self) -> Result<SwitchingVar> {
        let (guesses, gaps) = Hidden::guessed(self.data?)?;
        let mut model =
            Self { data: Ok(guesses), prior: self.prior.for_gaps(&gaps, self.plan.lags)?, ..self }.build()?;
        model.inner.gaps = gaps;
        Ok(model)
    }
}

pub(super) fn var_design(data: Dataset, lags: usize) -> Result<Design> {
    require(lags > 0, "number of lags", "at least 1")?;
    Design::checked(data, lags, Terms::constant())
}

/// A conjugate prior in numbers, and the Minnesota prior behind it.
pub(super) fn conjugate_prior(
    prior: VarPrior,
    design: &Design,
) -> Result<(ConjugateRegression, Option<Minnesota>)> {
    let prior = prior.resolved(design, design.periods())?;
    Ok((prior.conjugate_law(&Frame::of(design))?, prior.minnesota().cloned()))
}

pub(super) const PROPER: (&str, &str) =
    ("prior of a model with regimes", "proper, since a regime may have few periods or none");

pub(super) fn proper_prior(
    prior: VarPrior,
    design: &Design,
) -> Result<(ConjugateRegression, Option<Minnesota>)> {
    let both = conjugate_prior(prior, design)?;
    require(both.0.is_proper(), PROPER.0, PROPER.1).map(|()| both)
}

/// Unless the covariance switches, only [`Equations::form`] applies.
pub(super) fn structure(
    equations: impl Equations + 'static,
    design: Design,
    regimes: usize,
    covariance_switches: bool,
) -> Structure {
    let parts = vec![
        Part::real("coefficient", &[&design.regressors, design.names()], Some(0)),
        Part::covariance(design.names(), covariance_switches.then_some(0)),
    ];
    let frame = Structure::new(design, Layout::new(parts, [regimes, 1]), equations);
    Structure { source: Some(ShockSource::AnyScheme), ..frame }
}

/// The prior of one regime.
#[derive(Debug)]
pub(super) struct Conjugate(pub(super) ConjugateRegression);

impl Conjugate {
    fn pair(&self, layout: &Layout, values: &[f64], state: usize) -> (Array2<f64>, Array2<f64>) {
        load(layout, state, self.0.shape(), values)
    }
}

/// The coefficients and the covariance of a state.
pub(super) fn load(
    layout: &Layout,
    state: usize,
    [regressors, equations]: [usize; 2],
    values: &[f64],
) -> (Array2<f64>, Array2<f64>) {
    (
        unpack((regressors, equations), &values[layout.of(COEFFICIENTS, state)]),
        unpack_symmetric(equations, &values[layout.of(COVARIANCE, state)]),
    )
}

fn store(
    layout: &Layout,
    state: usize,
    (coefficients, covariance): (Array2<f64>, Array2<f64>),
    values: &mut [f64],
) {
    put(&mut values[layout.of(COEFFICIENTS, state)], coefficients);
    put(&mut values[layout.of(COVARIANCE, state)], pack_symmetric(&covariance));
}

impl Equations for Conjugate {
    fn form(&self, frame: &Structure, values: &[f64], state: usize) -> Result<Form> {
        let (coefficients, covariance) = self.pair(&frame.layout, values, state);
        Form::new(coefficients, &covariance)
    }

    fn has_separate_regimes(&self) -> bool {
        true
    }

    fn draw_prior(&self, layout: &Layout, values: &mut [f64], rng: &mut Stream) -> Result<()> {
        (0..layout.states())
            .try_for_each(|state| self.0.draw(rng).map(|pair| store(layout, state, pair, values)))
    }

    fn log_prior(&self, layout: &Layout, values: &[f64]) -> Result<f64> {
        let pairs = (0..layout.states()).map(|state| self.pair(layout, values, state));
        pairs.map(|(coefficients, covariance)| self.0.log_density(&coefficients, &covariance)).sum()
    }

    /// In units of the errors, the coefficients of an empty regime lose their heavy tails.
    fn standardise(&self, layout: &Layout, values: &mut [f64]) -> Result<()> {
        let mean = self.0.mean()?;
        for state in 0..layout.states() {
            let (coefficients, covariance) = self.pair(layout, values, state);
            let gaps = solve_lower(&lower_root(&covariance)?, &(coefficients - &mean).t());
            put(&mut values[layout.of(COEFFICIENTS, state)], gaps.t().iter().copied());
        }
        Ok(())
    }

    fn restore(&self, layout: &Layout, values: &mut [f64]) -> Result<f64> {
        let (mean, mut log_jacobian) = (self.0.mean()?, 0.0);
        for state in 0..layout.states() {
            let (gaps, covariance) = self.pair(layout, values, state);
            let root = lower_root(&covariance)?;
            log_jacobian += mean.nrows() as f64 * root.diag().ln().sum();
            put(&mut values[layout.of(COEFFICIENTS, state)], gaps.dot(&root.t()) + &mean);
        }
        Ok(log_jacobian)
    }

    fn update(&self, frame: &Structure, path: &[usize], gibbs: &mut GibbsState<'_>) -> Result<()> {
        for state in 0..frame.layout.states() {
            let posterior = self.0.update(&frame.observations(path, state)?)?;
            if let Some(pair) = frame.allowed_draw(|| posterior.draw(gibbs.rng), |pair| &pair.0)? {
                store(&frame.layout, state, pair, gibbs.values);
            }
        }
        gibbs.settle();
        Ok(())
    }
}

//! The switching model, and its settings.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_equilibrium::{Matrices, Scratch};
use macrobayes_solver::SwitchingSolution;

use super::slopes::UNSUITED;
use super::switches::Switches;
use crate::dsge::estimation::Likelihood;
use crate::dsge::{Dsge, DsgeStart, DsgeWorkspace};
use crate::error::{Result, position, require};
use crate::{Generative, ModelError};

/// Says what switches in a [`SwitchingDsge`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SwitchingDsgeBuilder {
    dsge: Dsge,
    regimes: usize,
    persistence: Option<Prior>,
    means: Vec<(String, Prior)>,
    scales: Vec<(String, Prior)>,
    parameters: Vec<(String, Prior)>,
}

impl SwitchingDsgeBuilder {
    /// Sets the number of regimes, from 2, the default, to 8.
    pub fn regimes(self, regimes: usize) -> Self {
        Self { regimes, ..self }
    }

    /// Sets the prior of the probability of staying in each regime. The default is `Beta(18, 2)`.
    pub fn persistence(self, prior: Prior) -> Self {
        Self { persistence: Some(prior), ..self }
    }

    /// Gives a shock a mean with this prior in each regime after the first, where it is zero. Any
    /// intercept can switch as the mean of a shock, which may have no variance.
    pub fn switching_mean(mut self, shock: &str, prior: Prior) -> Self {
        self.means.push((shock.into(), prior));
        self
    }

    /// Multiplies a shock's standard deviation by a factor with this prior in each regime after
    /// the first.
    pub fn switching_scale(mut self, shock: &str, prior: Prior) -> Self {
        self.scales.push((shock.into(), prior));
        self
    }

    /// Gives one of the model's estimated parameters a value of its own, with this prior, in each regime
    /// after the first. It may be a slope, a constant, or the size of a shock.
    ///
    /// Wherever it stands in an equation, beside a lead too, it has the value of the current regime. It may
    /// move the steady state of a linear model, and agents then expect the moves; that of a nonlinear model
    /// must be the same in all regimes.
    pub fn switching_parameter(mut self, parameter: &str, prior: Prior) -> Self {
        self.parameters.push((parameter.into(), prior));
        self
    }

    /// Checks the settings, and that there is a likelihood.
    ///
    /// # Errors
    ///
    /// - [`UnknownName`](ModelError::UnknownName) for a shock, or an estimated parameter, that the model lacks.
    /// - [`Setting`](ModelError::Setting) if nothing switches, the start is diffuse or a prior has the wrong
    ///   support. Also if a switching parameter has no effect, or moves a trend, a nonlinear model's steady state
    ///   or that of demeaned data, or if the model has beliefs or restrictions beside it.
    /// - [`Infeasible`](ModelError::Infeasible) if no values tried have a likelihood.
    pub fn build(self) -> Result<SwitchingDsge> {
        self.dsge.check_extensible()?;
        let (base, count) = (&self.dsge.model, self.regimes);
        require((2..=8).contains(&count), "number of regimes", "from 2 to 8")?;
        require(
            self.means.len() + self.scales.len() + self.parameters.len() > 0,
            "number of switching parameters, means and scales",
            "at least 1",
        )?;
        require(self.dsge.start != DsgeStart::Diffuse, "start of a switching model", "stationary or wide")?;
        let positive = self.scales.iter().all(|(_, prior)| prior.support().0 >= 0.0);
        require(positive, "prior of a switching scale", "on positive values")?;
        let staying = self.persistence.map_or_else(|| Prior::beta_shapes(18.0, 2.0), Ok)?;
        let (lower, upper) = staying.support();
        require(lower >= 0.0 && upper <= 1.0, "prior of a regime's persistence", "between 0 and 1")?;
        let mut parameters = Vec::from_iter((1..=count).map(|k| (format!("staying[{k}]"), staying)));
        let mut shocks = [Vec::new(), Vec::new()];
        for (places, (kind, list)) in shocks.iter_mut().zip([("mean", &self.means), ("scale", &self.scales)])
        {
            for (shock, prior) in list {
                places.push(position("shock", base.shocks(), shock)?);
                parameters.extend((2..=count).map(|k| (format!("{kind}[{shock}, {k}]"), *prior)));
            }
        }
        let [means, scales] = shocks;
        let mut places = Vec::new();
        for (name, prior) in &self.parameters {
            places.push(position("estimated parameter", base.parameters(), name)?);
            parameters.extend((2..=count).map(|k| (format!("{name}[{k}]"), *prior)));
        }
        let switches = Arc::new(Switches { base: base.clone(), count, means, scales, parameters: places });
        let mut dsge = self.dsge.extended(base.with_parameters(parameters)?, Some(switches.clone()));
        if switches.has_slopes() {
            require(
                !dsge.prior_needs_solution(),
                "prior of a model whose parameters switch",
                "without beliefs and restrictions, which are about the solution of a constant model",
            )?;
            switches.check_parameters(&dsge, &self.dsge.feasible_start()?)?;
        }
        dsge.feasible_start()?;
        // Switching changes where there is a unique solution.
        if switches.has_slopes() && (dsge.mass.is_some() || dsge.improper.is_some()) {
            dsge.renormalise();
        }
        Ok(SwitchingDsge { dsge, switches })
    }
}

fn are_same(a: &Matrices, b: &Matrices) -> bool {
    (&a.form, &a.constant, &a.shock_covariance) == (&b.form, &b.constant, &b.shock_covariance)
        && (&a.loadings, &a.intercept, &a.measurement_covariance)
            == (&b.loadings, &b.intercept, &b.measurement_covariance)
}

impl Switches {
    /// Moves each switching parameter by itself from values that the plain model allows. A sampler would
    /// silently reject all values of one that is not supported.
    fn check_parameters(&self, dsge: &Dsge, own: &[f64]) -> Result<()> {
        let (mut same, scratch) = ([own, &dsge.initial[own.len()..]].concat(), &mut Scratch::default());
        for (index, &i) in self.parameters.iter().enumerate() {
            (1..self.count).for_each(|regime| same[self.place(index, regime)] = own[i]);
        }
        for (index, &i) in self.parameters.iter().enumerate() {
            let (place, name) = (self.place(index, 1), &self.base.parameters()[i]);
            let refusal = |fault: &str| {
                ModelError::setting("switching parameter", &format!("other than {name:?}: {fault}"))
            };
            let (mut values, mut effects) = (same.clone(), Vec::new());
            for probability in [0.2, 0.45, 0.8] {
                values[place] = dsge.model.priors()[place].quantile(probability);
                match self.matrices(&values, scratch) {
                    Ok(all) => effects.push(!are_same(&all[0], &all[1])),
                    Err(ModelError::Rejected { reason: UNSUITED, detail }) => return Err(refusal(&detail)),
                    Err(error @ ModelError::Setting { .. }) => return Err(error),
                    Err(_) => {}
                }
            }
            if !effects.is_empty() && !effects.contains(&true) {
                return Err(refusal("it changes nothing in the first-order model"));
            }
        }
        Ok(())
    }
}

impl Likelihood for Switches {
    fn log_value(&self, dsge: &Dsge, values: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64> {
        let filter = if self.has_slopes() {
            dsge.model.check_values(values)?;
            let slopes = self.slopes(values, &mut workspace.solver, &mut workspace.scratch)?.unique()?;
            // They explain a failure of the filter.
            workspace.matrices.embed(&slopes.matrices[0]);
            slopes.filter(dsge)?
        } else {
            workspace.solve(&dsge.model, values, dsge.start)?;
            self.shock_regimes(values, &workspace.matrices)?.filter(
                dsge,
                &workspace.reduced,
                &workspace.matrices,
            )?
        };
        Ok(filter.log_densities()[dsge.presample..].iter().sum())
    }
}

/// A [`Dsge`] whose parameters, or whose shocks' means and variances, follow a Markov chain that its
/// agents observe (Del Negro and Schorfheide 2010, section 5.2.2).
///
/// Regime 1 is the model as written. The further parameters are `staying[k]`, then `mean[shock, k]`,
/// `scale[shock, k]` and `name[k]` for the later regimes; a regime that ends gives way to each other one
/// with the same probability. The likelihood is the [`Kim`](macrobayes_statespace::Kim) filter's approximation.
///
/// If only means and scales switch, the sample starts as if its first regime had always held. With switching
/// parameters a regime need not be stable by itself. The sample then starts with the stationary moments given
/// its first regime, and the prior is cut to where the [solution](SwitchingSolution) is unique in mean square.
#[derive(Clone, Debug)]
pub struct SwitchingDsge {
    pub(super) dsge: Dsge,
    pub(super) switches: Arc<Switches>,
}

impl SwitchingDsge {
    /// Starts from a model with its data, prior and sampling method.
    pub fn builder(dsge: &Dsge) -> SwitchingDsgeBuilder {
        SwitchingDsgeBuilder {
            dsge: dsge.clone(),
            regimes: 2,
            persistence: None,
            means: Vec::new(),
            scales: Vec::new(),
            parameters: Vec::new(),
        }
    }

    /// The names of all parameters, in the order that lists of values follow.
    pub fn parameters(&self) -> &[String] {
        self.dsge.model.parameters()
    }

    /// The log-likelihood at these values.
    pub fn log_likelihood(&self, values: &[f64]) -> Result<f64> {
        self.dsge.log_likelihood(values)
    }

    /// The minimal-state-variable solution at these values, whatever its verdict. Its variables are those of
    /// a [`DsgeSolution`](crate::dsge::DsgeSolution): for a model file, less their steady state in regime 1.
    ///
    /// # Errors
    /// If the values do not fit the parameters, or [no solution](macrobayes_solver::Solver::solve_switching) is found.
    pub fn solve(&self, values: &[f64]) -> Result<SwitchingSolution> {
        self.dsge.model.check_values(values)?;
        Ok(self.switches.solve(values)?.solution)
    }
}

impl Generative for SwitchingDsge {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        self.dsge.draw_prior(rng)
    }

    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        let periods = self.dsge.data.periods().len();
        if self.switches.has_slopes() {
            self.dsge.model.check_values(values)?;
            let slopes = self.switches.solve(values)?.unique()?;
            return slopes.simulate(&self.dsge, &slopes.transitions.draw(periods, rng), rng);
        }
        let regimes = self.switches.shock_regimes(values, &self.dsge.solve(values)?.matrices)?;
        let path = regimes.transitions.draw(periods, rng);
        regimes.along(&[&path[..1], &path].concat()).simulate(&self.dsge, values, rng)
    }
}

//! DSGE models.
//!
//! A [`DsgeModel`] is the theory with its priors, written as [`Equations`] or as
//! [`DsgeMatrices`]. It can be solved and simulated. A [`Dsge`] adds data, and sampling it gives a
//! [`DsgePosterior`].
//!
//! Each extension starts from a [`Dsge`]: [`MixtureDsge`] has Student-t shocks or stochastic
//! volatility, [`Indeterminacy`] sunspots, [`SwitchingDsge`] regimes, [`NonlinearDsge`] a second-order
//! solution, [`ConstrainedDsge`] bounds that bind now and then, and [`DsgeDfm`] many indicators. [`DsgeVar`] makes it
//! the prior of a VAR, and [`Characteristics`] hold it against one.
//!
//! A [`ShockExperiment`] follows given shocks, foreseen or not. [`Equations`] may leave policy to a planner, and a
//! [`RuleSearch`] chooses a simple rule.
//!
//! ```
//! use macrobayes_distributions::{Prior, Stream};
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::dsge::{Dsge, Equations};
//! use macrobayes_models::{Model, Posterior};
//!
//! let m = Equations::new();
//! let [price, dividend] = m.variables(["price", "dividend"]);
//! let rho = m.parameter("rho", Prior::beta(0.5, 0.2)?);
//! m.equation(price, 0.95 * price.lead(1) + dividend);
//! m.equation(dividend, rho * dividend.lag(1) + m.shock("news", 1.0));
//! m.observe("price", price);
//! let theory = m.build()?;
//!
//! let data = theory.solve(&[0.8])?.simulate(200, &mut Stream::new(1, 0))?;
//! let posterior = Dsge::builder(&data, &theory).build()?.sample(&Sampler::new().draws(1000))?;
//! assert!((posterior.draws().mean("rho")? - 0.8).abs() < 0.05);
//! let (lower, upper) = posterior.impulse_responses(20)?.of("price", "news")?.band(0.9)?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod analyses;
mod belief;
mod builder;
mod capabilities;
mod conditions;
mod constrained;
mod continuation;
mod dated;
mod dated_likelihood;
mod dfm;
mod equations;
mod estimation;
mod evaluation;
mod experiment;
mod extension;
mod gradient;
mod history;
mod identification;
mod indeterminacy;
mod latent;
mod matrices;
mod mixture;
mod model;
mod nonlinear;
mod particles;
mod posterior;
mod prior;
mod projections;
mod reference;
mod restrictions;
mod run;
mod sampling;
mod simple_rules;
mod smoothing;
mod solution;
mod start;
mod structure;
mod sunspots;
mod switching;
mod system;
mod var;
mod welfare;

pub use builder::DsgeBuilder;
pub use constrained::{ConstrainedDsge, ConstrainedDsgeBuilder, ConstrainedDsgePosterior, ConstraintFilter};
pub use dfm::{DsgeDfm, DsgeDfmBuilder, DsgeDfmPosterior};
pub use equations::{Equations, Expr, Observation, Operand};
pub use estimation::Dsge;
pub use evaluation::DsgeWorkspace;
pub use experiment::{ExperimentOutcome, ShockExperiment};
pub use identification::LocalIdentification;
pub use indeterminacy::{Indeterminacy, IndeterminacyPosterior};
pub use latent::LatentRun;
pub use macrobayes_equilibrium::DsgeMoments;
pub use matrices::{DsgeMatrices, MatricesBuilder};
pub use mixture::{MixtureDsge, MixtureDsgeBuilder, MixtureDsgePosterior, ShockLaw};
pub use model::DsgeModel;
pub use nonlinear::{
    NonlinearDsge, NonlinearDsgeBuilder, NonlinearDsgePosterior, SecondOrderSolution, ThirdOrderSolution,
};
pub use particles::{FilterMethod, ParticleFilter, ParticleLikelihood};
pub use posterior::DsgePosterior;
pub use reference::{Characteristics, LeastRisk, Loss, Risks};
pub use run::{DsgeRun, SamplingMethod};
pub use simple_rules::{OptimalRule, RuleSearch};
pub use solution::DsgeSolution;
pub use start::DsgeStart;
pub use sunspots::Sunspots;
pub use switching::{SwitchingDsge, SwitchingDsgeBuilder, SwitchingDsgePosterior};
pub use var::{DsgeVar, DsgeVarBuilder, DsgeVarPosterior};
pub use welfare::PlannerObjective;

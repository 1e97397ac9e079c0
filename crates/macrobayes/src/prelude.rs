//! The names that most programs use.

pub use macrobayes_data::{Dataset, Period, samples};
pub use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
pub use macrobayes_mcmc::{Cancellation, Optimiser, Sampler};
pub use macrobayes_models::blocks::{Shrinkage, VolatilityPrior};
pub use macrobayes_models::components::{StateSpaceModel, TrendCycle, TrendInflation};
pub use macrobayes_models::dsge::{
    Characteristics, ConstrainedDsge, ConstraintFilter, DsgeDfm, DsgeVar, FilterMethod, Indeterminacy, Loss,
    MixtureDsge, NonlinearDsge, ParticleFilter, RuleSearch, ShockExperiment, ShockLaw, Sunspots,
    SwitchingDsge,
};
pub use macrobayes_models::dsge::{Dsge, DsgeModel, DsgeStart, Equations, SamplingMethod};
pub use macrobayes_models::evaluation::Evaluation;
pub use macrobayes_models::factor::{
    ConditionalCapm, FactorCriteria, FactorModel, FactorPrior, Normalisation,
};
pub use macrobayes_models::forecasting::{Outputs, Tilt};
pub use macrobayes_models::mixed::{Aggregation, MixedFrequencyVar};
pub use macrobayes_models::panel::{LinearRestrictions, PanelVar, PooledVar, RestrictedVar};
pub use macrobayes_models::regression::{NonlinearRegression, Regression, RegressionPrior};
pub use macrobayes_models::switching::{
    Experiment, LagSwitching, Regimes, SmoothTransitionVar, SwitchingMean, SwitchingRegression,
    SwitchingSvar, SwitchingVar, ThresholdVar,
};
pub use macrobayes_models::tvp::{TrainingSample, TvpVar, WishartVar};
pub use macrobayes_models::var::{
    Bvar, Counterfactual, Hyperparameter, Instrument, LargestShare, LongRun, Minnesota, ParametricSvar,
    ProjectionPrior, ProxyVar, Recursive, Redraw, Restrictions, Scenario, SteadyStateVar, Svar, VarPrior,
};
pub use macrobayes_models::vecm::{CointegrationPrior, Vecm};
pub use macrobayes_models::volatility::{Garch, StochasticVolatility};
pub use macrobayes_models::{
    Comparison, Decision, Generative, Model, ModelError, Posterior, PredictiveCheck, TurningPoints,
};
#[cfg(feature = "report")]
pub use macrobayes_report::{Diagnose, Plot, PlotEvaluation, PlotPosterior, Tabulate};
pub use macrobayes_solver::SolutionMethod;
pub use macrobayes_statespace::{Kalman, SimulationSmoother, Start, StateSpace};
pub use macrobayes_workflow::ModelFile;
#[cfg(feature = "runs")]
pub use macrobayes_workflow::{SavedRun, Spec};

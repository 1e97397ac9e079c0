# Written by `make stubs` from the keys of the specs. Do not edit it.
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, TypeAlias, TypedDict, Unpack, type_check_only

from numpy.typing import NDArray
from pandas import Index, Period

from ._data import Data
from ._model import Model

_Date: TypeAlias = str | int | Period | date
_List: TypeAlias = Sequence[Any] | NDArray[Any] | Index[Any]
_Table: TypeAlias = Mapping[str, Any]

@type_check_only
class _SamplerKeywords(TypedDict, total=False):
    chains: int | None
    seed: int | None
    warm_up: int | None
    thinning: int | None
    until_ess: float | None
    until_rhat: float | None
    most_draws: int | None
    metropolis: bool | None
    kept_paths: int | None
    single_move: bool | None
    method: str | None
    filter: str | None
    particles: int | None

@type_check_only
class _ForecastKeywords(TypedDict, total=False):
    draws: int | None
    outputs: _Table | None
    conditions: _List | _Table | None
    tilts: _List | None
    labels: _Table | None
    bands: _List | None
    long_run: bool | None
    instrument: _Table | None
    largest_share: _Table | None
    restrictions: _List | None
    redraw: str | None
    most_central: int | None
    tries: int | None
    splitting: bool | None
    feedback: bool | None
    shocks: _List | None
    variables: _List | None
    announced: bool | None

@type_check_only
class _ShockKeywords(TypedDict, total=False):
    labels: _Table | None
    bands: _List | None
    long_run: bool | None
    instrument: _Table | None
    largest_share: _Table | None
    restrictions: _List | None
    redraw: str | None
    most_central: int | None
    tries: int | None
    splitting: bool | None
    variables: _List | None
    cumulate: _List | None
    shock_size: float | None
    draws: int | None
    impacts: _List | None
    dates: _List | None
    shock_groups: _Table | None

@type_check_only
class _AnalysisKeywords(TypedDict, total=False):
    horizon: int | None
    draws: int | None
    turning_points: _List | None
    outputs: _Table | None
    events: _Table | None
    conditions: _List | _Table | None
    tilts: _List | None
    scenarios: _Table | None
    title: str | None
    labels: _Table | None
    checks: bool | None
    prior_checks: bool | None
    evidence: bool | None
    bands: _List | None
    long_run: bool | None
    instrument: _Table | None
    largest_share: _Table | None
    restrictions: _List | None
    redraw: str | None
    most_central: int | None
    tries: int | None
    splitting: bool | None
    forecast_draws: int | None
    feedback: bool | None
    shocks: _List | None
    horizons: int | None
    variables: _List | None
    cumulate: _List | None
    shock_size: float | None
    report_draws: int | None
    unconditional_variance: bool | None
    spectrum: int | None
    impacts: _List | None
    generalised_responses: bool | None
    local_projections: str | None
    counterfactuals: _Table | None
    dates: _List | None
    nowcasts: int | None
    announced: bool | None
    smoothed_variables: bool | None
    filtered_variables: bool | None
    shock_groups: _Table | None

@type_check_only
class _Keywords(TypedDict, total=False):
    series: _List | None
    from_: _Date | None
    to: _Date | None
    fred_transforms: bool | None
    sheet: Any
    range: Any
    header: Any
    names: Any
    start: Any
    frequency: Any
    order: Any
    decimal: Any
    separator: Any
    encoding: Any
    gaps: Any
    missing: Any
    layout: Any
    date_column: Any
    key_columns: Any
    value_columns: Any
    skip_rows: Any
    skip_columns: Any
    alias: Any
    more: _List | None
    mask: Any
    dummies: _Table | None
    transforms: _Table | None
    identification: _Table | None
    forecast: _Table | None
    report: _Table | None
    sampler: _Table | None

@type_check_only
class _RegressionKeywords(_Keywords, total=False):
    lags: int | None
    regressors: _List | None
    constant: bool | None
    trend: bool | None
    stationary: bool | None
    autoregressive_errors: _Table | None
    student_errors: float | str | None
    normal: _Table | None
    zellner: Any
    inclusion: float | None
    uncertain: _List | None

class Regression(Model):
    """Linear regression or autoregression."""
    def __init__(self, data: Data = None, **keywords: Unpack[_RegressionKeywords]) -> None: ...

@type_check_only
class _NonlinearRegressionKeywords(_Keywords, total=False):
    mean: Any
    parameters: _Table | None
    variance: str | None

class NonlinearRegression(Model):
    """Regression with a nonlinear mean."""
    def __init__(self, data: Data = None, **keywords: Unpack[_NonlinearRegressionKeywords]) -> None: ...

@type_check_only
class _BvarKeywords(_Keywords, total=False):
    lags: int | None
    constant: bool | None
    trend: bool | None
    seasonal_dummies: bool | None
    exogenous: _List | None
    stable: bool | None
    exclude: _Table | None
    volatility_from: _Date | None
    errors: Any
    volatility_factors: int | None
    instrument: _Table | None
    tails: str | None
    outliers: str | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    sum_of_coefficients: float | None
    co_persistence: float | None
    long_run: _Table | None
    levels: _List | None
    cross_tightness: float | None
    asymmetric: bool | None
    hyperpriors: _Table | None
    fixed_covariance: bool | None
    flat: bool | None
    custom: _Table | None
    shrinkage: str | None
    shape: float | None
    inclusion: float | None
    spike: float | None
    pooled: str | None
    looseness: str | None
    signal_to_noise: str | None
    instrument_noise: str | None

class Bvar(Model):
    """Bayesian VAR."""
    def __init__(self, data: Data = None, **keywords: Unpack[_BvarKeywords]) -> None: ...

@type_check_only
class _SteadyStateVarKeywords(_Keywords, total=False):
    lags: int | None
    stable: bool | None
    steady_state: _Table | None
    trends: _Table | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    cross_tightness: float | None

class SteadyStateVar(Model):
    """VAR with a prior on its steady state."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SteadyStateVarKeywords]) -> None: ...

@type_check_only
class _SvarKeywords(_Keywords, total=False):
    lags: int | None
    equations: _Table | None
    restrictions: _List | None
    errors: str | None
    coefficients: _Table | None
    contemporaneous: _Table | None
    volatility_scale: float | None
    parameters: _Table | None
    variance_weight: float | None
    impact_bounds: _List | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    sum_of_coefficients: float | None
    co_persistence: float | None
    long_run: _Table | None
    levels: _List | None

class Svar(Model):
    """Structural VAR."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SvarKeywords]) -> None: ...

@type_check_only
class _VecmKeywords(_Keywords, total=False):
    lags: int | None
    rank: int | None
    constant: str | None
    seasonal_dummies: bool | None
    adjustment_sd: float | None
    adjustment_mean: _List | None
    near: _Table | None
    normalised: _Table | None
    kleibergen_paap: bool | None
    tightness: float | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    flat: bool | None

class Vecm(Model):
    """Vector error-correction model."""
    def __init__(self, data: Data = None, **keywords: Unpack[_VecmKeywords]) -> None: ...

@type_check_only
class _TvpVarKeywords(_Keywords, total=False):
    lags: int | None
    constant: bool | None
    drifting_covariance: bool | None
    drifting_relations: bool | None
    volatility: _Table | None
    mean_reverting: float | None
    stable: bool | None
    errors: Any
    volatility_factors: int | None
    relation_drift: float | None
    volatility_drift: float | None
    prior_mean_reverting: str | None
    training: int | None
    coefficient_drift: float | None
    looseness: float | None
    diagonal_drift: bool | None
    reuse_training: bool | None
    tails: str | None
    outliers: str | None
    shrinkage: str | None
    inclusion: float | None

class TvpVar(Model):
    """VAR with drifting coefficients."""
    def __init__(self, data: Data = None, **keywords: Unpack[_TvpVarKeywords]) -> None: ...

@type_check_only
class _TvpRegressionKeywords(_Keywords, total=False):
    lags: int | None
    regressors: _List | None
    constant: bool | None
    volatility: _Table | None
    mean_reverting: float | None
    stable: bool | None
    errors: Any
    volatility_factors: int | None
    prior_mean_reverting: str | None
    training: int | None
    coefficient_drift: float | None
    looseness: float | None
    diagonal_drift: bool | None
    reuse_training: bool | None
    tails: str | None
    outliers: str | None
    shrinkage: str | None
    inclusion: float | None

class TvpRegression(Model):
    """Regression with drifting coefficients."""
    def __init__(self, data: Data = None, **keywords: Unpack[_TvpRegressionKeywords]) -> None: ...

@type_check_only
class _VolatilityVarKeywords(_Keywords, total=False):
    lags: int | None
    volatility: _Table | None
    constant: bool | None
    stable: bool | None
    errors: Any
    volatility_factors: int | None
    tails: str | None
    outliers: str | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    cross_tightness: float | None
    shrinkage: str | None
    shape: float | None
    inclusion: float | None
    spike: float | None

class VolatilityVar(Model):
    """VAR with constant coefficients and stochastic volatility."""
    def __init__(self, data: Data = None, **keywords: Unpack[_VolatilityVarKeywords]) -> None: ...

@type_check_only
class _WishartVarKeywords(_Keywords, total=False):
    lags: int | None
    degrees_of_freedom: float | None
    discount: float | None
    stable: bool | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    prior_degrees_of_freedom: float | None

class WishartVar(Model):
    """VAR with Uhlig's Wishart volatility."""
    def __init__(self, data: Data = None, **keywords: Unpack[_WishartVarKeywords]) -> None: ...

@type_check_only
class _StochasticVolatilityKeywords(_Keywords, total=False):
    student_errors: str | None
    volatility_lags: int | None
    volatility_regressors: _List | None
    volatility: _Table | None

class StochasticVolatility(Model):
    """Stochastic volatility."""
    def __init__(self, data: Data = None, **keywords: Unpack[_StochasticVolatilityKeywords]) -> None: ...

@type_check_only
class _GarchKeywords(_Keywords, total=False):
    lags: int | None
    regressors: _List | None
    constant: bool | None
    parameters: _Table | None

class Garch(Model):
    """Regression with GARCH errors."""
    def __init__(self, data: Data = None, **keywords: Unpack[_GarchKeywords]) -> None: ...

@type_check_only
class _TrendCycleKeywords(_Keywords, total=False):
    lags: int | None
    correlated: bool | None
    parameters: _Table | None
    first_trend: _List | None

class TrendCycle(Model):
    """Random-walk trend and autoregressive cycle."""
    def __init__(self, data: Data = None, **keywords: Unpack[_TrendCycleKeywords]) -> None: ...

@type_check_only
class _TrendInflationKeywords(_Keywords, total=False):
    volatilities: _List | None
    first_trend: _List | None

class TrendInflation(Model):
    """Trend and noise with stochastic volatility."""
    def __init__(self, data: Data = None, **keywords: Unpack[_TrendInflationKeywords]) -> None: ...

@type_check_only
class _StateSpaceKeywords(_Keywords, total=False):
    states: _List | None
    transition: _List | None
    loadings: _List | None
    shock_covariance: _List | None
    measurement_covariance: _List | None
    shock_loadings: _List | None
    state_intercept: _List | None
    measurement_intercept: _List | None
    known: _Table | None
    diffuse: _List | None
    parameters: _Table | None

class StateSpace(Model):
    """Linear state-space model of your own."""
    def __init__(self, data: Data = None, **keywords: Unpack[_StateSpaceKeywords]) -> None: ...

@type_check_only
class _SwitchingRegressionKeywords(_Keywords, total=False):
    lags: int | None
    regressors: _List | None
    constant: bool | None
    regimes: _Table | None
    switching_variance: bool | None
    variance_regimes: _Table | None
    stationary: bool | None
    switching_factors: _Table | None
    common: _List | None
    factor_spread: float | None
    coefficients: _Table | None
    variance: str | None

class SwitchingRegression(Model):
    """Regression with Markov switching or breaks."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SwitchingRegressionKeywords]) -> None: ...

@type_check_only
class _SwitchingMeanKeywords(_Keywords, total=False):
    lags: int | None
    regimes: _Table | None
    switching_variance: bool | None
    variance_regimes: _Table | None
    stationary: bool | None
    regressors: _List | None
    switching_trend: bool | None
    prior_regressors: _Table | None
    growth: _Table | None
    means: _Table | None
    tightness: float | None
    decay: float | None

class SwitchingMean(Model):
    """Autoregression around a mean that switches."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SwitchingMeanKeywords]) -> None: ...

@type_check_only
class _SwitchingVarKeywords(_Keywords, total=False):
    lags: int | None
    regimes: _Table | None
    stationary: bool | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    cross_tightness: float | None

class SwitchingVar(Model):
    """VAR with Markov switching or breaks."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SwitchingVarKeywords]) -> None: ...

@type_check_only
class _SwitchingSvarKeywords(_Keywords, total=False):
    lags: int | None
    equations: _Table | None
    regimes: _Table | None
    switching_variance: bool | None
    variance_regimes: _Table | None
    switching_equations: _List | None
    lag_switching: str | None
    stationary: bool | None
    factor_spread: float | None
    variance_spread: float | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    sum_of_coefficients: float | None
    co_persistence: float | None
    long_run: _Table | None
    levels: _List | None

class SwitchingSvar(Model):
    """Structural VAR whose variances or equations switch."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SwitchingSvarKeywords]) -> None: ...

@type_check_only
class _ThresholdVarKeywords(_Keywords, total=False):
    lags: int | None
    variable: str | None
    delays: Any
    threshold: float | None
    least_rows: int | None
    stationary: bool | None
    prior_threshold: str | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None

class ThresholdVar(Model):
    """Threshold VAR."""
    def __init__(self, data: Data = None, **keywords: Unpack[_ThresholdVarKeywords]) -> None: ...

@type_check_only
class _SmoothTransitionVarKeywords(_Keywords, total=False):
    lags: int | None
    variable: str | None
    delays: Any
    threshold: str | None
    speed: str | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None

class SmoothTransitionVar(Model):
    """Smooth-transition VAR."""
    def __init__(self, data: Data = None, **keywords: Unpack[_SmoothTransitionVarKeywords]) -> None: ...

@type_check_only
class _FactorsKeywords(_Keywords, total=False):
    factors: int | None
    anchors: _List | None
    normalisation: str | None
    unscaled: bool | None
    lags: int | None
    idiosyncratic_lags: int | None
    stochastic_trends: bool | None
    idiosyncratic_var: bool | None
    groups: _Table | None
    independent_factors: bool | None
    drifting_dynamics: bool | None
    drifting_loadings: bool | None
    drifting_anchors: bool | None
    volatility: _Table | None
    aggregates: _Table | None
    frequencies: _Table | None
    loading_sd: float | None
    fixed_loadings: _List | None
    loadings: _List | None
    intercept_sd: float | None
    variance: str | None
    persistence_sd: float | None
    own_lag: float | None
    cross_tightness: float | None
    decay: float | None
    coefficient_drift: float | None
    loading_drift: float | None

class Factors(Model):
    """Dynamic factor model."""
    def __init__(self, data: Data = None, **keywords: Unpack[_FactorsKeywords]) -> None: ...

@type_check_only
class _FavarKeywords(_Keywords, total=False):
    observed: _List | None
    slow: _List | None
    factors: int | None
    anchors: _List | None
    normalisation: str | None
    unscaled: bool | None
    lags: int | None
    idiosyncratic_lags: int | None
    loading_sd: float | None
    fixed_loadings: _List | None
    loadings: _List | None
    intercept_sd: float | None
    variance: str | None
    persistence_sd: float | None
    own_lag: float | None
    cross_tightness: float | None
    decay: float | None

class Favar(Model):
    """Factor-augmented VAR."""
    def __init__(self, data: Data = None, **keywords: Unpack[_FavarKeywords]) -> None: ...

@type_check_only
class _AptKeywords(_Keywords, total=False):
    factors: int | None
    anchors: _List | None
    normalisation: str | None
    unscaled: bool | None
    loading_sd: float | None
    fixed_loadings: _List | None
    loadings: _List | None
    intercept_sd: float | None
    variance: str | None

class Apt(Model):
    """Arbitrage pricing model."""
    def __init__(self, data: Data = None, **keywords: Unpack[_AptKeywords]) -> None: ...

@type_check_only
class _ConditionalCapmKeywords(_Keywords, total=False):
    market: str | None
    instruments: _List | None
    unscaled: bool | None
    alpha_shocks: float | None
    alpha_sd: float | None
    beta_sd: float | None

class ConditionalCapm(Model):
    """Conditional CAPM."""
    def __init__(self, data: Data = None, **keywords: Unpack[_ConditionalCapmKeywords]) -> None: ...

@type_check_only
class _MixedFrequencyVarKeywords(_Keywords, total=False):
    lags: int | None
    volatility_from: _Date | None
    aggregates: _Table | None
    frequencies: _Table | None
    stable: bool | None
    tightness: float | None
    own_lags: _List | None
    decay: float | None
    deterministic_sd: float | None
    scales: _List | None
    degrees_of_freedom: float | None
    sum_of_coefficients: float | None
    co_persistence: float | None
    long_run: _Table | None
    levels: _List | None
    cross_tightness: float | None
    asymmetric: bool | None
    hyperpriors: _Table | None
    first_values: _Table | None

class MixedFrequencyVar(Model):
    """VAR with mixed frequencies or missing values."""
    def __init__(self, data: Data = None, **keywords: Unpack[_MixedFrequencyVarKeywords]) -> None: ...

@type_check_only
class _RestrictedVarKeywords(_Keywords, total=False):
    lags: int | None
    restrictions: _List | None
    panel: str | None
    blocks: _Table | None
    parameters: _Table | None
    looseness: float | str | None
    parameter_sd: float | None
    constant_sd: float | None
    scales: _List | None

class RestrictedVar(Model):
    """VAR under hard or soft linear restrictions."""
    def __init__(self, data: Data = None, **keywords: Unpack[_RestrictedVarKeywords]) -> None: ...

@type_check_only
class _PanelVarKeywords(_Keywords, total=False):
    lags: int | None
    restrictions: _List | None
    panel: str | None
    blocks: _Table | None
    parameters: _Table | None
    drifting: float | None
    mean_reverting: float | None
    looseness: float | str | None
    parameter_sd: float | None
    constant_sd: float | None
    scales: _List | None

class PanelVar(Model):
    """Panel VAR of Canova and Ciccarelli."""
    def __init__(self, data: Data = None, **keywords: Unpack[_PanelVarKeywords]) -> None: ...

@type_check_only
class _DsgeKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    shock_sizes: _List | None
    renormalise: bool | None
    beliefs: _List | None

class Dsge(Model):
    """Linear Gaussian DSGE model."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeKeywords]) -> None: ...

@type_check_only
class _DsgeShocksKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    all_shocks: _Table | None
    shocks: _Table | None
    renormalise: bool | None
    beliefs: _List | None

class DsgeShocks(Model):
    """DSGE model with Student-t shocks or stochastic volatility."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeShocksKeywords]) -> None: ...

@type_check_only
class _DsgeSwitchingKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    regimes: int | None
    switching_scales: _Table | None
    switching_means: _Table | None
    switching_parameters: _Table | None
    persistence: str | None
    renormalise: bool | None
    beliefs: _List | None

class DsgeSwitching(Model):
    """DSGE model whose parameters or shocks switch."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeSwitchingKeywords]) -> None: ...

@type_check_only
class _DsgeIndeterminacyKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    sunspots: _List | None
    centred_at: _Table | None
    sunspot_sd: str | None
    sunspot_loading: str | None
    beliefs: _List | None

class DsgeIndeterminacy(Model):
    """DSGE model that may be indeterminate."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeIndeterminacyKeywords]) -> None: ...

@type_check_only
class _DsgeVarKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    lags: int | None
    weight: float | str | None
    renormalise: bool | None
    beliefs: _List | None

class DsgeVar(Model):
    """VAR with a DSGE model as its prior."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeVarKeywords]) -> None: ...

@type_check_only
class _DsgeNonlinearKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    renormalise: bool | None
    beliefs: _List | None

class DsgeNonlinear(Model):
    """DSGE model of second order, with a particle filter."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeNonlinearKeywords]) -> None: ...

@type_check_only
class _DsgeFactorsKeywords(_Keywords, total=False):
    file: str | PathLike[str] | None
    text: str | None
    defines: _Table | None
    allow: _List | None
    indicators: _Table | None
    serial_correlation: str | None
    loading: _List | None
    intercept: _List | None
    error_variance: str | None
    beliefs: _List | None

class DsgeFactors(Model):
    """DSGE model with many indicators."""
    def __init__(self, data: Data = None, **keywords: Unpack[_DsgeFactorsKeywords]) -> None: ...

__all__ = [
    "Regression",
    "NonlinearRegression",
    "Bvar",
    "SteadyStateVar",
    "Svar",
    "Vecm",
    "TvpVar",
    "TvpRegression",
    "VolatilityVar",
    "WishartVar",
    "StochasticVolatility",
    "Garch",
    "TrendCycle",
    "TrendInflation",
    "StateSpace",
    "SwitchingRegression",
    "SwitchingMean",
    "SwitchingVar",
    "SwitchingSvar",
    "ThresholdVar",
    "SmoothTransitionVar",
    "Factors",
    "Favar",
    "Apt",
    "ConditionalCapm",
    "MixedFrequencyVar",
    "RestrictedVar",
    "PanelVar",
    "Dsge",
    "DsgeShocks",
    "DsgeSwitching",
    "DsgeIndeterminacy",
    "DsgeVar",
    "DsgeNonlinear",
    "DsgeFactors",
]

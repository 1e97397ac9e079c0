"""The Kalman filter and the smoothers on NumPy arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._data import real_array
from ._errors import ArgumentError, DataError, SettingError

Array: TypeAlias = NDArray[np.float64]

# Python sees a Ctrl-C between two batches, each of which has its own random stream.
_DRAWS_IN_BATCH = 100
_FLOAT = np.dtype(np.float64)


@dataclass(frozen=True)
class Filtered:
    """By period: the moments of the states given the data up to it, and predicted from those before it."""

    log_likelihood: float
    log_densities: Array
    state_means: Array
    state_covariances: Array
    predicted_means: Array
    predicted_covariances: Array


@dataclass(frozen=True)
class Smoothed:
    """By period: the moments of the states, the shocks and the measurement errors given all the data."""

    state_means: Array
    state_covariances: Array
    lag_covariances: Array
    shock_means: Array
    shock_covariances: Array
    error_means: Array
    error_variances: Array


@dataclass(frozen=True)
class Predicted:
    """By period after the data: the moments of the states and the series."""

    state_means: Array
    state_covariances: Array
    series_means: Array
    series_covariances: Array


def _observations(data: Any) -> Array:
    # A likelihood takes microseconds, so the usual case is passed on at once.
    if type(data) is np.ndarray and data.dtype is _FLOAT and data.ndim == 2 and data.flags.carray:
        return data
    values = real_array("`data`", data)
    if values.ndim not in (1, 2):
        raise DataError(
            f"`data` needs a row for each period and a column for each series, not the shape {values.shape}"
        )
    return values[:, None] if values.ndim == 1 else values


def _part(name: str, values: ArrayLike) -> Array:
    array = real_array(f"`{name}`", values).copy()
    return array if array.ndim else array.reshape((1,) if name.endswith(("intercept", "mean")) else (1, 1))


class Kalman:
    """A linear Gaussian state-space model with known matrices. `StateSpace` estimates unknown ones.

        y[t]   = measurement_intercept + loadings x[t] + e[t],            e[t] ~ N(0, measurement_covariance)
        x[t+1] = state_intercept + transition x[t] + shock_loadings u[t],  u[t] ~ N(0, shock_covariance)

    A part that varies has periods as its first axis. Data have a row for each period, and NaN for a missing value.

    The first state is stationary, unless it has a `start_mean` and a `start_covariance`. `diffuse` gives all states,
    or those that it lists, an exact flat start; a known start is then that of the other states.
    """

    def __init__(
        self,
        *,
        transition: ArrayLike,
        loadings: ArrayLike,
        shock_covariance: ArrayLike,
        measurement_covariance: ArrayLike | None = None,
        shock_loadings: ArrayLike | None = None,
        state_intercept: ArrayLike | None = None,
        measurement_intercept: ArrayLike | None = None,
        start_mean: ArrayLike | None = None,
        start_covariance: ArrayLike | None = None,
        diffuse: bool | Sequence[int] = False,
    ) -> None:
        given = {
            "transition": transition,
            "loadings": loadings,
            "shock_covariance": shock_covariance,
            "measurement_covariance": measurement_covariance,
            "shock_loadings": shock_loadings,
            "state_intercept": state_intercept,
            "measurement_intercept": measurement_intercept,
        }
        parts = {name: _part(name, values) for name, values in given.items() if values is not None}
        states = range(_part("transition", transition).shape[-1])
        if isinstance(diffuse, bool):
            flat = list(states) if diffuse else []
        else:
            flat = [
                _arguments.count("diffuse", state, 0, len(states) - 1)
                for state in _arguments.several("diffuse", diffuse)
            ]
        known = None
        if start_mean is not None or start_covariance is not None:
            if start_mean is None or start_covariance is None:
                raise ArgumentError("`start_mean` and `start_covariance` go together")
            mean, covariance = _part("start_mean", start_mean), _part("start_covariance", start_covariance)
            if (mean.ndim, covariance.ndim) != (1, 2):
                raise SettingError("`start_mean` must be a vector, and `start_covariance` a matrix")
            known = ([state for state in states if state not in flat], mean, covariance)
        self._state = (list(parts.items()), flat, known)
        self._native = _native.Kalman(*self._state)

    def log_likelihood(self, data: ArrayLike, presample: int = 0) -> float:
        """The log density of the data, given their first `presample` periods."""
        values = _observations(data)
        skipped = 0 if presample == 0 else _arguments.count("presample", presample, 0, len(values) - 1)
        return self._native.log_likelihood(values, skipped)

    def filter(self, data: ArrayLike) -> Filtered:
        """The moments are NaN until the data have determined all diffuse states."""
        log_likelihood, arrays = self._native.filter(_observations(data))
        return Filtered(log_likelihood, *arrays)

    def smooth(self, data: ArrayLike) -> Smoothed:
        """The moments given all the data."""
        return Smoothed(*self._native.smooth(_observations(data)))

    def forecast(self, data: ArrayLike, horizon: int) -> Predicted:
        """Parts that vary must go on for the `horizon` too."""
        return Predicted(
            *self._native.forecast(_observations(data), _arguments.count("horizon", horizon, 1, 1000))
        )

    def draw_states(
        self,
        data: ArrayLike,
        draws: int = 1,
        *,
        seed: int | np.random.Generator | None = None,
        method: Literal["carter-kohn", "durbin-koopman", "precision"] | None = None,
    ) -> Array:
        """Draws of the states given the data, by draw, period and state.

        Without a `seed` each call differs, as a sampler that calls it in a loop needs; so it does with a generator.
        """
        values = _observations(data)
        if seed is None or isinstance(seed, np.random.Generator):
            seed = int(np.random.default_rng(seed).integers(2**63))
        seed = _arguments.count("seed", seed, 0, 2**64 - 1)
        paths = np.empty((_arguments.count("draws", draws), len(values), self._native.states()))
        for batch, first in enumerate(range(0, len(paths), _DRAWS_IN_BATCH)):
            self._native.draw_states(values, paths[first : first + _DRAWS_IN_BATCH], (seed, batch), method)
        return paths

    def __repr__(self) -> str:
        return f"<Kalman with {self._native.states()} state(s)>"

    def __getstate__(self) -> Any:
        return self._state

    def __setstate__(self, state: Any) -> None:
        self._state, self._native = state, _native.Kalman(*state)

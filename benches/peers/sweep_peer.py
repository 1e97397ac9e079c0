"""A whole sweep of our sampler, against one state draw of the same size in statsmodels.

statsmodels has none of these samplers, so it is timed on the one step that it can do. It is spared the
changing variances of a real sweep, and the setting of its matrices.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import statsmodels
from harness import INPUTS, ROOT, Comparison, fastest, our_program, time_ours
from statsmodels_peer import ROUNDS, SECONDS, SEED, Array, make_model, make_system, prepare

SWEEPS = 10  # in one of our calls, which stays short enough to meet a quiet moment
LAGS, TRAINING = 2, 40


def smoothed_states(system: dict[str, Array]) -> Array:
    shocks = {"R": np.eye(len(system["T"]))}
    return np.array(make_model(system | shocks, "conventional").ssm.smooth().smoothed_state.T)


def volatility() -> tuple[Array, float]:
    """1,000 returns like those of Kim, Shephard and Chib, and their mean volatility by the linear smoother."""
    rng, persistence, sd, periods = np.random.default_rng(SEED), 0.975, 0.16, 1000
    path = np.zeros(periods)
    for t in range(1, periods):
        path[t] = persistence * path[t - 1] + sd * rng.standard_normal()
    returns = (np.exp(path / 2) * rng.standard_normal(periods))[:, None]
    one = np.eye(1)
    system = {"y": np.log(returns**2) + 1.2704, "Z": one[None], "H": np.pi**2 / 2 * one, "T": persistence * one}
    system |= {"Q": sd**2 * one, "a0": np.zeros(1), "P0": sd**2 / (1 - persistence**2) * one}
    return returns, float(np.exp(smoothed_states(system) / 2).mean())


def tvp_var() -> tuple[Array, float]:
    """242 US quarters, and the mean sum of each variable's own lags at the centre of Primiceri's prior."""
    months = np.genfromtxt(ROOT / "crates/data/samples/us_monthly.csv", delimiter=",", names=True)[:729]
    names = ("prices", "unemployment", "funds_rate")
    prices, unemployment, rate = (months[name].reshape(-1, 3).mean(1) for name in names)
    data = np.column_stack([400 * np.diff(np.log(prices)), unemployment[1:], rate[1:]])
    x, y = np.column_stack([data[1:-1], data[:-2], np.ones(len(data) - LAGS)]), data[LAGS:]
    first, residuals = np.linalg.lstsq(x[:TRAINING], y[:TRAINING])[0], y - x @ np.linalg.lstsq(x, y)[0]
    spread = np.kron(np.linalg.inv(x[:TRAINING].T @ x[:TRAINING]), np.cov((y - x @ first)[:TRAINING].T, ddof=0))
    system = {"y": y[TRAINING:], "Z": np.array([np.kron(row, np.eye(3)) for row in x[TRAINING:]]), "T": np.eye(21)}
    system |= {"H": np.cov(residuals.T), "Q": 1e-4 * spread, "a0": first.ravel(), "P0": 4 * spread}
    lags = smoothed_states(system).mean(0)[:18].reshape(LAGS, 3, 3)
    return data, float(np.trace(lags.sum(0)) / 3)


def factors() -> tuple[Array, float]:
    """The panel of the `factor` shape, and the mean variance of its smoothed common components."""
    system = make_system("factor")
    states = make_model(system, "conventional").ssm.smooth().smoothed_state
    return system["y"], float((system["Z"][0] @ states).var(1).mean())


def compare(case: str, shape: str, make: Callable[[], tuple[Array, float]]) -> Comparison:
    data, expected = make()
    draws = prepare(shape)[2]
    (INPUTS / f"{case}.json").write_text(json.dumps({"data": data.tolist(), "sweeps": SWEEPS}))
    theirs, ours = dict.fromkeys(draws, np.inf), np.inf
    for _ in range(ROUNDS):
        for option in [option for option, seconds in theirs.items() if seconds <= 2 * min(theirs.values())]:
            theirs[option] = min(theirs[option], fastest(draws[option], SECONDS))
        # The peer's value comes from a linear model with fixed variances, so it is only near ours.
        ours = min(ours, time_ours(case, 2 * SECONDS, expected, tolerance=0.1).fastest / SWEEPS)
    subprocess.run([our_program(), f"{case}_efficiency", "0", str(INPUTS)], stdout=sys.stderr, check=True)
    option, seconds = min(theirs.items(), key=lambda item: item[1])
    return Comparison(f"statsmodels {statsmodels.__version__}, {option}, state draw alone", seconds, ours)


CASES: dict[str, Callable[[], Comparison]] = {
    "tvp_var_sweep": partial(compare, "tvp_var_sweep", "tvp_var", tvp_var),
    "factor_sweep": partial(compare, "factor_sweep", "factor", factors),
    "volatility_sweep": partial(compare, "volatility_sweep", "local_level", volatility),
}

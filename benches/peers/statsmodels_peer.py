"""The Kalman log-likelihood and a state draw in statsmodels, with its best option for each system.

The model is y[t] = Z[t] a[t] + N(0, H), a[t+1] = T a[t] + R N(0, Q), a[0] ~ N(a0, P0). Neither
side's time includes setting the matrices or solving for P0.
"""

import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import statsmodels
from harness import INPUTS, Comparison, fastest, time_ours
from numpy.typing import NDArray
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE

Array = NDArray[np.float64]
Call = Callable[[], object]

SEED = 1994
# The sides take turns, so that both meet the machine's quiet moments.
ROUNDS, SECONDS = 12, 0.15
SHAPES = {  # states, observables, shocks, periods
    "local_level": (1, 1, 1, 1000),
    "small_nk": (8, 3, 3, 200),
    "smets_wouters": (27, 7, 7, 230),
    "tvp_var": (21, 3, 21, 200),
    "factor": (12, 100, 3, 500),
}
OPTIONS: dict[str, dict[str, float | bool]] = {
    "conventional": {},
    "no steady state": {"tolerance": 0.0},
    "univariate": {"filter_univariate": True},
    "Chandrasekhar": {"filter_chandrasekhar": True},
    "Chandrasekhar, univariate": {"filter_chandrasekhar": True, "filter_univariate": True},
    "collapsed": {"filter_collapsed": True},
    "collapsed, univariate": {"filter_collapsed": True, "filter_univariate": True},
}


def make_system(name: str) -> dict[str, Array]:
    m, p, r, n = SHAPES[name]
    rng = np.random.default_rng([SEED, m, p, r, n])
    normal = rng.standard_normal
    Z: Array
    T, R, Q, H, P0 = np.eye(m), np.eye(m, r), np.eye(r), np.eye(p), 10 * np.eye(m)
    if name == "local_level":
        Z, Q = np.ones((1, 1, 1)), 0.1 * Q
    elif name == "tvp_var":
        Z = np.array([np.kron(np.eye(p), np.r_[1, normal(m // p - 1)]) for _ in range(n)])
        Q, H = 0.001 * (Q + 0.2), H + 0.3
    elif name == "factor":
        T = np.eye(m, k=-r)
        T[:r] = np.hstack([0.5**lag * (np.eye(r) + 0.1 * normal((r, r))) for lag in range(1, 5)]) * 0.8
        Z, H = (normal((p, r)) @ np.eye(r, m))[None], np.diag(rng.uniform(0.5, 1.5, p))
    else:  # dense, stationary, no measurement error
        T = normal((m, m))
        T *= 0.95 / abs(np.linalg.eigvals(T)).max()
        Z, R, H = normal((1, p, m)), normal((m, r)), 0 * H
    if name not in ("local_level", "tvp_var"):
        P0 = solve_discrete_lyapunov(T, R @ Q @ R.T)
        P0 = (P0 + P0.T) / 2

    def draw(covariance: Array) -> Array:
        size = len(covariance)
        return np.linalg.cholesky(covariance) @ normal(size) if covariance.any() else np.zeros(size)

    state, y = draw(P0), np.empty((n, p))
    for t in range(n):
        y[t] = Z[t % len(Z)] @ state + draw(H)
        state = T @ state + R @ draw(Q)
    return {"y": y, "Z": Z, "H": H, "T": T, "R": R, "Q": Q, "a0": np.zeros(m), "P0": P0}


def make_model(s: dict[str, Array], option: str) -> Any:
    model = MLEModel(s["y"], k_states=len(s["T"]), k_posdef=len(s["Q"]))
    model["design"] = s["Z"].transpose(1, 2, 0) if len(s["Z"]) > 1 else s["Z"][0]
    model["obs_cov"], model["transition"] = s["H"], s["T"]
    model["selection"], model["state_cov"] = s["R"], s["Q"]
    model.ssm.initialize_known(s["a0"], s["P0"])
    for key, value in OPTIONS[option].items():
        setattr(model.ssm, key, value)
    return model


@cache
def prepare(shape: str) -> tuple[float, dict[str, Call], dict[str, Call]]:
    """Saves the system for our side. Returns its log-likelihood, and the calls for a likelihood
    and for a draw under each option that reproduces it."""
    s = make_system(shape)
    INPUTS.mkdir(parents=True, exist_ok=True)
    (INPUTS / f"{shape}.json").write_text(json.dumps({key: value.tolist() for key, value in s.items()}))
    reference = float(make_model(s, "no steady state").ssm.loglike())
    likelihoods, draws = {}, {}
    for option in OPTIONS:
        try:
            likelihood = make_model(s, option).ssm.loglike
            if abs(likelihood() - reference) <= 1e-8 * abs(reference):
                likelihoods[option] = likelihood
                smoother = make_model(s, option).simulation_smoother(simulation_output=SIMULATION_STATE)
                smoother.simulate()
                draws[option] = smoother.simulate
        except (ValueError, RuntimeError, np.linalg.LinAlgError):
            continue  # the option does not apply to this system
    if s["H"].any() and len(s["Q"]) == len(s["T"]):  # CFA inverts H and R Q R'
        draws["CFA"] = make_model(s, "conventional").simulation_smoother(method="cfa").simulate
    return reference, likelihoods, draws


def race(calls: dict[str, Call], our_fastest: Callable[[float], float]) -> Comparison:
    """The fastest call on each side. Ours is timed by a function of the seconds that it may take."""
    best, ours = dict.fromkeys(calls, 0.0), float("inf")
    for _ in range(ROUNDS):
        # After the first round, only options that could still win are timed again.
        contenders = [option for option, seconds in best.items() if seconds <= 2 * min(best.values())]
        for option in contenders:
            seconds = fastest(calls[option], SECONDS)
            best[option] = min(best[option] or seconds, seconds)
        ours = min(ours, our_fastest(SECONDS * len(contenders)))
    winner = min(best, key=lambda option: best[option])
    return Comparison(f"statsmodels {statsmodels.__version__}, {winner}", best[winner], ours)


def compare(task: str, shape: str) -> Comparison:
    reference, likelihoods, draws = prepare(shape)
    calls = likelihoods if task == "kalman" else draws
    return race(calls, lambda seconds: time_ours(f"{task}_{shape}", seconds, reference).fastest)


CASES: dict[str, Callable[[], Comparison]] = {
    f"{task}_{shape}": partial(compare, task, shape) for task in ("kalman", "draw", "carter_kohn") for shape in SHAPES
}

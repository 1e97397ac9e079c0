"""The Python package: a Kalman likelihood against statsmodels, and whole jobs against the same in Rust."""

import importlib
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import statsmodels_peer
from harness import INPUTS, ROOT, Comparison, fastest, time_ours

# Each takes about a second. The first draws faster than any other family, and so has the most to hand over.
JOBS = {
    "bvar": "series = ['infl', 'unemp', 'tbilrate', 'realgdp', 'realinv', 'm1']\n[model]\nlags = 4\n[sampler]\ndraws = 100000",
    "stochastic-volatility": "series = ['infl']\nfrom = '1960Q1'\n[sampler]\ndraws = 45000",
    "tvp-var": "series = ['infl', 'unemp', 'tbilrate']\n[model]\nlags = 2\n[sampler]\ndraws = 2500\nwarm_up = 200",
}
JOB_ROUNDS = 3


@cache
def package() -> Any:
    """Builds the wheel, and installs it beside the peers."""
    subprocess.run(["make", "--silent", "wheel"], cwd=ROOT, stdout=sys.stderr, check=True)
    wheel = next((ROOT / "target" / "wheels").glob("macrobayes-*.whl"))
    for flags in ([], ["--force-reinstall", "--no-deps"]):
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *flags, wheel], stdout=sys.stderr, check=True)
    importlib.invalidate_caches()
    return importlib.import_module("macrobayes")


def kalman(shape: str) -> Comparison:
    """The fastest call on each side, both from Python."""
    reference, calls, _ = statsmodels_peer.prepare(shape)
    s = statsmodels_peer.make_system(shape)
    model = package().Kalman(
        transition=s["T"],
        loadings=s["Z"] if len(s["Z"]) > 1 else s["Z"][0],
        shock_loadings=s["R"],
        shock_covariance=s["Q"],
        measurement_covariance=s["H"],
        start_mean=s["a0"],
        start_covariance=s["P0"],
    )
    likelihood = partial(model.log_likelihood, s["y"])
    if not abs(likelihood() - reference) <= 1e-9 * abs(reference):
        raise SystemExit(f"{shape}: macrobayes computes {likelihood()}, but the peer {reference}")
    return statsmodels_peer.race(calls, partial(fastest, likelihood))


def job(family: str) -> Comparison:
    """From a spec's file to the draws of its forecast. The peer is a Rust program, on OpenBLAS."""
    INPUTS.mkdir(parents=True, exist_ok=True)
    spec, data = INPUTS / f"spec_{family}.toml", ROOT / "crates" / "data" / "samples" / "us_quarterly.csv"
    spec.write_text(f"family = '{family}'\n[data]\nfile = '{data}'\n{JOBS[family]}")

    def call() -> float:
        with warnings.catch_warnings(action="ignore"):
            return float(package().read_spec(spec).sample(progress=False).forecast().draws.mean())

    # The back ends round differently, so the two sides need not have the same draws.
    mean = call()
    rounds = [(time_ours(spec.stem, 0, mean, 0.1).fastest, fastest(call, 0, 5)) for _ in range(JOB_ROUNDS)]
    return Comparison("the same in Rust", min(one[0] for one in rounds), min(one[1] for one in rounds))


CASES: dict[str, Callable[[], Comparison]] = {
    **{f"python_kalman_{shape}": partial(kalman, shape) for shape in statsmodels_peer.SHAPES},
    **{f"python_job_{family}": partial(job, family) for family in JOBS},
}

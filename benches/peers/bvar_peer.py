"""Whole jobs on a conjugate VAR of FRED-QD, beside the Bank of England's `bvar`, in CPU time."""

import csv
import json
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from harness import Comparison
from jobs import FOLDER, check, ours, reference_file, run

PACKAGE = "bvar==0.3.5"
ROUNDS = 3
SERIES, LAGS, CHAINS, DRAWS = 20, 4, 4, 5000
HORIZON, CONDITIONS, HELD = 12, 8, "FEDFUNDS"

# `macrobayes forecast` simulates this many paths, so the peer does too.
PATHS = 2000

# The peer's default prior, in our terms.
PRIOR = f"tightness = 0.2\ndecay = 1\nown_lags = [1]\ndeterministic_sd = {10**0.5}"


def fred_qd(count: int) -> tuple[list[str], list[str], Any]:
    """The quarters, names and values of the funds rate and of the first other series that have no gaps."""
    header, _, codes, *rows = csv.reader(reference_file("fred_qd.csv").read_text().splitlines())
    complete = [i for i in range(1, len(header)) if all(row[i] for row in rows) and header[i] != HELD]
    chosen = [*complete[: count - 1], header.index(HELD)]
    values = np.array([[float(row[i]) for i in chosen] for row in rows])
    takes_log = [codes[i] in ("4", "5", "6") for i in chosen]
    values[:, takes_log] = 100 * np.log(values[:, takes_log])
    quarters = [f"{year}Q{int(month) // 3}" for month, _, year in (row[0].split("/") for row in rows)]
    return quarters, [header[i] for i in chosen], values


def residual_sd(series: Any) -> float:
    """The peer's prior scale, from an AR(1)."""
    x = np.column_stack([series[:-1], np.ones(len(series) - 1)])
    return float(np.sqrt(np.linalg.lstsq(x, series[1:])[1][0] / len(x)))


def write_inputs(folder: Path, count: int, draws: int) -> tuple[list[str], list[float]]:
    """Writes the data and each side's settings. Returns the names, and the path of the funds rate."""
    quarters, names, values = fred_qd(count)
    folder.mkdir(parents=True, exist_ok=True)
    rows = [["date", *names]] + [[date, *row] for date, row in zip(quarters, values.tolist(), strict=True)]
    (folder / "data.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    (folder / "spec.toml").write_text(
        f'family = "bvar"\n[data]\nfile = "data.csv"\nseries = {json.dumps(names)}\n[model]\nlags = {LAGS}\n'
        f"[prior]\n{PRIOR}\nscales = {[residual_sd(series) for series in values.T]}\n"
        f"[sampler]\nchains = {CHAINS}\ndraws = {draws // CHAINS}\n"
    )
    path = [round(float(values[-1, -1]) - 0.25 * (step + 1), 2) for step in range(CONDITIONS)]
    job = {"lags": LAGS, "draws": draws, "horizon": HORIZON, "paths": PATHS, "held": count - 1, "path": path}
    (folder / "job.json").write_text(json.dumps(job))
    return names, path


@cache
def prepare() -> tuple[list[str], list[float]]:
    inputs = write_inputs(FOLDER, SERIES, DRAWS)
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", PACKAGE]
    subprocess.run(install, stdout=sys.stderr, check=True)
    return inputs


def theirs(job: str) -> list[str]:
    return [sys.executable, "-B", str(Path(__file__).with_name("bvar_job.py")), job, str(FOLDER)]


def race(our_job: list[str], their_job: list[str], call: str) -> tuple[Comparison, Any, Any]:
    """Each side's least time over alternating rounds, and its output."""
    our_runs, their_runs = zip(*[(run(our_job), run(their_job)) for _ in range(ROUNDS)], strict=True)
    our_time, their_time = (min(seconds for seconds, _ in runs) for runs in (our_runs, their_runs))
    alone = min(output["seconds"] for _, output in their_runs)
    peer = f"bvar; {alone / our_time:.1f} against its `{call}` alone"
    return Comparison(peer, their_time, our_time), our_runs[0][1], their_runs[0][1]


def estimate() -> Comparison:
    """From the file to the mean and sd of every coefficient. The sides have different random numbers."""
    names, _ = prepare()
    comparison, own, peer = race(ours("estimate", "spec.toml", "--json"), theirs("estimate"), "sample")
    regressors = ["constant"] + [f"{name}(-{lag + 1})" for lag in range(LAGS) for name in names]
    rows = [own["parameters"][f"coefficient[{term}, {name}]"] for name in names for term in regressors]
    for moment in ("mean", "sd"):
        gaps = (np.array([row[moment] for row in rows]) - peer[moment]) / peer["sd"]
        check(f"coefficients' {moment}s", gaps, 5 * (2 / DRAWS) ** 0.5)
    return comparison


def scenario() -> Comparison:
    """From a stored run to the moments of a conditional forecast."""
    names, path = prepare()
    run(ours("estimate", "spec.toml", "--out", "run", "--overwrite", "--json"))
    subprocess.run(theirs("store"), check=True)
    condition = f"{HELD}={','.join(map(str, path))}"
    command = ours("forecast", "run", "--horizon", str(HORIZON), "--condition", condition, "--json")
    comparison, own, peer = race(command, theirs("forecast"), "forecast")
    series = [own["series"][name] for name in names]
    mean, lower, upper = (np.array([one[key] for one in series]).T for key in ("mean", "q16", "q84"))
    # A held value has no spread. The peer lets the conditions revise its parameters, which moves little.
    sd = np.maximum(peer["sd"], 1e-3)
    check("forecasts' means", (mean - peer["mean"]) / sd, 0.2)
    check("forecasts' spreads", (0.5 * (upper - lower) - peer["sd"]) / sd, 0.2)
    return comparison


CASES: dict[str, Callable[[], Comparison]] = {"job_var": estimate, "job_scenario": scenario}

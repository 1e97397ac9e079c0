"""Sign restrictions in a monthly VAR of the size of Uhlig's (2005), in the tsecon package."""

import importlib
import json
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import INPUTS, ROOT, Comparison, fastest, time_ours

PACKAGE = "tsecon==0.6.0"
ROUNDS = 3
LAGS, HORIZONS, DRAWS = 12, 60, 1000
SERIES = ["production", "prices", "commodities", "funds_rate", "nonborrowed", "reserves"]
SIGNS = {"prices": -1, "commodities": -1, "funds_rate": 1, "nonborrowed": -1}


def load() -> Any:
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", PACKAGE],
                   stdout=sys.stderr, check=True)
    importlib.invalidate_caches()
    return importlib.import_module("tsecon")


def residual_sd(series: Any, lags: int = 4) -> float:
    """The peer's prior scale."""
    x = np.column_stack([series[lags - lag : -lag] for lag in range(1, lags + 1)] + [np.ones(len(series) - lags)])
    return float(np.sqrt(np.linalg.lstsq(x, series[lags:])[1][0] / (len(x) - lags - 1)))


def compare() -> Comparison:
    """Both sides go from the data to the bands of all 36 responses, redrawing only the rotation."""
    tsecon = load()
    table = np.genfromtxt(ROOT / "crates/data/samples/us_monthly.csv", delimiter=",", names=True)[72:540]
    data = np.column_stack([table[name] if name == "funds_rate" else 100 * np.log(table[name]) for name in SERIES])
    signs = [(SERIES.index(name), horizon, sign) for name, sign in SIGNS.items() for horizon in range(6)]
    inputs = {"data": data.tolist(), "scales": [residual_sd(series) for series in data.T], "restrictions": signs}
    INPUTS.mkdir(parents=True, exist_ok=True)
    (INPUTS / "var_signs.json").write_text(json.dumps(inputs | {"lags": LAGS, "horizons": HORIZONS, "draws": DRAWS}))
    restrictions = [(variable, 0, horizon, "+" if sign > 0 else "-") for variable, horizon, sign in signs]

    def call() -> Any:
        return tsecon.sign_restricted_svar(data, restrictions, lags=LAGS, horizon=HORIZONS - 1, n_draws=DRAWS)

    size = float(np.abs(np.array(call()["quantiles"])[:, :, 0, 2]).sum())
    # The two sides have different random numbers.
    rounds = [(fastest(call, 1.0), time_ours("var_signs", 1.0, size, tolerance=0.1).fastest) for _ in range(ROUNDS)]
    return Comparison("tsecon", min(theirs for theirs, _ in rounds), min(ours for _, ours in rounds))


CASES: dict[str, Callable[[], Comparison]] = {"var_signs": compare}

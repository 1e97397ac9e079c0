import subprocess
import sys
from pathlib import Path

import macrobayes as mb
import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("Agg")

SAMPLES = Path(__file__).parents[2] / "data" / "samples"

# y is the present value of an autoregressive dividend, so y = d / (1 - discount * rho).
PRESENT_VALUE = """
var y d; varexo e; parameters rho discount;
@#ifndef level
@#define level = 2
@#endif
rho = 0.8; discount = 0.5;
model; y = discount * y(+1) + d; d = (1 - rho) * @{level} + rho * d(-1) + e; end;
initval; d = 1; y = 1; end;
shocks; var e; stderr 0.1; end;
"""
ESTIMATED = "estimated_params; rho, beta_pdf, 0.7, 0.15; stderr e, inv_gamma_pdf, 1, 2; end; varobs y;"


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "macrobayes", *map(str, words)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def whole():
    return mb.example_data("us_quarterly")[["infl", "unemp", "tbilrate"]].loc["1960":]


@pytest.fixture(scope="session")
def frame(whole):
    return whole.loc[:"2007"]


@pytest.fixture(scope="session")
def fit(frame):
    return mb.Bvar(frame, lags=2, forecast={"draws": 400}, report={"draws": 200}).sample(draws=100, seed=1)


@pytest.fixture(autouse=True)
def no_figures():
    yield
    pyplot.close("all")

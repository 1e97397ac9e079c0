"""The likelihood of Hamilton's (1989) switching AR(4) in statsmodels."""

import json
from collections.abc import Callable

import numpy as np
import statsmodels
from harness import INPUTS, ROOT, Comparison, fastest, time_ours
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

ROUNDS, SECONDS = 12, 0.15


def compare() -> Comparison:
    """Both sides go from the parameters to the log-likelihood, over 131 periods and 32 histories."""
    case = json.loads((ROOT / "crates/testing/reference/timeseries/hamilton_1989.json").read_text())["inputs"]
    means, lags, variance, moves = (case[name] for name in ("mu", "phi", "sigma2", "P"))
    INPUTS.mkdir(parents=True, exist_ok=True)
    (INPUTS / "hamilton.json").write_text(json.dumps([*means, *lags, variance, *moves[0], *moves[1]]))
    model = MarkovAutoregression(np.array(case["y"]), k_regimes=2, order=4, switching_ar=False)
    parameters = np.array([moves[0][0], moves[1][0], *means, variance, *lags])
    theirs, ours = [], []
    for _ in range(ROUNDS):
        theirs.append(fastest(lambda: model.loglike(parameters), SECONDS))
        ours.append(time_ours("hamilton", SECONDS, float(model.loglike(parameters))).fastest)
    return Comparison(f"statsmodels {statsmodels.__version__}", min(theirs), min(ours))


CASES: dict[str, Callable[[], Comparison]] = {"hamilton": compare}

"""Hard and soft conditions on a VAR with known parameters, by the Bank of England's `bvar`."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from bvar.forecast.conditional import draw_constrained_forecasts, get_constraint

HORIZON, DRAWS = 4, 100_000
COEFFICIENTS = np.array(
    [[0.5, 0.1, 0.2], [0.2, 0.6, 0.3], [-0.2, -0.1, 0.7], [0.1, 0, 0], [0, 0.2, -0.1], [0.1, 0, 0.1], [1, 0.4, 0.2]]
)
COVARIANCE = np.array([[1.0, 0.3, 0.2], [0.3, 0.6, 0.25], [0.2, 0.25, 0.4]])
DATA = np.array([[2.0, 1.0, 3.0], [1.5, 2.5, 2.0], [2.4, 1.8, 3.1], [1.1, 2.2, 3.5]])

# A step, a series, a mean and a standard deviation.
CASES = {
    "hard": [(0, 2, 4.0, 0.0), (1, 2, 4.5, 0.0), (2, 2, 4.5, 0.0), (3, 0, 0.5, 0.0)],
    "soft": [(0, 2, 4.0, 0.0), (1, 1, 1.0, 0.3), (3, 1, 2.0, 1.5), (2, 0, 3.0, 0.5)],
}


def moments(conditions: list[tuple[int, int, float, float]]) -> dict[str, Any]:
    means, variances = np.full((2, HORIZON, 3), np.nan)
    for step, series, mean, sd in conditions:
        means[step, series], variances[step, series] = mean, sd * sd
    # The package has the constant first.
    model = (COVARIANCE, np.roll(COEFFICIENTS, 1, axis=0), *get_constraint(means, variances, None))
    rng = np.random.default_rng(0)

    def draw(is_mean: bool) -> Any:
        path = draw_constrained_forecasts(*model, DATA[-2:], 2, 3, 0, HORIZON, is_mean, None, "andersson_et_al", rng)
        return path.reshape(HORIZON, 3)

    spreads = np.std([draw(False) for _ in range(DRAWS)], axis=0)
    return {"conditions": conditions, "mean": draw(True).tolist(), "sd": spreads.tolist()}


def main() -> None:
    result = {
        "source": f"bvar {version('bvar')}",
        "conventions": f"Coefficients by lag and then the constant. Exact means, and sds of {DRAWS} draws.",
        "coefficients": COEFFICIENTS.tolist(),
        "covariance": COVARIANCE.tolist(),
        "data": DATA.tolist(),
        "cases": {name: moments(conditions) for name, conditions in CASES.items()},
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(result) + "\n")


if __name__ == "__main__":
    main()

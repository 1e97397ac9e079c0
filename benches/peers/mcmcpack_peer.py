"""The Gibbs sampler of a linear regression in R's MCMCpack."""

import json
import subprocess
from collections.abc import Callable

from harness import INPUTS, ROOT, Comparison, time_ours

ROUNDS = 3
WARM_UP, DRAWS = 1000, 100_000


def install() -> None:
    check = "Rscript -e 'library(MCMCpack)'"
    if subprocess.run(check, shell=True, capture_output=True, check=False).returncode != 0:
        subprocess.run([ROOT / ".ci/install", "r-cran-mcmcpack"], check=True)


def compare() -> Comparison:
    """An AR(2) with 200 rows. Both sides go from the data to the stored draws; R's start is not timed."""
    install()
    case = json.loads((ROOT / "crates/testing/reference/mcmc/regression.json").read_text())["inputs"]
    data = [[y, *x] for y, x in zip(case["y"], case["X"], strict=True)]
    INPUTS.mkdir(parents=True, exist_ok=True)
    (INPUTS / "regression.json").write_text(json.dumps(case | {"data": data, "warm_up": WARM_UP, "draws": DRAWS}))
    b0, precision = (", ".join(map(str, case[name])) for name in ("b0", "B0"))
    script = f"""suppressMessages(library(MCMCpack)); d <- read.table(file("stdin"))
        run <- function() MCMCregress(V1 ~ . - 1, d, burnin = {WARM_UP}, mcmc = {DRAWS}, b0 = c({b0}),
            B0 = diag(c({precision})), c0 = {case["c0"]}, d0 = {case["d0"]})
        cat(mean(run()[, "sigma2"]), min(replicate(4, system.time(run())[["elapsed"]])))"""
    rows = "".join(" ".join(map(str, row)) + "\n" for row in data)
    theirs, ours = [], []
    for _ in range(ROUNDS):
        variance, seconds = map(float, subprocess.check_output(["Rscript", "-e", script], input=rows, text=True).split())
        theirs.append(seconds)
        # The two sides have different random numbers.
        ours.append(time_ours("regression", 1.0, variance, tolerance=3e-3).fastest)
    return Comparison("MCMCpack", min(theirs), min(ours))


CASES: dict[str, Callable[[], Comparison]] = {"regression": compare}

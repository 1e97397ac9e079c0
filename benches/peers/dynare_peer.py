"""One evaluation of a log posterior, and the solution of a large model, in Dynare on Octave."""

import re
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import ROOT, Comparison, time_ours

ROUNDS = 3
COUNTRIES = (16, 30)
MODELS = {
    "dynare_ireland": ROOT / "crates/testing/reference/dsge/ireland_us.mod",
    "dynare_smets_wouters": ROOT / "examples/smets_wouters/smets_wouters.mod",
    "dynare_smets_wouters_wide_start": ROOT / "examples/smets_wouters/wide_start.mod",
}


def install() -> None:
    packages = ["dynare", "octave-io"]
    check = "dpkg --status " + " ".join(packages)
    if subprocess.run(check, shell=True, capture_output=True, check=False).returncode != 0:
        subprocess.run([ROOT / ".ci/install", *packages], check=True)


def compare(case: str, model: Path) -> Comparison:
    """The best of some rounds' medians on each side, with Dynare's faster valid filter."""
    install()
    theirs, ours = [], []
    for _ in range(ROUNDS):
        report = subprocess.check_output([ROOT / "benches/peers/dynare/dynare-timing", model, "100"], text=True)
        plain, fast = map(float, re.findall(r"log posterior (\S+) \(fast_kalman_filter: (\S+)\)", report)[0])
        medians = re.findall(r"^log posterior(?:, fast_kalman_filter)? +(\S+) +[\d.]+$", report, re.MULTILINE)
        # The fast filter assumes a stationary start, and from another gives a different number.
        agree = abs(fast - plain) <= 1e-6 * abs(plain)
        exact = fast if agree else plain
        theirs.append(min(map(float, medians if agree else medians[:1])))
        # Dynare freezes its gain at a change of 1e-6.
        ours.append(time_ours(case, 1.0, exact, tolerance=1e-7).median)
    return Comparison("Dynare", min(theirs), min(ours))


def compare_solution(countries: int) -> Comparison:
    """The best of some rounds' medians on each side, with the faster of Dynare's methods."""
    folder = ROOT / "benches/peers/dynare"
    command = [str(folder / "dynare-solution"), str(folder / "countries.mod"), f"-Dcountries={countries}"]
    theirs, ours = [], []
    for _ in range(ROUNDS):
        rows = [line.split(",") for line in subprocess.check_output(command, text=True).splitlines()]
        theirs += [(float(seconds), method) for method, seconds, _ in rows]
        # Dynare ends its search for the steady state at residuals of 6e-6.
        ours.append(time_ours(f"dynare_large_{countries}", 1.0, float(rows[0][2]), tolerance=1e-5).median)
    seconds, method = min(theirs)
    return Comparison(f"Dynare, {method}, {13 * countries + 1} variables", seconds, min(ours))


def compare_large() -> Comparison:
    """The size at which our lead is the smallest."""
    install()
    return min(map(compare_solution, COUNTRIES), key=lambda result: result.theirs / result.ours)


CASES: dict[str, Callable[[], Comparison]] = {case: partial(compare, case, model) for case, model in MODELS.items()}
CASES["dynare_large"] = compare_large

"""One evaluation of a log posterior, solutions, foreseen paths, and whole files, in Dynare on Octave."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import INPUTS, ROOT, Comparison, our_program, time_ours

ROUNDS = 3
COUNTRIES = (16, 30)
MODELS = {
    "dynare_ireland": ROOT / "crates/testing/reference/dsge/ireland_us.mod",
    "dynare_smets_wouters": ROOT / "examples/smets_wouters/smets_wouters.mod",
    "dynare_smets_wouters_wide_start": ROOT / "examples/smets_wouters/wide_start.mod",
}
TASKS = {
    "foresight": ROOT / "benches/peers/dynare/foresight.mod",
    "occbin": ROOT / "crates/testing/reference/dsge/policy/piecewise_filter.mod",
    "third_order": ROOT / "benches/peers/dynare/third_order.mod",
}
RUN_FOLDER = ROOT / "crates/testing/reference/dsge/run"
WHOLE_FILES = [
    *(RUN_FOLDER / f"{name}.mod" for name in ("theoretical", "second_order", "solved_in_matlab", "after_estimation")),
    ROOT / "benches/peers/dynare/countries.mod",
]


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


def race_methods(command: list[str], our_seconds: Callable[[float], float], size: str = "") -> Comparison:
    """The least time of some rounds on each side, with the faster of Dynare's methods. Ours is given its value."""
    theirs, ours = [], []
    for _ in range(ROUNDS):
        rows = [line.split(",") for line in subprocess.check_output(command, text=True).splitlines()]
        theirs += [(float(seconds), method) for method, seconds, _ in rows]
        ours.append(our_seconds(float(rows[0][2])))
    seconds, method = min(theirs)
    return Comparison(f"Dynare, {method}{size}", seconds, min(ours))


def compare_solution(countries: int) -> Comparison:
    """By the medians of each round."""
    folder = ROOT / "benches/peers/dynare"
    return race_methods(
        [str(folder / "dynare-solution"), str(folder / "countries.mod"), f"-Dcountries={countries}"],
        # Dynare ends its search for the steady state at residuals of 6e-6.
        lambda value: time_ours(f"dynare_large_{countries}", 1.0, value, tolerance=1e-5).median,
        f", {13 * countries + 1} variables",
    )


def compare_large() -> Comparison:
    """The size at which our lead is the smallest."""
    install()
    return min(map(compare_solution, COUNTRIES), key=lambda result: result.theirs / result.ours)


def compare_task(task: str, model: Path) -> Comparison:
    """By CPU time."""
    install()
    return race_methods(
        [str(ROOT / "benches/peers/dynare/dynare-task"), task, str(model)],
        # Dynare ends its searches at residuals of about 1e-5.
        lambda value: time_ours(f"dynare_{task}", 1.0, value, tolerance=1e-4).cpu,
    )


def compare_file(model: Path) -> Comparison:
    """Dynare's time leaves out the start of Octave, while ours is that of the whole process."""
    script = (
        f"addpath /usr/lib/dynare/matlab; begun = tic; dynare {model.stem} nograph nointeractive noclearall;"
        r"printf('\n%.15g %.15g\n', toc(begun), sum(oo_.dr.ys(1:M_.orig_endo_nbr)))"
    )
    program, theirs, ours = our_program("macrobayes"), [], []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(model.parent, scratch, dirs_exist_ok=True)
            octave = ["octave-cli", "--quiet", "--no-history", "--eval", script]
            printed = subprocess.check_output(octave, cwd=scratch, stderr=subprocess.DEVNULL)
        seconds, expected = map(float, printed.split()[-2:])
        theirs.append(seconds)
        start = time.perf_counter()
        output = subprocess.run([program, "run", model, "--json"], capture_output=True, check=True).stdout
        ours.append(time.perf_counter() - start)
        found = sum(json.loads(output)["commands"][-1]["steady_state"].values())
        if not abs(found - expected) <= 1e-5 * abs(expected):
            raise SystemExit(f"{model.name}: macrobayes computes {found}, but Dynare {expected}")
    print(f"{model.name}: {min(ours):.4f} s, Dynare {min(theirs):.3f} s", file=sys.stderr)
    return Comparison(f"Dynare, {model.name}", min(theirs), min(ours))


def compare_run() -> Comparison:
    """The file on which our lead is the smallest."""
    install()
    return min(map(compare_file, WHOLE_FILES), key=lambda result: result.theirs / result.ours)


def compare_steady_state_file() -> Comparison:
    """A posterior evaluation with a `_steadystate.m`, against our own with the same `steady_state_model`."""
    block = [our_program(), "dynare_steady_block", "0", str(INPUTS)]
    expected = json.loads(subprocess.check_output(block, text=True))["value"]
    rounds = [[time_ours(f"dynare_steady_{way}", 0.5, expected).median for way in ("block", "file")] for _ in range(6)]
    return Comparison("our steady_state_model", min(one[0] for one in rounds), min(one[1] for one in rounds))


CASES: dict[str, Callable[[], Comparison]] = {case: partial(compare, case, model) for case, model in MODELS.items()}
CASES |= {f"dynare_{task}": partial(compare_task, task, model) for task, model in TASKS.items()}
CASES["dynare_large"] = compare_large
CASES["dynare_run"] = compare_run
CASES["steady_state_file"] = compare_steady_state_file

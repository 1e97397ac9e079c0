"""One likelihood of a second-order model by the bootstrap particle filter, in Dynare on Octave."""

import subprocess
from collections.abc import Callable

from dynare_peer import ROUNDS, install
from harness import INPUTS, ROOT, Comparison, our_program, time_ours

# Our side uses as many.
PARTICLES = 10_000


def compare() -> Comparison:
    """The best of some rounds' medians on each side, on data that our side simulates."""
    install()
    INPUTS.mkdir(parents=True, exist_ok=True)
    subprocess.run([our_program(), "particle_data", "0", INPUTS], check=True)
    model = ROOT / "examples/nonlinear_growth/growth.mod"
    command = [str(ROOT / "benches/peers/dynare/dynare-particles"), str(model), str(INPUTS / "growth.csv")]
    theirs, ours = [], []
    for _ in range(ROUNDS):
        seconds, value = map(float, subprocess.check_output([*command, str(PARTICLES)], text=True).split())
        theirs.append(seconds)
        # Both values are simulated, and Dynare starts the second-order state at zero.
        ours.append(time_ours("dynare_particle", 1.0, value, tolerance=3e-3).median)
    return Comparison("Dynare", min(theirs), min(ours))


CASES: dict[str, Callable[[], Comparison]] = {"dynare_particle": compare}

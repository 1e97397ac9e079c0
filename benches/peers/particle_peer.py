"""One likelihood of a second-order model by the bootstrap particle filter, in Dynare on Octave."""

import subprocess
from collections.abc import Callable

from dynare_peer import install
from harness import INPUTS, ROOT, Comparison, our_program, time_ours

# Our side uses as many.
PARTICLES = 10_000


def compare() -> Comparison:
    """The fastest call on each side, on data that our side simulates."""
    install()
    INPUTS.mkdir(parents=True, exist_ok=True)
    subprocess.run([our_program(), "particle_data", "0", INPUTS], check=True)
    model = ROOT / "examples/nonlinear_growth/growth.mod"
    command = [str(ROOT / "benches/peers/dynare/dynare-particles"), str(model), str(INPUTS / "growth.csv")]
    seconds, value = map(float, subprocess.check_output([*command, str(PARTICLES)], text=True).split())
    # Both values are simulated, and Dynare starts the second-order state at zero.
    return Comparison("Dynare", seconds, time_ours("dynare_particle", 3.0, value, tolerance=3e-3).fastest)


CASES: dict[str, Callable[[], Comparison]] = {"dynare_particle": compare}

"""What the peers share: the record of a comparison, and our side's timings."""

import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INPUTS = ROOT / "target" / "peers" / "inputs"


class Unavailable(Exception):
    """A case needs data that cannot ship. The text says how to supply them."""


@dataclass(frozen=True)
class Comparison:
    """Seconds for one call on each side."""

    peer: str
    theirs: float
    ours: float


@dataclass(frozen=True)
class Timing:
    """Seconds for one of our calls, and the value that shows it did the peer's work."""

    fastest: float
    median: float
    cpu: float
    value: float


@cache
def built() -> dict[str, str]:
    """Builds our side, and returns the paths of `peers` and `macrobayes`. One build shares their crates."""
    targets = ["--bench", "peers", "--bin", "macrobayes"]
    command = ["cargo", "build", "--locked", "--release", *targets, "--message-format=json"]
    lines = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout
    messages = [json.loads(line) for line in lines.splitlines()]
    return {one["target"]["name"]: one["executable"] for one in messages if one.get("executable")}


def our_program(name: str = "peers") -> str:
    return built()[name]


def time_ours(case: str, seconds: float, expected: float, tolerance: float = 1e-9) -> Timing:
    """Times our side, and stops unless it computes `expected` to a relative `tolerance`."""
    output = subprocess.check_output([our_program(), case, str(seconds), str(INPUTS)], text=True)
    timing = Timing(**json.loads(output))
    if not abs(timing.value - expected) <= tolerance * abs(expected):
        raise SystemExit(f"{case}: macrobayes computes {timing.value}, but the peer {expected}")
    return timing


def fastest(call: Callable[[], object], seconds: float, least: int = 2) -> float:
    """The shortest of the calls that fit in `seconds`, and of at `least` so many."""
    times: list[float] = []
    end = time.perf_counter() + seconds
    while len(times) < least or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)

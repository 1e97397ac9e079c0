"""What the peers of whole jobs share: the reference data, and the CPU time of a process."""

import json
import os
import resource
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from harness import INPUTS, ROOT, Unavailable, our_program

FOLDER = INPUTS / "jobs"


def reference_file(name: str) -> Path:
    path = Path(os.environ.get("MACROBAYES_REFERENCE_DIR", ROOT.parent / "shared")) / "data" / name
    if not path.is_file():
        raise Unavailable(f"set MACROBAYES_REFERENCE_DIR to a folder with data/{name}")
    return path


def ours(*arguments: str) -> list[str]:
    return [our_program("macrobayes"), *arguments]


def run(command: list[str]) -> tuple[float, Any]:
    """The user and system time of a whole process, and the JSON that it prints."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output(command, cwd=FOLDER)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, json.loads(output)


def check(what: str, gaps: Any, most: float) -> None:
    if not np.abs(gaps).max() <= most:
        raise SystemExit(f"the {what} differ from the peer's by {np.abs(gaps).max():.3f} of an sd")

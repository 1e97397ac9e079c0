"""Dynare files, solved or run whole. `Dsge` estimates one."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from . import _arguments, _native, _progress
from ._arguments import PathLike
from ._errors import warn
from ._progress import Progress
from ._results import Result


def _source(
    path: PathLike, defines: Mapping[str, Any] | None, allow: PathLike | Sequence[PathLike]
) -> tuple[str, list[tuple[str, str]], list[str]]:
    macros = [
        (name, str(int(value) if isinstance(value, bool) else value))
        for name, value in _arguments.mapping("defines", defines).items()
    ]
    return (
        _arguments.path("path", path),
        macros,
        [_arguments.path("allow", one) for one in _arguments.several("allow", allow)],
    )


class Solution:
    """The first-order solution of a model file, from `solve`. It prints as `macrobayes solve` does."""

    def __init__(self, native: _native.Solution) -> None:
        self._native = native

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in reading the file."""
        return self._native.notes()

    @property
    def steady_state(self) -> "pd.Series[float]":
        """By variable."""
        return pd.Series(dict(self._native.steady_state()), name="steady_state")

    def responses(self, horizons: int = 20) -> Result:
        """To one standard deviation of each shock, as a single draw."""
        return Result(self._native.responses(_arguments.count("horizons", horizons, 1, 1000)))

    def variance_decomposition(self, horizons: int = 20) -> Result:
        """Each shock's share in the variance of the forecast errors, as a single draw."""
        return Result(self._native.variance_decomposition(_arguments.count("horizons", horizons, 1, 1000)))

    def to_dict(self, order: Literal[1, 2] = 1) -> dict[str, Any]:
        """What `macrobayes solve --json` prints: the decision rules, roots, moments and any likelihood."""
        fields: dict[str, Any] = json.loads(
            self._native.report(_arguments.count("order", order, 1, 2) == 2, True)
        )
        return fields

    def __repr__(self) -> str:
        return self._native.report(False, False)


def solve(
    path: PathLike, *, defines: Mapping[str, Any] | None = None, allow: PathLike | Sequence[PathLike] = ()
) -> Solution:
    """Solves a Dynare file. `defines` sets macro variables, and `allow` lists further folders that it may read."""
    return Solution(_native.Solution.read(_source(path, defines, allow)))


@dataclass(frozen=True)
class Command:
    """One command of a model file, with its arrays and its single numbers by name."""

    name: str
    line: int
    results: dict[str, Result] = field(repr=False)
    numbers: dict[str, float]
    notes: list[str]


@dataclass(frozen=True)
class FileRun:
    """What `run` found. It prints as `macrobayes run` does."""

    commands: list[Command]
    notes: list[str]
    _text: str

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True)
class RunOptions:
    parameters: list[tuple[str, float]]
    skip_estimation: bool
    draws: int | None
    warm_up: int | None
    chains: int | None
    seed: int
    out: str | None


def _command(fields: dict[str, Any], arrays: list[_native.Array]) -> Command:
    results = {array.name(): Result(array) for array in arrays}
    figures = fields.keys() - results.keys() - {"command", "line", "remarks", "periods"}
    numbers = {
        name: float("nan" if value is None else value) for name, value in fields.items() if name in figures
    }
    return Command(fields["command"], fields["line"], results, numbers, fields["remarks"])


def run(
    path: PathLike,
    *,
    parameters: Mapping[str, float] | None = None,
    defines: Mapping[str, Any] | None = None,
    allow: PathLike | Sequence[PathLike] = (),
    skip_estimation: bool = False,
    draws: int | None = None,
    warm_up: int | None = None,
    chains: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> FileRun:
    """Runs every command of a Dynare file, as `macrobayes run` does.

    `parameters` take the place of the file's values. `out` is a new folder for the report and the arrays.
    """
    given = _arguments.mapping("parameters", parameters)
    options = RunOptions(
        list(zip(given, _arguments.reals("parameters", given.values()), strict=True)),
        bool(skip_estimation),
        _arguments.optional_count("draws", draws),
        _arguments.optional_count("warm_up", warm_up, 0),
        _arguments.optional_count("chains", chains, 1, 1024),
        _arguments.count("seed", seed, 0, 2**64 - 1),
        None if out is None else _arguments.new_folder("out", out),
    )
    with _progress.watch(threads, progress) as watch:
        text, as_json, arrays = _native.run_file(_source(path, defines, allow), options, watch)
    found = json.loads(as_json)
    warn(found["warnings"])
    return FileRun(
        [_command(*one) for one in zip(found["commands"], arrays, strict=True)], found["notes"], text
    )

"""Several fits together."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from . import _arguments, _frames, _native, _vintage
from ._arguments import PathLike
from ._data import Data
from ._errors import warn
from ._fit import Fit
from ._results import Result


def _natives(fits: Mapping[str, Fit]) -> list[tuple[str, _native.Fit]]:
    checked = _arguments.named("fits", fits, Fit)
    for fit in checked.values():
        fit._warn()
    return [(name, fit._native) for name, fit in checked.items()]


def compare(fits: Mapping[str, Fit], *, common: bool = False, spec: PathLike | None = None) -> pd.DataFrame:
    """Each model's posterior probability and log marginal likelihood.

    `common` scores only the last periods, which all models explain, given those before. `spec` is the file of
    `macrobayes compare --spec`; its decisions and risks are in the frame's `attrs`.
    """
    table, warnings, further = _native.compare(
        _natives(fits), bool(common), None if spec is None else _arguments.path("spec", spec)
    )
    warn(warnings)
    frame = _frames.of_table(table)
    frame.attrs.update(json.loads(further))
    return frame


def pool(
    fits: Mapping[str, Fit],
    weights: Mapping[str, float] | Sequence[float] | None = None,
    *,
    data: Data = None,
    to: Any = None,
    out: PathLike | None = None,
) -> dict[str, Result]:
    """The pooled forecast of each series that all fits have, as `macrobayes round` gives it.

    Each model goes on from those of the newer `data` that suit it. `out` is a new folder for the round's report
    and workbook.
    """
    natives = _natives(fits)
    shares = None if weights is None else _arguments.in_order("weights", weights, list(fits))
    newer = None if data is None and to is None else _vintage.newer(data, to, joins=False)
    pools, warnings = _native.pool(
        natives, shares, newer, None if out is None else _arguments.new_folder("out", out)
    )
    warn(warnings)
    return {one.name(): Result(one) for one in pools}

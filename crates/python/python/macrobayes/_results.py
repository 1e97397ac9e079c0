"""The result of an analysis."""

from __future__ import annotations

import base64
import html
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _arguments, _frames, _native, _plotting
from ._errors import ArgumentError, warn

if TYPE_CHECKING:
    import xarray as xr


class Result:
    """An array with labelled axes, whose first axis holds any draws. A notebook shows its figure or its table."""

    def __init__(self, native: _native.Array) -> None:
        self._native = native
        warn(native.warnings())

    @property
    def name(self) -> str:
        """Its name among the results of its fit."""
        return self._native.name()

    @property
    def notes(self) -> list[str]:
        """Sentences on how to read it, and on what it rests on."""
        return self._native.notes()

    @property
    def warnings(self) -> list[str]:
        """The reasons to distrust it, which were given as warnings too."""
        return self._native.warnings()

    @cached_property
    def draws(self) -> xr.DataArray:
        """The whole array. A result that is not drawn, like a table of probabilities, has no axis `draw`."""
        return _frames.labelled(self._native.whole())

    def summary(self, bands: Sequence[float] | None = None) -> pd.DataFrame:
        """A row for each cell, with its mean and quantiles. `bands` adds the edges of those probabilities."""
        chosen = None if bands is None else _arguments.reals("bands", _arguments.several("bands", bands))
        return _frames.of_summary(self._native.summary(chosen))

    def plot(self, ax: Any = None, **labels: str | int | Sequence[str | int]) -> Any:
        """Draws it with matplotlib, and returns the axes: one, or an array of several.

        Keywords choose labels of its axes, like `series="infl"` or `shock=["supply", "demand"]`. `ax` gives an
        axes for each panel.
        """
        if self._native.time() and (time := self._native.axes()[0][0]) in labels:
            raise ArgumentError(f"a figure has every {time}; narrow it with the axes' `set_xlim`")
        chosen = [(axis, [str(one) for one in _arguments.several(axis, own)]) for axis, own in labels.items()]
        return _plotting.draw(self._native.figure(chosen), ax)

    def __repr__(self) -> str:
        return "\n".join([self._native.title(), repr(self.summary()), *self.notes])

    def _repr_html_(self) -> str:
        title = html.escape(self._native.title())
        if svg := self._native.svg():
            body = f'<img alt="{title}" src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">'
        else:
            body = f"<p><b>{title}</b></p>{self.summary().to_html(max_rows=60)}"
        return body + "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)


class News(Result):
    """Why a forecast moved. Its array has the impact of each series' releases together, and that of revisions."""

    def __init__(self, native: _native.Array, table: _frames.TableParts) -> None:
        super().__init__(native)
        time = native.time()
        self._table = _frames.of_table(table, time[0] if time else None)

    @property
    def releases(self) -> pd.DataFrame:
        """By series and period, each source's impact, with a release's expected and actual value."""
        parts = self._table.drop("all", level="source")
        return parts.rename(columns={"before": "expected", "after": "actual"})

    @property
    def revision(self) -> pd.DataFrame:
        """By series and period, the forecast's mean before and after, and its change."""
        is_sum = self._table.index.get_level_values("source") == "all"
        return self._table[is_sum].droplevel("source").rename(columns={"impact": "change"})

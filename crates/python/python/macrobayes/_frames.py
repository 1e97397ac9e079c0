"""The library's labelled arrays and tables, as those of xarray and pandas."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from . import _native, _periods

if TYPE_CHECKING:
    import xarray as xr

# The header, the labels of each row, and the numbers row after row.
TableParts: TypeAlias = tuple[list[str], list[list[str]], list[float]]

_NUMBERED = ("regime", "break", "horizon", "forecasts")


def _index(name: str, labels: list[str]) -> "pd.Index[Any]":
    is_numbered = name in _NUMBERED and all(label.isdigit() for label in labels)
    return pd.Index([int(label) for label in labels] if is_numbered else labels, name=name)


def indices(array: _native.Array) -> "list[pd.Index[Any]]":
    """One for each axis but that of the draws."""
    axes = array.axes()
    each = [_index(name, labels) for name, labels in axes]
    if time := array.time():
        (unit, positions), (name, labels) = time, axes[0]
        each[0] = (pd.Index(positions) if unit == "radians" else _periods.index(labels, unit)).rename(name)
    return each


def _rows(levels: "list[pd.Index[Any]]") -> "pd.Index[Any] | None":
    if len(levels) < 2:
        return levels[0] if levels else None
    # With labels in the order of their first use, pandas takes the rows as sorted and does not warn on a lookup.
    codes, labels = zip(*(level.factorize() for level in levels), strict=True)
    return pd.MultiIndex(labels, codes, names=[level.name for level in levels])


def of_data(array: _native.Array) -> pd.DataFrame:
    periods, series = indices(array)
    return pd.DataFrame(array.values(), index=periods, columns=series.rename(None))


def of_summary(array: _native.Array) -> pd.DataFrame:
    """A row for each cell, and a column for each statistic."""
    axes = indices(array)
    columns = axes.pop().rename(None) if axes and axes[-1].name == "statistic" else pd.Index(["value"])
    places = np.indices([len(axis) for axis in axes])
    rows = _rows([axis[own.ravel()] for axis, own in zip(axes, places, strict=True)])
    return pd.DataFrame(array.values().reshape(-1, len(columns)), index=rows, columns=columns)


def of_table(parts: TableParts, frequency: str | None = None) -> pd.DataFrame:
    """Its labels become the index. Periods and origins among them have any `frequency` that is given."""
    header, labels, numbers = parts
    keys = len(labels[0]) if labels else 0
    levels = [_index(name, [row[i] for row in labels]) for i, name in enumerate(header[:keys])]
    for i, level in enumerate(levels):
        if frequency and level.name in ("period", "origin"):
            levels[i] = _periods.index(list(level), frequency).rename(level.name)
        elif level.name == "variable":
            levels[i] = level.rename("series")
    rows = _rows(levels)
    return pd.DataFrame(
        np.reshape(numbers, (len(labels), len(header) - keys)), index=rows, columns=header[keys:]
    )


def labelled(array: _native.Array) -> "xr.DataArray":
    import xarray as xr

    values, axes = array.values(), indices(array)
    dims = ["draw"] * (values.ndim - len(axes)) + [axis.name for axis in axes]
    return xr.DataArray(values, coords={axis.name: axis for axis in axes}, dims=dims, name=array.name())

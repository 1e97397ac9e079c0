"""Frames, arrays and files, as the library takes them."""

import itertools
import numbers
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _arguments, _frames, _keys, _native, _periods
from ._arguments import PathLike
from ._errors import ArgumentError, DataError, SettingError

# A pandas or polars frame or series, a NumPy array or a path; or a list of frames or of paths.
Data: TypeAlias = Any

# The keys of reading a file that also apply to a table in memory.
TABLE_KEYWORDS = ("names", "start", "frequency", "order", "gaps")

# Outside a range, a whole number in the index is a year from here on, and a row's number before.
_FIRST_YEAR = 1500


@dataclass(frozen=True)
class Table:
    names: list[str]
    # The number or the period of the first row, or the date of each.
    rows: int | str | list[str]
    values: NDArray[np.float64]
    options: list[tuple[str, str]]


def real_array(name: str, values: Any) -> NDArray[np.float64]:
    """A float array, with NaN for masked values. Text, objects and complex numbers are refused."""
    try:
        array = np.asanyarray(values)
    except ValueError as cause:
        raise ArgumentError(f"{name} must be a rectangular array of numbers") from cause
    if array.dtype.kind not in "fiub":
        raise ArgumentError(f"{name} must hold real numbers, but has the dtype {array.dtype}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["C", "A", "E"])


def _from_polars(data: Any) -> pd.DataFrame:
    # `to_pandas` would need pyarrow.
    frame = data.collect() if hasattr(data, "collect") else data
    columns = frame.get_columns() if hasattr(frame, "get_columns") else [frame]

    def converted(column: Any) -> Any:
        if getattr(column.dtype, "time_zone", None):
            column = column.dt.replace_time_zone(None)
        return (column.cast(float) if column.dtype.is_decimal() else column).to_numpy()

    return pd.DataFrame({column.name or "y1": converted(column) for column in columns})


def _as_frame(data: Any) -> pd.DataFrame:
    polars = sys.modules.get("polars")
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame("y1" if data.name is None else data.name)
    if polars and isinstance(data, polars.DataFrame | polars.LazyFrame | polars.Series):
        return _from_polars(data)
    if not isinstance(data, np.ndarray):
        raise ArgumentError(
            f"the data must be a frame, a series, a NumPy array or a path, not {type(data).__name__}"
        )
    values = real_array("the array of data", data)
    if values.ndim not in (1, 2):
        raise DataError(
            f"the data need a row for each period and a column for each series, not the shape {data.shape}"
        )
    frame = pd.DataFrame(values, index=range(1, len(values) + 1))
    return frame.set_axis([f"y{i + 1}" for i in range(frame.shape[1])], axis=1)


def _is_real(dtype: Any) -> bool:
    return pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_complex_dtype(dtype)


def _with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Where the rows are only numbered, a column of dates, or a first column of periods as text, dates them."""
    if not pd.api.types.is_integer_dtype(frame.index.dtype):
        return frame
    for place, (name, column) in enumerate(frame.items()):
        kind = pd.api.types.infer_dtype(column)
        is_text_of_dates = (
            kind == "string" and place == 0 and pd.to_numeric(column, errors="coerce").isna().all()
        )
        if kind in ("datetime64", "datetime", "date", "period") or is_text_of_dates:
            return frame.set_index(name)
    # Dates that are written as numbers would otherwise be modelled.
    named = {str(name).lower(): name for name in frame.columns}
    for part, form in (("quarter", "{:.0f}Q{:.0f}"), ("month", "{:.0f}M{:02.0f}")):
        if {"year", part} <= named.keys():
            columns = [named["year"], named[part]]
            dates = [form.format(*row) for row in real_array("the year and its parts", frame[columns])]
            return frame.drop(columns=columns).set_axis(dates)
    for name in (named[word] for word in ("date", "period", "year") if word in named):
        return frame.drop(columns=name).set_axis([str(date) for date in frame[name]])
    return frame


def _rows(index: "pd.Index[Any]") -> int | list[str]:
    if isinstance(index, pd.MultiIndex):
        raise DataError("the index has several levels; give each series a column, and each period a row")
    if index.hasnans:
        raise DataError(f"the index has no date in row {int(np.argmax(index.isna()))}")
    if index.has_duplicates:
        raise DataError(f"the index has duplicates: {index[index.duplicated()][0]} is there twice")
    # The order of text, like "Q1 2000", is known only once it has been read.
    if index.inferred_type != "string" and not index.is_monotonic_increasing:
        row = int(np.argmax(index[1:] < index[:-1])) if index.inferred_type != "mixed" else 0
        raise DataError(f"the index is not sorted: {index[row + 1]} follows {index[row]}; use `sort_index()`")
    if not pd.api.types.is_integer_dtype(index.dtype) or (
        index[0] >= _FIRST_YEAR and not isinstance(index, pd.RangeIndex)
    ):
        return _periods.labels(index)
    if index[-1] - index[0] != len(index) - 1:
        row = int(np.argmax(np.diff(index) > 1))
        raise DataError(
            f"the index leaves a gap: {index[row + 1]} follows {index[row]}; add the rows, with NaN"
        )
    return int(index[0])


def _table(frame: pd.DataFrame, options: Mapping[str, Any], is_wanted: Callable[[str], bool]) -> Table:
    if frame.empty:
        raise DataError("the data are empty")
    own = [".".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    names = [str(name) for name in _arguments.several("names", options.get("names", own))]
    if len(names) != len(own):
        raise DataError(f"there are {len(names)} names for {len(own)} columns")
    is_real = [_is_real(dtype) for dtype in frame.dtypes]
    for name, dtype in zip(names, frame.dtypes, strict=True):
        if not _is_real(dtype) and is_wanted(name):
            raise ArgumentError(f"the column {name!r} must hold real numbers, but has the dtype {dtype}")
    rows: int | str | list[str] = _rows(frame.index)
    if "start" in options:
        if not isinstance(rows, int):
            raise SettingError("`start` is for data without dates, but these have some")
        rows = _periods.label(options["start"])
        if rows.count("-") == 2:
            raise SettingError(f"`start` must be a period like 1959, 1959Q1 or 1959M01, not the day {rows}")
    others = [(key, str(value)) for key, value in options.items() if key not in ("names", "start")]
    if others and isinstance(rows, int):
        raise SettingError(f"`{others[0][0]}` has no effect on data without dates; give them a `start`")
    values = frame.loc[:, is_real].to_numpy(np.float64, copy=True, na_value=np.nan)
    return Table(list(itertools.compress(names, is_real)), rows, real_array("the data", values), others)


def _joined(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Frames with the same index, or with periods of one frequency, become one."""
    groups: list[pd.DataFrame] = []
    for frame in frames:
        if len(frame):
            # Joining would sort a bad index, or fail on it without naming the row.
            _rows(frame.index)
        for place, group in enumerate(groups):
            has_like_periods = (
                isinstance(frame.index, pd.PeriodIndex) and frame.index.dtype == group.index.dtype
            )
            if has_like_periods or frame.index.equals(group.index):
                groups[place] = pd.concat([group, frame], axis=1, sort=has_like_periods)
                break
        else:
            groups.append(frame)
    return groups


def sources(
    data: Data,
    options: Mapping[str, Any] | None = None,
    *,
    joins: bool = True,
    is_wanted: Callable[[str], bool] = lambda name: True,
) -> list[str | Table]:
    """The paths and the checked tables of the data.

    The `options` are among `TABLE_KEYWORDS`. A column that holds no numbers is left out unless it `is_wanted`.
    """
    parts = [] if data is None else list(data) if isinstance(data, list | tuple) else [data]
    if any(isinstance(part, numbers.Number | list | tuple) for part in parts):
        raise ArgumentError("a list of data holds frames or paths; make numbers a NumPy array")
    paths = [_arguments.path("data", part) for part in parts if isinstance(part, str | os.PathLike)]
    frames = [
        _with_dates_as_index(_as_frame(part)) for part in parts if not isinstance(part, str | os.PathLike)
    ]
    frames = _joined(frames) if joins and len(frames) > 1 else frames
    return [*paths, *(_table(frame, options or {}, is_wanted) for frame in frames)]


def read_data(path: PathLike, *, fred_transforms: bool = False, **options: Any) -> pd.DataFrame:
    """Reads a table, a workbook or a MATLAB file as the command line does, FRED's downloads among them.

    `options` are those of `macrobayes data`, like `sheet`, `start` or `decimal`. `fred_transforms` applies the
    file's own codes. The frame's `attrs["notes"]` say what was skipped or assumed.
    """
    # The library refuses those of them that are not about reading.
    known = {key.name for family in _keys.FAMILIES.values() for key in family.keys if key.table == "data"}
    for key in options.keys() - known:
        raise ArgumentError(f"read_data() has no keyword `{key}`{_arguments.suggestion(key, known)}")
    given = {
        key: [_periods.label(item) for item in _arguments.several(key, value)]
        for key, value in options.items()
        if value is not None
    }
    names = given.pop("names", None)
    texts = [(key, ",".join(items)) for key, items in given.items()]
    array, notes = _native.read_data(_arguments.path("path", path), texts, names, bool(fred_transforms))
    frame = _frames.of_data(array)
    frame.attrs["notes"] = notes
    return frame


def example_data(name: str = "us_quarterly") -> pd.DataFrame:
    """Public data that ship with the package.

    They are `us_quarterly`, `danish_money` and `hamilton_gnp`, from statsmodels; and `us_monthly`, `us_panel` and
    `us_gdp`, from FRED-MD and FRED-QD (McCracken and Ng 2016, 2020).
    """
    return _frames.of_data(_native.example_data(name))

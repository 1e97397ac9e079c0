"""Periods, between the library's labels and pandas."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._errors import DataError

_PANDAS_FREQUENCIES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}


def label(value: Any) -> str:
    """A period or a date as the library reads it."""
    if isinstance(value, pd.Period):
        return labels(pd.PeriodIndex([value]))[0]
    if isinstance(value, datetime.date | np.datetime64):
        return labels(pd.DatetimeIndex([value]))[0]
    return str(value)


def labels(index: "pd.Index[Any]") -> list[str]:
    if isinstance(index, pd.DatetimeIndex):
        # Midnight on the first of a month, in another time zone, would put every row in the month before.
        is_between = (index != index.normalize()) & (index.strftime("%H%M%S") != "235959")
        if len(index) > 1 and (is_between & index.is_month_end).all():
            raise DataError(
                f"the index has times like {index[0]}, which may be the start of the next month in another time "
                "zone; use periods, or `normalize()` if the days are right"
            )
        return list(index.strftime("%Y-%m-%d"))
    if not isinstance(index, pd.PeriodIndex):
        return [label(value) for value in index]
    unit, _, anchor = (index.freqstr or "").partition("-")
    if unit in ("W", "D", "B"):
        return list(index.strftime("%Y-%m-%d"))
    if unit not in ("Y", "Q", "M") or anchor not in ("", "DEC"):
        raise DataError(
            f"periods of the frequency {index.freqstr} are not supported; "
            "use calendar years, quarters or months, weeks or days"
        )
    return list(index.strftime({"Y": "%Y", "Q": "%YQ%q", "M": "%YM%m"}[unit]))


def index(texts: Sequence[str], frequency: str) -> "pd.Index[Any]":
    """Periods for years, quarters and months, dates for weeks and days, and otherwise whole numbers."""
    if frequency in _PANDAS_FREQUENCIES:
        return pd.PeriodIndex([text.replace("M", "-") for text in texts], freq=_PANDAS_FREQUENCIES[frequency])
    if frequency in ("weekly", "daily"):
        return pd.DatetimeIndex(list(texts))
    return pd.Index([int(text) for text in texts])

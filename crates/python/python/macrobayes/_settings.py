"""Keywords as the text of a spec."""

import datetime
import json
import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _arguments, _keys, _periods
from ._errors import ArgumentError

# By table and key. None stands for a key that is to be left out.
Settings: TypeAlias = dict[tuple[str, str], Any]

_PLACES = {
    "model": "the model's class",
    "sampler": "`sample`",
    "analyses": "the fit's analyses",
}


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _to_toml(value: Any, name: str) -> str:
    match value:
        case bool() | np.bool_():
            return "true" if value else "false"
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            return repr(float(value))
        case str() | os.PathLike():
            return _quoted(os.fspath(value))
        case pd.Period() | datetime.date() | np.datetime64():
            return _quoted(_periods.label(value))
        case Mapping():
            given = ((key, item) for key, item in value.items() if item is not None)
            return (
                "{ "
                + ", ".join(f"{_quoted(str(key))} = {_to_toml(item, name)}" for key, item in given)
                + " }"
            )
        case np.ndarray() | pd.Index():
            return _to_toml(value.tolist(), name)
        case list() | tuple() | range():
            return "[" + ", ".join("nan" if item is None else _to_toml(item, name) for item in value) + "]"
        case pd.Series() | pd.DataFrame():
            raise ArgumentError(
                f"`{name}` would ignore the labels of a {type(value).__name__}; use `tolist()`, or `to_dict()` for a table"
            )
    raise ArgumentError(f"`{name}` cannot take a value of the type {type(value).__name__}")


def _conditions(given: Any) -> Any:
    """`{series: path}` is short for a list of conditions. A pandas series or a dict gives a value for each of its periods."""
    if not isinstance(given, Mapping):
        return given
    conditions: list[dict[str, Any]] = []
    for series, path in given.items():
        if isinstance(path, pd.Series | Mapping):
            held = ((period, x) for period, x in path.items() if not pd.isna(x))
            conditions += [{"series": series, "period": period, "value": x} for period, x in held]
        else:
            conditions.append({"series": series, "path": _arguments.several("conditions", path)})
    return conditions


def _usual_form(key: _keys.Key, value: Any) -> Any:
    if key.name == "conditions":
        return _conditions(value)
    if key.name == "scenarios" and isinstance(value, Mapping):
        return {
            name: {**own, "conditions": _conditions(own.get("conditions"))}
            if isinstance(own, Mapping)
            else own
            for name, own in value.items()
        }
    return [value] if key.takes == "List" and isinstance(value, str) else value


def _hint(family: str, use: str, word: str) -> str:
    known = _keys.keywords(family, use)
    if longer := " or ".join(f"`{own}`" for own, key in known.items() if key.name == word):
        return f"; use {longer}"
    if word in ("model", "prior"):
        return "; the keys of that table are keywords themselves"
    if use not in ("model", "sampler") and word in _keys.keywords(family, "analyses"):
        return f", since that does not change this result{_arguments.suggestion(word, known)}"
    places = (place for other, place in _PLACES.items() if word in _keys.keywords(family, other))
    return next((f"; it is one of {place}" for place in places), _arguments.suggestion(word, known))


def of_keywords(family: str, use: str, given: Mapping[str, Any], caller: str) -> Settings:
    """The keys that some keywords stand for. An unknown one is an error."""
    known = _keys.keywords(family, use)
    for word in (word for word in given if word not in known):
        raise ArgumentError(
            f"{caller} has no keyword `{word}` for the family {family}{_hint(family, use, word)}"
        )
    return {
        (known[word].table, known[word].name): _usual_form(known[word], value)
        for word, value in given.items()
    }


def of_table(family: str, table: str, given: Any) -> Settings:
    """The keys of a whole table, by their own names. The library refuses unknown ones."""
    if not isinstance(given, Mapping):
        raise ArgumentError(f"`{table}` must be a dict of that table's keys, not {type(given).__name__}")
    keys = {key.name: key for key in _keys.FAMILIES[family].keys if key.table == table}
    return {
        (table, str(name)): _usual_form(keys[name], value) if name in keys else value
        for name, value in given.items()
    }


def text(settings: Settings) -> str:
    tables: dict[str, list[str]] = {}
    for (table, name), value in settings.items():
        if value is not None:
            written = name if name.isascii() and name.isidentifier() else _quoted(name)
            tables.setdefault(table, []).append(f"{written} = {_to_toml(value, name)}\n")
    return "".join(f"\n[{table}]\n{''.join(lines)}" for table, lines in tables.items())


def changes(settings: Settings) -> tuple[str, list[tuple[str, str]]]:
    """The text of the new keys, and those to remove."""
    return text(settings), [key for key, value in settings.items() if value is None]


def given(keywords: Mapping[str, Any], **positional: Any) -> dict[str, Any]:
    """The keywords, and those of the other arguments that were given."""
    return {**keywords, **{name: value for name, value in positional.items() if value is not None}}

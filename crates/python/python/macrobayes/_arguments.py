"""Checks of plain arguments, whose errors name the argument."""

import difflib
import numbers
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any, TypeAlias, TypeVar

from ._errors import ArgumentError, SettingError, StorageError

PathLike: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def suggestion(word: str, known: Iterable[str]) -> str:
    near = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean `{near[0]}`?" if near else ""


def count(name: str, value: Any, least: int = 1, most: int = 10**8) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ArgumentError(f"`{name}` must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise SettingError(f"`{name}` must be from {least} to {most}, not {value}")
    return int(value)


def optional_count(name: str, value: Any, least: int = 1, most: int = 10**8) -> int | None:
    return None if value is None else count(name, value, least, most)


def several(name: str, value: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(value, Mapping | Set):
        raise ArgumentError(f"`{name}` takes one value or a list, not a {type(value).__name__}")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def optional_texts(name: str, value: Any) -> list[str] | None:
    return None if value is None else [str(one) for one in several(name, value)]


def reals(name: str, values: Iterable[Any]) -> list[float]:
    for value in (listed := list(values)):
        if not isinstance(value, numbers.Real):
            raise ArgumentError(f"`{name}` takes numbers, not {value!r}")
    return [float(value) for value in listed]


def mapping(name: str, value: Any) -> dict[str, Any]:
    """A mapping or a pandas series as a dict, which is empty for None."""
    if value is not None and not hasattr(value, "items"):
        raise ArgumentError(f"`{name}` must map names to values, not be {value!r}")
    return {} if value is None else {str(key): item for key, item in value.items()}


def path(name: str, value: Any) -> str:
    """It is absolute, since the current folder may change before it is used again."""
    if not isinstance(value, str | os.PathLike):
        raise ArgumentError(f"`{name}` must be a path, not {type(value).__name__}")
    return os.path.abspath(os.path.expanduser(os.fspath(value)))


def named(name: str, values: Any, kind: type[T]) -> dict[str, T]:
    """A mapping from names to objects of one kind."""
    if not isinstance(values, Mapping) or not all(isinstance(value, kind) for value in values.values()):
        raise ArgumentError(f"`{name}` must map names to objects of the class {kind.__name__}")
    if not values:
        raise SettingError(f"`{name}` is empty")
    return {str(key): value for key, value in values.items()}


def in_order(name: str, values: Any, names: list[str]) -> list[float]:
    """A number for each name, from a sequence, a mapping or a pandas series."""
    if not hasattr(values, "keys"):
        return reals(name, several(name, values))
    if set(values.keys()) != set(names):
        raise SettingError(f"`{name}` must have the names {names}, not {list(values.keys())}")
    return reals(name, (values[key] for key in names))


def new_folder(name: str, value: Any) -> str:
    """Its path, unless writing there could replace a file."""
    folder = path(name, value)
    if os.path.isfile(folder) or (os.path.isdir(folder) and os.listdir(folder)):
        raise StorageError(f"{folder} is taken; choose a new folder")
    return folder

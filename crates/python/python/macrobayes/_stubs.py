"""Prints the type stub of `_families.py`, from the keys of the specs."""

from collections.abc import Iterable

from . import _keys

_TYPES = {
    "Switch": "bool",
    "Count": "int",
    "Number": "float",
    "Text": "str",
    "Date": "_Date",
    "Law": "str",
    "NumberOrLaw": "float | str",
    "List": "_List",
    "Table": "_Table",
    "Several": "Any",
}

_HEAD = """\
# Written by `make stubs` from the keys of the specs. Do not edit it.
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, TypeAlias, TypedDict, Unpack, type_check_only

from numpy.typing import NDArray
from pandas import Index, Period

from ._data import Data
from ._model import Model

_Date: TypeAlias = str | int | Period | date
_List: TypeAlias = Sequence[Any] | NDArray[Any] | Index[Any]
_Table: TypeAlias = Mapping[str, Any]
"""

# For each set of keywords: its uses, and the key that is a positional argument of its methods.
_SETS = {
    "_SamplerKeywords": (["sampler"], "draws"),
    "_ForecastKeywords": (["forecast"], "horizon"),
    "_ShockKeywords": (list(_keys.OF_SHOCKS), "horizons"),
    "_AnalysisKeywords": (["analyses"], ""),
}


def _type(key: _keys.Key) -> str:
    return {"conditions": "_List | _Table", "file": "str | PathLike[str]"}.get(key.name, _TYPES[key.takes])


def _types(uses: list[str], families: Iterable[str]) -> dict[str, str]:
    each: dict[str, dict[str, None]] = {}
    for word, key in (
        item for family in families for use in uses for item in _keys.keywords(family, use).items()
    ):
        each.setdefault(word, {}).update(dict.fromkeys(_type(key).split(" | ")))
    return {word: "Any" if "Any" in types else " | ".join([*types, "None"]) for word, types in each.items()}


def _typed_dict(name: str, base: str, types: dict[str, str]) -> str:
    fields = "".join(f"    {word}: {kind}\n" for word, kind in types.items())
    return f"\n@type_check_only\nclass {name}({base}, total=False):\n{fields}"


def stub() -> str:
    text = _HEAD
    for name, (uses, positional) in _SETS.items():
        types = _types(uses, _keys.FAMILIES)
        text += _typed_dict(
            name, "TypedDict", {word: kind for word, kind in types.items() if word != positional}
        )
    each = {name: _types(["model"], [name]) for name in _keys.FAMILIES}
    first = next(iter(each.values()))
    shared = {
        word: kind for word, kind in first.items() if all(own.get(word) == kind for own in each.values())
    }
    text += _typed_dict("_Keywords", "TypedDict", shared | dict.fromkeys(_keys.LATER_TABLES, "_Table | None"))
    for family in _keys.FAMILIES.values():
        name, own = (
            family.class_name,
            {word: kind for word, kind in each[family.name].items() if word not in shared},
        )
        text += _typed_dict(f"_{name}Keywords", "_Keywords", own)
        text += f'\nclass {name}(Model):\n    """{family.title}."""\n'
        text += (
            f"    def __init__(self, data: Data = None, **keywords: Unpack[_{name}Keywords]) -> None: ...\n"
        )
    return (
        text
        + "\n__all__ = [\n"
        + "".join(f'    "{one.class_name}",\n' for one in _keys.FAMILIES.values())
        + "]\n"
    )


if __name__ == "__main__":
    print(stub(), end="")

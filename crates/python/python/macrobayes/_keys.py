"""The keys of each family's spec, and the keywords that stand for them."""

import json
import keyword
import re
import textwrap
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from . import _native

# The tables that a model takes whole, since their keys are the keywords of its methods.
LATER_TABLES = ("identification", "forecast", "report", "sampler")

# These add results of their own, and do not change the forecast.
_BESIDE_THE_FORECAST = ("scenarios", "events", "turning_points", "nowcasts")
_LOOK = ("bands", "labels", "variables")
# The further keys of `[report]` that change each analysis of the shocks.
OF_SHOCKS = {
    "responses": ("draws", "dates", "horizons", "cumulate", "shock_size", "impacts"),
    "variance_decomposition": ("draws", "dates", "horizons", "cumulate"),
    "historical_decomposition": ("draws", "shock_groups"),
}


@dataclass(frozen=True)
class Key:
    table: str
    name: str
    takes: str
    example: str
    help: str
    explanation: str

    def python_example(self) -> str:
        """Its example as Python, unless that depends wholly on the data."""
        filled = re.sub(
            r'"[^"]*"|\$(\w+)', lambda m: f'"<{m[1]}>"' if m[1] else m[0].replace("$", ""), self.example
        )
        try:
            return "" if self.example.startswith("$") else repr(tomllib.loads(f"x = {filled}")["x"])
        except tomllib.TOMLDecodeError:
            return ""


@dataclass(frozen=True)
class Family:
    name: str
    title: str
    keys: tuple[Key, ...]

    @property
    def class_name(self) -> str:
        return self.name.title().replace("-", "")


FAMILIES = {
    one["name"]: Family(one["name"], one["title"], tuple(Key(**key) for key in one["keys"] if key["name"]))
    for one in json.loads(_native.families())
}


def _is_for(use: str, key: Key) -> bool:
    match use, key.table:
        case "model", table:
            return table in ("model", "prior", "data") and (table, key.name) != ("data", "file")
        case "sampler", table:
            return table == "sampler"
        case (_, "identification") | ("analyses", "forecast" | "report"):
            return True
        case "forecast", "forecast":
            return key.name not in _BESIDE_THE_FORECAST
        case _, "report":
            return key.name in _LOOK or key.name in OF_SHOCKS.get(use, ())
    return False


def keywords(family: str, use: str) -> dict[str, Key]:
    """Those of a family for a `model`, its `sampler`, a `forecast`, one in `OF_SHOCKS`, or all `analyses`.

    A keyword is its key's name. If two tables share that, the table goes before it, except in `[model]`.
    """
    keys = {(key.table, key.name): key for key in FAMILIES[family].keys if _is_for(use, key)}.values()
    uses = Counter([key.name for key in keys] + list(LATER_TABLES if use == "model" else ()))

    def word(key: Key) -> str:
        name = key.name if uses[key.name] == 1 or key.table == "model" else f"{key.table}_{key.name}"
        return name + "_" * keyword.iskeyword(name)

    return {
        word(key): key for key in sorted(keys, key=lambda key: (key.table == "data", key.table == "prior"))
    }


def _entry(word: str, key: Key) -> Iterable[str]:
    def wrapped(text: str, indent: str) -> list[str]:
        plain = " ".join(text.split()).replace("$", "")
        return textwrap.wrap(plain, 100, initial_indent=indent, subsequent_indent=indent)

    # An explanation is about the keys that follow it.
    yield from ["", *wrapped(key.explanation, ""), ""] if key.explanation.strip() else []
    example = key.python_example()
    yield f"{word} : like {example}" if example else word
    yield from wrapped(key.help, "    ")


def documentation(family: Family) -> str:
    """The docstring of its class."""
    lines = [
        f"{family.title}.",
        "",
        "`data` is a pandas or polars frame, a NumPy array or a path. Examples are no defaults; the manual has those.",
    ]
    sections = {
        "model": "Keywords",
        "sampler": "Keywords of `sample`",
        "analyses": "Keywords of the fit's analyses",
    }
    for use, heading in sections.items():
        lines += ["", heading, "-" * len(heading)]
        lines += [line for word, key in keywords(family.name, use).items() for line in _entry(word, key)]
    return "\n".join(lines)

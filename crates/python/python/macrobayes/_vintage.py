"""A later vintage of a model's data."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from . import _data, _periods
from ._data import Data, Table
from ._errors import ArgumentError, DataError

# Paths or tables, and any last period.
Newer: TypeAlias = tuple[list[str | Table], str | None]


def newer(data: Data, to: Any, *, joins: bool) -> Newer:
    """For a single use. Frames of one frequency are one table if it `joins` them, as a model does."""
    if data is None and to is None:
        raise ArgumentError("give newer `data`, a last period in `to`, or both")
    return _data.sources(data, joins=joins), None if to is None else _periods.label(to)


@dataclass(frozen=True)
class Vintage:
    """Newer data that a fit keeps. A file is kept as its name and its contents, since it may change or go."""

    parts: list[tuple[str, bytes] | Table]
    to: str | None

    @classmethod
    def of(cls, given: Newer) -> Self:
        try:
            parts = [
                (Path(one).name, Path(one).read_bytes()) if isinstance(one, str) else one for one in given[0]
            ]
        except OSError as cause:
            raise DataError(f"{cause.filename}: {cause.strerror}") from cause
        return cls(parts, given[1])

    @contextmanager
    def opened(self) -> Iterator[Newer]:
        with tempfile.TemporaryDirectory() as folder:

            def written(place: int, name: str, contents: bytes) -> str:
                path = Path(folder, str(place), Path(name).name)
                path.parent.mkdir()
                path.write_bytes(contents)
                return str(path)

            yield (
                [one if isinstance(one, Table) else written(i, *one) for i, one in enumerate(self.parts)],
                self.to,
            )

    def to_state(self) -> dict[str, Any]:
        """In plain values, so that a pickle names no private class."""
        return {"parts": [vars(one) if isinstance(one, Table) else one for one in self.parts], "to": self.to}

    @classmethod
    def of_state(cls, state: dict[str, Any]) -> Self:
        return cls([Table(**one) if isinstance(one, dict) else one for one in state["parts"]], state["to"])

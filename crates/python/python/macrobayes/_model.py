"""What the models of all families share."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from inspect import Signature
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import pandas as pd

from . import _arguments, _data, _frames, _keys, _native, _progress, _settings, _storage
from ._arguments import PathLike
from ._data import Data
from ._errors import ArgumentError, warn
from ._progress import Progress

if TYPE_CHECKING:
    from ._families import _SamplerKeywords
    from ._fit import Fit


class Model:
    """A checked model with its data and its prior. Each of the `families()` is a subclass.

    Its keywords are the keys of a spec's `[model]`, `[prior]` and `[data]`. `identification`, `forecast`, `report`
    and `sampler` take those tables as dicts, and set the defaults of the model's methods and of its fit's.
    """

    family: ClassVar[str]
    __signature__: ClassVar[Signature]
    _classes: ClassVar[dict[str, type[Model]]] = {}

    def __init__(self, data: Data = None, **keywords: Any) -> None:
        if not hasattr(self, "family"):
            raise ArgumentError("`Model` is no family; use a subclass like `Bvar`")
        tables = {
            name: table for name in _keys.LATER_TABLES if (table := keywords.pop(name, None)) is not None
        }
        settings = _settings.of_keywords(self.family, "model", keywords, f"{type(self).__name__}()")
        for name, table in tables.items():
            settings |= _settings.of_table(self.family, name, table)
        if isinstance(data, str | os.PathLike) and os.fspath(data).lower().endswith(".mod"):
            if keywords.get("file") is not None:
                raise ArgumentError("there are two model files; the first argument is for the data")
            data, settings["model", "file"] = None, data
        if settings.get(("model", "file")) is not None:
            settings["model", "file"] = _arguments.path("file", settings["model", "file"])
        elif data is None and settings.get(("model", "text")) is None:
            raise ArgumentError(f"{type(self).__name__}() needs data")
        in_memory = _take_data(data, settings)
        text = f'format = 1\nfamily = "{self.family}"\n{_settings.text(settings)}'
        self._native = _native.Model.parse(text, in_memory)
        warn(self._native.warnings())

    @staticmethod
    def _of(native: _native.Model) -> Model:
        model = object.__new__(Model._classes[native.family()])
        model._native = native
        return model

    @property
    def data(self) -> pd.DataFrame:
        """The sample, after its transforms."""
        return _frames.of_data(self._native.data())

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in reading its files."""
        return self._native.notes()

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of its spec, by table and key."""
        return tomllib.loads(self._native.to_toml())

    def sample(
        self,
        draws: int | None = None,
        *,
        out: PathLike | None = None,
        overwrite: bool = False,
        threads: int | None = None,
        progress: Progress = None,
        **keywords: Unpack[_SamplerKeywords],
    ) -> Fit:
        """Samples the posterior, with the draws that the command line gives for the same seed.

        `draws` are those kept in each chain. Further keywords are the keys of `[sampler]`, like `chains`, `warm_up`,
        `until_ess` and `seed`, which is 0 by default. With `out`, checkpoints and the report go to that folder as the run goes.
        `threads` does not change the draws. `progress` turns the bar on or off, or is a function of the
        iterations done and their total.

        Ctrl-C stops the run, and returns the draws so far with a warning; `Fit.extend` goes on from them. Before
        there are any, it raises `KeyboardInterrupt`.
        """
        from ._fit import resume, sampled

        native = self._with_sampler(_settings.given(keywords, draws=draws), "sample()")
        if out is None:
            if overwrite:
                raise ArgumentError("`overwrite` needs a folder in `out`")
            return sampled(native, threads, progress)
        # A wrong argument must not cost the run that is there.
        with _progress.watch(threads, progress):
            native.save(_arguments.path("out", out), bool(overwrite))
        return resume(out, stored_inputs=True, threads=threads, progress=progress)

    def _with_sampler(self, keywords: Mapping[str, Any], caller: str) -> _native.Model:
        settings = _settings.of_keywords(self.family, "sampler", keywords, caller)
        return self._native.with_keys(_settings.changes(settings)) if settings else self._native

    def prior_check(self) -> pd.DataFrame:
        """Holds the moments of the data against those of data that the prior simulates."""
        return _frames.of_table(self._native.prior_check())

    def __repr__(self) -> str:
        (_, periods), (_, series) = self._native.data().axes()
        names = ", ".join(series) if len(series) <= 8 else f"{len(series)} series"
        return f"<{type(self).__name__} of {names}, {periods[0]} to {periods[-1]}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"files": _storage.packed(lambda folder: self._native.save(folder, False))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with _storage.unpacked(state["files"]) as folder:
            self._native = _native.Model.open(folder)


def _take_data(data: Data, settings: _settings.Settings) -> list[_data.Table]:
    """Returns the tables that are in memory, and puts files among the settings."""
    options = {
        key: value for key in _data.TABLE_KEYWORDS if (value := settings.get(("data", key))) is not None
    }
    # If `series` chooses, a column of text is no fault unless some setting names it.
    words = _settings.text(settings) if settings.get(("data", "series")) is not None else None
    parts = _data.sources(data, options, is_wanted=lambda name: words is None or name in words)
    tables = [part for part in parts if isinstance(part, _data.Table)]
    if tables and len(tables) < len(parts):
        raise ArgumentError("the data must be all files or all in memory; `read_data` reads a file")
    if tables:
        settings.update({("data", key): None for key in options})
    elif parts:
        more = [{"file": file} for file in parts[1:]] + list(settings.get(("data", "more")) or [])
        settings["data", "file"], settings["data", "more"] = parts[0], more or None
    return tables


def families() -> dict[str, type[Model]]:
    """The class of each family, by the name that it has in a spec."""
    return dict(Model._classes)


def read_spec(path: PathLike, data: Data = None) -> Model:
    """The model of a spec file. Any `data`, which must be in memory, take the place of its `data.file`."""
    parts = _data.sources(data)
    tables = [part for part in parts if isinstance(part, _data.Table)]
    if len(tables) < len(parts):
        raise ArgumentError("`data` must be in memory; `read_data` reads a file")
    model = Model._of(_native.Model.read(_arguments.path("path", path), tables))
    warn(model._native.warnings())
    return model

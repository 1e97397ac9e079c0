"""A posterior and its analyses."""

from __future__ import annotations

import html
import os
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from . import (
    _arguments,
    _frames,
    _keys,
    _native,
    _periods,
    _plotting,
    _progress,
    _settings,
    _storage,
    _vintage,
)
from ._arguments import PathLike
from ._data import Data
from ._errors import ArgumentError, ConvergenceWarning, SettingError, warn
from ._model import Model
from ._progress import Progress
from ._results import News, Result
from ._vintage import Vintage

if TYPE_CHECKING:
    import xarray as xr

    from ._families import _AnalysisKeywords, _ForecastKeywords, _SamplerKeywords, _ShockKeywords

# Roughly what R-hat and the effective sample sizes cost for each number that was drawn.
_DIAGNOSTIC_SECONDS = 2e-7

# How the names of the results begin that go on from newer data.
_OF_THE_FUTURE = ("forecast", "scenario", "events", "nowcast", "turning_points")


@dataclass(frozen=True)
class MarginalLikelihood:
    """An estimate of the log marginal likelihood. An exact one has no standard error."""

    log_value: float
    standard_error: float | None
    method: str


class Fit:
    """The posterior of a model, from `Model.sample` or `load`.

    The keywords of its analyses are the keys of a spec's `[identification]`, `[forecast]` and `[report]`; the help
    of the model's class lists them. They hold for that call, and None takes away one that the model has.
    `fit[name]` is short for `fit.result(name)`.
    """

    def __init__(self, native: _native.Fit) -> None:
        # `_base` lacks the newer data, since other settings must be applied before those.
        self._base = self._native = native
        self._newer: Vintage | None = None
        # Shared with the fits that are made from this one, so that each warning is given once.
        self._told: set[str] = set(native.model(False).warnings())

    @property
    def model(self) -> Model:
        """The model that was sampled, with this fit's settings."""
        return Model._of(self._native.model(False))

    def _warn(self) -> None:
        convergence, others = self._native.warnings()
        others += self._native.model(False).warnings()
        untold = [[text for text in own if text not in self._told] for own in (convergence, others)]
        self._told.update(convergence, others)
        warn(untold[0], ConvergenceWarning)
        warn(text for text in untold[1] if text not in convergence)

    def summary(self) -> pd.DataFrame:
        """Each parameter's moments, 90% interval, effective sample sizes and R-hat."""
        self._warn()
        return _frames.of_summary(self._native.result("summary").summary(None))

    @cached_property
    def draws(self) -> xr.Dataset:
        """The parameters, by chain, draw and their own labelled axes."""
        from . import _arviz

        self._warn()
        return _arviz.posterior(self._native)

    def to_arviz(self) -> Any:
        """The draws, any log densities and the data: an `xarray.DataTree`, or with ArviZ 0.x an `InferenceData`."""
        from . import _arviz

        self._warn()
        return _arviz.to_arviz(self._native)

    def marginal_likelihood(self) -> MarginalLikelihood:
        """The family's own estimate of it."""
        self._warn()
        value, standard_error, method, warning = self._native.marginal_likelihood()
        warn(filter(None, [warning]))
        return MarginalLikelihood(value, standard_error, method)

    def _plot_parameters(self, of_traces: bool, ax: Any, parameters: str | Sequence[str] | None) -> Any:
        figure = self._native.figure(of_traces)
        if parameters is not None:
            figure = _plotting.of_parameters(figure, _arguments.several("parameters", parameters))
        return _plotting.draw(figure, ax)

    def plot_densities(self, ax: Any = None, *, parameters: str | Sequence[str] | None = None) -> Any:
        """The density of each parameter, or of those named, beside any prior's."""
        self._warn()
        return self._plot_parameters(False, ax, parameters)

    def plot_traces(self, ax: Any = None, *, parameters: str | Sequence[str] | None = None) -> Any:
        """The chains of each parameter, or of those named, like "coefficient" or "coefficient[constant, gdp]"."""
        return self._plot_parameters(True, ax, parameters)

    def _take(self, newer: Vintage | None) -> None:
        self._newer = newer
        if newer:
            with newer.opened() as given:
                self._native = self._base.with_new_data(given)

    def _changed(self, base: _native.Fit, newer: Vintage | None) -> Fit:
        fit = Fit(base)
        fit._told = self._told
        fit._take(newer)
        return fit

    def _given(self, data: Data, to: Any) -> _vintage.Newer:
        # Further files of a spec stay tables of their own, whatever their frequency.
        return _vintage.newer(data, to, joins="more" not in self.model.settings.get("data", {}))

    def _later(self, data: Data, to: Any) -> Vintage:
        """A last period alone cuts the newer data that the fit has."""
        later = Vintage.of(self._given(data, to))
        return Vintage(self._newer.parts, later.to) if data is None and self._newer else later

    def _with_keys(self, settings: _settings.Settings) -> Fit:
        # The diagnostics are then worked out once, for all the fits that share these draws.
        self._warn()
        if not settings:
            return self
        fit = self._changed(self._base.with_keys(_settings.changes(settings)), self._newer)
        fit._warn()
        return fit

    def _with(self, use: str, keywords: Mapping[str, Any], caller: str) -> Fit:
        return self._with_keys(_settings.of_keywords(self.model.family, use, keywords, caller))

    def with_settings(self, **keywords: Unpack[_AnalysisKeywords]) -> Fit:
        """The same draws with other settings of the analyses, for several results, a report or an export."""
        return self._with("analyses", keywords, "with_settings()")

    def with_new_data(self, data: Data = None, *, to: Any = None) -> Fit:
        """The same draws, whose forecasts, nowcasts and scenarios go on from a later vintage of the data.

        They take the place of any earlier ones, so they must have all rows since the sample. `to` leaves out what
        ends after that period; alone, it takes the data that the fit has up to there.
        """
        fit = self._changed(self._base, self._later(data, to))
        warn(note for note in fit.model.notes if note.startswith("the new data are those of the run;"))
        return fit

    @property
    def results(self) -> dict[str, str]:
        """The name and the title of each result that its settings give."""
        return dict(self._native.results())

    def result(self, name: str, **keywords: Unpack[_AnalysisKeywords]) -> Result:
        """One of the `results`. One that a switch of the same name adds, like `checks`, needs no keyword."""
        use = next(
            (own for own in _keys.OF_SHOCKS if name.startswith(own)),
            "forecast" if name == "forecast" else "analyses",
        )
        adding = None if name in self.results else _keys.keywords(self.model.family, use).get(name)
        if adding and adding.takes != "Switch" and name not in keywords:
            raise SettingError(f"the result {name} needs a keyword, like {name}={adding.python_example()}")
        fit = self._with(use, {**({name: True} if adding else {}), **keywords}, "result()")
        result = Result(fit._native.result(name))
        if self._newer and not name.startswith(_OF_THE_FUTURE) and "period" in dict(result._native.axes()):
            warn(
                [
                    f"{name} ends with the sample: newer data move only forecasts, unless `update` estimates on them"
                ]
            )
        return result

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __getitem__(self, name: str) -> Result:
        if not isinstance(name, str):
            raise ArgumentError(f"a result is named by text, not by {name!r}; `results` lists them")
        return self.result(name)

    def forecast(self, horizon: int | None = None, **keywords: Unpack[_ForecastKeywords]) -> Result:
        """The predictive distribution, by draw, period and series.

        `conditions={"rate": [2, 2.5]}` holds a series on a path; a list of dicts gives ranges and normal laws.
        """
        return self._with("forecast", _settings.given(keywords, horizon=horizon), "forecast()")["forecast"]

    def scenarios(
        self,
        named: Mapping[str, Mapping[str, Any]] | None = None,
        horizon: int | None = None,
        **keywords: Unpack[_ForecastKeywords],
    ) -> Result:
        """Summaries of named scenarios beside the baseline, like `{"hike": {"conditions": {"rate": [5, 6]}}}`."""
        family = self.model.family
        settings = _settings.of_keywords(
            family, "forecast", _settings.given(keywords, horizon=horizon), "scenarios()"
        )
        settings |= _settings.of_keywords(
            family, "analyses", _settings.given({}, scenarios=named), "scenarios()"
        )
        return self._with_keys(settings)["scenarios"]

    def news(
        self,
        data: Data = None,
        horizon: int | None = None,
        *,
        to: Any = None,
        series: str | Sequence[str] | None = None,
    ) -> News:
        """Splits the change in the forecast, from this fit's data to newer ones, among releases and revisions."""
        fit = self._with("forecast", _settings.given({}, horizon=horizon), "news()")
        names = _arguments.optional_texts("series", series)
        with self._later(data, to).opened() as given:
            return News(*fit._native.news(given, names))

    def _of_shocks(self, name: str, case: str | int | None, keywords: Mapping[str, Any]) -> Result:
        fit = self._with(name, keywords, f"{name}()")
        cases = [own for own in fit.results if own == name or own.startswith(f"{name}_")]
        if case is None and len(cases) > 1 and name not in cases:
            listed = ", ".join(repr(own.removeprefix(f"{name}_")) for own in cases)
            raise SettingError(f"this model has several {name}; choose with `case=` among {listed}")
        return fit[
            f"{name}_{_periods.label(case)}" if case is not None else cases[0] if len(cases) == 1 else name
        ]

    def responses(
        self,
        horizons: int | None = None,
        *,
        case: str | int | None = None,
        **keywords: Unpack[_ShockKeywords],
    ) -> Result:
        """Impulse responses, by draw, horizon, series and shock. `case` chooses among regimes, units or `dates`."""
        return self._of_shocks("responses", case, _settings.given(keywords, horizons=horizons))

    def variance_decomposition(
        self,
        horizons: int | None = None,
        *,
        case: str | int | None = None,
        **keywords: Unpack[_ShockKeywords],
    ) -> Result:
        """Each shock's share in the variance of the forecast errors."""
        return self._of_shocks("variance_decomposition", case, _settings.given(keywords, horizons=horizons))

    def historical_decomposition(
        self, *, case: str | int | None = None, **keywords: Unpack[_ShockKeywords]
    ) -> Result:
        """The parts of the data that each shock explains. Its draws are large, and are made when asked for."""
        return self._of_shocks("historical_decomposition", case, keywords)

    def extend(
        self, draws: int | None = None, *, threads: int | None = None, progress: Progress = None
    ) -> Fit:
        """Finishes a run that was stopped, or goes on to `draws` a chain. They are those of an unbroken run."""
        _arguments.optional_count("draws", draws, self._base.shape()[1])
        model = Model._of(self._base.model(True))._with_sampler(_settings.given({}, draws=draws), "extend()")
        fit = sampled(model, threads, progress)
        return fit._changed(fit._base, self._newer)

    def update(
        self,
        data: Data = None,
        *,
        to: Any = None,
        draws: int | None = None,
        threads: int | None = None,
        progress: Progress = None,
        **keywords: Unpack[_SamplerKeywords],
    ) -> Fit:
        """Estimates the model anew on newer data, with chains that start where these stand."""
        with ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            # A file that is given keeps its own path, which the new spec names.
            newer = (
                self._given(data, to)
                if data is not None
                else stack.enter_context(self._later(data, to).opened())
            )
            model = Model._of(
                self._base.updated(newer, os.path.join(folder, "old"), os.path.join(folder, "new"))
            )
        warn(text for text in model._native.warnings() if text not in self._told)
        return sampled(
            model._with_sampler(_settings.given(keywords, draws=draws), "update()"), threads, progress
        )

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Writes the folder of a run, with its report, as `macrobayes estimate --out` does."""
        if self._newer:
            raise SettingError(
                "a run's folder cannot hold newer data; save the fit before them, or use `export`"
            )
        self._warn()
        found = self._base.save(_arguments.path("folder", folder), bool(overwrite), True)
        warn(text for text in found if text not in self._told)

    def export(
        self, path: PathLike, results: str | Sequence[str] | None = None, *, overwrite: bool = False
    ) -> None:
        """Writes the draws of some or all results to .npz, .mat or .csv, or their summaries to .xlsx."""
        self._warn()
        names = _arguments.optional_texts("results", results)
        found = self._native.export(_arguments.path("path", path), names, bool(overwrite))
        warn(text for text in found if text not in self._told)

    def __repr__(self) -> str:
        chains, draws, _ = self._native.shape()
        return f"<Fit of {repr(self.model)[1:-1]}: {chains} chain(s) of {draws} draws>"

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=20, float_format=lambda x: f"{x:.4g}")
        return f"<p><b>{html.escape(repr(self)[1:-1])}</b></p>{table}"

    def __getstate__(self) -> dict[str, Any]:
        files = _storage.packed(lambda folder: self._base.save(folder, False, False))
        return {"files": files, "newer": self._newer and self._newer.to_state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with _storage.unpacked(state["files"]) as folder:
            Fit.__init__(self, _native.Fit.open(folder, False))
        self._take(state["newer"] and Vintage.of_state(state["newer"]))


def sampled(model: _native.Model, threads: int | None, progress: Progress) -> Fit:
    began = time.perf_counter()
    with _progress.watch(threads, progress) as watch:
        fit = Fit(model.sample(watch))
    chains, draws, width = fit._native.shape()
    is_cheap = _DIAGNOSTIC_SECONDS * chains * draws * width < 0.01 * max(1.0, time.perf_counter() - began)
    # Costly diagnostics wait for the first result, which may never be asked for in this process.
    if is_cheap or fit._native.has_independent_draws() or fit._native.was_stopped():
        fit._warn()
    return fit


def load(folder: PathLike) -> Fit:
    """The fit in the folder of a run, which Python or the command line made. Nothing is sampled."""
    fit = Fit(_native.Fit.open(_arguments.path("folder", folder), True))
    fit._told.clear()
    fit._warn()
    return fit


def resume(
    folder: PathLike,
    draws: int | None = None,
    *,
    stored_inputs: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Finishes the run in a folder, or extends it to `draws` a chain, and writes its report there.

    `stored_inputs` uses the run's own copy of its data and model, though the files have changed.
    """
    draws = _arguments.optional_count("draws", draws)
    with _progress.watch(threads, progress) as watch:
        fit = Fit(_native.Fit.resume(_arguments.path("folder", folder), draws, bool(stored_inputs), watch))
    fit._warn()
    return fit

"""Out-of-sample scores of forecasts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from . import _arguments, _frames, _native, _periods, _plotting, _progress, _settings
from ._arguments import PathLike
from ._errors import ArgumentError, SettingError, warn
from ._model import Model
from ._progress import Progress

if TYPE_CHECKING:
    from ._families import _SamplerKeywords


@dataclass(frozen=True)
class Design:
    benchmark: str
    first_origin: str | None
    last_origin: str | None
    step: int | None
    rolling: int | None
    horizons: list[int] | None
    series: list[str] | None
    leave_out: list[tuple[str, str]]
    publication_lags: list[tuple[str, int]] | None
    vintages: str | None
    release: int | None


class Evaluation:
    """What `evaluate` found."""

    def __init__(self, native: _native.Evaluation) -> None:
        self._native = native

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed, and which series are not scored."""
        return self._native.notes()

    def summary(self) -> pd.DataFrame:
        """By series, horizon and model: the average scores, each also against the benchmark's, and the coverage."""
        return _frames.of_table(self._native.scores()).reset_index("forecasts")

    def forecasts(self) -> pd.DataFrame:
        """Each forecast, with its outcome and its scores."""
        return _frames.of_table(self._native.forecasts(), self._native.frequency())

    def tests(self, loss: Literal["squared-error", "log-score", "crps"] = "squared-error") -> pd.DataFrame:
        """Diebold-Mariano and Giacomini-White tests, the model confidence set, and a test of calibration."""
        table, warnings = self._native.tests(loss)
        warn(warnings)
        return _frames.of_table(table)

    def pools(self) -> pd.DataFrame:
        """The weights of the mixture of predictive densities that scores best, beside the score of equal ones."""
        return _frames.of_table(self._native.pools())

    def plot_log_scores(self, ax: Any = None) -> Any:
        """Each model's log scores summed over time, less the benchmark's."""
        return _plotting.draw(self._native.figure(False), ax)

    def plot_pits(self, ax: Any = None) -> Any:
        """Histograms of the probability integral transforms, which are flat for a calibrated forecast."""
        return _plotting.draw(self._native.figure(True), ax)

    def save(self, folder: PathLike) -> None:
        """Writes its report and its tables to a new folder."""
        self._native.save(_arguments.new_folder("folder", folder))

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html(max_rows=60, float_format=lambda x: f"{x:.3f}")


def _span(given: Any) -> tuple[str, str]:
    ends = given if isinstance(given, tuple | list) else _periods.label(given).split("..")
    if len(ends) not in (1, 2):
        raise ArgumentError(f"`leave_out` lists periods or spans like '2020Q1..2020Q4', not {given!r}")
    return _periods.label(ends[0]), _periods.label(ends[-1])


def evaluate(
    models: Model | Mapping[str, Model],
    *,
    benchmark: str | None = None,
    first_origin: Any = None,
    last_origin: Any = None,
    step: int | None = None,
    rolling: int | None = None,
    horizons: int | Sequence[int] | None = None,
    series: str | Sequence[str] | None = None,
    leave_out: Any = None,
    publication_lags: Mapping[str, int] | None = None,
    vintages: PathLike | None = None,
    release: int | None = None,
    draws: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **keywords: Unpack[_SamplerKeywords],
) -> Evaluation:
    """Estimates each model on windows of its data and scores the forecasts, as `macrobayes evaluate` does.

    The `benchmark` is a model's name or "random-walk"; by default the first of several models, and the random walk
    for one. Windows expand unless they are `rolling`. `leave_out` lists periods or spans like "2020Q1..2020Q4" whose
    outcomes are not scored. `publication_lags`, or a folder of `vintages` and a `release`, make it real-time.
    `draws` and further keywords are those of `Model.sample`, for every model.
    """
    named = _arguments.named(
        "models", {models.family: models} if isinstance(models, Model) else models, Model
    )
    benchmark = benchmark or (next(iter(named)) if len(named) > 1 else "random-walk")
    if benchmark not in [*named, "random-walk"]:
        raise SettingError(f"`benchmark` must be a name among {[*named, 'random-walk']}, not {benchmark!r}")
    if isinstance(leave_out, tuple) and len(leave_out) == 2:
        raise ArgumentError(
            "a pair in `leave_out` could be a span or two periods; write [(first, last)] or [a, b]"
        )
    lags = None if publication_lags is None else _arguments.mapping("publication_lags", publication_lags)
    design = Design(
        benchmark,
        None if first_origin is None else _periods.label(first_origin),
        None if last_origin is None else _periods.label(last_origin),
        _arguments.optional_count("step", step),
        _arguments.optional_count("rolling", rolling),
        None
        if horizons is None
        else [_arguments.count("horizons", h, 0, 1000) for h in _arguments.several("horizons", horizons)],
        _arguments.optional_texts("series", series),
        [] if leave_out is None else [_span(span) for span in _arguments.several("leave_out", leave_out)],
        None
        if lags is None
        else [(name, _arguments.count("publication_lags", lags[name], 0)) for name in lags],
        None if vintages is None else _arguments.path("vintages", vintages),
        _arguments.optional_count("release", release, 1, 1000),
    )
    if vintages is None and release is not None:
        raise ArgumentError("`release` needs `vintages`")
    if vintages is not None and lags is not None:
        raise ArgumentError("`vintages` and `publication_lags` exclude each other")
    sampler = _settings.given(keywords, draws=draws)
    # The first model's units are those of the scores.
    order = sorted(named, key=lambda name: name != benchmark)
    natives = [(name, named[name]._with_sampler(sampler, "evaluate()")) for name in order]
    with _progress.watch(threads, progress) as watch:
        native = _native.Evaluation.run(natives, design, watch)
    warn(native.warnings())
    return Evaluation(native)

"""Progress bars."""

import importlib.util
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from . import _arguments
from ._errors import ArgumentError

# Whether to show a bar, or a function of the iterations done and their total. None shows one to a person.
Progress: TypeAlias = bool | Callable[[int, int], object] | None

# A run that ends sooner shows no bar.
_DELAY_SECONDS = 0.5


@dataclass(frozen=True)
class Watch:
    threads: int | None
    report: Callable[[int, int], object] | None


class _Bar:
    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            has_widgets = "ipykernel" in sys.modules and importlib.util.find_spec("ipywidgets")
            tqdm = importlib.import_module("tqdm.auto" if has_widgets else "tqdm.std").tqdm
            self._bar = tqdm(total=total, initial=done, desc="sampling", leave=False)
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def watch(threads: int | None, progress: Progress) -> Iterator[Watch]:
    threads = _arguments.optional_count("threads", threads, 1, 1024)
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise ArgumentError(f"`progress` must be True, False or a function, not {progress!r}")
    is_seen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    bar = (
        _Bar(0 if progress else _DELAY_SECONDS)
        if progress is True or (progress is None and is_seen)
        else None
    )
    try:
        yield Watch(threads, progress if callable(progress) else bar)
    finally:
        if bar:
            bar.close()

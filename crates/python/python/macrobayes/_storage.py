"""Pickles. They hold the files of a run's folder, so every later version opens them as it does folders."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ._errors import StorageError


def packed(save: Callable[[str], object]) -> dict[str, bytes]:
    """The files that `save` writes to a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        save(folder)
        files = (path for path in Path(folder).rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@contextmanager
def unpacked(files: dict[str, bytes]) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for name, contents in files.items():
            if PurePosixPath(name).is_absolute() or ".." in name:
                raise StorageError(f"the pickle is damaged: it has a file named {name!r}")
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(contents)
        yield folder

"""The exceptions and the warnings."""

import inspect
import os
import warnings
from collections.abc import Iterable


class MacrobayesError(Exception):
    """The base of the package's errors."""


class ArgumentError(MacrobayesError, TypeError):
    """A keyword is unknown, or a value or a column has the wrong type."""


class DataError(MacrobayesError, ValueError):
    """The data cannot be read, or do not suit the model."""


class SettingError(MacrobayesError, ValueError):
    """A setting is out of range, contradicts another, or names what the model lacks."""


class ModelFileError(MacrobayesError, ValueError):
    """A Dynare file has a mistake, or needs what is not supported."""


class ModelError(MacrobayesError, RuntimeError):
    """The computation failed, as when a model has no solution or restrictions never hold."""


class StorageError(MacrobayesError, OSError):
    """A run's folder or an export cannot be read or written."""


class InternalError(MacrobayesError, RuntimeError):
    """The Rust code panicked. That is a fault of the library; the interpreter can go on."""


class MacrobayesWarning(UserWarning):
    """A reason to distrust a result."""


class ConvergenceWarning(MacrobayesWarning):
    """The chains were stopped, are too short, or have not converged."""


def warn(messages: Iterable[str], category: type[MacrobayesWarning] = MacrobayesWarning) -> None:
    """Gives each message as a warning about the user's own line."""
    level, frame = 1, inspect.currentframe()
    folder = os.path.dirname(__file__)
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == folder:
        level, frame = level + 1, frame.f_back
    for message in dict.fromkeys(messages):
        warnings.warn(message, category, stacklevel=level)

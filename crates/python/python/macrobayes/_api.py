"""Every public name."""

from ._comparison import compare as compare
from ._comparison import pool as pool
from ._data import example_data as example_data
from ._data import read_data as read_data
from ._errors import ArgumentError as ArgumentError
from ._errors import ConvergenceWarning as ConvergenceWarning
from ._errors import DataError as DataError
from ._errors import InternalError as InternalError
from ._errors import MacrobayesError as MacrobayesError
from ._errors import MacrobayesWarning as MacrobayesWarning
from ._errors import ModelError as ModelError
from ._errors import ModelFileError as ModelFileError
from ._errors import SettingError as SettingError
from ._errors import StorageError as StorageError
from ._evaluation import Evaluation as Evaluation
from ._evaluation import evaluate as evaluate
from ._families import *  # noqa: F403
from ._fit import Fit as Fit
from ._fit import MarginalLikelihood as MarginalLikelihood
from ._fit import load as load
from ._fit import resume as resume
from ._kalman import Filtered as Filtered
from ._kalman import Kalman as Kalman
from ._kalman import Predicted as Predicted
from ._kalman import Smoothed as Smoothed
from ._model import Model as Model
from ._model import families as families
from ._model import read_spec as read_spec
from ._model_files import Command as Command
from ._model_files import FileRun as FileRun
from ._model_files import Solution as Solution
from ._model_files import run as run
from ._model_files import solve as solve
from ._results import News as News
from ._results import Result as Result

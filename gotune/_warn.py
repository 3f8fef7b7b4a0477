"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

_LIBRARIES = (
    "gotune",
    "gotune_methods",
    "gotune_models",
    "sklearn",
    "optuna",
    "mlflow",
    "contextlib",
)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning at the line of the user's code that began the search.

    Parameters
    ----------
    message : str
        What to say.
    category : type, default=UserWarning
        The class of the warning.
    """
    frame, level = sys._getframe(1), 2
    skipped = {*_LIBRARIES, _package(frame)} - {"__main__"}
    while frame.f_back and _package(frame) in skipped:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]

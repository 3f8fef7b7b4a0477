"""Letting MLflow's autolog record a search as it records GridSearchCV.

MLflow patches a fixed list of classes, and offers no way to add one. So while GridSearchCV is
patched, a search's methods go through the same patches, with all of the user's settings. MLflow is
never imported here.
"""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from sklearn.model_selection import GridSearchCV

Search = TypeVar("Search", bound=type)
Function = Callable[..., Any]

# MLflow patches `predict` and its kin where they are defined, so a search inherits those patches.
_METHODS = ("fit", "score")


def autologged(cls: Search) -> Search:
    for name in _METHODS:
        setattr(cls, name, _following_grid_search(cls, getattr(cls, name)))
    return cls


def _following_grid_search(cls: type, method: Function) -> Function:
    @functools.wraps(method)
    def follow(*args: Any, **kwargs: Any) -> Any:
        theirs = vars(GridSearchCV).get(method.__name__)
        patched = _patched_like(theirs, cls, method) if inspect.isfunction(theirs) else method
        return patched(*args, **kwargs)

    return follow


@functools.lru_cache(maxsize=len(_METHODS))
def _patched_like(theirs: Function, cls: type, method: Function) -> Function:
    utilities = sys.modules.get("mlflow.utils.autologging_utils")
    closure = dict(zip(theirs.__code__.co_freevars, theirs.__closure__ or (), strict=True))
    if utilities is None or "patch_function" not in closure:  # The patch is someone else's.
        return method
    # MLflow logs the best score and the child runs only for what passes for a GridSearchCV.
    GridSearchCV.register(cls)
    holder = type(cls.__name__, (), {method.__name__: method})
    utilities.safe_patch(
        "sklearn", holder, method.__name__, closure["patch_function"].cell_contents
    )
    patched: Function = getattr(holder, method.__name__)
    return patched

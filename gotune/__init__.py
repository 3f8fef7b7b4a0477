"""Hyperparameter tuning and global optimisation over a box."""

from gotune import callbacks, refit
from gotune._minimize.minimize import minimize
from gotune._models.spaces import space_for
from gotune._optimizer.optimizer import Optimizer, SearchFinished
from gotune._optimizer.trial import Trial
from gotune._plugin.registry import hookimpl, methods
from gotune._report.summary import summary
from gotune._search.estimator import BoundedSearchCV
from gotune._space.dimensions import Categorical, Integer, Real
from gotune._version import __version__

__all__ = [
    "BoundedSearchCV",
    "Categorical",
    "Integer",
    "Optimizer",
    "Real",
    "SearchFinished",
    "Trial",
    "__version__",
    "callbacks",
    "hookimpl",
    "methods",
    "minimize",
    "refit",
    "space_for",
    "summary",
]

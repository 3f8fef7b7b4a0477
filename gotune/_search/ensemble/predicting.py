"""Making a search predict with its ensemble."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.utils.metaestimators import available_if

from gotune._search.fitting.sklearn_private import BaseSearchCV


def _inherited(name: str, search: "UsesEnsemble") -> Any:
    try:
        return getattr(super(UsesEnsemble, search), name)
    except AttributeError as error:  # Its cause gives the reason, and `available_if` wraps it anew.
        raise (error.__cause__ or error) from None


def _as_inherited(method: Callable[..., Any]) -> Any:
    """Give it the docstring of the method that it overrides, and offer it only where that is."""
    name = method.__name__
    method.__doc__ = getattr(BaseSearchCV, name).__doc__
    return available_if(functools.partial(_inherited, name))(method)


class UsesEnsemble(BaseSearchCV):  # type: ignore[misc]
    """The inherited methods run on a view of the search, whose best estimator is the ensemble."""

    ensemble: int | None = None  # For a search that was pickled before this argument existed.

    @_as_inherited
    def predict(self, X: Any) -> Any:
        return super(UsesEnsemble, self._view()).predict(X)

    @_as_inherited
    def predict_proba(self, X: Any) -> Any:
        return super(UsesEnsemble, self._view()).predict_proba(X)

    @_as_inherited
    def predict_log_proba(self, X: Any) -> Any:
        if "ensemble_" not in vars(self):
            return super().predict_log_proba(X)
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def _has_decision_function(self) -> Any:
        """A scorer such as roc_auc prefers it to probabilities, and would score the winner."""
        is_fitted = "best_estimator_" in vars(self)
        if "ensemble_" in vars(self) or (self.ensemble and not is_fitted):
            raise AttributeError("An ensemble has no decision_function. Use predict_proba.")
        return _inherited("decision_function", self)

    @available_if(_has_decision_function)  # type: ignore[untyped-decorator]
    @functools.wraps(BaseSearchCV.decision_function, assigned=["__doc__"])
    def decision_function(self, X: Any) -> Any:
        return super().decision_function(X)

    @functools.wraps(BaseSearchCV.score, assigned=["__doc__"])
    def score(self, X: Any, y: Any = None, **params: Any) -> Any:
        return super(UsesEnsemble, self._view()).score(X, y, **params)

    def _view(self) -> Self:
        if "ensemble_" not in vars(self):
            return self
        view = object.__new__(type(self))
        view.__dict__ = {**vars(self), "best_estimator_": self.ensemble_}
        return view

"""Bagging, and the isolation forest that is built on it."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.ensemble import BaggingClassifier, BaggingRegressor, IsolationForest
from sklearn.utils import check_X_y

from gotune.plugin import Model
from gotune_models._common import FitParams, copy_with
from gotune_models.sklearn.plain import is_plain


class Bagging(Model):
    """Bagging, around any estimator. It draws one seed for each member in turn."""

    estimators = (BaggingClassifier, BaggingRegressor)
    averages = True

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        return "n_estimators" if is_plain(estimator) else None

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        small = _first(fitted, size)
        if small.oob_score:
            X, y = check_X_y(
                X, y, ["csr", "csc"], dtype=None, ensure_all_finite=False, multi_output=True
            )
            small._set_oob_score(
                X, np.searchsorted(small.classes_, y.ravel()) if is_classifier(small) else y
            )
        return small


class Isolation(Model):
    """The isolation forest."""

    estimators = (IsolationForest,)
    averages = True

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        return "n_estimators" if is_plain(estimator) else None

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        small = _first(fitted, size, "_average_path_length_per_tree", "_decision_path_lengths")
        if small.contamination != "auto":
            small.offset_ = np.percentile(small.score_samples(X), 100.0 * small.contamination)
        return small


def _first(fitted: Any, size: int, *more: str) -> Any:
    names = ("estimators_", "estimators_features_", "_seeds", *more)
    firsts = {name: getattr(fitted, name)[:size] for name in names}
    return copy_with(fitted, n_estimators=size, **firsts)

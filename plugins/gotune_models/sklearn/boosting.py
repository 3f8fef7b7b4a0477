"""Gradient boosting with exact splits."""

import math
from collections.abc import Iterator
from typing import Any

from sklearn.base import is_classifier
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

from gotune.plugin import Growth, Model
from gotune_models._common import FitParams, Reporter, copy_with, own_responses, passes_only
from gotune_models.sklearn.plain import is_plain
from gotune_models.sklearn.trees import tree_equivalents


class GradientBoosting(Model):
    """Gradient boosting. Its own early stopping looks only backwards, so it does no harm."""

    estimators = (GradientBoostingClassifier, GradientBoostingRegressor)

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        exact = is_plain(estimator) and passes_only(fit_params, ["sample_weight"])
        return "n_estimators" if exact else None

    def rate_parameter(self, estimator: Any) -> str | None:
        return "learning_rate"

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        names = vars(fitted).keys() & {
            "estimators_",
            "train_score_",
            "oob_improvement_",
            "oob_scores_",
        }
        firsts = {name: getattr(fitted, name)[:size].copy() for name in names}
        small = copy_with(fitted, n_estimators=size, **firsts)
        small.n_estimators_ = len(small.estimators_)
        if "oob_scores_" in names:
            small.oob_score_ = small.oob_scores_[-1]
        return small

    def grow(self, estimator: Any, X: Any, y: Any, fit_params: FitParams, growth: Growth) -> bool:
        if not hasattr(estimator, "_staged_raw_predict"):
            return False
        reporter = Reporter(growth)
        responses = [
            own_responses(estimator, _Stages(estimator, reporter, rows).view)
            for rows in growth.rows
        ]

        def monitor(index: float, *_: object) -> None:
            reporter.report(index + 1, responses, getattr(estimator, "classes_", None))

        with reporter.training():
            estimator.fit(X, y, **{**fit_params, "monitor": monitor})
            monitor(math.inf)
        return True

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        return tree_equivalents(estimator, X)


class _Stages:
    """Raw predictions that follow a fit, as its own early stopping does."""

    def __init__(self, estimator: Any, reporter: Reporter, rows: Any) -> None:
        self._estimator, self._reporter, self._rows = estimator, reporter, rows
        self._stages: Iterator[Any] = iter(())
        self._raw: Any = None
        self._count = 0

    def view(self) -> Any:
        """The estimator, with the method that all its predictions come from replaced."""
        if not self._count:
            self._stages = self._estimator._staged_raw_predict(self._rows)
        while self._count < min(self._reporter.size, len(self._estimator.estimators_)):
            self._raw = next(self._stages)
            self._count += 1
        raw = self._raw.flatten() if self._raw.shape[1] == 1 else self._raw.copy()
        source = "decision_function" if is_classifier(self._estimator) else "predict"
        return copy_with(self._estimator, **{source: lambda X: raw})

"""Gradient boosting on histograms."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.utils import _openmp_helpers

from gotune.plugin import Growth, Model
from gotune_models._common import FitParams, Reporter, copy_with, own_responses
from gotune_models.sklearn.plain import is_plain
from gotune_models.sklearn.trees import unlimited

_PRIVATE = ("_get_loss", "_preprocess_X", "_predict_iterations", "_raw_predict")


class HistGradientBoosting(Model):
    """Gradient boosting on histograms. Its early stopping looks only backwards, so does no harm."""

    estimators = (HistGradientBoostingClassifier, HistGradientBoostingRegressor)

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        return "max_iter" if is_plain(estimator) else None

    def rate_parameter(self, estimator: Any) -> str | None:
        return "learning_rate"

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        small = copy_with(
            fitted,
            max_iter=size,
            _predictors=fitted._predictors[:size],
            # The first score is that of no trees.
            train_score_=fitted.train_score_[: size + 1].copy(),
            validation_score_=fitted.validation_score_[: size + 1].copy(),
        )
        # Early stopping by a scorer leaves this behind, bound to the large fit.
        vars(small).pop("_raw_predict", None)
        return small

    def grow(self, estimator: Any, X: Any, y: Any, fit_params: FitParams, growth: Growth) -> bool:
        if not isinstance(estimator.loss, str) or not all(hasattr(estimator, n) for n in _PRIVATE):
            return False
        reporter = Reporter(growth)
        responses = [
            own_responses(estimator, _Sum(estimator, reporter, rows).view) for rows in growth.rows
        ]

        def report(rounds: float) -> None:
            reporter.report(rounds, responses, getattr(estimator, "classes_", None))

        _before_each_round(estimator, lambda: report(len(estimator._predictors)))
        with reporter.training():
            estimator.fit(X, y, **fit_params)
            report(math.inf)
        return True

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        return unlimited(estimator)


def _before_each_round(estimator: Any, action: Callable[[], None]) -> None:
    """The fit has no monitor, and a warm start bins and predicts all over again.

    But each round begins by asking the loss for gradients, so we listen there. Should that change,
    the sizes are still reported rightly, once the fit is over.
    """

    def announced(method: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        action()
        return method(*args, **kwargs)

    def get_loss(*args: Any, **kwargs: Any) -> Any:
        loss = type(estimator)._get_loss(estimator, *args, **kwargs)
        for name in ("gradient", "gradient_hessian"):
            setattr(loss, name, functools.partial(announced, getattr(loss, name)))
        return loss

    estimator._get_loss = get_loss


class _Sum:
    """The running sum of a growing model's trees on some rows."""

    def __init__(self, estimator: Any, reporter: Reporter, rows: Any) -> None:
        self._estimator, self._reporter, self._given = estimator, reporter, rows
        self._count = 0

    @functools.cached_property
    def _rows(self) -> Any:
        return self._estimator._preprocess_X(self._given, reset=False)

    @functools.cached_property
    def _raw(self) -> Any:
        return np.asfortranarray(self._estimator._baseline_prediction.repeat(len(self._rows), 0))

    def view(self) -> Any:
        """The estimator, with the method that all its predictions come from replaced."""
        if new := self._estimator._predictors[self._count : self._reporter.size]:
            threads = _openmp_helpers._openmp_effective_n_threads()
            self._estimator._predict_iterations(self._rows, new, self._raw, False, threads)
            self._count += len(new)
        return copy_with(self._estimator, _raw_predict=lambda X: self._raw.copy(order="F"))

"""Applying the search's own metric to predictions, with no fitted model."""

import copy
import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import get_tags

from gotune._checks import Array
from gotune._search.fitting.job import Job
from gotune._search.fitting.sklearn_private import (
    check_method_params,
    is_own_score,
    is_plain_metric,
    one_scorer,
    safe_indexing,
)


class _Fixed:
    """What a scorer takes for a fitted voting estimator, which can predict only the given X."""

    def __init__(self, tags: Any, X: Any, values: Array) -> None:
        self._tags, self._X, self._values = tags, X, values

    def __sklearn_tags__(self) -> Any:
        return self._tags

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def predict(self, X: Any) -> Any:
        if X is not self._X:
            raise ValueError("It predicts for other rows than those that it is given.")
        return self._values.copy()

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        return r2_score(y, self.predict(X), sample_weight=sample_weight)


class _FixedClassifier(_Fixed):
    classes_: Any
    gave_labels = False

    def predict_proba(self, X: Any) -> Any:
        return super().predict(X)

    def predict(self, X: Any) -> Any:
        self.gave_labels = True
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        return accuracy_score(y, self.predict(X), sample_weight=sample_weight)


@dataclass(frozen=True)
class Judge:
    """`metric` names one of several, and `classes` is None for a regressor."""

    job: Job
    metric: str
    classes: Any

    def on(self, rows: Any) -> "Scorer":
        return Scorer(self, rows)


class Scorer:
    """Scores predictions for some rows of the data, which may repeat."""

    def __init__(self, judge: Judge, rows: Any) -> None:
        job, self._judge, self._tags = judge.job, judge, get_tags(judge.job.estimator)
        self._scorer, params = one_scorer(job.scorer, judge.metric, job.score_params)
        self._params = check_method_params(job.X, params=params, indices=rows)
        self._X, self._y = None, safe_indexing(job.y, rows)
        self.is_plain, self.is_own_score = is_plain_metric(self._scorer), is_own_score(self._scorer)
        if self.is_plain:  # It needs no X, and is quicker on an array.
            self._y = np.asarray(self._y)
        elif not self.is_own_score:
            self._X = safe_indexing(job.X, rows)

    def __call__(self, values: Array) -> float:
        """Minus infinity where the metric is undefined, as on rows that lack a class."""
        try:
            score = self.strictly(values)
        except Exception:
            return -math.inf
        return score if math.isfinite(score) else -math.inf

    def strictly(self, values: Array) -> float:
        return self._apply(self._model(values))

    def reads_labels(self, values: Array) -> bool:
        """Whether the metric goes by a classifier's predicted labels."""
        with suppress(Exception):
            self._apply(model := self._model(values))
            return isinstance(model, _FixedClassifier) and model.gave_labels
        return False

    def by_own_method(self, estimator: Any, values: Array) -> float:
        """What the `score` of this unfitted estimator would give for these predictions."""
        model, patched = self._model(values), copy.copy(estimator)
        patched.predict = lambda X: model.predict(self._X)
        return self._apply(patched)

    def _model(self, values: Array) -> _Fixed:
        if self._judge.classes is None:
            return _Fixed(self._tags, self._X, values)
        model = _FixedClassifier(self._tags, self._X, values)
        model.classes_ = self._judge.classes
        return model

    def _apply(self, model: Any) -> float:
        # The search has given the metric's warnings already, and checked its arguments.
        with (
            warnings.catch_warnings(action="ignore"),
            config_context(skip_parameter_validation=True),
        ):
            score = self._scorer(model, self._X, copy.copy(self._y), **self._params)
        if isinstance(score, dict):  # Before any fit, the name may not be known.
            score = score.get(self._judge.metric, next(iter(score.values())))
        return float(score)

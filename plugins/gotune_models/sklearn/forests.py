"""Random forests and extra trees."""

import functools
import math
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn import config_context, ensemble
from sklearn.base import is_classifier
from sklearn.utils import check_array, check_random_state
from sklearn.utils.parallel import Parallel, delayed

from gotune.plugin import Growth, Model
from gotune_models._common import FitParams, Responses, copy_with
from gotune_models.sklearn.plain import is_plain
from gotune_models.sklearn.trees import tree_equivalents


class Forest(Model):
    """Random forests and extra trees, which draw one seed for each tree in turn."""

    estimators = (
        ensemble.RandomForestClassifier,
        ensemble.RandomForestRegressor,
        ensemble.ExtraTreesClassifier,
        ensemble.ExtraTreesRegressor,
    )
    averages = True

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        return "n_estimators" if is_plain(estimator) else None

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        small = copy_with(fitted, n_estimators=size, estimators_=fitted.estimators_[:size])
        if small.oob_score:
            _score_out_of_bag(small, X, y)
        return small

    def grow(self, estimator: Any, X: Any, y: Any, fit_params: FitParams, growth: Growth) -> bool:
        # A warm start would repeat its warnings for every part.
        if estimator.oob_score or estimator.warm_start:
            return False
        trees: list[Any] = []
        waiting: list[Any] = []
        parts = _Parts(estimator, X, y, fit_params)
        for size in growth.sizes:
            if (lacking := size - len(trees) - len(waiting)) > 0:
                forest = parts.fit(lacking)
                waiting += forest.estimators_
            if not trees:
                responses = [_Votes(forest, trees, rows).responses() for rows in growth.rows]
            due = size - len(trees)
            trees += waiting[:due]
            del waiting[:due]
            if growth.reached(size, responses, getattr(forest, "classes_", None)):
                break
        return True

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        found = tree_equivalents(estimator, X)
        if estimator.bootstrap and estimator.max_samples is None:
            found["max_samples"] = 1.0
        return found


def _score_out_of_bag(forest: Any, X: Any, y: Any) -> None:
    """Repeat the end of ``fit``, which sees classes as their indices, in a list by output."""
    X = check_array(X, accept_sparse="csr", dtype=np.float32, ensure_all_finite=False)
    y = np.asarray(y).reshape(X.shape[0], -1)
    midway = copy_with(forest)
    if is_classifier(forest):
        y = np.column_stack([np.unique(column, return_inverse=True)[1] for column in y.T])
        midway.n_classes_ = np.atleast_1d(forest.n_classes_)
    metric = forest.oob_score if callable(forest.oob_score) else None
    midway._set_oob_score_and_attributes(X, y.astype(np.float64), scoring_function=metric)
    vars(forest).update({k: v for k, v in vars(midway).items() if k.startswith("oob_")})


class _Parts:
    """Small forests that share one generator, and so draw the seeds of one large forest."""

    def __init__(self, estimator: Any, X: Any, y: Any, fit_params: FitParams) -> None:
        self._blank = copy_with(estimator, random_state=check_random_state(estimator.random_state))
        self._X, self._y, self._fit_params = X, y, fit_params
        self._count = 0

    def fit(self, least: int) -> Any:
        """The next part: enough trees to keep the forest's threads busy, but none past its size."""
        threads = effective_n_jobs(self._blank.n_jobs)
        count = min(math.ceil(least / threads) * threads, self._blank.n_estimators - self._count)
        forest = copy_with(self._blank, n_estimators=count)
        with config_context(skip_parameter_validation=bool(self._count) or None):
            forest.fit(self._X, self._y, **self._fit_params)
        if not self._count:
            self._X = check_array(self._X, "csc", dtype=np.float32, ensure_all_finite=False)
        self._count += count
        return forest


class _Votes:
    """A growing forest's predictions, summed in the forest's own order so that ties break alike."""

    def __init__(self, forest: Any, trees: list[Any], rows: Any) -> None:
        self._forest, self._trees, self._given = forest, trees, rows
        self._classifies = is_classifier(forest)
        self._by_output = self._classifies and forest.n_outputs_ > 1
        self._sums: list[Any] = [0.0] * (forest.n_outputs_ if self._by_output else 1)
        self._count = 0

    def responses(self) -> Responses:
        if self._classifies:
            return {"predict": self._labels, "predict_proba": self._mean}
        return {"predict": self._mean}

    @functools.cached_property
    def _rows(self) -> Any:
        return self._forest._validate_X_predict(self._given)

    def _mean(self) -> Any:
        if new := self._trees[self._count :]:
            for vote in self._votes(new):
                for output, part in enumerate(vote if self._by_output else [vote]):
                    self._sums[output] += part
            self._count = len(self._trees)
        means = [total / self._count for total in self._sums]
        return means if self._by_output else means[0]

    def _votes(self, trees: list[Any]) -> Any:
        rows, n_jobs = self._rows, self._forest.n_jobs
        calls = (tree.predict_proba if self._classifies else tree.predict for tree in trees)
        if effective_n_jobs(n_jobs) == 1:
            return (call(rows, check_input=False) for call in calls)
        threads = Parallel(n_jobs, backend="threading", return_as="generator")
        return threads(delayed(call)(rows, check_input=False) for call in calls)

    def _labels(self) -> Any:
        classes, shares = self._forest.classes_, self._mean()
        if not self._by_output:
            return classes[shares.argmax(axis=1)]
        columns = [known[part.argmax(axis=1)] for known, part in zip(classes, shares, strict=True)]
        return np.column_stack(columns).astype(classes[0].dtype)

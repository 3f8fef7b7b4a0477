"""The steps of a pipeline, each with the data that reaches it."""

import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from gotune._models.registry import find_model

SAMPLE_ROWS = 1000

Data = Callable[[], tuple[Any, Any]]


class Step(NamedTuple):
    """An estimator that is no pipeline, and what comes before its parameters' names.

    ``data()`` gives the X and y that reach it. The earlier steps are fitted at the first call, to
    a sample of the rows, and raise what they raise.
    """

    prefix: str
    estimator: Any
    data: Data


def walk(estimator: Any, X: Any, y: Any) -> Iterator[Step]:
    """The steps of nested pipelines in order, or the estimator itself with all the rows."""
    if is_pipeline(estimator):
        return _walk(estimator, "", functools.cache(lambda: _sample(X, y)))
    return iter([Step("", estimator, lambda: (X, y))])


def is_pipeline(estimator: Any) -> bool:
    if type(estimator) is Pipeline:
        return True
    model = find_model(estimator)
    return model is not None and model.is_pipeline


def _walk(pipeline: Any, prefix: str, data: Data) -> Iterator[Step]:
    for name, step in pipeline.steps:
        if step is None or isinstance(step, str):
            continue
        if is_pipeline(step):
            yield from _walk(step, f"{prefix}{name}__", data)
        else:
            yield Step(f"{prefix}{name}__", step, data)
        data = functools.cache(functools.partial(_through, step, data))


def _through(step: Any, data: Data) -> tuple[Any, Any]:
    return transform(step, *data())


def transform(step: Any, X: Any, y: Any) -> tuple[Any, Any]:
    """What a copy of one step hands to the next, when it is fitted."""
    # A step may write into its input, which an earlier step's caller can still ask for.
    step, X = clone(step), X.copy() if hasattr(X, "copy") else X
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if hasattr(step, "fit_resample"):
            X, y = step.fit_resample(X, y)
            return X, y
        if hasattr(step, "fit_transform"):
            return step.fit_transform(X, y), y
        return step.fit(X, y).transform(X), y


def _sample(X: Any, y: Any) -> tuple[Any, Any]:
    count = X.shape[0] if hasattr(X, "shape") else len(X)
    if count <= SAMPLE_ROWS:
        return X, y
    rows = np.sort(np.random.default_rng(0).choice(count, SAMPLE_ROWS, replace=False))
    X = X.tocsr() if hasattr(X, "tocsr") else X
    return _safe_indexing(X, rows), None if y is None else _safe_indexing(y, rows)

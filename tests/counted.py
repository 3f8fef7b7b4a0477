"""Steps and a boosted model that record their calls, importable by worker processes."""

import copy
import time
import uuid
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin

from gotune.plugin import Model, register, unregister

calls = []


class Counted(TransformerMixin, BaseEstimator):
    def __init__(self, name, shift=0):
        self.name, self.shift = name, shift

    def fit(self, X, y=None):
        calls.append((self.name, "fit"))
        self.mean_ = np.mean(X, axis=0)
        return self

    def transform(self, X):
        calls.append((self.name, "transform"))
        return np.tanh(X - self.mean_ + self.shift)


class Logged(Counted):
    """Leaves a file in the folder `name` for each fit."""

    def fit(self, X, y=None):
        (Path(self.name) / uuid.uuid4().hex).touch()
        return super().fit(X, y)


class Trees(RegressorMixin, BaseEstimator):
    """Each member adds `step` to a prediction that scores best at 3, and with `shape` at 0.3."""

    def __init__(self, size=10, step=0.1, shape=0.5, *, exact=True, most=10**6, pause=0.0):
        self.size, self.step, self.shape = size, step, shape
        self.exact, self.most, self.pause = exact, most, pause

    def fit(self, X, y):
        calls.append(("trees", self.size))
        if not (isinstance(self.size, int) and 0 < self.size <= self.most):
            raise ValueError("no such size")
        time.sleep(self.pause * self.size)
        self.offset_ = 0.01 * np.sin(np.sum(X))
        return self

    def predict(self, X):
        return np.full(len(X), self.size * self.step + self.offset_)

    def score(self, X, y):
        return -abs(np.log(self.predict(X)[0] / 3)) - (self.shape - 0.3) ** 2


class TreesModel(Model):
    estimators = (Trees,)

    def size_parameter(self, estimator, fit_params):
        return "size" if estimator.exact else None

    def rate_parameter(self, estimator):
        return "step"

    def truncate(self, fitted, size, X, y, fit_params):
        return copy.copy(fitted).set_params(size=size)


@pytest.fixture
def known_trees():
    register(TreesModel)
    yield
    unregister(TreesModel)

"""Small estimators with known scores, importable by worker processes."""

import os
import signal
import time

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

X = np.arange(60.0).reshape(30, 2)
y = np.sin(X[:, 0])


class Bowl(RegressorMixin, BaseEstimator):
    """Scores best at a=0.3, b=0.7, with an offset and a little noise for each fold.

    Each fit adds a line to the file `log`. `trouble` says what the candidate with a == `bad` does.
    """

    def __init__(self, a=0.5, b=0.5, *, log=None, sleep=0.0, trouble=None, bad=None):
        self.a, self.b, self.log, self.sleep = a, b, log, sleep
        self.trouble, self.bad = trouble, bad

    def fit(self, X, y=None, sample_weight=None):
        self.fold_ = float(np.sum(X))
        if self.log:
            with open(self.log, "a") as file:
                file.write(f"{os.getpid()} {self.a!r} {self.b!r} {self.fold_}\n")
        # Uneven, so that fits finish out of order.
        time.sleep(self.sleep * (0.5 + abs(np.sin(1e3 * self.a + self.fold_))))
        if self.a == self.bad:
            self._misbehave()
        return self

    def _misbehave(self):
        if self.trouble == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.trouble == "spin":
            sum(range(10**15))  # Compiled code that holds the GIL and ignores signals.
        raise ValueError("this candidate cannot be fitted")

    def predict(self, X):
        return np.full(len(X), self.a)

    def score(self, X, y=None, sample_weight=None):
        noise = 0.002 * np.sin(97 * self.a + 31 * self.b + self.fold_)
        return -((self.a - 0.3) ** 2) - (self.b - 0.7) ** 2 + 0.1 * np.sin(self.fold_) + noise


def fits(log):
    """The (a, b, fold) of each fit that was started."""
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(line.split()[1:]) for line in lines]


def pids(log):
    return {int(line.split()[0]) for line in log.read_text().splitlines()}


def outcome(search):
    """All of the results but the times."""
    return {key: value for key, value in search.cv_results_.items() if not key.endswith("_time")}


def assert_same_results(first, second):
    first, second = outcome(first), outcome(second)
    assert list(first) == list(second)
    for key, column in first.items():
        if key.startswith("param"):
            assert repr(list(column)) == repr(list(second[key])), key
        else:
            np.testing.assert_array_equal(column, second[key], err_msg=key)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)

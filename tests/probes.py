"""Estimators that report on the worker that fits them."""

import multiprocessing
import os
import signal
import subprocess
import time

import numpy as np
import psutil
from sklearn.base import BaseEstimator

from estimators import X, y
from gotune._search.fitting.job import Job
from gotune._search.running.workers.choose import open_workers

SLEEP = ["/bin/sleep", "60"]


class Scribbler(BaseEstimator):
    """Changes all that it is given, and scores the changes that it found there."""

    def __init__(self, a=0):
        self.a = a

    def fit(self, X, y=None, count=None, arrays=()):
        self.found_ = count() if count else 0
        for array in arrays:
            self.found_ += float(np.sum(np.asarray(array)))
            array += 1
        for item in np.asarray(X, dtype=object).flat:
            if isinstance(item, dict):
                self.found_ += len(item)
                item["seen"] = True
        return self

    def score(self, X, y=None):
        return self.found_


def counter():
    """A closure, which `copy.deepcopy` does not copy. Returns how often it was called before."""
    calls = []

    def count():
        calls.append(None)
        return len(calls) - 1

    return count


def set_up(value):
    os.environ["SET_UP"] = value


class Parent(BaseEstimator):
    """Starts processes, then does `then`. Their pids go in a file of `folder` with that name."""

    def __init__(self, then="return", folder=None):
        self.then, self.folder = then, folder

    def fit(self, X, y=None):
        if self.folder:
            (self.folder / f"{self.then}-{os.urandom(4).hex()}").write_text(" ".join(self._start()))
        if self.then == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(60 if self.then == "hang" else 0)
        return self

    def _start(self):
        yield str(subprocess.Popen(SLEEP).pid)
        if self.then == "return":
            return
        yield str(subprocess.Popen(SLEEP, start_new_session=True, env={}).pid)
        orphan = f"{' '.join(SLEEP)} >/dev/null & echo $!"
        yield subprocess.check_output(orphan, shell=True, text=True)
        # A fork holds the pipe by which loky would hear of the worker's death.
        fork = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
        fork.start()
        yield str(fork.pid)

    def score(self, X, y=None):
        return float(os.environ.get("SET_UP", 0))


def children(folder, then):
    return [int(pid) for path in folder.glob(f"{then}-*") for pid in path.read_text().split()]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def scores(search):
    table = search.cv_results_
    return {score for key in table if key.startswith("split") for score in table[key]}


def open_on(estimator, n_jobs=None, fit_timeout=None):
    """The workers of a search, to be driven by hand."""
    job = Job(
        estimator=estimator,
        X=X,
        y=y,
        splits=[(np.arange(20), np.arange(20, 30))],
        scorer=type(estimator).score,
        fit_params={},
        score_params={},
        return_train_score=False,
        error_score=np.nan,
        verbose=0,
        n_candidates=None,
    )
    return open_workers(job, n_jobs, "n_jobs", fit_timeout)

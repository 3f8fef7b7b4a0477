"""What reaches a worker: any array, the backend's settings, and arguments as they were given."""

import mmap
import subprocess
import sys
import tempfile
from multiprocessing import shared_memory

import joblib
import lightgbm
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_regression
from sklearn.model_selection import GridSearchCV, cross_val_score

from estimators import Bowl, X, assert_same_results, y
from gotune import BoundedSearchCV
from probes import Parent, Scribbler, counter, scores, set_up

GRID = {"a": [0.1, 0.2, 0.3, 0.4]}
LARGE = 200_000  # Floats, which is above joblib's threshold for sharing.


def search(estimator, grid=GRID, **arguments):
    defaults = {"cv": 2, "n_jobs": 2, "refit": False, "error_score": "raise"}
    return BoundedSearchCV(estimator, grid, **defaults | arguments)


@pytest.fixture(params=["shared memory", "anonymous map", "unnamed file", "deleted file"])
def allocate(request, tmp_path):
    block = shared_memory.SharedMemory(create=True, size=8 * LARGE)

    def allocate(shape):
        if request.param == "unnamed file":
            with tempfile.TemporaryFile() as file:
                return np.memmap(file, float, "w+", shape=shape)
        if request.param == "deleted file":
            array = np.memmap(tmp_path / "X", float, "w+", shape=shape)
            (tmp_path / "X").unlink()
            return array
        buffer = block.buf if request.param == "shared memory" else mmap.mmap(-1, 8 * LARGE)
        return np.ndarray(shape, buffer=buffer)

    yield allocate
    block.unlink()


@pytest.mark.parametrize("size", [60, LARGE])
def test_an_array_reaches_workers_from_memory_that_has_no_file(allocate, size):
    data = allocate((size // 2, 2))
    data.flat = np.arange(size)
    assert_same_results(search(Bowl()).fit(data), search(Bowl(), n_jobs=1).fit(data))


def test_a_callback_that_switches_itself_off_does_so_for_one_fit():
    X, y = make_regression(150, 4, noise=60, random_state=0)
    model = lightgbm.LGBMRegressor(learning_rate=0.5, min_child_samples=3, verbose=-1, n_jobs=1)

    def tune(kinds, cls):
        stop = lightgbm.early_stopping(3, verbose=False)
        tuner = cls(model, {"boosting_type": kinds}, cv=4, n_jobs=2, refit=False)
        tuner.fit(X[:100], y[:100], eval_set=[(X[100:], y[100:])], callbacks=[stop])
        return tuner.cv_results_["mean_test_score"][-1]

    assert tune(["dart", "gbdt"], BoundedSearchCV) == tune(["gbdt"], GridSearchCV)


@pytest.mark.parametrize(
    ("backend", "arguments"),
    [("loky", {}), ("multiprocessing", {}), ("loky", {"n_jobs": 1, "fit_timeout": 60})],
)
def test_no_fit_sees_what_another_did_to_its_arguments(backend, arguments):
    arrays = [np.zeros(3), np.zeros(LARGE), pd.DataFrame(np.zeros((LARGE, 2)))]
    with joblib.parallel_config(backend=backend):
        tuned = search(Scribbler(), **arguments).fit(X, y, count=counter(), arrays=arrays)
    assert scores(tuned) == {0}


@pytest.mark.parametrize("convert", [list, np.array, pd.Series, lambda x: pd.DataFrame({"x": x})])
def test_no_fit_sees_what_another_did_to_the_objects_in_its_rows(convert):
    assert scores(search(Scribbler()).fit(convert([{} for _ in range(10)]))) == {0}


def test_no_fit_sees_what_another_did_to_the_scorer():
    count = counter()
    assert scores(search(Bowl(), scoring=lambda model, X, y: count()).fit(X, y)) == {0}


def test_a_large_argument_is_mapped_and_not_copied_for_each_fit():
    class Inspector(Scribbler):
        def fit(self, X, y, table):
            self.found_ = isinstance(table.base, np.memmap) and type(table) is np.ndarray
            return self

    assert scores(search(Inspector()).fit(X, y, table=np.ones(LARGE))) == {1}


def test_threads_share_their_arguments_as_for_grid_search():
    with joblib.parallel_config(backend="threading"):
        search(Scribbler()).fit(X, y, count=(count := counter()))
    assert count() == 8


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("trouble", "arguments"), [("crash", {}), ("hang", {"n_jobs": 1, "fit_timeout": 0.5})]
)
def test_the_initializer_reaches_every_worker(trouble, arguments):
    grid = [{"then": [trouble]}, {"then": ["return", "also return"]}]
    with joblib.parallel_config(backend="loky", initializer=set_up, initargs=("7",)):
        tuned = search(Parent(), grid, error_score=-1, pre_dispatch=1, **arguments).fit(X, y)
    assert list(tuned.cv_results_["mean_test_score"]) == [-1, 7, 7]


def test_the_initializer_of_an_outer_loop_reaches_the_workers_of_fit_timeout():
    inner = search(Parent(), {"then": ["return"]}, n_jobs=None, fit_timeout=np.float32(1e30))
    inner.set_params(refit=True)
    with joblib.parallel_config(backend="loky", initializer=set_up, initargs=("7",)):
        found = cross_val_score(
            inner, X, cv=[([0, 1], [2])], n_jobs=2, scoring=lambda fitted, X: fitted.best_score_
        )
    assert list(found) == [7]


def test_an_initializer_that_raises_is_not_blamed_on_a_candidate():
    with (
        joblib.parallel_config(backend="loky", initializer=int, initargs=("x",)),
        pytest.raises(RuntimeError, match=r"before they begin a fit.*initializer"),
    ):
        search(Bowl(), n_jobs=1, fit_timeout=60, error_score=0).fit(X, y)


SCRIPT = """
import joblib
from estimators import *
from gotune import BoundedSearchCV
value = 0
def set_up():
    global value
    value = 7
def scorer(estimator, X, y):
    return value
with joblib.parallel_config(backend="multiprocessing", initializer=set_up):
    print(BoundedSearchCV(Bowl(), {"a": [1]}, scoring=scorer, n_jobs=2).fit(X, y).best_score_)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_under_multiprocessing_a_scripts_code_sees_what_the_initializer_set():
    assert float(subprocess.check_output([sys.executable, "-c", SCRIPT])) == 7


def test_the_backends_reducers_are_used():
    reducers = {complex: lambda value: (counter, ())}
    with joblib.parallel_config(backend="loky", forward_reducers=reducers):
        assert scores(search(Scribbler()).fit(X, y, count=1j)) == {0}


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_a_callback_may_make_parallel_calls_of_its_own(backend):
    def callback(progress):
        if len(progress.best_values) == 1:
            assert joblib.Parallel(3)(map(joblib.delayed(abs), [-1])) == [1]

    with joblib.parallel_config(backend=backend):
        tuned = search(Bowl(), callback=callback, n_parallel=2).fit(X, y)
    assert_same_results(tuned, search(Bowl(), n_jobs=1).fit(X, y))

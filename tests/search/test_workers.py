"""Real threads and processes: sameness, faults and stopping."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import psutil
import pytest
from sklearn import config_context, get_config
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.utils.validation import check_is_fitted

from estimators import Bowl, X, assert_same_results, fits, pids, wait_until, y
from gotune import BoundedSearchCV, Integer, Real
from probes import is_running

UNIT = {"a": Real(0, 1), "b": Real(0, 1)}
GRID = {"a": [0.1, 0.2, 0.3, 0.4]}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def tune(estimator, space, **arguments):
    return BoundedSearchCV(estimator, space, **{"random_state": 0, "cv": 3, **arguments}).fit(X, y)


class ThirdParty(joblib.parallel.ParallelBackendBase):
    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs):
        return n_jobs

    def submit(self, func, callback=None):
        future = ThreadPoolExecutor(1).submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future):
        return future.result()


@pytest.mark.parametrize("race", [False, True])
@pytest.mark.parametrize("method", ["auto", "greedy-coordinate"])
@pytest.mark.parametrize(
    ("backend", "n_jobs"),
    [("threading", 7), ("loky", 2), ("multiprocessing", 2), (ThirdParty(), 3)],
)
def test_the_search_is_the_same_with_any_workers(backend, n_jobs, method, race):
    arguments = {"method": method, "race": race, "n_iter": 12, "n_parallel": 3}
    with joblib.parallel_config(backend=backend, n_jobs=n_jobs):
        parallel = tune(Bowl(sleep=0.004), UNIT, **arguments)
    assert_same_results(parallel, tune(Bowl(), UNIT, **arguments))


def test_auto_keeps_more_workers_busy_than_there_are_folds():
    together = threading.Barrier(9, timeout=60)

    def meet(estimator, X, y):
        together.wait()
        return estimator.a

    with joblib.parallel_config(backend="threading"):
        search = tune(Bowl(), UNIT, n_jobs=9, n_iter=3, scoring=meet, error_score="raise")
    assert len(search.cv_results_["params"]) == 3


def test_workers_get_the_configuration_and_share_one_copy_of_large_data(tmp_path):
    def inspect(estimator, X):
        mapped = [m.path for m in psutil.Process().memory_maps() if str(tmp_path) in m.path]
        return {"maps": len(mapped), "memory": get_config()["working_memory"]}

    search = BoundedSearchCV(
        Bowl(), GRID, n_jobs=2, scoring=inspect, refit=False, error_score="raise"
    )
    with joblib.parallel_config(temp_folder=str(tmp_path)), config_context(working_memory=7):
        results = search.fit(np.ones((1000, 500))).cv_results_
    assert set(results["mean_test_maps"]) == {1}
    assert set(results["mean_test_memory"]) == {7}
    assert not list(tmp_path.iterdir())


def test_data_that_is_no_array_is_unpickled_once_by_each_worker(tmp_path):
    log = tmp_path / "log"

    def arrive():
        with open(log, "a") as file:
            file.write(f"{os.getpid()}\n")
        return 1.0

    class Traced:
        def __reduce__(self):
            return arrive, ()

    BoundedSearchCV(Bowl(), GRID, n_jobs=2, refit=False).fit([[Traced()]] + [[2.0]] * 9)
    assert len(log.read_text().split()) == len(pids(log)) <= 2


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("view", [np.asarray, np.transpose, np.flipud, lambda a: a[2:, 1::2]])
def test_any_view_of_a_memory_map_reaches_workers_as_it_is(view, order, tmp_path):
    np.save(tmp_path / "X.npy", np.arange(120.0).reshape(12, 10).copy(order))
    data = view(np.load(tmp_path / "X.npy", mmap_mode="r"))
    serial, parallel = (BoundedSearchCV(Bowl(), GRID, n_jobs=n).fit(data) for n in (1, 2))
    assert_same_results(serial, parallel)


def test_an_error_in_a_worker_is_raised_when_asked():
    with pytest.raises(ValueError, match="cannot be fitted"):
        tune(Bowl(trouble="raise", bad=0.2), GRID, n_jobs=2, error_score="raise")


def assert_only_one_failed(search, row):
    expected = tune(Bowl(), GRID, cv=search.cv).cv_results_["mean_test_score"]
    expected[row] = np.nan
    np.testing.assert_array_equal(search.cv_results_["mean_test_score"], expected)


@posix
@pytest.mark.filterwarnings("ignore:One or more")
def test_a_crash_costs_only_the_candidate_at_fault():
    with pytest.warns(FitFailedWarning, match="worker died"):
        search = tune(Bowl(sleep=0.05, trouble="crash", bad=0.2), GRID, n_jobs=2)
    assert_only_one_failed(search, 1)


@pytest.mark.filterwarnings("ignore:One or more")
def test_fit_timeout_ends_a_fit_stuck_in_compiled_code_and_is_stored(tmp_path):
    model = Bowl(trouble="spin", bad=0.1, log=tmp_path / "log")
    for n_spot_checks in range(2):
        with pytest.warns(FitFailedWarning, match="longer than fit_timeout=1"):
            search = tune(model, GRID, fit_timeout=1, checkpoint=tmp_path / "db", refit=False)
        assert_only_one_failed(search, 0)
        assert len(fits(tmp_path / "log")) == 3 * 3 + 1 + n_spot_checks
    assert not any(map(is_running, pids(tmp_path / "log")))


def test_a_timeout_is_raised_when_asked():
    with pytest.raises(TimeoutError, match=r"'a': 0.1.*fit_timeout"):
        tune(Bowl(trouble="spin", bad=0.1), GRID, fit_timeout=0.2, error_score="raise", n_jobs=2)


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
def test_fit_timeout_is_refused_where_a_fit_cannot_be_ended(backend):
    with joblib.parallel_config(backend=backend), pytest.raises(ValueError, match=r"needs.*loky"):
        tune(Bowl(), GRID, fit_timeout=5, n_jobs=2)


def test_a_parallel_search_nests_in_a_parallel_loop():
    search = BoundedSearchCV(Bowl(), UNIT, n_iter=4, n_parallel=2, n_jobs=2, random_state=0)
    nested = cross_val_score(search, X, y, cv=2, n_jobs=2)
    assert list(nested) == list(cross_val_score(search.set_params(n_jobs=1), X, y, cv=2))


@pytest.mark.parametrize("n_jobs", [1, 4])
@pytest.mark.parametrize("race", [False, True])
def test_max_time_ends_normally_with_whole_rows(n_jobs, race):
    with joblib.parallel_config(backend="threading"):
        search = tune(Bowl(sleep=0.01), UNIT, n_iter=None, max_time=0.4, n_jobs=n_jobs, race=race)
    assert search.stop_reason_ == "max_time"
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.best_score_ == cross_val_score(search.best_estimator_, X, y, cv=3).mean()


@pytest.mark.parametrize("race", [False, True])
def test_past_the_deadline_only_the_first_candidate_is_fitted(race, tmp_path):
    model = Bowl(log=tmp_path / "log")
    search = tune(model, GRID, max_time=1e-9, n_parallel=3, refit=False, race=race)
    assert len(search.cv_results_["params"]) == 1
    assert len(fits(tmp_path / "log")) == 3


def test_a_time_limit_in_place_of_n_iter_lets_the_method_search_integer_ranges():
    space = {"a": Integer(0, 10**6), "b": Integer(0, 10**6)}
    search = tune(
        Bowl(), space, n_iter=None, max_time=60, callback=lambda p: len(p.best_values) > 3
    )
    assert len(set(search.cv_results_["param_a"])) > 1


def test_an_error_keeps_the_finished_rows_and_leaves_the_search_unfitted():
    search = tune(Bowl(), GRID, error_score="raise")
    assert not hasattr(search, "partial_results_")
    with pytest.raises(ValueError, match="2 finished candidates are in the search's partial_res"):
        search.set_params(estimator=Bowl(trouble="raise", bad=0.3)).fit(X, y)
    assert search.partial_results_["params"] == [{"a": 0.1}, {"a": 0.2}]
    with pytest.raises(NotFittedError):
        check_is_fitted(search)


INTERRUPTED = """
import signal, sys
from estimators import *
from gotune import *
signal.signal(signal.SIGINT, signal.default_int_handler)
model = Bowl(log=sys.argv[1], trouble="spin", bad=0.3)
search = BoundedSearchCV(model, {"a": [0.1, 0.2, 0.3]}, cv=2, n_jobs=2)
try:
    search.fit(X, y)
except KeyboardInterrupt as error:
    print(len(search.partial_results_["params"]), *error.__notes__, flush=True)
    sys.stdin.read()
"""


@posix
@pytest.mark.parametrize("send", ["kill", "killpg"])
def test_ctrl_c_stops_the_workers_and_keeps_the_results(send, tmp_path):
    log, pipes = tmp_path / "log", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", INTERRUPTED, log]
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            wait_until(lambda: len(fits(log)) == 6)
            time.sleep(0.5)  # For the last results to cross the pipe.
            getattr(os, send)(process.pid, signal.SIGINT)
            assert process.stdout.readline().startswith("2 The 2 finished candidates are in")
            assert not any(map(is_running, pids(log)))
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise

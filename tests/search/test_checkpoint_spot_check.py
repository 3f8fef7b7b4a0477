"""One stored fit is made again, to catch what no fingerprint can."""

import os
import random
import signal
import time

import joblib
import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestRegressor

from estimators import X, assert_same_results, y
from gotune import BoundedSearchCV, Real
from gotune._search.fitting.job import Job
from gotune._search.running.checkpoint.opening import open_store
from gotune._space.space import Space

pytestmark = pytest.mark.filterwarnings("error")

NOISES = {
    "numpy's": lambda: np.random.random(),  # noqa: NPY002
    "python's": lambda: random.random(),
    "generator": lambda: np.random.default_rng().random(),
    "RandomState": lambda: np.random.RandomState().rand(),
    "Random": lambda: random.Random().random(),
    "system": lambda: int.from_bytes(os.urandom(6)) / 2**48,
    "clock": lambda: time.perf_counter() * 1e6 % 1,
}


def model_in(folder, noise=None):
    """Its class is local, so workers get it by value."""

    class Reader(BaseEstimator):
        """Scores `a` times the number in a file, unless the file names some trouble."""

        def __init__(self, a=1.0):
            self.a = a

        def fit(self, X, y):
            with open(folder / "log", "a") as log:
                print(self.a, file=log)
            if (text := (folder / "number").read_text()) == "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            while text == "hang":
                time.sleep(1)
            seeded = np.random.RandomState(0).rand() + np.random.default_rng(0).random()
            self.value_ = self.a * float(text) * (seeded + X[0, 0]) + (noise() if noise else 0)
            return self

        def score(self, X, y):
            return self.value_

    return Reader()


@pytest.fixture
def tune(tmp_path):
    """Runs a search with this text in the file, and returns it with its number of fits."""

    def tune(text, noise=None, space=None, **arguments):
        (tmp_path / "number").write_text(str(text))
        (tmp_path / "log").write_text("")
        arguments = {"cv": 2, "n_iter": 4, "checkpoint": tmp_path / "db", **arguments}
        search = BoundedSearchCV(model_in(tmp_path, noise), space or {"a": [1, 2]}, refit=False)
        search.set_params(**arguments).fit(X, y)
        return search, len((tmp_path / "log").read_text().splitlines())

    return tune


@pytest.mark.parametrize("space", [{"a": [0, -1, 2, 3]}, {"a": Real(1, 2)}])
def test_a_changed_file_starts_afresh_for_the_price_of_one_fit(tune, space, monkeypatch):
    monkeypatch.setattr("gotune._search.running.checkpoint.spot_check._CHEAP_SECONDS", 60)
    assert [tune(1, space=space, random_state=0)[1] for _ in range(2)] == [8, 1]
    with pytest.warns(UserWarning, match="out of date: on fold") as caught:
        search, n_fits = tune(-1, space=space, random_state=0)
    assert (len(caught), n_fits) == (1, 9)
    assert_same_results(search, tune(-1, space=space, random_state=0, checkpoint=None)[0])
    again, n_fits = tune(-1, space=space, random_state=0)
    assert_same_results(search, again)
    assert n_fits == 1


def test_a_change_in_any_metric_counts(tune):
    scoring = {"same": lambda *_: 1.0, "value": lambda model, X, y: model.value_}
    tune(1, scoring=scoring)
    assert tune(1, scoring=scoring)[1] == 1
    with pytest.warns(UserWarning, match="out of date"):
        tune(1.001, scoring=scoring)


def test_rounding_is_no_change(tune):
    first, _ = tune(1)
    second, n_fits = tune(1 + 2e-6)
    assert_same_results(first, second)
    assert n_fits == 1


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
def test_noise_raises_no_alarm_and_costs_one_fit(tune, noise):
    first, _ = tune(1, noise)
    second, n_fits = tune(1, noise)
    assert_same_results(first, second)
    assert n_fits == 1


def test_noise_that_does_not_show_raises_no_alarm_and_is_remembered(tune, tmp_path):
    def noise():
        with open(tmp_path / "drift", "a") as file:
            return file.write("x") + file.tell()

    assert [tune(1, noise)[1] for _ in range(3)] == [4, 2, 0]


def test_an_unseeded_forest_resumes_and_the_global_generator_is_left_alone(tmp_path):
    search = BoundedSearchCV(RandomForestRegressor(2), {"max_depth": [2]}, cv=2, refit=False)
    search.set_params(checkpoint=tmp_path / "db", random_state=0)
    first = search.fit(X, y).best_score_
    before = repr(np.random.get_state())  # noqa: NPY002
    assert search.fit(X, y).best_score_ == first
    assert repr(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("error_score", [np.nan, "raise"])
def test_a_fit_that_now_fails_loses_nothing(tune, error_score):
    first, _ = tune(1, error_score=error_score)
    with pytest.warns(UserWarning, match="now fails") as caught:
        assert_same_results(first, tune("no number", error_score=error_score)[0])
    assert len(caught) == 1


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_the_check_runs_under_fit_timeout(tune):
    first, _ = tune(1)
    with pytest.warns(UserWarning, match="now fails"):
        assert_same_results(first, tune("crash", fit_timeout=60)[0])
    assert_same_results(first, tune("hang", fit_timeout=1)[0])


def test_the_check_runs_on_the_workers_of_the_search(tune):
    def noise():
        return float(os.environ.get("GOTUNE_TEST_SET_UP", 0))

    def set_up():
        os.environ["GOTUNE_TEST_SET_UP"] = "5"

    with joblib.parallel_config(backend="loky", initializer=set_up):
        assert [tune(1, noise, n_jobs=2)[1] for _ in range(2)] == [4, 1]


def test_records_of_no_candidate_are_kept_and_passed_over(tmp_path):
    def opened():
        job = Job(model_in(tmp_path), X, y, [], None, {}, {}, False, np.nan, 0, None)
        folds = [(np.arange(9), np.arange(9, 30))]
        arguments = {"scoring": None, "splitter": (2, {}), "fit_timeout": None}
        space = Space({"a": [1, 2]})
        return open_store(tmp_path / "db", job, space, draw_splits=lambda: folds, **arguments)

    record = {"test_scores": 9.0, "fit_time": 0, "score_time": 0, "fit_error": None, "curve": [[1]]}
    with opened() as (store, _):
        store.recall({"a": "grown"})
        store.save({"a": "grown"}, 0, record)
    with opened() as (store, _):
        assert store.recall({"a": "grown"}) == {0: record}
    assert not (tmp_path / "log").exists()

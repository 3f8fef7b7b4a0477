"""Searches under a time limit. Most run on a clock that only their fits advance."""

import threading
import time
import warnings

import joblib
import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from counted import Trees, known_trees  # noqa: F401
from estimators import Bowl, assert_same_results, fits
from gotune import BoundedSearchCV, Integer, Real, methods, summary

X, y = np.arange(100.0)[:, None], np.zeros(100)
MANY = np.arange(40_000.0)[:, None], np.zeros(40_000)
UNIT = {"a": Real(0, 1), "b": Real(0, 1)}
BOOSTED = {"size": Integer(2, 3000), "step": Real(0.005, 0.5, log=True), "shape": Real(0, 1)}


class Time:
    now = 0.0


@pytest.fixture
def clock(monkeypatch):
    def sleep(seconds):
        Time.now += seconds

    for name in ("monotonic", "perf_counter", "time"):
        monkeypatch.setattr(time, name, lambda: Time.now)
    monkeypatch.setattr(time, "sleep", sleep)
    Time.now = 0.0
    return Time


class Dear(RegressorMixin, BaseEstimator):
    """Best at a=0.6, b=0.7. A fit costs `span` times more at a=1 than at a=0."""

    def __init__(self, a=0.2, b=0.5, *, seconds=1.0, span=100, power=0):
        self.a, self.b, self.seconds, self.span, self.power = a, b, seconds, span, power

    def fit(self, X, y):
        self.n_rows_ = len(X)
        time.sleep(self.seconds * self.span**self.a * (len(X) / 1000) ** self.power)
        return self

    def score(self, X, y):
        noise = 0.002 * np.sin(97 * self.a + 31 * self.b + X[0, 0])
        return -((self.a - 0.6) ** 2) - (self.b - 0.7) ** 2 + noise - 1 / self.n_rows_


def tune(estimator, space=UNIT, data=(X, y), **arguments):
    arguments = {"n_iter": None, "random_state": 0, "refit": False, **arguments}
    return BoundedSearchCV(estimator, space, **arguments).fit(*data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("race", [False, True])
@pytest.mark.parametrize("method", ["auto", "random-search", "nelder-mead"])
@pytest.mark.parametrize("seed", range(3))
def test_the_deadline_holds_where_costs_span_a_thousand_to_one(clock, race, method, seed):
    model = Dear(span=1000)
    search = tune(model, max_time=400, race=race, method=method, random_state=seed)
    assert 200 < clock.now <= 440
    assert search.stop_reason_ == "max_time"
    assert search.best_score_ >= GridSearchCV(model, {}).fit(X, y).best_score_


@pytest.mark.parametrize("method", methods())
def test_every_method_ends_a_planned_search_with_a_true_winner(clock, method):
    search = tune(Dear(span=3), max_time=60, race=True, method=method)
    assert clock.now <= 66
    true = GridSearchCV(Dear(**search.best_params_), {}).fit(X, y).best_score_
    assert search.best_score_ == pytest.approx(true, abs=1e-12)


def test_without_a_race_every_row_is_a_full_cross_validation(clock):
    results = tune(Dear(), max_time=300).cv_results_
    assert "is_estimate" not in results
    assert np.isfinite([results[f"split{i}_test_score"] for i in range(5)]).all()


@pytest.mark.parametrize("race", [False, True])
def test_the_estimators_own_settings_come_first_moved_into_the_space(clock, race):
    space = {"a": Real(0.3, 1), "b": [0.1, 0.45, 0.9]}
    rows = tune(Dear(), space, max_time=900, race=race, n_iter=4).cv_results_["params"]
    assert (rows[0], len(rows)) == ({"a": 0.3, "b": 0.45}, 4)


def test_a_leader_that_is_scored_in_full_keeps_its_place(clock):
    def nearness(model, X, y):
        return -abs(model.a - 0.2) - abs(model.b - 0.5)

    search = tune(Dear(span=1), max_time=25, race=True, scoring=nearness)
    assert len(search.cv_results_["params"]) > 3
    assert search.best_index_ == 0


def test_settings_that_are_words_become_numbers():
    data = make_classification(60, 25, random_state=0)

    def first(model, space):
        return tune(model, space, data, max_time=1e4, n_iter=1, cv=2).cv_results_["params"][0]

    forest = RandomForestClassifier(3)
    space = {
        "max_features": Integer(1, 25),
        "max_depth": Integer(2, 30),
        "max_samples": Real(0.1, 1),
    }
    assert first(forest, space) == {"max_features": 5, "max_depth": 30, "max_samples": 1.0}
    assert int(25 * first(forest, {"max_features": Real(0.01, 1)})["max_features"]) == 5
    pipeline, space = (
        make_pipeline(StandardScaler(), SVC()),
        {"svc__gamma": Real(1e-5, 9, log=True)},
    )
    assert first(pipeline, space)["svc__gamma"] == pytest.approx(1 / 25)


def test_where_cost_outgrows_the_rows_it_explores_on_a_sample(clock):
    search = tune(Dear(span=1, power=2, seconds=0.01), data=MANY, max_time=120, race=True)
    results, best = search.cv_results_, search.best_index_
    assert clock.now <= 132
    assert len(results["params"]) > 12  # There is time for two cross-validations.
    assert (results["train_fraction"][best], results["n_splits_run"][best]) == (1, 5)
    is_full = (results["train_fraction"] == 1) & (results["n_splits_run"] == 5)
    assert list(results["is_estimate"]) == list(~is_full)
    assert results["rank_test_score"][~is_full].min() > 1
    assert search.best_score_ == results["mean_test_score"][is_full].max() > -0.01
    assert len({tuple(params.values()) for params in results["params"]}) == len(is_full)
    assert "Best" in str(summary(search))


def test_a_finalist_corrects_what_all_rows_were_expected_to_cost(clock):
    """This cost does not grow with the rows, so the first estimate is far too high."""
    search = tune(Dear(span=1), data=(MANY[0][:5000], MANY[1][:5000]), max_time=40, race=True)
    assert (search.cv_results_["train_fraction"] == 1).sum() > 2
    assert clock.now <= 44


@pytest.mark.usefixtures("known_trees")
class TestBoosting:
    def test_it_explores_at_a_high_rate_and_ends_at_a_lower(self, clock):
        search = tune(Trees(pause=0.01), BOOSTED, max_time=60, race=True)
        steps = [params["step"] for params in search.cv_results_["params"]]
        assert clock.now <= 66
        assert steps[0] == 0.1 == np.median(steps) > min(steps)

    @pytest.mark.parametrize("n_iter", [1, 2, 5, 12])
    def test_n_iter_bounds_the_rows(self, clock, n_iter):
        search = tune(Trees(pause=0.01), BOOSTED, max_time=100, race=True, n_iter=n_iter)
        assert n_iter - 3 <= len(search.cv_results_["params"]) <= n_iter
        assert not search.cv_results_["is_estimate"][search.best_index_]
        assert search.stop_reason_ == "n_iter"

    @pytest.mark.parametrize("race", [False, True])
    def test_a_growing_fit_is_stopped_in_time(self, clock, race):
        space = {**BOOSTED, "step": Real(1e-5, 1e-4)}  # It would improve up to the last tree.
        search = tune(Trees(pause=0.01), space, max_time=20, race=race)
        assert clock.now <= 22
        assert search.best_params_["size"] > 20

    def test_a_single_split_does_not_grow_a_model_that_is_too_slow_to_refit(self, clock):
        space, cv = {**BOOSTED, "step": Real(1e-5, 1e-4)}, ShuffleSplit(1, random_state=0)
        search = tune(Trees(pause=0.01), space, max_time=20, race=True, cv=cv, refit=True)
        assert 2 < search.refit_time_ <= 20 * 0.35

    def test_an_ensembles_finalists_share_the_time(self, clock):
        def n_full(ensemble):
            arguments = {"scoring": "neg_mean_squared_error", "refit": True, "ensemble": ensemble}
            search = tune(
                Trees(pause=0.01), BOOSTED, (X, y + 3), max_time=60, race=True, **arguments
            )
            return (~search.cv_results_["is_estimate"]).sum()

        assert n_full(None) < 3 <= n_full(10)

    def test_a_checkpoint_gives_its_rows_back(self, clock, tmp_path):
        arguments = {"race": True, "checkpoint": tmp_path / "search.db"}
        first = tune(Trees(pause=0.01), BOOSTED, max_time=20, **arguments)
        second = tune(Trees(pause=0.01), BOOSTED, max_time=1e-6, **arguments)
        assert all(row in second.cv_results_["params"] for row in first.cv_results_["params"])
        assert second.best_score_ == first.best_score_


class Wavy(Dear):
    """Its error grows with the distance from the best, and differs between candidates."""

    def predict(self, X):
        error = 1 + abs(self.a - 0.6) + abs(self.b - 0.7)
        return X[:, 0] + error * np.sin(X[:, 0] * (1 + 37 * self.a + 11 * self.b))


def test_an_ensembles_finalists_are_not_raced_against_the_winner(clock):
    arguments = {"max_time": 40, "race": True, "scoring": "neg_mean_squared_error", "refit": True}
    rows = np.random.default_rng(0).normal(scale=100, size=(5000, 1))
    search = tune(Wavy(span=1), data=(rows, rows[:, 0]), ensemble=5, **arguments)
    assert len(search.ensemble_.estimators_) >= 3
    assert clock.now - search.refit_time_ <= 44


def test_a_callback_that_stops_the_exploring_still_gets_a_true_winner(clock):
    def third(progress):
        return len(progress.best_values) == 3

    search = tune(Dear(span=1), max_time=25, race=True, callback=third)
    assert (len(search.cv_results_["params"]), search.stop_reason_) == (3, "callback")
    assert search.cv_results_["n_splits_run"][search.best_index_] == 5


@pytest.mark.parametrize("race", [False, True])
@pytest.mark.parametrize("max_time", [0.1, 2])
def test_too_little_time_finishes_one_candidate_and_warns(clock, race, max_time):
    with pytest.warns(UserWarning, match="too short for one cross-validation"):
        search = tune(Dear(span=1), max_time=max_time, race=race)
    assert clock.now == 5
    assert search.best_params_ == {"a": 0.2, "b": 0.5}


def test_own_settings_that_are_too_dear_give_way_to_cheaper_ones(clock):
    with warnings.catch_warnings(action="error"):
        search = tune(Dear(a=0.9, span=1000), max_time=2000)
    assert clock.now <= 2200
    assert search.best_params_["a"] < 0.9


@pytest.mark.parametrize(("gap", "winner"), [(0.001, 0.0), (0.5, 1.0)])
def test_a_slow_refit_is_passed_over_if_another_is_about_as_good(clock, gap, winner):
    def scoring(model, X, y):
        return gap * model.a + 0.01 * np.sin(X[0, 0])

    cv = ShuffleSplit(3, train_size=0.2, random_state=0)
    arguments = {"cv": cv, "scoring": scoring, "refit": True, "max_time": 100}
    search = tune(Dear(span=10), {"a": [0.0, 1.0]}, **arguments)
    assert len(search.cv_results_["params"]) == 2
    assert search.best_estimator_.a == winner
    assert search.cv_results_["rank_test_score"][search.best_index_] == 1


def test_a_grid_that_cannot_be_finished_is_searched_by_the_method(clock):
    grid = {name: np.linspace(0, 1, 100) for name in "ab"}
    search = tune(Dear(span=1), grid, max_time=150)
    assert search.stop_reason_ == "max_time"
    assert search.best_score_ > -0.03  # Its first corner scores -0.5 at best.


@pytest.mark.parametrize("method", ["auto", "interval", "nelder-mead"])
@pytest.mark.parametrize("limit", [{"max_time": 1e4}, {"callback": lambda progress: None}])
def test_a_grid_that_is_finished_all_the_same_gives_grid_searchs_table(method, limit):
    grid = [{"a": [0.9, 0.1, 0.9], "b": [0.3, 0.7]}, {"a": [0.4]}]
    search = tune(Bowl(), grid, method=method, **limit)
    assert search.stop_reason_ == "exhausted"
    assert_same_results(search, GridSearchCV(Bowl(), grid).fit(X, y))


@pytest.mark.parametrize("arguments", [{"random_state": None}, {"max_time": 1e4}])
def test_a_slow_fit_holds_up_no_other_candidate(arguments):
    others_are_done, seen = threading.Event(), set()

    def scoring(model, X, y):
        seen.add(model.a)
        if len(seen) == 12:
            others_are_done.set()
        return float(others_are_done.wait(60) if model.a == 0.5 else 0)

    with joblib.parallel_config(backend="threading"):
        search = tune(Bowl(), n_iter=12, n_jobs=3, cv=2, scoring=scoring, **arguments)
    assert search.best_score_ == 1


def test_an_unordered_search_loses_no_fit_to_a_restart(tmp_path):
    model = Bowl(log=str(tmp_path / "log"), sleep=0.002)
    arguments = {"random_state": None, "n_jobs": 3, "cv": 2, "checkpoint": tmp_path / "search.db"}
    with joblib.parallel_config(backend="threading"):
        first, second = (tune(model, n_iter=n, **arguments).cv_results_ for n in (8, 8))
    assert first["params"] == second["params"]
    assert len(fits(tmp_path / "log")) <= 8 * 2 + 1  # One checks a stored result.


def test_a_fit_that_overruns_on_a_worker_is_not_waited_for():
    def scoring(model, X, y):
        time.sleep(0 if model.a == 0.5 else 600)
        return 0.0

    search = tune(Bowl(), max_time=1, n_jobs=2, cv=2, scoring=scoring, start={}, n_parallel=1)
    assert (search.stop_reason_, len(search.cv_results_["params"])) == ("max_time", 1)

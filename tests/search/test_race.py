import threading

import joblib
import numpy as np
import pytest
from sklearn.datasets import make_friedman1
from sklearn.linear_model import Ridge
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline

from estimators import Bowl, X, assert_same_results, fits, y
from gotune import BoundedSearchCV, Real, methods

UNIT = {"a": Real(0, 1), "b": Real(0, 1)}


def race(estimator=None, space=UNIT, **arguments):
    arguments = {"race": True, "n_iter": 25, "random_state": 0, **arguments}
    return BoundedSearchCV(estimator or Bowl(), space, **arguments).fit(X, y)


def test_racing_is_off_by_default():
    assert "n_splits_run" not in BoundedSearchCV(Bowl(), UNIT, n_iter=2).fit(X, y).cv_results_


@pytest.mark.parametrize("method", methods())
def test_the_winner_is_complete_and_dropped_rows_rank_below_it(method):
    search = race(method=method, n_iter=15, n_parallel=2)
    results = search.cv_results_
    dropped = results["n_splits_run"] < 5
    assert dropped.any()
    assert results["n_splits_run"][search.best_index_] == 5
    assert search.best_score_ == cross_val_score(Bowl(**search.best_params_), X, y).mean()
    assert results["rank_test_score"][dropped].min() > 1
    assert results["mean_test_score"][dropped].max() <= search.best_score_


def test_a_dropped_row_has_gaps_and_a_paired_estimate(tmp_path):
    search = race(Bowl(log=tmp_path / "log"), refit=False, return_train_score=True)
    results = search.cv_results_
    assert len(fits(tmp_path / "log")) == results["n_splits_run"].sum() < 25 * 5 * 0.75
    for part in ("test", "train"):
        splits = np.array([results[f"split{i}_{part}_score"] for i in range(5)])
        assert list(np.isfinite(splits).sum(axis=0)) == list(results["n_splits_run"])
    true = [cross_val_score(Bowl(**params), X, y).mean() for params in results["params"]]
    # Folds differ by up to 0.2, so only a paired estimate comes this close.
    np.testing.assert_allclose(results["mean_test_score"], true, atol=0.006)


def test_a_callable_refit_sees_only_complete_rows():
    search = race(refit=lambda results: int(np.argmin(results["mean_test_score"])))
    results = search.cv_results_
    complete = results["n_splits_run"] == 5
    assert complete[search.best_index_]
    means = results["mean_test_score"]
    assert means[search.best_index_] == means[complete].min() > means.min()
    assert search.best_estimator_.a == results["params"][search.best_index_]["a"]


def test_no_metric_ranks_a_dropped_row_first():
    scoring = {"own": lambda e, X, y: e.score(X), "opposite": lambda e, X, y: -e.score(X)}
    search = race(scoring=scoring, search_metric="own", refit="opposite")
    assert search.cv_results_["n_splits_run"][search.best_index_] == 5


@pytest.mark.filterwarnings("ignore")
def test_a_failing_candidate_is_dropped_at_once():
    grid = {"a": [0.3, 0.4, 0.5]}
    results = race(Bowl(trouble="raise", bad=0.5), grid).cv_results_
    assert results["n_splits_run"][2] == 1
    assert np.isnan(results["mean_test_score"][2])
    assert results["rank_test_score"][2] == 3


@pytest.mark.parametrize("seed", [1, 5, 7])
def test_leaders_of_one_kind_do_not_rush_out_a_better_kind(seed):
    ridges = {"model": [Ridge()], "model__alpha": [1e-4, 1e-3, 1e-2]}
    space, data = [ridges, {"model": [KNeighborsRegressor(7)]}], friedman(seed)
    search = BoundedSearchCV(Pipeline([("model", Ridge())]), space, race=True).fit(*data)
    assert search.best_index_ == 3


def friedman(seed):
    return make_friedman1(200, n_features=5, noise=1, random_state=seed)


def test_with_no_leader_yet_all_folds_run_at_once():
    together = threading.Barrier(5, timeout=60)

    def meet(estimator, X, y):
        return float(together.wait())

    with joblib.parallel_config(backend="threading"):
        search = race(n_iter=1, n_jobs=5, scoring=meet, error_score="raise")
    assert search.best_score_ == 2


def test_one_split_leaves_nothing_to_drop():
    assert set(race(cv=ShuffleSplit(1), n_iter=5).cv_results_["n_splits_run"]) == {1}


def test_a_checkpoint_replays_the_race(tmp_path):
    model, path = Bowl(log=tmp_path / "log"), tmp_path / "race.db"
    first = race(model, checkpoint=path, refit=False, n_parallel=3)
    count = len(fits(tmp_path / "log"))
    assert_same_results(first, race(model, checkpoint=path, refit=False, n_parallel=3))
    assert len(fits(tmp_path / "log")) == count + 1  # The spot check.

"""Kinds of fault that users have met in other tuners."""

import pickle
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone, is_classifier
from sklearn.cross_decomposition import PLSRegression
from sklearn.datasets import load_iris, make_regression
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.model_selection import (
    GroupShuffleSplit,
    KFold,
    ShuffleSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from estimators import Bowl, X, assert_same_results, fits, y
from gotune import BoundedSearchCV, Integer, Real, methods

IRIS = load_iris(return_X_y=True)
UNIT = {"a": Real(0, 1), "b": Real(0, 1)}


def tune(estimator, space, data=(X, y), **arguments):
    return BoundedSearchCV(estimator, space, **{"random_state": 0, "cv": 3, **arguments}).fit(*data)


@pytest.mark.parametrize(
    ("estimator", "space", "data"),
    [
        (PLSRegression(), {"n_components": Integer(1, 200)}, make_regression(200, random_state=0)),
        (RandomForestClassifier(3), {"max_depth": [-10, 3, 10]}, IRIS),
    ],
)
def test_failed_candidates_rank_last_with_one_warning(estimator, space, data):
    with warnings.catch_warnings(record=True, action="always") as caught:
        search = tune(estimator, space, data, n_iter=8)
    assert [w.category for w in caught].count(FitFailedWarning) == 1
    results, failed = search.cv_results_, search.failed_
    assert 0 < failed.sum() < len(failed)
    assert np.isnan(results["mean_test_score"][failed]).all()
    assert results["rank_test_score"][failed].min() > results["rank_test_score"][~failed].max()


@pytest.mark.parametrize("n_iter", [3, 4])
@pytest.mark.filterwarnings("ignore")
def test_an_error_score_above_the_real_scores_does_not_win(n_iter):
    failing = Bowl(b=5, trouble="raise", bad=2)
    search = tune(failing, {"a": [0, 1, 2, 3]}, n_iter=n_iter, error_score=0, start={"a": 2})
    assert search.cv_results_["mean_test_score"][0] == 0
    assert search.cv_results_["rank_test_score"][0] == n_iter
    assert search.best_score_ < 0


@pytest.mark.parametrize("several", [False, True])
@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_a_scorer_that_raises_does_not_win_but_a_true_zero_does(several):
    def error(estimator, X, y):
        return -abs(1 - 1 / estimator.a)

    scoring = {"scoring": {"e": error, "r2": "r2"}, "refit": "e"} if several else {"scoring": error}
    search = tune(Bowl(), {"a": [0, 2, 1]}, error_score=0, **scoring)
    assert list(search.cv_results_[f"rank_test_{search.search_metric_}"]) == [3, 2, 1]
    assert list(search.failed_) == [not several, False, False]


def test_only_the_failure_of_every_fit_is_an_error():
    with pytest.raises(ValueError, match="All the 15 fits failed"):
        tune(SVC(), {"C": Real(-2, -1)}, IRIS, n_iter=5)


def test_flat_scores_give_distinct_candidates():
    data = IRIS[0][:100], IRIS[1][:100]
    search = tune(LogisticRegression(), {"C": Real(0.1, 10)}, data, n_iter=12)
    assert set(search.cv_results_["mean_test_score"]) == {1.0}
    assert len(set(search.cv_results_["param_C"])) == 12


def test_the_space_is_read_as_written():
    rows = tune(Bowl(), {"a": [250, 500], "b": Real(1, 100, log=True)}, n_iter=10).cv_results_
    assert {p["a"] for p in rows["params"]} == {250, 500}
    assert {type(p["b"]) for p in rows["params"]} == {float}
    with pytest.raises(ValueError, match="low must be above 0 when log=True, got low=0"):
        Real(0, 10, log=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_choices_keep_their_identity():
    sizes, model = [(10, 10), (100, 10)], MLPClassifier(max_iter=2)
    space = {
        "model": [model],
        "model__hidden_layer_sizes": sizes,
        "model__max_iter": np.arange(1, 9),
    }
    search = tune(Pipeline([("model", SVC())]), space, IRIS, n_iter=5)
    for params in search.cv_results_["params"]:
        assert params["model"] is model
        assert any(params["model__hidden_layer_sizes"] is size for size in sizes)
        assert type(params["model__max_iter"]) is int
    assert search.best_estimator_["model"].hidden_layer_sizes in sizes
    assert not hasattr(model, "coefs_")


@pytest.mark.parametrize("method", methods())
@pytest.mark.parametrize(
    ("space", "count"),
    [
        ({"a": Real(0, 1)}, 5),
        ({"a": Real(1, 1), "b": Real(0, 1)}, 5),
        ({"a": Real(1, 1)}, 1),
        ({"a": Integer(0, 1), "b": Integer(3, 4)}, 4),
    ],
)
def test_tiny_spaces(method, space, count):
    rows = tune(Bowl(), space, method=method, n_iter=5, cv=2).cv_results_["params"]
    assert len(rows) == len({repr(params) for params in rows}) == count


def test_the_ends_of_a_log_range_are_exact():
    space = {"a": Real(1e-4, 0.2, log=True)}
    values = tune(Bowl(), space, method="greedy-coordinate", n_iter=6).cv_results_["param_a"]
    assert (values.min(), values.max()) == (1e-4, 0.2)


def test_ranks_agree_with_scores():
    search = tune(Bowl(), UNIT, n_iter=15, n_parallel=4)
    means, ranks = search.cv_results_["mean_test_score"], search.cv_results_["rank_test_score"]
    assert list(np.argsort(ranks)) == list(np.argsort(-means))
    assert search.best_index_ == means.argmax()
    assert search.best_params_ == search.cv_results_["params"][search.best_index_]
    assert search.best_score_ == cross_val_score(Bowl(**search.best_params_), X, y, cv=3).mean()


def test_sub_spaces_share_the_budget_by_merit():
    alpha = Real(1e-3, 1e2, log=True)
    space = [
        {"model": [RandomForestRegressor(3, random_state=0)], "model__max_depth": Integer(1, 30)},
        {"model": [Ridge()], "model__alpha": alpha},
        {"model": [Lasso()], "model__alpha": alpha},
    ]
    data = make_regression(80, 10, noise=5, random_state=0)
    table = pd.DataFrame(tune(Pipeline([("model", Ridge())]), space, data, n_iter=30).cv_results_)
    counts = Counter(type(model) for model in table["param_model"])
    assert sum(counts.values()) == 30
    assert 0 < counts[RandomForestRegressor] < min(counts[Ridge], counts[Lasso])


def test_a_search_is_an_estimator():
    search = BoundedSearchCV(SVC(), {"C": Real(0.1, 10)}, n_iter=3, cv=2, random_state=0)
    assert is_classifier(search)
    assert cross_val_score(search, *IRIS, cv=3).min() > 0.9
    assert (cross_val_predict(search, *IRIS, cv=3) == IRIS[1]).mean() > 0.9
    copy = pickle.loads(pickle.dumps(clone(search).fit(*IRIS)))
    assert copy.score(*IRIS) == search.fit(*IRIS).score(*IRIS)


def low(estimator, X, y):
    return -abs(estimator.a - 0.1)


def high(estimator, X, y):
    return -abs(estimator.a - 0.9)


def both(estimator, X, y):
    return {"low": low(estimator, X, y), "high": high(estimator, X, y)}


@pytest.mark.parametrize("scoring", [{"low": low, "high": high}, both])
@pytest.mark.parametrize(
    ("arguments", "metric"),
    [
        ({"refit": "high"}, "high"),
        ({"refit": False}, "low"),
        ({"refit": lambda results: 0}, "low"),
        ({"refit": False, "search_metric": "high"}, "high"),
    ],
)
def test_the_right_metric_is_searched(scoring, arguments, metric):
    search = tune(Bowl(), {"a": Real(0, 1)}, scoring=scoring, n_iter=14, **arguments)
    assert search.search_metric_ == metric
    assert (np.median(search.cv_results_["param_a"].data) > 0.5) == (metric == "high")
    assert search.cv_results_[f"mean_test_{metric}"].max() > -0.02


@pytest.mark.parametrize(
    ("make_cv", "n_splits"),
    [
        (lambda: KFold(3, shuffle=True), 3),
        (lambda: KFold(3, shuffle=True).split(X), 3),
        (lambda: ShuffleSplit(1), 1),
        (lambda: GroupShuffleSplit(2), 2),
    ],
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_all_candidates_see_the_same_folds(make_cv, n_splits, tmp_path):
    search = BoundedSearchCV(Bowl(log=tmp_path / "log"), UNIT, n_iter=6, cv=make_cv(), refit=False)
    search.fit(X, y, groups=np.arange(30) % 10)
    folds = [fold for *_, fold in fits(tmp_path / "log")]
    assert folds == folds[:n_splits] * 6


def test_a_second_fit_knows_nothing_of_the_first():
    space = {"alpha": Real(1e-3, 1e3, log=True)}
    used = tune(Ridge(), space, (pd.DataFrame(X, columns=["u", "v"]), y), n_iter=8)
    other = make_regression(40, 3, random_state=0)
    assert_same_results(used.fit(*other), tune(Ridge(), space, other, n_iter=8))
    assert not hasattr(used, "feature_names_in_")


def test_no_candidate_is_fitted_twice():
    names = ["max_depth", "min_samples_leaf", "min_samples_split", "max_features", "max_leaf_nodes"]
    space, split = {name: [2, 3, 4] for name in names}, ShuffleSplit(1, random_state=0)
    search = tune(DecisionTreeClassifier(), space, IRIS, n_iter=200, cv=split)
    assert len({repr(params) for params in search.cv_results_["params"]}) == 200

"""Searching for the front of several objectives."""

import math

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.svm import SVC

from formula_model import ROWS, FormulaModel, searched
from gotune import BoundedSearchCV, Integer, Real, summary
from gotune.refit import WithinNoise

X, y = load_iris(return_X_y=True)
SPACE = {"a": Real(0, 1), "b": Real(0, 1)}


def up(model, X):
    return model.params["a"] - model.params["b"] + 0.02 * X[0, 0] * (1 + model.params["b"])


def down(model, X):
    return -(model.params["a"] ** 2) - model.params["b"] - 0.05 * X[0, 0]


def both(space=SPACE, formula=lambda p: 0.0, **settings):
    """The front is the line b = 0, from a = 0 to 1."""
    defaults = {"scoring": {"up": up, "down": down}, "search_metric": ["up", "down"], "refit": "up"}
    return searched(formula, space, **defaults | settings)


def unbeaten(*gains, rows=None):
    table = np.column_stack(gains)
    rows = range(len(table)) if rows is None else np.flatnonzero(rows).tolist()
    beats = lambda j, i: (table[j] >= table[i]).all() and (table[j] > table[i]).any()  # noqa: E731
    return [i for i in rows if not any(beats(j, i) for j in rows)]


def means(search, *names):
    return [search.cv_results_[f"mean_test_{name}"] for name in names or ("up", "down")]


def front(search):
    return [search.cv_results_["params"][row] for row in search.pareto_indices_]


@pytest.mark.parametrize("method", ["auto", "sobol", "nelder-mead"])
def test_the_front_is_the_rows_that_none_beats(method):
    search = both(method=method)
    assert search.search_metric_ == ["up", "down"]
    assert search.pareto_indices_.tolist() == unbeaten(*means(search))
    assert search.best_index_ in search.pareto_indices_
    assert search.best_score_ == means(search)[0].max()


def test_the_method_spreads_along_the_front():
    found = sorted(p["a"] for p in front(both(method="auto", n_iter=30)) if p["b"] < 0.05)
    assert np.diff([0, *found, 1]).max() < 0.3


def test_times_are_made_small_and_a_lone_metric_may_go_by_its_name():
    objectives = ("accuracy", "fit_time", "score_time")
    space = {"C": Real(1e-3, 10, log=True)}
    search = BoundedSearchCV(SVC(), space, n_iter=8, cv=2, scoring="accuracy")
    table = search.set_params(search_metric=objectives).fit(X, y).cv_results_
    assert search.search_metric_ == ["score", "fit_time", "score_time"]
    gains = table["mean_test_score"], -table["mean_fit_time"], -table["mean_score_time"]
    assert search.pareto_indices_.tolist() == unbeaten(*gains)
    assert search.best_index_ in search.pareto_indices_
    assert not hasattr(search.set_params(search_metric=None).fit(X, y), "pareto_indices_")


def test_a_tie_in_the_refit_metric_goes_to_the_front():
    scoring = {"up": lambda model, X: 1.0, "down": down}
    search = both({"a": [1, 0], "b": [1, 0]}, scoring=scoring)
    assert search.best_params_ == {"a": 0, "b": 0}


def test_a_refit_metric_outside_the_list_is_the_one_reported():
    search = both(scoring={"up": up, "down": down, "b": lambda m, X: m.params["b"]}, refit="b")
    assert search.best_score_ == means(search, "b")[0].max()
    assert f"Best b: {search.best_score_:.6g}, at" in summary(search)


def test_refit_chooses():
    grid = {"a": [0.0, 0.5, 1.0], "b": [0.0, 1.0]}
    assert both(grid, refit="down").best_params_ == {"a": 0, "b": 0}
    assert both(grid, refit=lambda table: 3).best_index_ == 3
    assert both(grid, refit=WithinNoise("b", metric="down")).best_params_ == {"a": 0, "b": 0}
    search = both(grid, refit=False)
    assert search.pareto_indices_.tolist() == [0, 2, 4] and not hasattr(search, "best_index_")


@pytest.mark.parametrize("race", [False, True])
def test_a_failure_is_never_on_the_front(race):
    def picky(model, X):
        return down(model, X) if model.params["a"] > 0.2 else 1 / 0

    search = both(
        formula=lambda p: None if p["a"] > 0.8 else 0.0,
        scoring={"up": up, "down": picky},
        error_score=9,
        race=race,
    )
    assert search.failed_.any() and (means(search)[1][~search.failed_] == 9).any()
    assert front(search) and all(0.2 < params["a"] <= 0.8 for params in front(search))


def test_a_callable_scoring_names_its_metrics_late():
    search = both(scoring=lambda model, X: {"up": up(model, X), "down": down(model, X)})
    assert front(search) == front(both())


@pytest.mark.parametrize("settings", [{}, {"max_time": 1000}])
def test_a_race_keeps_the_whole_front(settings):
    grid = {"a": np.linspace(0, 1, 6), "b": [0.0, 0.3, 0.6, 1.0]}
    search = both(grid, n_iter=None, race=True, **settings)
    assert front(search) == front(both(grid, n_iter=None))
    assert len(front(search)) == 6
    assert search.cv_results_["n_splits_run"].sum() < 0.8 * 3 * 24


@pytest.mark.parametrize("settings", [{}, {"max_time": 1000}])
def test_a_raced_method_has_only_complete_rows_on_its_front(settings):
    search = both(n_iter=32, race=True, **settings)
    is_complete = search.cv_results_["n_splits_run"] == 3
    assert not is_complete.all()
    assert search.pareto_indices_.tolist() == unbeaten(*means(search), rows=is_complete)
    assert np.ptp([params["a"] for params in front(search)]) > 0.6


@pytest.mark.parametrize("kind", [RandomForestClassifier, GradientBoostingClassifier])
def test_the_number_of_trees_stays_an_axis(kind):
    space = {"n_estimators": Integer(1, 12), "max_features": Real(0.3, 1)}
    settings = {"method": "sobol", "n_iter": 5, "cv": 2, "random_state": 0}
    settings["search_metric"] = ["score", "fit_time"]
    search = BoundedSearchCV(kind(random_state=0), space, **settings).fit(X, y)
    plain = clone(search).set_params(share=False).fit(X, y)
    assert search.cv_results_["params"] == plain.cv_results_["params"]


def test_a_resumed_search_retraces_its_measured_times(tmp_path):
    settings = {"method": "auto", "search_metric": ["up", "fit_time"], "checkpoint": tmp_path / "s"}
    first, again = both(**settings), both(**settings)
    assert again.cv_results_["params"] == first.cv_results_["params"]
    assert (
        again.cv_results_["mean_fit_time"].tolist() == first.cv_results_["mean_fit_time"].tolist()
    )


def test_a_smaller_search_keeps_the_stored_front(tmp_path):
    large = both(n_iter=40, checkpoint=tmp_path / "s")
    assert front(both(n_iter=len(front(large)), checkpoint=tmp_path / "s")) == front(large)


def test_the_summary_lists_the_front():
    text = summary(both({"a": [0.0, 1.0], "b": [0.0, 1.0]}))
    assert (
        "Best trade-offs:\n"
        "  row       up      down\n"
        "    2    1.020    -1.050  a=1.0, b=0.0\n"
        "    0  0.02000  -0.05000  a=0.0, b=0.0\n"
    ) in text
    long = summary(both({"a": np.linspace(0, 1, 30), "b": [0.0]}, n_iter=None, refit=lambda t: 1))
    assert "Best trade-offs, 11 of 30:" in long and "\n    1  " in long


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ([], "one or more different names"),
        (["score", "score"], "one or more different names"),
        (["score", 1], "one or more different names"),
        (["score", "fit_tme"], "Did you mean 'fit_time'"),
        (["fit_time", "score_time"], "must include a metric"),
        ("fit_time", r"Try \['score', 'fit_time'\]"),
    ],
)
def test_bad_objectives_are_refused_before_any_fit(wanted, message):
    model = FormulaModel(lambda p: math.sqrt(-1), a=0)
    with pytest.raises(ValueError, match=message):
        BoundedSearchCV(model, {"a": [1]}, search_metric=wanted, error_score="raise").fit(ROWS)

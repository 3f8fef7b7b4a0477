import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, ShuffleSplit

from formula_model import ROWS, FormulaModel, searched
from gotune import BoundedSearchCV, Integer, summary
from gotune.refit import WithinNoise


def table(scores, **columns):
    """The best row's two splits are 0.1 either side of its mean, which is one standard error."""
    scores, fixed = np.array(scores, dtype=float), ("mean_", "is_")
    varied = {name: column for name, column in columns.items() if not name.startswith(fixed)}
    spread = np.where(scores == np.nanmax(scores), 0.1, 0.5)
    return {
        "params": [
            {name: column[row] for name, column in varied.items() if column[row] is not ...}
            for row in range(len(scores))
        ],
        "mean_test_score": scores,
        "split0_test_score": scores - spread,
        "split1_test_score": scores + spread,
        **{name: np.array(column) for name, column in columns.items() if name not in varied},
    }


@pytest.mark.parametrize(
    ("prefer", "columns", "row"),
    [
        ("n", {"n": [9, 5, 3, 1]}, 2),
        ({"n": "high"}, {"n": [1, 5, 3, 9]}, 1),
        ({"n": "low"}, {"n": [None, 500, None, 1]}, 1),
        ({"n": "high"}, {"n": [1, 500, None, 9]}, 2),
        ("m__max_depth", {"m__max_depth": [-1, 7, 0, 1]}, 1),
        ("shift", {"shift": [2, -1, 0, -9]}, 1),
        ({"n": "high"}, {"n": ["auto", 1, ..., 9]}, 1),
        ("n", {"n": [True, True, False, False]}, 2),
        ({"k": ["line", (5, 5)]}, {"k": ["other", "more", (5, 5), "line"]}, 2),
        (["n", "m"], {"n": [2, 1, 1, 0], "m": [0, 9, 8, 0]}, 2),
        ("n", {"n": [2, 1, 1, 0]}, 1),
        ("fit_time", {"mean_fit_time": [3, 1, 2, 0]}, 1),
        ({"n": "low", "score_time": "low"}, {"n": [1] * 4, "mean_score_time": [4, 3, 2, 1]}, 2),
        (lambda params: sum(params["n"]), {"n": [(9,), (2, 2), (5,), (1,)]}, 1),
    ],
)
def test_the_simplest_within_one_standard_error_is_kept(prefer, columns, row):
    assert WithinNoise(prefer=prefer)(table([1, 0.95, 0.9, 0.899], **columns)) == row


def test_failures_and_estimates_are_passed_over():
    rows = table([1, 0.95, 0.95, 0.95, np.nan], n=[5, 4, 3, 2, 1], is_estimate=[0, 0, 1, 0, 0])
    rows["split1_test_score"][3] = np.nan
    assert WithinNoise("n")(rows) == 1
    rows["mean_test_score"][2] = 7  # Nor is an estimate the best.
    assert WithinNoise("n")(rows) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("error_score", [np.nan, 0])
@pytest.mark.parametrize("kind", [BoundedSearchCV, GridSearchCV])
def test_in_a_search_whose_simplest_candidate_fails(kind, error_score):
    model = FormulaModel(lambda p: {1: None, 2: -2, 3: -1.05, 4: -1}[p["n"]], 0.1, n=0)
    search = kind(model, {"n": [4, 3, 2, 1]}, cv=3, error_score=error_score, refit=WithinNoise("n"))
    assert clone(search).fit(ROWS).best_estimator_.params == {"n": 3}


def test_in_a_race():
    grid = {"n": range(12, 0, -1)}
    search = searched(lambda p: min(p["n"], 6), grid, wobble=0.1, race=True, refit=WithinNoise("n"))
    assert search.cv_results_["n_splits_run"].min() < 3 and search.best_params_ == {"n": 6}


@pytest.mark.parametrize(
    ("metric", "search_metric", "n"), [(None, None, 3), ("low", None, 1), (None, "low", 1)]
)
def test_of_several_metrics(metric, search_metric, n):
    scoring = {"high": lambda m, X, y=None: m.score(X), "low": lambda m, X, y=None: -m.score(X)}
    settings = {"scoring": scoring, "refit": WithinNoise("n", metric=metric)}
    search = searched(lambda p: p["n"], {"n": [1, 2, 3]}, search_metric=search_metric, **settings)
    assert search.best_params_ == {"n": n}
    assert search.score(ROWS) == (3 if n == 3 else -1)
    assert search.search_metric_ == (metric or search_metric or "high")


def test_a_preferred_number_of_trees_is_searched_and_not_grown():
    forest, space = RandomForestClassifier(random_state=0), {"n_estimators": Integer(1, 30)}
    settings = {"n_iter": 4, "cv": 2, "random_state": 0, "refit": WithinNoise("n_estimators")}
    search = BoundedSearchCV(forest, space, **settings).fit(*load_iris(return_X_y=True))
    assert len(set(search.cv_results_["param_n_estimators"])) == 4


def test_the_summary_tells_the_kept_from_the_best():
    search = searched(lambda p: p["n"], {"n": [1, 2, 3]}, wobble=2, refit=WithinNoise("n"))
    assert "Best score: 3. Kept: 2, at\n  n = 2\n1 other candidate is" in summary(search)


def test_one_split_has_no_noise():
    model, cv = FormulaModel(lambda p: min(p["n"], 2), n=0), ShuffleSplit(1, random_state=0)
    with pytest.warns(UserWarning, match="needs two splits"):
        search = BoundedSearchCV(model, {"n": [3, 2, 1]}, cv=cv, refit=WithinNoise("n")).fit(ROWS)
    assert search.best_params_ == {"n": 2}


@pytest.mark.parametrize("prefer", [{"n": "high"}, lambda params: -params["n"]])
def test_it_pickles(prefer):
    rule = pickle.loads(pickle.dumps(WithinNoise(prefer)))
    assert rule(table([1, 0.95], n=[1, 2])) == 1


@pytest.mark.parametrize("prefer", [None, 3, [], {}, [1], {"n": "small"}, {"n": -1}])
def test_a_bad_preference_is_refused(prefer):
    with pytest.raises((TypeError, ValueError), match=r"^prefer.* must"):
        WithinNoise(prefer)


@pytest.mark.parametrize(
    ("rule", "message"),
    [(WithinNoise("depth"), "mean 'tree__depth'"), (WithinNoise("fit_time", metric="f1"), "'f1'")],
)
def test_a_wrong_name_is_refused_before_any_fit(rule, message):
    with pytest.raises(ValueError, match=message):
        searched(lambda p: 1 / 0, {"tree__depth": [1]}, refit=rule, error_score="raise")
    with pytest.raises(ValueError, match=message):
        rule(table([1], tree__depth=[1]))

import copy
import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import NonlinearConstraint
from scipy.optimize import minimize as scipy_minimize
from sklearn.datasets import load_iris
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from formula_model import searched
from gotune import BoundedSearchCV, Categorical, Integer, Real, minimize, summary

X, y = load_iris(return_X_y=True)


def last_line(search):
    return summary(search).splitlines()[-1].strip()


def test_the_whole_text():
    scores = {1: 0.5, 2: 0.75, 3: 0.8, 4: 0.9, 5: None}
    search = searched(
        lambda p: scores[p["n"]], {"n": [1, 2, 3, 4, 5], "$k$": ["a"]}, wobble=0.2, error_score=0.9
    )
    # The best's splits score 0.7, 0.9 and 1.1, so its standard error is 0.2 / sqrt(3).
    assert summary(search) == (
        "Tried 5 candidates in 15 fits: 1 failed.\n"
        "Best score: 0.9, at\n"
        "  $k$ = 'a'\n"
        "  n = 4\n"
        "1 other candidate is within noise of the best (one standard error, 0.12).\n"
        "No best value is at a bound."
    )


@pytest.mark.parametrize(
    ("given", "best", "where", "wider"),
    [
        (Real(1, 3), 3.0, "at its upper bound, 3.0", Real(1.0, 5.0)),
        (Real(1, 3), 2.99, "near its upper bound, 3.0", Real(1.0, 5.0)),
        (Real(1, 3), 4.0, "beyond its upper bound, 3.0", Real(1.0, 6.0)),
        (Real(1, 3), 1.0, "at its lower bound, 1.0", Real(0.1, 3.0)),
        (Real(-1, 3), -1.0, "at its lower bound, -1.0", Real(-5.0, 3.0)),
        (Real(0.2, 0.8), 0.8, "at its upper bound, 0.8", Real(0.2, 1.0)),
        (Real(1e-6, 1, log=True), 1e-6, "at its lower bound, 1e-06", Real(1e-8, 1.0, log=True)),
        (Real(1, 10, log=True), 10.0, "at its upper bound, 10.0", Real(1.0, 100.0, log=True)),
        (Real(1, 10, log=True), 0.0, "beyond its lower bound, 1.0", Real(0.0, 10.0)),
        (Real(1.1, 1.45, step=0.1), 1.4, "at its upper bound, 1.4", Real(1.1, 1.7, step=0.1)),
        (Integer(50, 200, step=50), 200, "at its upper bound, 200", Integer(50, 350, step=50)),
        (Integer(4, 20), 4, "at its lower bound, 4", Integer(1, 20)),
        (Integer(8, 512, log=True), 8, "at its lower bound, 8", Integer(1, 512, log=True)),
        (range(10, 31, 10), 30, "at its upper bound, 30", Integer(10, 50, step=10)),
        ([10, 0.1, 1], 10, "at its upper bound, 10", Real(0.1, 1000.0, log=True)),
        ([3, 5, None], 5, "at its upper bound, 5", Integer(3, 7)),
        (stats.loguniform(1, 10), 1.0, "at its lower bound, 1.0", Real(0.1, 10.0, log=True)),
    ],
)
def test_a_bound_gets_a_wider_range(given, best, where, wider):
    search = searched(lambda p: float(p["a"] == best), {"a": given}, start={"a": best}, n_iter=2)
    assert last_line(search) == f"a is {where}. Try {wider!r}, if the estimator allows it."


@pytest.mark.parametrize(
    ("given", "best"),
    [
        (Real(1, 3), 2.9),
        (Real(1e-6, 1, log=True), 1e-4),
        (Real(2, 2), 2.0),
        (Categorical([1, 2, 3]), 3),
        ([1, 2, 1000], 2),
        ([3, 5, None], None),
        ([False, True], True),
        ([1, 2, math.inf], math.inf),
        (Integer(1, 9), None),
        (stats.norm(), 2.5),
    ],
)
def test_these_are_not_at_a_bound(given, best):
    search = searched(lambda p: float(p["a"] == best), {"a": given}, start={"a": best}, n_iter=2)
    assert last_line(search) == "No best value is at a bound."


@pytest.mark.parametrize(
    ("model", "name", "given", "best", "advice"),
    [
        (SGDClassifier(), "l1_ratio", Real(0, 1), 1.0, "The estimator allows no more."),
        (SGDClassifier(), "l1_ratio", Real(0.2, 0.9), 0.2, "Try Real(0.0, 0.9)."),
        (SVC(), "C", Real(1, 10), 1.0, "Try Real(0.1, 10.0)."),
        (SVC(), "coef0", Real(0, 1), 0.0, "Try Real(-1.0, 1.0)."),
        (DecisionTreeClassifier(), "min_samples_split", Integer(5, 20), 5, "Try Integer(2, 20)."),
        (DecisionTreeClassifier(), "max_depth", [1, 2], 1, "The estimator allows no more."),
    ],
)
def test_the_estimators_own_limits_are_kept(model, name, given, best, advice):
    space = {"step": [model], f"step__{name}": given}
    start = {"step": model, f"step__{name}": best}
    search = BoundedSearchCV(Pipeline([("step", SVC())]), space, method="sobol", n_iter=1, cv=2)
    assert last_line(search.set_params(start=start).fit(X, y)).endswith(f". {advice}")


@pytest.mark.parametrize(("max_time", "advice"), [(None, "Try Integer("), (60, "longer max_time")])
def test_few_rounds_may_be_for_want_of_time(max_time, advice):
    model = Pipeline([("boost", GradientBoostingRegressor(learning_rate=1, random_state=0))])
    space = {"boost__n_estimators": Integer(10, 20)}
    noise = np.random.default_rng(0).normal(size=(100, 3))
    search = BoundedSearchCV(model, space, max_time=max_time).fit(noise[:, 1:], noise[:, 0])
    assert "boost__n_estimators is at its lower bound, 10." in last_line(search)
    assert advice in last_line(search)


def test_the_bounds_are_those_of_the_best_sub_space_even_among_copies():
    space = [
        {"model": [SVC()], "a": [1, 2, 3]},
        {"model": [DecisionTreeClassifier()], "a": [0, 1, 2]},
    ]
    search = searched(lambda p: (p["a"] == 2) * hasattr(p["model"], "max_depth"), space)
    search.param_grid = copy.deepcopy(space)
    assert last_line(search).startswith("a is at its upper bound, 2.")


def test_dropped_candidates_are_counted_apart():
    search = searched(lambda p: -abs(p["a"]), {"a": Real(-1, 1)}, race=True, n_iter=30)
    runs = search.cv_results_["n_splits_run"]
    assert (runs < 3).any()
    tally = f"Tried 30 candidates in {runs.sum()} fits: {(runs < 3).sum()} dropped early."
    assert summary(search).splitlines()[0] == tally


@pytest.mark.parametrize("kind", [BoundedSearchCV, GridSearchCV])
def test_several_metrics_without_a_refit(kind):
    search = kind(SVC(), {"C": [0.01, 1]}, scoring=["f1_macro", "accuracy"], refit=False, cv=2)
    best = search.fit(X, y).cv_results_["mean_test_f1_macro"].max()
    assert f"Best f1_macro: {best:.6g}, at\n  C = 1\n" in summary(search)


def test_the_best_is_the_one_that_was_refitted():
    search = searched(lambda p: p["a"], {"a": [1, 2, 3]}, refit=lambda results: 0)
    assert f"  a = {search.best_params_['a']}\n" in summary(search)


def test_a_search_of_the_defaults_alone():
    assert summary(searched(lambda p: 1.0, {})).splitlines()[:3] == [
        "Tried 1 candidate in 3 fits.",
        "Best score: 1, at",
        "  the defaults",
    ]


def test_one_split_shows_no_noise():
    search = searched(lambda p: p["a"], {"a": [1, 2]}, cv=ShuffleSplit(1, random_state=0))
    assert "The noise in the score is unknown" in summary(search)


def test_a_result_of_minimize():
    result = minimize(
        lambda x: x[0] + (x[1] - 2) ** 2 if x[1] < 4 else math.nan,
        [(0, 1), (0, 4), (7, 7)],
        integrality=[False, True, False],
        x0=[0, 2, 7],
        method="sobol",
        max_evals=11,
        rng=0,
    )
    assert summary(result) == (
        f"Tried 11 points: {np.isnan(result.history.fun).sum()} failed.\n"
        "Best f(x): 0, at\n  x[0] = 0.0\n  x[1] = 2\n  x[2] = 7.0\n"
        "At a bound:\n  x[0] is at its lower bound, 0.0. Try (-1.0, 1.0)."
    )


def test_the_best_of_minimize_is_feasible():
    def constrained(least):
        rule = NonlinearConstraint(lambda x: x[0], least, np.inf)
        return minimize(sum, [(0, 1)], constraints=rule, method="sobol", max_evals=30, rng=0)

    result = constrained(0.5)
    assert f"Best f(x): {result.fun:.6g}" in summary(result)
    assert summary(constrained(2)) == "Tried 30 points: 30 infeasible.\nNone was feasible."


def test_nothing_succeeded():
    result = minimize(lambda x: math.nan, [(0, 1)], method="sobol", max_evals=3)
    assert summary(result) == "Tried 3 points: 3 failed.\nNone succeeded."


def test_other_things_are_refused():
    with pytest.raises(NotFittedError):
        summary(BoundedSearchCV(SVC(), {"C": [1]}))
    for other in (SVC(), None, {}, scipy_minimize(lambda x: x @ x, [1.0])):
        with pytest.raises(TypeError, match="search must be a fitted BoundedSearchCV or a result"):
            summary(other)


@pytest.mark.parametrize(
    ("low", "high", "wider"),
    [(1000000.25, 1000000.75, 999999.75), (1e9, 1e9 + 2**-12, 1e9 - 2**-12)],
)
def test_a_narrow_range_far_from_zero_keeps_its_digits(low, high, wider):
    text = summary(minimize(lambda x: x[0], [(low, high)], method="sobol", x0=[low], max_evals=4))
    assert f"x[0] = {low!r}\n" in text
    assert f"lower bound, {low!r}. Try (" in text
    assert float(text.split("Try (")[1].split(",")[0]) == pytest.approx(wider, abs=1e-5)


@pytest.mark.parametrize("leaves", [[0.3, 70], [0.49, 2]])
def test_a_list_of_shares_and_counts_has_no_bounds(leaves):
    tree = DecisionTreeClassifier(random_state=0)
    search = GridSearchCV(tree, {"min_samples_leaf": leaves}, cv=2).fit(X, y)
    assert last_line(search) == "No best value is at a bound."


def test_a_list_of_reals_may_end_in_a_whole_number():
    search = GridSearchCV(SVC(gamma=1e-3), {"C": [0.01, 100]}, cv=2).fit(X, y)
    assert last_line(search).startswith("C is at its upper bound, 100. Try Real(")

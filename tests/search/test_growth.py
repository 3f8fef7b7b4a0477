"""The number of trees is found by growing each fit, and the rows stay true."""

import joblib
import numpy as np
import pytest
from lightgbm import LGBMRegressor
from sklearn.base import clone
from sklearn.datasets import make_friedman1
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.metrics import mean_absolute_error
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from counted import Trees, calls, known_trees  # noqa: F401
from estimators import assert_same_results
from gotune import BoundedSearchCV, Integer, Real

X, y = make_friedman1(120, n_features=5, noise=1, random_state=0)
SPACE = {"size": Integer(1, 5000, log=True), "step": Real(0.02, 0.5, log=True)}
pytestmark = pytest.mark.usefixtures("known_trees")


def tune(estimator=None, space=SPACE, fit=(), **arguments):
    arguments = {"n_iter": 6, "cv": 3, "random_state": 0, "refit": False, **arguments}
    calls.clear()
    estimator = Trees() if estimator is None else estimator
    return BoundedSearchCV(estimator, space, **arguments).fit(X, y, **dict(fit))


def assert_rows_are_true(search, **fit):
    results = search.cv_results_
    for row, params in enumerate(results["params"]):
        model = clone(search.estimator).set_params(**params)
        true = cross_validate(model, X, y, cv=search.cv, scoring=search.scoring, **fit)[
            "test_score"
        ]
        ours = [results[f"split{i}_test_score"][row] for i in range(search.n_splits_)]
        np.testing.assert_allclose(ours, true, rtol=1e-9)


def test_each_candidate_gets_about_its_best_size_from_few_trees():
    search = tune()
    assert max(size for _, size in calls) < 1500
    for params in search.cv_results_["params"]:
        assert params["size"] * params["step"] == pytest.approx(3, rel=0.35)
    assert_rows_are_true(search)


@pytest.mark.parametrize("sizes", [Integer(2, 5), Integer(400, 900, step=50), [3, 700, 11]])
def test_the_size_stays_in_the_users_range(sizes):
    found = {p["size"] for p in tune(space={**SPACE, "size": sizes}).cv_results_["params"]}
    is_list = isinstance(sizes, list)
    assert found <= set(sizes if is_list else range(sizes.low, sizes.high + 1, sizes.step))


def absolute_error(model, X, y):
    return -mean_absolute_error(y, model.predict(X))


@pytest.mark.parametrize("scoring", [None, absolute_error])
@pytest.mark.parametrize(
    "model",
    [
        LGBMRegressor(min_child_samples=5, n_jobs=1, verbose=-1),
        GradientBoostingRegressor(max_depth=2, random_state=0),
    ],
)
def test_real_models_in_a_pipeline_with_groups_and_any_scorer(model, scoring):
    name, groups = type(model).__name__.lower(), np.arange(len(y)) % 7
    space = {f"{name}__n_estimators": Integer(5, 3000), f"{name}__learning_rate": Real(0.3, 0.6)}
    arguments = {"cv": GroupKFold(2), "scoring": scoring, "n_iter": 2, "fit": {"groups": groups}}
    search = tune(make_pipeline(StandardScaler(), model), space, **arguments)
    assert search.best_params_[f"{name}__n_estimators"] < 500
    assert_rows_are_true(search, groups=groups)


def test_the_other_folds_overrule_a_first_that_stops_too_soon():
    def misleading(model, X_test, y_test):
        path = model.size * model.step
        return -0.01 * path if X_test[0, 0] == X[0, 0] else -abs(np.log(path / 30))

    search = tune(space={**SPACE, "step": Real(0.2, 0.3)}, scoring=misleading, n_iter=1)
    assert search.best_params_["size"] * search.best_params_["step"] == pytest.approx(30, rel=0.2)


def test_a_score_that_is_flat_at_first_is_given_time():
    def late(model, X, y):
        return float(model.size * model.step > 3)

    assert tune(space={**SPACE, "step": Real(0.02, 0.03)}, scoring=late, n_iter=1).best_score_ == 1


def test_a_forest_is_compared_on_few_trees_and_ends_with_more():
    space = {"n_estimators": Integer(5, 120), "min_samples_leaf": Integer(1, 30, log=True)}
    seen = []
    search = tune(
        RandomForestRegressor(random_state=0), space, cv=2, n_iter=4, callback=seen.append
    )
    sizes = [params["n_estimators"] for params in search.cv_results_["params"]]
    assert len(sizes) == len(seen) == 4
    assert min(sizes) <= 50 < search.best_params_["n_estimators"]
    assert search.best_score_ == search.cv_results_["mean_test_score"].max()


@pytest.mark.parametrize("race", [False, True])
def test_a_seeded_search_is_the_same_on_any_workers(race):
    alone = tune(n_parallel=3, race=race, n_iter=10)
    with joblib.parallel_config(backend="threading"):
        together = tune(Trees(pause=1e-5), n_parallel=3, race=race, n_iter=10, n_jobs=4)
    assert_same_results(alone, together)


@pytest.mark.parametrize("arguments", [{"share": False}, {"estimator": Trees(exact=False)}])
def test_otherwise_the_size_is_an_axis(arguments):
    search = tune(**arguments)
    assert [size for _, size in calls] == [
        params["size"] for params in search.cv_results_["params"] for _ in range(3)
    ]


def test_a_choice_that_cannot_be_grown_keeps_the_size_an_axis():
    tune(space={**SPACE, "exact": [True, False]})
    assert len(calls) == 6 * 3


def test_a_constraint_on_the_size_holds():
    search = tune(constraint=lambda params: params["size"] * params["step"] > 20)
    assert all(p["size"] * p["step"] > 20 for p in search.cv_results_["params"])


def test_a_starting_point_keeps_its_size():
    start = [{"size": 777, "step": 0.1}, {"size": 5, "step": 0.1}]
    rows = tune(start=start).cv_results_["params"]
    assert (rows[:2], len(rows)) == (start, 6)


def test_a_fit_that_fails_as_it_grows_keeps_the_sizes_before():
    search = tune(Trees(most=40), {**SPACE, "step": Real(0.02, 0.03)}, n_iter=2)
    assert not search.failed_.any()
    assert 10 < search.best_params_["size"] <= 40
    assert_rows_are_true(search)


def test_with_only_the_size_to_tune_one_candidate_is_enough():
    search = tune(space={"size": SPACE["size"]})
    assert (len(search.cv_results_["params"]), search.stop_reason_) == (1, "exhausted")


@pytest.mark.parametrize("race", [False, True])
def test_a_checkpoint_retraces_it_and_lends_its_rows_to_a_longer_search(tmp_path, race):
    first = tune(checkpoint=tmp_path / "search.db", race=race)
    assert_same_results(first, tune(checkpoint=tmp_path / "search.db", race=race))
    assert len(calls) <= 1
    longer = tune(checkpoint=tmp_path / "search.db", race=race, n_iter=8)
    assert longer.cv_results_["params"][:6] == first.cv_results_["params"]
    assert len(longer.cv_results_["params"]) == 8


def test_stored_candidates_come_back_when_a_search_no_longer_retraces_them(tmp_path):
    plain = tune(checkpoint=tmp_path / "search.db", share=False)
    grown = tune(checkpoint=tmp_path / "search.db")
    assert len(calls) <= 1
    assert_same_results(plain, grown)

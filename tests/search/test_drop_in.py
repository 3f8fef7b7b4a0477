"""BoundedSearchCV beside GridSearchCV, when a method chooses the candidates."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import clone, config_context
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import make_scorer, mean_squared_error
from sklearn.model_selection import GridSearchCV, GroupKFold, ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from estimators import Bowl, X, assert_same_results, y
from gotune import BoundedSearchCV, Categorical, Integer, Real, methods
from gotune.plugin import get_method

IRIS = load_iris(return_X_y=True)
C = {"C": Real(1e-2, 1e2, log=True)}


def assert_rows_match_grid_search(search, *data, **params):
    search.fit(*data, **params)
    shared = inspect.signature(GridSearchCV).parameters.keys() - {"param_grid"}
    rows = [{k: [v] for k, v in row.items()} for row in search.cv_results_["params"]]
    grid = GridSearchCV(param_grid=rows, **{name: getattr(search, name) for name in shared})
    assert_same_results(search, grid.fit(*data, **params))
    assert search.best_params_ == grid.best_params_


def test_every_argument_of_grid_search_keeps_its_default():
    ours = inspect.signature(BoundedSearchCV).parameters
    for name, theirs in inspect.signature(GridSearchCV).parameters.items():
        default = "auto" if name == "param_grid" else theirs.default  # Theirs is required.
        assert (ours[name].kind, repr(ours[name].default)) == (theirs.kind, repr(default))


@pytest.mark.parametrize("n_iter", [8, 50, None])
def test_a_small_grid_is_searched_whole_in_order(n_iter):
    grid = [{"kernel": ["rbf", "linear"], "C": [10, 0.1, 1]}, {"gamma": ["scale", 0.5]}]
    search = BoundedSearchCV(SVC(), grid, n_iter=n_iter).fit(*IRIS)
    assert_same_results(search, GridSearchCV(SVC(), grid).fit(*IRIS))
    assert search.stop_reason_ == "exhausted"


def test_finite_ranges_are_searched_whole_too():
    search = BoundedSearchCV(Bowl(), {"b": Integer(1, 3), "a": Real(0, 0.3, step=0.1)}).fit(X, y)
    expected = ParameterGrid({"a": [0.0, 0.1, 0.2, 0.3], "b": [1, 2, 3]})
    assert search.cv_results_["params"] == list(expected)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, pd.DataFrame])
def test_rows_have_grid_search_scores(convert):
    search = BoundedSearchCV(SVC(), C, n_iter=5, cv=3, return_train_score=True, random_state=0)
    assert_rows_match_grid_search(search, convert(IRIS[0]), IRIS[1])
    assert search.stop_reason_ == "n_iter"
    assert "stop_reason_" in dir(search)


def test_rows_match_with_a_precomputed_kernel_and_several_metrics():
    scoring = {"scoring": ["accuracy", "f1_macro"], "refit": "f1_macro"}
    search = BoundedSearchCV(SVC(kernel="precomputed"), C, n_iter=4, cv=3, **scoring)
    assert_rows_match_grid_search(search, IRIS[0] @ IRIS[0].T, IRIS[1])


def test_rows_match_with_groups_and_weights():
    search = BoundedSearchCV(Ridge(), {"alpha": C["C"]}, n_iter=4, cv=GroupKFold(3))
    weights = np.linspace(1, 5, 30)
    assert_rows_match_grid_search(search, X, y, groups=np.arange(30) % 4, sample_weight=weights)


def test_rows_match_with_metadata_routing():
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(mean_squared_error).set_score_request(sample_weight="for_score")
        ridge = Ridge().set_fit_request(sample_weight="for_fit")
        search = BoundedSearchCV(ridge, {"alpha": C["C"]}, n_iter=4, scoring=scorer)
        assert_rows_match_grid_search(search, X, y, for_fit=1 + X[:, 0], for_score=99 - X[:, 0])


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_rows_match_when_weights_are_routed_under_their_own_name(n_jobs):
    with config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = BoundedSearchCV(ridge, {"alpha": C["C"]}, n_iter=4, n_jobs=n_jobs)
        assert_rows_match_grid_search(search, X, y, sample_weight=1 + X[:, 0])


@pytest.mark.parametrize("convert", [list, Categorical])
def test_callbacks_on_a_choice_of_step_hear_of_the_search(convert):
    callbacks = pytest.importorskip("sklearn.callback", reason="needs scikit-learn 1.9")

    heard = []

    class Listener(callbacks.FitCallback):
        def setup(self, estimator, context):
            while context.parent is not None:
                context = context.parent
            heard.append(context.estimator_name)

        def teardown(self, estimator, context): ...

        def on_fit_task_begin(self, estimator, context): ...

        def on_fit_task_end(self, estimator, context): ...

    grid = {"model": convert([LogisticRegression(solver="lbfgs", tol=1).set_callbacks(Listener())])}
    BoundedSearchCV(Pipeline([("model", SVC())]), grid, cv=2, refit=False).fit(*IRIS)
    assert heard == ["BoundedSearchCV"] * 2


@pytest.mark.parametrize("method", methods())
def test_every_method_reaches_n_iter_on_a_mixed_space(method):
    space = {
        "max_depth": [2, 3, None],
        "min_samples_leaf": Integer(1, 40, log=True),
        "criterion": Categorical(["gini", "entropy"]),
        "ccp_alpha": Real(0, 0.2),
    }
    tree = DecisionTreeClassifier(random_state=0)
    search = BoundedSearchCV(tree, space, method=method, n_iter=12, cv=2, n_parallel=3)
    search.set_params(random_state=0).fit(*IRIS)
    assert len({repr(params) for params in search.cv_results_["params"]}) == 12
    assert search.best_score_ > 0.9


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "greedy-coordinate", "options": {"step": 0.125}},
        {"method": get_method("greedy-coordinate", {"step": 0.125})},
    ],
)
def test_the_method_and_its_options_survive_clone_and_pickle(arguments):
    search = BoundedSearchCV(Bowl(), {"a": Real(0, 1)}, n_iter=3, **arguments)
    copy = pickle.loads(pickle.dumps(clone(search))).fit(X, y)
    assert list(copy.cv_results_["param_a"]) == [0.5, 0.375, 0.625]


def test_a_huge_grid_is_never_listed():
    grid = {"a": range(10**14), "b": range(10**14)}
    assert len(BoundedSearchCV(Bowl(), grid, n_iter=4).fit(X, y).cv_results_["params"]) == 4


STEPS = {"model": [LogisticRegression(), DecisionTreeClassifier()], "model__C": [1, 2]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"param_grid": {"aa": [1]}}, "Invalid parameter 'aa'.*Did you mean 'a'"),
        ({"param_grid": [{"a": [1]}, {"c": [1]}]}, "Invalid parameter 'c'"),
        ({"param_grid": {"a": []}}, "'a'.*non-empty"),
        ({"param_grid": {f"p{i}": [1, 2] for i in range(1001)}}, "at most 1000 parameters"),
        ({"method": "sobel"}, "Did you mean 'sobol'"),
        ({"method": "greedy-coordinate", "options": {"stepp": 1}}, "Did you mean 'step'"),
        ({"n_iter": 0}, "'n_iter'.*Got 0"),
        ({"n_iter": None}, "n_iter=None"),
        ({"n_parallel": "all"}, "'n_parallel'"),
        ({"max_time": -1}, "'max_time'"),
        ({"start": {"bb": 1}}, "Did you mean 'b'"),
        ({"callback": [1]}, "callback must be"),
        ({"cv": iter([])}, "at least one split"),
        ({"scoring": ["r2"], "refit": False, "search_metric": "r3"}, "search_metric must be"),
    ],
)
def test_bad_input_is_refused_before_any_fit(arguments, message, tmp_path):
    search = BoundedSearchCV(Bowl(log=tmp_path / "log"), {"a": Real(0, 1)}).set_params(**arguments)
    with pytest.raises((TypeError, ValueError), match=message):
        search.fit(X, y)
    assert not (tmp_path / "log").exists()


def test_a_parameter_that_one_choice_of_step_lacks_is_refused():
    search = BoundedSearchCV(Pipeline([("model", SVC())]), STEPS)
    with pytest.raises(ValueError, match=r"'model__C'.*DecisionTreeClassifier"):
        search.fit(*IRIS)

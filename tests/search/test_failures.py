"""When fits fail: giving up only where nothing can help, and saying why in few lines."""

import re

import numpy as np
import pytest
from lightgbm import LGBMClassifier
from scipy.stats import uniform
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.exceptions import FitFailedWarning
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier as Tree
from sklearn.tree import ExtraTreeClassifier
from xgboost import XGBClassifier

from gotune import BoundedSearchCV, Integer, Real

X, y = np.random.default_rng(0).normal(size=(24, 3)), np.arange(24) % 2
WIDE, UNIT = Real(2, 10), Real(0.01, 1)
LIGHTGBM, XGBOOST = LGBMClassifier(verbose=-1, n_jobs=1), XGBClassifier(n_jobs=1)
PIPELINE = Pipeline([("scale", StandardScaler()), ("model", Tree())])


class Custom(BaseEstimator):
    def __init__(self, a=1, b=None, action=None):
        self.a, self.b, self.action = a, b, action

    def fit(self, X, y=None):
        self.action(self)
        return self

    def transform(self, X):
        return X

    def score(self, X, y=None):
        return 0.0


def raising(kind, message):
    def action(model):
        raise kind(message.format(**vars(model)))

    return Custom(action=action)


def failure(estimator, space, X=X, n_iter=200, **arguments):
    """How many candidates were tried, and the message."""
    arguments = {"method": "sobol", "random_state": 0, "cv": 2, "n_iter": n_iter, **arguments}
    with pytest.raises(ValueError, match=r"All the \d+ fits failed") as caught:
        BoundedSearchCV(estimator, space, **arguments).fit(X, y)
    message = str(caught.value)
    assert len(message.splitlines()) < 60
    return int(re.search(r"\d+", message)[0]) // 2, message


@pytest.mark.parametrize(
    ("estimator", "space", "name"),
    [
        (Tree(), {"max_depth": WIDE, "ccp_alpha": UNIT}, "max_depth"),
        (Tree(), {"min_samples_split": WIDE, "splitter": ["best", "random"]}, "min_samples_split"),
        (Tree(), {"max_depth": np.linspace(2, 9, 300)}, "max_depth"),
        (KNeighborsClassifier(), {"n_neighbors": uniform(1, 9)}, "n_neighbors"),
        (PIPELINE, {"model__max_depth": WIDE}, "model__max_depth"),
        (
            PIPELINE,
            {"model": [Tree(), ExtraTreeClassifier()], "model__max_depth": WIDE},
            "model__max_depth",
        ),
        (LIGHTGBM, {"min_child_samples": WIDE, "reg_alpha": WIDE}, "min_child_samples"),
        (XGBOOST, {"max_depth": WIDE, "gamma": WIDE}, "max_depth"),
        (LIGHTGBM, {"num_leaves": WIDE, "n_estimators": Integer(10, 500)}, "num_leaves"),
        (XGBOOST, {"max_bin": WIDE, "gamma": WIDE}, "max_bin"),
        (XGBOOST, {"n_estimators": WIDE, "learning_rate": UNIT}, "n_estimators"),
        (Custom(action=lambda model: range(model.a)), {"a": WIDE}, "a"),
        (raising(ValueError, "a must be an integer, got {a}"), {"a": WIDE}, "a"),
    ],
)
def test_floats_for_an_integer_end_the_search_early_with_advice(estimator, space, name):
    n_tried, message = failure(estimator, space)
    assert n_tried == 20
    assert re.search(rf"\n'{name}' got a float.*gotune\.Integer", message)
    assert message.count("with the following error") <= 2


@pytest.mark.parametrize("arguments", [{}, {"race": True}, {"n_jobs": 2}, {"max_time": 1000}])
def test_the_default_method_gives_up_too(arguments):
    n_tried, message = failure(Tree(), {"max_depth": WIDE}, method="auto", **arguments)
    assert n_tried == 20
    assert "gave up after 20 candidates" in message


@pytest.mark.parametrize(
    ("estimator", "space", "data"),
    [
        (SVC(), {"C": Real(-2, -1)}, X),
        (SVC(kernel="rfb"), {"C": UNIT}, X),
        (SVC(), [{"C": Real(-2, -1)}, {"gamma": Real(-2, -1)}], X),
        (SVC(), {"C": UNIT}, X * np.nan),
        (PIPELINE, {"model__ccp_alpha": UNIT}, np.full(X.shape, "text")),
        (LIGHTGBM, {"subsample": Real(50, 100), "learning_rate": UNIT}, X),
        (XGBOOST, {"subsample": Real(50, 100)}, X),
        (raising(ModuleNotFoundError, "No module named 'torch'"), {"a": UNIT}, X),
    ],
)
def test_other_faults_that_no_value_cures_end_it_early_too(estimator, space, data):
    n_tried, message = failure(estimator, space, data)
    assert n_tried == 20
    assert "Integer" not in message


@pytest.mark.parametrize(
    ("estimator", "space"),
    [
        (Tree(), {"max_depth": Integer(-(10**6), 1)}),
        (Tree(), {"min_samples_split": Real(0.999, 1000)}),
        (Tree(), {"min_samples_split": Real(-1000, 1000)}),
        (Tree(), {"max_depth": [*np.linspace(2.1, 9.1, 10**4), 3]}),
        (Tree(), {"max_depth": [*np.linspace(2.1, 9.1, 10**4), None]}),
        (Pipeline([("pca", PCA()), ("model", Tree())]), {"pca__n_components": Integer(1, 10**6)}),
        (LIGHTGBM, {"subsample": Real(0.99, 1000)}),
        (LIGHTGBM, {"num_leaves": [*np.linspace(2.1, 9.1, 10**4), 3]}),
        (XGBOOST, {"subsample": Real(0.99, 1000)}),
        (raising(ValueError, "did not converge"), {"a": UNIT}),
        (raising(ValueError, "a must be an integer, got {a}"), {"a": Real(0, 9, step=1 / 512)}),
        (raising(MemoryError, "{a}"), {"a": UNIT}),
        (
            Custom(action=lambda model: Tree(max_depth=int(model.a)).fit(X, y)),
            {"a": Real(0, 1.001)},
        ),
        (
            Pipeline([("first", raising(TypeError, "sparse data")), ("model", Tree())]),
            {"first__a": UNIT},
        ),
    ],
)
def test_the_search_goes_on_where_a_small_part_may_work(estimator, space):
    n_tried, message = failure(estimator, space, n_iter=24, method="random-search")
    assert n_tried == 24
    assert "gave up" not in message


def test_a_sub_space_that_has_not_been_tried_keeps_the_search_going():
    grid = [{"model__max_depth": np.linspace(2.1, 9.1, 30)}, {"model__max_depth": [3]}]
    with pytest.warns(FitFailedWarning), pytest.warns(UserWarning, match="non-finite"):
        search = BoundedSearchCV(PIPELINE, grid, cv=2).fit(X, y)
    assert search.best_params_ == {"model__max_depth": 3}


@pytest.mark.filterwarnings("ignore:One or more")
def test_the_warning_groups_errors_that_differ_only_in_their_values():
    grid = {"max_depth": [3, *np.linspace(2.1, 9.1, 30)]}
    with pytest.warns(FitFailedWarning, match="60 fits failed out of a total of 62") as caught:
        BoundedSearchCV(Tree(), grid, cv=2).fit(X, y)
    (warning,) = (w for w in caught if w.category is FitFailedWarning)
    message = str(warning.message)
    assert message.count("InvalidParameterError: The 'max_depth'") == 1
    assert "gotune.Integer" in message
    assert warning.filename == __file__


def test_many_long_errors_still_make_a_short_message():
    model = Custom(action=lambda model: raising(ValueError, f"{model.b}!\n" * 99).fit(X))
    _, message = failure(model, {"b": list("abcdefghij")})
    assert "ValueError: a!" in message
    assert "12 more fits failed, for 6 other reasons" in message

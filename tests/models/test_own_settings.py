import math

import numpy as np
import pytest
from catboost import CatBoostClassifier, CatBoostRegressor
from imblearn.pipeline import Pipeline as SamplingPipeline
from imblearn.under_sampling import RandomUnderSampler
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeRegressor
from xgboost import XGBRegressor

from gotune._models.own_settings import equivalent_settings
from gotune._models.steps import walk

X, y = make_classification(120, 22, n_informative=4, weights=[0.7], random_state=0)
QUIET = {"verbose": 0, "thread_count": 1, "allow_writing_files": False}


@pytest.mark.parametrize(
    ("estimator", "X", "names"),
    [
        (RandomForestRegressor(3, max_features="sqrt", random_state=0), X, {"max_samples"}),
        (DecisionTreeRegressor(max_features="log2", random_state=0), X, {"max_features"}),
        (GradientBoostingRegressor(n_estimators=3, random_state=0), X, {"max_features"}),
        (SVR(), 3 * X, {"gamma"}),
        (SVR(), sparse.csr_array(X * (X > 0)), {"gamma"}),
        (SVR(gamma="auto"), X, {"gamma"}),
        (XGBRegressor(n_jobs=1), X, {"n_estimators", "learning_rate", "max_depth"}),
        (XGBRegressor(n_estimators=3, n_jobs=1, eta=0.1, objective="count:poisson"), X, {"gamma"}),
        (CatBoostRegressor(n_estimators=3, eta=0.1, **QUIET), X, {"depth", "subsample"}),
    ],
)
def test_the_numbers_give_the_same_model(estimator, X, names):
    found = equivalent_settings(estimator, X, y)
    assert names <= found.keys()
    if isinstance(estimator, CatBoostRegressor):  # It refuses settings that it would ignore.
        found = {name: found[name] for name in (*names, "l2_leaf_reg", "rsm", "border_count")}
    finite = {name: value for name, value in found.items() if value != math.inf}
    for spelling in (0, -1):
        numbers = {n: v[spelling] if isinstance(v, tuple) else v for n, v in finite.items()}
        spelt_out = clone(estimator).set_params(**numbers).fit(X, y)
        assert spelt_out.predict(X) == pytest.approx(clone(estimator).fit(X, y).predict(X))


@pytest.mark.parametrize(
    ("kind", "classes"), [(CatBoostRegressor, 3), (CatBoostClassifier, 2), (CatBoostClassifier, 3)]
)
def test_catboosts_automatic_rate(kind, classes):
    estimator, y = kind(iterations=100, depth=1, **QUIET), np.arange(len(X)) % classes
    rate = equivalent_settings(estimator, X, y)["learning_rate"]
    assert rate == pytest.approx(estimator.fit(X[:, :2], y).learning_rate_, rel=0.02)


def test_each_step_is_asked_with_the_data_that_reaches_it():
    inner = Pipeline([("skip", "passthrough"), ("pca", PCA(4)), ("scale", StandardScaler())])
    pipeline = Pipeline([("prepare", inner), ("last", make_pipeline(SVC()))])
    assert equivalent_settings(pipeline, X, y) == {"last__svc__gamma": pytest.approx(1 / 4)}
    assert not hasattr(inner["pca"], "components_")


def test_steps_see_a_sample_of_a_large_table_and_leave_it_whole():
    many, labels = np.tile(X, (20, 1)), np.tile(y, 20)
    steps = [("a", StandardScaler(copy=False)), ("b", RandomUnderSampler()), ("c", SVC())]
    first, _, last = walk(SamplingPipeline(steps), many, labels)
    assert last.data()[1].mean() == 0.5
    assert len(first.data()[0]) == 1000 and np.isin(first.data()[0], X).all()


def test_trouble_gives_no_settings():
    assert equivalent_settings(make_pipeline(FunctionTransformer(int), SVC()), X, y) == {}
    assert equivalent_settings(Pipeline("no steps"), X, y) == {}

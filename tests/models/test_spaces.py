"""A ready-made space follows the data and the user's settings."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMClassifier, LGBMRegressor
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.cross_decomposition import PLSRegression
from sklearn.datasets import load_diabetes, load_iris
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import (
    Lasso,
    LogisticRegression,
    LogisticRegressionCV,
    Ridge,
    SGDRegressor,
)
from sklearn.model_selection import GroupKFold, TimeSeriesSplit, cross_val_score
from sklearn.multioutput import MultiOutputRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.random_projection import GaussianRandomProjection
from sklearn.svm import SVC, SVR, LinearSVR

import gotune_models.spaces
from gotune import BoundedSearchCV, Integer, Real, space_for
from gotune._models.spaces import ready_made
from gotune.plugin import Model, changed_parameters, register, unregister
from gotune.testing import check_model

X, y = load_diabetes(return_X_y=True)


def starts_for(estimator, X=X, y=y, n_train=350, max_time=None):
    return ready_made(estimator, X, y, n_train=n_train, max_time=max_time)[1]


@pytest.mark.parametrize(
    "model", [SVR(), Ridge(), Lasso(), KernelRidge(), LinearSVR(random_state=0)], ids=str
)
@pytest.mark.filterwarnings("ignore:Liblinear failed to converge")
def test_the_first_start_is_as_good_in_any_units(model):
    scores = []
    for x_unit, y_unit in [(20, 1), (1e3, 1e-6), (1e2, 1e5)]:
        data = X * x_unit, (y - y.mean()) * y_unit
        tuned = clone(model).set_params(**starts_for(model, *data)[0])
        scores.append(cross_val_score(tuned, *data).mean())
    assert min(scores) > 0.4
    assert np.ptp(scores) < 0.02


def test_a_step_sees_the_scale_that_reaches_it():
    scaled = space_for(make_pipeline(StandardScaler(), SVR()), X * 1e4, y)
    assert scaled["svr__gamma"] == Real(1e-4, 5.0, log=True)
    wrapped = TransformedTargetRegressor(SVR(), transformer=StandardScaler())
    assert space_for(wrapped, X, y)["regressor__C"] == Real(0.03, 100.0, log=True)


def test_every_kind_of_table_gives_the_same_space():
    kinds = pd.DataFrame(X), X.tolist(), sparse.coo_matrix(X), sparse.csr_array(X)
    assert all(space_for(SVR(), kind, list(y)) == space_for(SVR(), X, y) for kind in kinds)


@pytest.mark.parametrize(
    ("cv", "most"), [(None, 24), (2, 15), (TimeSeriesSplit(5), 5), (GroupKFold(3), 20)], ids=str
)
def test_neighbours_follow_the_smallest_fold(cv, most):
    assert space_for(KNeighborsRegressor(), X[:60], y[:60], cv=cv)["n_neighbors"].high == most


@pytest.mark.parametrize(
    ("model", "kept", "left_out"),
    [
        (SVR(kernel="linear"), "C", "gamma kernel"),
        (SVR(C=3, kernel="poly"), "degree", "C"),
        (SVR(C=1), "C", "degree coef0"),
        (KernelRidge(kernel="rbf"), "gamma", "kernel"),
        (SGDRegressor(learning_rate="optimal"), "alpha", "eta0 l1_ratio"),
        (RandomForestRegressor(oob_score=True), "max_samples", "bootstrap"),
        (RandomForestRegressor(bootstrap=False), "max_features", "bootstrap max_samples"),
        (LGBMRegressor(), "subsample subsample_freq", "max_cat_to_onehot"),
        (LGBMRegressor(bagging_freq=5), "subsample", "subsample_freq"),
        (LGBMRegressor(bagging_freq=0), "num_leaves", "subsample subsample_freq"),
        (LGBMRegressor(eta=0.2, min_data=3), "subsample", "learning_rate min_child_samples"),
        (LGBMRegressor(num_round=9, extra_tree=False), "subsample", "n_estimators extra_trees"),
    ],
    ids=str,
)
def test_the_users_settings_stay_and_the_rest_follow(model, kept, left_out):
    space, starts = ready_made(model, X, y, n_train=350, max_time=None)
    assert set(kept.split()) <= space.keys()
    assert not set(left_out.split()) & space.keys()
    assert starts and all(start.keys() == space.keys() for start in starts)


def test_leaves_fit_in_the_users_depth():
    assert space_for(LGBMRegressor(max_depth=3), X, y)["num_leaves"].high == 8


def test_the_rate_follows_the_users_rounds():
    few, many = LGBMRegressor(n_estimators=200), LGBMRegressor(num_round=2000)
    assert space_for(many, X, y)["learning_rate"].low == 0.0005
    rates = [starts_for(model)[0]["learning_rate"] for model in (few, many)]
    assert rates[0] == pytest.approx(10 * rates[1], rel=0.02)


def test_arrays_and_estimators_count_as_set():
    assert changed_parameters(Ridge(alpha=np.ones(2))).keys() == {"alpha"}


def test_nothing_left_to_tune_is_warned_of():
    with pytest.warns(UserWarning, match="this Ridge is empty"):
        assert space_for(Ridge(alpha=2), X, y) == {}


def test_a_subclass_inherits_what_it_takes():
    class Narrow(SVC):
        def __init__(self, C=5.0):
            super().__init__(C=C)

    assert space_for(Narrow(), *load_iris(return_X_y=True)).keys() == {"C"}


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (PLSRegression(), "n_components"),
        (make_pipeline(StandardScaler(), PLSRegression()), "plsregression__n_components"),
        (MultiOutputRegressor(PLSRegression()), "estimator__n_components"),
    ],
    ids=["alone", "pipeline", "wrapper"],
)
def test_an_unknown_estimator_is_named_with_a_space_to_copy(model, name):
    with pytest.raises(ValueError, match="no ready-made space for PLSRegression") as caught:
        space_for(model, X, y)
    assert f'{{"{name}": Integer(1, 4)}}' in str(caught.value)


def test_an_unknown_step_is_left_as_it_is():
    assert space_for(make_pipeline(PCA(), PLSRegression(1)), X, y).keys() == {"pca__n_components"}


def test_a_step_that_cannot_be_tried_leaves_no_count_of_columns():
    broken = FunctionTransformer(lambda X: 1 / 0)
    assert space_for(make_pipeline(broken, PCA(), Ridge()), X, y)["pca__n_components"] == [None]


def test_it_is_repeatable_and_changes_nothing():
    model = make_pipeline(StandardScaler(copy=False), GaussianRandomProjection(2), SVR())
    given = X.copy()
    assert space_for(model, given, y) == space_for(model, given, y)
    assert np.array_equal(given, X)
    assert not hasattr(model[0], "mean_") and model[1].random_state is None


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((SVR, X, y), TypeError, "an instance such as"),
        ((SVR(), None), TypeError, "X must be the training data"),
        ((SVR(), X), ValueError, "requires y"),
        ((LogisticRegressionCV(), X, y > 140), ValueError, "no ready-made space"),
        ((SVR(), X[:0], y[:0]), ValueError, "at least one row"),
        ((SVR(), X, y[:5]), ValueError, "inconsistent numbers of samples"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        space_for(*arguments)


class Shrunk(RegressorMixin, BaseEstimator):
    def __init__(self, share=0.5, depth=3, kind="b"):
        self.share, self.depth, self.kind = share, depth, kind

    def fit(self, X, y):
        self.mean_ = self.share * np.mean(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


class ShrunkModel(Model):
    estimators = (Shrunk,)

    def space(self, estimator, data):
        return {"share": Real(0, 1), "depth": Integer(1, data.n_columns), "kind": ["a", "b"]}

    def starts(self, estimator, data):
        return [{"share": 7, "depth": 2.2}, {"share": 1, "depth": 2}, {"kind": "a"}]


@pytest.fixture
def plugin():
    register(ShrunkModel)
    yield
    unregister(ShrunkModel)


def test_a_third_partys_starts_are_moved_into_its_space_and_completed(plugin):
    assert starts_for(Shrunk()) == [
        {"share": 1.0, "depth": 2, "kind": "b"},
        {"share": 0.5, "depth": 3, "kind": "a"},
    ]
    space = space_for(make_pipeline(PCA(4), Shrunk(share=0.1)), X, y)
    assert space == {"shrunk__depth": Integer(1, 4), "shrunk__kind": ["a", "b"]}


@pytest.mark.parametrize(
    ("space", "message"),
    [({"alpha": Real(-1, 1)}, "'alpha': -1.0} failed"), ({"alfa": [1]}, "no parameter 'alfa'")],
)
def test_the_contract_finds_a_faulty_space(space, message):
    class Faulty(Model):
        estimators = (Ridge,)

        def space(self, estimator, data):
            return space

    with pytest.raises(AssertionError, match=f"(?s)Faulty.space is at fault.*{message}"):
        check_model(Faulty, Ridge())


def test_the_search_begins_at_the_starts_and_beats_the_untuned_model():
    search = BoundedSearchCV(SVR(), n_iter=6, random_state=0).fit(X, y)
    assert starts_for(SVR(), n_train=353)[0] in search.cv_results_["params"][:3]
    assert search.best_score_ > cross_val_score(SVR(), X, y).mean() + 0.2


def test_lightgbms_own_settings_are_its_defaults():
    table = pd.DataFrame({"x": X[:, 2], "kind": pd.Categorical(np.arange(len(y)) % 9)})
    model = LGBMRegressor(n_estimators=2, n_jobs=1, verbose=-1)
    own = BoundedSearchCV(model, n_iter=1).fit(table, y).best_params_
    assert (own["extra_trees"], own["max_cat_to_onehot"]) == (False, 4)


def test_a_portfolio_follows_the_rows_and_the_time():
    labels = y > 140
    small, large = (starts_for(LGBMClassifier(), y=labels, n_train=n) for n in (350, 5000))
    assert [s["colsample_bytree"] for s in small] != [s["colsample_bytree"] for s in large]
    stored = json.loads(
        Path(gotune_models.spaces.__file__).with_name("portfolios.json").read_text()
    )
    entries = stored["RandomForest regressor"]["large"]
    cheapest_first = sorted(entries, key=lambda entry: entry["cost"])
    assert cheapest_first != entries
    for max_time, expected in [(1e6, entries), (1e-6, cheapest_first)]:
        starts = starts_for(RandomForestRegressor(), n_train=5000, max_time=max_time)
        assert [s["max_features"] for s in starts] == [
            e["params"]["max_features"] for e in expected
        ]


def test_a_forests_columns_follow_their_root():
    wide = np.random.default_rng(0).normal(size=(len(y), 1000))
    few, many = (starts_for(RandomForestClassifier(), wide[:, :n], y > 140)[0] for n in (250, 1000))
    assert few["max_features"] == pytest.approx(2 * many["max_features"], rel=0.02)


def test_the_manual_lists_the_spaces():
    pytest.importorskip("xgboost"), pytest.importorskip("catboost")
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "list_spaces.py"))
    page = script["PAGE"].read_text()
    if "alpha" in LogisticRegression().get_params():  # As the note under the table says.
        page = page.replace("| LogisticRegression | `C` ", "| LogisticRegression | `alpha` ")
    assert script["table"]() in page, "Run python docs/list_spaces.py."

"""Every built-in model, against fresh fits, in the settings that could lead it astray."""

import numpy as np
import pandas as pd
import pytest
from catboost import CatBoostClassifier, CatBoostRanker, CatBoostRegressor
from lightgbm import LGBMClassifier, LGBMRanker, LGBMRegressor
from scipy import sparse
from sklearn import ensemble as sk
from sklearn.base import clone, is_classifier
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import f1_score
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier, XGBRanker, XGBRegressor, XGBRFRegressor

from gotune._models.registry import find_model
from gotune.plugin import Growth
from gotune.testing import check_model

pytestmark = pytest.mark.filterwarnings(
    "ignore:Some inputs do not have OOB", "ignore:invalid value"
)

ROWS = 120
WEIGHTS = {"sample_weight": np.linspace(0.2, 2, ROWS)}


def table(estimator, traits):
    """Training rows, targets and new rows, with the traits named in a string."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(ROWS + 40, 20 if "wide" in traits else 5))
    signal = (X[:, 0] + X[:, 1] * X[:, 2] + rng.normal(size=len(X)) / 2)[:ROWS]
    y = np.exp(signal / 3)
    if is_classifier(estimator) or "ranks" in traits:
        y = np.digitize(
            X[:ROWS, 0] if "easy" in traits else signal, [0, 1] if "three" in traits else [0]
        )
    if "words" in traits:
        y = np.array(["no", "maybe", "yes"])[y]
    if "outputs" in traits:
        y = np.column_stack([y, y[::-1]])
    if "nan" in traits:
        X[rng.random(X.shape) < 0.1] = np.nan
    if "infinite" in traits:
        X[-1, 0] = np.inf
    if "sparse" in traits:
        X = sparse.csr_array(X * (abs(X) > 0.5))
    if "frame" in traits or "categories" in traits:
        X = pd.DataFrame(X).add_prefix("x")
    if "categories" not in traits:
        return X[:ROWS], y, X[ROWS:]
    X["x0"] = pd.cut(X["x0"], 6, labels=list("fbdace")).cat.as_unordered()
    X["x1"] = pd.cut(X["x1"], 4, labels=list("pqrs")).cat.as_unordered()
    new = X[ROWS:].copy()
    new["x0"] = new["x0"].cat.reorder_categories(list("abcdef"))
    return X[:ROWS], y, new


def squared_error(y, predicted):
    return predicted - y, np.ones_like(y)


def logistic(y, raw):
    p = 1 / (1 + np.exp(-raw))
    return p - y, p * (1 - p)


def lgbm(kind=LGBMRegressor, **settings):
    return kind(**{"verbose": -1, "n_jobs": 1, "min_child_samples": 5, "num_leaves": 6} | settings)


def xgb(kind=XGBRegressor, **settings):
    return kind(**{"n_jobs": 1, "max_depth": 3, "max_bin": 16} | settings)


def cat(kind=CatBoostRegressor, **settings):
    quiet = {"verbose": 0, "thread_count": 1, "allow_writing_files": False}
    return kind(**{"learning_rate": 0.2, "depth": 2, "border_count": 8} | quiet | settings)


def case(estimator, traits="", grows=True, sizes=(1, 3, 6), **fit_params):
    if type(estimator).__module__.startswith("sklearn") and estimator.random_state is None:
        estimator.set_params(random_state=0)
    name = "-".join([type(estimator).__name__, *traits.split(), *fit_params])
    return pytest.param(estimator, traits, grows, sizes, fit_params, id=name)


def cut(*args, **kwargs):
    return case(*args, grows=False, **kwargs)


STOPS = {"n_iter_no_change": 2, "learning_rate": 0.9, "tol": 0.01}
BAGS = {"subsample": 0.6, "subsample_freq": 2, "colsample_bytree": 0.6}
ACROSS = (3, 150, 200, 205)

EXACT = [
    case(sk.RandomForestClassifier(class_weight="balanced_subsample"), "three words frame"),
    case(sk.RandomForestClassifier(max_samples=0.5, n_jobs=2), "nan", sizes=(1, 2, 5), **WEIGHTS),
    case(sk.RandomForestRegressor(random_state=np.random.RandomState(1)), "outputs sparse"),
    case(sk.ExtraTreesClassifier(), "outputs words"),
    case(sk.ExtraTreesRegressor(max_depth=3)),
    cut(sk.RandomForestClassifier(oob_score=True), "three words frame", **WEIGHTS),
    cut(sk.RandomForestClassifier(oob_score=f1_score, class_weight={0: 1, 1: 3}), "sparse"),
    cut(sk.RandomForestClassifier(oob_score=True, warm_start=True), "outputs"),
    cut(sk.ExtraTreesRegressor(oob_score=True, bootstrap=True), "outputs"),
    case(sk.GradientBoostingClassifier(subsample=0.6, max_features=2), "three words", **WEIGHTS),
    case(sk.GradientBoostingClassifier(loss="exponential", init="zero"), "sparse"),
    case(sk.GradientBoostingRegressor(loss="huber", init=LinearRegression()), "frame"),
    case(sk.GradientBoostingRegressor(subsample=0.5, **STOPS), sizes=(2, 30, 40)),
    case(sk.HistGradientBoostingClassifier(max_features=0.5), "three words categories"),
    case(sk.HistGradientBoostingClassifier(class_weight="balanced"), "nan", **WEIGHTS),
    case(sk.HistGradientBoostingRegressor(loss="poisson"), "frame"),
    case(sk.HistGradientBoostingRegressor(loss="quantile", quantile=0.3)),
    case(sk.HistGradientBoostingRegressor(early_stopping=True, **STOPS), sizes=(2, 30, 40)),
    case(sk.HistGradientBoostingClassifier(early_stopping=True, scoring="roc_auc"), sizes=(1, 3)),
    cut(sk.AdaBoostClassifier(), "three words", **WEIGHTS),
    cut(sk.AdaBoostClassifier(), "easy"),
    cut(sk.AdaBoostRegressor(), "sparse"),
    cut(sk.AdaBoostRegressor(Ridge(), learning_rate=3), sizes=(1, 2, 12)),
    cut(sk.BaggingClassifier(oob_score=True, max_features=0.6), "three words frame", **WEIGHTS),
    cut(sk.BaggingClassifier(DecisionTreeClassifier(), bootstrap=False, max_samples=50), "nan"),
    cut(sk.BaggingRegressor(Ridge(), oob_score=True), "sparse"),
    cut(sk.IsolationForest(contamination=0.1, max_features=3), "frame"),
    cut(sk.IsolationForest(), "sparse"),
    case(lgbm(LGBMClassifier, class_weight="balanced", **BAGS), "three words categories"),
    case(lgbm(LGBMClassifier, importance_type="gain"), "nan frame", **WEIGHTS),
    case(lgbm(LGBMClassifier, sigmoid=2.0), "sparse", init_score=np.ones(ROWS)),
    case(lgbm(LGBMClassifier, objective="multiclassova"), "three"),
    case(lgbm(LGBMClassifier, objective="multiclass", num_class=2)),
    case(lgbm(LGBMClassifier, objective="cross_entropy")),
    case(lgbm(LGBMClassifier, boosting_type="rf", **BAGS)),
    cut(lgbm(LGBMClassifier, objective=logistic)),
    cut(lgbm(LGBMClassifier, pred_early_stop=True, pred_early_stop_freq=1)),
    case(lgbm(data_sample_strategy="goss", learning_rate=0.5)),
    case(lgbm(linear_tree=True), "nan"),
    case(lgbm(objective=squared_error, num_iterations=50)),
    case(lgbm(objective="tweedie", max_iter=7, extra_trees=True)),
    case(lgbm(objective="l1", random_state=np.random.RandomState(0), **BAGS)),
    case(lgbm(reg_sqrt=True)),
    case(lgbm(min_child_samples=100)),
    case(lgbm(min_split_gain=3.0, learning_rate=0.5), sizes=(1, 3, 9, 12)),
    # Rounds that find no split come between rounds that do.
    case(lgbm(min_split_gain=2.0, colsample_bytree=0.2), sizes=(3, 6, 9, 20)),
    case(lgbm(min_split_gain=3.0, boosting_type="goss", learning_rate=0.5), sizes=(3, 6, 9, 20)),
    case(lgbm(min_split_gain=2.0, random_state=np.random.RandomState(0), **BAGS), sizes=(5, 9, 30)),
    case(lgbm(LGBMRanker), "ranks three", group=[30] * 4),
    case(xgb(XGBClassifier, enable_categorical=True, subsample=0.6), "three categories"),
    case(xgb(XGBClassifier, colsample_bynode=0.5, random_state=3), "nan", **WEIGHTS),
    case(xgb(XGBClassifier, objective="multi:softmax"), "three sparse"),
    case(xgb(XGBClassifier, objective=logistic), "frame"),
    case(xgb(XGBClassifier), "outputs"),
    case(xgb(), "infinite"),
    case(xgb(multi_strategy="multi_output_tree"), "outputs"),
    case(xgb(num_parallel_tree=2, subsample=0.5), base_margin=np.ones(ROWS)),
    case(xgb(objective="reg:absoluteerror", tree_method="approx", missing=0.0), "sparse"),
    case(xgb(objective="count:poisson", tree_method="exact", importance_type="cover")),
    case(xgb(objective="reg:quantileerror", quantile_alpha=[0.2, 0.8])),
    cut(xgb(XGBRanker), "ranks three", qid=np.arange(ROWS) // 30),
    cut(cat(CatBoostClassifier, auto_class_weights="Balanced"), "three words", **WEIGHTS),
    cut(cat(CatBoostClassifier, n_estimators=5, custom_metric="Accuracy"), "nan", sizes=ACROSS),
    cut(cat(CatBoostClassifier), "wide", sizes=(3, 200)),
    cut(cat(), "categories", sizes=ACROSS, cat_features=["x0", "x1"]),
    cut(cat(learning_rate=None, reg_lambda=2, boosting_type="Ordered", rsm=0.5)),
    cut(cat(loss_function="MultiRMSE"), "outputs"),
    cut(cat(CatBoostRanker), "ranks three", group_id=np.arange(ROWS) // 30),
]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("estimator", "traits", "grows", "sizes", "fit_params"), EXACT)
def test_one_fit_gives_what_fresh_fits_give(estimator, traits, grows, sizes, fit_params):
    X, y, new = table(estimator, traits)
    model = find_model(estimator)
    assert check_model(model, estimator, X, y, sizes=sizes, fit_params=fit_params, X_test=new)
    sized = clone(estimator).set_params(**{model.size_parameter(estimator, fit_params): 1})
    assert model.grow(sized, X, y, fit_params, Growth([1], [new], lambda *_: False)) is grows


INEXACT = [
    case(sk.GradientBoostingRegressor(), monitor=print),
    case(sk.RandomForestRegressor(2, warm_start=True).fit([[0], [1]], [0, 1])),
    case(lgbm(boosting_type="dart")),
    case(lgbm(boosting="DART")),
    case(lgbm(n_iter_no_change=3)),
    case(lgbm(num_trees=3, max_iter=4)),
    case(lgbm(), callbacks=[print]),
    case(lgbm(), init_model="model.txt"),
    case(lgbm(), eval_set=[([[0]], [0])]),
    case(xgb(booster="dart")),
    case(xgb(booster="gblinear")),
    case(xgb(rate_drop=0.5)),
    case(xgb(early_stopping_rounds=2)),
    case(xgb(callbacks=[print])),
    case(xgb(random_state=np.random.RandomState(0))),
    case(xgb(), xgb_model="model.json"),
    case(cat(learning_rate=None)),
    case(cat(monotone_constraints=[1, 0])),
    case(cat(langevin=True)),
    case(cat(model_shrink_rate=0.1)),
    case(cat(grow_policy="Lossguide")),
    case(cat(), eval_set=([[0]], [0])),
]


@pytest.mark.parametrize(("estimator", "traits", "grows", "sizes", "fit_params"), INEXACT)
def test_no_size_is_named_where_a_prefix_is_no_fit(estimator, traits, grows, sizes, fit_params):
    assert find_model(estimator).size_parameter(estimator, fit_params) is None


def test_other_classes_have_no_model():
    class Mine(sk.RandomForestRegressor):
        pass

    assert [find_model(each) for each in (Mine(), XGBRFRegressor(), "passthrough")] == [None] * 3


@pytest.mark.parametrize(
    ("estimator", "size", "rate"),
    [
        (lgbm(num_boost_round=5), "num_boost_round", "learning_rate"),
        (lgbm(boosting_type="rf"), "n_estimators", None),
        (xgb(eta=0.1), "n_estimators", "eta"),
        (cat(), "iterations", "learning_rate"),
        (cat(learning_rate=None, eta=0.1, num_trees=5), "num_trees", "eta"),
        (sk.HistGradientBoostingRegressor(), "max_iter", "learning_rate"),
        (sk.ExtraTreesRegressor(), "n_estimators", None),
    ],
)
def test_the_spelling_in_force_is_named(estimator, size, rate):
    model = find_model(estimator)
    assert (model.size_parameter(estimator, {}), model.rate_parameter(estimator)) == (size, rate)

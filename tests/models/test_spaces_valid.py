"""No candidate of a ready-made space fails, on awkward data or beside a user's settings."""

import importlib
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn import ensemble, linear_model, naive_bayes, neighbors, neural_network, svm, tree
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer, TfidfVectorizer
from sklearn.feature_selection import SelectKBest, SelectPercentile
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import check_cv
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import _safe_indexing

from gotune._models.spaces import ready_made
from gotune._space.space import Space
from gotune.testing._spaces import extremes

SIZES = ("n_estimators", "iterations", "max_iter")
QUIET = {
    "lightgbm": {"n_jobs": 1, "verbose": -1},
    "xgboost": {"n_jobs": 1},
    "catboost": {"thread_count": 1, "verbose": 0, "allow_writing_files": False},
}


def both(module, name):
    return [getattr(module, name + task)() for task in ("Classifier", "Regressor")]


def library(name, **settings):
    package, _, kind = name.partition(".")
    pytest.importorskip(package)
    return getattr(importlib.import_module(package), kind)(**QUIET[package], **settings)


def table(kind, classifies):
    rng = np.random.default_rng(0)
    shape = {"tiny": (10, 1), "wide": (20, 120)}.get(kind, (60, 5))
    X = rng.gamma(2, size=shape)
    y = X[:, 0] + rng.normal(size=len(X))
    if classifies:
        y = np.array(list("abcd"))[
            y.argsort().argsort() * (4 if kind == "classes" else 2) // len(y)
        ]
    if kind == "sparse":
        X = sparse.csr_matrix(X * (rng.random(shape) < 0.4))
    if kind == "scaled":
        X, y = X * [1e-6, 1, 1e5, 0, 1] + [0, 0, 0, 7, 1e6], y if classifies else 1e6 * y
    return X, y


def fit(estimator, params, X, y, train, test):
    model = clone(estimator).set_params(**clone(params, safe=False))
    # Validity does not depend on the size, and the tests must be quick.
    sizes = [name for name in model.get_params() if name.rpartition("__")[2] in SIZES]
    model.set_params(**dict.fromkeys(sizes, 200 if isinstance(model, svm.SVC | svm.SVR) else 3))
    if type(model).__name__.startswith("CatBoost") and not sizes:
        model.set_params(iterations=3)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(_safe_indexing(X, train), _safe_indexing(y, train))
        predicted = np.asarray(model.predict(_safe_indexing(X, test)))
    assert predicted.dtype.kind != "f" or np.isfinite(predicted).all(), params
    return {warning.category for warning in caught}


def check(estimator, X, y, *, n_folds=1):
    """Every candidate fits, and gives no kind of warning that the untuned estimator does not."""
    folds = list(check_cv(5, y, classifier=is_classifier(estimator)).split(X, y))
    n_train = min(len(train) for train, _ in folds)
    space, starts = ready_made(estimator, X, y, n_train=n_train, max_time=None)
    assert all(Space(space).locate(start) for start in starts)
    boxes = space if isinstance(space, list) else [space]
    for fold in folds[:n_folds]:
        untuned = fit(estimator, {}, X, y, *fold)
        for params in [*(p for box in boxes for p in extremes(box)), *starts[:1]]:
            assert fit(estimator, params, X, y, *fold) <= untuned, params
    return space


PLAIN = [
    *(e for n in ("RandomForest", "ExtraTrees", "AdaBoost") for e in both(ensemble, n)),
    *both(ensemble, "GradientBoosting"),
    *both(ensemble, "HistGradientBoosting"),
    *both(tree, "DecisionTree"),
    *both(linear_model, "SGD"),
    *both(neighbors, "KNeighbors"),
    *both(neural_network, "MLP"),
    *(svm.SVC(), svm.SVR(), svm.LinearSVC(), svm.LinearSVR(), KernelRidge()),
    *(linear_model.LogisticRegression(), linear_model.Ridge(), linear_model.RidgeClassifier()),
    *(linear_model.Lasso(), linear_model.ElasticNet()),
    *(naive_bayes.GaussianNB(), naive_bayes.MultinomialNB()),
    *(naive_bayes.BernoulliNB(), naive_bayes.ComplementNB()),
    *(
        f"{name}{task}"
        for name in ("lightgbm.LGBM", "xgboost.XGB", "catboost.CatBoost")
        for task in ("Classifier", "Regressor")
    ),
]


@pytest.mark.parametrize("estimator", PLAIN, ids=str)
def test_awkward_data(estimator):
    estimator = library(estimator) if isinstance(estimator, str) else clone(estimator)
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=0)
    classifies = is_classifier(estimator)
    is_dense = isinstance(estimator, naive_bayes.GaussianNB) or "Hist" in type(estimator).__name__
    for kind in ["tiny", "wide", "scaled"] + ["sparse"] * (not is_dense) + ["classes"] * classifies:
        X, y = table(kind, classifies)
        if classifies and type(estimator).__name__.startswith("XGB"):
            y = np.unique(y, return_inverse=True)[1]
        check(estimator, X, y)


HAS_PENALTY = sklearn.__version__.split(".")[:2] in (["1", "6"], ["1", "7"])
LASSO = {"penalty": "l1"} if HAS_PENALTY else {"l1_ratio": 1}
SET = [
    *(svm.SVC(kernel=kernel) for kernel in ("linear", "poly", "sigmoid")),
    *(KernelRidge(kernel=kernel) for kernel in ("poly", "laplacian", "cosine")),
    svm.LinearSVC(penalty="l1"),
    svm.LinearSVR(loss="squared_epsilon_insensitive"),
    linear_model.LogisticRegression(solver="liblinear", **LASSO),
    linear_model.SGDClassifier(penalty=None),
    linear_model.SGDClassifier("log_loss", penalty="elasticnet", learning_rate="adaptive", eta0=1),
    linear_model.SGDRegressor("huber", l1_ratio=0.5),
    ensemble.RandomForestRegressor(max_samples=0.5),
    ensemble.ExtraTreesRegressor(bootstrap=True),
    ensemble.RandomForestClassifier(bootstrap=False),
    ensemble.AdaBoostClassifier(tree.DecisionTreeClassifier(max_depth=2)),
    ensemble.HistGradientBoostingRegressor(max_depth=1),
    neighbors.KNeighborsClassifier(metric="cosine"),
    neural_network.MLPRegressor(solver="sgd"),
    neural_network.MLPClassifier(solver="lbfgs"),
    ("lightgbm.LGBMRegressor", {"boosting_type": "goss"}),
    ("lightgbm.LGBMRegressor", {"data_sample_strategy": "goss", "max_depth": 2}),
    ("lightgbm.LGBMRegressor", {"boosting_type": "rf", "colsample_bytree": 0.9}),
    ("xgboost.XGBRegressor", {"booster": "gblinear"}),
    ("xgboost.XGBRegressor", {"tree_method": "exact", "eta": 0.2}),
    ("xgboost.XGBRFRegressor", {}),
    ("catboost.CatBoostRegressor", {"n_estimators": 3, "max_depth": 2, "reg_lambda": 1, "eta": 1}),
]


@pytest.mark.parametrize("estimator", SET, ids=str)
def test_beside_a_users_settings(estimator):
    estimator = library(estimator[0], **estimator[1]) if type(estimator) is tuple else estimator
    check(estimator, *table("plain", is_classifier(estimator)))


def knn():
    return neighbors.KNeighborsClassifier(n_neighbors=5)


NESTED = [
    make_pipeline(StandardScaler(), PCA(), svm.SVC()),
    make_pipeline(SelectKBest(), PCA(), knn()),
    make_pipeline(PCA(), SelectKBest(), linear_model.RidgeClassifier()),
    make_pipeline(SelectKBest(), PCA(6), linear_model.RidgeClassifier()),
    make_pipeline(make_pipeline(SelectPercentile(), TruncatedSVD()), "passthrough", svm.SVC()),
    make_pipeline(make_union(PCA(), SelectKBest()), PCA(), svm.SVC()),
    OneVsRestClassifier(make_pipeline(PCA(), svm.SVC())),
    OneVsOneClassifier(knn()),
    CalibratedClassifierCV(make_pipeline(PCA(), knn()), cv=2),
    ensemble.BaggingClassifier(make_pipeline(PCA(), knn()), max_samples=0.5, max_features=0.3),
    ensemble.StackingClassifier([("a", knn()), ("b", svm.SVC())], cv=2),
]


@pytest.mark.parametrize("estimator", NESTED, ids=range(len(NESTED)))
def test_pipelines_and_wrappers(estimator):
    X = np.random.default_rng(0).normal(size=(48, 40))
    assert check(estimator, X, np.arange(48) % 4)


def test_wrapped_regressors():
    X, y = table("scaled", classifies=False)
    check(MultiOutputRegressor(svm.SVR()), X, np.column_stack([y, -y]))
    check(linear_model.Lasso(), X, np.column_stack([y, -y]))
    check(TransformedTargetRegressor(svm.SVR(), transformer=StandardScaler()), X, y)


def texts(count):
    rng = np.random.default_rng(0)
    words = [f"w{index}" for index in range(300)]
    return [" ".join(rng.choice(words, 3)) for _ in range(count)], np.arange(count) % 2


@pytest.mark.parametrize("count", [12, 130])
@pytest.mark.parametrize(
    "steps",
    [
        [CountVectorizer(), TfidfTransformer(), naive_bayes.MultinomialNB()],
        [TfidfVectorizer(), TruncatedSVD(), linear_model.RidgeClassifier()],
        [TfidfVectorizer(analyzer="char"), SelectKBest(), naive_bayes.MultinomialNB()],
    ],
    ids=["counts", "svd", "letters"],
)
def test_text(steps, count):
    check(make_pipeline(*steps), *texts(count))


def test_a_vectoriser_leaves_enough_words_for_a_fixed_step():
    steps = TfidfVectorizer(), TruncatedSVD(130, n_iter=1), linear_model.RidgeClassifier()
    assert check(make_pipeline(*steps), *texts(130))["tfidfvectorizer__min_df"] == [1]


def test_columns_that_differ_between_folds():
    text, y = texts(40)
    X = pd.DataFrame({"town": [f"t{row // 3}" for row in range(40)], "text": text, "x": np.nan})
    towns = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    one_hot = make_pipeline(ColumnTransformer([("town", towns, ["town"])]), PCA(), svm.SVC())
    check(one_hot, X, y, n_folds=5)
    words = make_pipeline(ColumnTransformer([("text", TfidfVectorizer(), "text")]), svm.SVC())
    assert "columntransformer__text__ngram_range" in check(words, X, y)


def test_a_sampler_leaves_fewer_neighbours():
    under_sampling = pytest.importorskip("imblearn.under_sampling")
    steps = under_sampling.RandomUnderSampler(), knn()
    X, y = np.random.default_rng(0).normal(size=(200, 2)), np.arange(200) < 10
    check(pytest.importorskip("imblearn.pipeline").make_pipeline(*steps), X, y)

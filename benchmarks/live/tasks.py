"""Real models on scikit-learn's bundled data sets, each with a space to search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lightgbm import LGBMRegressor
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits
from sklearn.decomposition import PCA
from sklearn.linear_model import SGDClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

from gotune import Categorical, Integer, Real

Space = dict[str, Real | Integer | Categorical]


@dataclass(frozen=True)
class Task:
    load: Callable[..., Any]
    n_train: int  # The other rows are held out.
    model: Any
    space: Space
    scoring: str


TASKS = {
    "SVC, digits": Task(
        load_digits,
        300,
        Pipeline([("pca", PCA(svd_solver="covariance_eigh")), ("svc", SVC())]),
        {
            "pca__n_components": Integer(2, 30),
            "pca__whiten": Categorical([False, True]),
            "svc__C": Real(1e-3, 1e3, log=True),
            "svc__gamma": Real(1e-6, 10, log=True),
        },
        "accuracy",
    ),
    "SVR, diabetes": Task(
        load_diabetes,
        250,
        Pipeline([("scale", StandardScaler()), ("svr", SVR())]),
        {
            "svr__C": Real(1e-2, 1e4, log=True),
            "svr__gamma": Real(1e-5, 10, log=True),
            "svr__epsilon": Real(1e-2, 100, log=True),
        },
        "r2",
    ),
    "LightGBM, diabetes": Task(
        load_diabetes,
        250,
        LGBMRegressor(n_estimators=50, n_jobs=1, verbose=-1, random_state=0),
        {
            "learning_rate": Real(3e-3, 1, log=True),
            "num_leaves": Integer(2, 32, log=True),
            "min_child_samples": Integer(2, 100, log=True),
            "colsample_bytree": Real(0.2, 1),
            "reg_lambda": Real(1e-3, 1e3, log=True),
            "extra_trees": Categorical([False, True]),
        },
        "r2",
    ),
    "SGD, cancer": Task(
        load_breast_cancer,
        300,
        Pipeline(
            [
                ("scale", StandardScaler()),
                ("sgd", SGDClassifier("log_loss", penalty="elasticnet", random_state=0)),
            ]
        ),
        {
            "sgd__alpha": Real(1e-7, 1, log=True),
            "sgd__l1_ratio": Real(0, 1),
            "sgd__eta0": Real(1e-4, 1, log=True),
            "sgd__learning_rate": Categorical(["constant", "invscaling", "adaptive"]),
        },
        "neg_log_loss",
    ),
}

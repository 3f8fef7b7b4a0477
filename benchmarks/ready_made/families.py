"""The untuned estimators of each family, and the columns that each is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from catboost import CatBoostClassifier, CatBoostRegressor
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn import ensemble, linear_model, naive_bayes, neighbors, neural_network, svm, tree
from sklearn.kernel_ridge import KernelRidge
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from xgboost import XGBClassifier, XGBRegressor


@dataclass(frozen=True)
class Family:
    classifier: Callable[..., Any] | None
    regressor: Callable[..., Any] | None
    scaler: Callable[[], Any] | None = None
    takes_categories: bool = False

    def covers(self, classifies: bool) -> bool:
        return (self.classifier if classifies else self.regressor) is not None

    def estimator(self, classifies: bool) -> Any:
        make = self.classifier if classifies else self.regressor
        assert make is not None
        estimator = make()
        if "random_state" in estimator.get_params():
            estimator.set_params(random_state=0)
        return estimator

    def encode(self, X: pd.DataFrame) -> Any:
        if self.takes_categories:
            return X
        if self.scaler:
            return pd.get_dummies(X, dtype=float).to_numpy()
        return X.apply(lambda x: x.cat.codes if x.dtype == "category" else x).to_numpy(float)


def _pair(module: Any, name: str, scaler: Any = None, takes_categories: bool = False) -> Family:
    kinds = (getattr(module, name + task) for task in ("Classifier", "Regressor"))
    return Family(*kinds, scaler, takes_categories)


def _library(classifier: Any, regressor: Any, takes_categories: bool, **quiet: Any) -> Family:
    return Family(partial(classifier, **quiet), partial(regressor, **quiet), None, takes_categories)


FAMILIES = {
    "LightGBM": _library(LGBMClassifier, LGBMRegressor, True, n_jobs=1, verbose=-1),
    "XGBoost": _library(XGBClassifier, XGBRegressor, True, n_jobs=1, enable_categorical=True),
    "HistGradientBoosting": _pair(ensemble, "HistGradientBoosting", takes_categories=True),
    "RandomForest": _pair(ensemble, "RandomForest"),
    "SVM": Family(svm.SVC, svm.SVR, StandardScaler),
    "ExtraTrees": _pair(ensemble, "ExtraTrees"),
    "CatBoost": _library(
        CatBoostClassifier,
        CatBoostRegressor,
        False,
        thread_count=1,
        verbose=0,
        allow_writing_files=False,
    ),
    "GradientBoosting": _pair(ensemble, "GradientBoosting"),
    "AdaBoost": _pair(ensemble, "AdaBoost"),
    "Tree": _pair(tree, "DecisionTree"),
    "KernelRidge": Family(None, KernelRidge, StandardScaler),
    "LinearSVM": Family(svm.LinearSVC, svm.LinearSVR, StandardScaler),
    "LogisticRegression": Family(linear_model.LogisticRegression, None, StandardScaler),
    "Ridge": Family(linear_model.RidgeClassifier, linear_model.Ridge, StandardScaler),
    "Lasso": Family(None, linear_model.Lasso, StandardScaler),
    "ElasticNet": Family(None, linear_model.ElasticNet, StandardScaler),
    "SGD": _pair(linear_model, "SGD", StandardScaler),
    "Neighbors": _pair(neighbors, "KNeighbors", StandardScaler),
    "MLP": _pair(neural_network, "MLP", StandardScaler),
    "GaussianNB": Family(naive_bayes.GaussianNB, None, StandardScaler),
    "DiscreteNB": Family(naive_bayes.MultinomialNB, None, partial(MinMaxScaler, clip=True)),
}

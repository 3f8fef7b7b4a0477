"""One fit of one setting on one table, and its loss on rows that it has not seen."""

import time
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import lightgbm
import numpy as np
from families import FAMILIES
from sklearn.base import clone
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from tables import Table

from gotune._models.space_parts import find_space, space_model
from gotune._models.space_starts import place
from gotune._models.training_data import describe
from gotune_models.spaces.family import work

SIZES = {
    "LightGBM": "n_estimators",
    "XGBoost": "n_estimators",
    "CatBoost": "iterations",
    "HistGradientBoosting": "max_iter",
    "GradientBoosting": "n_estimators",
}
MOST_ROUNDS, PATIENCE = 400, 15
FOREST, GROWN = 300, 30  # The loss of so many trees is estimated from so many.


@dataclass
class Split:
    train: tuple[Any, Any]
    valid: tuple[Any, Any]  # It ends a boosting, and chooses between settings.
    test: tuple[Any, Any] | None


@cache
def split(family: str, table: Table, is_large: bool, with_test: bool) -> Split:
    is_quick = family in ("LightGBM", "XGBoost", "HistGradientBoosting")
    n_train = (5000 if is_quick else 2500) if is_large else 400
    X, y = table.load(n_train + (2500 if is_large else 1000))
    X = FAMILIES[family].encode(X)
    n_train = min(n_train, int(len(y) * (0.8 if is_large else 0.6)))
    X, X_held, y, y_held = _divide(X, y, n_train, table)
    if scaler := FAMILIES[family].scaler:
        fitted = scaler().fit(X)
        X, X_held = fitted.transform(X), fitted.transform(X_held)
    if not with_test:
        return Split((X, y), (X_held, y_held), None)
    X_valid, X_test, y_valid, y_test = _divide(X_held, y_held, len(y_held) // 2, table)
    return Split((X, y), (X_valid, y_valid), (X_test, y_test))


def run(family: str, table: Table, rows: Split, stored: dict[str, Any] | None) -> dict[str, Any]:
    """A stored setting of None is the untuned estimator, with early stopping if it boosts."""
    estimator = FAMILIES[family].estimator(table.classifies)
    data = describe(*rows.train, len(rows.train[1]), None)
    if stored is not None:
        found, model = find_space(estimator, data), space_model(estimator)
        params = place(model.scaled(stored, estimator, data), found.boxes, found.own)
        estimator.set_params(**clone(params, safe=False))
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        rounds = _fit(family, estimator, rows)
        losses = [
            _loss(family, estimator, table, *held) for held in (rows.valid, rows.test) if held
        ]
    seconds = time.process_time() - began
    if _is_forest(family):
        seconds *= 100 / GROWN
    return {"losses": losses, "rounds": rounds, "cost": seconds / work(estimator, data)}


def _divide(X: Any, y: Any, size: int, table: Table) -> list[Any]:
    classes = y if table.classifies else None
    return list(train_test_split(X, y, train_size=size, random_state=0, stratify=classes))


def _is_forest(family: str) -> bool:
    return family in ("RandomForest", "ExtraTrees")


def _fit(family: str, estimator: Any, rows: Split) -> int | None:
    """Fit, and give a boosting's best number of rounds."""
    if family not in SIZES:
        estimator.set_params(**{"n_estimators": GROWN} if _is_forest(family) else {})
        estimator.fit(*rows.train)
        return None
    estimator.set_params(**{SIZES[family]: MOST_ROUNDS})
    X, y = rows.valid
    if family == "LightGBM":
        stop = lightgbm.early_stopping(PATIENCE, verbose=False)
        return int(estimator.fit(*rows.train, eval_X=X, eval_y=y, callbacks=[stop]).best_iteration_)
    if family == "XGBoost":
        estimator.set_params(early_stopping_rounds=PATIENCE)
        return int(estimator.fit(*rows.train, eval_set=[(X, y)], verbose=False).best_iteration + 1)
    if family == "CatBoost":
        estimator.fit(*rows.train, eval_set=(X, y), early_stopping_rounds=PATIENCE)
        return int(estimator.tree_count_)
    if family == "HistGradientBoosting":
        estimator.set_params(early_stopping=True, n_iter_no_change=PATIENCE)
        estimator.fit(*rows.train, X_val=X, y_val=y)
        best = max(1, int(np.argmax(estimator.validation_score_)))
        estimator._predictors = estimator._predictors[:best]
        return best
    estimator.set_params(n_estimators=80).fit(*rows.train)
    if hasattr(estimator, "classes_"):
        curve = [-np.log(p[np.arange(len(y)), y]).mean() for p in estimator.staged_predict_proba(X)]
    else:
        curve = [np.mean((p - y) ** 2) for p in estimator.staged_predict(X)]
    estimator.estimators_ = estimator.estimators_[: np.argmin(curve) + 1]
    return len(estimator.estimators_)


def _loss(family: str, estimator: Any, table: Table, X: Any, y: Any) -> float:
    """RMSE; or log loss for boostings, else the Brier score, else the error rate."""
    truth = np.eye(len(estimator.classes_))[y] if table.classifies else y
    if _is_forest(family):
        respond = "predict_proba" if table.classifies else "predict"
        votes = np.array([getattr(tree, respond)(X) for tree in estimator.estimators_])
        # The squared error of a mean of n trees is that of infinitely many, plus variance / n.
        excess = votes.var(axis=0, ddof=1).mean() * (1 / GROWN - 1 / FOREST)
        squared = float(np.mean((votes.mean(axis=0) - truth) ** 2) - excess)
        return squared if table.classifies else squared**0.5
    if not table.classifies:
        return float(np.sqrt(np.mean((estimator.predict(X) - y) ** 2)))
    if family in SIZES:
        return float(log_loss(y, estimator.predict_proba(X), labels=estimator.classes_))
    if hasattr(estimator, "predict_proba") and family != "AdaBoost":
        return float(np.mean((estimator.predict_proba(X) - truth) ** 2))
    return float((np.sum(estimator.predict(X) != y) + 1) / len(y))

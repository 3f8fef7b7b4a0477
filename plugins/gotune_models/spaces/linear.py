"""Spaces for linear models.

The best squared penalty is about the columns' total variance times the ratio of noise to signal,
whatever the number of rows. A range reaches further where some columns vary far less than others,
since those need large coefficients.
"""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.base import is_classifier

from gotune.plugin import Real, TrainingData
from gotune_models.spaces.family import Family, Space, log_range, present


class RidgeSpace(Family):
    estimators = (linear_model.Ridge, linear_model.RidgeClassifier)
    name = "Ridge"

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        return {"alpha": _typical_variance(data) * len(data.variances)}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        return {"alpha": ridge_penalties(data)}


class LogisticSpace(Family):
    estimators = (linear_model.LogisticRegression,)
    name = "LogisticRegression"

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        if _is_lasso(estimator):
            return {"C": 10 / (_typical_variance(data) * data.n_rows) ** 0.5}
        return {"C": 1 / (_typical_variance(data) * len(data.variances))}

    def space(self, estimator: Any, data: TrainingData) -> Space | None:
        if not hasattr(estimator, "C"):  # LogisticRegressionCV, a subclass, tunes itself.
            return None
        if _penalty(estimator) is None:
            return {}
        needs_ratio = _penalty(estimator) == "elasticnet"
        C = _inverse_penalties(estimator, data, most=1e4)
        space = {
            "alpha": log_range(1 / C.high, 1 / C.low) if _takes_alpha(estimator) else None,
            "C": None if _takes_alpha(estimator) else C,
            "l1_ratio": Real(0.05, 0.95) if needs_ratio else None,
            # The default of 100 stops a weakly penalised fit before it has converged.
            "max_iter": [1000],
        }
        return present(space)

    def starts(self, estimator: Any, data: TrainingData) -> list[dict[str, Any]]:
        starts = super().starts(estimator, data)
        return [{"alpha": 1 / s["C"]} for s in starts] if _takes_alpha(estimator) else starts


class LinearSVMSpace(Family):
    estimators = (svm.LinearSVC, svm.LinearSVR)
    name = "LinearSVM"
    by_task = True

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        is_absolute = estimator.loss == "epsilon_insensitive"
        target = data.y_scale if is_absolute else 1.0
        return {"C": target / float(data.variances.sum()), "epsilon": data.y_scale}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        if is_classifier(estimator):
            return {"C": _inverse_penalties(estimator, data, most=1e3)}
        units = self.units(estimator, data)
        return {
            "C": log_range(1e-2, 1e3, units["C"]),
            "epsilon": log_range(1e-3, 1, units["epsilon"]),
        }


class ElasticNetSpace(Family):
    estimators: ClassVar[tuple[type, ...]] = (linear_model.ElasticNet,)
    name = "ElasticNet"

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        variance = _typical_variance(data)
        unit = data.y_scale * variance**0.5
        is_lasso = getattr(estimator, "l1_ratio", 1) == 1
        return {"alpha": unit if is_lasso else min(unit, variance)}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        ratio = getattr(estimator, "l1_ratio", 1)
        least = data.y_scale * _small_variance(data) ** 0.5
        if ratio != 1:  # The squared part of the penalty does not follow the target's scale.
            least = min(least, _small_variance(data))
        most = _largest_covariance(data) / max(ratio, 0.01)
        return {"alpha": log_range(1e-4 * min(least, most), most), "l1_ratio": Real(0.05, 1.0)}


class LassoSpace(ElasticNetSpace):
    estimators = (linear_model.Lasso, linear_model.MultiTaskLasso)
    name = "Lasso"


class SGDSpace(Family):
    estimators = (linear_model.SGDClassifier, linear_model.SGDRegressor)
    name = "SGD"
    by_task = True

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        # A step must be under one over a row's squared length, the intercept's 1 included.
        is_absolute = not is_classifier(estimator) and estimator.loss in _ABSOLUTE_LOSSES
        target = data.y_scale if is_absolute else 1.0
        return {
            "alpha": float(data.variances.sum()) / data.n_rows / target,
            "eta0": target / (data.squared_norm + 1),
            "epsilon": 1.0 if is_classifier(estimator) else data.y_scale,
        }

    def space(self, estimator: Any, data: TrainingData) -> Space:
        units = self.units(estimator, data)
        schedule = estimator.learning_rate
        if schedule in ("pa1", "pa2"):  # Passive-aggressive: eta0 caps a step, with no penalty.
            return {"eta0": log_range(1e-3, 10, units["eta0"]), "average": [False, True]}
        is_penalised = estimator.penalty is not None
        is_optimal = schedule == "optimal"
        has_margin = "epsilon" in estimator.loss or estimator.loss == "huber"
        # That schedule's steps are 1 / alpha, so a squared loss diverges under a small one.
        is_fragile = is_optimal and estimator.loss.startswith("squared")
        alphas = log_range(1 if is_fragile else 1e-3, 100, units["alpha"])
        space: Space = {
            "alpha": alphas if is_penalised or is_optimal else None,
            "penalty": ["l2", "l1", "elasticnet"] if estimator.l1_ratio == 0.15 else ["elasticnet"],
            "l1_ratio": Real(0.05, 0.95) if estimator.penalty == "elasticnet" else None,
            "eta0": None if is_optimal else log_range(3e-3, 1, units["eta0"]),
            "epsilon": log_range(1e-2, 2, units["epsilon"]) if has_margin else None,
            "average": [False, True],
        }
        if not is_classifier(estimator) and data.y_scale < 0.1:
            # The tolerance is in the loss's units, so on a small target it ends a fit at once.
            power = 1 if estimator.loss in _ABSOLUTE_LOSSES else 2
            space["tol"] = [float(f"{1e-3 * data.y_scale**power:.1g}")]
        if estimator.l1_ratio is None:
            space["penalty"] = ["l2", "l1"]
        return present(space)


_ABSOLUTE_LOSSES = ("epsilon_insensitive",)


def ridge_penalties(data: TrainingData, least: float = 1e-12) -> Real:
    """`least` bounds the low end, as a share of a row's squared length, to keep a solver stable."""
    low = max(1e-4 * _small_variance(data), least * data.squared_norm)
    return log_range(low, max(100 * float(data.variances.sum()), 1e3 * low))


def _inverse_penalties(estimator: Any, data: TrainingData, most: float) -> Real:
    small, columns = _small_variance(data), len(data.variances)
    if _is_lasso(estimator):
        # Below the low end, no column is worth its penalty.
        return log_range(4 / (data.n_rows * data.variances.max() ** 0.5), most / 100 / small**0.5)
    return log_range(1e-2 / data.variances.sum(), most / (small * columns))


def _is_lasso(estimator: Any) -> bool:
    """scikit-learn says so by `penalty` up to 1.7, and by `l1_ratio` since."""
    penalty = _penalty(estimator)
    return penalty == "l1" or (penalty == "deprecated" and estimator.l1_ratio == 1)


def _takes_alpha(estimator: Any) -> bool:
    """scikit-learn 1.10 deprecates logistic regression's `C` for its inverse."""
    return isinstance(estimator.C, str)


def _penalty(estimator: Any) -> str | None:
    """Logistic regression has none from scikit-learn 1.10 on."""
    return getattr(estimator, "penalty", "deprecated")


def _typical_variance(data: TrainingData) -> float:
    return float(np.exp(np.log(data.variances).mean()))


def _small_variance(data: TrainingData) -> float:
    return float(np.quantile(data.variances, 0.1, method="lower"))


def _largest_covariance(data: TrainingData) -> float:
    """The lasso's penalty at which every coefficient is zero."""
    X = data.numbers
    bound = float(data.y_scale * data.variances.max() ** 0.5)
    if sparse.issparse(data.y) or data.y is None or not X.shape[1]:
        return bound
    y = np.asarray(data.y, dtype=float)
    largest = float(np.abs(X.T @ (y - y.mean(axis=0))).max()) / len(y)
    return largest if 1e-3 * bound < largest < np.inf else bound

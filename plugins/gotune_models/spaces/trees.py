"""Spaces for single trees, forests and AdaBoost."""

from typing import Any

from sklearn import ensemble
from sklearn.base import is_classifier
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from gotune.plugin import Real, TrainingData, changed_parameters
from gotune_models.spaces.family import (
    Family,
    Space,
    column_shares,
    counts,
    log_range,
    present,
    task,
)

# None is AdaBoost's own choice: a depth of 1 for classes, and of 3 for numbers.
_WEAK_LEARNERS = {
    "classifier": {1: None} | {d: DecisionTreeClassifier(max_depth=d) for d in (2, 4, 7)},
    "regressor": {3: None} | {d: DecisionTreeRegressor(max_depth=d) for d in (2, 5, 8)},
}


class TreeSpace(Family):
    estimators = (DecisionTreeClassifier, DecisionTreeRegressor)
    name = "Tree"
    by_task = True

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        impurity = 1.0 if is_classifier(estimator) else data.y_scale**2
        if estimator.criterion in ("absolute_error", "poisson"):
            impurity = data.y_scale
        return {"min_impurity_decrease": impurity / data.n_rows}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        one_row = self.units(estimator, data)["min_impurity_decrease"]
        depths = [depth for depth in (2, 3, 4, 6, 8, 12, 16) if 2**depth < 4 * data.n_rows]
        space = {
            "max_depth": [*depths, None],
            "min_samples_leaf": counts(1, min(data.n_rows // 5, max(100, data.n_rows // 200))),
            "min_impurity_decrease": log_range(1e-3, min(10, data.n_rows / 20), one_row),
            "criterion": _criteria(estimator),
        }
        return present(space)


class ForestSpace(Family):
    estimators = (ensemble.RandomForestClassifier, ensemble.RandomForestRegressor)
    name = "RandomForest"
    by_task = True

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        return {"max_features": data.n_columns**-0.5 if is_classifier(estimator) else 1.0}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        # scikit-learn allows these only with a bootstrap.
        needs_bootstrap = estimator.max_samples is not None or bool(estimator.oob_score)
        needs_bootstrap |= estimator.class_weight == "balanced_subsample"
        is_settled = needs_bootstrap or "bootstrap" in changed_parameters(estimator)
        shares = column_shares(data, 0.3 * data.n_columns**-0.5)
        most = min(1.0, 8 * data.n_columns**-0.5) if is_classifier(estimator) else 1.0
        # A share of very few rows is refused or warned of.
        samples_rows = is_settled and estimator.bootstrap and data.n_rows >= 100
        space = {
            "n_estimators": counts(32, 1000),
            "max_features": shares and log_range(shares.low, most),
            "min_samples_leaf": counts(1, min(data.n_rows // 10, max(32, data.n_rows // 1000))),
            "criterion": _criteria(estimator),
            "bootstrap": None if is_settled else [True, False],
            "max_samples": Real(0.3, 1.0) if samples_rows else None,
        }
        return present(space)


class ExtraTreesSpace(ForestSpace):
    estimators = (ensemble.ExtraTreesClassifier, ensemble.ExtraTreesRegressor)
    name = "ExtraTrees"


class AdaBoostSpace(Family):
    estimators = (ensemble.AdaBoostClassifier, ensemble.AdaBoostRegressor)
    name = "AdaBoost"
    by_task = True

    def space(self, estimator: Any, data: TrainingData) -> Space:
        space = {
            "n_estimators": counts(10, 400),
            "learning_rate": log_range(0.02, 1.5),
            "estimator": list(_WEAK_LEARNERS[task(estimator)].values()),
            "loss": None if is_classifier(estimator) else ["linear", "square", "exponential"],
        }
        return present(space)

    def scaled(self, stored: Space, estimator: Any, data: TrainingData) -> dict[str, Any]:
        """A weak learner is stored as its depth."""
        return stored | {"estimator": _WEAK_LEARNERS[task(estimator)][stored["estimator"]]}


def _criteria(estimator: Any) -> list[str] | None:
    # The other criteria for numbers are slow, or refuse a negative target.
    return ["gini", "entropy"] if is_classifier(estimator) else None

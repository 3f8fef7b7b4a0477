"""Single trees, and the settings that their ensembles share with them."""

import math
import numbers
from typing import Any

import numpy as np
from sklearn import tree

from gotune.plugin import Model


class Tree(Model):
    """Single decision trees."""

    estimators = (
        tree.DecisionTreeClassifier,
        tree.DecisionTreeRegressor,
        tree.ExtraTreeClassifier,
        tree.ExtraTreeRegressor,
    )

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        return tree_equivalents(estimator, X)


def unlimited(estimator: Any) -> dict[str, Any]:
    names = ("max_depth", "max_leaf_nodes")
    return {name: math.inf for name in names if getattr(estimator, name) is None}


def tree_equivalents(estimator: Any, X: Any) -> dict[str, Any]:
    found = unlimited(estimator)
    columns, given = np.shape(X)[1], estimator.max_features
    rules: dict[str | None, Any] = {"sqrt": math.sqrt, "log2": math.log2, None: int}
    if isinstance(given, numbers.Real):
        count = int(given) if isinstance(given, numbers.Integral) else int(float(given) * columns)
    else:
        count = int(rules[given](columns))
    # A tree rounds a share down, so half a column more is safe from rounding errors.
    found["max_features"] = min(1.0, (max(1, count) + 0.5) / columns), max(1, count)
    return found

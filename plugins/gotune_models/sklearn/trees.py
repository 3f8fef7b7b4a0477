"""Single trees, and the settings that their ensembles share with them."""

import math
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
    if estimator.max_features is None:
        found["max_features"] = 1.0
    elif rule := {"sqrt": math.sqrt, "log2": math.log2}.get(estimator.max_features):
        columns = np.shape(X)[1]
        # A tree rounds the share down, so half a column more is safe from rounding errors.
        found["max_features"] = min(1.0, (max(1, int(rule(columns))) + 0.5) / columns)
    return found

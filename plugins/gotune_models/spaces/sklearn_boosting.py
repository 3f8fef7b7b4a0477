"""Spaces for scikit-learn's gradient boostings."""

from typing import Any

from sklearn import ensemble

from gotune.plugin import Integer, Real, TrainingData, changed_parameters
from gotune_models.spaces.boosting import PENALTIES, Boosting, leaf_rows, most_leaves, rates, rounds
from gotune_models.spaces.family import LARGE, Space, column_shares, counts, present


class HistGradientBoostingSpace(Boosting):
    estimators = (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor)
    name = "HistGradientBoosting"

    def space(self, estimator: Any, data: TrainingData) -> Space:
        stopping = {"max_iter", "n_iter_no_change", "scoring", "tol", "validation_fraction"}
        may_stop = bool(stopping & changed_parameters(estimator).keys())
        leaves = min(most_leaves(data), 2 ** (estimator.max_depth or 30))
        space = {
            "max_iter": rounds(data),
            "learning_rate": rates(estimator),
            "max_leaf_nodes": counts(2 if leaves < 64 else 4, leaves) if leaves > 2 else None,
            "min_samples_leaf": leaf_rows(data),
            "max_features": column_shares(data, 0.1),
            "l2_regularization": PENALTIES,
            # The search finds the number of rounds, so no rows need be held back for that.
            "early_stopping": None if may_stop else [False],
        }
        return present(space)


class GradientBoostingSpace(Boosting):
    estimators = (ensemble.GradientBoostingClassifier, ensemble.GradientBoostingRegressor)
    name = "GradientBoosting"

    def space(self, estimator: Any, data: TrainingData) -> Space:
        space = {
            "n_estimators": counts(10, 1500 if data.n_rows >= LARGE else 600),
            "learning_rate": rates(estimator),
            "max_depth": Integer(2, 9) if data.n_rows >= LARGE else Integer(1, 7),
            "min_samples_leaf": leaf_rows(data),
            "max_features": column_shares(data, 0.1),
            "subsample": Real(0.5, 1.0),
        }
        return present(space)

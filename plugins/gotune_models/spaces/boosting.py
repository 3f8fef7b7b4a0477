"""Spaces for gradient boosting. None of the libraries is imported: only parameters are read."""

from numbers import Integral
from typing import Any

from sklearn.base import is_classifier

from gotune.plugin import Integer, Real, TrainingData, changed_parameters
from gotune_models.spaces.family import (
    LARGE,
    Family,
    Space,
    column_shares,
    counts,
    log_range,
    present,
)

_LIGHTGBM_ALIASES = {
    "n_estimators": "num_iterations num_iteration n_iter num_tree num_trees num_round num_rounds "
    "nrounds num_boost_round max_iter",
    "learning_rate": "eta shrinkage_rate",
    "num_leaves": "num_leaf max_leaves max_leaf max_leaf_nodes",
    "min_child_samples": "min_data_in_leaf min_data_per_leaf min_data min_samples_leaf",
    "colsample_bytree": "feature_fraction sub_feature",
    "subsample": "bagging_fraction sub_row bagging",
    "subsample_freq": "bagging_freq",
    "reg_lambda": "lambda_l2 lambda l2_regularization",
    "extra_trees": "extra_tree",
    "boosting_type": "boosting boost",
    "pos_bagging_fraction": "pos_sub_row pos_subsample pos_bagging",
    "neg_bagging_fraction": "neg_sub_row neg_subsample neg_bagging",
}
_XGBOOST_ALIASES = {"learning_rate": "eta", "reg_lambda": "lambda", "reg_alpha": "alpha"}
_CATBOOST_ALIASES = {
    "iterations": "n_estimators num_boost_round num_trees",
    "learning_rate": "eta",
    "depth": "max_depth",
    "l2_leaf_reg": "reg_lambda",
    "rsm": "colsample_bylevel",
}
_SIZES = (*_LIGHTGBM_ALIASES["n_estimators"].split(), "n_estimators", "iterations")


class Boosting(Family):
    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        # These are sums of second derivatives: 1 a row for squared error, far less for log loss.
        hessian = 0.1 if is_classifier(estimator) else 1.0
        names = "min_child_weight", "reg_lambda", "l2_regularization", "l2_leaf_reg"
        # Leaves were learned on 4,000 rows, or on a few hundred. More rows can fill more of them.
        leaves = (data.n_rows / (4000 if data.n_rows >= LARGE else 400)) ** 0.4
        return dict.fromkeys(names, hessian) | {"num_leaves": leaves, "max_leaf_nodes": leaves}

    def starts(self, estimator: Any, data: TrainingData) -> list[dict[str, Any]]:
        """They were learned at a high rate, which can be traded for rounds."""
        starts, fixed = super().starts(estimator, data), _fixed_rounds(estimator)
        for start in starts:
            size = next(name for name in start if name in _SIZES)
            # Three times the rounds are a little better, if there is no time limit to mind.
            factor = fixed / start[size] if fixed else 3 if data.max_time is None else 1
            start[size] *= factor
            start["learning_rate"] /= factor
        return starts


class LightGBMSpace(Boosting):
    name = "LightGBM"

    def space(self, estimator: Any, data: TrainingData) -> Space:
        chosen = _chosen(estimator, _LIGHTGBM_ALIASES)
        boosting = chosen.get("boosting_type", estimator.boosting_type)
        depth = estimator.max_depth or -1
        is_goss = "goss" in (boosting, chosen.get("data_sample_strategy"))
        by_class = bool(chosen.keys() & {"pos_bagging_fraction", "neg_bagging_fraction"})
        bags = not is_goss and chosen.get("subsample_freq") != 0 and chosen.get("subsample") != 1
        is_forest = boosting in ("rf", "random_forest")
        leaves = min(most_leaves(data), 2**depth if depth > 0 else 2**30)
        space = {
            "n_estimators": rounds(data)
            if boosting in ("gbdt", "gbrt", "goss")
            else counts(20, 400),
            "learning_rate": None if is_forest else rates(estimator),
            "num_leaves": counts(2 if leaves < 64 else 4, leaves) if leaves > 2 else None,
            "min_child_samples": leaf_rows(data),
            "colsample_bytree": column_shares(data, 0.2),
            # A forest refuses to take all of the rows and all of the columns.
            "subsample": Real(0.5, 0.9 if is_forest else 1.0) if bags and not by_class else None,
            "subsample_freq": [1] if bags else None,
            "reg_lambda": PENALTIES,
            # The estimator does not list these two, so a search takes the middle choice, or the
            # later of two, for its own setting. That must be LightGBM's default.
            "extra_trees": [True, False],
            "max_cat_to_onehot": [1, 4, 1000] if _one_hot_limits(data) else None,
        }
        return _unchosen(space, chosen)


class XGBoostSpace(Boosting):
    name = "XGBoost"

    def space(self, estimator: Any, data: TrainingData) -> Space:
        chosen = _chosen(estimator, _XGBOOST_ALIASES)
        if chosen.get("booster") == "gblinear":
            return _unchosen(self._linear(estimator, data), chosen)
        is_forest = any(base.__name__.startswith("XGBRF") for base in type(estimator).__mro__)
        is_plain = not is_forest and chosen.get("booster") != "dart"
        is_exact = chosen.get("tree_method") == "exact"
        hessian = self.units(estimator, data)["min_child_weight"]
        lightest = 0.1 if is_classifier(estimator) else 1
        space = {
            "n_estimators": rounds(data) if is_plain else counts(20, 400),
            "learning_rate": None if is_forest else rates(estimator),
            "max_depth": Integer(2, 12) if data.n_rows >= LARGE else Integer(1, 8),
            "min_child_weight": log_range(lightest, max(leaf_rows(data).high, 2), hessian),
            "colsample_bytree": column_shares(data, 0.3),
            "colsample_bynode": None if is_exact else column_shares(data, 0.2),
            "subsample": Real(0.5, 1.0),
            "reg_lambda": PENALTIES,
            "max_cat_to_onehot": _one_hot_limits(data) if estimator.enable_categorical else None,
        }
        return _unchosen(space, chosen)

    @staticmethod
    def _linear(estimator: Any, data: TrainingData) -> Space:
        variance = float(data.variances.mean())
        target = 1.0 if is_classifier(estimator) else data.y_scale
        return {
            "n_estimators": counts(20, 400),
            "reg_lambda": log_range(1e-6, 10, variance),
            "reg_alpha": log_range(1e-6, 0.1, target * variance**0.5),
        }


class CatBoostSpace(Boosting):
    name = "CatBoost"

    def space(self, estimator: Any, data: TrainingData) -> Space:
        chosen = _chosen(estimator, _CATBOOST_ALIASES)
        space = {
            "iterations": counts(10, 1000),
            "learning_rate": rates(estimator),
            "depth": Integer(3, 9) if data.n_rows >= LARGE else Integer(2, 7),
            "l2_leaf_reg": log_range(0.1, 30),
            "random_strength": log_range(0.05, 10),
            "rsm": None if chosen.get("task_type") == "GPU" else column_shares(data, 0.2),
        }
        return _unchosen(space, chosen)


PENALTIES = log_range(1e-3, 100)


def rates(estimator: Any) -> Real:
    fixed = _fixed_rounds(estimator)
    if fixed is None:
        return log_range(0.01, 0.3)
    return log_range(min(1 / fixed, 0.05), min(max(60 / fixed, 0.05), 0.7))


def _fixed_rounds(estimator: Any) -> int | None:
    chosen = changed_parameters(estimator)
    sizes = [chosen[name] for name in _SIZES if isinstance(chosen.get(name), Integral)]
    return max(int(sizes[0]), 1) if sizes else None


def rounds(data: TrainingData) -> Integer:
    return counts(10, 5000 if data.n_rows >= LARGE else 1000)


def most_leaves(data: TrainingData) -> int:
    return max(4, min(data.n_rows // 8, 512))


def leaf_rows(data: TrainingData) -> Integer:
    return counts(1, min(data.n_rows // 4, max(100, data.n_rows // 500)))


def _one_hot_limits(data: TrainingData) -> list[int] | None:
    """Split categories into two groups, which is the default, or one from the rest."""
    return [4, 1000] if data.most_categories > 4 else None


def _chosen(estimator: Any, aliases: dict[str, str]) -> dict[str, Any]:
    """What the user set, under the names that the space uses. An alias outranks its name."""
    changed = changed_parameters(estimator)
    return changed | {
        name: changed[alias]
        for name, spellings in aliases.items()
        for alias in spellings.split()
        if alias in changed
    }


def _unchosen(space: Space, chosen: dict[str, Any]) -> Space:
    return {name: values for name, values in present(space).items() if name not in chosen}

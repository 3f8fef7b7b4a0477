"""XGBoost."""

import functools
import math
from collections.abc import Callable
from numbers import Integral
from typing import Any

import xgboost

from gotune.plugin import Growth, Model, hookimpl
from gotune_models._common import FitParams, Reporter, copy_with, own_responses, passes_only
from gotune_models.spaces.boosting import XGBoostSpace

_HARMLESS = ("sample_weight", "base_margin", "feature_weights", "group", "qid", "verbose")
# Dropout rescales the earlier trees, and an update rewrites them.
_HARMFUL = ("callbacks", "early_stopping_rounds", "rate_drop", "one_drop", "process_type")

# What None stands for, and the other names of those parameters.
_DEFAULTS = {
    "n_estimators": 100,
    "learning_rate": 0.3,
    "max_depth": 6,
    "max_leaves": math.inf,
    "max_bin": 256,
    "min_child_weight": 1.0,
    "max_delta_step": 0.0,
    "gamma": 0.0,
    "subsample": 1.0,
    "colsample_bytree": 1.0,
    "colsample_bylevel": 1.0,
    "colsample_bynode": 1.0,
    "reg_alpha": 0.0,
    "reg_lambda": 1.0,
    "scale_pos_weight": 1.0,
    "num_parallel_tree": 1,
    "max_cat_to_onehot": 4,
    "max_cat_threshold": 64,
}
_ALIASES = {
    "learning_rate": "eta",
    "gamma": "min_split_loss",
    "reg_alpha": "alpha",
    "reg_lambda": "lambda",
}

_CATEGORIES_START, _CATEGORIES_END = b"\x00\x04cats{", b"\x00\x12gbtree_model_param{"


class XGBoost(XGBoostSpace):
    """XGBoost's classifier, regressor and ranker. Its forests are one round, and cannot be cut."""

    estimators = (xgboost.XGBClassifier, xgboost.XGBRegressor, xgboost.XGBRanker)

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        settings = _settings(estimator)
        exact = (
            estimator.booster in (None, "gbtree")
            and not any(settings.get(name) for name in _HARMFUL)
            # A generator gives a new seed whenever the parameters are read.
            and isinstance(estimator.random_state, Integral | None)
            and passes_only(fit_params, _HARMLESS)
        )
        return "n_estimators" if exact else None

    def rate_parameter(self, estimator: Any) -> str | None:
        by_alias = estimator.learning_rate is None and _settings(estimator).get("eta") is not None
        return "eta" if by_alias else "learning_rate"

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        whole = fitted.get_booster()
        booster = whole[:size]
        if "c" in (whole.feature_types or ()):
            _restore_categories(booster, whole)
        return copy_with(fitted, n_estimators=size, _Booster=booster)

    def grow(self, estimator: Any, X: Any, y: Any, fit_params: FitParams, growth: Growth) -> bool:
        # A ranker predicts and scores in ways of its own, and a GPU draws on other code.
        if isinstance(estimator, xgboost.XGBRanker) or estimator.device not in (None, "cpu"):
            return False
        reporter = Reporter(growth)
        boosters = [_CachingBooster(estimator, rows) for rows in growth.rows]
        views = [functools.partial(copy_with, estimator, _Booster=each) for each in boosters]
        responses = [own_responses(estimator, view) for view in views]

        def after_round(booster: Any, rounds: int) -> None:
            for each in boosters:
                each.booster = booster
            reporter.report(rounds, responses, getattr(estimator, "classes_", None))

        estimator.callbacks = [_AfterRound(after_round)]
        with reporter.training():
            estimator.fit(X, y, **fit_params)
        return True

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        if estimator.booster == "gblinear":
            return {"n_estimators": 100} if estimator.n_estimators is None else {}
        settings = _settings(estimator)
        defaults = _DEFAULTS | (
            {"max_delta_step": 0.7} if estimator.objective == "count:poisson" else {}
        )
        found = {name: math.inf for name in ("max_depth", "max_leaves") if settings[name] == 0}
        for name, default in defaults.items():
            names = (name, _ALIASES.get(name, name))
            given = [settings[each] for each in names if settings.get(each) is not None]
            unset = [each for each in names if settings.get(each) is None]
            found |= dict.fromkeys(unset, given[0] if given else default)
        return found


def _settings(estimator: Any) -> dict[str, Any]:
    """As ``get_params``, which is slow and draws from a generator."""
    return {**vars(estimator), **(getattr(estimator, "kwargs", None) or {})}


def _restore_categories(booster: Any, whole: Any) -> None:
    """A slice forgets the names of the categories, and would misread rows that order them anew.

    No function sets them, so they are carried over in the saved model, which is binary JSON with
    sorted keys. Before XGBoost 3.1, a model holds no such names.
    """
    source, target = whole.save_raw("ubj"), booster.save_raw("ubj")
    if _CATEGORIES_START in source and _CATEGORIES_START in target:
        there, here = (
            slice(saved.index(_CATEGORIES_START), saved.rindex(_CATEGORIES_END))
            for saved in (source, target)
        )
        target[here] = source[there]
        booster.load_model(target)


class _AfterRound(xgboost.callback.TrainingCallback):  # type: ignore[misc]
    def __init__(self, action: Callable[[Any, int], None]) -> None:
        super().__init__()
        self._action = action

    def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
        self._action(model, epoch + 1)
        return False


class _CachingBooster:
    """Takes a booster's place in the estimator, whose own code then makes classes of the output.

    XGBoost keeps its predictions for a DMatrix, and adds only the new trees to them.
    """

    def __init__(self, estimator: Any, rows: Any) -> None:
        self.booster: Any = None
        self._estimator, self._given = estimator, rows
        self._rows: Any = None

    def inplace_predict(self, *, data: None, predict_type: str, **options: Any) -> Any:
        is_first = self._rows is None
        if is_first:
            try:
                self._rows = self._matrix()
            except xgboost.core.XGBoostError:  # It refuses infinities, which a fit would predict.
                return self.booster.inplace_predict(
                    self._given, predict_type=predict_type, **options
                )
        margin = predict_type == "margin"
        try:
            return self.booster.predict(
                self._rows, output_margin=margin, validate_features=is_first
            )
        except Exception:
            self._rows = None  # So that the next size fails alike.
            raise

    def _matrix(self) -> Any:
        return xgboost.DMatrix(
            self._given,
            missing=self._estimator.missing,
            nthread=self._estimator.n_jobs,
            feature_types=self._estimator.feature_types,
            enable_categorical=True,
        )


@hookimpl
def gotune_models() -> list[type[Model]]:
    return [XGBoost]

"""CatBoost."""

import json
import math
import weakref
from typing import Any

import catboost
import numpy as np

from gotune.plugin import Model, hookimpl
from gotune_models._common import FitParams, passes_only
from gotune_models.spaces.boosting import CatBoostSpace

# Each parameter's names, of which CatBoost allows one at a time.
_SIZE = ("iterations", "n_estimators", "num_boost_round", "num_trees")
_RATE = ("learning_rate", "eta")
_L2 = ("l2_leaf_reg", "reg_lambda")
_DEFAULTS = {
    _SIZE: 1000,
    _L2: 3.0,
    ("depth", "max_depth"): 6,
    ("rsm", "colsample_bylevel"): 1.0,
    ("border_count", "max_bin"): 254,
    ("min_data_in_leaf", "min_child_samples"): 1,
    ("max_leaves", "num_leaves"): 31,
    ("random_strength",): 1.0,
    ("bagging_temperature",): 1.0,
    ("one_hot_max_size",): 2,
}
# Unless one of these is set, the rate is chosen by the size.
_FIX_THE_RATE = (*_RATE, *_L2, "leaf_estimation_iterations", "leaf_estimation_method")

_HARMLESS = (
    *("sample_weight", "baseline", "cat_features", "group_id", "group_weight", "subgroup_id"),
    *("pairs", "pairs_weight", "verbose", "verbose_eval", "silent", "logging_level"),
)
_HARMFUL = (
    # These shrink the earlier trees at every round.
    *("model_shrink_rate", "monotone_constraints", "langevin", "posterior_sampling"),
    "diffusion_temperature",
    # These stop early, resume, or record the last round unlike the others.
    *("early_stopping_rounds", "od_type", "od_wait", "od_pval", "eval_fraction", "use_best_model"),
    *("callback", "save_snapshot", "metric_period"),
    *("text_features", "embedding_features"),
)

# Below this size, CatBoost sets these two to 1 if the user did not set them: the first if there
# are also few columns.
_SHORT = 200
_FEW_COLUMNS = 20

# The longest short fit that goes with a long one, by the long one's id, for as long as it lives.
_short_fits: dict[int, Any] = {}


class CatBoost(CatBoostSpace):
    """CatBoost's classifier, regressor and ranker."""

    estimators = (catboost.CatBoostClassifier, catboost.CatBoostRegressor, catboost.CatBoostRanker)

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        settings = _settings(estimator)
        exact = (
            any(name in settings for name in _FIX_THE_RATE)
            and not any(_is_on(settings.get(name)) for name in _HARMFUL)
            and settings.get("task_type", "CPU") == "CPU"
            # CatBoost can cut no other kind of model.
            and settings.get("grow_policy", "SymmetricTree") == "SymmetricTree"
            and passes_only(fit_params, _HARMLESS)
        )
        return _in_force(_SIZE, settings) if exact else None

    def rate_parameter(self, estimator: Any) -> str | None:
        return _in_force(_RATE, _settings(estimator))

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        name = _in_force(_SIZE, _settings(fitted))
        if size < _SHORT and _short_fits_differ(fitted):
            if id(fitted) not in _short_fits:
                short = type(fitted)(**fitted.get_params() | {name: _SHORT - 1})
                _short_fits[id(fitted)] = short.fit(X, y, **fit_params)
                weakref.finalize(fitted, _short_fits.pop, id(fitted), None)
            fitted = _short_fits[id(fitted)]
        small = fitted.copy()
        small.shrink(min(size, fitted.tree_count_))
        small._init_params[name] = size
        _shorten_records(small.get_metadata(), size)
        small = small.copy()  # The records are read when a model is loaded.
        small._n_features_in = fitted.n_features_in_  # A copy forgets it.
        if getattr(fitted, "_prediction_values_change", None) is not None:
            small.get_feature_importance(type="PredictionValuesChange")  # Sets the attribute.
        return small

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        settings = _settings(estimator)
        defaults = _DEFAULTS | {_RATE: _automatic_rate(estimator, y)}
        defaults[("subsample",)] = 0.8 if settings.get("bootstrap_type", "MVS") == "MVS" else 0.66
        return {
            name: default
            for names, default in defaults.items()
            if not settings.keys() & names
            for name in names
        }


def _settings(estimator: Any) -> dict[str, Any]:
    """As ``get_params``, which makes a deep copy."""
    return {name: value for name, value in estimator._init_params.items() if value is not None}


def _is_on(value: Any) -> bool:
    return bool(np.size(value)) if isinstance(value, np.ndarray) else bool(value)


def _in_force(names: tuple[str, ...], settings: dict[str, Any]) -> str:
    return next((name for name in names if name in settings), names[0])


def _short_fits_differ(fitted: Any) -> bool:
    used, given = fitted.get_all_params(), _settings(fitted)
    lowered = ["max_ctr_complexity"]
    if len(fitted.feature_names_) < _FEW_COLUMNS or used.get("ignored_features"):
        lowered.append("leaf_estimation_iterations")
    return used["iterations"] >= _SHORT and any(
        name not in given and used.get(name, 1) != 1 for name in lowered
    )


def _shorten_records(metadata: Any, size: int) -> None:
    """Mend what ``get_all_params``, ``evals_result_`` and ``best_score_`` read."""
    params = json.loads(metadata["params"])
    params["boosting_options"]["iterations"] = int(size)
    metadata["params"] = json.dumps(params)
    training = json.loads(metadata["training"])
    history = training["metrics"]["learn_metrics_history"]
    best = training["metrics"]["learn_best_error"]
    for metric in best:
        values = [record[metric] for record in history if metric in record]
        best[metric] = (min if best[metric] == min(values) else max)(values[:size])
    del history[size:]
    metadata["training"] = json.dumps(training)


def _automatic_rate(estimator: Any, y: Any) -> float:
    """CatBoost's rule: a power of the rows, times a power of the size."""
    settings = _settings(estimator)
    loss = "RMSE" if isinstance(estimator, catboost.CatBoostRegressor) else None
    if isinstance(estimator, catboost.CatBoostClassifier) and np.ndim(y) == 1:
        loss = "Logloss" if len(set(np.asarray(y).tolist())) <= 2 else "MultiClass"
    rule = {
        "Logloss": (0.427, -7.525, -0.917),
        "MultiClass": (0.051, -2.889, -0.845),
        "RMSE": (0.158, -4.287, -0.813),
    }.get(str(settings.get("loss_function", settings.get("objective", loss))))
    if rule is None or any(name in settings for name in _FIX_THE_RATE):
        return 0.03
    by_rows, constant, by_size = rule
    size = settings.get(_in_force(_SIZE, settings), 1000)
    exponent = constant + by_rows * math.log(len(y)) + by_size * math.log(size / 1000)
    return min(0.5, math.exp(exponent))


@hookimpl
def gotune_models() -> list[type[Model]]:
    return [CatBoost]

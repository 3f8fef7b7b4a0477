"""LightGBM."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import lightgbm
import numpy as np
from scipy import sparse, special
from sklearn.base import clone
from sklearn.preprocessing import LabelEncoder
from sklearn.utils import check_array

from gotune.plugin import Growth, Model, hookimpl
from gotune_models._common import FitParams, Reporter, Responses, copy_with, passes_only
from gotune_models.spaces.boosting import LightGBMSpace

# LightGBM takes any of these names for a parameter. Each size alias overrides n_estimators.
_SIZES = (
    *("num_iterations", "num_iteration", "n_iter", "num_tree", "num_trees", "num_round"),
    *("num_rounds", "nrounds", "num_boost_round", "max_iter"),
)
_BOOSTING = ("boosting", "boosting_type", "boost")
_PATIENCE = ("early_stopping_round", "early_stopping_rounds", "early_stopping", "n_iter_no_change")
_OBJECTIVES = ("objective", "objective_type", "app", "application", "loss")

_HARMLESS = ("sample_weight", "init_score", "group", "feature_name", "categorical_feature")


class LightGBM(LightGBMSpace):
    """LightGBM's classifier, regressor and ranker."""

    estimators = (lightgbm.LGBMClassifier, lightgbm.LGBMRegressor, lightgbm.LGBMRanker)

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        settings = vars(estimator)
        if (
            "dart" in _boosting(estimator)
            or any(settings.get(name) for name in _PATIENCE)
            or not passes_only(fit_params, _HARMLESS)
        ):
            return None
        name, *rivals = [name for name in _SIZES if name in settings] or ["n_estimators"]
        return None if rivals else name

    def rate_parameter(self, estimator: Any) -> str | None:
        return None if _boosting(estimator) & {"rf", "random_forest"} else "learning_rate"

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        resized = {str(self.size_parameter(fitted, fit_params)): size}
        whole = fitted.booster_
        if whole.current_iteration() < whole.params["num_iterations"] and _is_random(whole):
            # A round that finds no split leaves no tree and no trace, yet a later round, on other
            # rows or columns, may find one. So nothing tells which trees the first rounds made.
            again = clone(fitted).set_params(**resized, random_state=whole.params["random_state"])
            return again.fit(X, y, **fit_params).set_params(random_state=fitted.random_state)
        text = whole.model_to_string(num_iteration=size)
        booster = lightgbm.Booster(
            model_str=re.sub(r"\[num_iterations: \d+\]", f"[num_iterations: {size}]", text)
        )
        booster.params = whole.params | {"num_iterations": size}
        booster.best_iteration, booster.best_score = whole.best_iteration, whole.best_score
        booster.pandas_categorical = whole.pandas_categorical
        small = copy_with(fitted, _Booster=booster, _other_params=dict(fitted._other_params))
        return small.set_params(**resized)

    def grow(self, estimator: Any, X: Any, y: Any, fit_params: FitParams, growth: Growth) -> bool:
        classifies = isinstance(estimator, lightgbm.LGBMClassifier)
        settings = vars(estimator)
        # With a custom objective, a classifier warns and gives raw scores in place of classes.
        if classifies and any(callable(settings.get(name)) for name in _OBJECTIVES):
            return False
        if settings.get("pred_early_stop"):
            return False
        reporter = Reporter(growth)
        responses: list[Responses] = []
        classes = LabelEncoder().fit(y).classes_ if classifies else None

        def after_round(env: Any) -> None:
            if not responses:
                link = _link(env.model)
                scores = (_Scores(env.model, link, rows, classes) for rows in growth.rows)
                responses.extend(each.responses(estimator) for each in scores)
            reporter.report(env.iteration + 1, responses, classes)

        with reporter.training():
            estimator.fit(X, y, **{**fit_params, "callbacks": [after_round]})
        return True

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        depth = estimator.max_depth
        return {"max_depth": math.inf} if depth is None or depth <= 0 else {}


def _boosting(estimator: Any) -> set[str]:
    return {str(getattr(estimator, name, None)).lower() for name in _BOOSTING}


def _is_random(booster: Any) -> bool:
    """Whether a round can differ from the one before, if that changed nothing."""
    # The model's text has every parameter, under its main name.
    used = dict(re.findall(r"^\[(\w+): (.*)\]$", booster.model_to_string(num_iteration=1), re.M))
    plain = {
        "feature_fraction": "1",
        "feature_fraction_bynode": "1",
        "extra_trees": "0",
        "use_quantized_grad": "0",
        "data_sample_strategy": "bagging",
    }
    bags = [used.get(f"{kind}bagging_fraction") for kind in ("", "pos_", "neg_")]
    return (
        any(used.get(name) != value for name, value in plain.items())
        or (used.get("bagging_freq") != "0" and set(bags) != {"1"})
        or used.get("objective") in ("custom", "rank_xendcg", "lambdarank")
    )


_Link = Callable[[Any], Any]

_LINKS: Mapping[str, _Link] = {
    **dict.fromkeys(("regression", "regression_l1", "huber", "fair", "quantile", "mape"), np.copy),
    **dict.fromkeys(("custom", "lambdarank", "rank_xendcg"), np.copy),
    **dict.fromkeys(("poisson", "gamma", "tweedie"), np.exp),
    **dict.fromkeys(("binary sigmoid:1", "cross_entropy"), special.expit),
    "multiclass": functools.partial(special.softmax, axis=1),
}


def _link(booster: Any) -> _Link | None:
    """The function from the sum of the trees to the prediction, if we know it."""
    header = booster.model_to_string(num_iteration=1).partition("\n\n")[0]
    if "\naverage_output\n" in header:
        return None
    found = re.search(r"^objective=(.*?)( num_class:\d+)?$", header, re.M)
    return _LINKS.get(found[1] if found else "custom")


class _Scores:
    """A growing booster's predictions for some rows, from a running sum of its trees."""

    def __init__(self, booster: Any, link: _Link | None, rows: Any, classes: Any) -> None:
        self._booster, self._link, self._given, self._classes = booster, link, rows, classes
        self._sum: Any = 0.0
        self._count = 0

    def responses(self, estimator: Any) -> Responses:
        if self._classes is None:
            return {"predict": self._output}
        every = {
            "predict": lambda: self._classes[self._probabilities().argmax(axis=1)],
            "predict_proba": self._probabilities,
            "decision_function": lambda: self._raw().copy(),
        }
        return {name: respond for name, respond in every.items() if hasattr(estimator, name)}

    @functools.cached_property
    def _rows(self) -> Any:
        rows = self._given
        if hasattr(rows, "iloc") and hasattr(lightgbm.basic, "_data_from_pandas"):
            categories = self._booster.pandas_categorical
            rows = lightgbm.basic._data_from_pandas(rows, "auto", "auto", categories)[0]
        elif hasattr(rows, "columns"):  # The booster converts it anew at each size.
            return rows
        else:
            rows = check_array(rows, accept_sparse=True, ensure_all_finite=False)
        return sparse.csr_matrix(rows) if sparse.issparse(rows) else np.ascontiguousarray(rows)

    def _predict(self, **options: Any) -> Any:
        # Predicting sets the number of threads for the training that follows, too.
        threads = self._booster.params["num_threads"]
        return self._booster.predict(self._rows, num_threads=threads, **options)

    def _raw(self) -> Any:
        if (count := self._booster.current_iteration()) > self._count:
            self._sum += self._predict(start_iteration=self._count, raw_score=True)
            self._count = count
        return self._sum

    def _output(self) -> Any:
        return self._link(self._raw()) if self._link else self._predict()

    def _probabilities(self) -> Any:
        output = self._output()
        return np.column_stack([1 - output, output]) if output.ndim == 1 else output


@hookimpl
def gotune_models() -> list[type[Model]]:
    return [LightGBM]

"""Everything private that we take from scikit-learn, and what differs between its versions."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sklearn import get_config
from sklearn.base import _fit_context as fit_context
from sklearn.metrics._scorer import _MultimetricScorer, _PassthroughScorer, _Scorer
from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import _fit_and_score as fit_and_score
from sklearn.model_selection._validation import _score as score
from sklearn.utils import _safe_indexing as safe_indexing
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.metaestimators import _safe_split as safe_split
from sklearn.utils.parallel import delayed
from sklearn.utils.validation import _check_method_params as check_method_params

from gotune._checks import Params

__all__ = [
    "BaseSearchCV",
    "Interval",
    "StrOptions",
    "check_method_params",
    "fit_and_score",
    "fit_context",
    "safe_indexing",
    "safe_split",
    "score",
]

RESPONSES = ("predict", "predict_proba", "decision_function")


def with_settings(function: Callable[..., Any]) -> Any:
    """The function, to be run anywhere under this thread's configuration and warning filters."""
    wrapper, _, _ = delayed(function)()
    if hasattr(wrapper, "with_config"):  # 1.6
        return wrapper.with_config(get_config())
    filters = getattr(warnings, "_get_filters", lambda: warnings.filters)()
    return wrapper.with_config_and_warning_filters(get_config(), list(filters))


def only_predicts(scorer: Any, params: Params) -> bool:
    """Whether a scorer gives the same for a pipeline's last step, on the rows that reach it."""
    if type(scorer) is _MultimetricScorer:
        return all(only_predicts(one, params) for one in scorer._scorers.values())
    if type(scorer) is _PassthroughScorer:  # A pipeline's own score may route arguments to a step.
        return not (params and get_config()["enable_metadata_routing"])
    if type(scorer) is not _Scorer:
        return False
    wanted = scorer._response_method
    return set([wanted] if isinstance(wanted, str) else wanted) <= set(RESPONSES)


def is_own_score(scorer: Any) -> bool:
    """Whether a scorer calls the estimator's own `score`."""
    return type(scorer) is _PassthroughScorer


def is_plain_metric(scorer: Any) -> bool:
    """Whether a scorer applies one of scikit-learn's own metrics to predictions."""
    function = scorer._score_func if type(scorer) is _Scorer else None
    return str(getattr(function, "__module__", "")).startswith("sklearn.")


def one_scorer(scorer: Any, name: str, params: Params) -> tuple[Any, Params]:
    """Of several scorers, the one of that name and the arguments that reach it."""
    if type(scorer) is not _MultimetricScorer:
        return scorer, params
    one = scorer._scorers[name]
    if get_config()["enable_metadata_routing"]:
        return one, dict(process_routing(scorer, "score", **params).get(name).score)
    accepts = getattr(one, "_accept_sample_weight", None)
    takes_weights = accepts() if accepts else "sample_weight" in inspect.signature(one).parameters
    return one, {key: params[key] for key in params if key != "sample_weight" or takes_weights}


@dataclass(frozen=True)
class Inherited:
    """What a search inherits from `BaseSearchCV`, behind typed methods."""

    _search: BaseSearchCV

    def scorers(self) -> tuple[Any, Any]:
        """The scorer to call, and its public form: itself, or a dict of several metrics."""
        scorer, _ = self._search._get_scorers()
        return scorer, getattr(scorer, "_scorers", scorer)

    def route(self, params: Params) -> tuple[Params, Params, Params]:
        """The keyword arguments for the estimator's fit, the scorer and the splitter."""
        routed = self._search._get_routed_params_for_fit(params)
        return routed.estimator.fit, routed.scorer.score, routed.splitter.split

    def check_refit(self, scores: dict[str, Any]) -> None:
        self._search._check_refit_for_multimetric(scores)

    def format_results(self, params: list[Params], n_splits: int, folds: list[Any]) -> Any:
        return self._search._format_results(params, n_splits, folds)

    def select_best(self, metric: str, results: dict[str, Any]) -> Any:
        return self._search._select_best_index(self._search.refit, metric, results)


def root_context(search: BaseSearchCV) -> Any:
    """The context of this fit for scikit-learn's callbacks, or None before 1.9."""
    if not hasattr(search, "_init_callback_context"):
        return None
    return search._init_callback_context(max_subtasks=1 + (search.refit is not False))


def route_to_callbacks(search: BaseSearchCV, params: Params) -> tuple[Any, Any, Params]:
    """The metadata for a callback's first and last hook, and what hands it on to a single fit."""
    if not hasattr(search, "_add_callback_routing"):  # Before 1.10, the weights go to all.
        weights = params.get("sample_weight")
        metadata = None if weights is None else {"sample_weight": weights}
        return metadata, metadata, {}
    routed = search._get_routed_params_for_fit(params).callback
    return routed.on_fit_task_begin, routed.on_fit_task_end, {"callback_params": routed}


def has_callbacks(estimator: Any) -> bool:
    return hasattr(estimator, "_skl_callbacks") or hasattr(estimator, "_parent_callback_ctx")

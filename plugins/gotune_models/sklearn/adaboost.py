"""AdaBoost."""

from typing import Any

from sklearn.ensemble import AdaBoostClassifier, AdaBoostRegressor

from gotune.plugin import Model
from gotune_models._common import FitParams, copy_with
from gotune_models.sklearn.plain import is_plain


class AdaBoost(Model):
    """AdaBoost, around any estimator."""

    estimators = (AdaBoostClassifier, AdaBoostRegressor)

    def size_parameter(self, estimator: Any, fit_params: FitParams) -> str | None:
        return "n_estimators" if is_plain(estimator) else None

    def rate_parameter(self, estimator: Any) -> str | None:
        return "learning_rate"

    def truncate(self, fitted: Any, size: int, X: Any, y: Any, fit_params: FitParams) -> Any:
        # After a fit that ended early, the weights and errors are padded to n_estimators.
        names = ("estimators_", "estimator_weights_", "estimator_errors_")
        firsts = {name: getattr(fitted, name)[:size].copy() for name in names}
        return copy_with(fitted, n_estimators=size, **firsts)

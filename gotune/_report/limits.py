"""What an estimator, or its model plugin, says of a parameter."""

import math
from typing import Any, NamedTuple

from gotune._checks import Params
from gotune._configure import configured
from gotune._models.registry import find_model


class Limit(NamedTuple):
    value: float
    is_allowed: bool


def declared_limits(
    estimator: Any, params: Params, name: str, value: float
) -> tuple[Limit, Limit] | None:
    """The lower and upper end of the allowed interval that holds the value, if that is known."""
    # The declarations are private to scikit-learn, so any surprise only means that none is known.
    try:
        owner, own_name = _owner(estimator, params, name)
        for rule in owner._parameter_constraints[own_name]:
            if hasattr(rule, "closed") and rule.is_satisfied_by(value):
                left = -math.inf if rule.left is None else rule.left
                right = math.inf if rule.right is None else rule.right
                return (
                    Limit(left, rule.closed in ("left", "both")),
                    Limit(right, rule.closed in ("right", "both")),
                )
    except Exception:
        return None
    return None


def counts_members(estimator: Any, params: Params, name: str) -> bool:
    """Whether it is the number of trees or rounds."""
    try:
        owner, own_name = _owner(estimator, params, name)
        model = find_model(owner)
        return model is not None and model.size_parameter(owner, {}) == own_name
    except Exception:  # A plugin's fault must not spoil a report.
        return False


def _owner(estimator: Any, params: Params, name: str) -> tuple[Any, str]:
    """The part of a candidate that has this parameter, and its name there."""
    path, _, own_name = name.rpartition("__")
    model = configured(estimator, params)
    return model.get_params()[path] if path else model, own_name

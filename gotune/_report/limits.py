"""How far an estimator lets a parameter go, where it says so as scikit-learn's do."""

import math
from typing import Any, NamedTuple

from gotune._checks import Params
from gotune._configure import configured


class Limit(NamedTuple):
    value: float
    is_allowed: bool


def declared_limits(
    estimator: Any, params: Params, name: str, value: float
) -> tuple[Limit, Limit] | None:
    """The lower and upper end of the allowed interval that holds the value, if that is known."""
    path, _, own_name = name.rpartition("__")
    # The declarations are private to scikit-learn, so any surprise only means that none is known.
    try:
        model = configured(estimator, params)
        owner = model.get_params()[path] if path else model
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

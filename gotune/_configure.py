"""Giving an estimator a candidate's parameters."""

from collections.abc import Mapping
from typing import Any

from sklearn import clone


def configured(estimator: Any, params: Mapping[str, Any]) -> Any:
    """A choice may itself be an estimator, which must stay unfitted, so it is cloned too."""
    return clone(estimator).set_params(**clone(dict(params), safe=False))

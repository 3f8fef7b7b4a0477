"""Which parameters of an estimator the user has chosen."""

import inspect
from typing import Any

import numpy as np


def changed_parameters(estimator: Any) -> dict[str, Any]:
    """The estimator's own parameters that are not at their defaults.

    Parameters
    ----------
    estimator : estimator
        Anything with ``get_params``.

    Returns
    -------
    dict
        Their values by name. One that came through ``**kwargs`` counts unless it is None.

    Examples
    --------
    >>> from sklearn.svm import SVC
    >>> changed_parameters(SVC(C=1, kernel="linear"))
    {'kernel': 'linear'}
    """
    defaults = _defaults(type(estimator))
    settings = estimator.get_params(deep=False)
    return {name: v for name, v in settings.items() if not _is_same(v, defaults.get(name))}


def _defaults(kind: type) -> dict[str, Any]:
    """A class that takes ``**kwargs`` hands them to its bases, so their defaults count too."""
    return {
        name: parameter.default
        for base in reversed(kind.__mro__)
        if inspect.isfunction(init := vars(base).get("__init__"))
        for name, parameter in inspect.signature(init).parameters.items()
    }


def _is_same(value: Any, default: Any) -> bool:
    if value is default:
        return True
    plain = (str, int, float, tuple, np.generic)
    if not (isinstance(value, plain) and isinstance(default, plain)):
        return False
    try:
        return bool(value == default or (value != value and default != default))
    except ValueError:  # An array was compared, inside a tuple or with one.
        return False

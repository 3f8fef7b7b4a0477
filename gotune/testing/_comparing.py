"""Finding where two fitted estimators, or two of their attributes, differ."""

import inspect
import reprlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

RESPONSES = ("predict", "predict_proba", "decision_function")

_MISSING = "(no such attribute)"


def observe(fitted: Any, X: Any) -> dict[str, Any]:
    """All that a scorer can see: the parameters, the public attributes and the predictions."""
    seen = {"the class": type(fitted), "get_params()": fitted.get_params(deep=False)}
    seen |= _attributes(fitted)
    return seen | {f"{n}(X)": getattr(fitted, n)(X) for n in RESPONSES if hasattr(fitted, n)}


def differences(name: str, got: Any, wanted: Any) -> Iterator[str]:
    """Objects of which we know nothing, such as a library's booster, are compared by class."""
    if isinstance(got, Mapping) and isinstance(wanted, Mapping):
        for key in {**wanted, **got}:
            label = f"{name}[{key!r}]" if name else key
            yield from differences(label, got.get(key, _MISSING), wanted.get(key, _MISSING))
    elif isinstance(wanted, BaseEstimator) and type(got) is type(wanted):
        yield from differences(name, _stored(got), _stored(wanted))
    elif _is_collection(got) and _is_collection(wanted):
        if len(got) != len(wanted):
            yield f"{name} has {len(got)} items, not {len(wanted)}"
            return
        for index, pair in enumerate(zip(got, wanted, strict=True)):
            yield from differences(f"{name}[{index}]", *pair)
    elif not _agree(got, wanted):
        yield f"{name} is {reprlib.repr(got)}, not {reprlib.repr(wanted)}"


def _attributes(fitted: Any) -> dict[str, Any]:
    names = [name for name in dir(fitted) if name.endswith("_") and not name.startswith("_")]
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in names:
            try:
                value = getattr(fitted, name)
            except Exception as error:
                value = f"({type(error).__name__})"
            if not inspect.ismethod(value):
                # A copy, so that a later change in place shows.
                found[name] = value.copy() if isinstance(value, list | np.ndarray) else value
    return found


def _stored(member: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(member).items() if not name.startswith("_")}


def _is_collection(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and value.ndim > 0
    return isinstance(value, list | tuple)


def _agree(got: Any, wanted: Any) -> bool:
    plain = (np.ndarray, np.generic, int, float, str, type, type(None))
    if not isinstance(wanted, plain):
        return type(got) is type(wanted)
    got, wanted = np.asarray(got), np.asarray(wanted)
    if got.shape != wanted.shape:
        return False
    if got.dtype.kind in "fiu" and wanted.dtype.kind == "f":
        return bool(np.allclose(got, wanted, rtol=1e-7, atol=1e-9, equal_nan=True))
    return bool(np.array_equal(got, wanted))

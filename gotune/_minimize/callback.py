"""SciPy's conventions for callbacks."""

import bisect
import functools
import inspect
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gotune._optimizer.watcher import Callback, Watcher

Callbacks = Callable[..., object] | Sequence[Callable[..., object]] | None

# The defaults of `differential_evolution`, whose `convergence` reaches 1 where it would stop.
_POPSIZE, _TOL = 15, 0.01


class Population:
    """The best values so far, which stand for differential evolution's population."""

    def __init__(self, dim: int) -> None:
        self.convergence = 0.0
        self._size, self._values = _POPSIZE * dim, list[float]()

    def add(self, value: float) -> None:
        values = self._values
        if not math.isfinite(value) or (len(values) == self._size and value >= values[-1]):
            return
        bisect.insort(values, value)
        del values[self._size :]
        if len(values) == self._size:
            largest, tiny = max(-values[0], values[-1], 1.0), sys.float_info.epsilon
            scaled = np.array(values) / largest  # So that the squares are finite.
            self.convergence = float(_TOL / (scaled.std() / (abs(scaled.mean()) + tiny) + tiny))


def watch(callback: Callbacks, view: Callable[..., Any]) -> Watcher:
    watcher = Watcher(callback, maximize=False, view=view)
    watcher.callbacks = [_adapt(one) for one in watcher.callbacks]
    return watcher


def _adapt(callback: Callable[..., object]) -> Callback:
    try:
        signature = inspect.signature(callback)
    except (TypeError, ValueError):  # Some built-in functions have none.
        return callback
    adapted = _by_signature(callback, signature)
    if adapted is not callback:
        # For the message that says which callback stopped the search.
        adapted.__name__ = getattr(callback, "__name__", None) or repr(callback)
    return adapted


def _by_signature(callback: Callable[..., object], signature: inspect.Signature) -> Callback:
    """The parameters' names say what the callback wants, as in SciPy, or else their number."""
    first, second, third, *_ = *signature.parameters, "", "", ""
    takes = functools.partial(_binds, signature)
    if first == "intermediate_result" and not takes(0) and takes(intermediate_result=0):
        return lambda result: callback(intermediate_result=result)
    if first != "intermediate_result" and takes(0, convergence=0) and second == "convergence":
        return _each_time(lambda result: callback(result.x, convergence=result.convergence))
    if takes(0, 0, 0) and (third == "context" or not (takes(0) or takes(0, 0))):
        # basinhopping's third argument says that the minimum was accepted.
        context = True if third.startswith("accept") else 0
        return _each_minimum(lambda result: callback(result.x, result.fun, context))
    if takes(0):
        return (lambda result: callback(result.x)) if first in ("x", "xk") else callback
    if takes(0, 0) and second == "state":  # As trust-constr calls it.
        return _each_time(lambda result: callback(result.x, result))
    if takes(0, 0):
        return _each_time(lambda result: callback(result.x, result.convergence))
    raise TypeError(
        "callback must take one argument, the result so far, or else (xk, convergence) or "
        f"(x, f, context), got the signature {signature}."
    )


def _binds(signature: inspect.Signature, *args: object, **kwargs: object) -> bool:
    try:
        signature.bind(*args, **kwargs)
    except TypeError:
        return False
    return True


def _each_time(call: Callback) -> Callback:
    """From the first evaluation that succeeds. In these forms any true value stops the search."""
    return lambda result: not math.isnan(result.fun) and bool(call(result))


def _each_minimum(call: Callback) -> Callback:
    least = math.inf

    def on_result(result: OptimizeResult) -> bool:
        nonlocal least
        if not result.best_value < least:  # NaN until a point is feasible.
            return False
        least = result.best_value
        return bool(call(result))

    return on_result

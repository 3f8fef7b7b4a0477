"""SciPy's conventions for callbacks."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from gotune._optimizer.watcher import Callback, CallbackLike, Watcher


def watch(callback: CallbackLike, view: Callable[..., Any]) -> Watcher:
    watcher = Watcher(callback, maximize=False, view=view)
    watcher.callbacks = [_adapt(one) for one in watcher.callbacks]
    return watcher


def _adapt(callback: Callable[..., object]) -> Callback:
    """As in SciPy, the name of the parameter says what the callback wants."""
    try:
        signature = inspect.signature(callback)
    except (TypeError, ValueError):  # Some built-in functions have none.
        return callback
    first = next(iter(signature.parameters.values()), None)
    if first and first.name == "intermediate_result" and first.kind is first.KEYWORD_ONLY:
        return functools.wraps(callback)(lambda result: callback(intermediate_result=result))
    try:
        signature.bind(None)
    except TypeError:
        raise TypeError(
            f"callback must take one argument, the result so far, got the signature {signature}."
        ) from None
    if first and first.name in ("x", "xk"):
        return functools.wraps(callback)(lambda result: callback(result.x))
    return callback

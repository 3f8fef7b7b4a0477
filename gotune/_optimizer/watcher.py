"""Calling the user's callbacks after each candidate."""

import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gotune.callbacks import Progress

Callback = Callable[[Any], object]
CallbackLike = Callback | Sequence[Callback] | None


class Watcher:
    """`view` builds what callbacks see from the fields of a `Progress`."""

    def __init__(
        self, callback: CallbackLike, *, maximize: bool, view: Callable[..., Any] = Progress
    ) -> None:
        given = [callback] if callable(callback) else () if callback is None else callback
        if not isinstance(given, list | tuple) or not all(map(callable, given)):
            raise TypeError(
                f"callback must be a function or a list of them, got {reprlib.repr(callback)}."
            )
        self.callbacks: list[Callback] = list(given)
        self.message: str | None = None  # Set once a callback has asked to stop.
        self._maximize, self._view = maximize, view
        self._best_values: list[float] = []

    def notify(self, params: Any, value: float, best_params: Any, best_value: float) -> None:
        self._best_values.append(best_value)
        progress = self._view(
            params=params,
            value=value,
            best_params=best_params,
            best_value=best_value,
            best_values=self._best_values,
            maximize=self._maximize,
        )
        for callback in self.callbacks:
            if _asks_to_stop(callback, progress) and self.message is None:
                name = getattr(callback, "__name__", None) or repr(callback)
                self.message = f"The callback {name} stopped the search."


def _asks_to_stop(callback: Callback, progress: Any) -> bool:
    try:
        answer = callback(progress)
    except StopIteration:  # SciPy's way to stop.
        return True
    # Not any true value, since `lambda progress: file.write(...)` returns a count.
    return isinstance(answer, bool | np.bool_) and bool(answer)

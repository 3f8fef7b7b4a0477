"""What the models of several libraries have in common."""

import contextlib
import copy
import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from gotune.plugin import Growth

FitParams = Mapping[str, Any]
Responses = Mapping[str, Callable[[], Any]]


def passes_only(fit_params: FitParams, harmless: Collection[str]) -> bool:
    """Whether every argument given to ``fit`` is one that we know to be harmless."""
    return all(name in harmless or value is None for name, value in fit_params.items())


def copy_with(original: Any, **attributes: Any) -> Any:
    """A shallow copy, with some attributes replaced."""
    result = copy.copy(original)
    vars(result).update(attributes)
    return result


def own_responses(estimator: Any, view: Callable[[], Any]) -> Responses:
    """Responses from the estimator's own methods, on a view of it that needs no X."""

    def respond(name: str) -> Any:
        return getattr(view(), name)(None)

    names = ("predict", "predict_proba", "decision_function")
    return {name: functools.partial(respond, name) for name in names if hasattr(estimator, name)}


class _Done(BaseException):
    """Leaves a library's training loop, and skips the work that it does at the end of a fit."""


class Reporter:
    """Reports the sizes of a growth from inside a library's training loop."""

    def __init__(self, growth: Growth) -> None:
        self.size = 0  # The size that is being reported.
        self._reached = growth.reached
        self._due = list(reversed(growth.sizes))

    def report(self, rounds: float, responses: Sequence[Responses], classes: Any) -> None:
        """Report the sizes up to ``rounds``. Leaves `training` if nothing more is wanted."""
        while self._due[-1] <= rounds:
            self.size = self._due.pop()
            if self._reached(self.size, responses, classes) or not self._due:
                raise _Done

    @contextlib.contextmanager
    def training(self) -> Iterator[None]:
        with contextlib.suppress(_Done):
            yield

"""Letting scikit-learn's scorers read predictions that were made without a fitted estimator."""

from collections.abc import Callable
from typing import Any

from sklearn.utils import get_tags

from gotune._models.model import Responses


def stand_in(estimator: Any, responses: Responses, classes: Any) -> Any:
    """An object that a standard scorer takes for ``estimator`` fitted. It ignores X."""
    return _StandIn(estimator, responses, classes)


class _StandIn:
    def __init__(self, estimator: Any, responses: Responses, classes: Any) -> None:
        self._estimator = estimator
        self._tags: Any = None
        if classes is not None:
            self.classes_ = classes
        for name, respond in responses.items():
            setattr(self, name, _as_method(name, respond))

    def __sklearn_tags__(self) -> Any:
        # A scorer asks several times, and some estimators are slow to answer.
        if self._tags is None:
            self._tags = get_tags(self._estimator)
        return self._tags

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def score(self, X: Any, y: Any, *args: Any, **kwargs: Any) -> Any:
        return type(self._estimator).score(self, X, y, *args, **kwargs)


def _as_method(name: str, respond: Callable[[], Any]) -> Callable[[Any], Any]:
    def method(X: Any) -> Any:
        return respond()

    method.__name__ = name  # Scorers tell the kinds of response apart by it.
    return method

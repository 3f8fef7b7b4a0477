"""Telling scikit-learn's callbacks (1.9 and later) of the same tasks as GridSearchCV does."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from gotune._checks import Params
from gotune._search.fitting.sklearn_private import (
    BaseSearchCV,
    has_callbacks,
    root_context,
    route_to_callbacks,
)
from gotune._space.dimensions import Categorical


class Hooks:
    def __init__(self, search: BaseSearchCV, X: Any, y: Any, params: Params) -> None:
        self._search, self._root = search, root_context(search)
        self._data = {"estimator": search, "X": X, "y": y}
        self._at_begin, self._at_end, self._to_fits = route_to_callbacks(search, params)
        self._parent: Any = None
        self._ids = itertools.count()

    @contextmanager
    def fitting(self) -> Iterator[None]:
        if self._root is not None:
            self._root.call_on_fit_task_begin(**self._data, metadata=self._at_begin)
        yield
        if self._root is not None:
            self._root.call_on_fit_task_end(**self._data, metadata=self._at_end)

    @contextmanager
    def searching(self, n_fits: int | None) -> Iterator[None]:
        # A context pickles its whole tree, so none goes to a worker unless someone listens.
        if self._root is None or not self.has_listeners:
            yield
            return
        self._parent = self._root.subcontext(
            task_name="search", max_subtasks=n_fits, sequential_subtasks=False
        )
        self._parent.call_on_fit_task_begin(estimator=self._search)
        yield
        self._parent.call_on_fit_task_end(estimator=self._search)

    def for_fold(self) -> Params:
        """Further arguments for one fit."""
        if self._parent is None:
            return {}
        context = self._parent.subcontext("candidate-split-evaluation", task_id=next(self._ids))
        return {"caller": self._search, "callback_ctx": context, **self._to_fits}

    @contextmanager
    def refitting(self, estimator: Any) -> Iterator[None]:
        if self._root is None:
            yield
            return
        context = self._root.subcontext(task_name="refit-with-best-params")
        with context.propagate_callback_context(estimator):
            context.call_on_fit_task_begin(**self._data, metadata=self._at_begin)
            yield
        context.call_on_fit_task_end(**self._data, metadata=self._at_end)

    @property
    def has_listeners(self) -> bool:
        inner = _estimators_in([self._search.estimator, self._search.param_grid])
        return has_callbacks(self._search) or any(map(has_callbacks, inner))


def _estimators_in(value: Any) -> Iterator[Any]:
    """Also those in a grid, which only some candidates have."""
    if hasattr(value, "get_params") and not isinstance(value, type):
        yield value
        value = value.get_params(deep=False)
    elif isinstance(value, Categorical):
        value = value.values
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _estimators_in(item)

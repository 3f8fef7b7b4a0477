"""One view of a fitted search and of a result of `minimize`."""

import reprlib
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from gotune._checks import Array, Params
from gotune._objectives import Table, followed_metric, means_of, splits_of
from gotune._report.parameter import ABSENT, Parameter, lay_out, on_range
from gotune._report.span import span_of
from gotune._report.values import Levels
from gotune._space.box import Box
from gotune._space.choices import Choices
from gotune._space.dimensions import Integer, Real
from gotune._space.scales import Scale
from gotune._space.space import Space

Mask = NDArray[np.bool_]


class Results(ABC):
    """Arrays with a row for each candidate, in the order proposed."""

    maximize: bool
    quantity: str  # What the values are.
    cost_unit: str
    values: Array  # NaN for a failure, and an estimate for a candidate that was dropped.
    costs: Array
    dropped: Mask
    infeasible: Mask
    best: int | None

    @property
    def failed(self) -> Mask:
        return np.isnan(self.values)

    @property
    def complete(self) -> Mask:
        return ~(self.failed | self.dropped | self.infeasible)

    @property
    def losses(self) -> Array:
        """Less is better, and a failure is worst."""
        return np.where(self.failed, np.inf, -self.values if self.maximize else self.values)

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """Those that can vary."""

    @abstractmethod
    def params(self, row: int) -> Params: ...

    @abstractmethod
    def box(self, row: int) -> Box:
        """The sub-space that a candidate came from, or else the one most like it."""

    def top(self) -> int | None:
        """The row with the best value, which `best` is unless a search kept another."""
        rows = np.flatnonzero(self.complete)
        return int(rows[self.losses[rows].argmin()]) if len(rows) else None


class SearchResults(Results):
    """Also reads scikit-learn's own searches, so that they can be compared."""

    maximize, cost_unit = True, "fits"

    def __init__(self, search: Any) -> None:
        self.table, fitted = _table_of(search)
        table, self.estimator = self.table, search.estimator
        self.is_timed = getattr(search, "max_time", None) is not None
        self.is_partial = not hasattr(search, "cv_results_")
        self._space = Space(fitted.get("param_grid_", _grid_of(search)), quiet=True)
        self._rows = table["params"]
        searched = fitted.get("search_metric_") or getattr(search, "search_metric", None)
        self.objectives = list(searched) if isinstance(searched, list) else []
        self.pareto_indices: NDArray[np.intp] | None = fitted.get("pareto_indices_")
        self.quantity = followed_metric(table, searched, search.refit)
        self.values = np.where(fitted.get("failed_", False), np.nan, means_of(table, self.quantity))
        self.splits = splits_of(table, self.quantity)
        n_rows, n_splits = self.splits.shape
        n_run = table.get("n_splits_run", n_splits)
        self.costs = np.ones(n_rows) * n_run * table.get("train_fraction", 1)
        self.dropped = (self.costs < n_splits) & ~self.failed
        self.infeasible = np.zeros(n_rows, dtype=bool)
        chosen = getattr(search, "best_index_", None)
        self.has_chosen = chosen is not None and not self.failed[chosen]
        self.best = int(chosen or 0) if self.has_chosen else self.top()

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        laid = (
            lay_out(
                name,
                [box.scales[name] for box in self._space.boxes if name in box.scales],
                [row.get(name, ABSENT) for row in self._rows],
            )
            for name in self._space.names
        )
        return {parameter.name: parameter for parameter in laid if parameter}

    def params(self, row: int) -> Params:
        return dict(self._rows[row])

    def box(self, row: int) -> Box:
        params = self._rows[row]

        def agreement(box: Box) -> tuple[int, int]:
            shared = params.keys() & box.scales.keys()
            held = sum(_holds(box.scales[name], params[name]) for name in shared)
            return -len(params.keys() ^ box.scales.keys()), held

        return max(self._space.boxes, key=agreement)


class MinimizeResults(Results):
    maximize, quantity, cost_unit = False, "f(x)", "evaluations"

    def __init__(self, result: OptimizeResult) -> None:
        self._xs, self.values = result.history.x, result.history.fun
        self.costs, self.dropped = np.ones(len(self._xs)), np.zeros(len(self._xs), dtype=bool)
        self.infeasible = ~(result.history.violation <= 0) & ~self.failed
        self.best = self.top()
        self._is_whole = result.integrality
        ranges = zip(result.bounds.tolist(), result.integrality, strict=True)
        self._box = Space(
            {
                f"x[{i}]": Integer(int(low), int(high)) if is_whole else Real(low, high)
                for i, ((low, high), is_whole) in enumerate(ranges)
            }
        ).boxes[0]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        spans = {n: span_of(s) for n, s in self._box.scales.items()}
        return {
            name: on_range(name, self._xs[:, i], span)
            for i, (name, span) in enumerate(spans.items())
            if span and span.low < span.high
        }

    def params(self, row: int) -> Params:
        columns = zip(self._box.scales, self._xs[row].tolist(), self._is_whole, strict=True)
        return {name: int(x) if is_whole else x for name, x, is_whole in columns}

    def box(self, row: int) -> Box:
        return self._box


def read(search: object) -> Results:
    if isinstance(search, OptimizeResult) and {"history", "bounds"} <= search.keys():
        return MinimizeResults(search)
    if isinstance(search, BaseEstimator) and _grid_of(search) is not None:
        return SearchResults(search)
    raise TypeError(
        "search must be a fitted BoundedSearchCV or a result of gotune.minimize, "
        f"got {reprlib.repr(search)}."
    )


def _grid_of(search: Any) -> Any:
    names = ("param_grid_", "param_grid", "param_distributions")
    return next((getattr(search, name) for name in names if hasattr(search, name)), None)


def _table_of(search: Any) -> tuple[Table, dict[str, Any]]:
    """The results and the fitted attributes that describe them, of a search that ended or not."""
    if (partial := getattr(search, "partial_results_", None)) is not None:
        return partial, getattr(partial, "attributes", {})
    check_is_fitted(search, "cv_results_")
    names = ("failed_", "param_grid_", "pareto_indices_", "search_metric_")
    return search.cv_results_, {n: getattr(search, n) for n in names if hasattr(search, n)}


def _holds(scale: Scale, value: Any) -> bool:
    if scale.code(value) is not None:
        return True
    if isinstance(scale, Choices) and isinstance(scale.values, list):  # It may be a copy.
        return Levels(scale.values).find(value) is not None
    return False

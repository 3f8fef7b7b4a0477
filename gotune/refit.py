"""Rules for which candidate a search keeps, to pass as ``refit``."""

import math
import reprlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gotune._checks import Array, is_number, suggest, suggest_parameter
from gotune._objectives import TIMES, Table, is_within, metrics_of, splits_of, standard_error
from gotune._packing import PacksFunctions
from gotune._space.choices import identity
from gotune._warn import warn

__all__ = ["WithinNoise"]

_Order = str | Sequence[Any]
_SIGNS = {"low": 1, "high": -1}
_LAST = (1, 0.0)  # The key of a value that has no place in the order.


@dataclass(frozen=True, eq=False)
class WithinNoise(PacksFunctions):
    """Keep the simplest candidate whose score is within one standard error of the best.

    This is the rule of Breiman, Friedman, Olshen and Stone (1984). Pass it as ``refit`` to
    `BoundedSearchCV` or to scikit-learn's `GridSearchCV` or `RandomizedSearchCV`. Rows that failed
    or are estimates are passed over. Of equally simple candidates, the best is kept.

    Parameters
    ----------
    prefer : dict, str, list of str or callable
        What counts as simple. A dict gives each parameter, or "fit_time" or "score_time", one of
        "low", "high", or a list of its values with the simplest first. Each entry only breaks the
        ties of those before it. A name, or a list of names, prefers low values. A function takes a
        candidate's parameters and returns a key to sort by, the least being the simplest.

        None means no limit, so it is above every number. So is 0 or less for a parameter whose name
        starts with ``max_``. A candidate that lacks the parameter, or whose value has no place in
        the order, comes last.
    metric : str, optional
        Which of several metrics to go by. The default is the one that a `BoundedSearchCV` searched
        by, and otherwise the first.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> from gotune import BoundedSearchCV
    >>> tree, grid = DecisionTreeClassifier(random_state=0), {"max_depth": [None, 8, 3, 1]}
    >>> search = BoundedSearchCV(tree, grid, refit=WithinNoise(prefer={"max_depth": "low"}))
    >>> search.fit(*load_iris(return_X_y=True)).best_params_
    {'max_depth': 3}
    """

    prefer: Mapping[str, _Order] | str | Sequence[str] | Callable[[dict[str, Any]], Any]
    _: KW_ONLY
    metric: str | None = None

    _function_attributes: ClassVar[tuple[str, ...]] = ("prefer",)

    def __post_init__(self) -> None:
        _read_orders(self.prefer)
        if not isinstance(self.metric, str | None):
            raise TypeError(f"metric must be a name or None, got {reprlib.repr(self.metric)}.")

    def __call__(self, cv_results: Table) -> int:
        """The index of the row to keep."""
        metrics, params = metrics_of(cv_results), cv_results["params"]
        self._check_metric(metrics)
        self._check_names({name for row in params for name in row})
        return self._choose(cv_results, self.metric or metrics[0])

    def _choose(self, cv_results: Table, metric: str) -> int:
        means = np.asarray(cv_results[f"mean_test_{metric}"], dtype=float)
        close = _close_rows(means, splits_of(cv_results, metric), _is_sound(cv_results, metric))
        return min(close, key=lambda row: (self._key(cv_results, row), -means[row]))

    @property
    def _names(self) -> list[str]:
        return list(_read_orders(self.prefer))

    def _check_metric(self, metrics: Sequence[str]) -> None:
        if self.metric is not None and self.metric not in metrics:
            raise ValueError(
                f"WithinNoise's metric must be None or one of {list(metrics)}, "
                f"got {self.metric!r}.{suggest(self.metric, metrics)}"
            )

    def _check_names(self, parameters: Collection[str]) -> None:
        known = [*sorted(parameters), *TIMES]
        for name in self._names:
            if name not in known:
                raise ValueError(
                    f"WithinNoise's prefer must name some of {known}, got {name!r}."
                    f"{suggest_parameter(name, known)}"
                )

    def _key(self, table: Table, row: int) -> Any:
        params = table["params"][row]
        if callable(self.prefer):
            return self.prefer(dict(params))
        orders = _read_orders(self.prefer)
        values = {name: table[f"mean_{name}"][row] for name in TIMES if name in orders} | params
        return [
            _place(n, values[n], order) if n in values else _LAST for n, order in orders.items()
        ]


def _read_orders(prefer: Any) -> dict[str, _Order]:
    if callable(prefer):
        return {}
    names = [prefer] if isinstance(prefer, str) else prefer
    if not isinstance(names, Mapping | list | tuple) or not all(isinstance(n, str) for n in names):
        raise TypeError(
            "prefer must be a dict such as {'max_depth': 'low'}, a name, a list of names or a "
            f"function, got {reprlib.repr(prefer)}."
        )
    if not names:
        raise ValueError(f"prefer must hold at least one name, got {prefer!r}.")
    orders = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names, "low")
    for name, order in orders.items():
        if not (order in _SIGNS if isinstance(order, str) else isinstance(order, list | tuple)):
            raise ValueError(
                f"prefer[{name!r}] must be 'low', 'high' or a list of values with the simplest "
                f"first, got {reprlib.repr(order)}."
            )
    return orders


def _place(name: str, value: Any, order: _Order) -> tuple[int, float]:
    if not isinstance(order, str):
        places = (i for i, listed in enumerate(order) if _is_same(listed, value))
        return next(((0, place) for place in places), _LAST)
    # LightGBM, XGBoost and libsvm write "no limit" as -1 or 0.
    is_limit = name.rpartition("__")[2].startswith("max_")
    if value is None or (is_limit and is_number(value) and value <= 0):
        value = math.inf
    is_ordered = isinstance(value, bool | np.bool_) or (is_number(value) and value == value)
    return (0, _SIGNS[order] * float(value)) if is_ordered else _LAST


def _is_same(one: Any, other: Any) -> bool:
    """A search that was cloned holds copies of the estimators in its grid."""
    return identity(one) == identity(other) or (type(one), repr(one)) == (type(other), repr(other))


def _is_sound(table: Table, metric: str) -> NDArray[np.bool_]:
    """Whether each row was scored in full. A table shows a failure only by its traces."""
    splits = splits_of(table, metric)
    is_sound = np.isfinite(splits).all(axis=1) & np.isfinite(table[f"mean_test_{metric}"])
    is_sound &= np.logical_not(table.get("is_estimate", False))
    # A numeric error_score stands in for fits that failed, which took no time to score.
    is_stand_in = np.equal(table.get("mean_score_time", 1), 0) & (splits == splits[:, :1]).all(1)
    return np.asarray(is_sound & ~is_stand_in if (is_sound & ~is_stand_in).any() else is_sound)


def _close_rows(means: Array, splits: Array, is_sound: NDArray[np.bool_]) -> list[int]:
    if not is_sound.any():
        raise ValueError("WithinNoise needs a candidate with a finite score on every split.")
    best = int(np.where(is_sound, means, -np.inf).argmax())
    if math.isnan(error := standard_error(splits[best])):
        warn("WithinNoise needs two splits to measure noise, so it keeps a best-scoring candidate.")
        error = 0.0
    return [int(row) for row in np.flatnonzero(is_sound & is_within(means, means[best], error))]

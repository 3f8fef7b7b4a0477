"""SciPy's constraints, as one vector c(x) with lower and upper limits."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from gotune._checks import Array, check_finite
from gotune._warn import warn


@dataclass
class _Part:
    name: str
    function: Callable[[Array], Any]
    lower: Array
    upper: Array
    size: int | None = None  # Known once the function has been called.


class Constraints:
    def __init__(self, given: object, dim: int, tol: object, is_vectorized: bool) -> None:
        listed = () if given is None else given if isinstance(given, list | tuple) else [given]
        self._parts = [_read(f"constraints[{i}]", one, dim) for i, one in enumerate(listed)]
        self._is_vectorized = is_vectorized
        self.tol = check_finite("constraint_tol", tol)
        if self.tol < 0:
            raise ValueError(f"constraint_tol must be at least 0, got {tol!r}.")
        self.lower = self.upper = np.empty(0)  # Set by the first call of `values`.

    def __bool__(self) -> bool:
        return bool(self._parts)

    def values(self, xs: Array) -> Array:
        """c(x) for points of shape (n, d), of shape (n, m)."""
        values = np.hstack([self._part_values(part, xs) for part in self._parts])
        if not len(self.lower):
            self.lower = np.hstack([np.broadcast_to(p.lower, p.size or 0) for p in self._parts])
            self.upper = np.hstack([np.broadcast_to(p.upper, p.size or 0) for p in self._parts])
        return values

    def excess(self, values: Array) -> Array:
        """How far each value lies above its upper limit, or below its lower one as a negative."""
        nearest = np.minimum(np.maximum(values, self.lower), self.upper)
        return np.asarray(
            np.subtract(values, nearest, out=np.zeros(values.shape), where=values != nearest)
        )

    def violations(self, values: Array) -> Array:
        """Each point's greatest excess. One that could not be measured is the worst possible."""
        worst = np.abs(self.excess(values)).max(axis=-1, initial=0.0)
        return np.where(np.isnan(worst), np.inf, worst)

    def _part_values(self, part: _Part, xs: Array) -> Array:
        if self._is_vectorized:
            returned = _as_values(part, part.function(xs.T.copy()))
            if returned.shape[-1] != len(xs) or returned.ndim > 2:
                raise ValueError(
                    f"With vectorized=True, {part.name} must map x of shape {xs.T.shape} to shape "
                    f"(m, {len(xs)}), got shape {returned.shape}."
                )
            rows = list(np.atleast_2d(returned).T)
        else:
            rows = [_as_values(part, part.function(x)).ravel() for x in xs.copy()]
        part.size = part.size or (len(rows[0]) if part.lower.size == 1 else part.lower.size)
        for row in rows:
            if len(row) != part.size:
                raise ValueError(f"{part.name} must return {part.size} values, got {len(row)}.")
        return np.array(rows)


def _as_values(part: _Part, returned: object) -> Array:
    values = np.atleast_1d(np.asarray(returned))
    if values.dtype.kind not in "fiu":
        raise TypeError(f"{part.name} must return real numbers, got {reprlib.repr(returned)}.")
    return values.astype(float)


def _read(name: str, given: Any, dim: int) -> _Part:
    if isinstance(given, Mapping):
        given = _from_dict(name, given)
    if isinstance(given, Bounds):
        given = LinearConstraint(np.eye(dim), given.lb, given.ub)
    if isinstance(given, LinearConstraint):
        if given.A.shape[1] != dim:
            raise ValueError(f"{name} must have {dim} columns in A, got {given.A.shape[1]}.")
        function = given.A.dot
    elif isinstance(given, NonlinearConstraint) and callable(given.fun):
        function = given.fun
    else:
        raise TypeError(
            f"{name} must be a NonlinearConstraint, a LinearConstraint, a Bounds or a dict, "
            f"got {reprlib.repr(given)}."
        )
    if np.any(given.keep_feasible):
        warn(f"keep_feasible of {name} is ignored: fun is evaluated at infeasible points too.")
    lower, upper = np.broadcast_arrays(np.asarray(given.lb, float), np.asarray(given.ub, float))
    if not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
        raise ValueError(
            f"{name} must have lb at most ub, with a finite value between them, "
            f"got lb={reprlib.repr(given.lb)} and ub={reprlib.repr(given.ub)}."
        )
    return _Part(name, function, lower.ravel(), upper.ravel())


def _from_dict(name: str, given: Mapping[str, Any]) -> NonlinearConstraint:
    if given.get("type") not in ("eq", "ineq") or not callable(given.get("fun")):
        raise ValueError(
            f"{name} must have a 'type' of 'eq' or 'ineq' and a function as 'fun', "
            f"got {reprlib.repr(given)}."
        )
    fun, args = given["fun"], given.get("args", ())
    return NonlinearConstraint(lambda x: fun(x, *args), 0, 0 if given["type"] == "eq" else np.inf)

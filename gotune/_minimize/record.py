"""Every evaluation of one `minimize`: the budget, the history, the best point and the callbacks."""

import math
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gotune._checks import Array
from gotune._minimize.callback import Callbacks, Population, watch
from gotune._minimize.constraints import Constraints
from gotune._minimize.objective import Objective


@dataclass(frozen=True, eq=False)
class History:
    """Every point that was evaluated, in order.

    Attributes
    ----------
    x : ndarray of shape (n, d)
        The points.
    fun : ndarray of shape (n,)
        Their values, with NaN for a failure.
    violation : ndarray of shape (n,)
        The most by which each broke a constraint, or 0 if that is within `constraint_tol`.
    """

    x: Array
    fun: Array
    violation: Array

    def __len__(self) -> int:
        return len(self.fun)

    def __repr__(self) -> str:
        return f"<History of {len(self)} points: x, fun, violation>"


class Record:
    def __init__(
        self,
        objective: Objective,
        constraints: Constraints,
        dim: int,
        budget: int,
        callback: Callbacks,
    ) -> None:
        self.objective, self.constraints, self.budget = objective, constraints, budget
        self._population = Population(dim)
        self.watcher = watch(callback, self._progress)
        self.nfev = self.nit = 0
        # Flat arrays of doubles, which grow in place and cost nothing beyond the numbers.
        self.funs, self._xs = array("d"), array("d")
        self._violations, self._constraint_values = array("d"), array("d")
        self._dim = dim
        self._best: tuple[Array, float, float] = np.full(dim, np.nan), math.nan, math.nan
        self._best_standing = math.inf, math.inf

    @property
    def left(self) -> int:
        """How many more evaluations may be made."""
        return 0 if self.watcher.message else self.budget - self.nfev

    @property
    def is_feasible(self) -> bool:
        return self._best_standing[0] == 0

    def evaluate(self, xs: Array) -> list[float]:
        """The values of as many of these points as the budget and the callbacks allow."""
        xs, first = xs[: self.left], len(self.funs)
        if not len(xs):
            return []
        self.nit += 1
        if self.objective.is_serial:
            for i in range(len(xs)):
                (violation,) = self._measure(xs[i : i + 1])
                self._add(xs[i], self.objective.value(xs[i]), violation)
                if self.watcher.message:
                    break
        else:
            for x, violation, fun in zip(
                xs, self._measure(xs), self.objective.values(xs), strict=True
            ):
                self._add(x, fun, violation)
        return self.funs[first:].tolist()

    def best(self, **more: Any) -> OptimizeResult:
        """The result so far."""
        x, fun, violation = self._best
        if self.constraints:
            more.update(constr_violation=violation, maxcv=violation)
        return OptimizeResult(
            {**more, "x": x.copy(), "fun": fun, "nfev": self.nfev, "nit": self.nit}
        )

    def x(self, index: int) -> Array:
        return np.array(self._xs[index * self._dim : (index + 1) * self._dim])

    def constraint_values(self, first: int = 0, last: int | None = None) -> Array:
        """c(x) of a stretch of the history, of shape (n, m)."""
        last, m = len(self.funs) if last is None else last, len(self.constraints.lower)
        return np.array(self._constraint_values[first * m : last * m]).reshape(last - first, m)

    def history(self) -> History:
        xs = np.array(self._xs).reshape(-1, self._dim)
        return History(xs, np.array(self.funs), np.array(self._violations))

    def _progress(self, **fields: Any) -> OptimizeResult:
        return self.best(**fields, convergence=self._population.convergence)

    def _measure(self, xs: Array) -> list[float]:
        if not self.constraints:
            return [0.0] * len(xs)
        values = self.constraints.values(xs)
        self._constraint_values.frombytes(values.tobytes())
        return list(self.constraints.violations(values).tolist())

    def _add(self, x: Array, fun: float, violation: float) -> None:
        fun = math.nan if fun == math.inf else fun
        standing = violation if violation > self.constraints.tol else 0.0, fun
        self.nfev += 1
        self._xs.frombytes(x.tobytes())
        self.funs.append(fun)
        self._violations.append(standing[0])
        if not math.isnan(fun) and standing < self._best_standing:
            self._best, self._best_standing = (x, fun, violation), standing
        if self.watcher.callbacks and not self.watcher.message:
            if not standing[0]:
                self._population.add(fun)
            # An infeasible point must not satisfy a callback that waits for a target.
            best = (self._best[0].copy(), self._best[1]) if self.is_feasible else (None, math.nan)
            self.watcher.notify(x.copy(), fun, *best)

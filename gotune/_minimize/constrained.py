"""Minimising under constraints, as a series of penalised searches.

The penalty never changes within a search, so the method sees one fixed function. A round searches
the whole box, then ever smaller boxes around the best point, correcting the penalty each time.
"""

from itertools import count

import numpy as np

from gotune._checks import Array
from gotune._minimize.penalty import Penalty
from gotune._minimize.record import Record
from gotune._minimize.restore import restore
from gotune._minimize.stage import Outcome, drive, new_engine
from gotune._minimize.variables import Variables
from gotune._optimizer.engine import Engine
from gotune._plugin.method import Method

# Shares of a round's budget.
_WHOLE_BOX, _SMALL_BOX = 0.4, 0.08
# Shares of the box's width.
_FIRST_RADIUS, _LEAST_RADIUS, _SETTLED = 0.25, 1e-4, 1e-6
_MOST_STAGES = 30
_MOST_GAUGED = 20  # How many random points measure the scales of the function and constraints.


class ConstrainedSearch:
    def __init__(
        self, record: Record, variables: Variables, method: Method, seed: int, restart: bool
    ) -> None:
        self._record, self._variables, self._method = record, variables, method
        self._restart, self._seeds = restart, count(seed)
        self._index_of: dict[bytes, int] = {}  # In the history, so that no stage repeats a point.
        self._size = variables.space.size
        self._penalty: Penalty

    def run(self, x0: Array | None) -> Outcome:
        record, extras = self._record, None
        self._gauge(x0)
        start = x0
        while record.left > 0:
            budget = record.left
            engine = self._stage(self._variables, start, budget * _WHOLE_BOX, self._restart)
            extras = engine.extras if extras is None else extras
            if engine.ending and engine.ending[0] == "exhausted":
                self._size = len(self._index_of)  # A real may have only a few floats in its range.
            is_settled = self._refine(budget * _SMALL_BOX)
            if self._is_exhausted:
                return Outcome(
                    "Every candidate in the space was tried.", extras, is_exhaustive=True
                )
            if record.left == budget or (record.left > 0 and not self._restart):
                state = "converged" if is_settled else "did not converge"
                return Outcome(f"The penalised searches {state}.", extras, is_settled)
            start = None
        return Outcome(None, extras or {})

    @property
    def _is_exhausted(self) -> bool:
        return len(self._index_of) >= self._size

    def _gauge(self, x0: Array | None) -> None:
        record, variables = self._record, self._variables
        n = min(max(record.left // 10, 2), _MOST_GAUGED)
        points = np.random.default_rng(next(self._seeds)).random((n, len(variables.free)))
        xs = variables.from_points(points)
        self._evaluate(xs if x0 is None else np.vstack([x0, xs]))
        funs, values = np.array(record.funs), record.constraint_values()
        self._penalty = Penalty(record.constraints, funs, values)

    def _refine(self, stage_budget: float) -> bool:
        """Search small boxes until the penalised minimum is feasible and stays put."""
        record, variables, constraints = self._record, self._variables, self._record.constraints
        width = (variables.upper / 2 - variables.lower / 2)[variables.free]
        radius, previous = _FIRST_RADIUS, None
        for _ in range(_MOST_STAGES):
            if record.left <= 0 or self._is_exhausted or (least := self._least()) is None:
                break
            x, values = least
            self._evaluate(restore(x, variables, constraints, self._penalty.scales)[None])
            if previous is not None:
                move = (np.abs(x / 2 - previous / 2)[variables.free] / width).max(initial=0.0)
                if move <= _SETTLED and constraints.violations(values) <= constraints.tol:
                    return True
                radius = min(max(2 * move, radius / 2, _LEAST_RADIUS), 1.0)
            self._penalty.update(values)
            if record.left > 0:
                self._stage(variables.around(x, radius), x, stage_budget, restart=False)
            previous = x
        return False

    def _least(self) -> tuple[Array, Array] | None:
        """The point of the history with the least penalised loss, and its c(x)."""
        values = self._record.constraint_values()
        losses = self._penalty.losses(np.array(self._record.funs), values)
        index = int(losses.argmin())
        return (self._record.x(index), values[index]) if losses[index] < np.inf else None

    def _stage(self, box: Variables, start: Array | None, budget: float, restart: bool) -> Engine:
        record = self._record
        # One evaluation is held back for the restored point.
        allowed = max(min(max(int(budget), 2 * len(box.free) + 2), record.left - 1), 1)
        engine = new_engine(box, self._method, next(self._seeds), allowed, start, restart)

        def losses(xs: Array) -> list[float]:
            nfev, indices = record.nfev, self._evaluate(xs)
            if not indices:
                return []
            # What an earlier stage evaluated is free.
            engine.ledger.budget = (engine.ledger.budget or 0) + len(indices) - record.nfev + nfev
            funs = np.array([record.funs[i] for i in indices])
            values = np.vstack([record.constraint_values(i, i + 1) for i in indices])
            return list(self._penalty.losses(funs, values).tolist())

        drive(engine, self._method, box, record, losses)
        return engine

    def _evaluate(self, xs: Array) -> list[int]:
        """Each point's place in the history, up to the first that could not be evaluated."""
        keys, known = [(x + 0.0).tobytes() for x in xs], self._index_of
        new = {key: row for row, key in enumerate(keys) if key not in known}
        first = len(self._record.funs)
        n_evaluated = len(self._record.evaluate(xs[list(new.values())]))
        known.update(zip(new, range(first, first + n_evaluated), strict=False))
        n_known = next((row for row, key in enumerate(keys) if key not in known), len(keys))
        return [known[key] for key in keys[:n_known]]

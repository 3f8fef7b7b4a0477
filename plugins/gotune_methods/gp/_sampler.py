"""The ask/tell loop: a few spread points, then wherever the model is most hopeful."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from gotune.plugin import Array, Finished, Problem, Sampler, one_thread
from gotune_methods.gp._bound import Bound
from gotune_methods.gp._candidates import Candidates
from gotune_methods.gp._front import Front
from gotune_methods.gp._goal import Goal
from gotune_methods.gp._thrift import Thrift

_N_SWEEPS = 2
_LAST_TRIES = 20  # Rounds of random points, before giving up on finding one that is open.
_RETUNE = 1.04, 25  # Tune the model when the results have grown by this factor, or this number.
_RACE_EXPLORATION = 0.7  # The share that is added when every result is an estimate.
_ENDING = 0.15  # The last share of the budget, in which exploration falls.
# After choosing a point whose deviation was already below the first, multiply the exploration by
# the second. Otherwise a smooth minimum would be polished for ever.
_SETTLED, _BOOST, _MOST_BOOST = 0.01, 2.0, 64.0


class GPSampler(Sampler):
    """Never waits: a pending point is believed to have the model's mean."""

    def __init__(self, problem: Problem, exploration: float, n_initial: int, memory: int) -> None:
        self._problem, self._exploration, self._n_initial = problem, exploration, n_initial
        self._goal: Goal = (
            Front(problem, memory) if problem.n_losses > 1 else Bound(problem.axes, memory)
        )
        self._candidates, self._thrift = Candidates(problem), Thrift(problem)
        self._most_pending = memory
        self._design = deque([problem.snap(problem.start)])
        self._told: set[int] = set()  # Hashes of points. `is_open` is too slow to ask of each.
        self._n_estimates = 0
        self._next_tuning, self._boost = 0.0, 1.0

    def ask(self, n: int) -> Array:
        """One point, which the caller makes pending before it asks for the next."""
        with one_thread():
            for point in self._preferences():
                if self._problem.is_open(point):
                    return point[None]
        raise Finished("No candidate was left to try.")

    def tell(self, point: Array, loss: float) -> None:
        self.tell_estimate(point, loss, 0.0)

    def tell_estimate(self, point: Array, loss: float, error: float) -> None:
        self.tell_losses(point, np.array([loss]), np.array([error]))

    def tell_losses(self, point: Array, losses: Array, errors: Array) -> None:
        point = self._problem.snap(point)
        if (key := hash(point.tobytes())) not in self._told:
            self._told.add(key)
            self._n_estimates += bool(errors.any())
            self._goal.add(point, losses, errors)

    def tell_cost(self, point: Array, cost: float) -> None:
        self._thrift.add(cost)

    def _preferences(self) -> Iterator[Array]:
        """Points in the order in which they are wanted, in case some are not open."""
        if len(self._told) < self._n_initial:
            yield from self._spread()
        else:
            self._fit()
            ranked = self._ranked()
            is_settled = (self._goal.deviation(ranked[:1]) < _SETTLED).any()
            self._boost = min(_BOOST * self._boost, _MOST_BOOST) if is_settled else 1.0
            yield from ranked
        for _ in range(_LAST_TRIES):
            yield from self._untold([self._candidates.anywhere()])

    def _spread(self) -> Iterator[Array]:
        for _ in range(2):
            while self._design:
                yield self._design.popleft()
            size = max(self._n_initial, self._problem.width) - 1
            points = self._candidates.design(min(size, 1000))
            if self._problem.time_left() is not None:
                points = self._candidates.within_reach(points, self._problem.start)
            self._design.extend(points)

    def _fit(self) -> None:
        if tune := (n := len(self._told)) >= self._next_tuning:
            self._next_tuning = min(n * _RETUNE[0], n + _RETUNE[1])
        if len(pending := self._problem.pending()[-self._most_pending :]):
            pending = self._problem.snap(pending)
        self._goal.fit(pending, tune=tune)

    def _ranked(self) -> Array:
        """Points anywhere and near the best, then along each axis from the most promising."""
        candidates, ranked = self._candidates, self._goal.leaders
        points = self._untold([candidates.anywhere(), candidates.near(ranked)])
        bounds = self._bounds(points)
        for _ in range(_N_SWEEPS if len(points) else 0):
            more = self._untold([candidates.around(points[bounds.argmin()], ranked)])
            points, bounds = np.vstack([points, more]), np.append(bounds, self._bounds(more))
        return points[np.argsort(bounds, kind="stable")]

    def _bounds(self, points: Array) -> Array:
        exploration = self._exploration * self._daring() * self._thrift.daring
        return self._goal.rate(points, exploration, len(self._told)) + self._thrift.penalty(points)

    def _daring(self) -> float:
        """The factor on the exploration that was asked for."""
        n, budget = len(self._told), self._problem.budget or 0
        in_race = 1 + _RACE_EXPLORATION * self._n_estimates / n
        if 0 < budget - n < _ENDING * budget:
            return in_race * (budget - n) / (_ENDING * budget)
        return in_race * self._boost

    def _untold(self, blocks: Iterable[Array]) -> Array:
        points = np.vstack(list(blocks))
        rows = {hash(point.tobytes()): i for i, point in enumerate(points)}
        return points[[i for key, i in rows.items() if key not in self._told]]

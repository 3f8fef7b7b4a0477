"""The points among which the next one is chosen."""

import numpy as np

from gotune.plugin import Array, Problem

_N_ANYWHERE = _N_NEAR = 96
_N_LEADERS = 5
_REDRAWN = 0.1  # The chance that a coordinate of a nearby point is drawn afresh.
_MOVED_AXES = 12  # In more dimensions than this, a step changes only about so many.
_SWEEP = np.array([1.0, -1.0, 2.0, -2.0, 4.0, -4.0])
_CORE = 0.7  # The share of each range in which the first few points lie.
_REACH = 0.25, 0.35  # Under a time limit, the most of each range by which they leave the start.


class Candidates:
    """Every point is snapped to its levels."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._rng = problem, problem.rng
        self._is_ordered = np.array([axis.ordered for axis in problem.axes])
        self._level = np.array([1 / axis.levels if axis.levels else 0.0 for axis in problem.axes])

    def design(self, size: int) -> Array:
        """A Latin hypercube. A very small one keeps away from the ends of ordered axes."""
        strata = self._rng.permuted(np.tile(np.arange(size), (self._problem.dim, 1)), axis=1).T
        units = (strata + self._rng.random(strata.shape)) / size
        widths = np.where(self._is_ordered, max(_CORE, 1 - 1 / size), 1.0)
        return self._snap(0.5 + widths * (units - 0.5))

    def within_reach(self, points: Array, origin: Array) -> Array:
        """Shorten long steps, since nobody yet knows in which direction costs soar."""
        reach = np.where(self._is_ordered, self._rng.uniform(*_REACH, points.shape), 1.0)
        return self._snap(np.clip(points, origin - reach, origin + reach))

    def anywhere(self) -> Array:
        return self._snap(self._rng.random((_N_ANYWHERE, self._problem.dim)))

    def near(self, ranked: Array) -> Array:
        """Steps of many sizes from the best points."""
        rng, leaders = self._rng, ranked[:_N_LEADERS]
        origins = leaders[rng.integers(len(leaders), size=_N_NEAR)]
        sizes = np.maximum(self._step_sizes(ranked, 0.35, _N_NEAR)[:, None], 0.4 * self._level)
        points = origins + self._is_ordered * sizes * rng.normal(size=origins.shape)
        redrawn, draws, moved = rng.random((3, *origins.shape))
        points = np.where(redrawn < _REDRAWN, draws, points)
        return self._snap(np.where(moved < _MOVED_AXES / self._problem.dim, points, origins))

    def around(self, point: Array, ranked: Array) -> Array:
        """Points that differ from this one on a single axis."""
        axes = self._rng.permutation(self._problem.dim)[:_MOVED_AXES]
        steps = np.maximum(self._step_sizes(ranked, 0.1, len(axes)), self._level[axes])
        places = point[axes, None] + steps[:, None] * _SWEEP
        # Choices go round in a circle, so that each has as many neighbours.
        others = point[axes, None] + self._level[axes, None] * np.arange(1, len(_SWEEP) + 1)
        places = np.where(self._is_ordered[axes, None], places, others % 1)
        points = np.tile(point, (places.size, 1))
        points[np.arange(places.size), np.repeat(axes, len(_SWEEP))] = places.ravel()
        return self._snap(points)

    def _step_sizes(self, ranked: Array, largest: float, count: int) -> Array:
        """Log-uniform, down to a size that shrinks as the best points close in."""
        spread = np.abs(ranked[:_N_LEADERS] - ranked[0]).mean()
        smallest = min(max(spread / 4, 1e-6), largest / 10)
        sizes: Array = largest * (smallest / largest) ** self._rng.random(count)
        return sizes

    def _snap(self, points: Array) -> Array:
        return self._problem.snap(np.minimum(np.maximum(points, 0.0), 1.0))

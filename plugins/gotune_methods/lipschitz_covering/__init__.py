"""Nonuniform random covering, from section 1.3 of Phillips, *Adaptive Global Optimization
Algorithms*, 2015, who credits it to Devroye.
"""

import math

import numpy as np

from gotune.plugin import Array, Finished, Method, Problem, Sampler, hookimpl, option, warn
from gotune_methods._extent import is_penalised, rounding_error, side_lengths
from gotune_methods.lipschitz_covering._balls import Balls
from gotune_methods.lipschitz_covering._region import Region

_DRAW = 64
# A squared distance that underflowed would put a point inside every ball. Overstating is sound.
_SHORTEST = 1e-100


class LipschitzCovering(Method):
    """Random points outside the balls that a Lipschitz constant rules out (Phillips, 2015).

    No point within (f(x) - best + δ) / L of a point x can beat the best loss by more than δ. If L
    is given and these balls cover the box, the search ends, and the result has ``lower_bound``: the
    best loss less δ, which nothing in the box is below.

    Parameters
    ----------
    lipschitz : float or None, default=None
        L: the most that the loss changes over a unit of Euclidean distance. Distance is in
        `minimize`'s x; a named parameter's range counts as 1. None estimates L, a tenth above the
        steepest slope seen, and then nothing is guaranteed.
    tolerance : float or None, default=None
        δ, in units of loss. None is L times 1e-4 of the box's longest side.

    Notes
    -----
    The paper covers a finite sample of the box. This covers the box itself, by keeping a set of
    small boxes around what is left, so the guarantee holds everywhere. When they would pass 16,384,
    it takes the least covered of 64 points drawn from them.

    An estimate of L is doubled whenever its balls cover the box. A given L that the losses
    contradict is replaced by an estimate, with a warning. A failed point counts as the worst loss,
    and voids the guarantee. So do `minimize`'s constraints, and a loss below -1e100.

    The paper leaves the metric and the distribution of the points open: they are Euclidean and
    uniform. Each ball is narrowed by the rounding error of its centre.
    """

    name = "lipschitz-covering"
    accepts_any_point = True

    lipschitz: float | None = option(default=None, at_least=1e-100, at_most=1e100)
    tolerance: float | None = option(default=None, above=0, at_most=1e100)

    def sampler(self, problem: Problem) -> Sampler:
        return _Covering(problem, self)


class _Covering(Sampler):
    """Never waits, since any number of points can be drawn from what is uncovered."""

    _pool: Array  # Spare points, uniform on what is uncovered.

    def __init__(self, problem: Problem, method: LipschitzCovering) -> None:
        self._problem, self._given = problem, method.lipschitz
        self._lengths = np.maximum(side_lengths(problem), _SHORTEST)
        self._balls = Balls(
            self._lengths, rounding_error(problem), method.lipschitz, method.tolerance
        )
        problem.extras.pop("lower_bound", None)  # A run follows a proof only if the losses changed.
        self._seen: set[bytes] = set()
        self._reopen()

    def ask(self, n: int) -> list[Array]:
        return [self._next() for _ in range(n)]

    def tell(self, point: Array, loss: float) -> None:
        balls, point = self._balls, self._problem.snap(point)
        if point.tobytes() in self._seen:
            return
        self._seen.add(point.tobytes())
        was_given, best = balls.is_given, balls.best
        if balls.add(point, loss):
            self._reopen()
        elif len(self._pool):
            first = 0 if loss < best else len(balls) - 1  # A new best widens every ball.
            self._pool = self._pool[balls.clearance(self._pool, first) > 0]
        if was_given and not balls.is_given and not self._problem.run:
            warn(
                f"Option 'lipschitz' is {self._given}, but the loss has a steeper slope, counting "
                "any penalty for constraints. "
                f"The search goes on with an estimate of {balls.constant:.3g}, and no guarantee."
            )

    def _reopen(self) -> None:
        self._region, self._next_tightening = Region(self._lengths), 0.0
        self._pool = np.empty((0, self._problem.dim))

    def _next(self) -> Array:
        """Step 3."""
        while not len(self._pool):
            if not self._region:
                self._finish_or_doubt()
            points = self._problem.snap(self._region.draw(_DRAW, self._problem.rng))
            clearance = self._balls.clearance(points)
            self._pool = points[clearance > 0]
            if not len(self._pool) and not self._tighten():
                return np.asarray(points[clearance.argmax()])
        point, self._pool = self._pool[0], self._pool[1:]
        return np.asarray(point)

    def _tighten(self) -> bool:
        """Whether to draw again. A full region is left alone until there are more balls."""
        if len(self._balls) < self._next_tightening:
            return False
        if self._region.tighten(self._balls.clearance) or not self._region:
            return True
        self._next_tightening = math.ceil(1.1 * len(self._balls))
        return False

    def _finish_or_doubt(self) -> None:
        """Step 7."""
        balls = self._balls
        if balls.are_certain:
            if not is_penalised(self._problem):  # L need not hold for the penalty.
                self._problem.extras["lower_bound"] = balls.best - balls.tolerance
            raise Finished("The balls cover the box.", conclusive=True)
        if not balls.doubt():
            raise Finished("The smallest balls cover the box.")
        self._reopen()


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [LipschitzCovering]

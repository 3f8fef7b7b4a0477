"""Spending a time limit: cheap points first, and dearer ones as the time runs down."""

import math

import numpy as np
from scipy.special import log_ndtr

from gotune.plugin import Array, Problem

# Penalties are in standard deviations of the results.
_COOLING = 0.5  # For a factor of e in the cost, while all the time is left.
_LATE, _MOST_LATE = 0.3, 3.0  # For a factor of e in the chance of finishing in time.
_TRIFLE = 0.005  # Below this share of the whole time, a point gains little by being cheaper.
_DARING = 0.8  # A time limit seldom allows many results, so less exploration pays.
_ENDING = 0.35  # The last share of the time, in which exploration falls.
_SLIVER = 1e-3  # Shares of the time are kept above this.


class Thrift:
    """Changes nothing without a time limit."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._spent, self._n_costs = 0.0, 0

    def add(self, cost: float) -> None:
        self._spent += cost
        self._n_costs += 1

    @property
    def daring(self) -> float:
        """The factor on the exploration."""
        left = self._problem.time_left()
        return 1.0 if left is None else _DARING * min(left / _ENDING, 1.0)

    def penalty(self, points: Array) -> Array | float:
        """The log of the expected cost, by the share of the time left (Lee and others, 2020).

        The whole time, on the costs' scale, is inferred from how much of it they have used.
        """
        left = self._problem.time_left()
        # A method that wraps this one and passes on no costs may also have changed the cube.
        if left is None or not self._spent or not (expected := self._problem.expected_cost(points)):
            return 0.0
        mean, deviation = expected
        whole = self._spent / max(1 - left, _SLIVER)
        trifle = min(_TRIFLE * whole, self._spent / self._n_costs)
        log_cost = np.logaddexp(mean + deviation**2 / 2, math.log(trifle))
        rest = whole * max(left, _SLIVER) / self._problem.width
        lateness = -log_ndtr((math.log(rest) - mean) / deviation)
        penalty: Array = _COOLING * left * log_cost + np.minimum(_LATE * lateness, _MOST_LATE)
        return penalty

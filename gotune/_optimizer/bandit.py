"""Sharing one budget between sub-spaces."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from gotune._optimizer.lane import Lane

_FIRST_VISITS = 2  # One result says too little of a whole sub-space.
_SHARE_PER_AXIS = 0.015
_MOST_AXES = 10  # Beyond this, more axes earn no more, or the budget would be split evenly.


class Bandit:
    """Visits each lane twice, then favours those whose best loss is near the best of all.

    As in MaxUCB (Balef, Vernade and Eggensperger, 2025), a lane's index is its best result and a
    bonus. Here the bonus falls with the lane's share of the trials, so a lane that began badly is
    never starved: it keeps at least about 1.5% for each axis, and 1.5% more.
    """

    def __init__(self, lanes: Sequence[Lane], seed: int) -> None:
        self._lanes = [lanes[i] for i in np.random.default_rng(seed).permutation(len(lanes))]
        self._best = dict.fromkeys(lanes, math.inf)
        self._losses: list[float] = []  # The finite ones, in order.

    def record(self, lane: Lane, loss: float) -> None:
        self._best[lane] = min(self._best[lane], loss)
        if loss < math.inf:
            bisect.insort(self._losses, loss)

    def ranked(self) -> list[Lane]:
        """The lanes that can go on, most deserving first."""
        total = sum(len(lane.trials) for lane in self._lanes)
        live = (lane for lane in self._lanes if not lane.is_over)
        return sorted(live, key=lambda lane: (self._index(lane, total), len(lane.trials)))

    def _index(self, lane: Lane, total: int) -> float:
        if len(lane.trials) < _FIRST_VISITS:
            return -math.inf
        due = _SHARE_PER_AXIS * (min(len(lane.box.axes), _MOST_AXES) + 1)
        return self._lag(self._best[lane]) - due * total / len(lane.trials)

    def _lag(self, loss: float) -> float:
        """0 for the best loss of all, 1/2 for the median, and 1 for a failure or no result."""
        if loss == math.inf:
            return 1.0
        best, median = self._losses[0], self._losses[len(self._losses) // 2]
        # Rounding keeps the last digits of a * f + b from changing the order.
        return round((loss - best) / ((loss - best) + (median - best)), 9) if loss > best else 0.0

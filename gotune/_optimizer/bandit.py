"""Sharing one budget between sub-spaces."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from gotune._optimizer.lane import Lane

_OPTIMISM = 0.25


class Bandit:
    """Visits each lane once, then favours those whose best loss is near the best of all.

    The index follows MaxUCB (Balef, Vernade and Eggensperger, 2025): a lane's best result, plus a
    bonus that falls with the square of its visits. Results are ranks, so their scale is irrelevant.
    """

    def __init__(self, lanes: Sequence[Lane], seed: int) -> None:
        self._lanes = [lanes[i] for i in np.random.default_rng(seed).permutation(len(lanes))]
        self._best = dict.fromkeys(lanes, math.inf)
        self._losses: list[float] = []

    def record(self, lane: Lane, loss: float) -> None:
        self._best[lane] = min(self._best[lane], loss)
        bisect.insort(self._losses, loss)

    def ranked(self) -> list[Lane]:
        """The lanes that can go on, most deserving first."""
        return sorted((lane for lane in self._lanes if not lane.is_over), key=self._index)

    def _index(self, lane: Lane) -> float:
        if not lane.trials:
            return -math.inf
        rank = bisect.bisect_left(self._losses, self._best[lane]) / max(len(self._losses), 1)
        visits_per_axis = len(lane.trials) / (len(lane.box.axes) + 1)
        return rank - (_OPTIMISM * math.log(len(self._losses) + 2) / visits_per_axis) ** 2

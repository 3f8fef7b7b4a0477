"""A priority queue whose costs all change at every step."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array

Items = NDArray[np.intp]

_LENGTH = 64
_SLACK = 0.99  # How far the margin may fall before the shortlist is drawn up again.


class Shortlist:
    """Finds the cheapest item exactly, while pricing only a few.

    ``cost(items, margin, cap)`` must never fall, unless the margin or the cap does. So an item that
    was dearer than the bar, at a slightly lower margin, can rest until the shortlist passes the
    bar.
    """

    def __init__(self, cost: Callable[[Items, float, float], Array]) -> None:
        self._cost = cost
        self._listed: list[int] = []
        self._resting: Items = np.empty(0, dtype=np.intp)
        self._bar, self._least_margin, self._least_cap = math.inf, 0.0, 0.0
        self._most_listed = 2 * _LENGTH

    def __len__(self) -> int:
        return len(self._listed) + len(self._resting)

    def push(self, item: int) -> None:
        self._listed.append(item)

    def pop(self, margin: float, cap: float) -> int:
        is_sound = margin >= self._least_margin and cap >= self._least_cap
        if not (is_sound and 0 < len(self._listed) <= self._most_listed):
            self._draw_up(margin, cap)
        item, cost = self._cheapest(margin, cap)
        if cost > self._bar:
            self._draw_up(margin, cap)
            item, _ = self._cheapest(margin, cap)
        self._listed.remove(item)
        return item

    def _cheapest(self, margin: float, cap: float) -> tuple[int, float]:
        items = np.array(self._listed)
        costs = self._cost(items, margin, cap)
        least = costs.min()
        return int(items[costs == least].min()), least

    def _draw_up(self, margin: float, cap: float) -> None:
        items = np.concatenate([self._resting, np.array(self._listed, dtype=np.intp)])
        rank = min(_LENGTH, len(items) - 1)
        self._bar = np.partition(self._cost(items, margin, cap), rank)[rank]
        self._least_margin, self._least_cap = _SLACK * margin, cap
        is_listed = self._cost(items, self._least_margin, cap) <= self._bar
        self._listed, self._resting = items[is_listed].tolist(), items[~is_listed]
        self._most_listed = len(self._listed) + _LENGTH

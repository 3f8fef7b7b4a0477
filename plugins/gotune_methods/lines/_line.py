"""The search of one line, which STEP and the P-algorithm share.

Both aim at a target that lies a margin below the best loss. With s the square root of an end's
height above the target, both divide the segment whose (s_left + s_right) / width is least: that
is the root of half STEP's difficulty (eq. 11), and the reciprocal of the P-algorithm's γ. They
differ only in the margin, and in where they divide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gotune.plugin import Array
from gotune_methods._yardstick import Yardstick
from gotune_methods.lines._shortlist import Items, Shortlist

_NONE = -1
_PLATEAU = 3  # Ties for the best loss. Two can be a mere symmetry.


@dataclass(frozen=True)
class Rule:
    """`margin(n)` is in units of loss, after n points. `share(s_left, s_right)` places a cut."""

    margin: Callable[[int], float]
    share: Callable[[float, float], float]


class Line:
    """Points on [0, 1], known by number. A segment is known by the point at its left.

    Each point's loss is stored as its excess over `level`, the best loss on the line. So setting
    `level` moves them all. The point at `through` is number 0, and is not proposed.
    """

    def __init__(
        self,
        rule: Rule,
        yardstick: Yardstick,
        resolution: float,
        is_divisible: Callable[[float, float], bool] = lambda left, right: True,
        through: float | None = None,
    ) -> None:
        self.level = math.inf
        self._rule, self._yardstick = rule, yardstick
        self._resolution, self._is_divisible = resolution, is_divisible
        self.places = list(dict.fromkeys([0.0, 1.0] if through is None else [through, 0.0, 1.0]))
        self._unasked = list(range(through is not None, len(self.places)))
        self._unknown = set(range(len(self.places)))
        self._excess, self._width = np.zeros(8), np.zeros(8)
        self._left, self._right = np.full(8, _NONE), np.full(8, _NONE)
        order = np.argsort(self.places).tolist()
        for i in range(1, len(order)):
            self._link(order[i - 1], order[i])
        self._segments = Shortlist(self._cost)
        self._n_ties, self._runner_up = 0, math.inf

    def propose(self) -> int | None:
        """Add the next point, unless no segment can be divided."""
        if self._unasked:
            return self._unasked.pop(0)
        margin, cap = self.margin, self._yardstick.cap
        while self._segments:
            left = self._segments.pop(margin, cap)
            if self._has_room(left):
                ends = self._excess[left], self._excess[self._right[left]]
                roots = (math.sqrt(min(excess, cap) + margin) for excess in ends)
                return self._divide(left, self._rule.share(*roots))
        return self._divide_blindly()

    def record(self, point: int, loss: float) -> None:
        if loss < self.level:
            self._n_ties, self._runner_up = 0, self.level - loss
            self._excess += self.level - loss
            self.level = loss
        excess = self._excess[point] = loss - self.level if loss < math.inf else math.inf
        if excess:
            self._runner_up = min(self._runner_up, excess)
        else:
            self._n_ties += 1
        self._unknown.remove(point)
        before, after = int(self._left[point]), int(self._right[point])
        for neighbour, segment in (before, before), (after, point):
            if neighbour != _NONE and neighbour not in self._unknown:
                self._segments.push(segment)

    @property
    def tolerance(self) -> float:
        """The rule's own margin, in the loss's units."""
        return self._rule.margin(len(self.places)) * self._yardstick.unit

    @property
    def margin(self) -> float:
        """What the search aims to gain."""
        margin = self.tolerance
        if self._yardstick.is_adaptive and self._n_ties >= _PLATEAU:
            # The loss moves in steps, as accuracy does, so no smaller gain is to be had.
            margin = max(margin, min(self._runner_up, self._yardstick.spread))
        return max(margin, 1e-300)

    def measured(self) -> tuple[Array, Array]:
        """The places that have a finite loss, in order, and their excess."""
        places, excess = np.array(self.places), self._excess[: len(self.places)].copy()
        excess[list(self._unknown)] = math.inf
        order = np.argsort(places)
        order = order[np.isfinite(excess[order])]
        return places[order], excess[order]

    def _cost(self, segments: Items, margin: float, cap: float) -> Array:
        ends = self._excess[np.array([segments, self._right[segments]])]
        left, right = np.sqrt(np.minimum(ends, cap) + margin)
        return np.asarray((left + right) / self._width[segments])

    def _has_room(self, left: int) -> bool:
        ends = self.places[left], self.places[self._right[left]]
        return bool(self._width[left] > self._resolution) and self._is_divisible(*ends)

    def _divide_blindly(self) -> int | None:
        """Every segment awaits a result, so halve the widest rather than leave a worker idle."""
        beside = {int(left) for point in self._unknown for left in (point, self._left[point])}
        widest_first = sorted(beside - {_NONE}, key=lambda left: (-self._width[left], left))
        left = next(filter(self._has_room, widest_first), None)
        return None if left is None else self._divide(left, 0.5)

    def _divide(self, left: int, share: float) -> int:
        point, right, width = len(self.places), int(self._right[left]), float(self._width[left])
        step = min(max(share * width, self._resolution / 2), width - self._resolution / 2)
        self.places.append(self.places[left] + step)
        if point == len(self._excess):
            self._grow()
        self._link(left, point)
        self._link(point, right)
        self._unknown.add(point)
        return point

    def _link(self, left: int, right: int) -> None:
        self._right[left], self._left[right] = right, left
        self._width[left] = self.places[right] - self.places[left]

    def _grow(self) -> None:
        self._excess, self._width = np.tile(self._excess, 2), np.tile(self._width, 2)
        self._left, self._right = np.tile(self._left, 2), np.tile(self._right, 2)

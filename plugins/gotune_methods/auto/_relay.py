"""Running samplers one after another, as one."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gotune.plugin import Array, Finished, Sampler, one_thread


class Leg(NamedTuple):
    sampler: Sampler
    allowance: float = math.inf  # The most points that it may propose.


class Record:
    """What is known from every result, whoever proposed it."""

    def __init__(self, start: Array) -> None:
        self.best, self.loss, self.count = start, math.inf, 0


class Relay(Sampler):
    """Each of `legs` is drawn once the one before has ended, so it can depend on the record.

    The `opening` goes first. It alone is told of points from elsewhere, out of its allowance.
    """

    def __init__(self, record: Record, legs: Iterator[Leg], opening: Leg | None = None) -> None:
        self._record, self._legs, self._is_opening = record, legs, opening is not None
        self._sampler = opening.sampler if opening else None
        self._left = opening.allowance if opening else 0.0
        self._owed = Counter[bytes]()

    def ask(self, n: int) -> Array:
        while True:
            if self._sampler and self._left >= 1:
                try:
                    return self._hand_out(self._sampler, int(min(n, self._left)))
                except Finished:
                    self._left = 0
            if self._owed:
                return np.empty(0)
            if (leg := next(self._legs, None)) is None:
                raise Finished("Each of its methods has converged, or used its share.")
            (self._sampler, self._left), self._is_opening = leg, False

    def tell(self, point: Array, loss: float) -> None:
        self.tell_estimate(point, loss, 0.0)

    def tell_estimate(self, point: Array, loss: float, error: float) -> None:
        self._record.count += 1
        if loss < self._record.loss:
            self._record.best, self._record.loss = point.copy(), loss
        if self._sampler and self._claim(point):
            if error:
                self._sampler.tell_estimate(point, loss, error)
            else:
                self._sampler.tell(point, loss)

    @property
    def ready(self) -> int:
        return int(min(self._sampler.ready, self._left)) if self._sampler else 0

    def _hand_out(self, sampler: Sampler, n: int) -> Array:
        with one_thread():
            points = np.array(sampler.ask(n), dtype=float)
        self._left -= len(points)
        for i in range(len(points)):
            self._owed[points[i].tobytes()] += 1
        return points

    def _claim(self, point: Array) -> bool:
        """Account for a result, and say whether it is for the current sampler."""
        if (key := point.tobytes()) in self._owed:
            self._owed[key] -= 1
            if not self._owed[key]:
                del self._owed[key]
            return True
        if is_wanted := self._is_opening and self._left >= 1:
            self._left -= 1
        return is_wanted

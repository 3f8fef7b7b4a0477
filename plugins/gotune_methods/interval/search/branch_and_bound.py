"""Algorithm 2 of Pál (2010), on a batch of boxes at a time.

After every round the list holds every global minimiser, so it can be stopped at any of them.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import ENTIRE, TINY, Interval, Mask, where
from gotune_methods.interval.enclosure.jets import Enclosure, Grade
from gotune_methods.interval.search import devices
from gotune_methods.interval.search.boxes import Boxes, bisect, can_cut, multisect

COUNTS = ("boxes", "functions", "gradients", "hessians")
_N_CORNERED = 4  # Boxes in a round.


class Enclosable(Protocol):
    max_order: int  # The highest derivative on offer.
    used: Mask  # The variables that matter.

    def enclose(self, boxes: Interval, order: int) -> Enclosure: ...


@dataclass(frozen=True)
class Settings:
    tol: float
    is_advanced: bool = True
    newton: Literal["width", "siblings"] = "width"
    newton_width: float = 0.1
    convexity: bool = False


class BranchAndBound:
    """The state of one search.

    Attributes
    ----------
    boxes : Boxes
        The working list and the result list together.
    cutoff : float
        A proved upper bound on the function at `best`, and so on the minimum.
    floor : float
        A lower bound on the minimum that was proved by other means.
    latest : ndarray of shape (d,)
        The best midpoint of the last round.
    undefined : ndarray of shape (d,) or None
        A point at which the function was found to be undefined.
    """

    def __init__(self, function: Enclosable, domain: Interval, settings: Settings) -> None:
        self._function, self._domain, self._settings = function, domain, settings
        self._is_advanced = settings.is_advanced and function.max_order > 0
        self.counts = Counter(dict.fromkeys(COUNTS, 0))
        self.cutoff, self.best, self.latest = math.inf, domain.mid, domain.mid
        self.floor = -math.inf
        self.undefined: Array | None = None
        with np.errstate(all="ignore"):
            self.boxes = self._examine(domain[None], np.array([-np.inf]), n_parents=1)

    @property
    def lower_bound(self) -> float:
        return min(max(float(self.boxes.value.lo.min(initial=np.inf)), self.floor), self.cutoff)

    @property
    def is_settled(self) -> Mask:
        """Whether each box is known to hold nothing better than the cut-off by more than `tol`."""
        return np.maximum(self.boxes.value.lo, self.floor) >= self.cutoff - self._settings.tol

    @property
    def is_finished(self) -> Mask:
        """Whether each box is in the result list."""
        is_narrow = self.boxes.value.hi <= self.boxes.value.lo + self._settings.tol
        return self.boxes.is_stuck | (is_narrow & self.is_settled)

    def advance(self, n: int) -> None:
        """Subdivide the n most promising boxes. One at least must be unfinished."""
        with np.errstate(all="ignore"):
            is_chosen = self._choose(n)
            parents, scale = self.boxes[is_chosen], self._domain.hi / 2 - self._domain.lo / 2
            sides = multisect(parents, scale) if self._is_advanced else bisect(parents)
            children = self._examine(
                sides, np.resize(parents.value.lo, len(sides.lo)), len(parents)
            )
        self.boxes = self.boxes[~is_chosen & (self.boxes.value.lo <= self.cutoff)] + children

    def offer(self, point: Array) -> None:
        """Try a point from elsewhere for the cut-off."""
        self._sample(point[None])
        self.boxes = self.boxes[self.boxes.value.lo <= self.cutoff]

    def confine(self, floor: float, box: Interval) -> None:
        """Take in a proof that nothing is below `floor`, and that all minimisers are in `box`."""
        self.floor, sides = max(self.floor, floor), self.boxes.sides & box
        is_stuck = self.boxes.is_stuck | ~(can_cut(sides) & self._function.used).any(axis=1)
        self.boxes = replace(self.boxes, sides=sides, is_stuck=is_stuck)[~devices.is_empty(sides)]

    def enclose(self, sides: Interval, order: int) -> Enclosure:
        self.counts[COUNTS[1 + order]] += len(sides.lo)
        return self._function.enclose(sides, order)

    def _choose(self, n: int) -> Mask:
        """By the greatest pf*, but first those boxes that stand in the way of the proof."""
        is_open = ~self.is_finished
        if (is_urgent := is_open & ~self.is_settled).any():
            is_open = is_urgent
        places = np.flatnonzero(is_open)
        if len(places) > n:
            value = self.boxes.value[places]
            pf = np.nan_to_num((self.cutoff - value.lo) / value.width, nan=0.5)
            # A few by the least lower bound, which pf* alone would be slow to raise.
            pf[value.lo.argpartition(n // 8)[: n // 8]] = np.inf
            is_open[places[pf.argpartition(-n)[:-n]]] = False
        return is_open

    def _examine(self, sides: Interval, floor: Array, n_parents: int) -> Boxes:
        """Enclose the function on new boxes, and return what is left of them."""
        self.counts["boxes"] += len(floor)
        found, at_mid = self.enclose(sides, int(self._is_advanced)), self._sample(sides.mid)
        self._sample_corners(sides, found)
        value = Interval(np.maximum(found.value.lo, floor), found.value.hi)
        slopes, kept = np.full_like(sides.lo, np.inf), sides
        if self._is_advanced:
            value &= _centred(found, sides, at_mid)
            slopes = np.maximum(found.gradient.magnitude, TINY)
            kept = devices.monotonicity(sides, found, self._domain)
        slopes[:, ~self._function.used] = 0
        is_stuck = ~(can_cut(sides) & self._function.used).any(axis=1) | _is_noise(value, at_mid)
        is_alive = (found.grade > Grade.UNDEFINED) & (value.lo <= self.cutoff)
        is_alive &= ~devices.is_empty(kept)
        boxes = Boxes(kept, value, slopes, is_stuck)
        if not self._is_advanced or self._function.max_order < 2:
            return boxes[is_alive]
        is_due = is_alive & (found.grade == Grade.SMOOTH) & self._is_due(kept, is_alive, n_parents)
        if not is_due.any():
            return boxes[is_alive]
        return boxes[is_alive & ~is_due] + self._contract(boxes[is_due])

    def _sample(self, points: Array) -> Interval:
        """Enclose the function at points, and lower the cut-off to the least upper end."""
        found = self.enclose(Interval.point(points), 0)
        upper = np.where(found.grade >= Grade.DEFINED, found.value.hi, np.inf)
        self.latest = points[upper.argmin()]
        if upper.min() < self.cutoff:
            self.cutoff, self.best = float(upper.min()), self.latest
        if self.undefined is None and found.grade.min() == Grade.UNDEFINED:
            self.undefined = points[found.grade.argmin()]
        return found.value

    def _sample_corners(self, sides: Interval, found: Enclosure) -> None:
        """A function that jumps can be lowest on a face alone, where no midpoint ever falls."""
        may_jump = (found.grade == Grade.DEFINED) | (found.grade == Grade.PARTIAL)
        places = np.flatnonzero(may_jump & (found.value.lo < self.cutoff - self._settings.tol))
        if len(places):
            lowest, latest = (
                sides[places[found.value.lo[places].argsort()[:_N_CORNERED]]],
                self.latest,
            )
            self._sample(np.vstack([lowest.lo, lowest.hi]))
            self.latest = latest

    def _is_due(self, sides: Interval, is_alive: Mask, n_parents: int) -> Mask:
        """The two conditions for the Newton step (section 4.2)."""
        if self._settings.newton == "width":
            widths = sides.width[:, self._function.used]
            return np.asarray((widths < self._settings.newton_width).all(axis=1))
        return np.resize(is_alive.reshape(-1, n_parents).sum(axis=0) == 1, len(is_alive))

    def _contract(self, boxes: Boxes) -> Boxes:
        """The concavity test and the Newton step."""
        hessian = self.enclose(boxes.sides, 2).hessian
        sides = devices.concavity(boxes.sides, hessian, self._domain)
        is_alive = ~devices.is_empty(sides)
        boxes, sides, hessian = boxes[is_alive], sides[is_alive], hessian[is_alive]
        gradient = self.enclose(Interval.point(sides.mid), 1).gradient
        first, second = (
            replace(boxes, sides=piece)[~devices.is_empty(piece)]
            for piece in devices.newton(sides, sides.mid, gradient, hessian, self._domain)
        )
        return first + second


def _centred(found: Enclosure, sides: Interval, at_mid: Interval) -> Interval:
    """The centred form, widened by the function's jumps."""
    centred = at_mid + (found.gradient * (sides - Interval.point(sides.mid))).sum()
    if (may_jump := found.grade == Grade.DEFINED).any():
        jump = np.asarray(found.jump)
        centred = where(may_jump, centred + Interval(-jump, jump), centred)
    return where(found.grade >= Grade.DEFINED, centred, ENTIRE)


def _is_noise(value: Interval, at_mid: Interval) -> Mask:
    """Whether a box's enclosure is hardly wider than rounding makes that of one point."""
    is_accurate = at_mid.width < 1e-12 * at_mid.magnitude
    return is_accurate & (value.width <= 2 * at_mid.width)

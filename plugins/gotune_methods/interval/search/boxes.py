"""Lists of boxes, and their subdivision."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import HUGE, Interval, Mask

# A second direction is cut only if it promises at least this share of what the first does.
_WORTH_CUTTING = 0.01


@dataclass(frozen=True)
class Boxes:
    """n boxes of d sides, with what is known of the function on each."""

    sides: Interval  # (n, d)
    value: Interval  # (n,)
    slopes: Array  # (n, d): the gradient's magnitude, inf if unknown, 0 if unused.
    is_stuck: Mask  # (n,): whether rounding leaves nothing to gain by cutting.

    def __len__(self) -> int:
        return len(self.is_stuck)

    def __getitem__(self, is_kept: Mask) -> "Boxes":
        rows = np.flatnonzero(is_kept)
        # Taking rows is several times faster than indexing them.
        lo, hi, slopes = (x.take(rows, axis=0) for x in (self.sides.lo, self.sides.hi, self.slopes))
        return Boxes(Interval(lo, hi), self.value[rows], slopes, self.is_stuck[rows])

    def __add__(self, other: "Boxes") -> "Boxes":
        return Boxes(
            join(self.sides, other.sides),
            join(self.value, other.value),
            np.concatenate([self.slopes, other.slopes]),
            np.concatenate([self.is_stuck, other.is_stuck]),
        )


def join(*parts: Interval) -> Interval:
    return Interval(np.concatenate([x.lo for x in parts]), np.concatenate([x.hi for x in parts]))


def can_cut(sides: Interval) -> Mask:
    mid = sides.mid
    return (sides.lo < mid) & (mid < sides.hi)


def bisect(boxes: Boxes) -> Interval:
    """Rule A: halve the widest side. Child i is of parent i modulo n."""
    widths = np.where(can_cut(boxes.sides) & (boxes.slopes > 0), boxes.sides.width, -1)
    return join(*halve(boxes.sides, widths.argmax(axis=1)))


def multisect(boxes: Boxes, scale: Array) -> Interval:
    """Halve the best side by rule C, then one half by the next. Child i is of parent i modulo n."""
    merits = _merits(boxes, scale)
    first = merits.argmax(axis=1)
    merits[np.arange(len(boxes)), first] *= _WORTH_CUTTING
    lower, upper = halve(boxes.sides, first)
    return join(lower, *halve(upper, merits.argmax(axis=1)))


def _merits(boxes: Boxes, scale: Array) -> Array:
    """Rule C's width(G (X - mid X)), which is |G| width(X), for each side that can be cut."""
    sides, is_open = boxes.sides, can_cut(boxes.sides) & (boxes.slopes > 0)
    merits = np.where(is_open, boxes.slopes * sides.width, -1)
    # An unbounded slope says nothing. Such sides share the width of F, by their relative widths.
    is_steep = merits == np.inf
    shares = np.where(is_steep, (sides.hi / 2 - sides.lo / 2) / scale, 0)
    shares /= np.maximum(shares.max(axis=1, keepdims=True), 5e-324)
    return np.where(is_steep, shares * np.minimum(boxes.value.width, HUGE)[:, None], merits)


def halve(sides: Interval, direction: NDArray[np.intp]) -> tuple[Interval, Interval]:
    is_cut, mid = np.arange(sides.lo.shape[1]) == direction[:, None], sides.mid
    lower = Interval(sides.lo, np.where(is_cut, mid, sides.hi))
    return lower, Interval(np.where(is_cut, mid, sides.lo), sides.hi)

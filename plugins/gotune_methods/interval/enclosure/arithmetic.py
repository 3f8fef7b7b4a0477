"""Arrays of intervals, rounded outwards.

NumPy cannot set the rounding mode, so each end is computed to nearest and then moved out by at
least one unit in the last place (ulp). An interval is a set of reals: an infinite end means that
it is unbounded, so `lo` is never +inf, `hi` is never -inf, and neither is NaN. Overflow is routine
here, so callers silence NumPy's warnings.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gotune.plugin import Array

Mask = NDArray[np.bool_]

ULP = 2.0**-52
HUGE = float(np.finfo(float).max)
# Covers underflow. It is far above the subnormal numbers, on which some processors crawl.
TINY = 1e-290


@dataclass(frozen=True, slots=True, eq=False)
class Interval:
    lo: Array
    hi: Array

    @classmethod
    def point(cls, value: ArrayLike) -> Self:
        exact = np.asarray(value, dtype=float)
        return cls(exact, exact)

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.lo[index], self.hi[index])

    def __setitem__(self, index: Any, other: "Interval") -> None:
        self.lo[index], self.hi[index] = other.lo, other.hi

    def __neg__(self) -> "Interval":
        return Interval(-self.hi, -self.lo)

    def __add__(self, other: "Interval") -> "Interval":
        # A sum that underflows is exact, so a zero stays a zero.
        return outward(self.lo + other.lo, self.hi + other.hi, slack=0.0)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        a, b, c, d = self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi
        # Each NaN is 0 * inf. Another corner gives the 0 that it stands for, unless all are NaN.
        lo, hi = np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))
        if (lost := np.isnan(lo)).any():
            lo, hi = np.where(lost, 0.0, lo), np.where(lost, 0.0, hi)
        return outward(lo, hi)

    def __and__(self, other: "Interval") -> "Interval":
        """The intersection, which has lo above hi where it is empty."""
        return Interval(np.maximum(self.lo, other.lo), np.minimum(self.hi, other.hi))

    def __or__(self, other: "Interval") -> "Interval":
        """The hull."""
        return Interval(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    @property
    def width(self) -> Array:
        """Not rounded outwards: it steers the search, and proves nothing."""
        return self.hi - self.lo

    @property
    def mid(self) -> Array:
        return np.minimum(np.maximum(self.lo / 2 + self.hi / 2, self.lo), self.hi)

    @property
    def magnitude(self) -> Array:
        return np.maximum(-self.lo, self.hi)

    @property
    def has_zero(self) -> Mask:
        return (self.lo <= 0) & (self.hi >= 0)

    def copy(self) -> "Interval":
        return Interval(self.lo.copy(), self.hi.copy())

    def clip(self, lo: ArrayLike, hi: ArrayLike) -> "Interval":
        return Interval(*(np.minimum(np.maximum(end, lo), hi) for end in (self.lo, self.hi)))

    def sum(self) -> "Interval":
        """Along the last axis."""
        total = self[..., 0]
        for i in range(1, self.lo.shape[-1]):
            total += self[..., i]
        return total


ZERO, HALF, ONE, TWO = map(Interval.point, (0.0, 0.5, 1.0, 2.0))
ENTIRE = Interval(np.array(-np.inf), np.array(np.inf))
EMPTY = Interval(np.array(np.inf), np.array(-np.inf))  # Only for `&` and `|`.
ANY_SIGN = Interval(np.array(-1.0), np.array(1.0))


def outward(lo: Array, hi: Array, ulps: int = 1, slack: float = TINY) -> Interval:
    """Widen ends that are each within `ulps` of the truth, or else have underflowed."""
    lo, hi = np.minimum(lo, HUGE), np.maximum(hi, -HUGE)
    below, above = np.abs(lo) * (ulps * ULP), np.abs(hi) * (ulps * ULP)
    if slack:
        below += slack
        above += slack
    return Interval(lo - below, hi + above)


def where(condition: Mask, a: Interval, b: Interval) -> Interval:
    return Interval(np.where(condition, a.lo, b.lo), np.where(condition, a.hi, b.hi))


def signed(x: Interval, never_negative: Mask, never_positive: Mask) -> Interval:
    """Take back rounding that crossed zero, which would make a root or a quotient look singular."""
    lo = np.where(never_negative, np.maximum(x.lo, 0), x.lo)
    return Interval(lo, np.where(never_positive, np.minimum(x.hi, 0), x.hi))


def signed_product(a: Interval, b: Interval) -> Interval:
    a_up, a_down, b_up, b_down = a.lo >= 0, a.hi <= 0, b.lo >= 0, b.hi <= 0
    return signed(a * b, (a_up & b_up) | (a_down & b_down), (a_up & b_down) | (a_down & b_up))


def reciprocal(x: Interval) -> Interval:
    """Of every member but zero."""
    is_up, is_down = (x.lo >= 0) & (x.hi > 0), (x.hi <= 0) & (x.lo < 0)
    lo = np.where(is_up | (x.hi < 0), 1 / x.hi, -np.inf)
    hi = np.where(is_down | (x.lo > 0), 1 / x.lo, np.inf)
    return signed(outward(lo, hi), is_up, is_down)


def absolute(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.lo, -x.hi), 0), x.magnitude)

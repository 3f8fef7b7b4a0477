"""The ranges of the elementary functions. Each argument must lie within its function's domain."""

import math
from collections.abc import Callable

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import (
    HALF,
    HUGE,
    ONE,
    Interval,
    Mask,
    absolute,
    outward,
    reciprocal,
    signed,
)

# The one assumption about NumPy: that its elementary functions err by at most this many ulps. It
# holds its own vectorised ones to 4.
ULPS = 16

_PER_PI = reciprocal(Interval(np.array(math.pi), np.nextafter(math.pi, 4)))


def rising(function: Callable[[Array], Array], x: Interval) -> Interval:
    return _widen(function(x.lo), function(x.hi))


def rising_through_zero(function: Callable[[Array], Array], x: Interval) -> Interval:
    return signed(rising(function, x), x.lo >= 0, x.hi <= 0)


def exp(x: Interval) -> Interval:
    return rising(np.exp, x).clip(0, np.inf)


def log(x: Interval) -> Interval:
    return signed(rising(np.log, x), x.lo >= 1, x.hi <= 1)


def logaddexp(a: Interval, b: Interval) -> Interval:
    """As max(a, b) + log(1 + exp(-|a - b|)), which cannot overflow. It rises with a and with b."""

    def at(u: Array, v: Array) -> Interval:
        top, bottom = (Interval.point(np.clip(f(u, v), -HUGE, HUGE)) for f in (np.fmax, np.fmin))
        return top + rising_through_zero(np.log1p, exp(bottom - top))

    # An end of -inf was taken for -HUGE, which the outward rounding takes back.
    return Interval(at(a.lo, b.lo).lo, at(a.hi, b.hi).hi)


def logistic(x: Interval) -> Interval:
    return reciprocal(ONE + exp(-x)).clip(0, 1)


def cosh(x: Interval) -> Interval:
    return rising(np.cosh, absolute(x)).clip(1, np.inf)


def tanh(x: Interval) -> Interval:
    return rising_through_zero(np.tanh, x).clip(-1, 1)


def arccos(x: Interval) -> Interval:
    return _widen(np.arccos(x.hi), np.arccos(x.lo)).clip(0, np.inf)


def cos(x: Interval) -> Interval:
    return _wave(np.cos, x, x * _PER_PI)


def sin(x: Interval) -> Interval:
    is_small = x.magnitude <= 3
    wave = _wave(np.sin, x, x * _PER_PI - HALF)
    return signed(wave, is_small & (x.lo >= 0), is_small & (x.hi <= 0))


def tan(x: Interval) -> Interval:
    is_broken, ends = has_pole_of_tan(x), rising(np.tan, x)
    return Interval(np.where(is_broken, -np.inf, ends.lo), np.where(is_broken, np.inf, ends.hi))


def has_pole_of_tan(x: Interval) -> Mask:
    return _has_integer(x * _PER_PI - HALF)


def square(x: Interval) -> Interval:
    size = absolute(x)
    return outward(size.lo * size.lo, size.hi * size.hi).clip(0, np.inf)


def whole_power(x: Interval, n: float) -> Interval:
    if n < 0:
        return whole_power(reciprocal(x if n % 2 else absolute(x)), -n)
    if n < 3:
        return square(x) if n == 2 else x if n else ONE
    base = x if n % 2 else absolute(x)
    # The sign is put back afterwards, because pow is many times slower on a negative base.
    return rising_through_zero(lambda end: np.copysign(np.abs(end) ** n, end), base)


def real_power(x: Interval, exponent: Interval) -> Interval:
    """For x at least 0. The power is monotonic in each argument, so the corners bound it."""
    exponents = {float(exponent.lo), float(exponent.hi)}
    corners = [np.abs(end) ** p for end in (x.lo, x.hi) for p in exponents]
    return _widen(np.min(corners, axis=0), np.max(corners, axis=0)).clip(0, np.inf)


def _widen(lo: Array, hi: Array) -> Interval:
    # Twice over, since an ulp doubles at each power of two.
    return outward(lo, hi, 2 * ULPS)


def _wave(function: Callable[[Array], Array], x: Interval, half_turns: Interval) -> Interval:
    """Crests lie at even `half_turns`, and troughs at odd ones."""
    first, last = function(x.lo), function(x.hi)
    ends = _widen(np.minimum(first, last), np.maximum(first, last))
    start, stop = np.ceil(half_turns.lo), np.floor(half_turns.hi)
    has_both, has_one, is_even = start < stop, start == stop, np.floor(start / 2) * 2 == start
    lo = np.where(has_both | (has_one & ~is_even), -1.0, np.maximum(ends.lo, -1))
    return Interval(lo, np.where(has_both | (has_one & is_even), 1.0, np.minimum(ends.hi, 1)))


def _has_integer(x: Interval) -> Mask:
    return np.ceil(x.lo) <= x.hi

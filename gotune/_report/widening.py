"""Noticing a best value at a bound, and proposing a wider range."""

import math
from decimal import Decimal

import numpy as np

from gotune._report.limits import Limit
from gotune._report.span import Span
from gotune._space.dimensions import Integer, Real
from gotune._space.scales import Masses, Quantiles, Scale

LOWER, UPPER = -1, 1

# A method that is drawn to a bound seldom lands on it exactly.
_NEAR = 0.02


def side_reached(scale: Scale, span: Span, value: float) -> int | None:
    """The bound that the value is at, near or beyond."""
    if not span.low < value < span.high:
        return LOWER if value <= span.low else UPPER
    if isinstance(scale, Quantiles | Masses) or (code := scale.code(value)) is None:
        return None  # Far out in a distribution's tail, there may still be much room.
    (unit,) = scale.to_units(np.array([code]))
    return LOWER if unit <= _NEAR else UPPER if unit >= 1 - _NEAR else None


def likely_limit(span: Span, side: int) -> Limit | None:
    """Most hyperparameters are counts from 1, positive numbers, or shares up to 1."""
    if side == LOWER and span.low >= 0:
        return Limit(min(span.low, 1), True) if span.is_whole else Limit(0, False)
    if side == UPPER and span.low >= 0 and span.high <= 1 and not (span.is_whole or span.log):
        return Limit(1, True)
    return None


def widen(span: Span, side: int, value: float, limit: Limit | None) -> Real | Integer | None:
    """The range doubled on one side, or None if the limit leaves no room."""
    bound = span.low if side == LOWER else span.high
    edge = side * max(side * bound, side * value)
    if span.log and edge <= 0:
        span = span._replace(log=False)
    far = _reach(span, side, edge)
    if limit and side * far >= side * limit.value:
        far = limit.value if limit.is_allowed else limit.value + (edge - limit.value) / 10
    if span.log and far <= 0:
        return None
    far = _tidy(span, side, bound, far)
    if side * far <= side * bound:
        return None
    low, high = (far, span.high) if side == LOWER else (span.low, far)
    try:
        if span.is_whole:
            return Integer(int(low), int(high), log=span.log, step=int(span.step or 1))
        return Real(float(low), float(high), log=span.log, step=span.step)
    except ValueError:  # Wider than a range may be.
        return None


def _reach(span: Span, side: int, edge: float) -> float:
    if span.log:
        # Doubling six decades would be absurd.
        far = edge * min(span.high / span.low, 100) ** side
        return max(far, 1) if span.is_whole else far
    return edge + side * (span.high - span.low)


def _tidy(span: Span, side: int, bound: float, far: float) -> float:
    """Whole steps from the old bound, so that the old values remain, or else few digits."""
    if step := span.step or int(span.is_whole):
        steps = math.floor(side * (far - bound) / step + 1e-9)
        return float(Decimal(str(bound)) + side * steps * Decimal(str(step)))
    return float(f"{far:.{max(12, 3 + span.shared_digits)}g}")

"""The accelerating devices that use derivatives (Pál, 2010, section 4.1).

Each takes the sides of n boxes, of shape (n, d), and returns sides that still hold every global
minimiser that they held. A box with an empty side holds none. A minimiser need not be stationary
along a variable that is at its bound, so a face on the border of the domain is always spared.
"""

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import (
    EMPTY,
    ENTIRE,
    Interval,
    Mask,
    reciprocal,
    where,
)
from gotune_methods.interval.enclosure.jets import Enclosure, Grade


def is_empty(sides: Interval) -> Mask:
    return np.asarray((sides.lo > sides.hi).any(axis=1))


def monotonicity(sides: Interval, found: Enclosure, domain: Interval) -> Interval:
    """Where G_i excludes 0, only the lower-lying face is left, and only at a border or a kink."""
    has_slopes = (found.grade >= Grade.CONTINUOUS)[:, None]
    rises, falls = has_slopes & (found.gradient.lo > 0), has_slopes & (found.gradient.hi < 0)
    face = Interval(np.where(falls, sides.hi, sides.lo), np.where(rises, sides.lo, sides.hi))
    is_inside = (rises & (sides.lo > domain.lo)) | (falls & (sides.hi < domain.hi))
    return where(is_inside & (found.grade == Grade.SMOOTH)[:, None], EMPTY, face)


def concavity(sides: Interval, hessian: Interval, domain: Interval) -> Interval:
    """Where H_ii lies below 0, only faces on the border are left. The boxes must be smooth."""
    is_concave = np.diagonal(hessian.hi, axis1=1, axis2=2) < 0
    return where(is_concave, _borders(sides, domain), sides)


def newton(
    sides: Interval, centre: Array, gradient: Interval, hessian: Interval, domain: Interval
) -> tuple[Interval, Interval]:
    """One extended Gauss-Seidel step on 0 = g(c) + H (x - c). The boxes must be smooth.

    Dividing by an interval that holds 0 can leave a side in two pieces. Each box is cut at the
    first such gap, so this returns two arrays of sides, and the second is empty if it was not cut.
    """
    borders, c = _borders(sides, domain), Interval.point(centre)
    is_inner = borders.lo > borders.hi
    matrix, residual = _precondition(hessian, gradient, is_inner)
    sides, gaps = sides.copy(), where(np.zeros_like(is_inner), sides, EMPTY)
    is_lost = np.zeros(len(centre), dtype=bool)
    for i in range(centre.shape[1]):
        terms = matrix[:, i] * (sides - c)
        terms[:, i] = residual[:, i]
        left, right = (
            _or_empty((c[:, i] + step) & sides[:, i], is_possible)
            for step, is_possible in _divide(-terms.sum(), matrix[:, i, i])
        )
        side = left | right | borders[:, i]
        is_lost |= side.lo > side.hi
        sides[:, i] = where(is_lost, sides[:, i], side)
        gap = Interval(np.minimum(left.hi, right.hi), np.maximum(left.lo, right.lo))
        gaps[:, i] = _or_empty(gap, is_inner[:, i] & np.isfinite(gap.width))
    return _cut(where(is_lost[:, None], EMPTY, sides), gaps)


def _borders(sides: Interval, domain: Interval) -> Interval:
    """The hull of each side's ends that lie on the border."""
    lower = _or_empty(Interval.point(sides.lo), sides.lo <= domain.lo)
    return lower | _or_empty(Interval.point(sides.hi), sides.hi >= domain.hi)


def _or_empty(x: Interval, is_kept: Mask) -> Interval:
    return where(is_kept & (x.lo <= x.hi), x, EMPTY)


def _precondition(
    hessian: Interval, gradient: Interval, is_inner: Mask
) -> tuple[Interval, Interval]:
    """Multiply by about the inverse of mid H. Any matrix is sound that mixes only inner rows."""
    identity, is_mixed = np.eye(is_inner.shape[1]), is_inner[:, :, None] & is_inner[:, None]
    mid = np.where(is_mixed, hessian.mid, identity)
    mid[~np.isfinite(mid).all(axis=(1, 2))] = identity
    mid[~np.isfinite(np.linalg.slogdet(mid)[1])] = identity
    inverse = np.where(is_mixed, np.linalg.inv(mid), identity)
    inverse[~np.isfinite(inverse).all(axis=(1, 2))] = identity
    y = Interval.point(inverse)
    matrix = y[:, :, 0, None] * hessian[:, None, 0]
    for k in range(1, len(identity)):
        matrix += y[:, :, k, None] * hessian[:, None, k]
    return matrix, (y * gradient[:, None]).sum()


def _divide(a: Interval, b: Interval) -> list[tuple[Interval, Mask]]:
    """Every t for which b t = a can hold: by b's negative part, and by its positive part."""
    is_free = a.has_zero & b.has_zero
    parts = [(b.clip(-np.inf, 0), b.lo < 0), (b.clip(0, np.inf), b.hi > 0)]
    return [(where(is_free, ENTIRE, a * reciprocal(x)), exists | is_free) for x, exists in parts]


def _cut(sides: Interval, gaps: Interval) -> tuple[Interval, Interval]:
    is_gap = gaps.lo < gaps.hi
    is_cut = is_gap & (is_gap.cumsum(axis=1) == 1)
    lower = Interval(sides.lo, np.where(is_cut, np.minimum(gaps.lo, sides.hi), sides.hi))
    upper = Interval(np.where(is_cut, np.maximum(gaps.hi, sides.lo), sides.lo), sides.hi)
    return lower, where(is_cut.any(axis=1, keepdims=True), upper, EMPTY)

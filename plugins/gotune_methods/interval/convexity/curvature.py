"""A bound from the least eigenvalue that the Hessian has anywhere in a box.

By Taylor's theorem, f(p + d) >= f(p) + g(p) d + least |s d|² / 2, where `least` bounds the
eigenvalues of the Hessian once the variables are scaled by s.
"""

import math

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure import elementary
from gotune_methods.interval.enclosure.arithmetic import (
    HALF,
    TWO,
    Interval,
    absolute,
    reciprocal,
)
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program


def bound(program: Program, box: Interval, point: Array) -> tuple[float, Interval]:
    """A lower bound on the box, and a part of it that holds all that is as low as the point."""
    p = Interval.point(point)
    whole, at_point = program.enclose(box[None], 2), program.enclose(p[None], 1)
    hessian, value = whole.hessian[0], at_point.value[0]
    if whole.grade[0] < Grade.SMOOTH:
        return -math.inf, box
    sizes = np.sqrt(hessian.magnitude.diagonal())
    scale = Interval.point(np.where(sizes > 1e-100, sizes, 1))
    inverse = reciprocal(scale)
    least = least_eigenvalue(hessian * inverse[:, None] * inverse)
    if not math.isfinite(least):
        return -math.inf, box
    tangent = value + (at_point.gradient[0] * (box - p)).sum()
    if least <= 0:
        bend = HALF * Interval.point(least) * elementary.square(scale * (box - p)).sum()
        return float((tangent + bend).lo), box
    if not math.isfinite(tangent.lo):
        return -math.inf, box
    # Farther off, the curvature adds more than the tangent can take away.
    room = TWO * absolute(value - Interval.point(tangent.lo)) * reciprocal(Interval.point(least))
    reach = (elementary.rising(np.sqrt, room.clip(0, np.inf)) * inverse).hi
    return float(tangent.lo), box & (p + Interval(-reach, reach))


def least_eigenvalue(matrix: Interval) -> float:
    """A lower bound for every symmetric member.

    Each is L L' + m I + E, for L and m from the middle's eigenvalues. The first part has no
    negative eigenvalue, and Gershgorin's theorem bounds those of E.
    """
    if not np.isfinite(matrix.width).all():
        return -math.inf
    values, vectors = np.linalg.eigh(matrix.mid)
    factor = Interval.point(vectors * np.sqrt(values - values[0]))
    shift = Interval.point(values[0] * np.eye(len(values)))
    rest = matrix - shift - (factor[:, None] * factor).sum()
    return float((Interval.point(values[0]) - absolute(rest).sum()).lo.min())

"""What a stretch of the unit cube amounts to in the user's space."""

import math

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array, Problem

_LONGEST = 1e300  # The width of finite bounds can itself overflow.


def divisible(problem: Problem, lower: Array, upper: Array, floor: Array) -> NDArray[np.bool_]:
    """The axes along which a box is wider than the floor, and spans more than one level."""
    is_wide: NDArray[np.bool_] = upper - lower > floor
    if any(axis.levels for axis in problem.axes):
        first, last = problem.snap(np.array([lower, upper]))
        is_wide &= first != last
    return is_wide


def side_lengths(problem: Problem) -> Array:
    """The sides of the cube in `minimize`'s x. A named parameter's range counts as 1.

    The range of a discrete axis ends at the centres of its outer levels, so its side is longer.
    """
    corners = np.vstack([np.zeros(problem.dim), np.eye(problem.dim)])
    snapped = problem.snap(corners)
    spans = np.diagonal(snapped[1:]) - snapped[0]
    origin, *ends = map(problem.decode, corners)
    with np.errstate(over="ignore"):
        ranges = np.abs(np.array(ends) - origin).max(axis=1) if _has_x(problem) else 1.0
        return np.asarray(np.minimum(ranges / np.where(spans, spans, 1), _LONGEST))


def distances(problem: Problem, places: Array) -> Array:
    """On a single axis, how far apart the values are that neighbouring places round to."""
    points = places[:, None]
    if not _has_x(problem):
        return np.asarray(np.diff(problem.snap(points)[:, 0]) * side_lengths(problem))
    with np.errstate(over="ignore"):
        return np.asarray(np.abs(np.diff([*map(problem.decode, points)], axis=0)).max(axis=1))


def rounding_error(problem: Problem) -> float:
    """The furthest that floating point can put `minimize`'s x from where its point lies."""
    if not _has_x(problem):
        return 0.0
    is_real = np.array([axis.levels is None for axis in problem.axes])
    lower, upper = problem.decode(np.zeros(problem.dim)), problem.decode(is_real.astype(float))
    sizes = np.maximum(np.abs(lower), np.abs(upper))[lower != upper]
    return math.hypot(*(2 * np.finfo(float).eps * sizes))


def is_penalised(problem: Problem) -> bool:
    """Whether the losses are known to include `minimize`'s penalty for constraints.

    On reals, constraints are the one reason for which it withholds the formula.
    """
    is_real = not any(axis.levels for axis in problem.axes)
    return is_real and _has_x(problem) and problem.formula is None


def _has_x(problem: Problem) -> bool:
    return isinstance(problem.decode(problem.start), np.ndarray)

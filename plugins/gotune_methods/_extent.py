"""What a stretch of the unit cube amounts to in the user's space."""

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
    """The sides of the box in `minimize`'s x. A named parameter's range counts as 1."""
    corners = np.vstack([np.zeros(problem.dim), np.eye(problem.dim)])
    origin, *ends = map(problem.decode, corners)
    if not isinstance(origin, np.ndarray):
        return np.ones(problem.dim)
    snapped = problem.snap(corners)
    spans = np.diagonal(snapped[1:]) - snapped[0]
    with np.errstate(over="ignore"):
        lengths = np.abs(np.array(ends) - origin).max(axis=1) / np.where(spans, spans, 1)
    return np.asarray(np.minimum(lengths, _LONGEST))

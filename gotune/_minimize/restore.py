"""Moving a nearly feasible point onto the constraints, without calling the objective."""

import numpy as np

from gotune._checks import Array
from gotune._minimize.constraints import Constraints
from gotune._minimize.variables import Variables

_MOST_STEPS = 10
_DIFFERENCE = 1e-8  # As a share of the box.


def restore(x: Array, variables: Variables, constraints: Constraints, scales: Array) -> Array:
    """Take the shortest Gauss-Newton steps on the real variables. The end may be infeasible."""
    axes = variables.free[~variables.integrality[variables.free]]
    lower, upper = variables.lower[axes], variables.upper[axes]
    is_held = constraints.lower == constraints.upper
    for _ in range(_MOST_STEPS if len(axes) else 0):
        (values,) = constraints.values(x[None])
        if not constraints.tol / 1000 < constraints.violations(values) < np.inf:
            break
        excess = constraints.excess(values)
        is_held = is_held | (excess != 0)
        jacobian = _jacobian(x, axes, variables, constraints, values)[is_held]
        if not np.isfinite(jacobian).all():
            break
        step = _step(
            jacobian / scales[is_held, None],
            (excess / scales)[is_held],
            x[axes] <= lower,
            x[axes] >= upper,
        )
        x = x.copy()
        x[axes] = np.clip(x[axes] + step * upper - step * lower, lower, upper)
    return x


def _jacobian(
    x: Array, axes: np.ndarray, variables: Variables, constraints: Constraints, values: Array
) -> Array:
    """Of shape (m, len(axes)), for moves measured in widths of the box."""
    lower, upper = variables.lower[axes], variables.upper[axes]
    shares = np.where(x[axes] < lower / 2 + upper / 2, _DIFFERENCE, -_DIFFERENCE)
    points = np.tile(x, (len(axes), 1))
    points[np.arange(len(axes)), axes] += shares * upper - shares * lower
    moved = constraints.values(points)
    with np.errstate(all="ignore"):
        return np.asarray((moved - values).T / shares)


def _step(jacobian: Array, excess: Array, at_lower: np.ndarray, at_upper: np.ndarray) -> Array:
    """The shortest move that cancels the excess, among variables that no bound blocks."""
    is_free = np.ones(jacobian.shape[1], dtype=bool)
    while True:
        step = np.linalg.lstsq(jacobian * is_free, -excess, rcond=None)[0] * is_free
        is_blocked = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not is_blocked.any():
            return np.asarray(np.clip(step, -1, 1))
        is_free &= ~is_blocked

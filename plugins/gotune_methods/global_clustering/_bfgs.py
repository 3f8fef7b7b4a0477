"""BFGS on finite differences, within the cube.

Equations are numbered as in Nocedal and Wright, *Numerical Optimization*, 2006. No test looks at
the size of a loss, so ``a * f + b`` takes the same steps as f.
"""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array
from gotune_methods._local import Descent

Indices = NDArray[np.intp]

# Near the square and the cube root of the machine's precision, where each difference errs least.
_FORWARD, _CENTRAL = 2.0**-26, 2.0**-18
_SUFFICIENT = 1e-4  # c1 of eq. 3.4.
_STILL_STEEP = 0.75  # A step that gains this share of its linear forecast was too short.


def bfgs(axes: Indices, step: float, tol: float, x: Array, loss: float) -> Descent:
    """Descend along `axes`: on forward differences until they stall, then on central ones."""
    if not len(axes):
        return x, loss
    hessian: Array | None = None
    for is_central in (False, True):
        gradient = yield from _gradient(x, loss, axes, is_central)
        while True:
            direction = np.zeros(len(x))
            direction[axes] = _direction(x[axes], gradient[axes], hessian, step)
            previous, old_gradient = x, gradient
            x, loss = yield from _line_search(x, loss, gradient, direction, tol)
            if np.abs(x - previous).max() <= tol:
                break
            gradient = yield from _gradient(x, loss, axes, is_central)
            hessian = _update(hessian, (x - previous)[axes], (gradient - old_gradient)[axes])
    return x, loss


def _gradient(
    x: Array, loss: float, axes: Indices, is_central: bool
) -> Generator[Array, Array, Array]:
    """One batch. A side that fails or lies outside the cube is left out."""
    if is_central:
        along, moves = np.tile(axes, 2), np.repeat([_CENTRAL, -_CENTRAL], len(axes))
    else:
        along, moves = axes, np.where(x[axes] + _FORWARD <= 1, _FORWARD, -_FORWARD)
    ends = np.clip(x[along] + moves, 0, 1)
    points = np.tile(x, (len(along), 1))
    points[np.arange(len(along)), along] = ends
    losses = yield points
    is_usable = losses < np.inf
    along, moves = along[is_usable], (ends - x[along])[is_usable]
    rises = np.bincount(along, np.sign(moves) * (losses[is_usable] - loss), len(x))
    widths = np.bincount(along, np.abs(moves), len(x))
    return np.asarray(rises / np.where(widths > 0, widths, 1.0))


def _direction(x: Array, gradient: Array, hessian: Array | None, step: float) -> Array:
    """Newton's step on the axes that no bound holds, or failing that the steepest."""
    is_free = ~(((x <= 0) & (gradient > 0)) | ((x >= 1) & (gradient < 0)))
    slope = np.where(is_free, gradient, 0.0)
    if not slope.any():
        return slope
    while hessian is not None and is_free.any():
        direction = _newton(hessian, gradient, is_free)
        is_blocked = ((x <= 0) & (direction < 0)) | ((x >= 1) & (direction > 0))
        if is_blocked.any():
            is_free = is_free & ~is_blocked
        elif direction @ gradient < 0:
            return np.asarray(direction / max(1.0, np.abs(direction).max()))
        else:
            break
    return np.asarray(-step * (slope / np.abs(slope).max()))


def _newton(hessian: Array, gradient: Array, is_free: NDArray[np.bool_]) -> Array:
    """Zero if rounding has made the matrix singular."""
    direction = np.zeros(len(gradient))
    try:
        direction[is_free] = np.linalg.solve(hessian[is_free][:, is_free], -gradient[is_free])
    except np.linalg.LinAlgError:
        return direction
    return direction if np.abs(direction).max() < 1e100 else np.zeros(len(gradient))


def _line_search(x: Array, loss: float, gradient: Array, direction: Array, tol: float) -> Descent:
    """Search the direction's projection on the cube. Returns x itself if nothing is lower."""
    length, reach = 1.0, np.abs(direction).max()
    while reach and (length == 1 or length * reach > tol):
        point = np.clip(x + length * direction, 0, 1)
        (point_loss,) = yield point[None]
        gain, forecast = float(loss - point_loss), float(gradient @ (x - point))
        if gain > max(_SUFFICIENT * forecast, 0):
            if length == 1 and gain > _STILL_STEEP * forecast:
                return (yield from _extend(x, direction, point, point_loss))
            return point, point_loss
        # The least of the parabola through what is known (eq. 3.58), within safe limits.
        share = forecast / (2 * (forecast - gain)) if forecast > max(gain, 0) else 0.5
        length *= min(max(share, 0.1), 0.5)
    return x, loss


def _extend(origin: Array, direction: Array, x: Array, loss: float) -> Descent:
    """Lengthen a step for as long as it gains."""
    while np.abs(direction).max() < 1:
        direction = 3 * direction
        point = np.clip(origin + direction, 0, 1)
        (point_loss,) = yield point[None]
        if not point_loss < loss:
            break
        x, loss = point, point_loss
    return x, loss


def _update(hessian: Array | None, s: Array, y: Array) -> Array | None:
    """Eq. 6.19, unless the curvature along s is not positive."""
    with np.errstate(all="ignore"):
        curvature = s @ y
        if not curvature > 0:
            return hessian
        if hessian is None:
            hessian = np.eye(len(s)) * (curvature / (s @ s))
        image = hessian @ s
        updated = hessian - np.outer(image, image / (s @ image)) + np.outer(y, y / curvature)
    return updated if np.isfinite(updated).all() else None

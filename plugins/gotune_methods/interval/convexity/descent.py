"""Newton's method within a box. A tangent bounds a function well only at a very exact minimiser."""

import numpy as np
from scipy.optimize import lsq_linear

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program

_MAX_STEPS = 40
_SHARES = 0.5 ** np.arange(30)  # Of a step, all tried at once.
_LEAST_CURVATURE = 1e-13  # As a share of the greatest.


def descend(program: Program, box: Interval, start: Array, max_work: int) -> Array:
    point, n_idle = np.clip(start, box.lo, box.hi), 0
    for _ in range(_MAX_STEPS):
        found = program.enclose(Interval.point(point[None]), 2)
        if found.grade[0] < Grade.CONTINUOUS or program.work > max_work or n_idle > 2:
            break
        target = _target(found.gradient.mid[0], found.hessian.mid[0], box, point)
        trials = np.clip(target + (1 - _SHARES[:, None]) * (point - target), box.lo, box.hi)
        tried = program.enclose(Interval.point(trials), 0)
        values = np.where(tried.grade >= Grade.DEFINED, tried.value.mid, np.inf)
        # The last steps gain less than rounding hides, and still shrink the gradient.
        is_idle = values.min() >= found.value.lo[0]
        if is_idle and values[0] > found.value.hi[0]:
            break
        point, n_idle = trials[0 if is_idle else values.argmin()], n_idle + is_idle
    return point


def _target(gradient: Array, hessian: Array, box: Interval, point: Array) -> Array:
    """The minimiser in the box of the quadratic model, with its curvature made positive."""
    free, target = np.flatnonzero(box.lo < box.hi), point.copy()
    scale = np.sqrt(np.abs(hessian.diagonal()))[free]
    scale = np.where(scale > 0, scale, 1 / box.width[free])
    matrix, slopes = hessian[np.ix_(free, free)] / np.outer(scale, scale), gradient[free] / scale
    lo, hi = (box.lo - point)[free] * scale, (box.hi - point)[free] * scale
    if not (len(free) and np.isfinite([*matrix, slopes, lo, hi]).all() and (lo < hi).all()):
        return point
    curvatures, axes = np.linalg.eigh(matrix)
    roots = np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
    try:
        step = lsq_linear((axes * roots).T, -(slopes @ axes) / roots, (lo, hi), "bvls", 1e-15)
    except np.linalg.LinAlgError:
        return point
    ends = [box.lo[free], point[free] + step.x / scale, box.hi[free]]
    target[free] = np.choose(step.active_mask.astype(int) + 1, ends)
    return target if np.isfinite(target).all() else point

"""Local descent on the formula, since a midpoint is only as accurate as its box is small."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.branch_and_bound import BranchAndBound

_N_BOXES = 4
_MAX_CALLS = 100
_MAX_WORK = 50_000_000


def polish(
    search: BranchAndBound, program: Program, domain: Interval, rng: np.random.Generator
) -> None:
    """Descend from the best point, and from the lowest boxes that might still hold a better one."""
    limit, unsettled = program.work + _MAX_WORK, search.boxes[~search.is_settled]
    sides = unsettled.sides[unsettled.value.lo.argsort(kind="stable")[:_N_BOXES]]
    shares = rng.random(sides.lo.shape)

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        if program.work < limit and np.isfinite(x).all():
            found = search.enclose(Interval.point(x[None]), 1)
            if found.grade[0] >= Grade.CONTINUOUS and found.gradient.magnitude.max() < np.inf:
                return float(found.value.mid[0]), found.gradient.mid[0]
        return math.inf, np.zeros_like(x)

    bounds = Bounds(domain.lo, domain.hi)
    options = {"maxfun": _MAX_CALLS, "ftol": 1e-15, "gtol": 1e-10}
    with np.errstate(all="ignore"):
        for start in [search.best, *(sides.lo * (1 - shares) + sides.hi * shares)]:
            x = minimize(value_and_gradient, start, jac=True, bounds=bounds, options=options).x
            if np.isfinite(x).all():
                search.offer(np.clip(x, domain.lo, domain.hi))

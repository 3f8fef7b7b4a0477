"""A local descent on the formula, since a midpoint is only as accurate as its box is small."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from gotune.plugin import Array
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.branch_and_bound import BranchAndBound

_MAX_CALLS = 300
_MAX_WORK = 50_000_000


def polish(search: BranchAndBound, program: Program, domain: Interval) -> Array:
    """A point near the best so far, which may or may not be better."""
    limit = program.work + _MAX_WORK

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        if program.work < limit and np.isfinite(x).all():
            found = search.enclose(Interval.point(x[None]), 1)
            if found.grade[0] >= Grade.CONTINUOUS and np.isfinite(found.gradient.mid).all():
                return float(found.value.mid[0]), found.gradient.mid[0]
        return math.inf, np.zeros_like(x)

    with np.errstate(all="ignore"):
        x = minimize(
            value_and_gradient,
            search.best,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(domain.lo, domain.hi),
            options={"maxfun": _MAX_CALLS, "ftol": 1e-15, "gtol": 1e-10},
        ).x
    return np.clip(x, domain.lo, domain.hi) if np.isfinite(x).all() else search.best

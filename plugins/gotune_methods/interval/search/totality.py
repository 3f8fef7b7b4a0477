"""Showing that a formula is defined at every point of a box."""

import numpy as np

from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.boxes import halve, join

_MAX_WORK = 30_000_000
_MAX_ROUNDS = 200


def is_total(program: Program, domain: Interval) -> bool:
    """False if that could not be shown with a little bisection."""
    sides, limit = domain[None], program.work + _MAX_WORK
    for turn in range(_MAX_ROUNDS):
        grade = program.definedness(sides)
        sides = sides[grade < Grade.DEFINED]
        if not len(sides.lo):
            return True
        if grade.min() == Grade.UNDEFINED or program.work + len(grade) * program.size(0) > limit:
            break
        sides = join(*halve(sides, np.full(len(sides.lo), turn % program.dim)))
    return False

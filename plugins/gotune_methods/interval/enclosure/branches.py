"""Comparisons, and the choice between two values, as operations on jets.

A truth value is 0 or 1. A comparison depends on one more variable than its operands do, which is
always the last, and stands for its jump: that derivative is [-1, 1] where the answer can change,
and 0 elsewhere. The chain rule then carries it to a bound on the jumps of the whole function.
"""

from collections.abc import Callable

import numpy as np

from gotune_methods.interval.enclosure.arithmetic import (
    ANY_SIGN,
    TINY,
    ZERO,
    Interval,
    Mask,
    where,
)
from gotune_methods.interval.enclosure.jets import Grade, Grades, Jet, demote

# Whether each can be true, and whether it can be false.
COMPARISONS: dict[str, Callable[[Interval, Interval], tuple[Mask, Mask]]] = {
    "less": lambda a, b: (a.lo < b.hi, a.hi >= b.lo),
    "less_equal": lambda a, b: (a.lo <= b.hi, a.hi > b.lo),
    "equal": lambda a, b: ((a.lo <= b.hi) & (b.lo <= a.hi), (a.lo < b.hi) | (b.lo < a.hi)),
}


def compare(name: str, grade: Grades, a: Jet, b: Jet) -> Jet:
    u, v = a[0], b[0]
    can_hold, can_fail = COMPARISONS[name](u, v)
    is_open = can_hold & can_fail
    demote(grade, (u.lo <= v.hi) & (v.lo <= u.hi), Grade.CONTINUOUS)
    demote(grade, is_open, Grade.DEFINED)
    jet = [Interval((~can_fail).astype(float), can_hold.astype(float))]
    if len(a) > 1:
        # These slopes are not needed for the bound. They draw the cuts to the sides that decide.
        slopes = (a[1] - b[1]).magnitude / np.maximum((u - v).width, TINY)[:, None]
        slopes = np.nan_to_num(slopes, nan=np.inf, posinf=np.inf)
        gradient = Interval(-slopes, slopes)
        gradient[:, -1] = ANY_SIGN
        jet.append(where(is_open[:, None], gradient, ZERO))
    return jet + [Interval.point(np.zeros_like(part.lo)) for part in a[2:]]


def select(grade: Grades, grades: list[Grades], truth: Jet, a: Jet, b: Jet) -> Jet:
    """`a` where the truth is 1, and `b` where it is 0. The side not taken may be undefined."""
    of_truth, of_a, of_b = grades
    can_hold, can_fail = truth[0].hi > 0, truth[0].lo < 1
    takes_a, takes_b = can_hold & (of_a > Grade.UNDEFINED), can_fail & (of_b > Grade.UNDEFINED)
    of_both = np.maximum(
        np.minimum(of_a, of_b), takes_a | takes_b
    )  # PARTIAL, if either has values.
    grade[...] = np.minimum(of_truth, np.where(can_hold, np.where(can_fail, of_both, of_a), of_b))
    jet = []
    for order, (left, right) in enumerate(zip(a, b, strict=True)):
        spread = (slice(None), *[None] * order)
        jet.append(where(takes_a[spread], where(takes_b[spread], left | right, left), right))
    if len(jet) > 1:
        step = truth[1] * (a[0] - b[0])[:, None]
        jet[1] = where((can_hold & can_fail)[:, None], jet[1] + step, jet[1])
    return jet

"""Forward automatic differentiation on intervals, one operation at a time.

Shapes
------
m : operations of one kind, done together
k : variables that each of them depends on
n : boxes
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gotune_methods.interval.enclosure.arithmetic import Interval, Mask, signed_product, where
from gotune_methods.interval.enclosure.elementary import square
from gotune_methods.interval.enclosure.rules import Rule

Grades = NDArray[np.int8]

# A value (m, n), then as far as they are wanted a gradient (m, k, n) and a Hessian (m, k, k, n).
Jet = list[Interval]


class Grade(IntEnum):
    """What is proved of a function on a box, and so how far its enclosures hold."""

    UNDEFINED = 0  # It is defined nowhere.
    PARTIAL = 1  # The value holds wherever it is defined.
    CONTINUOUS = 2  # It is defined throughout, and the gradient holds every slope within the box.
    SMOOTH = 3  # It is twice differentiable on a neighbourhood of the box, and the Hessian holds.


@dataclass(frozen=True)
class Enclosure:
    """A function on n boxes of d variables: shapes (n,), (n,), (n, d) and (n, d, d)."""

    grade: Grades
    jet: Jet

    @property
    def value(self) -> Interval:
        return self.jet[0]

    @property
    def gradient(self) -> Interval:
        return self.jet[1]

    @property
    def hessian(self) -> Interval:
        return self.jet[2]


def negative(grade: Grades, a: Jet) -> Jet:
    return [-part for part in a]


def add(grade: Grades, a: Jet, b: Jet) -> Jet:
    """A constant `b` has only a value."""
    return [left + right for left, right in zip(a, b, strict=False)] + a[len(b) :]


def multiply(grade: Grades, a: Jet, b: Jet) -> Jet:
    """A constant `b` has only a value."""
    jet = [signed_product(a[0], b[0]), *_scale(a, b[0])]
    for order, part in enumerate(_scale(b, a[0]), 1):
        jet[order] += part
    if len(b) > 2:
        jet[2] += a[1][:, :, None] * b[1][:, None] + b[1][:, :, None] * a[1][:, None]
    return jet


def maximum(grade: Grades, a: Jet, b: Jet) -> Jet:
    u, v = a[0], b[0]
    _demote(grade, (u.lo <= v.hi) & (v.lo <= u.hi), Grade.CONTINUOUS)
    jet = [Interval(np.maximum(u.lo, v.lo), np.maximum(u.hi, v.hi))]
    for order in range(1, len(a)):
        spread = (slice(None), *[None] * order)
        if_b_can_win = where((v.lo >= u.hi)[spread], b[order], a[order] | b[order])
        jet.append(where((u.lo >= v.hi)[spread], a[order], if_b_can_win))
    return jet


def chain(rule: Rule, grade: Grades, a: Jet) -> Jet:
    u = a[0]
    if rule.kinks:
        _demote(grade, rule.kinks(u), Grade.CONTINUOUS)
    if rule.poles:
        _demote(grade, rule.poles(u), Grade.PARTIAL)
    if rule.domain:
        u = _restrict(grade, u, *rule.domain)
    jet = [rule.value(u)]
    if len(a) > 1:
        first = rule.first(u, jet[0])
        jet += _scale(a, first)
    if len(a) > 2:
        outer, diagonal = a[1][:, :, None] * a[1][:, None], np.arange(a[1].lo.shape[1])
        outer[:, diagonal, diagonal] = square(a[1])
        jet[2] += _spread(rule.second(u, jet[0], first), 2) * outer
    return jet


def _restrict(grade: Grades, u: Interval, lo: float, hi: float) -> Interval:
    _demote(grade, (u.lo <= lo) | ((u.hi >= hi) & (hi < np.inf)), Grade.CONTINUOUS)
    _demote(grade, (u.lo < lo) | (u.hi > hi), Grade.PARTIAL)
    _demote(grade, (u.hi < lo) | (u.lo > hi), Grade.UNDEFINED)
    return u.clip(lo, hi)


def _demote(grade: Grades, is_faulty: Mask, at_best: Grade) -> None:
    np.minimum(grade, np.int8(at_best), out=grade, where=is_faulty.any(axis=0))


def _scale(a: Jet, factor: Interval) -> Jet:
    """The derivatives of `a`, times a factor."""
    return [a[order] * _spread(factor, order) for order in range(1, len(a))]


def _spread(factor: Interval, order: int) -> Interval:
    return factor[(slice(None), *[None] * order)] if factor.lo.ndim else factor

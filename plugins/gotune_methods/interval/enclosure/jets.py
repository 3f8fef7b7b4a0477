"""Forward automatic differentiation on intervals, one operation at a time.

Shapes
------
m : operations of one kind, done together
k : variables that each of them depends on
n : boxes

Each operation is given the least of its operands' grades, of shape (m, n), and lowers it in place.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array
from gotune_methods.interval.enclosure import elementary
from gotune_methods.interval.enclosure.arithmetic import Interval, Mask, signed_product, where
from gotune_methods.interval.enclosure.rules import Rule

Grades = NDArray[np.int8]

# A value (m, n), then as far as they are wanted a gradient (m, k, n) and a Hessian (m, k, k, n).
Jet = list[Interval]


class Grade(IntEnum):
    """What is proved of a function on a box, and so how far its enclosures hold."""

    UNDEFINED = 0  # It is defined nowhere.
    PARTIAL = 1  # The value holds wherever it is defined.
    DEFINED = 2  # It is defined throughout, but may jump.
    CONTINUOUS = 3  # The gradient holds every slope within the box.
    SMOOTH = 4  # It is twice differentiable on a neighbourhood of the box, and the Hessian holds.


@dataclass(frozen=True)
class Enclosure:
    """A function on n boxes of d variables: shapes (n,), (n,), (n, d) and (n, d, d).

    On a box that is only DEFINED, f(x) - f(y) lies within `jump` of gradient @ (x - y).
    """

    grade: Grades
    jet: Jet
    jump: Array | float = 0.0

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
    demote(grade, (u.lo <= v.hi) & (v.lo <= u.hi), Grade.CONTINUOUS)
    jet = [Interval(np.maximum(u.lo, v.lo), np.maximum(u.hi, v.hi))]
    for order in range(1, len(a)):
        spread = (slice(None), *[None] * order)
        if_b_can_win = where((v.lo >= u.hi)[spread], b[order], a[order] | b[order])
        jet.append(where((u.lo >= v.hi)[spread], a[order], if_b_can_win))
    return jet


def minimum(grade: Grades, a: Jet, b: Jet) -> Jet:
    return negative(grade, maximum(grade, negative(grade, a), negative(grade, b)))


def logaddexp(grade: Grades, a: Jet, b: Jet) -> Jet:
    jet = [elementary.logaddexp(a[0], b[0])]
    if len(a) > 1:
        share, rest = elementary.logistic(a[0] - b[0]), elementary.logistic(b[0] - a[0])
        jet += add(grade, _scale(a, share), _scale(b, rest))
    if len(a) > 2:
        jet[2] += _spread((share * rest).clip(0, 0.25), 2) * _outer(a[1] - b[1])
    return jet


def first(grade: Grades, formula: Jet, *arguments: Jet) -> Jet:
    """For a function that equals a formula in its arguments wherever that is defined."""
    return formula


def chain(rule: Rule, grade: Grades, a: Jet) -> Jet:
    u = a[0]
    if rule.kinks:
        demote(grade, rule.kinks(u), Grade.CONTINUOUS)
    if rule.poles:
        demote(grade, rule.poles(u), Grade.PARTIAL)
    if rule.infinite_at is not None:
        demote(grade, (u.lo == rule.infinite_at) & (u.hi == u.lo), Grade.UNDEFINED)
    if rule.domain:
        u = _restrict(grade, u, *rule.domain)
    jet = [rule.value(u)]
    if len(a) > 1:
        slope = rule.first(u, jet[0])
        jet += _scale(a, slope)
    if len(a) > 2:
        jet[2] += _spread(rule.second(u, jet[0], slope), 2) * _outer(a[1])
    return jet


def _outer(gradient: Interval) -> Interval:
    outer, diagonal = gradient[:, :, None] * gradient[:, None], np.arange(gradient.lo.shape[1])
    outer[:, diagonal, diagonal] = elementary.square(gradient)
    return outer


def _restrict(grade: Grades, u: Interval, lo: float, hi: float) -> Interval:
    demote(grade, (u.lo <= lo) | ((u.hi >= hi) & (hi < np.inf)), Grade.CONTINUOUS)
    demote(grade, (u.lo < lo) | (u.hi > hi), Grade.PARTIAL)
    demote(grade, (u.hi < lo) | (u.lo > hi), Grade.UNDEFINED)
    return u.clip(lo, hi)


def demote(grade: Grades, is_faulty: Mask, at_best: Grade) -> None:
    np.minimum(grade, np.int8(at_best), out=grade, where=is_faulty)


def _scale(a: Jet, factor: Interval) -> Jet:
    """The derivatives of `a`, times a factor."""
    return [a[order] * _spread(factor, order) for order in range(1, len(a))]


def _spread(factor: Interval, order: int) -> Interval:
    return factor[(slice(None), *[None] * order)] if factor.lo.ndim else factor

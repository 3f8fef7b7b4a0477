"""Each function of one argument: its range, its two derivatives, and where it misbehaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gotune_methods.interval.enclosure import elementary as e
from gotune_methods.interval.enclosure.arithmetic import (
    ANY_SIGN,
    HALF,
    ONE,
    TWO,
    ZERO,
    Interval,
    Mask,
    absolute,
    reciprocal,
    where,
)


@dataclass(frozen=True)
class Rule:
    """v = value(u), v' = first(u, v) and v'' = second(u, v, v').

    The function is continuous on the closed `domain` but for its `poles`, and smooth inside it but
    for its `kinks`. At the pole `infinite_at`, NumPy gives an infinity.
    """

    value: Callable[[Interval], Interval]
    first: Callable[[Interval, Interval], Interval]
    second: Callable[[Interval, Interval, Interval], Interval]
    domain: tuple[float, float] | None = None
    poles: Callable[[Interval], Mask] | None = None
    kinks: Callable[[Interval], Mask] | None = None
    infinite_at: float | None = None


def power_rule(exponent: float) -> Rule:
    p = Interval.point(exponent)
    poles, infinite_at = (_has_zero, 0.0) if exponent < 0 else (None, None)
    if exponent == 2:
        return Rule(e.square, lambda u, v: u + u, lambda u, v, dv: TWO)
    if exponent.is_integer():
        return Rule(
            lambda u: e.whole_power(u, exponent),
            lambda u, v: p * e.whole_power(u, exponent - 1),
            lambda u, v, dv: p * (p - ONE) * e.whole_power(u, exponent - 2),
            poles=poles,
            infinite_at=infinite_at,
        )
    return Rule(
        lambda u: e.real_power(u, p),
        lambda u, v: p * e.real_power(u, p - ONE),
        lambda u, v, dv: p * (p - ONE) * e.real_power(u, p - TWO),
        domain=(0.0, math.inf),
        poles=poles,
        infinite_at=infinite_at,
    )


def _has_zero(u: Interval) -> Mask:
    return u.has_zero


def _sqrt(u: Interval) -> Interval:
    return e.rising_through_zero(np.sqrt, u.clip(0, np.inf))


def _sign(u: Interval, v: Interval) -> Interval:
    return where(u.lo >= 0, ONE, where(u.hi <= 0, -ONE, ANY_SIGN))


def _slope_of_arcsin(u: Interval, v: Interval) -> Interval:
    return reciprocal(_sqrt(ONE - e.square(u)))


def _bend_of_arcsin(u: Interval, v: Interval, dv: Interval) -> Interval:
    return u * e.whole_power(dv, 3)


RULES = {
    "absolute": Rule(absolute, _sign, lambda u, v, dv: ZERO, kinks=_has_zero),
    "exp": Rule(e.exp, lambda u, v: v, lambda u, v, dv: v),
    "expm1": Rule(
        partial(e.rising_through_zero, np.expm1), lambda u, v: e.exp(u), lambda u, v, dv: dv
    ),
    "log": Rule(
        e.log,
        lambda u, v: reciprocal(u),
        lambda u, v, dv: -e.square(dv),
        domain=(0.0, math.inf),
        poles=lambda u: u.lo <= 0,
        infinite_at=0.0,
    ),
    "log1p": Rule(
        partial(e.rising_through_zero, np.log1p),
        lambda u, v: reciprocal(u + ONE),
        lambda u, v, dv: -e.square(dv),
        domain=(-1.0, math.inf),
        poles=lambda u: u.lo <= -1,
        infinite_at=-1.0,
    ),
    "sqrt": Rule(
        _sqrt,
        lambda u, v: HALF * reciprocal(v),
        lambda u, v, dv: -TWO * e.whole_power(dv, 3),
        domain=(0.0, math.inf),
    ),
    "sin": Rule(e.sin, lambda u, v: e.cos(u), lambda u, v, dv: -v),
    "cos": Rule(e.cos, lambda u, v: -e.sin(u), lambda u, v, dv: -v),
    "tan": Rule(
        e.tan,
        lambda u, v: ONE + e.square(v),
        lambda u, v, dv: TWO * v * dv,
        poles=e.has_pole_of_tan,
    ),
    "arcsin": Rule(
        partial(e.rising_through_zero, np.arcsin),
        _slope_of_arcsin,
        _bend_of_arcsin,
        domain=(-1.0, 1.0),
    ),
    "arccos": Rule(
        e.arccos, lambda u, v: -_slope_of_arcsin(u, v), _bend_of_arcsin, domain=(-1.0, 1.0)
    ),
    "arctan": Rule(
        partial(e.rising_through_zero, np.arctan),
        lambda u, v: reciprocal(ONE + e.square(u)),
        lambda u, v, dv: -TWO * u * e.square(dv),
    ),
    "sinh": Rule(
        partial(e.rising_through_zero, np.sinh), lambda u, v: e.cosh(u), lambda u, v, dv: v
    ),
    "cosh": Rule(e.cosh, lambda u, v: e.rising_through_zero(np.sinh, u), lambda u, v, dv: v),
    "tanh": Rule(
        e.tanh, lambda u, v: e.square(reciprocal(e.cosh(u))), lambda u, v, dv: -TWO * v * dv
    ),
    "arcsinh": Rule(
        partial(e.rising_through_zero, np.arcsinh),
        lambda u, v: reciprocal(_sqrt(ONE + e.square(u))),
        lambda u, v, dv: -u * e.whole_power(dv, 3),
    ),
    # The sign of u ** y for a varying y, which a negative u has wherever y is whole.
    "sign_of_power": Rule(
        lambda u: where(u.lo >= 0, ONE, ANY_SIGN),
        lambda u, v: ZERO,
        lambda u, v, dv: ZERO,
        poles=lambda u: u.lo < 0,
    ),
}

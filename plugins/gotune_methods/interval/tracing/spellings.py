"""The NumPy functions that can be enclosed, each spelt as terms."""

import math
import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from gotune_methods.interval.enclosure.expression import Term, constant
from gotune_methods.interval.enclosure.rules import RULES

_ONE, _HALF = constant(1.0), constant(0.5)
# Below this, an exponent less 1 or 2 is exact whenever it is whole.
_MAX_EXPONENT = 2.0**52


def _power(base: Term, exponent: Term) -> Term:
    if exponent.operation == "constant" and abs(exponent.number) < _MAX_EXPONENT:
        # NumPy makes 1 even of NaN ** 0 and 1 ** NaN.
        return (
            _ONE
            if exponent.number == 0
            else base
            if exponent.number == 1
            else base**exponent.number
        )
    if base.operation == "constant" and base.number == 1:
        return _ONE
    return Term("sign_of_power", base) * Term("exp", exponent * Term("log", Term("absolute", base)))


def _maximum(a: Term, b: Term) -> Term:
    return b if _equals(a, -math.inf) else a if _equals(b, -math.inf) else Term("maximum", a, b)


def _minimum(a: Term, b: Term) -> Term:
    return b if _equals(a, math.inf) else a if _equals(b, math.inf) else -Term("maximum", -a, -b)


def _equals(term: Term, number: float) -> bool:
    return term.operation == "constant" and term.number == number


def _log(term: Term, base: float) -> Term:
    return Term("log", term) * Term("log", constant(base)) ** -1


SPELLINGS: dict[np.ufunc, Callable[..., Term]] = {
    **{getattr(np, name): partial(Term, name) for name in RULES if hasattr(np, name)},
    np.add: operator.add,
    np.subtract: lambda a, b: a + -b,
    np.multiply: operator.mul,
    np.divide: lambda a, b: a * b**-1,
    np.negative: operator.neg,
    np.positive: lambda a: a,
    np.conjugate: lambda a: a,
    np.reciprocal: lambda a: a**-1,
    np.square: lambda a: a**2,
    np.power: _power,
    np.float_power: _power,
    np.fabs: partial(Term, "absolute"),
    np.maximum: _maximum,
    np.minimum: _minimum,
    np.hypot: lambda a, b: Term("sqrt", a**2 + b**2),
    np.exp2: lambda a: Term("exp", a * Term("log", constant(2.0))),
    np.log2: partial(_log, base=2.0),
    np.log10: partial(_log, base=10.0),
    np.logaddexp: lambda a, b: Term("log", Term("exp", a) + Term("exp", b)),
    np.arccosh: lambda a: Term("arcsinh", Term("sqrt", a + -_ONE) * Term("sqrt", a + _ONE)),
    np.arctanh: lambda a: _HALF * (Term("log1p", a) + -Term("log1p", -a)),
    **dict.fromkeys([np.deg2rad, np.radians], lambda a: a * constant(math.pi / 180)),
    **dict.fromkeys([np.rad2deg, np.degrees], lambda a: a * constant(180 / math.pi)),
}

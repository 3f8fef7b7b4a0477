"""The NumPy functions that can be enclosed, each spelt as terms."""

import math
import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from gotune_methods.interval.enclosure.expression import Term, constant
from gotune_methods.interval.enclosure.rules import RULES

_ZERO, _HALF, _ONE = constant(0.0), constant(0.5), constant(1.0)
_LOG_2 = Term("log", constant(2.0))
# Below this, an exponent less 1 or 2 is exact whenever it is whole.
_MAX_EXPONENT = 2.0**52


def select(truth: Term, a: Term, b: Term) -> Term:
    if truth.operation == "constant":
        return a if truth.number else b
    return Term("select", truth, a, b)


def _not(truth: Term) -> Term:
    return select(truth, _ZERO, _ONE)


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
    if _equals(base, 1):
        return _ONE
    size = Term("exp", exponent * Term("log", Term("absolute", base)))
    if _equals(base, 0):
        otherwise = select(Term("equal", exponent, _ZERO), _ONE, size)
        return select(Term("less", _ZERO, exponent), _ZERO, otherwise)
    return Term("pow", Term("sign_of_power", base) * size, base, exponent)


def _sign(a: Term) -> Term:
    # The product keeps a NaN.
    otherwise = select(Term("less", a, _ZERO), constant(-1.0), a * _ZERO)
    return select(Term("less", _ZERO, a), _ONE, otherwise)


def _heaviside(a: Term, at_zero: Term) -> Term:
    return select(Term("equal", a, _ZERO), at_zero, Term("maximum", _sign(a), _ZERO))


def _maximum(a: Term, b: Term) -> Term:
    return b if _equals(a, -math.inf) else a if _equals(b, -math.inf) else Term("maximum", a, b)


def _minimum(a: Term, b: Term) -> Term:
    return b if _equals(a, math.inf) else a if _equals(b, math.inf) else Term("minimum", a, b)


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
    np.hypot: lambda a, b: Term("hypot", Term("sqrt", a**2 + b**2), a, b),
    np.exp2: lambda a: Term("exp", a * _LOG_2),
    np.log2: partial(_log, base=2.0),
    np.log10: partial(_log, base=10.0),
    np.logaddexp: partial(Term, "logaddexp"),
    np.logaddexp2: lambda a, b: Term("logaddexp", a * _LOG_2, b * _LOG_2) * _LOG_2**-1,
    np.sign: _sign,
    np.heaviside: _heaviside,
    np.arccosh: lambda a: Term("arcsinh", Term("sqrt", a + -_ONE) * Term("sqrt", a + _ONE)),
    np.arctanh: lambda a: _HALF * (Term("log1p", a) + -Term("log1p", -a)),
    **dict.fromkeys([np.deg2rad, np.radians], lambda a: a * constant(math.pi / 180)),
    **dict.fromkeys([np.rad2deg, np.degrees], lambda a: a * constant(180 / math.pi)),
}

COMPARISONS: dict[np.ufunc, Callable[..., Term]] = {
    np.less: partial(Term, "less"),
    np.less_equal: partial(Term, "less_equal"),
    np.greater: lambda a, b: Term("less", b, a),
    np.greater_equal: lambda a, b: Term("less_equal", b, a),
    np.equal: partial(Term, "equal"),
    np.not_equal: lambda a, b: _not(Term("equal", a, b)),
}

# On truth values.
LOGIC: dict[np.ufunc, Callable[..., Term]] = {
    **dict.fromkeys([np.logical_not, np.invert], _not),
    **dict.fromkeys(
        [np.logical_and, np.bitwise_and, np.multiply], lambda a, b: select(a, b, _ZERO)
    ),
    **dict.fromkeys([np.logical_or, np.bitwise_or], lambda a, b: select(a, _ONE, b)),
    **dict.fromkeys([np.logical_xor, np.bitwise_xor], lambda a, b: select(a, _not(b), b)),
}


def is_spelt(ufunc: np.ufunc) -> bool:
    return ufunc in SPELLINGS or ufunc in COMPARISONS or ufunc in LOGIC

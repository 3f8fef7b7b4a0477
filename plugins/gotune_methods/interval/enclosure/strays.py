"""What NumPy computes where a formula is undefined.

It carries on through infinities and NaNs, and can come back to a number: 1 / 0 is inf, whose arctan
is pi / 2, and a comparison with NaN is false. Such *stray* values are values of the user's
function, so each operation has a rule for them here, by IEEE 754. Every rule errs towards more
values. Any zero may be +0, since NumPy's sums and products can add one unseen.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure import jets
from gotune_methods.interval.enclosure.arithmetic import (
    EMPTY,
    HUGE,
    ONE,
    ZERO,
    Interval,
    Mask,
    outward,
    where,
)
from gotune_methods.interval.enclosure.branches import COMPARISONS
from gotune_methods.interval.enclosure.elementary import ULPS
from gotune_methods.interval.enclosure.jets import Grade, Grades, Jet
from gotune_methods.interval.enclosure.rules import RULES, Rule, power_rule


@dataclass(frozen=True)
class Values:
    """All that an operation can give on each box. Either interval may be empty."""

    regular: Interval  # Where the formula is defined.
    stray: Interval  # The finite values elsewhere.
    inf: Mask
    minus_inf: Mask
    nan: Mask
    minus_zero: Mask

    @classmethod
    def of(cls, regular: Interval) -> "Values":
        never = np.zeros(regular.lo.shape, dtype=bool)
        return cls(regular, where(never, regular, EMPTY), *(never.copy() for _ in range(4)))

    def __getitem__(self, index: Any) -> "Values":
        return Values(*(part[index] for part in vars(self).values()))

    def __setitem__(self, index: Any, other: "Values") -> None:
        for name, part in vars(self).items():
            part[index] = getattr(other, name)

    @property
    def finite(self) -> Interval:
        return self.regular | self.stray

    @property
    def extended(self) -> Interval:
        """The hull of all but NaN, in which an infinite end may be a member."""
        return self.finite | _only(self.inf, np.inf) | _only(self.minus_inf, -np.inf)

    @property
    def is_infinite(self) -> Mask:
        return self.inf | self.minus_inf

    @property
    def has_strays(self) -> Mask:
        return _exists(self.stray) | self.is_infinite | self.nan

    @property
    def may_overflow(self) -> Mask:
        """An infinity that comes of it is a limit of the regular values, but can lead to NaN."""
        return np.isposinf(self.extended.magnitude)

    def holds(self, number: float) -> Mask:
        parts = [(x.lo <= number) & (number <= x.hi) for x in (self.regular, self.stray)]
        return parts[0] | parts[1]

    def including(self, number: float, mask: Mask) -> "Values":
        """With one more stray value, which NumPy computed."""
        if not np.isfinite(number):
            name = "nan" if np.isnan(number) else "inf" if number > 0 else "minus_inf"
            return replace(self, **{name: getattr(self, name) | mask})
        near = outward(np.array(number), np.array(number), 2 * ULPS, slack=0.0)
        minus_zero = self.minus_zero | (mask & (number == 0) & np.signbit(number))
        return replace(self, stray=self.stray | where(mask, near, EMPTY), minus_zero=minus_zero)


Operation = Callable[..., Values]  # From the regular values of the result, and the operands.


def leaves(value: Interval, grade: Grades, constants: Array, rows: Any) -> Values:
    """A store of values, complete for the variables and for the constants in these rows."""
    store = Values.of(where(grade > Grade.UNDEFINED, value, EMPTY))
    for end in (value.lo, value.hi):
        store.minus_zero[...] |= (end == 0) & np.signbit(end)
    store.inf[rows], store.minus_inf[rows] = constants == np.inf, constants == -np.inf
    store.nan[rows] = np.isnan(constants)
    return store


def summary(root: Values) -> tuple[Interval, Grades]:
    """The enclosure and grade of a function that is not defined throughout. inf is no number."""
    value = root.finite | where(root.minus_inf, Interval(np.array(-np.inf), np.array(-HUGE)), EMPTY)
    grade = np.where(root.nan | root.inf, Grade.PARTIAL, Grade.DEFINED) * _exists(value)
    return value, grade.astype(np.int8)


def operation(name: str, exponent: float) -> Operation:
    if name == "power":
        return partial(_power, exponent)
    if name in _OPERATIONS:
        return _OPERATIONS[name]
    if name in COMPARISONS:
        return partial(_compare, name)
    return partial(_chain, RULES[name], getattr(np, name))


def _exists(x: Interval) -> Mask:
    return x.lo <= x.hi


def _only(mask: Mask, number: float) -> Interval:
    return where(mask, Interval.point(number), EMPTY)


def _image(function: Callable[..., Jet], *operands: Interval) -> Interval:
    """Of operands that may be empty."""
    exists = np.all([_exists(x) for x in operands], axis=0)
    if not exists.any():
        return where(exists, ZERO, EMPTY)
    grade = np.full(exists.shape, Grade.SMOOTH, dtype=np.int8)
    (value,) = function(grade, *([where(exists, x, ONE)] for x in operands))
    return where(exists & (grade > Grade.UNDEFINED), value, EMPTY)


def _mixed(function: Callable[..., Jet], a: Values, b: Values) -> Interval:
    """Of finite operands, of which one at least is stray."""
    return _image(function, a.stray, b.finite) | _image(function, a.regular, b.stray)


def _chain(rule: Rule, function: Callable[[float], Any], regular: Interval, a: Values) -> Values:
    result = replace(
        Values.of(regular), stray=_image(partial(jets.chain, rule), a.stray), nan=a.nan
    )
    if rule.domain:
        is_outside = (a.finite.lo < rule.domain[0]) | (a.finite.hi > rule.domain[1])
        result = result.including(np.nan, is_outside)
    elif np.isnan(function(np.inf)):
        result = result.including(np.nan, a.may_overflow)
    cases = [(np.inf, a.inf), (-np.inf, a.minus_inf)]
    if rule.infinite_at is not None:
        cases.append((rule.infinite_at, a.holds(rule.infinite_at)))
    if rule.infinite_at == 0:
        cases.append((-0.0, a.minus_zero))
    for argument, mask in cases:
        if mask.any():
            result = result.including(function(argument), mask)
    keeps_sign = function(-0.0) == 0 and np.signbit(function(-0.0))
    return replace(result, minus_zero=result.minus_zero | (a.minus_zero & keeps_sign))


def _power(exponent: float, regular: Interval, a: Values) -> Values:
    result = _chain(power_rule(exponent), lambda u: np.power(u, exponent), regular, a)
    if exponent != 0.5:
        return result
    # NumPy takes this as a power or as a root, which differ at -inf and at -0.
    result = result.including(np.inf, a.minus_inf).including(np.nan, a.minus_inf)
    return replace(result, minus_zero=a.minus_zero)


def _negative(regular: Interval, a: Values) -> Values:
    return Values(regular, -a.stray, a.minus_inf, a.inf, a.nan, a.holds(0))


def _add(regular: Interval, a: Values, b: Values) -> Values:
    has_a, has_b = _exists(a.finite), _exists(b.finite)
    rises, falls = (
        [x.extended.hi == np.inf for x in (a, b)],
        [x.extended.lo == -np.inf for x in (a, b)],
    )
    return Values(
        regular,
        _mixed(jets.add, a, b),
        inf=(a.inf & (has_b | b.inf)) | (b.inf & has_a),
        minus_inf=(a.minus_inf & (has_b | b.minus_inf)) | (b.minus_inf & has_a),
        nan=a.nan | b.nan | (rises[0] & falls[1]) | (falls[0] & rises[1]),
        minus_zero=a.minus_zero & b.minus_zero,
    )


def _multiply(regular: Interval, a: Values, b: Values) -> Values:
    result = replace(Values.of(regular), stray=_mixed(jets.multiply, a, b), nan=a.nan | b.nan)
    for u, v in ((a, b), (b, a)):
        is_up, is_down = v.extended.hi > 0, v.extended.lo < 0
        result.inf[...] |= (u.inf & is_up) | (u.minus_inf & is_down)
        result.minus_inf[...] |= (u.inf & is_down) | (u.minus_inf & is_up)
        result.nan[...] |= u.may_overflow & v.holds(0)
        result.minus_zero[...] |= (u.holds(0) & (v.finite.lo < 0)) | (
            u.minus_zero & (v.finite.hi >= 0)
        )
    return result


def _greater_of(function: Callable[..., Jet], regular: Interval, a: Values, b: Values) -> Values:
    """For a function to which -inf is neutral."""
    passed = where(a.minus_inf, b.finite, EMPTY) | where(b.minus_inf, a.finite, EMPTY)
    return Values(
        regular,
        _mixed(function, a, b) | passed,
        inf=a.inf | b.inf,
        minus_inf=a.minus_inf & b.minus_inf,
        nan=a.nan | b.nan,
        minus_zero=a.minus_zero | b.minus_zero,
    )


def _minimum(regular: Interval, a: Values, b: Values) -> Values:
    flipped = _greater_of(jets.maximum, -regular, *(_negative(-x.regular, x) for x in (a, b)))
    return replace(_negative(regular, flipped), minus_zero=a.minus_zero | b.minus_zero)


def _compare(name: str, regular: Interval, a: Values, b: Values) -> Values:
    truth = _only(a.nan | b.nan, 0.0)
    for u, v in ((_odd(a), b.extended), (a.extended, _odd(b))):
        can_hold, can_fail = COMPARISONS[name](u, v)
        exists = _exists(u) & _exists(v)
        truth |= _only(exists & can_hold, 1.0) | _only(exists & can_fail, 0.0)
    return replace(Values.of(regular), stray=truth)


def _odd(a: Values) -> Interval:
    return a.stray | _only(a.inf, np.inf) | _only(a.minus_inf, -np.inf)


def _select(regular: Interval, truth: Values, a: Values, b: Values) -> Values:
    result = Values.of(regular)
    for side, number in ((a, 1.0), (b, 0.0)):
        is_taken = truth.holds(number)
        is_taken_astray = (truth.stray.lo <= number) & (number <= truth.stray.hi)
        stray = where(is_taken, side.stray, EMPTY) | where(is_taken_astray, side.regular, EMPTY)
        result = replace(result, stray=result.stray | stray)
        for name in ("inf", "minus_inf", "nan", "minus_zero"):
            getattr(result, name)[...] |= is_taken & getattr(side, name)
    return result


def _sign_of_power(regular: Interval, base: Values) -> Values:
    """An odd power keeps the sign of -0 and of -inf. Only whole powers of a negative exist."""
    result = Values.of(regular).including(np.nan, base.nan | (base.finite.lo < 0))
    result = result.including(1.0, _exists(_odd(base)))
    return result.including(-1.0, _odd(base).lo < 0)


def _pow(regular: Interval, formula: Values, base: Values, exponent: Values) -> Values:
    """Anything to the power 0 is 1, and so is 1 to any power, and -1 to an infinite one."""
    is_one = (base.holds(0) | base.is_infinite | base.nan) & exponent.holds(0)
    is_one |= (base.holds(1) | base.holds(-1)) & (exponent.is_infinite | exponent.nan)
    is_zero = (exponent.extended.lo == 0) & (exponent.extended.hi == 0) & ~exponent.nan
    formula = replace(formula, nan=formula.nan & ~is_zero)
    result = formula.including(1.0, is_one).including(-0.0, base.minus_zero)
    return result.including(-np.inf, base.minus_zero & (exponent.finite.lo <= -1))


def _hypot(regular: Interval, formula: Values, a: Values, b: Values) -> Values:
    """An infinite side outweighs a NaN."""
    return formula.including(np.inf, a.is_infinite | b.is_infinite)


_OPERATIONS: dict[str, Operation] = {
    "add": _add,
    "hypot": _hypot,
    "logaddexp": partial(_greater_of, jets.logaddexp),
    "maximum": partial(_greater_of, jets.maximum),
    "minimum": _minimum,
    "multiply": _multiply,
    "negative": _negative,
    "pow": _pow,
    "select": _select,
    "sign_of_power": _sign_of_power,
}

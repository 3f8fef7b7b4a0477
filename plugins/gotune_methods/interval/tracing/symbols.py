"""A stand-in for one number that depends on x, which records what a function does with it.

Whatever would let the *value* of a symbol steer the function is refused. A symbol is a float64, a
truth value or an int64, as the number that it stands for would be.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from gotune_methods.interval.enclosure.expression import Term, constant
from gotune_methods.interval.tracing import known, refusals
from gotune_methods.interval.tracing.recording import Recording
from gotune_methods.interval.tracing.spellings import (
    COMPARISONS,
    LOGIC,
    SPELLINGS,
    is_spelt,
    select,
)

KINDS = (np.bool_, np.int64, np.float64)  # Each can hold those before it.

_METHODS = {ufunc.__name__: ufunc for ufunc in SPELLINGS}
_MAX_INTEGER = 2**53  # Up to here integers neither overflow nor differ from floats.
# What integers may do, and how large the result can be.
_INTEGER_SIZES: dict[np.ufunc, Callable[[list[float]], float]] = {
    **dict.fromkeys([np.add, np.subtract], sum),
    **dict.fromkeys([np.absolute, np.maximum, np.minimum, np.negative, np.positive], max),
    np.multiply: math.prod,
    np.square: lambda sizes: sizes[0] ** 2,
}


class Symbol(NDArrayOperatorsMixin):
    """One number that depends on x.

    A function may keep a symbol in a history or a cache. So once its recording has closed, it acts
    as the `number` that it stood for.
    """

    __slots__ = ("_size", "number", "recording", "term")

    def __init__(self, term: Term, number: Any, recording: Recording, size: float = 1) -> None:
        self.term, self.number, self.recording = term, number, recording
        self._size = size  # For an integer, a bound on its magnitude.

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` sees, so that the function takes the path that it takes on numbers."""
        return type(self.number)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if options.get("out", [None])[0] is self:  # A scalar's += makes a new scalar.
            del options["out"]
        is_scalar = all(type(x) is Symbol or known.is_number(x) for x in inputs)
        if method == "__call__" and not options and is_scalar:
            return apply(ufunc, *inputs)
        return self._as_array().__array_ufunc__(ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return self._as_array().__array_function__(function, types, args, options)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:  # NumPy's exp of a plain array of objects calls each one's exp().
            return functools.partial(apply, _METHODS[name], self)
        if name.startswith("_") or not hasattr(np.float64, name):
            raise AttributeError(name)
        if name in ("real", "T"):
            return self
        if self.recording.is_open and name == "astype":
            return lambda *args, **options: self._as_array().astype(*args, **options)[()]
        if self.recording.is_open and name == "copy":
            return self.__copy__
        if self.recording.is_open and hasattr(np.ndarray, name):
            return getattr(self._as_array(), name)
        return getattr(self._reveal(), name)

    def __float__(self) -> float:
        return float(self._reveal())

    def __int__(self) -> int:
        return int(self._reveal())

    def __bool__(self) -> bool:
        return bool(self._reveal(refusals.branch))

    def __hash__(self) -> int:
        return hash(self._reveal(refusals.lookup))

    def __round__(self, digits: int | None = None) -> Any:
        return round(self._reveal(), digits)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return type(self.number), (self._reveal().item(),)

    def __copy__(self) -> "Symbol":
        return self

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def __format__(self, spec: str) -> str:
        return "<symbol>" if self.recording.is_open else format(self.number, spec)

    def __repr__(self) -> str:
        return format(self)

    def _reveal(self, describe: Callable[[], str] = refusals.conversion) -> Any:
        if self.recording.is_open:
            self.recording.refuse(describe())
        return self.number

    def _as_array(self) -> Any:
        # Arrays are made of symbols, so that module imports this one.
        from gotune_methods.interval.tracing.arrays import SymbolArray

        return np.asarray(self, dtype=object).view(SymbolArray)


def is_open_symbol(value: Any) -> bool:
    return type(value) is Symbol and value.recording.is_open


def number_of(value: Any) -> Any:
    return value.number if type(value) is Symbol else value


def as_term(value: Any, recording: Recording) -> Term:
    if is_open_symbol(value) and value.recording is recording:
        return value.term  # type: ignore[no-any-return]
    if is_open_symbol(value) or not known.is_number(number_of(value)):
        recording.refuse(refusals.foreign(value))
    # An integer or a fraction is rounded here just as it is when it meets a float.
    return constant(float(value))


def cast(value: Any, kind: type) -> Any:
    """One element, as an array of this kind would hold it."""
    if type(value) is kind or (type(value) is Symbol and type(value.number) is kind):
        return value
    if isinstance(value, np.ndarray):
        return cast(value[()], kind) if value.ndim == 0 else kind(value)
    if not is_open_symbol(value):
        return kind(number_of(value))
    if kind is np.bool_:
        return apply(np.not_equal, value, 0)
    if kind is np.int64 and type(value.number) is np.float64:
        value.recording.refuse(refusals.narrowing(np.dtype(kind)))
    return Symbol(value.term, kind(value.number), value.recording, value._size)


def apply(ufunc: np.ufunc, *operands: Any) -> Any:
    """One operation on scalars."""
    recording = next((x.recording for x in operands if is_open_symbol(x)), None)
    if recording is None:
        return ufunc(*map(number_of, operands))
    if not is_spelt(ufunc):
        recording.refuse(refusals.unsupported(ufunc.__name__))
    recording.admit_operation()
    terms = [as_term(x, recording) for x in operands]
    number = ufunc(*map(_as_numpy_takes_it, operands))
    if recording.has_python_floats:
        _check_python(ufunc, terms, recording)
    if type(number) is np.float64:
        return Symbol(SPELLINGS[ufunc](*terms), number, recording)
    if ufunc in COMPARISONS:
        return Symbol(COMPARISONS[ufunc](*terms), number, recording)
    if type(number) is np.bool_ and ufunc in LOGIC:
        truths = (as_term(cast(x, np.bool_), recording) for x in operands)
        return Symbol(LOGIC[ufunc](*truths), number, recording)
    size = _INTEGER_SIZES[ufunc](_sizes(operands)) if ufunc in _INTEGER_SIZES else math.inf
    if type(number) is not np.int64 or size > _MAX_INTEGER:
        recording.refuse(refusals.not_float(ufunc.__name__, np.asarray(number).dtype))
    return Symbol(SPELLINGS[ufunc](*terms), number, recording, size)


def choose(truth: Any, a: Any, b: Any) -> Any:
    """np.where on scalars, of which `a` and `b` are of one kind."""
    if not is_open_symbol(truth):
        return a if truth else b
    recording = truth.recording
    recording.admit_operation()
    number, size = number_of(a if truth.number else b), max(_sizes([a, b]))
    if type(number) is np.int64 and size > _MAX_INTEGER:
        recording.refuse(refusals.not_float("where", number.dtype))
    return Symbol(select(*(as_term(x, recording) for x in (truth, a, b))), number, recording, size)


def _as_numpy_takes_it(operand: Any) -> Any:
    number = number_of(operand)
    is_native = type(number) in (int, bool) and abs(number) <= _MAX_INTEGER
    return number if is_native or isinstance(number, np.generic) else float(number)


def _sizes(operands: Any) -> list[float]:
    return [x._size if type(x) is Symbol else abs(float(x)) for x in operands]


def _check_python(ufunc: np.ufunc, terms: list[Term], recording: Recording) -> None:
    """Python's ~True is -2, and its root of a negative is complex, which abs() makes real again."""
    if ufunc is np.invert:
        recording.refuse(refusals.not_float("~", np.dtype(object)))
    if ufunc is np.power and not (terms[1].operation == "constant" and terms[1].number % 1 == 0):
        recording.suspect(lambda: refusals.rescue("Python's **", "Leave out tolist() and item()"))

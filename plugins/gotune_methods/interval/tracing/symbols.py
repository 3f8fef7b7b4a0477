"""Stand-ins for x and its elements, which record what a function does with them.

x is an array of objects, so NumPy itself does all indexing, reshaping and broadcasting. Whatever
would let the *value* of a symbol steer the function is refused.
"""

import functools
import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from gotune_methods.interval.enclosure.expression import Term, constant
from gotune_methods.interval.tracing import refusals, rescues
from gotune_methods.interval.tracing.refusals import NotEnclosable
from gotune_methods.interval.tracing.spellings import SPELLINGS

MAX_OPERATIONS = 100_000

_METHODS = {ufunc.__name__: ufunc for ufunc in SPELLINGS}
_RAW_MEMORY = frozenset(["ctypes", "data", "tobytes", "tofile"])


class Recording:
    """One call of the function. It remembers a refusal, in case the function catches it."""

    def __init__(self) -> None:
        self.is_open, self.n_operations = True, 0
        self.refusal: str | None = None
        self.has_handler = False  # Whether the function may catch a floating-point error.
        self.errors_raise = rescues.errors_raise()  # As they do outside the recording.

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = self.refusal or reason
        raise NotEnclosable(reason)


class Symbol(NDArrayOperatorsMixin):
    """One number that depends on x.

    A function may keep a symbol in a history or a cache. So once its recording has closed, it acts
    as the `number` that it stood for.
    """

    __slots__ = ("number", "recording", "term")

    def __init__(self, term: Term, number: np.float64, recording: Recording) -> None:
        self.term, self.number, self.recording = term, number, recording

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What `isinstance` sees, so that the function takes the path that it takes on numbers."""
        return np.float64

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if options.get("out", [None])[0] is self:  # A scalar's += makes a new scalar.
            del options["out"]
        if method == "__call__" and not options and all(map(_is_scalar, inputs)):
            return _apply(ufunc, *inputs)
        return _broadcast(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _as_array(self).__array_function__(function, types, args, options)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:  # NumPy's exp of a plain array of objects calls each one's exp().
            return functools.partial(_apply, _METHODS[name], self)
        if name.startswith("_") or not hasattr(np.float64, name):
            raise AttributeError(name)
        if name in ("real", "T"):
            return self
        if self.recording.is_open and hasattr(np.ndarray, name):
            return getattr(_as_array(self), name)
        return getattr(self._reveal(), name)

    def __float__(self) -> float:
        return float(self._reveal())

    def __int__(self) -> int:
        return int(self._reveal())

    def __bool__(self) -> bool:
        return bool(self._reveal(refusals.branch))

    def __hash__(self) -> int:
        return hash(self._reveal(refusals.branch))

    def __round__(self, digits: int | None = None) -> Any:
        return round(self._reveal(), digits)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.float64, (float(self._reveal()),)

    def __copy__(self) -> "Symbol":
        return self

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def __format__(self, spec: str) -> str:
        return "<symbol>" if self.recording.is_open else format(self.number, spec)

    def __repr__(self) -> str:
        return format(self)

    def _reveal(self, describe: Callable[[], str] = refusals.conversion) -> np.float64:
        if self.recording.is_open:
            self.recording.refuse(describe())
        return self.number


class SymbolArray(np.ndarray[Any, Any]):
    """An array of symbols and numbers. Unlike a plain one, it can take a maximum."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _broadcast(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.linalg.norm and _is_max_norm(*args, **options):
            return np.abs(self).max()
        return _wrap(super().__array_function__(function, (np.ndarray,), args, options))

    def __getattribute__(self, name: str) -> Any:
        if name in _RAW_MEMORY:
            _refuse_if_open(self.flat, lambda: refusals.unsupported(f"ndarray.{name}"))
        return super().__getattribute__(name)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        return super().astype(object if np.dtype(dtype) == float else dtype, *args, **options)

    def clip(self, min: Any = None, max: Any = None, out: Any = None, **options: Any) -> Any:
        raised = np.maximum(self, -math.inf if min is None else min)
        return np.minimum(raised, math.inf if max is None else max, out=out, **options)


def variables(point: Any, recording: Recording) -> SymbolArray:
    x = np.empty(len(point), dtype=object)
    for i, number in enumerate(point):
        x[i] = Symbol(Term("variable", number=i), number, recording)
    return x.view(SymbolArray)


def as_term(value: Any, recording: Recording) -> Term:
    if is_open_symbol(value) and value.recording is recording:
        return value.term  # type: ignore[no-any-return]
    # An integer or a fraction is rounded here just as it is when it meets a float.
    if not isinstance(value, numbers.Real | np.bool_) or isinstance(value, np.longdouble):
        recording.refuse(f"it computes with a {type(value).__name__}, which is not a real float")
    return constant(float(value))


def _apply(ufunc: np.ufunc, *operands: Any) -> Any:
    """One operation on scalars."""
    known = [x.number if type(x) is Symbol else x for x in operands]
    recording = next((x.recording for x in operands if is_open_symbol(x)), None)
    if recording is None:
        return ufunc(*known)
    if ufunc not in SPELLINGS:
        recording.refuse(refusals.unsupported(ufunc.__name__))
    if rescues.errors_raise():
        recording.refuse("np.errstate makes it branch on x wherever it raises. Leave that out")
    if recording.has_handler and (recording.errors_raise or rescues.warnings_raise()):
        recording.refuse("it branches on x wherever it catches NumPy's errors. Leave out the try")
    recording.n_operations += 1
    if recording.n_operations > MAX_OPERATIONS:
        recording.refuse(f"it has more than {MAX_OPERATIONS:,} scalar operations on x")
    term = SPELLINGS[ufunc](*(as_term(x, recording) for x in operands))
    return Symbol(term, ufunc(*map(float, known)), recording)


def _broadcast(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    """One operation on arrays, or a reduction."""
    dtype, (out, *_) = options.pop("dtype", None), options.pop("out", [None])
    arrays = [np.asarray(x, dtype=object) for x in inputs]
    is_masked = options.get("where", True) is not True
    if is_masked or method not in ("__call__", "reduce", "accumulate", "outer"):
        for array in [*arrays, np.asarray(out)]:
            _refuse_if_open(array.flat, lambda: refusals.variant(ufunc.__name__))
    if dtype is not None and np.dtype(dtype) not in (float, object):
        arrays = [array.astype(dtype) for array in arrays]
    result = getattr(_on_objects(ufunc), method)(*arrays, **options)
    if out is None:
        return _wrap(result)
    out[...] = result
    return out


@functools.cache
def _on_objects(ufunc: np.ufunc) -> np.ufunc:
    if ufunc.signature or ufunc in (np.add, np.multiply):
        return ufunc  # NumPy's own loops need only + and *, and know the value of an empty sum.
    apply = functools.partial(_apply, ufunc)
    elementwise: np.ufunc = np.frompyfunc(apply, ufunc.nin, ufunc.nout, identity=None)
    return elementwise


def _is_max_norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> bool:
    return bool(ord == math.inf and np.ndim(x) == 1 and not keepdims)


def _refuse_if_open(values: Any, describe: Callable[[], str]) -> None:
    for value in filter(is_open_symbol, values):
        value.recording.refuse(describe())


def is_open_symbol(value: Any) -> bool:
    return type(value) is Symbol and value.recording.is_open


def _is_scalar(value: Any) -> bool:
    return isinstance(value, float) or not (isinstance(value, np.ndarray) or np.ndim(value))


def _as_array(symbol: Symbol) -> SymbolArray:
    return np.asarray(symbol, dtype=object).view(SymbolArray)


def _wrap(result: Any) -> Any:
    is_plain = type(result) is np.ndarray and result.dtype == object
    return result.view(SymbolArray) if is_plain else result

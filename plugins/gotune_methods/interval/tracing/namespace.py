"""What the user's modules see as NumPy while a function is traced.

NumPy asks an array what to do in every function but those that make one, so np.asarray(x,
dtype=float) would demand numbers. The user's own global names are therefore bound to stand-ins for
as long as the call lasts. These act as NumPy does unless they are given symbols, and NumPy itself
is never changed. Code that reaches NumPy some other way is refused when it demands a number.
"""

import functools
import threading
from collections.abc import Callable
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from gotune_methods.interval.tracing import known
from gotune_methods.interval.tracing.arrays import (
    FLOAT,
    SymbolArray,
    check_operands,
    convert,
    kind_of,
    note_python_floats,
    numbers_of,
    plain,
    recording_of,
)
from gotune_methods.interval.tracing.symbols import Symbol

Function = Callable[..., Any]


def _is_marked(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.metadata == FLOAT.metadata


def _converter(function: Function) -> Function:
    def stand_in(*args: Any, **options: Any) -> Any:
        if not args or not (isinstance(args[0], SymbolArray) or recording_of(args[0])):
            return _maker(function)(*args, **options)
        value, dtype, *rest = *args, *([options.pop("dtype", None)] if len(args) == 1 else [])
        check_operands([value], recording_of(value))
        array = function(value, object, *rest, **options)
        if dtype is not None and np.dtype(dtype) == object:
            note_python_floats(value)
            return array
        dtype = _dtype_of(value) if dtype is None else np.dtype(dtype)
        if isinstance(value, SymbolArray) and dtype == kind_of(value):
            return value if _is_same(array, value) else array.view(SymbolArray)
        return convert(array, dtype)

    return stand_in


def _dtype_of(value: Any) -> np.dtype[Any]:
    return np.asarray(numbers_of(value if not known.is_pandas(value) else value.to_numpy())).dtype


def _is_same(array: Any, value: Any) -> bool:
    is_view = np.may_share_memory(plain(array), plain(value)) and array.shape == value.shape
    return is_view and type(value) is SymbolArray


def _maker(function: Function) -> Function:
    """An array that is given the dtype of x is meant to hold values that depend on x."""

    def stand_in(*args: Any, **options: Any) -> Any:
        made = function(*args, **options)
        return convert(made, FLOAT) if any(map(_is_marked, [*args, *options.values()])) else made

    return stand_in


def _full(shape: Any, fill_value: Any, *args: Any, **options: Any) -> Any:
    if not recording_of(fill_value):
        return _maker(np.full)(shape, fill_value, *args, **options)
    made = np.full(shape, numbers_of(fill_value), *args, **options)
    return convert(np.broadcast_to(plain(fill_value), made.shape).copy(), made.dtype)


def _taking_lists(function: Function) -> Function:
    """NumPy does not look inside a list for arrays to ask."""

    def as_array(value: Any) -> Any:
        is_hidden = type(value) in (list, tuple, np.ndarray) and recording_of(value)
        return _converter(np.asarray)(value) if is_hidden else value

    return lambda *args, **options: function(*map(as_array, args), **options)


class _Module(ModuleType):
    def __init__(self, module: ModuleType, stand_ins: dict[str, Any]) -> None:
        super().__init__(module.__name__)
        vars(self).update(stand_ins, __getattr__=functools.partial(getattr, module))


def _stand_ins() -> dict[str, Any]:
    kinds = {
        _converter: "array asanyarray asarray ascontiguousarray",
        _maker: "empty eye identity ones zeros",
        _taking_lists: "all amax amin any clip count_nonzero max mean min ptp sum where",
    }
    made = {
        name: kind(getattr(np, name)) for kind, names in kinds.items() for name in names.split()
    }
    made["full"] = _full
    return {name: functools.wraps(getattr(np, name))(x) for name, x in made.items()}


class _TypeOf(type):
    def __call__(cls, *args: Any, **options: Any) -> Any:
        kind = type(*args, **options)
        if kind is Symbol:
            return args[0].__class__
        return np.ndarray if kind is SymbolArray else cls if kind is type else kind

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, type)


class _Type(metaclass=_TypeOf):
    """The builtin `type`, but for symbols it gives the type of what they stand for."""


_FUNCTIONS = _stand_ins()
_STAND_INS = {
    id(type): _Type,
    id(np): _Module(np, _FUNCTIONS),
    **{id(getattr(np, name)): stand_in for name, stand_in in _FUNCTIONS.items()},
}


class Rebinding:
    """A context in which names may be bound to stand-ins. Threads share it: the last restores."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._originals: list[tuple[dict[str, Any], str, Any]] = []

    def __enter__(self) -> None:
        with self._lock:
            self._depth += 1

    def __exit__(self, *details: object) -> None:
        with self._lock:
            self._depth -= 1
            while self._originals and not self._depth:
                names, name, original = self._originals.pop()
                if names.get(name) is not _STAND_INS[id(original)]:
                    continue
                if original is type and name == "type":
                    del names[name]
                else:
                    names[name] = original

    def rebind(self, frame: FrameType) -> None:
        """The global names for NumPy and for `type` that this frame is about to use."""
        names = frame.f_globals
        with self._lock:
            for name in frame.f_code.co_names:
                original = names.get(name, type if name == "type" else None)
                if id(original) in _STAND_INS:
                    self._originals.append((names, name, original))
                    names[name] = _STAND_INS[id(original)]


REBINDING = Rebinding()

"""Arrays of symbols.

They are arrays of objects, so NumPy itself does all indexing, reshaping and broadcasting. Each
stands for an array of one of the `KINDS`, and all its elements are kept of that kind, constants
too: np.reciprocal tells 2 from 2.0.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gotune_methods.interval.enclosure.expression import Term
from gotune_methods.interval.tracing import frames, known, refusals
from gotune_methods.interval.tracing.recording import Recording
from gotune_methods.interval.tracing.symbols import (
    KINDS,
    Symbol,
    cast,
    choose,
    number_of,
)

# The user's code sees this as x.dtype. It equals float64, and marks arrays that must hold symbols.
FLOAT = np.dtype(float, metadata={"holds": "symbols"})

_MAX_NESTING = 6


class SymbolArray(np.ndarray[Any, Any]):
    """An array of symbols and numbers."""

    __array_priority__ = 1.0  # So that A.dot(x) is of this class.

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # The modules that compute build on this one.
        from gotune_methods.interval.tracing import ufuncs

        return ufuncs.call(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        from gotune_methods.interval.tracing import functions

        return functions.call(function, args, options)

    def __getattribute__(self, name: str) -> Any:
        if name[0] != "_" and name not in known.ATTRIBUTES and hasattr(np.ndarray, name):
            refuse_if_open(self, lambda: refusals.unsupported(f"ndarray.{name}"))
        if name == "dtype" and frames.is_called_by_user():
            return FLOAT if kind_of(self) is np.float64 else np.dtype(kind_of(self))
        if name in ("item", "tolist") and frames.is_called_by_user():
            note_python_floats(self)
        return super().__getattribute__(name)

    def __getitem__(self, key: Any) -> Any:
        refuse_if_open(key, refusals.indexing)
        found = super().__getitem__(key)
        return np.float64(found) if type(found) in (bool, int, float) else found

    def __setitem__(self, key: Any, value: Any) -> None:
        if is_masked := isinstance(key, SymbolArray) and kind_of(key) is np.bool_:
            is_masked = key.shape == self.shape and not np.ndim(value)
        check_operands([value], recording_of([self, value]))
        if is_masked:
            key, value = ..., where(key, elements(value, kind_of(self)), self)
        refuse_if_open(key, refusals.indexing)
        super().__setitem__(key, elements(value, kind_of(self))[()])

    def all(self, axis: Any = None, out: Any = None, **options: Any) -> Any:  # type: ignore[override]
        return np.logical_and.reduce(self, axis, out=out, **options)

    def any(self, axis: Any = None, out: Any = None, **options: Any) -> Any:  # type: ignore[override]
        return np.logical_or.reduce(self, axis, out=out, **options)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if np.dtype(dtype) == object and frames.is_called_by_user():
            note_python_floats(self)
        if np.dtype(dtype) in (object, kind_of(self)):
            return super().astype(object, *args, **options)
        return convert(self, np.dtype(dtype))

    def clip(self, *args: Any, **options: Any) -> Any:
        return np.clip(self, *args, **options)

    def dot(self, *args: Any, **options: Any) -> Any:
        return np.dot(self, *args, **options)

    def fill(self, value: Any) -> None:
        self[...] = value


class SymbolSeries(SymbolArray):
    """What stands for a pandas Series. It offers only what means the same for an array."""

    _labels: Any = None

    def __array_finalize__(self, source: Any) -> None:
        self._labels = getattr(source, "_labels", None)

    def __getattribute__(self, name: str) -> Any:
        if name[0] != "_" and name not in known.SERIES_ATTRIBUTES and frames.is_called_by_user():
            refuse_if_open(self, lambda: refusals.pandas(name))
        return super().__getattribute__(name)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is slice and self._labels is not None and self._labels.dtype.kind != "f":
            return labelled(super().__getitem__(key), self._labels[key])
        self._check_key(key)
        return super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._check_key(key)
        super().__setitem__(key, value)

    def __iter__(self) -> Iterator[Any]:
        note_python_floats(self)
        return iter(plain(self))

    def _check_key(self, key: Any) -> None:
        if not frames.is_called_by_user():
            return
        if not (type(key) is int and 0 <= key < len(self) and self._labels[key] == key):
            refuse_if_open(self, lambda: refusals.pandas("indexing"))


def variables(point: Any, recording: Recording) -> SymbolArray:
    x = np.empty(len(point), dtype=object)
    for i, number in enumerate(point):
        x[i] = Symbol(Term("variable", number=i), np.float64(number), recording)
    return x.view(SymbolArray)


def plain(value: Any) -> np.ndarray[Any, Any]:
    """As an ordinary array of objects, which shares its memory if it is one already."""
    return np.asarray(value, dtype=object)


def elements(value: Any, kind: type) -> np.ndarray[Any, Any]:
    return elementwise(lambda element: cast(element, kind), plain(value))


def convert(value: Any, dtype: np.dtype[Any]) -> Any:
    if dtype.type not in KINDS:
        refuse_if_open(value, lambda: refusals.narrowing(dtype))
        return plain(value).astype(dtype)
    return elements(value, dtype.type).view(SymbolArray)


def kind_of(value: Any) -> type:
    """The type of number that an array of objects stands for."""
    array = plain(value)
    if isinstance(value, SymbolArray):
        first = type(number_of(array.flat[0])) if array.size else np.float64
        is_uniform = first in KINDS[:2] and all(type(number_of(x)) is first for x in array.flat)
        return first if is_uniform else np.float64
    numbers = [number_of(x[()] if isinstance(x, np.ndarray) else x) for x in array.flat]
    kind = np.array(numbers).dtype.type
    return kind if kind in KINDS else np.float64


def numbers_of(value: Any) -> Any:
    """What a value is at the point that is traced, for NumPy to say what type a result has."""
    if type(value) in (list, tuple):
        return type(value)(map(numbers_of, value))
    if known.is_pandas(value, "Series") and value.dtype == object:
        value = value.to_numpy()
    if issubclass(type(value), np.ndarray) and np.asarray(value).dtype == object:
        return elementwise(number_of, elements(value, kind_of(value))).astype(kind_of(value))
    return number_of(value)


def recording_of(value: Any, depth: int = _MAX_NESTING) -> Recording | None:
    """That of any open symbol within the value."""
    if type(value) is Symbol:
        return value.recording if value.recording.is_open else None
    found = (recording_of(part, depth - 1) for part in (_parts(value) if depth else ()))
    return next(filter(None, found), None)


def refuse_if_open(value: Any, describe: Callable[[], str]) -> None:
    if recording := recording_of(value):
        recording.refuse(describe())


def note_python_floats(value: Any) -> None:
    if recording := recording_of(value):
        recording.has_python_floats = True


def check_operands(values: Any, recording: Recording | None) -> None:
    """Refuse any array whose class or dtype could give an operation another meaning."""
    for value in values if recording else ():
        kind = type(value)
        if kind in (list, tuple):
            check_operands(value, recording)
        elif kind in (Symbol, SymbolArray, SymbolSeries):
            continue
        elif kind in (np.ndarray, np.memmap) or known.is_pandas(value, "Series", "DataFrame"):
            array = np.asarray(value)
            if array.dtype == object:
                check_operands(array.ravel().tolist(), recording)
            elif not known.is_real(getattr(value, "dtype", array.dtype)):
                refuse_foreign(value, recording)
        elif not known.is_number(value) and _looks_numeric(kind):
            refuse_foreign(value, recording)


def refuse_foreign(value: Any, recording: Recording | None) -> None:
    if recording:
        recording.refuse(refusals.foreign(value))


def labels_of(operands: Any, recording: Recording) -> Any:
    """The index that all Series among the operands share, so that pandas aligns nothing."""
    indexes = [x._labels for x in operands if type(x) is SymbolSeries]
    indexes += [x.index for x in operands if known.is_pandas(x, "Series")]
    if any(known.is_pandas(x, "DataFrame") for x in operands):
        recording.refuse(refusals.pandas("arithmetic with a DataFrame"))
    if not all(index.equals(indexes[0]) for index in indexes):
        recording.refuse(refusals.pandas("alignment"))
    if indexes:
        recording.suspect(refusals.pandas_rescue)
    return indexes[0] if indexes else None


def labelled(result: Any, labels: Any) -> Any:
    if labels is None or not isinstance(result, SymbolArray):
        return result
    series = result.view(SymbolSeries)
    series._labels = labels
    return series


def where(condition: Any, a: Any, b: Any) -> Any:
    dtype = np.where(*numbers_of([condition, a, b])).dtype
    sides = [plain(convert(side, dtype)) for side in (a, b)]
    if dtype.type not in KINDS:
        refuse_if_open(condition, lambda: refusals.not_float("where", dtype))
    return elementwise(choose, elements(condition, np.bool_), *sides).view(SymbolArray)


def _looks_numeric(kind: type) -> bool:
    hooks = ("__array__", "__array_interface__", "__array_ufunc__", "__float__", "__complex__")
    return any(hasattr(kind, hook) for hook in hooks)


def _parts(value: Any) -> Any:
    kind = type(value)
    if issubclass(kind, np.ndarray):
        array = np.asarray(value)
        return array.flat if array.dtype == object else ()
    if issubclass(kind, list | tuple):
        return value
    if kind is dict:
        return value.values()
    if known.is_pandas(value, "Series", "DataFrame"):
        return [value.to_numpy()]
    # Groups, windows and indexers keep their table under this name.
    return [vars(value).get("obj")] if known.is_pandas(value) and hasattr(value, "__dict__") else ()


def elementwise(function: Callable[..., Any], *arrays: Any) -> np.ndarray[Any, Any]:
    result = np.empty_like(np.broadcast_arrays(*arrays)[0], dtype=object)
    np.frompyfunc(function, len(arrays), 1)(*arrays, out=result)
    return result

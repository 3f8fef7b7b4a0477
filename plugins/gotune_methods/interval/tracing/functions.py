"""NumPy's functions, other than ufuncs, on arrays of symbols."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gotune_methods.interval.tracing import known, refusals
from gotune_methods.interval.tracing.arrays import (
    SymbolArray,
    SymbolSeries,
    check_operands,
    convert,
    elements,
    kind_of,
    labelled,
    labels_of,
    numbers_of,
    plain,
    recording_of,
    refuse_if_open,
    where,
)
from gotune_methods.interval.tracing.recording import Recording
from gotune_methods.interval.tracing.symbols import KINDS, Symbol, cast

_ARRAY = np.empty(0)
_CALLING_BACK = ("apply_along_axis", "apply_over_axes")


def call(function: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
    name, operands, labels = function.__name__, [*args, *options.values()], None
    if recording := recording_of(operands):
        _check(function, operands, recording)
        if name in known.SERIES_FUNCTIONS:
            labels = labels_of(operands[:1], recording)
    args = [x.view(SymbolArray) if type(x) is SymbolSeries else x for x in args]
    if function in _OWN:
        return labelled(_OWN[function](*args, **options), labels)
    if name in known.LIKES:
        return _like(function, *args, **options)
    if options.get("dtype") is not None and np.dtype(options["dtype"]) == float and recording:
        options = _in_floats(function, args, options)
    result = _natively(function, *args, **options)
    if name in known.QUERIES or name not in known.FUNCTIONS:
        return _viewed(result)
    if type(result) in (list, tuple):
        return type(result)(_settled(part, None) for part in result)
    has_floats = np.float64 in set(_kinds(operands)) and name not in _CALLING_BACK
    return labelled(_settled(result, np.float64 if has_floats else None), labels)


def _check(function: Callable[..., Any], operands: list[Any], recording: Recording) -> None:
    name = function.__name__
    is_numpys = function.__module__ in ("numpy", "numpy.linalg", "numpy.lib.stride_tricks")
    if not is_numpys or (function not in _OWN and name not in known.FUNCTIONS):
        recording.refuse(refusals.unsupported(name))
    check_operands(operands, recording)
    is_series = type(operands[0]) is SymbolSeries or known.is_pandas(operands[0])
    if is_series and name in ("repeat", "take"):
        recording.refuse(refusals.pandas(name))
    if name == "dot" and min(map(np.size, operands[:2])) == 1:  # BLAS takes 0 * NaN for 0 there.
        recording.suspect(lambda: refusals.rescue("np.dot with one number", "Write * or @"))
    kinds = set(_kinds(operands))
    if function in _OWN or kinds <= {np.float64} or name in known.QUERIES | known.LIKES:
        return
    # Truth values and integers: NumPy's result may be of a type that objects do not show.
    dtype = np.result_type(*kinds, *_dtypes(operands))
    is_rearranged = name in known.REARRANGEMENTS | known.REDUCTIONS
    if not is_rearranged or dtype.type not in KINDS:
        recording.refuse(refusals.not_float(name, np.result_type(*kinds - {np.float64})))


def _leaves(operands: Any) -> list[Any]:
    nested = (_leaves(x) if type(x) in (list, tuple) else [x] for x in operands)
    return [leaf for leaves in nested for leaf in leaves]


def _kinds(operands: Any) -> list[type]:
    return [
        kind_of(x) for x in _leaves(operands) if type(x) is Symbol or isinstance(x, SymbolArray)
    ]


def _dtypes(operands: Any) -> list[Any]:
    arrays = (x for x in _leaves(operands) if issubclass(type(x), np.ndarray | np.generic))
    return [x.dtype for x in arrays if x.dtype != object]


def _in_floats(function: Any, args: list[Any], options: dict[str, Any]) -> dict[str, Any]:
    """Floats stay floats, so they can do without the request that they be made so."""
    is_needless = set(_kinds(args)) == {np.float64}
    return {name: x for name, x in options.items() if name != "dtype" or not is_needless}


def _natively(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    return _ARRAY.__array_function__(function, (np.ndarray,), args, options)


def _viewed(result: Any) -> Any:
    is_plain = type(result) is np.ndarray and result.dtype == object
    return result.view(SymbolArray) if is_plain else result


def _settled(result: Any, kind: type | None) -> Any:
    """With every element of one kind. A view stays a view."""
    if type(result) is Symbol or known.is_number(result):
        return cast(result, kind) if kind else result
    if type(result) not in (np.ndarray, SymbolArray) or result.dtype != object:
        return result
    array = plain(result)
    settled = elements(array, kind or kind_of(array))
    is_same = all(a is b for a, b in zip(array.flat, settled.flat, strict=True))
    return _viewed(result) if is_same else settled.view(SymbolArray)


def _like(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    settings = {name: numbers_of(value) for name, value in options.items()}
    made = function(*numbers_of(args), **settings)
    result = convert(made, made.dtype) if made.dtype.type in KINDS else made
    if function is np.full_like:
        result[...] = args[1] if len(args) > 1 else options["fill_value"]
    # Only a comparison's own result is worth the loss of indexing by it.
    return result if made.dtype == float or recording_of(result) else made


def _where(condition: Any, *sides: Any) -> Any:
    if not sides:
        refuse_if_open(condition, refusals.indexing)
        return np.where(numbers_of(condition))
    return where(condition, *sides)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    dtype = np.select(*numbers_of([list(condlist), list(choicelist), default])).dtype
    result = convert(default, dtype)
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = where(condition, convert(choice, dtype), result)
    return result


def _clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **options: Any) -> Any:
    least, most = options.pop("min", a_min), options.pop("max", a_max)
    raised = a if least is None else np.maximum(a, least)
    if most is None:
        return np.positive(raised, **options, **({} if out is None else {"out": out}))
    return np.minimum(raised, most, **options, **({} if out is None else {"out": out}))


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = convert(x, np.dtype(float))
    if ord in (math.inf, -math.inf) and (x.ndim == 1 or (np.ndim(axis) == 0 and axis is not None)):
        return (np.max if ord > 0 else np.min)(np.abs(x), axis, keepdims=keepdims)
    return _settled(_natively(np.linalg.norm, x, ord, axis, keepdims), np.float64)


def _truths(a: Any) -> Any:
    return convert(a, np.dtype(bool))


_OWN: dict[Callable[..., Any], Callable[..., Any]] = {
    np.all: lambda a, *args, **options: _truths(a).all(*args, **options),
    np.any: lambda a, *args, **options: _truths(a).any(*args, **options),
    np.clip: _clip,
    np.count_nonzero: lambda a, axis=None, **options: _truths(a).sum(axis, **options),
    np.linalg.norm: _norm,
    np.select: _select,
    np.where: _where,
}

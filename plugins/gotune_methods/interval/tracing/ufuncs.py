"""NumPy's ufuncs on arrays of symbols. Each is run on numbers first, to learn its result's type."""

import functools
from typing import Any

import numpy as np

from gotune_methods.interval.tracing import refusals
from gotune_methods.interval.tracing.arrays import (
    FLOAT,
    SymbolArray,
    check_operands,
    convert,
    elements,
    kind_of,
    labelled,
    labels_of,
    numbers_of,
    recording_of,
)
from gotune_methods.interval.tracing.recording import Recording
from gotune_methods.interval.tracing.spellings import COMPARISONS, is_spelt
from gotune_methods.interval.tracing.symbols import KINDS, apply

_ON_TRUTHS: dict[np.ufunc, np.ufunc] = {
    np.add: np.logical_or,
    np.maximum: np.logical_or,
    np.minimum: np.logical_and,
}
_PRODUCTS = ("matmul", "matvec", "vecdot", "vecmat")


def call(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    if options.get("dtype") is not None and np.dtype(options["dtype"]) == object:
        del options["dtype"]
    if ufunc.__name__ == "clip":  # That of a plain array's method.
        return np.clip(*inputs, out=options.pop("out", [None])[0], **options)
    if ufunc.__name__ in ("real", "imag"):  # Behind the attributes, from NumPy 2.5.
        return inputs[0] if ufunc.__name__ == "real" else np.zeros_like(inputs[0])
    if recording := recording_of([inputs, options]):
        return _on_symbols(ufunc, method, inputs, options, recording)
    return _on_numbers(ufunc, method, inputs, options)


def _on_symbols(
    ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any], recording: Recording
) -> Any:
    """One operation on arrays, or a reduction."""
    out, *_ = options.pop("out", [None])
    if options.pop("where", True) is not True or method in ("at", "reduceat"):
        recording.refuse(refusals.variant(ufunc.__name__))
    check_operands([*inputs, out, *options.values()], recording)
    labels = labels_of([*inputs, out], recording)
    if ufunc.__name__ not in _PRODUCTS and not is_spelt(ufunc):
        recording.refuse(refusals.unsupported(ufunc.__name__))
    settings = {name: numbers_of(value) for name, value in options.items()}
    dtype = np.asarray(getattr(ufunc, method)(*numbers_of(inputs), **settings)).dtype
    if dtype.type not in KINDS:
        recording.refuse(refusals.not_float(ufunc.__name__, dtype))
    options.pop("dtype", None)
    arrays = [elements(x, kind_of(x) if ufunc in COMPARISONS else dtype.type) for x in inputs]
    if dtype.type is np.bool_:
        ufunc = _ON_TRUTHS.get(ufunc, ufunc)
    result = elements(getattr(_on_objects(ufunc), method)(*arrays, **options), dtype.type)
    if out is not None:
        out[...] = result
        return out
    return labelled(result.view(SymbolArray), labels) if result.ndim else result[()]


def _on_numbers(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    """For arrays without open symbols. A result of floats may yet be given some to hold."""
    numbers, settings = numbers_of(inputs), {name: numbers_of(x) for name, x in options.items()}
    result = getattr(ufunc, method)(*numbers, **settings)
    if method == "at":
        inputs[0][...] = numbers[0]
    for out, filled in zip(options.get("out", ()), settings.get("out", ()), strict=True):
        out[...] = filled
    if "out" in options:
        return options["out"][0] if ufunc.nout == 1 else options["out"]
    is_floats = type(result) is np.ndarray and result.dtype == float
    return convert(result, FLOAT) if is_floats else result


@functools.cache
def _on_objects(ufunc: np.ufunc) -> np.ufunc:
    if ufunc.signature or ufunc in (np.add, np.multiply):
        return ufunc  # NumPy's own loops need only + and *, and know the value of an empty sum.
    elementwise: np.ufunc = np.frompyfunc(
        functools.partial(apply, ufunc), ufunc.nin, ufunc.nout, identity=None
    )
    return elementwise

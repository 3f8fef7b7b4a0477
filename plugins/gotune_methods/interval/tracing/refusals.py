"""Saying which operation cannot be enclosed, where it is, and what to write instead."""

import dis
import inspect
import os
from types import FrameType
from typing import Any

import numpy as np

from gotune_methods.interval.tracing import frames, known

_CONSTRUCTORS = ("array", "asarray", "asfarray", "asanyarray", "ascontiguousarray")
_EXTREMES = {"max": "np.maximum(a, b) or np.max(x)", "min": "np.minimum(a, b) or np.min(x)"}
_SAME_NAME = "cos cosh degrees exp exp2 expm1 fabs hypot log log10 log1p log2 radians sin sinh sqrt"
_SPELLINGS = {
    **{name: f"np.{name}" for name in [*_SAME_NAME.split(), "tan", "tanh"]},
    **{f"a{f}{h}": f"np.arc{f}{h}" for f in ("sin", "cos", "tan") for h in ("", "h")},
    **{
        f"nan{name}": f"np.{name}, on data from which the NaNs have been removed"
        for name in ("cumprod", "cumsum", "max", "mean", "min", "prod", "std", "sum", "var")
    },
    **dict.fromkeys(["arctan2", "atan2"], "np.arctan(y / x), if x is positive"),
    **dict.fromkeys(["isfinite", "isinf", "isnan", "nan_to_num"], "np.where on the argument"),
    **dict.fromkeys(["dist", "euclidean"], "np.linalg.norm(a - b)"),
    "cbrt": "x ** (1 / 3), if x is not negative",
    "copysign": "np.where(b < 0, -np.abs(a), np.abs(a))",
    "expit": "1 / (1 + np.exp(-x))",
    "fmax": "np.maximum",
    "fmin": "np.minimum",
    "fromiter": "np.stack of a list",
    "fsum": "np.sum",
    "huber": "it with np.where",
    "isclose": "np.abs(a - b) <= tolerance",
    "log_expit": "-np.logaddexp(0, -x)",
    "logsumexp": "np.logaddexp.reduce",
    "piecewise": "np.select",
    "pow": "np.power",
    "solve": "np.linalg.inv(A) @ b, if A does not depend on x",
}
_STACK = "np.stack([a, b]) for [a, b] or np.array([a, b]), and x itself for np.asarray(x)"
_TO_NUMPY = "Take the data out of pandas with .to_numpy() before it meets x"
_UNMASK = "Take the data out of the masked array with .compressed() or .filled() before it meets x"
_AS_ARRAY = "Convert it with np.asarray before it meets x"
_ON_ARRAYS = ("max", "min", "amax", "amin", "maximum", "minimum", "clip", "sign", "where")


class NotEnclosable(Exception):
    """The function has no formula that can be trusted. The message completes "... because"."""


def branch() -> str:
    callee, place = _here()
    name = callee.rpartition(".")[2]
    if _is_in_pandas():
        return pandas(name or "a comparison")
    if callee in _EXTREMES:
        return f"{callee}() branches on x{place}. Write {_EXTREMES[callee]}"
    if callee in ("all", "any"):
        return f"{callee}() branches on x{place}. Write np.{callee}, and np.where in place of if"
    if name in _ON_ARRAYS:
        return (
            f"{callee}() branches on x when it is given no NumPy array of x{place}. Write {_STACK}"
        )
    if callee:
        return f"{callee}() branches on x{place}{_advice(name)}"
    return (
        f"a comparison branches on x{place}. In place of if, write np.where(condition, a, b), "
        "with &, | and ~ for and, or and not"
    )


def lookup() -> str:
    return f"it branches on x by looking it up in a set or dict{_here()[1]}. Leave out any cache"


def indexing() -> str:
    callee, place = _here()
    if callee:
        return f"{callee}() branches on x{place}{_advice(callee.rpartition('.')[2])}"
    return (
        f"it picks elements by a test of x{place}. In place of values[test], keep them all "
        "and write np.where(test, values, 0)"
    )


def conversion() -> str:
    callee, place = _here()
    name = callee.rpartition(".")[2]
    if _is_in_pandas():
        return pandas(name or "arithmetic")
    if not callee:
        advice = "To hold such values, make the array with np.zeros_like(x, shape=...) or np.stack"
        return f"a value that depends on x is stored as a float{place}. {advice}"
    if name in _CONSTRUCTORS:
        return f"{callee}() turns x into floats{place}. Leave out its dtype"
    if name in ("float", "float64", "astype"):
        return f"{callee}() turns x into a plain number{place}. Leave it out: NumPy needs none"
    return f"{callee}() needs x as a plain number{place}{_advice(name)}"


def narrowing(dtype: np.dtype[Any]) -> str:
    advice = ". Leave out that dtype" if dtype.kind == "f" else ""
    return f"it turns x into {dtype}, which has no interval form{_here()[1]}{advice}"


def not_float(name: str, dtype: np.dtype[Any]) -> str:
    return (
        f"{name} computes in {dtype}{_here()[1]}, and only float64 has an interval form. Give it "
        "float64: 1.0 * test for a test, and 1.0 for 1 in np.where"
    )


def foreign(value: Any) -> str:
    kind = type(value)
    what = f"it computes with a {kind.__name__}{_here()[1]}, which has no interval form"
    if isinstance(value, np.ma.MaskedArray):
        return f"{what}. {_UNMASK}"
    if known.is_pandas(value):
        return f"{what}. {_TO_NUMPY}"
    dtype = getattr(value, "dtype", None)
    if kind is np.ndarray:
        return f"it computes with an array of {dtype}{_here()[1]}, which has no interval form"
    return f"{what}. {_AS_ARRAY}" if isinstance(value, np.ndarray) else what


def numpy(module: str, name: str) -> str:
    if module.startswith("numpy.ma."):
        return f"a masked array has no interval form{_here()[1]}. {_UNMASK}"
    if module.startswith("numpy.matrixlib"):
        return f"np.matrix has no interval form{_here()[1]}. {_AS_ARRAY}"
    return unsupported(name)


def pandas(name: str) -> str:
    return f"{name} in pandas has no interval form{_here()[1]}. {_TO_NUMPY}"


def pandas_rescue() -> str:
    return rescue("pandas", _TO_NUMPY)


def rescue(who: str, advice: str) -> str:
    return (
        f"its formula may be undefined within the bounds, and {who}{_here()[1]} can make a number "
        f"of that. {advice}, or narrow the bounds to where the formula is defined"
    )


def unsupported(name: str) -> str:
    if name.endswith("(vectorized)"):
        return f"np.vectorize has no interval form{_here()[1]}. Call its function on the array"
    return f"{name} has no interval form{_here()[1]}{_advice(name)}"


def variant(name: str) -> str:
    return (
        f"np.{name} has no interval form with where=, .at or .reduceat{_here()[1]}. "
        "Write np.where or indexing instead"
    )


def failure(error: BaseException) -> str:
    callee, place = _here()
    name = callee.rpartition(".")[2]
    what = f"{f'{callee}()' if callee else 'it'} raised {type(error).__name__} on symbols{place}"
    if _is_in_pandas():
        return f"{what}. {_TO_NUMPY}"
    if "no callable" in str(error):
        return f"{what}. If it was given an array of both x and constants, write {_STACK}"
    return f"{what}, as compiled code does{_advice(name)}"


def _advice(name: str) -> str:
    return f". Write {_SPELLINGS[name]}" if name in _SPELLINGS else ""


def _is_in_pandas() -> bool:
    return frames.is_within("pandas", inspect.currentframe())


def _here() -> tuple[str, str]:
    return _site(frames.users_frame())


def _site(frame: FrameType | None) -> tuple[str, str]:
    """The dotted name that the frame is calling, if any, and its place in the source."""
    if frame is None:
        return "", ""
    place = f" ({os.path.basename(frame.f_code.co_filename)}, line {frame.f_lineno})"
    *earlier, call = (i for i in dis.get_instructions(frame.f_code) if i.offset <= frame.f_lasti)
    if "CALL" not in call.opname:
        return "", place
    # The parts of the callee's name are the loads that begin where the call does.
    loads = [i for i in earlier if i.opname.startswith("LOAD_") and _start(i) == _start(call)]
    return ".".join(i.argval for i in loads if isinstance(i.argval, str)), place


def _start(instruction: dis.Instruction) -> tuple[int | None, int | None] | None:
    return instruction.positions and (
        instruction.positions.lineno,
        instruction.positions.col_offset,
    )

"""Saying which operation cannot be enclosed, where it is, and how NumPy spells it."""

import dis
import inspect
import os
import sys
from types import FrameType

_LIBRARIES = frozenset(["gotune", "gotune_methods", "numpy", *sys.stdlib_module_names])

_COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
_CONSTRUCTORS = ("array", "asarray", "asfarray", "asanyarray", "ascontiguousarray", "astype")
_EXTREMES = {"max": "np.maximum(a, b) or np.max(x)", "min": "np.minimum(a, b) or np.min(x)"}
_SAME_NAME = "cos cosh degrees exp exp2 expm1 fabs hypot log log10 log1p log2 radians sin sinh sqrt"
_SPELLINGS = {
    **{name: f"np.{name}" for name in [*_SAME_NAME.split(), "tan", "tanh"]},
    **{f"a{f}{h}": f"np.arc{f}{h}" for f in ("sin", "cos", "tan") for h in ("", "h")},
    "arctan2": "np.arctan(y / x), if x is positive",
    "atan2": "np.arctan(y / x), if x is positive",
    "cbrt": "x ** (1 / 3), if x is not negative",
    "dist": "np.linalg.norm(a - b)",
    "expit": "1 / (1 + np.exp(-x))",
    "fmax": "np.maximum",
    "fmin": "np.minimum",
    "fsum": "np.sum",
    "pow": "np.power",
}
_STACK = "np.stack([a, b]) for [a, b] or np.array([a, b]), and x itself for np.asarray(x)"


class NotEnclosable(Exception):
    """The function has no formula that can be trusted. The message completes "... because"."""


def is_users(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES


def branch() -> str:
    callee, place = _site(_users_frame())
    if callee in _EXTREMES:
        return f"{callee}() branches on x{place}. Write {_EXTREMES[callee]}"
    if callee.rpartition(".")[2] in ("max", "min", "amax", "amin", "maximum", "minimum", "clip"):
        return (
            f"{callee}() branches on x when it is given no NumPy array of x{place}. Write {_STACK}"
        )
    return (
        f"{f'{callee}()' if callee else 'a comparison'} branches on x{place}. "
        "In place of if or np.where, write np.maximum, np.minimum, np.clip or np.abs"
    )


def conversion() -> str:
    callee, place = _site(_users_frame())
    name = callee.rpartition(".")[2]
    if not callee:
        advice = "To hold such values, make the array with np.zeros_like(x) or np.stack"
        return f"a value that depends on x is stored as a float{place}. {advice}"
    if name in _CONSTRUCTORS:
        return f"{callee}() turns x into floats{place}. Leave out its dtype"
    if name in ("float", "float64"):
        return f"{callee}() turns x into a plain number{place}. Leave it out: NumPy needs none"
    return f"{callee}() needs x as a plain number{place}{_advice(name)}"


def unsupported(name: str) -> str:
    if name in _COMPARISONS:
        return branch()
    return f"{name} has no interval form{_site(_users_frame())[1]}{_advice(name)}"


def variant(name: str) -> str:
    place = _site(_users_frame())[1]
    return f"np.{name} has no interval form with where=, .at or .reduceat{place}"


def failure(error: BaseException, frame: FrameType | None) -> str:
    callee, place = _site(frame)
    name = callee.rpartition(".")[2]
    what = f"{f'{callee}()' if callee else 'it'} raised {type(error).__name__} on symbols{place}"
    if "no callable" in str(error) or "has no attribute" in str(error):
        return f"{what}. If it was given an array of both x and constants, write {_STACK}"
    return f"{what}, as compiled code does{_advice(name)}"


def _advice(name: str) -> str:
    return f". Write {_SPELLINGS.get(name, 'it with arithmetic and functions such as np.exp')}"


def _users_frame() -> FrameType | None:
    frame = inspect.currentframe()
    while frame and not is_users(frame):
        frame = frame.f_back
    return frame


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

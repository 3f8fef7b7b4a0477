"""Ways in which a function makes a number of a NaN, without asking a symbol anything.

The formula is undefined there, so a proof would leave out points at which the function has a value.
"""

import dis
import functools
import itertools
import warnings
from types import CodeType, FrameType

import numpy as np

_CATCH_ALL = frozenset(
    [
        "ArithmeticError",
        "BaseException",
        "Exception",
        "FloatingPointError",
        "RuntimeWarning",
        "Warning",
    ]
)


def errors_raise() -> bool:
    """Whether NumPy's floating-point errors are exceptions."""
    return "raise" in np.geterr().values()


def warnings_raise() -> bool:
    """Whether NumPy's warnings of such errors may be exceptions."""
    return any(
        action == "error" and issubclass(RuntimeWarning, category)
        for action, _, category, _, _ in warnings.filters
    )


@functools.lru_cache(maxsize=1024)
def may_catch(code: CodeType) -> bool:
    """Whether the code may have a handler for either kind of exception."""
    if not code.co_exceptiontable:
        return False
    steps = itertools.pairwise(step.opname for step in dis.get_instructions(code))
    return not _CATCH_ALL.isdisjoint(code.co_names) or ("PUSH_EXC_INFO", "POP_TOP") in steps


def tested_for_nan(frame: FrameType) -> list[object]:
    """The objects given to pandas's `isna`, on which `fillna` and its like rest."""
    if frame.f_code.co_name != "isna" or "obj" not in frame.f_locals:
        return []
    given = frame.f_locals["obj"]
    return [*given.flat] if isinstance(given, np.ndarray) and given.dtype == object else [given]

"""Ways in which a function makes a number of a NaN, without asking a symbol anything.

The formula is undefined there, so a proof would leave out points at which the function has a value.
"""

import dis
import functools
import itertools
import warnings
from types import CodeType

import numpy as np

_GENERAL = ("ArithmeticError", "BaseException", "Exception")
NUMPY_ERRORS = frozenset([*_GENERAL, "FloatingPointError", "RuntimeWarning", "Warning"])
PYTHON_ERRORS = frozenset([*_GENERAL, "OverflowError", "TypeError", "ZeroDivisionError"])


def errors_raise() -> bool:
    """Whether NumPy's floating-point errors are exceptions, or calls of the user's code."""
    return not {"call", "log", "raise"}.isdisjoint(np.geterr().values())


def warnings_raise() -> bool:
    """Whether NumPy's warnings of such errors may be exceptions."""
    return any(
        action == "error" and issubclass(RuntimeWarning, category)
        for action, _, category, _, _ in warnings.filters
    )


@functools.lru_cache(maxsize=1024)
def may_catch(code: CodeType, errors: frozenset[str]) -> bool:
    """Whether the code may have a handler for any of these exceptions."""
    if not code.co_exceptiontable:
        return False
    steps = itertools.pairwise(step.opname for step in dis.get_instructions(code))
    return not errors.isdisjoint(code.co_names) or ("PUSH_EXC_INFO", "POP_TOP") in steps

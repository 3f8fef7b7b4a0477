"""Argument checks whose errors give the name, what is allowed and what came."""

import difflib
import numbers
import reprlib
import sys
from collections.abc import Collection, Iterable
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Params = dict[str, Any]


def is_number(value: object) -> TypeGuard[float]:
    """Whether the value is a real number. A bool is a flag, not a number."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def check_count(name: str, value: object, least: int = 1) -> int:
    message = f"{name} must be an integer of at least {least}, got {reprlib.repr(value)}."
    if not is_integer(value):
        raise TypeError(message)
    if value < least:
        raise ValueError(message)
    return int(value)


def check_finite(name: str, value: object) -> float:
    message = f"{name} must be a finite number, got {reprlib.repr(value)}."
    if not is_number(value):
        raise TypeError(message)
    if not abs(value) <= sys.float_info.max:
        raise ValueError(message)
    return float(value)


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    nearest = difflib.get_close_matches(str(word).lower(), lowered := {k.lower(): k for k in known})
    return f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""


def suggest_parameter(name: str, known: Collection[str]) -> str:
    """As `suggest`, for a name that may also lack its step, or have the wrong one."""
    if respelt := [other for other in known if other.replace("__", "_") == name]:
        return suggest(name, respelt)
    own_name = name.rpartition("__")[2]
    by_own_name: dict[str, list[str]] = {}
    for other in sorted(known):
        by_own_name.setdefault(other.rpartition("__")[2], []).append(other)
    if own_name not in by_own_name:
        # A step's name is most of the letters, and would make all of its parameters look near.
        lowered = {other.lower(): other for other in by_own_name}
        if not (near := difflib.get_close_matches(own_name.lower(), lowered)):
            return suggest(name, known)
        own_name = lowered[near[0]]
    found = by_own_name[own_name]
    in_same_step = [
        other for other in found if other.rpartition("__")[0] == name.rpartition("__")[0]
    ]
    return f" Did you mean {' or '.join(map(repr, (in_same_step or found)[:3]))}?"


def draw_seed(random_state: object, name: str = "random_state") -> int:
    """Reduce any of NumPy's ways to give randomness to one integer, which can be stored."""
    if isinstance(random_state, np.random.RandomState):
        return int.from_bytes(random_state.bytes(8))
    if is_integer(random_state) and random_state >= 0:
        return int(random_state)
    sources = np.random.Generator | np.random.BitGenerator | np.random.SeedSequence
    if random_state is None or isinstance(random_state, sources):
        return int.from_bytes(np.random.default_rng(random_state).bytes(8))
    raise ValueError(
        f"{name} must be None, an integer of at least 0, or a NumPy Generator or RandomState, "
        f"got {reprlib.repr(random_state)}."
    )

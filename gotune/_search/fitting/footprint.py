"""About how much memory an object holds."""

import gc
import sys
import types

import numpy as np

_SAMPLE = 200  # Of a container with more items, only about so many are measured.
_SHARED = (type, types.ModuleType, types.FunctionType, types.BuiltinFunctionType)


def footprint(root: object) -> int:
    """In bytes, with all that it refers to but code."""
    total, waiting = 0.0, [(root, 1.0)]
    seen: dict[int, object] = {}  # Held, so that no id is used again.
    while waiting:
        value, weight = waiting.pop()
        if id(value) in seen or isinstance(value, _SHARED):
            continue
        seen[id(value)] = value
        size, parts = _measure(value)
        total += weight * size
        stride = len(parts) // _SAMPLE | 1  # Odd, as a dict's keys and values alternate.
        waiting += [(part, weight * stride) for part in parts[::stride]]
    return int(total)


def _measure(value: object) -> tuple[int, list[object]]:
    """Its own bytes, and what it refers to."""
    if isinstance(value, np.ndarray):
        if isinstance(value.base, np.ndarray):  # A view keeps all of its base alive.
            return 0, [value.base]
        return value.nbytes, value.ravel().tolist() if value.dtype == object else []
    if type(value) is dict:
        return sys.getsizeof(value), [part for item in value.items() for part in item]
    if isinstance(value, str | bytes | list | tuple | set):
        return sys.getsizeof(value), gc.get_referents(value)
    if hasattr(value, "estimated_size"):  # Polars and Arrow keep their data out of Python's sight.
        return int(value.estimated_size()), []
    if hasattr(value, "get_total_buffer_size"):
        return int(value.get_total_buffer_size()), []
    if not hasattr(value, "__dict__") and hasattr(value, "node_count"):  # So does a compiled tree.
        return 0, [value.__getstate__()]
    return object.__sizeof__(value), gc.get_referents(value)

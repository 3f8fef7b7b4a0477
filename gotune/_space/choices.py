"""How a list of choices lies along [0, 1]."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gotune._checks import Array, is_integer, is_number
from gotune._plugin.problem import Axis
from gotune._space.scales import Scale, to_levels


class Choices(Scale):
    """Distinct choices in equal stretches: numbers by value, then any strays such as None."""

    def __init__(self, values: Sequence[Any], *, may_order: bool) -> None:
        self._given = values
        self._levels: dict[Hashable, int] = {}
        strays = 0
        if isinstance(values, range):
            self.values: Sequence[Any] = values if values.step > 0 else values[::-1]
            ordered = may_order
        else:
            distinct = list({identity(value): plain(value) for value in values}.values())
            ordered = may_order and _are_numbers_and_strays(distinct)
            if ordered:
                others = [value for value in distinct if not _is_orderable(value)]
                distinct, strays = sorted(filter(_is_orderable, distinct)) + others, len(others)
            self.values = distinct
            self._index()
        self.axis = Axis(levels=len(self.values), ordered=ordered, strays=strays)

    def _index(self) -> None:
        self._levels = {identity(value): level for level, value in enumerate(self.values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._levels:
            self._index()  # Copies of the choices have other ids.

    def to_codes(self, units: Array) -> Array:
        return to_levels(units, len(self.values))

    def to_units(self, codes: Array) -> Array:
        return (codes + 0.5) / len(self.values)

    def value(self, code: float) -> Any:
        return self.values[int(code)]

    def code(self, value: Any) -> float | None:
        if isinstance(self.values, range):
            is_known = is_integer(value) and int(value) in self.values
            return float(self.values.index(int(value))) if is_known else None
        level = self._levels.get(identity(value))
        return None if level is None else float(level)

    def listed(self, index: int) -> Any:
        return plain(self._given[index])

    @property
    def n_listed(self) -> int:
        return len(self._given)


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that it equals. A float32 has none."""
    is_exact = isinstance(value, np.float64 | np.integer | np.bool_ | np.str_)
    return value.item() if is_exact else value


def identity(value: Any) -> Hashable:
    """Equal for choices that mean the same. 1, 1.0 and True differ, as they do to an estimator."""
    value = plain(value)
    if value is None or type(value) in (bool, int, float, str, bytes):
        return type(value).__name__, value if value == value else "nan"
    if type(value) in (tuple, list):
        return type(value).__name__, tuple(map(identity, value))
    if type(value) is dict:
        return "dict", frozenset((identity(key), identity(item)) for key, item in value.items())
    return id(value)


def _is_orderable(value: Any) -> bool:
    return is_number(value) and not math.isnan(value)


def _are_numbers_and_strays(values: list[Any]) -> bool:
    are_simple = all(
        value is None or isinstance(value, str | bool) or is_number(value) for value in values
    )
    return are_simple and sum(map(_is_orderable, values)) >= 2

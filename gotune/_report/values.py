"""Naming and recognising a parameter's values, which may be any objects."""

import math
import re
from collections.abc import Hashable
from typing import Any

from gotune._checks import is_number
from gotune._space.choices import identity, plain

DIGITS = 6


def is_finite(value: object) -> bool:
    return is_number(value) and math.isfinite(value)


def spell(value: Any, digits: int = DIGITS) -> str:
    """One line, with no memory address in it."""
    value = plain(value)
    if isinstance(value, float):
        short = f"{value:.{digits}g}"
        return f"{short}.0" if short.lstrip("-").isdigit() else short
    if isinstance(value, str):
        return repr(value)
    name = getattr(value, "__name__", None)
    text = name if isinstance(name, str) else repr(value)
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(text.split()))


class Levels:
    """Numbers distinct values in order. An object's copy is matched by how it is spelt."""

    def __init__(self, values: list[Any]) -> None:
        self.values: list[Any] = []
        self._by_identity: dict[Hashable, int] = {}
        self._by_text: dict[str, int] = {}
        for value in values:
            if identity(value) not in self._by_identity:
                self._append(value)

    def find(self, value: Any) -> int | None:
        level = self._by_identity.get(identity(value))
        return self._by_text.get(spell(value)) if level is None and not is_number(value) else level

    def place(self, value: Any) -> int:
        """The value's level, which is a new one if need be."""
        level = self.find(value)
        return self._append(value) if level is None else level

    def _append(self, value: Any) -> int:
        level = self._by_identity[identity(value)] = len(self.values)
        self._by_text.setdefault(spell(value), level)
        self.values.append(value)
        return level

"""Declaring a method's options, and checking them against their annotations."""

import dataclasses
import inspect
import operator
import reprlib
import sys
import types
import typing
from collections.abc import Iterable
from typing import Any, Literal, TypeVar

import numpy as np

from gotune._checks import is_integer, is_number, suggest

T = TypeVar("T")

_LIMITS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}
_WORDS = {
    int: "an integer",
    float: "a finite number",
    bool: "True or False",
    str: "a string",
    type(None): "None",
}


def option(
    *,
    default: T,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> T:
    """Declare a numeric option with limits. Its type comes from its annotation.

    Parameters
    ----------
    default : object
        The value when the user gives none.
    above, at_least, below, at_most : float, optional
        The limits, which apply whenever the value is a number.

    Returns
    -------
    dataclasses.Field
        To be assigned in the body of a `Method`.
    """
    given = {"above": above, "at_least": at_least, "below": below, "at_most": at_most}
    limits = {name: limit for name, limit in given.items() if limit is not None}
    return dataclasses.field(default=default, metadata={"limits": limits})


def defaults(kind: Any) -> dict[str, Any]:
    """Each option's default, or None if it has no fixed one."""
    return {field.name: getattr(kind, field.name, None) for field in _options(kind)}


def check_names(kind: Any, names: Iterable[str]) -> None:
    known = [field.name for field in _options(kind)]
    for name in names:
        if name not in known:
            offer = f"Its options are: {', '.join(known)}." if known else "It has no options."
            raise ValueError(
                f"Method {kind.name!r} has no option {name!r}.{suggest(name, known)} {offer}"
            )


def check_values(method: Any) -> None:
    """Check each option, and turn a NumPy scalar into the Python value that can be stored."""
    for field in _options(method):
        value, hint = getattr(method, field.name), _hint(type(method), field)
        if isinstance(value, np.generic):
            object.__setattr__(method, field.name, value := value.item())
        limits = field.metadata.get("limits", {})
        is_within = not is_number(value) or all(_LIMITS[k](value, v) for k, v in limits.items())
        if not (is_within and _matches(value, hint)):
            raise ValueError(
                f"Option {field.name!r} of method {method.name!r} must be "
                f"{_describe(hint, limits)}, got {reprlib.repr(value)}."
            )


def _options(method: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(method) if field.init]


def _hint(kind: type, field: dataclasses.Field[Any]) -> Any:
    """One annotation at a time, so that one that cannot be resolved spoils no other."""
    owner = next(c for c in kind.__mro__ if field.name in inspect.get_annotations(c))
    scope = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    holder = types.SimpleNamespace(__annotations__={field.name: field.type})
    try:
        return typing.get_type_hints(holder, scope)[field.name]
    except (NameError, TypeError):  # A postponed annotation may name a local type.
        return Any


def _is_union(hint: Any) -> bool:
    return typing.get_origin(hint) in (typing.Union, types.UnionType)


def _matches(value: object, hint: Any) -> bool:
    if _is_union(hint):
        return any(_matches(value, part) for part in typing.get_args(hint))
    if typing.get_origin(hint) is Literal:
        return any(type(value) is type(word) and value == word for word in typing.get_args(hint))
    if hint is int:
        return is_integer(value)
    if hint is float:
        return is_number(value) and abs(value) <= sys.float_info.max
    try:
        return isinstance(value, typing.get_origin(hint) or hint)
    except TypeError:  # Any, a protocol or a type variable.
        return True


def _describe(hint: Any, limits: dict[str, float]) -> str:
    if _is_union(hint):
        return ", or ".join(_describe(part, limits) for part in typing.get_args(hint))
    if typing.get_origin(hint) is Literal:
        return "one of " + ", ".join(map(repr, typing.get_args(hint)))
    words = _WORDS.get(hint, f"of type {getattr(hint, '__name__', hint)}")
    if limits and hint in (int, float, Any):
        bounds = " and ".join(f"{name.replace('_', ' ')} {v}" for name, v in limits.items())
        return f"{'a number' if hint is Any else words} {bounds}"
    return words

"""Declaring a method's options, and checking them against their annotations."""

import dataclasses
import math
import operator
import reprlib
import types
import typing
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
_WORDS = {int: "an integer", float: "a finite number", bool: "True or False", type(None): "None"}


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


def check_names(method: Any, names: typing.Iterable[str]) -> None:
    known = [field.name for field in dataclasses.fields(method)]
    for name in names:
        if name not in known:
            offer = f"Its options are: {', '.join(known)}." if known else "It has no options."
            raise ValueError(
                f"Method {method.name!r} has no option {name!r}.{suggest(name, known)} {offer}"
            )


def check_values(method: Any) -> None:
    try:
        hints = typing.get_type_hints(type(method))
    except NameError:  # A postponed annotation names a local type, so only limits can be checked.
        hints = {}
    for field in dataclasses.fields(method):
        value, hint = getattr(method, field.name), hints.get(field.name, Any)
        limits = field.metadata.get("limits", {})
        is_within = not is_number(value) or all(_LIMITS[k](value, v) for k, v in limits.items())
        if not (is_within and _matches(value, hint)):
            raise ValueError(
                f"Option {field.name!r} of method {method.name!r} must be "
                f"{_describe(hint, limits)}, got {reprlib.repr(value)}."
            )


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
        return is_number(value) and math.isfinite(value)
    if hint is bool:
        return isinstance(value, bool | np.bool_)
    kind = typing.get_origin(hint) or hint
    is_checkable = isinstance(kind, type) and kind is not Any and not hasattr(kind, "_is_protocol")
    return not is_checkable or isinstance(value, kind)


def _describe(hint: Any, limits: dict[str, float]) -> str:
    if _is_union(hint):
        return ", or ".join(_describe(part, limits) for part in typing.get_args(hint))
    if typing.get_origin(hint) is Literal:
        return "one of " + ", ".join(map(repr, typing.get_args(hint)))
    words = _WORDS.get(hint, f"a {getattr(hint, '__name__', hint)}")
    if limits and hint in (int, float, Any):
        bounds = " and ".join(f"{name.replace('_', ' ')} {v}" for name, v in limits.items())
        return f"{'a number' if hint is Any else words} {bounds}"
    return words

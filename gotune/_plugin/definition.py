"""Finding mistakes in a method's class before it runs."""

import dataclasses
import inspect
import reprlib
from typing import Any, TypeGuard

from gotune._checks import is_integer
from gotune._plugin.method import Method

_CLASS_ATTRIBUTES = ("name", "accepts_any_point", "max_dim")


def is_method_class(value: object) -> TypeGuard[type[Method]]:
    return isinstance(value, type) and issubclass(value, Method)


def check_definition(kind: type[Method]) -> None:
    if fault := _algorithm_fault(kind) or _attribute_fault(kind) or _option_fault(kind):
        raise TypeError(f"Method class {kind.__qualname__} {fault}.")


def _algorithm_fault(kind: type[Method]) -> str | None:
    own = [n for n in ("search", "sampler") if getattr(kind, n) is not getattr(Method, n)]
    if not own:
        return "must define search(self, problem) or sampler(self, problem)"
    for name in own:
        if not _takes_problem(kind, name):
            return f"must define {name}(self, problem), got another signature"
    if inspect.isgeneratorfunction(kind.sampler):
        return "yields from sampler(), but a generator must be named search()"
    return None


def _takes_problem(kind: type[Method], name: str) -> bool:
    function: Any = getattr(kind, name)
    takes_self = inspect.isfunction(inspect.getattr_static(kind, name))
    try:
        inspect.signature(function).bind(*["self"] * takes_self, "problem")
    except TypeError:
        return False
    return True


def _attribute_fault(kind: type[Method]) -> str | None:
    if not isinstance(kind.name, str) or not kind.name:
        return f"must have a string as its name, got {reprlib.repr(kind.name)}"
    if not isinstance(kind.accepts_any_point, bool):
        came = reprlib.repr(kind.accepts_any_point)
        return f"must have True or False as accepts_any_point, got {came}"
    if kind.max_dim is not None and not (is_integer(kind.max_dim) and kind.max_dim >= 1):
        return f"must have None or an integer of at least 1 as max_dim, got {kind.max_dim!r}"
    return None


def _option_fault(kind: type[Method]) -> str | None:
    for field in dataclasses.fields(kind):
        if field.name in _CLASS_ATTRIBUTES:
            return f"must not annotate {field.name!r}, because that makes it an option"
        # A dataclass silently ignores a subclass's new default if it has no annotation.
        setter = next((base for base in kind.__mro__ if field.name in vars(base)), None)
        if setter and field.name not in inspect.get_annotations(setter):
            return f"must annotate {field.name!r} to change its default"
    return None

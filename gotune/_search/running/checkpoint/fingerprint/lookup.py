"""Finding what a chain such as `CONFIG.model["depth"]` leads to, without running any code."""

import collections
import functools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from types import FunctionType, MappingProxyType, MemberDescriptorType, ModuleType
from typing import Any

from gotune._search.running.checkpoint.fingerprint.bytecode import ANY_ITEM, Call, Item, Link
from gotune._search.running.checkpoint.fingerprint.origin import is_users_class, is_users_function

CONTAINERS = (list, set, dict, collections.deque)
ADDERS = ("add", "append", "appendleft", "clear", "extend", "insert", "update")
CHANGERS = (*ADDERS, "discard", "pop", "popitem", "popleft", "remove", "setdefault")
MISSING = ("no such name",)

_STOP = object()
_MAPPINGS = (dict, collections.OrderedDict, MappingProxyType)
_FIELDS = (MemberDescriptorType, type(vars(collections.namedtuple("_", "a"))["a"]))


@dataclass
class Place:
    """As far as a chain could be followed."""

    value: Any
    label: str
    rest: tuple[Link, ...]
    # Each object on the way, with the link that was taken from it.
    trail: list[tuple[Any, Hashable]] = field(default_factory=list)

    def follow(self) -> "Place":
        while self.rest:
            link, length = self.rest[0], 1
            if link == "get" and type(self.value) in _MAPPINGS:
                calls = (each for each in self.rest[1:] if isinstance(each, Call))
                link, length = next((Item(call.first) for call in calls), link), 2
            if (found := _step(self.value, link)) is _STOP:
                break
            self.trail.append((self.value, link))
            self.label += f"[{link.key!r}]" if isinstance(link, Item) else f".{link}"
            self.value, self.rest = found, self.rest[length:]
        return self

    def only_adds(self) -> bool:
        """Whether the rest of the chain adds to a list, set or dict, and takes nothing from it."""
        links = [link for link in self.rest if not isinstance(link, Call)]
        if not (links and links[-1] in ADDERS and isinstance(self.value, CONTAINERS)):
            return False
        if is_users_class(type(self.value)) or not all(isinstance(k, Item) for k in links[:-1]):
            return False
        inner = self.value.values() if isinstance(self.value, dict) else self.value
        return len(links) == 1 or all(isinstance(each, CONTAINERS) for each in inner)

    def method(self) -> FunctionType | None:
        """The user's method or property that comes next, if its uses of `self` can be followed."""
        if not self.rest or isinstance(self.value, type) or _hides_attributes(self.value):
            return None
        member = _class_member(type(self.value), self.rest[0])
        if type(member) in (property, functools.cached_property):
            member = member.fget if type(member) is property else member.func
        if type(member) is not FunctionType or not is_users_function(member):
            return None
        code = member.__code__
        return member if code.co_argcount and "__class__" not in code.co_freevars else None


def attributes(instance: Any) -> Iterator[tuple[str, Any]]:
    """Those in its dict and in its slots."""
    yield from _own(instance).items()
    for base in type(instance).__mro__:
        for name, member in vars(base).items():
            if type(member) is MemberDescriptorType and "__slots__" in vars(base):
                yield name, getattr(instance, name, MISSING)


def _step(value: Any, link: Link) -> Any:
    if isinstance(link, str):
        return _attribute(value, link)
    if not isinstance(link, Item) or link is ANY_ITEM:
        return _STOP
    if type(value) in _MAPPINGS:
        return value.get(link.key, MISSING)
    is_index = type(value) in (list, tuple) and type(link.key) is int
    return value[link.key] if is_index and -len(value) <= link.key < len(value) else _STOP


def _attribute(value: Any, name: str) -> Any:
    if isinstance(value, ModuleType | FunctionType):
        return vars(value).get(name, _STOP)
    if isinstance(value, type):
        member = _class_member(value, name) if is_users_class(value) else _STOP
        return _STOP if hasattr(type(member), "__get__") else member
    if _hides_attributes(value):
        return _STOP
    member = _class_member(type(value), name)
    if isinstance(member, _FIELDS):
        return getattr(value, name, MISSING)
    is_computed = hasattr(type(member), "__get__")
    if hasattr(type(member), "__set__") or isinstance(member, functools.cached_property):
        return _STOP
    return _own(value).get(name, _STOP if is_computed else member)


def _own(instance: Any) -> dict[str, Any]:
    try:
        return dict(object.__getattribute__(instance, "__dict__"))
    except (AttributeError, TypeError):
        return {}


def _class_member(kind: type, name: Link) -> Any:
    members = (vars(base) for base in kind.__mro__)
    return next((each[name] for each in members if isinstance(name, str) and name in each), _STOP)


def _hides_attributes(value: Any) -> bool:
    return type(_class_member(type(value), "__getattribute__")) is FunctionType

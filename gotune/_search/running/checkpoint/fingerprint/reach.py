"""Following the user's code to all that it can reach.

Each function, class and module gets a number when it is first met, and is read once, in that order.
So cycles need no care, and the work grows with the amount of code, not with the paths through it.
"""

import builtins
import functools
import importlib
import importlib.util
import re
import sys
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

from gotune._search.running.checkpoint.digest import digest, unrecognisable
from gotune._search.running.checkpoint.fingerprint import bytecode, origin
from gotune._search.running.checkpoint.fingerprint.bytecode import Call, Import, Use
from gotune._search.running.checkpoint.fingerprint.content import (
    Content,
    cell_value,
    closure_of,
    name_of,
)
from gotune._search.running.checkpoint.fingerprint.lookup import (
    CHANGERS,
    CONTAINERS,
    MISSING,
    Place,
)
from gotune._search.running.checkpoint.fingerprint.state import LOG_KINDS, Changes, Input

_IMPORTERS = (importlib.import_module, builtins.__import__)
_BY_NAME = (builtins.eval, builtins.exec, builtins.globals)
# Members of a class that Python or a library fills in, and that differ between runs.
_BOOKKEEPING = ("_abc_impl", "__hash__", "__annotate__", "__annotate_func__")
_DEFAULTS = "__pydantic_fields__"


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    unseen: tuple[str, ...]  # Each thing that a fit may use, and that the digest does not cover.
    has_generator: bool  # Fits share a random generator, so none can be repeated alone.


def fingerprint(parts: dict[str, Any]) -> Fingerprint:
    """Of the values. Each is refused, by its key, if it has no readable content itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Of pickling, which we only mimic.
        return _Reach().read(parts)


class _Reach:
    def __init__(self) -> None:
        self._numbers: dict[tuple[int, int], tuple[int, Any, Any]] = {}
        self._queue: deque[tuple[Any, Any]] = deque()
        self._inputs: list[Input] = []
        self._members: list[Input] = []  # Attributes of code, which may yet turn out to be logs.
        self._contents: dict[int, Content] = {}
        self._changes = Changes()
        self._unseen: list[str] = []

    def read(self, parts: dict[str, Any]) -> Fingerprint:
        given = [self._hash_given(value, what) for what, value in parts.items()]
        while self._queue or self._add_members():
            if self._queue:
                self._read_code(*self._queue.popleft())
        digests = [content.hash.hexdigest() for content in given]
        digests += [self._settled(found) for found in self._inputs]
        contents = [*given, *self._contents.values()]
        unseen = [*(name for content in contents for name in content.unreadable), *self._unseen]
        return Fingerprint(
            digest(digests, "the search"),
            tuple(dict.fromkeys(unseen)),
            any(content.has_generator for content in contents),
        )

    def _hash_given(self, value: Any, what: str) -> Content:
        content = Content(self._refer, what, is_lenient=False)
        try:
            content.feed(value)
        except Exception as error:  # Any object's own code may have run.
            raise unrecognisable(what, error) from error
        return content

    def _settled(self, found: Input) -> str:
        if (first := self._changes.digest_at_first_sight(found)) != found.digest:
            self._unseen.append(f"{found.label} (changed since an earlier search, maybe by a fit)")
        return first

    def _refer(self, code: Any, instance: Any = None) -> int:
        if (key := (id(code), id(instance))) not in self._numbers:
            self._numbers[key] = len(self._numbers), code, instance  # Held, to keep the ids.
            self._queue.append((code, instance))
        return self._numbers[key][0]

    def _add(self, found: Input) -> None:
        if (content := self._contents.get(id(found.value))) is None:
            content = Content(self._refer, found.label, is_lenient=True)
            content.feed(found.value)
            self._contents[id(found.value)] = content
        found.digest, found.inside = content.hash.hexdigest(), content.inside
        self._inputs.append(found)

    def _add_fixed(self, reader: Any, *parts: Any) -> None:
        self._add(Input(reader, reader.__name__, parts, []))

    def _add_members(self) -> bool:
        """Methods go first, since they show which of the other attributes are logs."""
        members, self._members = self._members, []
        is_too_early = not all(isinstance(member.value, LOG_KINDS) for member in members)
        for member in members:
            may_be_log = is_too_early or self._changes.is_only_added_to(str(member.trail[0][1]))
            if may_be_log and isinstance(member.value, LOG_KINDS):
                self._members.append(member)
            else:
                self._add_fixed(member.reader, member.trail[0][1])
                self._add(member)
        return len(self._members) < len(members)

    def _read_code(self, code: Any, instance: Any) -> None:
        if isinstance(code, FunctionType):
            self._read_function(code, instance)
        elif isinstance(code, type):
            self._add_fixed(code, name_of(code), type(code), code.__bases__)
        elif file := origin.compiled_file(code.__name__):
            self._add_fixed(code, file.read_bytes())
            return
        for name, value in sorted(vars(code).items()):
            if _counts(name, value):
                self._members.append(Input(code, f"{code.__name__}.{name}", value, [(code, name)]))

    def _read_function(self, function: FunctionType, instance: Any) -> None:
        """With an `instance`, as a method of that object, of which only what it uses counts."""
        code = function.__code__
        self._add_fixed(function, function.__name__, code)
        defaults = function.__defaults__, function.__kwdefaults__
        self._add(Input(function, f"the defaults of {function.__name__}", defaults, []))
        self._changes.note_reads(bytecode.strings(code))  # They may be given to getattr.
        local: dict[str | None, list[Any]] = defaultdict(list)
        for statement in bytecode.imports(code):
            local[statement.bound_as] += self._import(function, statement)
        if instance is not None:
            local[code.co_varnames[0]].append(instance)
        for use in bytecode.uses(code):
            self._changes.note_attribute(use)
            for value in local.get(use.root, ()):
                self._use(function, use, Place(value, str(use.root), use.path))
            if use.root is not None and not (use.is_global and use.root in local):
                for place in _surroundings(function, use):
                    self._use(function, use, place)

    def _import(self, function: FunctionType, statement: Import) -> list[Any]:
        """What an import inside a function binds, as far as it matters."""
        try:
            package = function.__globals__.get("__package__")
            name = importlib.util.resolve_name(statement.module, package)
            module = origin.import_if_users(name)
            if module is None and name not in ("importlib", "sys"):
                return []
            module = module or sys.modules[name]
            if statement.member is None:
                return [sys.modules[name.partition(".")[0]] if statement.binds_package else module]
            if not hasattr(module, statement.member):
                return [importlib.import_module(f"{name}.{statement.member}")]
            return [_Imported(module, statement.member)]
        except (Exception, SystemExit) as error:
            if not (statement.is_guarded and isinstance(error, ModuleNotFoundError)):
                self._unseen.append(f"{statement.module} (which could not be imported)")
            return []

    def _use(self, function: FunctionType, use: Use, place: Place) -> None:
        if type(place.value) is _Imported:
            module, member = place.value.module, place.value.member
            place = Place(module, module.__name__, (member, *place.rest))
        if use.action == "read":
            self._read(function, place.follow())
        elif use.path:
            place.rest = place.rest[:-1]
            is_direct = not place.follow().rest
            self._changes.note(place.value, use.path[-1] if is_direct else bytecode.ANY_ITEM)
            if not (is_direct or isinstance(place.value, CONTAINERS)):
                self._read(function, place)
        elif place.trail:
            self._changes.note(*place.trail[0])  # type: ignore[arg-type]

    def _read(self, function: FunctionType, place: Place) -> None:
        while _import_next(place):
            place.follow()
        value = place.value
        if isinstance(value, CONTAINERS) and any(link in CHANGERS for link in place.rest):
            self._changes.note(value)
        if place.only_adds():
            return
        if any(value is each for each in _IMPORTERS):
            self._read_imported(function, place)
        elif any(value is each for each in _BY_NAME) or (value is sys.modules and place.rest):
            self._read_by_name(function, place)
        elif method := place.method():
            self._add_fixed(function, self._refer(method, value))
        elif library := _library_passed(place):
            # What a library holds varies as it is used, and counts only if the user put it there.
            is_patch = isinstance(value, FunctionType) and origin.is_users_function(value)
            self._add_fixed(function, library.__name__, value if is_patch else None)
        else:
            self._add(Input(function, place.label, value, place.trail))
            if isinstance(value, type) and place.rest[:1] == ("__subclasses__",):
                self._add_fixed(function, type.__subclasses__(value))

    def _read_imported(self, function: FunctionType, place: Place) -> None:
        if place.rest and isinstance(call := place.rest[0], Call):
            statement = Import(str(call.first), None, "", binds_package=False, is_guarded=False)
            self._add_fixed(function, self._import(function, statement))
        else:
            self._unseen.append(f"the module that {function.__name__} gets from {place.label}")

    def _read_by_name(self, function: FunctionType, place: Place) -> None:
        """Any of the code beside it may be meant, and any data that its strings name."""
        self._unseen.append(f"what {function.__name__} finds through {place.label}")
        words = set(re.findall(r"\w+", " ".join(bytecode.strings(function.__code__))))
        for name, value in sorted(function.__globals__.items()):
            if name in words or (isinstance(value, FunctionType | type) and name[:2] != "__"):
                self._add(Input(function, name, value, [(function.__globals__, name)]))


@dataclass(frozen=True)
class _Imported:
    """What `from module import member` binds."""

    module: ModuleType
    member: str


def _surroundings(function: FunctionType, use: Use) -> Iterator[Place]:
    """Where a name leads, if it is a global or belongs to an enclosing function."""
    name, namespace = str(use.root), function.__globals__
    if use.is_global:
        value = namespace.get(name, vars(builtins).get(name, MISSING))
        # Notebooks add and replace built-in names, such as `display` and `open`.
        is_special = any(value is each for each in (*_IMPORTERS, *_BY_NAME, MISSING))
        if name in namespace or is_special or use.action != "read":
            yield Place(value, name, use.path, [(namespace, name)])
    elif cell := closure_of(function).get(name):
        yield Place(cell_value(cell), name, use.path, [(cell, name)])


def _counts(name: str, value: Any) -> bool:
    """Whether a member of a function, class or module is the user's own doing."""
    if not (name.startswith("__") and name.endswith("__")):
        return name not in _BOOKKEEPING
    wrappers: tuple[Callable[..., Any], ...] = (FunctionType, classmethod, staticmethod, property)
    is_code = type(value) in (*wrappers, functools.partial, functools.partialmethod)
    return (is_code and name not in _BOOKKEEPING) or name in (_DEFAULTS, "__wrapped__")


def _import_next(place: Place) -> bool:
    """Import the module that a chain names in the user's package. Other code may, before a fit."""
    package, name = place.value, place.rest[0] if place.rest else None
    if type(package) is not ModuleType or not isinstance(name, str) or name in vars(package):
        return False
    if "__path__" in vars(package):
        with suppress(Exception, SystemExit):  # The whole package then counts.
            origin.import_if_users(f"{package.__name__}.{name}")
    return name in vars(package)


def _library_passed(place: Place) -> ModuleType | None:
    """The library that the chain has gone into."""
    library = None
    for each in (*(owner for owner, _ in place.trail), place.value):
        if issubclass(type(each), ModuleType):
            library = None if origin.is_users_module(each) else library or each
    return library

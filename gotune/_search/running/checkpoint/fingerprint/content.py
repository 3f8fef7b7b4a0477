"""Hashing a value. The user's functions, classes and modules in it are left to `Reach`."""

import enum
import functools
import gc
import hashlib
import io
import os
import random
import sys
import types
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.pipeline import Pipeline

from gotune._search.running.checkpoint.digest import Hasher, pandas_parts, reduced_parts
from gotune._search.running.checkpoint.fingerprint import origin
from gotune._search.running.checkpoint.fingerprint.bytecode import definition
from gotune._search.running.checkpoint.fingerprint.lookup import attributes
from gotune._search.running.checkpoint.fingerprint.state import USED_UP

# A library's bookkeeping. The last two are an id, and a SciPy distribution's generator.
_INCIDENTAL = {"_sklearn_version", "_parent_callback_ctx", "_stop_words_id", "_random_state"}
_GENERATORS = (np.random.RandomState, np.random.Generator, random.Random)
_VIEWS: tuple[type, ...] = (type({}.keys()), type({}.values()), type({}.items()))
_SLOTS = (types.MemberDescriptorType, types.GetSetDescriptorType)
_LARGEST_SEED = 2**96  # NumPy takes 128 bits from the system when it is given no seed.
# Where a wrapper keeps what it wraps. The rest of it is a lock, a cache or a time stamp.
_WRAPPED = {
    "builtins.property": ("fget", "fset", "fdel"),
    "builtins.classmethod": ("__func__",),
    "builtins.staticmethod": ("__func__",),
    "builtins.method": ("__func__", "__self__"),
    "functools.cached_property": ("func",),
    "functools.singledispatchmethod": ("dispatcher",),
    "joblib.memory.MemorizedFunc": ("func",),
    "joblib.memory.NotMemorizedFunc": ("func",),
    "numba.core.registry.CPUDispatcher": ("py_func",),
    "numpy.vectorize": ("pyfunc", "otypes", "excluded", "signature"),
}


class _Around(tuple[Any]):
    """Holds a value that was not handed to the search, and so need not be readable."""


class Content(Hasher):
    """`refer` gives the user's code a number. With `is_lenient`, what is unreadable is listed."""

    def __init__(self, refer: Callable[[Any], int], label: str, *, is_lenient: bool) -> None:
        super().__init__()
        self.unreadable: list[str] = []
        self.inside: set[Hashable] = set()
        self.has_generator = False
        self._refer, self._labels, self._is_lenient = refer, [label], is_lenient
        self._keeps_order = True
        self._known: dict[int, tuple[Any, str]] = {}

    def _feed_compound(self, value: Any) -> None:
        if self._is_lenient:
            self.inside.add(id(value))
        depth = len(self._open)
        try:
            self._feed_by_kind(value)
        except Exception:  # Any object's own code may run here.
            if not self._is_lenient:
                raise
            del self._open[depth:]
            self._word("unreadable")
            self.unreadable.append(f"{''.join(self._labels)} (a {type(value).__name__})")

    def _feed_by_kind(self, value: Any) -> None:
        if type(value) is _Around:
            with self._setting("_is_lenient", True):
                self.feed(value[0])
        elif _is_users_code(value):
            self._word(f"code {self._refer(value)}")
        elif type(value) is dict:
            self._feed_items(value, value if self._keeps_order else self._sorted(value))
        elif type(value) in (set, frozenset):
            self._all("set", self._sorted(value))
        elif type(value) in (list, tuple, np.ndarray, np.memmap) or isinstance(value, np.generic):
            super()._feed_compound(value)
        elif sparse.issparse(value):
            self._word(
                type(value).__name__
            )  # `*` means one thing to a matrix, another to an array.
            super()._feed_compound(value)
        else:
            self._word(self._digest_once(value))

    @contextmanager
    def _setting(self, name: str, value: Any) -> Iterator[None]:
        before = getattr(self, name)
        setattr(self, name, value)
        try:
            yield
        finally:
            setattr(self, name, before)

    def _feed_items(self, mapping: dict[Any, Any], keys: Iterable[Any]) -> None:
        self._word("dict(")
        for key in list(keys):
            self.feed(key)
            with self._setting("_labels", [*self._labels, f".{key}" if type(key) is str else ""]):
                self.feed(mapping[key])
        self._word(")")

    def _sorted(self, values: Iterable[Any]) -> list[Any]:
        """In an order that is the same in every process, so that code is numbered alike."""

        def rank(value: Any) -> str:
            if type(value) is str:
                return f" {value}"
            hasher = Content(_number_by_name, "", is_lenient=True)
            hasher.feed(value)
            return hasher.hash.hexdigest()

        return sorted(values, key=rank)

    def _digest_once(self, value: Any) -> str:
        if id(value) not in self._known:
            # The order of a library's own dicts may differ from one process to the next.
            keeps_order = origin.is_users_class(type(value))
            with (
                self._setting("hash", hashlib.sha256()),
                self._setting("_keeps_order", keeps_order),
            ):
                self._feed_object(value)
                self._known[id(value)] = value, self.hash.hexdigest()
        return self._known[id(value)][1]

    def _feed_object(self, value: Any) -> None:
        if isinstance(value, _GENERATORS):
            self._feed_generator(value)
        elif (parts := _special_parts(value)) is not None:
            with self._setting("_keeps_order", True):
                self._all("special", parts)
        else:
            if isinstance(value, Iterator | io.IOBase):
                self.inside.add(USED_UP)
            self._feed_instance(value)

    def _feed_instance(self, value: Any) -> None:
        for position, part in enumerate(reduced_parts(value)):
            if position == 2 and type(part) is dict:
                state = _without_incidentals(value, part)
                self._feed_items(state, self._sorted(state))
            else:
                self.feed(part)
        if _chooses_its_state(type(value)):
            state = {name: _Around([each]) for name, each in attributes(value)}
            self._feed_items(state, sorted(state))
        if type(value).__name__ in ("builtin_function_or_method", "cython_function_or_method"):
            self.feed(name_of(value))
        for owner in (type(value), value if callable(value) else None):
            if file := origin.compiled_file(getattr(owner, "__module__", None)):
                self.hash.update(file.read_bytes())

    def _feed_generator(self, generator: Any) -> None:
        """One that is shared and unseeded is a source of noise, whose state says nothing."""
        if generator is np.random.mtrand._rand or generator is vars(random)["_inst"]:
            self._word("the global generator")
            return
        self.has_generator |= self._is_lenient or self._labels[-1] != ".random_state"
        bits = getattr(generator, "_bit_generator", None)
        entropy = getattr(getattr(bits, "_seed_seq", None), "entropy", None)
        is_unseeded = isinstance(entropy, int) and entropy > _LARGEST_SEED
        if isinstance(generator, random.SystemRandom) or (is_unseeded and self._is_lenient):
            self._word("unseeded")
        else:
            self.inside.add(USED_UP)
            self.feed(generator.getstate() if bits is None else bits.state)


def name_of(value: Any) -> tuple[str, str]:
    """A library may move a definition between its private modules, so those are left out."""
    module = str(getattr(value, "__module__", "")).replace("__mp_main__", "__main__")
    return module.partition("._")[0], getattr(value, "__qualname__", value.__name__)


def closure_of(function: types.FunctionType) -> dict[str, types.CellType]:
    return dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))


def _number_by_name(code: Any) -> int:
    return int.from_bytes(repr(name_of(code)).encode())


def _is_users_code(value: Any) -> bool:
    if type(value) is types.FunctionType:
        return origin.is_users_function(value)
    if issubclass(type(value), type):
        return origin.is_users_class(value)
    return issubclass(type(value), types.ModuleType) and origin.is_users_module(value)


def _special_parts(value: Any) -> Iterable[Any] | None:
    """The content of what `copy` cannot rebuild, or rebuilds from less than its content."""
    kind = type(value)
    if names := _WRAPPED.get(f"{kind.__module__}.{kind.__name__}"):
        return [kind.__name__, *(getattr(value, name) for name in names)]
    if kind is types.FunctionType:
        return _library_function_parts(value)
    if issubclass(kind, type):
        return name_of(value), _patches(value)
    if issubclass(kind, types.ModuleType) or kind in _SLOTS:
        return name_of(value)
    if kind is types.CodeType:
        return definition(value)
    if kind is types.MappingProxyType:
        return [dict(value)]
    if kind in _VIEWS:
        return list(value)
    if kind is weakref.ReferenceType:
        return [value()]
    if value is os.environ:  # Much of it differs in every run.
        return ["the environment"]
    if kind is np.ufunc and value.__name__.endswith("(vectorized)"):  # From np.frompyfunc.
        return [each for each in gc.get_referents(value) if callable(each)] or None
    if kind.__module__.partition(".")[0] == "pandas" and hasattr(kind, "take"):
        is_index = hasattr(kind, "names")
        return [*pandas_parts(value), list(value.names) if is_index else getattr(value, "attrs", 0)]
    return None


def _patches(kind: type) -> list[tuple[str, Any]]:
    """The user's functions that have been put into a library's class."""
    members = (item for base in kind.__mro__ for item in vars(base).items())
    return [
        item for item in members if type(item[1]) is types.FunctionType and _is_users_code(item[1])
    ]


def _library_function_parts(function: types.FunctionType) -> Iterator[Any]:
    """Its name, and what it was made from: it may be a decorator around the user's code."""
    yield name_of(function)
    if isinstance(registry := vars(function).get("registry"), types.MappingProxyType):
        yield _Around([registry])  # From functools.singledispatch, and open to additions.
    elif not _is_exported(function):
        yield function.__code__.co_qualname
        yield function.__code__ if function.__name__ == "<lambda>" else None
        yield _Around([(function.__defaults__, function.__kwdefaults__)])
        yield {name: _Around([cell_value(cell)]) for name, cell in closure_of(function).items()}
        yield vars(function).get("__wrapped__")


def cell_value(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return "an empty cell"


def _is_exported(function: types.FunctionType) -> bool:
    """Whether a library offers this very function under its name."""
    owner: Any = sys.modules.get(function.__module__)
    if not isinstance(owner, types.ModuleType) or origin.is_users_module(owner):
        return False
    for name in function.__qualname__.split("."):
        owner = getattr(owner, "__dict__", {}).get(name)
    return owner is function


def _chooses_its_state(kind: type) -> bool:
    """Whether what the user's class gives to `copy` may be less than its instances hold."""
    hooks = {"__getstate__", "__reduce__", "__reduce_ex__"}
    own = (base for base in kind.__mro__ if origin.is_users_class(base))
    return any(issubclass(base, enum.Enum) or hooks & vars(base).keys() for base in own)


def _without_incidentals(value: Any, state: dict[Any, Any]) -> dict[Any, Any]:
    is_users = origin.is_users_class(type(value))
    ignored = _INCIDENTAL - {"_random_state"} if is_users else _INCIDENTAL
    if isinstance(value, Pipeline):  # A cache changes no score.
        ignored = {*ignored, "memory"}
    kept = {
        name: each
        for name, each in state.items()
        if name not in ignored
        and not isinstance(getattr(type(value), str(name), None), functools.cached_property)
    }
    # scikit-learn's own callbacks only watch, but the user's may end a fit early.
    callbacks = kept.pop("_skl_callbacks", ())
    own = [_Around([each]) for each in callbacks if origin.is_users_class(type(each))]
    return {**kept, "callbacks of scikit-learn": own} if own else kept

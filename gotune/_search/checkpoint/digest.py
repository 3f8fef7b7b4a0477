"""A digest of any object's content, the same in every process.

Stored results are found by these digests, so any change to what is fed to the hash is a change of
the checkpoint format. A pickle would not do: its bytes vary with memory layout and object identity,
and it names a function without its code, so an edited scorer would get the old one's scores.
"""

import copyreg
import functools
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gotune._space.choices import plain

_CHUNK = 2**20  # Elements.
_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))
# State that has no bearing on a score.
_IGNORED = {"_sklearn_version", "_skl_callbacks", "_parent_callback_ctx"}


def digest(value: Any, what: str) -> str:
    hasher = _Hasher()
    try:
        hasher.feed(value)
    except (TypeError, RecursionError) as error:
        raise TypeError(
            f"A checkpoint must recognise {what} by content, but part of it has none that can be "
            f"read: {error}."
        ) from error
    return hasher.hash.hexdigest()


class _Hasher:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._open: list[int] = []  # The objects being fed, to cut cycles.

    def feed(self, value: Any) -> None:
        value = plain(value)
        if type(value) in _ATOMS:
            self._word(repr(value))
        elif id(value) in self._open:
            self._word(f"cycle {self._open.index(id(value))}")
        else:
            self._open.append(id(value))
            self._feed_compound(value)
            self._open.pop()

    def _word(self, word: str) -> None:
        self.hash.update(f"{len(word)}:{word}".encode(errors="backslashreplace"))

    def _all(self, kind: str, parts: Iterable[Any]) -> None:
        self._word(f"{kind}(")
        for part in parts:
            self.feed(part)
        self._word(")")

    def _unordered(self, kind: str, parts: Iterable[Any]) -> None:
        outer, digests = self.hash, []
        for part in parts:
            self.hash = hashlib.sha256()
            self.feed(part)
            digests.append(self.hash.hexdigest())
        self.hash = outer
        self._all(kind, sorted(digests))

    def _feed_compound(self, value: Any) -> None:
        if type(value) in (list, tuple):
            self._all(type(value).__name__, value)
        elif type(value) is dict:
            self._unordered("dict", (item for item in value.items() if item[0] not in _IGNORED))
        elif type(value) in (set, frozenset):
            self._unordered("set", value)
        elif type(value) in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            self._feed_array(np.asarray(value))
        elif sparse.issparse(value):
            rows = value if value.format in ("csr", "csc") else value.tocsr()
            self._all("sparse", (value.format, value.shape, rows.data, rows.indices, rows.indptr))
        else:
            self._all("object", _parts(value))

    def _feed_array(self, array: Any) -> None:
        self._all("array", (str(array.dtype), array.shape))
        if array.dtype.hasobject or array.dtype.kind == "T":
            self._all("elements", array.ravel().tolist())
            return
        rows = np.atleast_1d(array)
        step = max(1, _CHUNK * len(rows) // max(rows.size, 1))
        for first in range(0, len(rows), step):
            self.hash.update(rows[first : first + step].tobytes())


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, types.ModuleType):
        return (value.__name__,)
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names
    if type(value).__module__.partition(".")[0] == "pandas" and hasattr(value, "to_numpy"):
        return _pandas_parts(value)
    return _reduced_parts(value)


def _reduced_parts(value: Any) -> Iterator[Any]:
    """What `copy` would rebuild the object from."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    yield type(value)
    if isinstance(reduced, str):
        yield reduced
        yield getattr(value, "__wrapped__", None)
    else:
        yield from (list(part) if isinstance(part, Iterator) else part for part in reduced[1:5])


def _pandas_parts(value: Any) -> Iterator[Any]:
    yield type(value).__name__
    if hasattr(value, "columns"):
        yield from (value.columns, value.index)
        yield from (value.iloc[:, i].array for i in range(value.shape[1]))
    elif hasattr(value, "iloc"):
        yield from (value.name, value.index, value.array)
    elif hasattr(value, "codes") and hasattr(value, "categories"):
        yield from (value.codes, value.categories, value.ordered)
    else:
        yield from (str(value.dtype), np.asarray(value))


def _name(value: Any) -> tuple[str, str]:
    """A library may move a definition between its private modules, so those are left out."""
    module = (value.__module__ or "").replace("__mp_main__", "__main__")
    return module.partition("._")[0], value.__qualname__.rpartition(".")[2]


def _class_parts(kind: type) -> Iterator[Any]:
    yield _name(kind)
    for base in kind.__mro__:
        for name, member in sorted(vars(base).items()):
            function = getattr(member, "__func__", getattr(member, "fget", member))
            if isinstance(function, types.FunctionType) and _is_users(function.__code__):
                yield name, function.__code__


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    yield _name(function)
    yield getattr(function, "__wrapped__", None)
    code = function.__code__
    if _is_users(code):
        yield code, function.__defaults__, function.__kwdefaults__
        used = {name: function.__globals__.get(name) for name in _names(code)}
        # A global list or dict is more often a log than an input, and would never match again.
        readable = (*_ATOMS[1:], tuple, np.ndarray, np.generic, types.FunctionType)
        yield {name: value for name, value in used.items() if isinstance(value, readable)}
    elif "<" in function.__qualname__:  # A lambda or a closure is not identified by its name.
        yield code, function.__defaults__
    else:
        return
    yield [cell.cell_contents for cell in function.__closure__ or ()]


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


def _is_users(code: types.CodeType) -> bool:
    """Whether it is outside the installed libraries, and so may be edited between two runs."""
    return not code.co_filename.startswith(("<frozen", *_library_folders()))


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [entry for entry in sys.path if Path(entry).name.endswith("-packages")]
    return (*folders, str(Path(__file__).parents[2]))

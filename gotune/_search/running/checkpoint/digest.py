"""A digest of any object's content, the same in every process.

Stored results are found by these digests, so any change to what is fed to the hash is a change of
the checkpoint format. A pickle would not do: its bytes vary with memory layout and object identity,
and it names a function without its code, so an edited scorer would get the old one's scores.

`digest` sees only the nearest of the user's code. What a score depends on goes to `fingerprint`.
"""

import copy
import copyreg
import hashlib
import inspect
import types
from collections.abc import Iterable, Iterator
from pickle import PicklingError
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.pipeline import Pipeline

from gotune._packing import unpacked
from gotune._search.running.checkpoint.code import Ambient, class_parts, function_parts
from gotune._space.choices import plain

_CHUNK = 2**20  # Elements.
_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))
# State that has no bearing on a score.
_IGNORED = {"_sklearn_version", "_skl_callbacks", "_parent_callback_ctx"}
_IGNORED |= {"_stop_words_id", "_random_state"}  # An id, and a SciPy distribution's generator.
# A search can itself be the estimator. Arguments added to these count only where they are set.
_SEARCH_ARGUMENTS = {"estimator", "param_grid", "scoring", "n_jobs", "refit", "cv", "verbose"}
_SEARCH_ARGUMENTS |= {"pre_dispatch", "error_score", "return_train_score", "method", "options"}
_SEARCH_ARGUMENTS |= {"n_iter", "random_state", "race", "max_time", "checkpoint", "n_parallel"}
_SEARCH_ARGUMENTS |= {"fit_timeout", "start", "constraint", "callback", "search_metric"}


def digest(value: Any, what: str) -> str:
    hasher = Hasher()
    try:
        hasher.feed(value)
    except (TypeError, RecursionError, PicklingError) as error:
        raise unrecognisable(what, error) from error
    return hasher.hash.hexdigest()


def unrecognisable(what: str, error: Exception) -> TypeError:
    return TypeError(
        f"A checkpoint must recognise {what} by content, but part of it has none that can be "
        f"read: {error}."
    )


class Hasher:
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
            rows = rows if rows.has_sorted_indices else rows.sorted_indices()  # Fits may sort them.
            self._all("sparse", (value.format, value.shape, rows.data, rows.indices, rows.indptr))
        elif isinstance(value, Ambient):
            self._feed_if_readable(value.value)
        elif isinstance(value, Pipeline) and value.memory is not None:
            self.feed(copy.copy(value).set_params(memory=None))  # A cache changes no score.
        else:
            self._all("object", _parts(value))

    def _feed_if_readable(self, value: Any) -> None:
        """A function may use an open file or a lock, which is no input to a score."""
        outer, depth = self.hash.copy(), len(self._open)
        try:
            self.feed(value)
        except (TypeError, RuntimeError, PicklingError):
            self.hash = outer
            del self._open[depth:]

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
        return class_parts(value)
    if isinstance(value, types.FunctionType):
        return function_parts(value)
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names
    if type(value).__module__.partition(".")[0] == "pandas" and hasattr(type(value), "take"):
        return pandas_parts(value)
    return reduced_parts(value)


def reduced_parts(value: Any) -> Iterator[Any]:
    """What `copy` would rebuild the object from."""
    reducer = copyreg.dispatch_table.get(type(value))
    with unpacked():
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    yield type(value)
    if isinstance(reduced, str):
        yield reduced
        yield getattr(value, "__wrapped__", None)
        return
    for part in reduced[1:5]:
        if type(part) is dict and type(value).__module__.partition(".")[0] == "gotune":
            yield _without_new_defaults(type(value), part)
        else:
            yield list(part) if isinstance(part, Iterator) else part


def _without_new_defaults(kind: type, state: dict[str, Any]) -> dict[str, Any]:
    if kind.__name__ != "BoundedSearchCV":
        return state
    arguments = inspect.signature(kind).parameters
    added = (name for name in arguments.keys() & state.keys() if name not in _SEARCH_ARGUMENTS)
    unset = {name for name in added if state[name] is arguments[name].default}
    return {name: value for name, value in state.items() if name not in unset}


def pandas_parts(value: Any) -> Iterator[Any]:
    yield type(value).__name__
    if value.ndim == 2:
        yield from (value.columns, value.index)
        yield from (value.iloc[:, i].array for i in range(value.shape[1]))
    elif hasattr(value, "iloc"):
        yield from (value.name, value.index, value.array)
    elif hasattr(value, "codes") and hasattr(value, "categories"):
        yield from (value.codes, value.categories, value.ordered)
    else:
        ticks = getattr(value, "asi8", None)  # Dates, without an object for each.
        yield from (str(value.dtype), np.asarray(value) if ticks is None else ticks)

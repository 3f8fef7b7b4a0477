"""Pickling for workers: large arrays go into files, and each fit gets copies of the rest."""

import io
import pickle
import sys
import types
import uuid
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import cloudpickle
import numpy as np

from gotune._checks import Params
from gotune._search.running.workers.joblib_private import backing_map, reduce_mapped


@dataclass
class ArrayFiles:
    """A folder of large arrays, which every worker maps and so shares."""

    folder: Path
    threshold: int | None  # In bytes.
    mode: str
    # By id, each with its array, so that the id is not given to another.
    _saved: dict[int, tuple[Any, Path]] = field(default_factory=dict)

    def reduce(self, array: Any, may_save: bool) -> Any:
        """A reference to the array's file, or None if it has none."""
        is_large = self.threshold is not None and array.nbytes > self.threshold
        if is_large and may_save and id(array) not in self._saved:
            np.save(path := self.folder / f"{uuid.uuid4().hex}.npy", array)
            self._saved[id(array)] = array, path
        return (_map, (self._saved[id(array)][1], self.mode)) if id(array) in self._saved else None


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Refers to the file behind an array, if it has one.

    With `shares_main` the reader has this `__main__`, so its code goes by name and sees the
    reader's globals.
    """

    def __init__(
        self,
        file: IO[bytes],
        *,
        shares_main: bool,
        reducers: Mapping[type, Any] = types.MappingProxyType({}),
    ) -> None:
        self.dispatch_table = ChainMap(dict(reducers), cloudpickle.Pickler.dispatch_table)
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self._shares_main = shares_main

    def reducer_override(self, value: Any) -> Any:
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            return self._reduce_array(value) or NotImplemented
        if self._shares_main and _is_named_in_main(value):
            return NotImplemented
        return super().reducer_override(value)

    def _reduce_array(self, array: Any) -> Any:
        backing = backing_map(array)
        # A copy-on-write map may hold changes that its file lacks.
        return None if backing is None or backing.mode == "c" else reduce_mapped(array, backing)


class Sender(Pickler):
    """Also gives a large array a file, or without `may_save` uses the one that it was given."""

    def __init__(self, file: IO[bytes], files: ArrayFiles, may_save: bool, **options: Any) -> None:
        super().__init__(file, **options)
        self._files, self._may_save = files, may_save

    def _reduce_array(self, array: Any) -> Any:
        return super()._reduce_array(array) or self._files.reduce(array, self._may_save)


class _Remapper(Pickler):
    def __init__(self, file: IO[bytes], folder: Path | None) -> None:
        super().__init__(file, shares_main=True)
        self._folder = folder

    def _reduce_array(self, array: Any) -> Any:
        backing = backing_map(array)
        if backing is None or Path(backing.filename).parent != self._folder:
            return super()._reduce_array(array)
        reference = reduce_mapped(array, backing)
        return reference and (_as_array, reference)


@dataclass(frozen=True)
class Copier:
    """Copies a fit's arguments in a worker, as if they had just been sent.

    It pickles, because `copy.deepcopy` would leave the state of a closure shared. An array in
    `folder` is mapped anew: it costs no memory, and what a fit writes there stays its own.
    """

    folder: Path | None = None

    def __call__(self, arguments: Params) -> Params:
        if not arguments:
            return {}
        try:
            _Remapper(file := io.BytesIO(), self.folder).dump(arguments)
        except (TypeError, RuntimeError, pickle.PicklingError):
            # What became a lock or a connection as it arrived is meant to be shared.
            if len(arguments) == 1:
                return dict(arguments)
            return {name: self({name: value})[name] for name, value in arguments.items()}
        copies: Params = pickle.loads(file.getbuffer())
        return copies


def has_mutable_rows(data: Any) -> bool:
    """Whether rows that are taken from the data still share objects that a fit could change."""
    if hasattr(data, "iloc"):
        columns = [column for _, column in data.items()] if data.ndim == 2 else [data]
        return any(has_mutable_rows(c.to_numpy()) for c in columns if c.dtype == object)
    if isinstance(data, np.ndarray):
        items: Any = data.flat if data.dtype == object else ()
    else:
        items = data if isinstance(data, list | tuple) else ()
    # What is hashed by its value, as strings and dates are, cannot change.
    kinds: set[Any] = set(map(type, items)) - {types.NoneType}
    return any(kind.__hash__ in (None, object.__hash__) for kind in kinds)


def _is_named_in_main(value: Any) -> bool:
    return (
        isinstance(value, type | types.FunctionType)
        and value.__module__ == "__main__"
        and getattr(sys.modules["__main__"], value.__qualname__, None) is value
    )


def _map(path: Path, mode: Any) -> Any:
    return np.asarray(np.load(path, mmap_mode=mode))


def _as_array(rebuild: Any, arguments: tuple[Any, ...]) -> Any:
    return np.asarray(rebuild(*arguments))

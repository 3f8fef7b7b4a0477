"""Everything private that we take from joblib.

`joblib.Parallel` pulls its tasks from a background thread and loses finished results when a worker
dies, so we let it choose and configure the backend, and then submit to that ourselves.
"""

from pathlib import Path
from typing import Any

from joblib._memmapping_reducer import _get_backing_memmap, _get_temp_dir, _reduce_memmap_backed
from joblib._parallel_backends import (
    LokyBackend,
    MultiprocessingBackend,
    SequentialBackend,
    ThreadingBackend,
)
from joblib._utils import eval_expr
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker
from joblib.externals.loky.process_executor import TerminatedWorkerError

__all__ = [
    "LokyBackend",
    "MultiprocessingBackend",
    "ProcessPoolExecutor",
    "SequentialBackend",
    "TerminatedWorkerError",
    "ThreadingBackend",
    "eval_expr",
    "resource_tracker",
]


def backend_of(parallel: Any) -> Any:
    return parallel._backend


def memmap_threshold(parallel: Any) -> int | None:
    """The size from which an array is shared through a file, or None if none is."""
    settings = parallel._backend_kwargs
    return settings["max_nbytes"] if settings["mmap_mode"] else None


def temp_folder(parallel: Any, name: str) -> Path:
    return Path(_get_temp_dir(name, parallel._backend_kwargs["temp_folder"])[0])


def reduce_if_mapped(array: Any) -> Any:
    """A reference to the file behind the array, or None if it is in memory."""
    backing = _get_backing_memmap(array)
    # A copy-on-write map may hold changes that its file lacks.
    if backing is None or backing.mode == "c":
        return None
    # joblib rebuilds any other view, such as a transpose, with its elements in the wrong places.
    is_stretch = array.flags.c_contiguous and backing.flags.c_contiguous
    is_whole = (array.shape, array.strides) == (backing.shape, backing.strides)
    return _reduce_memmap_backed(array, backing) if is_stretch or is_whole else None


def worker_environment(backend: Any, n_workers: int) -> dict[str, str]:
    """The variables that keep each worker's thread pools to its share of the cores."""
    return dict(backend._prepare_worker_env(n_workers))

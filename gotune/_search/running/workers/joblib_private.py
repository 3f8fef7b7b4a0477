"""Everything private that we take from joblib.

`joblib.Parallel` pulls its tasks from a background thread and loses finished results when a worker
dies, so we let it choose and configure the backend, and then submit to that ourselves.
"""

import copy
import multiprocessing
import os
import time
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from joblib._memmapping_reducer import _get_backing_memmap, _get_temp_dir, _reduce_memmap_backed
from joblib._parallel_backends import (
    LokyBackend,
    MultiprocessingBackend,
    SequentialBackend,
    ThreadingBackend,
)
from joblib._utils import eval_expr
from joblib.externals.loky import ProcessPoolExecutor, process_executor
from joblib.externals.loky.backend import reduction, resource_tracker
from joblib.externals.loky.backend.utils import kill_process_tree
from joblib.externals.loky.process_executor import (
    ShutdownExecutorError,
    TerminatedWorkerError,
    _process_worker,
)

__all__ = [
    "LokyBackend",
    "MultiprocessingBackend",
    "SequentialBackend",
    "TerminatedWorkerError",
    "ThreadingBackend",
    "eval_expr",
    "resource_tracker",
]

POOL_LOST = (TerminatedWorkerError, ShutdownExecutorError)
_IDLE_SECONDS = 300  # joblib's default.


def new_parallel(n_jobs: int | None) -> Any:
    # Fits in one batch would share their arguments.
    parallel = joblib.Parallel(n_jobs=n_jobs, batch_size=1)
    # `parallel_config` gives all calls one backend, so a callback's call would close our pool.
    if isinstance(parallel._backend, LokyBackend | MultiprocessingBackend | ThreadingBackend):
        parallel._backend = own = copy.copy(parallel._backend)
        own._pool = None
    return parallel


def allow_growth(n_bytes: float) -> None:
    """Let this worker grow by so much more before loky takes that for a leak and replaces it."""
    process_executor._MAX_MEMORY_LEAK_SIZE += n_bytes


def backend_of(parallel: Any) -> Any:
    return parallel._backend


def memmap_settings(parallel: Any) -> tuple[int | None, str]:
    """The size from which an array is shared through a file, if any is, and the map's mode."""
    settings = parallel._backend_kwargs
    # Copy-on-write shares as much as read-only does, and lets a fit write to its own copy.
    mode = "r+" if settings["mmap_mode"] in ("r+", "w+") else "c"
    return settings["max_nbytes"] if settings["mmap_mode"] else None, mode


def temp_folder(parallel: Any, name: str) -> Path:
    return Path(_get_temp_dir(name, parallel._backend_kwargs["temp_folder"])[0])


def reducers(parallel: Any) -> dict[type, Any]:
    """How the backend was told to pickle certain types. We see to arrays ourselves."""
    given = parallel._backend.backend_kwargs.get("forward_reducers") or {}
    known = {**reduction._dispatch_table, **given}
    return {kind: reducer for kind, reducer in known.items() if kind not in (np.ndarray, np.memmap)}


def workers_share_main(parallel: Any) -> bool:
    """Whether the script's own code must go by name, to see what an initializer did to its globals.

    That is how multiprocessing sends it, where loky sends the code with a copy of the globals.
    """
    backend = parallel._backend
    return isinstance(backend, MultiprocessingBackend) and (
        "initializer" in backend.backend_kwargs
        or parallel._backend_kwargs["context"].get_start_method() == "fork"
    )


def backing_map(array: Any) -> Any:
    """The memory map behind the array, if another process can open its file."""
    backing = _get_backing_memmap(array)
    # joblib finds any mmap, such as a block of shared memory, which has no name here.
    has_file = isinstance(backing, np.memmap) and os.path.isfile(backing.filename or "")
    return backing if has_file else None


def reduce_mapped(array: Any, backing: Any) -> Any:
    """A reference to the array's part of the map, or None if joblib cannot make one."""
    # It rebuilds any other view, such as a transpose, with its elements in the wrong places.
    is_stretch = array.flags.c_contiguous and backing.flags.c_contiguous
    is_whole = (array.shape, array.strides) == (backing.shape, backing.strides)
    return _reduce_memmap_backed(array, backing) if is_stretch or is_whole else None


def lone_pool(backend: Any, n_workers: int) -> Any:
    """One process, set up as each of the backend's `n_workers` would be."""
    settings = backend.backend_kwargs if isinstance(backend, LokyBackend) else _own_set_up()
    return ProcessPoolExecutor(
        1,
        initializer=settings.get("initializer"),
        initargs=settings.get("initargs", ()),
        timeout=settings.get("idle_worker_timeout", _IDLE_SECONDS),
        env=backend._prepare_worker_env(n_workers),
    )


def _own_set_up() -> dict[str, Any]:
    """If this is a loky worker, how it was set up. A nested search's fits would have run here."""
    process: Any = multiprocessing.current_process()
    if getattr(process, "_target", None) is not _process_worker:
        return {}
    _, _, initializer, initargs, *_ = process._args
    return {"initializer": initializer, "initargs": initargs}


def pool_of(backend: Any) -> Any:
    """loky's pool, or None for another backend."""
    return backend._workers if isinstance(backend, LokyBackend) else None


def has_dead_worker(pool: Any) -> bool:
    workers = pool._processes if pool else {}
    # One that retires is taken off the list before it exits.
    return any(p.exitcode is not None and p.pid in workers for p in list(workers.values()))


def retire(pools: list[Any], patience: float) -> None:
    """Let idle workers exit, so that they flush their files, and end those that take too long."""
    workers = [worker for pool in pools for worker in list(pool._processes.values())]
    for pool in pools:
        pool.shutdown(wait=False)
    deadline = time.monotonic() + patience
    while any(worker.is_alive() for worker in workers) and time.monotonic() < deadline:
        time.sleep(0.01)
    for worker in workers:
        if worker.is_alive():
            kill_process_tree(worker)

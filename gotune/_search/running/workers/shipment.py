"""Sending a job to the processes of this machine once, through a temporary folder.

Large arrays get files of their own, which every worker maps and so shares. The folder is private to
the user and lives only as long as the search.
"""

import faulthandler
import functools
import pickle
import shutil
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import cloudpickle
import numpy as np

from gotune._search.fitting.job import Fold, Task
from gotune._search.running.workers import joblib_private
from gotune._search.running.workers.base import POLL_SECONDS, Runner

_loaded: dict[Path, Runner] = {}  # In a worker.


class Shipment:
    def __init__(self, runner: Runner, parallel: Any) -> None:
        self._runner, self._threshold = runner, joblib_private.memmap_threshold(parallel)
        self._folder = joblib_private.temp_folder(parallel, f"gotune-{uuid.uuid4().hex}")
        self._folder.mkdir(parents=True, exist_ok=True)
        self._folder.chmod(0o700)
        # The tracker removes the folder if this process is killed.
        joblib_private.resource_tracker.register(str(self._folder), "folder")
        self._is_written = False

    def call(self, task: Task, timeout: float | None = None) -> Callable[[], Fold]:
        """A small function that runs the task in a worker."""
        if not self._is_written:
            with open(self._folder / "job", "wb") as file:
                _Pickler(file, self._folder, self._threshold).dump(self._runner)
            self._is_written = True
        # Pickled now, because the task's callback context changes as later tasks are made.
        return functools.partial(_run, self._folder, cloudpickle.dumps(task), timeout)

    def has_timed_out(self, task: Task) -> bool:
        marker = _marker(self._folder, task)
        return marker.exists() and marker.stat().st_size > 0

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        if not self._folder.exists():  # Windows keeps a mapped file, so leave it to the tracker.
            joblib_private.resource_tracker.unregister(str(self._folder), "folder")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: IO[bytes], folder: Path, threshold: int | None) -> None:
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self._folder, self._threshold = folder, threshold

    def reducer_override(self, value: Any) -> Any:
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            if reference := joblib_private.reduce_if_mapped(value):
                return reference
            if self._threshold is not None and value.nbytes > self._threshold:
                np.save(path := self._folder / f"{uuid.uuid4().hex}.npy", value)
                return _map, (path,)
        return super().reducer_override(value)


def _map(path: Path) -> Any:
    return np.asarray(np.load(path, mmap_mode="c"))


def _marker(folder: Path, task: Task) -> Path:
    return folder / f"timeout-{task.number}-{task.fold}"


def _run(folder: Path, pickled: bytes, timeout: float | None) -> Fold:
    runner, task = _load(folder), pickle.loads(pickled)
    if timeout is None:
        return runner(task)
    # This watchdog needs no GIL, so it also ends a fit that is stuck in compiled code.
    with open(_marker(folder, task), "w") as marker:
        faulthandler.dump_traceback_later(timeout, file=marker, exit=True)
        try:
            return runner(task)
        finally:
            faulthandler.cancel_dump_traceback_later()


def _load(folder: Path) -> Runner:
    if folder not in _loaded:
        with open(folder / "job", "rb") as file:
            _loaded[folder] = pickle.load(file)
        threading.Thread(target=_forget_afterwards, args=(folder,), daemon=True).start()
    return _loaded[folder]


def _forget_afterwards(folder: Path) -> None:
    """A worker outlives the search, and must not hold its data meanwhile."""
    while (folder / "job").exists():
        time.sleep(POLL_SECONDS)
    del _loaded[folder]

"""Sending a job to the processes of this machine once, through a temporary folder.

The folder is private to the user and lives only as long as the search.
"""

import dataclasses
import faulthandler
import functools
import io
import pickle
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gotune._search.fitting.task import Result, Task
from gotune._search.running.workers import joblib_private, processes
from gotune._search.running.workers.base import POLL_SECONDS, Runner
from gotune._search.running.workers.pickling import ArrayFiles, Copier, Sender

_loaded: dict[Path, Runner] = {}  # In a worker.


@dataclass(frozen=True)
class Call:
    """One try at a task, small enough to send."""

    folder: Path
    task: bytes
    tag: range = dataclasses.field(default_factory=processes.new_tag)
    timeout: float | None = None
    # Made when the fit begins. The watchdog writes to it if it ends the fit.
    marker: Path | None = None

    def __call__(self) -> Result:
        runner = _load(self.folder)
        with processes.tagged(self.tag), self._watched():
            return runner(pickle.loads(self.task))

    def watched(self, timeout: float | None) -> "Call":
        return dataclasses.replace(self, timeout=timeout, marker=self.folder / uuid.uuid4().hex)

    @property
    def has_begun(self) -> bool:
        return self.marker is not None and self.marker.exists()

    @property
    def has_timed_out(self) -> bool:
        return self.marker is not None and self.has_begun and self.marker.stat().st_size > 0

    @contextmanager
    def _watched(self) -> Iterator[None]:
        if self.marker is None:
            yield
            return
        with open(self.marker, "w") as marker:
            if self.timeout is not None:
                # This watchdog needs no GIL, so it also ends a fit that is stuck in compiled code.
                seconds = min(float(self.timeout), threading.TIMEOUT_MAX / 2)
                faulthandler.dump_traceback_later(seconds, file=marker, exit=True)
            try:
                yield
            finally:
                faulthandler.cancel_dump_traceback_later()
                # Or else what this fit printed would be lost if the next is ended.
                with suppress(AttributeError, OSError, ValueError):
                    sys.stdout.flush()


class Shipment:
    def __init__(self, runner: Runner, parallel: Any) -> None:
        folder = joblib_private.temp_folder(parallel, f"gotune-{uuid.uuid4().hex}")
        self._folder = folder = folder.resolve()
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
        # The tracker removes the folder if this process is killed.
        joblib_private.resource_tracker.register(str(folder), "folder")
        self._runner = runner.copying_with(Copier(folder))
        self._sender = functools.partial(
            Sender,
            files=ArrayFiles(folder, *joblib_private.memmap_settings(parallel)),
            shares_main=joblib_private.workers_share_main(parallel),
            reducers=joblib_private.reducers(parallel),
        )
        self._is_written = False

    def call(self, task: Task) -> Call:
        if not self._is_written:
            with open(self._folder / "job", "wb") as file:
                self._sender(file, may_save=True).dump(self._runner)
            self._is_written = True
        # Pickled now, because the task's callback context changes as later tasks are made.
        self._sender(pickled := io.BytesIO(), may_save=False).dump(task)
        return Call(self._folder, pickled.getvalue())

    def close(self) -> None:
        if not self._folder.exists():
            return
        shutil.rmtree(self._folder, ignore_errors=True)
        if not self._folder.exists():  # Windows keeps a mapped file, so leave it to the tracker.
            joblib_private.resource_tracker.unregister(str(self._folder), "folder")


def _load(folder: Path) -> Runner:
    if folder not in _loaded:
        with open(folder / "job", "rb") as file:
            _loaded[folder] = pickle.load(file)
        threading.Thread(target=_forget_afterwards, args=(folder,), daemon=True).start()
    return _loaded[folder]


def _forget_afterwards(folder: Path) -> None:
    """A worker outlives the search, and must not hold its data meanwhile."""
    cache = _loaded[folder].job.cache
    joblib_private.allow_growth(cache.cap)
    while (folder / "job").exists():
        time.sleep(POLL_SECONDS)
    del _loaded[folder]
    cache.clear()
    joblib_private.allow_growth(-cache.cap)

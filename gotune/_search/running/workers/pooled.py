"""joblib's own pools: loky, multiprocessing and threading."""

import functools
from queue import SimpleQueue
from typing import Any

from gotune._search.fitting.job import Task
from gotune._search.running.workers.base import Outcomes, Runner, Workers, take
from gotune._search.running.workers.isolated import Isolated
from gotune._search.running.workers.joblib_private import TerminatedWorkerError
from gotune._search.running.workers.shipment import Shipment


class Pooled(Workers):
    """Threads share the runner itself, and processes get it as a shipment.

    When a loky worker dies the pool fails every fit in it, and cannot say which was to blame. Those
    fits, and the rest of the search, then go to isolated processes.
    """

    def __init__(self, source: Runner | Shipment, backend: Any, size: int, capacity: int) -> None:
        self.size, self.capacity = size, capacity
        self._source, self._backend = source, backend
        self._done: SimpleQueue[tuple[Task, Any]] = SimpleQueue()
        self._rescue: Isolated | None = None
        self._n_pooled = 0
        backend.start_call()

    def submit(self, task: Task) -> None:
        if self._rescue:
            self._rescue.submit(task)
            return
        source = self._source
        call = (
            source.call(task) if isinstance(source, Shipment) else functools.partial(source, task)
        )
        try:
            self._backend.submit(call, callback=lambda raw: self._done.put((task, raw)))
            self._n_pooled += 1
        except TerminatedWorkerError:
            self._isolate(task)

    def collect(self, block: bool) -> Outcomes:
        if self._rescue and not self._n_pooled:
            return self._rescue.collect(block)
        for task, raw in take(self._done, block):
            self._n_pooled -= 1
            try:
                return [(task, self._backend.retrieve_result_callback(raw))]
            except TerminatedWorkerError:
                self._isolate(task)
        return []

    def close(self, abort: bool) -> None:
        if abort:
            self._backend.abort_everything(ensure_ready=False)
        self._backend.stop_call()
        if self._rescue:
            self._rescue.close(abort)
        elif isinstance(self._source, Shipment):
            self._source.close()

    def _isolate(self, task: Task) -> None:
        if not isinstance(self._source, Shipment):
            raise  # A thread has no process to lose, so this came from inside the fit.
        self._rescue = self._rescue or Isolated(self._source, self._backend, self.size, None)
        self._rescue.submit(task)
        self.capacity = self.size
